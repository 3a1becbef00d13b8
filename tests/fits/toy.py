# A whole model: every cell follows its own past, with one coefficient for all.
from dataclasses import dataclass

import numpy as np

from tensorts.fits import fit, model, tables
from tensorts.fits.dynamics import predictor, process
from tensorts.fits.register import Stored, register


class ToyFit(fit.Fit):
    deferred, n_parameters = ("res", "data"), 1

    def _predictor(self):
        return predictor.Predictor(process.CellwiseProcess(np.full((1, *self.sample.dims), self.a)))

    def tables(self, errors=True):
        return [tables.Table("a", np.array([[self.a]]), None, ["all"], ["all"])]


@dataclass(frozen=True, kw_only=True)
class Toy(model.Model):
    ridge: float

    def describe(self):
        return "Toy"

    def check(self, sample):
        sample.require_length(2, "Toy")

    def fit(self, sample, start=None):
        x = sample.read(0, len(sample))
        a = np.vdot(x[1:], x[:-1]) / (np.vdot(x[:-1], x[:-1]) + self.ridge)
        return ToyFit({"a": a, "converged": True}, sample, self)


@register("Toy", Stored("Toy", Toy, "ridge"), Stored("Toy fit", ToyFit))
def toy_est(xx, ridge=0.0, **options):
    return Toy(ridge=ridge)
