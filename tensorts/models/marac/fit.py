"""The result of `MARAC_est`."""

from collections.abc import Sequence
from functools import cached_property
from typing import ClassVar

import numpy as np

from tensorts.fits.dynamics.predictor import Predictor
from tensorts.fits.result import Result
from tensorts.fits.tables import Table, mode_table
from tensorts.kronecker.errors.inference import aligned_errors
from tensorts.kronecker.fit import KroneckerFit
from tensorts.kronecker.terms import Terms
from tensorts.models.marac import inference
from tensorts.models.marac.influence import MARACInfluence
from tensorts.models.marac.products import CovariateMoments
from tensorts.numerics.moments import Moments
from tensorts.support.errors import warn
from tensorts.support.typing import Array


def maps_by_lag(maps: Array, n_lags: int) -> list[Array]:
    """Frames by lag and covariate, as one M x N x D array per lag."""
    return [np.moveaxis(part, 0, -1).copy() for part in np.split(maps, n_lags)] if n_lags else []


def stacked_maps(by_lag: Sequence[Array], dims: Sequence[int]) -> Array:
    return np.concatenate([np.empty((0, *dims)), *(np.moveaxis(g, -1, 0) for g in by_lag)])


class MARACFit(KroneckerFit):
    """A matrix autoregression with covariates; see `MARAC_est`."""

    coefficient_fields = ("A", "B", "G")

    field_modes: ClassVar = {"A": 0, "B": 1, "Sigma_r": 0, "Sigma_c": 1}
    deferred = ("res", "sd.A", "sd.B", "sd.G", "sd.robust", "data")

    def _capture(self) -> None:
        terms = Terms.from_nested([list(zip(self["A"], self["B"]))], self.sample.dims)
        self.terms = Terms(terms.stacks, self.model.counts)
        self.maps = stacked_maps(self["G"], self.sample.dims)
        self.noise = self._noise = [self["Sigma_r"].copy(), self["Sigma_c"].copy()]

    def _predictor(self) -> Predictor:
        return self.model.predictor(self.terms, self.maps, self["converged"])

    @property
    def n_parameters(self) -> float:
        return self.model.order * (sum(size**2 for size in self.sample.dims) - 1)

    @property
    def n_effects(self) -> float:
        noise = sum(size if self.model.diagonal else size**2 for size in self.sample.dims)
        return max(self["df"] - noise - self.n_parameters, 0) if len(self.maps) else 0

    @cached_property
    def _information(self) -> inference.Information:
        model, sample, basis = self.model, self.sample, self.model.basis()
        inference.require_room(self.terms, len(self.maps), basis)
        if model.horizon > 1:
            warn(
                f"with horizon={model.horizon} the errors overlap in time, which these standard "
                "errors ignore; they are too small"
            )
        covariates = CovariateMoments(sample, model.lags, model.covariate_lags, self.first)
        moments = Moments(sample, self.terms.lags, self.first)
        return inference.Information(self.terms, self.noise, moments.block, covariates, basis)

    def _linearise(self) -> MARACInfluence:
        return MARACInfluence(self, self._information)

    def _derive_sd_robust(self) -> Result:
        errors, count = self.linearised.robust_errors(), 2 * len(self.terms.lags)
        maps = maps_by_lag(np.array(errors[count:]), self.model.covariate_order)
        return Result({"A": errors[:count:2], "B": errors[1:count:2], "G": maps})

    @cached_property
    def _errors(self) -> tuple[list[list[Array]], list[Array]]:
        cov, variances = self._information.covariances()
        pairs = [term for lag in aligned_errors(cov, self.terms) for term in lag]
        return pairs, maps_by_lag(np.sqrt(variances), self.model.covariate_order)

    def _derive_sd_A(self) -> list[Array]:
        return [pair[0] for pair in self._errors[0]]

    def _derive_sd_B(self) -> list[Array]:
        return [pair[1] for pair in self._errors[0]]

    def _derive_sd_G(self) -> list[Array]:
        return self._errors[1]

    def tables(self, errors: bool = True) -> list[Table]:
        return [
            mode_table(
                self.sample.names,
                mode,
                f"{name}[{p}]",
                self[name][p],
                self[f"sd.{name}"][p] if errors else None,
                lag=lag,
            )
            for p, lag in enumerate(self.terms.lags)
            for mode, name in enumerate("AB")
        ] + self.map_tables(errors)

    def map_tables(self, errors: bool = True) -> list[Table]:
        rows, columns = map(self.sample.names.along, (0, 1))
        names = self.sample.names.covariates
        return [
            Table(
                f"G[{q}][:, :, {d}]",
                maps[..., d],
                self["sd.G"][q][..., d] if errors else None,
                rows,
                columns,
                lag=lag,
                mode=names[d] if names else f"covariate {d + 1}",
            )
            for q, (lag, maps) in enumerate(zip(self.model.covariate_lags, self["G"]))
            for d in range(maps.shape[-1])
        ]
