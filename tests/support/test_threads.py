"""Calls from several threads leave the process as they found it."""

import subprocess
import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import pytest

import tensorts as ts
from tensorts.support.errors import collected_warnings, warn
from tests.helpers import ROOT, series


def test_one_thread_collects_its_warnings_while_another_shows_its_own():
    inside, done = threading.Event(), threading.Event()

    def collect():
        with collected_warnings() as caught:
            inside.set()
            done.wait(10)
            warn("kept")
        return caught

    with ThreadPoolExecutor(1) as pool:
        future = pool.submit(collect)
        inside.wait(10)
        with pytest.warns(ts.ModelWarning, match="shown"):
            warn("shown")
        done.set()
    assert list(map(str, future.result())) == ["kept"]


def test_fits_in_a_thread_pool_leave_our_warnings_alive():
    def ours():
        return [each for each in warnings.filters if issubclass(each[2], ts.TensortsWarning)]

    before = ours()
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(ts.auto_est, [series()[: 20 + 3 * k] for k in range(6)]))
    assert ours() == before
    with pytest.raises(ts.ConvergenceWarning):
        ts.tenAR_est(series(), niter=1, tol=0)


BLAS = """
from concurrent.futures import ThreadPoolExecutor
from itertools import permutations
from threadpoolctl import threadpool_info, threadpool_limits
from tensorts.support.threads import single_threaded

def counts():
    return {each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"}

def limited():
    with threadpool_limits(3):
        return counts()

pools, start = [ThreadPoolExecutor(1) for _ in range(3)], counts()
for order in permutations(range(3)):
    limits = [single_threaded() for _ in pools]
    for pool, limit in zip(pools, limits):
        pool.submit(limit.__enter__).result()
        assert counts() == {1}
    for k in order:
        pools[k].submit(limits[k].__exit__, None, None, None).result()
    assert counts() == start, order
    assert [pool.submit(limited).result() for pool in pools] == [{3}] * 3, "control was kept"
print(start)
"""


def test_blas_gets_its_threads_back_in_whatever_order_calls_end(monkeypatch):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "2")
    output = subprocess.check_output([sys.executable, "-c", BLAS], cwd=ROOT, text=True)
    assert output.strip() == "{2}"
