"""A call in tensorts' terms, and the same call in R."""

import inspect
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

import tensorts
from tensorts.fits.fit import check_fit
from tensorts.series.reading import split_labels
from tensorts.support import checks
from tensorts.support.errors import InputError
from tensorts.support.random import seeded_stream, storable_seed
from tensorts_compat import session
from tensorts_compat.convert import to_sexp

#: The R package of each function.
PACKAGES = {
    **dict.fromkeys(("tenAR_est", "tenAR_sim", "matAR_RR_est", "matAR_RR_se"), "tensorTS"),
    **dict.fromkeys(("tenFM_est", "tenFM_rank", "tenFM_sim"), "tensorTS"),
    **dict.fromkeys(("taxi_sim_AR", "taxi_sim_FM", "mplot", "mplot_acf"), "tensorTS"),
    "predict": "stats",
    "varimax": "stats",
    "ttl": "rTensor",
}
#: How many levels of lists lie above the matrices of an argument.
DEPTHS = {"init_A": 3, "init_sig": 1, "list_mat": 1}
#: Our additions that R can ignore.
HARMLESS = ("r_compat", "progress", "seed")


def _nested(value: Any, depth: int, name: str) -> Any:
    if depth:
        return [[] if item is None else _nested(item, depth - 1, name) for item in value]
    if isinstance(value, str | bool | np.bool_):
        return value
    return checks.floats(split_labels(value, name)[0], name)


@dataclass(frozen=True)
class Call:
    """A function's name, and all its arguments by their Python names."""

    name: str
    arguments: dict[str, Any]
    #: R's ``.Random.seed`` before the call, where no seed is among the arguments.
    state: Any = field(default=None, kw_only=True)

    @classmethod
    def bind(cls, name: str, *args: Any, **kwargs: Any) -> "Call":
        name = checks.choice(str(name).replace(".", "_"), "name", list(PACKAGES))
        signature = inspect.signature(getattr(tensorts, name))
        bound = signature.bind(*args, **kwargs)
        bound.apply_defaults()
        arguments = dict(bound.arguments)
        extra = list(arguments.pop("dynamics", ()))
        for key, parameter in signature.parameters.items():
            ours = parameter.kind is parameter.KEYWORD_ONLY and key not in HARMLESS
            if ours and not np.array_equal(arguments[key], parameter.default):
                extra.append(key)
        if extra:
            raise InputError(f"{', '.join(extra)} has no counterpart in R's {name}")
        if isinstance(arguments.get("seed"), np.random.Generator):
            raise InputError("seed must be an integer: R cannot draw from a NumPy Generator")
        return cls(name, arguments)

    def with_arguments(self, **changes: Any) -> "Call":
        return replace(self, arguments=self.arguments | changes)

    def numbers(self, key: str) -> Any:
        """An argument as the plain array that R is given."""
        return _nested(self.arguments[key], 0, key)

    def in_python(self) -> Any:
        with self.stream():
            return getattr(tensorts, self.name)(**self.arguments)

    def stream(self) -> AbstractContextManager[None]:
        """Within it, draws are those that R made."""
        return nullcontext() if self.state is None else seeded_stream(self.state)

    def _depth(self, key: str) -> int:
        if key == "A":
            return 3 if self.name == "tenAR_sim" else 1
        return int(self.arguments["cov"] == "mle") if key == "Sig" else DEPTHS.get(key, 0)

    def _r_arguments(self) -> dict[str, Any]:
        parameters = inspect.signature(getattr(tensorts, self.name)).parameters
        result = {}
        for key, value in self.arguments.items():
            if value is None or parameters[key].kind is inspect.Parameter.KEYWORD_ONLY:
                continue
            r_key = key if key == "list_mat" else key.rstrip("_").replace("_", ".")
            result[r_key] = (
                _for_predict(value) if key == "object" else _nested(value, self._depth(key), key)
            )
        if self.name == "ttl":
            result["ms"] = result.get("ms", np.arange(len(result["list_mat"]))) + 1
        return result

    def in_r(self, seed: int | None = None) -> tuple[Any, float]:
        """R's value and the seconds it took."""
        session.require_package("tensorTS" if self.name == "predict" else PACKAGES[self.name])
        arguments = to_sexp(self._r_arguments())
        if self.name == "ttl":
            wrap = "function(a) { a$tnsr <- rTensor::as.tensor(a$tnsr); a }"
            arguments = session.evaluate(wrap)(arguments)
        if not self.name.startswith("taxi"):
            seed = storable_seed(self.arguments.get("seed", seed))
        r_name = self.name.replace("_", ".")
        value, seconds = session.call(PACKAGES[self.name], r_name, arguments, seed)
        if limit := self.arguments.get("niter", self.arguments.get("maxiter")):
            value = session.interface().baseenv["structure"](value, limit=int(limit))
        return value, seconds


def _for_predict(fit: Any) -> Any:
    """What R's predict reads of a fit, so that nothing else is computed for it."""
    from tensorts.files.rds.r_fits import is_as_in_r, r_class, to_r_value
    from tensorts.files.rds.r_objects import r_list

    if not is_as_in_r(check_fit(fit, "object")) or fit.model.demean:
        raise InputError(
            "object must come from tenAR_est or matAR_RR_est, without demean or other preparation"
        )
    fields = fit.computed() | ({"data": fit.series.raw} if len(fit.series) else {})
    return r_list({key: to_r_value(value) for key, value in fields.items()}, r_class(fit))
