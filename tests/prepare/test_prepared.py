import numpy as np
import pytest

from tensorts.prepare.prepared import Prepared
from tensorts.prepare.recipe import Options, Recipe
from tensorts.prepare.windows import expanding_windows
from tensorts.series.covariates import with_covariates
from tensorts.series.validation import check_series
from tests.helpers import close, covariates, series

XX, Z = series() + np.linspace(0, 50, 300)[:, None, None], covariates() + 4
SERIES = with_covariates(check_series(XX), Z)


def test_the_typed_options_are_the_recipes():
    assert list(Options.__annotations__) == list(Recipe.__annotations__)


@pytest.mark.parametrize("demean", [False, True])
def test_restoring_undoes_the_preparation(demean):
    sample = Prepared(SERIES, Recipe(demean=demean))
    close(sample.read(5, 20), XX[5:20] - demean * XX.mean(axis=0))
    close(sample.covariates, Z - demean * Z.mean(axis=0))
    close(sample.restore(sample.read(5, 20)), XX[5:20])


def test_a_split_and_a_window_learn_from_their_own_frames_alone():
    early, whole = Prepared(SERIES, Recipe(demean=True)).split(100)
    close(whole.read(0, 300), XX - XX[:100].mean(axis=0))
    *_, window = expanding_windows(SERIES, Recipe(demean=True), range(40, 101, 20))
    for sample in early, window:
        close(sample.read(0, len(sample)), XX[:100] - XX[:100].mean(axis=0))
        close(sample.covariates, Z[:100] - Z[:100].mean(axis=0))
