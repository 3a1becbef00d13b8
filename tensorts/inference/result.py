"""The result of a hypothesis test."""

import numpy as np

from tensorts.fits.register import Stored, register_stored
from tensorts.fits.result import Result


class HypothesisTest(Result):
    """``statistic``, ``df`` and ``p.value``, with the test's name and its ``null`` hypothesis."""

    def _describe(self) -> list[str]:
        p_values = np.asarray(self["p.value"])
        facts = [f"{key} {self[key]:.10g}" for key in ("df", "lags") if key in self]
        if p_values.ndim:
            tested = p_values[~np.isnan(p_values)]
            facts.append(f"smallest p-value {tested.min(initial=1):.4g}")
            outcome = (
                f"rejected at 5% in {(tested < 0.05).sum()} of {tested.size} cells; "
                f"chance alone gives {0.05 * tested.size:.1f}"
            )
        else:
            facts = [f"statistic {self['statistic']:.6g}", *facts, f"p-value {p_values:.4g}"]
            outcome = "rejected at 5%" if p_values < 0.05 else "not rejected at 5%"
        facts[-1] += f" ({self['method']})" if "method" in self else ""
        lines = [f"null hypothesis: {self['null']}", ", ".join(facts), outcome]
        return [self["test"], *(f"  {line}" for line in lines)]


register_stored(Stored("test result", HypothesisTest))
