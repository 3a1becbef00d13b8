"""The result of `tenAR_est` under shrinkage.

It is no `TenARFit`: what takes one presumes an estimate without a penalty.
"""

from tensorts.kronecker.errors import inference
from tensorts.kronecker.shrinkage.shrunk import ShrunkFit
from tensorts.models.tenar.fit import TermsFit
from tensorts.models.tenar.shrunk import spread
from tensorts.support.typing import Array


class ShrunkTenARFit(ShrunkFit, TermsFit):
    """A shrunk tensor autoregression; see `tenAR_est`."""

    deferred = ("Sig", "res", "cov", "sd", "data")

    def _derive_cov(self) -> Array:
        inference.require_room(self.terms)
        noise = self._noise_form()
        return spread.term_covariance(self._prior(), self["shrink"], self.terms, noise)
