"""Our files after R has edited them: what R shows is the truth."""

import shutil

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_array_equal

import tensorts as ts
from tests.files.helpers import edited_in_r, holiday_series
from tests.files.test_rds import assert_same
from tests.helpers import ROOT, close, fit_of, labelled, series

pytestmark = pytest.mark.r

COUNTS = np.arange(1, 7, dtype=np.uint8).reshape(3, 2)
MONTHS = pd.period_range("2000-01", periods=3, freq="M")
TABLE = xr.DataArray(COUNTS, {"time": MONTHS, "size": [10, 20]}, ("time", "size"))
TABLE = TABLE.assign_coords(area=("size", [0.5, 0.7]))
WITHOUT = TABLE.drop_vars("area")
CUBE = labelled(series()[:3, :, :3])
RECORD = {"n": 3, "name": "a", "pair": (1, 2), "nothing": None, "table": TABLE}

VALUES = {
    ("counts", "x <- log(x)"): np.log(COUNTS.astype(float)),
    ("counts", "x <- -x"): -COUNTS.astype(np.int32),
    ("counts", "x <- x + 1L"): COUNTS + 1,
    ("counts", "x[1] <- NA"): np.where(COUNTS == 1, np.nan, COUNTS),
    ("counts", "x <- t(x)"): COUNTS.T,
    ("counts", "dim(x) <- NULL"): COUNTS.ravel("F"),
    ("counts", "storage.mode(x) <- 'double'"): COUNTS.astype(float),
    ("counts", "storage.mode(x) <- 'character'"): COUNTS.astype("U1"),
    ("counts", "storage.mode(x) <- 'logical'"): COUNTS > 0,
    ("counts", "colnames(x) <- c('a', 'b')"): xr.DataArray(COUNTS).assign_coords(dim_1=["a", "b"]),
    ("single", "x <- x / 3"): np.full((1, 2), 1 / 3),
    ("table", "x <- log(x)"): np.log(TABLE.astype(float)).assign_coords(TABLE.coords),
    ("table", "x <- t(x)"): TABLE.T,
    ("table", "dimnames(x)[[2]] <- c('S', 'L')"): WITHOUT.assign_coords(size=["S", "L"]),
    ("table", "colnames(x) <- rev(colnames(x))"): WITHOUT.assign_coords(size=[20, 10]),
    ("table", "names(dimnames(x))[2] <- 'cap'"): TABLE.rename(size="cap"),
    ("table", "dimnames(x) <- NULL"): COUNTS,
    ("table", "dimnames(x)[2] <- list(NULL)"): WITHOUT.drop_vars("size"),
    ("table", "dim(x) <- 2:3"): COUNTS.reshape(2, 3, order="F"),
    ("table", "x <- x[2:3, ]"): WITHOUT[1:].assign_coords(
        time=pd.to_datetime(["2000-02", "2000-03"]), size=["10", "20"]
    ),
    ("cube", "x[] <- aperm(x, c(1, 3, 2))"): CUBE.copy(data=CUBE.values.swapaxes(1, 2)),
    ("cube", "x <- structure(aperm(x), tensorts = attr(x, 'tensorts'))"): CUBE.T,
    ("record", "x$n <- 4.5; x$name <- 'b'"): RECORD | {"n": 4.5, "name": "b"},
    ("record", "x$pair[2] <- 5L"): RECORD | {"pair": np.array([1, 5], np.int32)},
    ("record", "x$nothing <- 1; x$new <- 'z'"): RECORD | {"nothing": 1.0, "new": "z"},
    ("record", "x$n <- NULL"): {key: RECORD[key] for key in list(RECORD)[1:]},
    ("record", "x$table <- x$table[2:3, ]"): RECORD | {"table": TABLE[1:]},
    ("record", "x$n <- readRDS('table.rds')"): RECORD | {"n": TABLE},
    ("record", "names(x)[1] <- 'm'"): {"m": 3} | {key: RECORD[key] for key in list(RECORD)[1:]},
}
HALVE = "x$A[[1]][[1]][[1]] <- x$A[[1]][[1]][[1]] / 2"
OLD = "w <- x; x <- w[['{}']]$fit; {}; w[['{}']]$fit <- x; x <- w"
FOLLOWED = [
    ("LSE", HALVE),
    ("centred", HALVE),
    ("LSE", "x$data <- x$data[1:200, , ]"),
    ("LSE", "x$data[300, 1, 1] <- 9"),
    ("centred", "x$data[300, 1, 1] <- 9"),
    ("centred", "x$data <- x$data[101:300, , ]"),
    ("centred", "x$mean <- x$mean + 1"),
    ("centred", "x$mean <- NULL"),
    ("LSE", "dimnames(x$data)[[2]] <- c('p', 'q', 'r')"),
    ("LSE", "dimnames(x$data) <- NULL"),
    ("LSE", "x$cov <- x$res <- x$niter <- NULL; x$note <- 'mine'"),
    ("LSE", "x$data <- readRDS('other.rds')"),
    ("old", OLD.format("LSE", HALVE, "LSE")),
    ("old", OLD.format("LSE", "x$data[5] <- 9", "LSE")),
]
REFUSED = {
    ("LSE", "x$A <- NULL"): "A was removed",
    ("LSE", "x$A[[2]] <- x$A[[1]]"): "A was removed, or no longer has the form",
    ("LSE", "x$A[[1]][[1]][[1]][1] <- NA"): "no longer finite",
    ("LSE", "x$Sig <- 4 * x$Sig"): "Sig no longer follows",
    ("LSE", "x$method <- 'MLE'"): "method",
    ("LSE", "x$mean <- x$data[1, , ]"): "mean was added",
    ("LSE", "x$data <- x$data[, 1:2, ]"): "frames of shape",
    ("LSE", "x$data <- x$data[300:1, , ]"): "no longer increase",
    ("centred", "attr(x, 'tensorts') <- NULL"): "lost the attribute",
    ("RRLSE", "x$A1 <- diag(3)"): "ranks",
    ("TenFM", "x$Q[[1]] <- -x$Q[[1]]"): "Q was changed",
    ("LTR", "x$Phi <- t(x$Phi)"): "Phi was changed",
    ("old", OLD.format("LSE", "x$Sig <- 4 * x$Sig", "LSE")): "Sig no longer follows",
    ("old", OLD.format("LTR", "x$Phi <- t(x$Phi)", "LTR")): "determines Phi",
    ("old", OLD.format("TenFM", "x$data[5] <- 9", "TenFM")): "determines Ft",
}
OTHERS = [
    ("LTR", "ascii <- TRUE"),
    ("centred", "ascii <- TRUE"),
    ("LSE", "x$data <- NULL"),
    ("LSE", "x$BIC <- 7; x$converged <- FALSE; x$note <- 'mine'"),
    ("holidays", "x$data <- x$data[11:30, ]"),
    ("table", "x <- ts(x, start = 1990)"),
]


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder, xx = tmp_path_factory.mktemp("edits"), labelled(series())
    shutil.copy(ROOT / "tests/stored/format1.rds", folder / "old.rds")
    originals = {name: fit_of(name, xx) for name in ("LSE", "RRLSE", "TenFM", "LTR")}
    originals |= {"centred": fit_of("LSE", xx + 3, demean=True), "other": 2 * xx[:50]}
    originals |= {"holidays": ts.tenAR_est(holiday_series(), method="VAR")}
    originals |= {"counts": COUNTS, "table": TABLE, "cube": CUBE, "record": RECORD}
    originals |= {"single": np.ones((1, 2), np.float32)}
    # Beside each followed edit, R's own arithmetic for the forecast and the residuals.
    truth = """if (is.null(x$A)) x <- x$LSE$fit; A <- x$A[[1]][[1]]; n <- nrow(x$data)
        step <- function(t) A[[1]] %*% x$data[t, , ] %*% t(A[[2]])
        x <- list(ahead = step(n) + if (is.null(x$mean)) 0 else x$mean,
                  squares = sum(sapply(2:n, function(t) (x$data[t, , ] - step(t - 1))^2)),
                  labels = dimnames(x$data)[[2]])"""
    truths = [(name, f"{code}; {truth}") for name, code in FOLLOWED]
    paths = edited_in_r(folder, originals, [*VALUES, *FOLLOWED, *REFUSED, *OTHERS, *truths])
    return paths | originals | {("truth", a): paths[b] for a, b in zip(FOLLOWED, truths)}


@pytest.mark.parametrize("edit", VALUES, ids=lambda edit: edit[1])
def test_an_edited_value_is_what_r_shows(files, edit):
    found, expected = ts.read_rds(files[edit]), VALUES[edit]
    if "log(" in edit[1]:
        close(found, expected, 1e-15)
        found = found * 0 + np.asarray(expected)
    assert_same(found, expected)


@pytest.mark.parametrize("edit", FOLLOWED, ids=lambda edit: " ".join(edit))
def test_an_edited_fit_forecasts_as_r_would_and_nothing_is_stale(files, edit):
    fit, truth = ts.read_rds(files[edit]), ts.read_rds(files["truth", edit])
    fit = fit["LSE"]["fit"] if edit[0] == "old" else fit
    ahead, n = ts.predict(fit), len(fit.data)
    close(ahead[0], truth["ahead"])
    close(np.square(np.asarray(fit.res)).sum(), truth["squares"])
    close(np.trace(fit.Sig) * (n - 1), truth["squares"])
    close(fit.BIC, np.log(truth["squares"] / fit.data.size) / 2 + np.log(n) / n)
    if truth["labels"] is None:
        assert type(ahead) is type(fit.res) is np.ndarray
    else:
        for frames in ahead, fit.res:
            assert list(frames.indexes[frames.dims[1]]) == list(truth["labels"])
        assert ahead.indexes["time"][0] > fit.data.indexes["time"][-1]


@pytest.mark.parametrize("edit", REFUSED, ids=lambda edit: " ".join(edit))
def test_an_edit_that_cannot_be_followed_gives_fields_that_do_not_forecast(files, edit):
    with pytest.warns(ts.TensortsWarning, match=f"edited in R: .*{REFUSED[edit]}"):
        found = ts.read_rds(files[edit])
    found = found[edit[1].split("'")[1]]["fit"] if edit[0] == "old" else found
    assert type(found) is dict and "data" in found
    with pytest.raises(ts.InputError, match="must be a fitted model"):
        ts.predict(found)


def test_harmless_edits_keep_the_fit(files):
    low_rank, centred, dataless, noted, shortened, yearly = (ts.read_rds(files[k]) for k in OTHERS)
    close(ts.predict(low_rank), ts.predict(files["LTR"]))
    assert "cov" in centred.computed()
    with pytest.raises(ts.InputError, match="holds no data"):
        ts.predict(dataless)
    assert_same(ts.predict(dataless, xx=files["LSE"].data), ts.predict(files["LSE"]))
    assert (noted.BIC, noted.converged, noted.note) == (7, False, "mine")
    assert ts.predict(shortened).indexes["time"][0] == pd.Timestamp("2024-12-30")
    assert_array_equal(yearly.time, [1990, 1991, 1992])


@pytest.mark.slow
@pytest.mark.live
@pytest.mark.parametrize("labels", [False, True])
def test_our_array_fitted_in_r(tmp_path, labels):
    xx = labelled(series()) if labels else series()
    calls = ["tenAR.est(x)", "tenAR.est(x, method = 'MLE')", "matAR.RR.est(x, 'RRLSE', k1=2, k2=2)"]
    code = "library(tensorTS); f <- {}; x <- list(f, predict(f, n.ahead = 2))"
    edits = [("xx", code.format(call)) for call in calls]
    edits.append(("xx", "x <- tensorTS::tenFM.est(x, c(2, 2))"))
    *fits, factor = map(ts.read_rds, edited_in_r(tmp_path, {"xx": xx}, edits).values())
    for fit, ahead in fits:
        assert_same(fit.data, xx)
        close(ts.predict(fit, 2), ahead)
    close(factor.x_hat, ts.tenFM_est(series(), (2, 2)).x_hat, 1e-6)


def test_our_array_inside_a_fit_of_rs(tmp_path):
    code = "x <- structure(list(coef = list(diag(12) / 2), res = x, data = x), class = 'tenAR')"
    (path,) = edited_in_r(tmp_path, {"xx": labelled(series())}, [("xx", code)]).values()
    ahead = ts.predict(ts.read_rds(path))
    close(ahead[0], series()[-1] / 2)
    assert ahead.indexes["time"][0] == pd.Timestamp("2025-01-01")


def test_a_fit_of_rs_keeps_the_order_of_its_rows(tmp_path):
    code = "x <- structure(list(coef = list(diag(12) / 2), data = x), class = 'tenAR')"
    backwards = labelled(series())[::-1]
    (path,) = edited_in_r(tmp_path, {"xx": backwards}, [("xx", code)]).values()
    with pytest.warns(ts.TensortsWarning, match="steps ahead"):
        close(ts.predict(ts.read_rds(path))[0], series()[0] / 2)
