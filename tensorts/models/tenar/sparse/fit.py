"""The result of `tenAR_est` with zeros.

It is no `TenARFit`: what takes one presumes that every entry was estimated.
"""

import numpy as np

from tensorts.kronecker.errors import inference
from tensorts.kronecker.errors.influence import TermInfluence
from tensorts.models.tenar.fit import TermsFit
from tensorts.numerics.moments import Moments
from tensorts.numerics.sandwich import sandwich
from tensorts.support.typing import Array


class SparseTenARFit(TermsFit):
    """A sparse or banded tensor autoregression; see `tenAR_est`."""

    deferred = ("Sig", "res", "cov", "sd", "sd.robust", "data")
    complete_only = ("cov", "sd", "sd.robust")

    def _kept(self) -> Array:
        """Which entries are not zero, in the order of ``cov``."""
        columns = [stack.mT.reshape(len(stack), -1) for stack in self.terms.stacks]
        return np.hstack(columns).ravel() != 0

    @property
    def n_parameters(self) -> float:
        first, n_modes = self.terms.stacks[0], len(self.terms.dims)
        counts = [sum(bool(first[term].any()) for term in lag) for lag in self.terms.by_lag()]
        fixed = sum(r * r if n_modes == 2 else r * (n_modes - 1) for r in counts)
        return int(self._kept().sum()) - fixed

    def _side_conditions(self) -> Array:
        sides = inference.side_conditions(self.terms) * self._kept()[:, None]
        return sides[:, sides.any(axis=0)]

    def _linearise(self) -> TermInfluence:
        kept = self._kept()
        return TermInfluence(self, self.terms, self._side_conditions(), np.eye(len(kept))[:, kept])

    def efficient_residuals(self, weight: Array) -> Array:
        errors, kept = self.residual_array(), self._kept()
        if not kept.any():
            return errors
        inference.require_room(self.terms)
        basis = np.eye(len(kept))[:, kept]
        return inference.efficient_residuals(self.sample, self.terms, errors, weight, basis)

    def _derive_cov(self) -> Array:
        """Li and Xiao's covariance for the model that has only the kept entries."""
        terms, kept = self.terms, self._kept()
        inference.require_room(terms)
        cov, block = np.zeros((len(kept), len(kept))), np.ix_(kept, kept)
        if kept.any():
            moments = Moments(self.sample, terms.active, terms.order)
            noise, designs = self._noise_form(), inference.designs(terms)
            bread, meat = inference.bread_and_meat(moments.block, designs, noise, terms.dims)
            sides = self._side_conditions()[kept]
            cov[block] = sandwich(bread[block], None if meat is None else meat[block], sides)
        return cov

    def headline(self) -> list[str]:
        kept = self._kept()
        facts = [f"{kept.sum()} of {len(kept)} entries are not zero"]
        facts += [f"penalty {self['sparse']:.3g}"] * bool(self.model.sparse)
        facts += [f"band {tuple(self['band'])}"] * bool(self.model.band)
        chosen = self.model.sparse or "auto" in (self.model.band or ())
        caveat = "sd ignores that the data chose the zeros, so an entry near 0 is less sure"
        return [*super().headline(), ", ".join(facts), *[caveat] * (bool(chosen) and "sd" in self)]
