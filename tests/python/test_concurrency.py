"""Threads, forks and other processes."""

import multiprocessing
import runpy
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import exprlift
from checks import assert_same

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.mark.parametrize("threads", [1, None])
def test_one_formula_can_be_called_from_many_threads(threads):
    formula = exprlift.compile("x * x + k", dialect="fortran")

    def work(k):
        x = np.arange(200_000, dtype=["f8", "i8", "f4"][k % 3]) % 1000
        assert_same(formula(x=x, k=k, threads=threads), x * x + k)
        assert exprlift.evaluate(f"x + {k}", {"x": 0.5}) == k + 0.5

    with ThreadPoolExecutor(8) as pool:
        list(pool.map(work, range(48)))


def test_other_threads_run_during_an_evaluation():
    inputs, go, has_run = {"x": np.ones(1_000_000)}, threading.Event(), threading.Event()
    formula, out = exprlift.compile("Math.Sin(x)"), np.empty(1_000_000)
    formula(inputs, out=out)
    other = threading.Thread(target=lambda: (go.wait(), has_run.set()))
    interval = sys.getswitchinterval()
    # Now the GIL changes hands only when it is released.
    sys.setswitchinterval(10_000)
    try:
        other.start()
        go.set()
        assert any(formula(inputs, out=out) is out and has_run.is_set() for _ in range(1000))
    finally:
        sys.setswitchinterval(interval)
        other.join()


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no fork")
@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_forked_child_can_evaluate_while_the_parent_is_busy():
    a, stop = np.linspace(-1, 1, 200_000), threading.Event()
    formula = exprlift.compile("Math.Sin(a) > 0")

    def check():
        assert_same(formula(a=a, threads=2), a > 0)
        assert_same(exprlift.evaluate("a > 0", {"a": a[::200]}), a[::200] > 0)

    def keep_busy():
        while not stop.is_set():
            check()

    busy = threading.Thread(target=keep_busy)
    busy.start()
    try:
        for _ in range(10):
            child = multiprocessing.get_context("fork").Process(target=check, daemon=True)
            child.start()
            child.join()
            assert child.exitcode == 0
    finally:
        stop.set()
        busy.join()


def test_dask_workers_give_the_local_bits(tmp_path):
    example = runpy.run_path(str(EXAMPLES / "dask_parquet.py"))
    formula = exprlift.compile("SIN(x) * EXP(-y) + n / 7", dialect="fortran")
    example["write_data_set"](tmp_path, parts=4, rows=5000)
    with example["start_cluster"]() as client:
        assert len(client.nthreads()) == 2
        remote = example["evaluate_on_cluster"](formula, tmp_path)
        with pytest.raises(exprlift.Error) as caught:
            client.submit(exprlift.compile("1 / x"), {"x": [1, 0]}).result()
    assert_same(remote, formula(pd.read_parquet(tmp_path)))
    assert (caught.value.kind, caught.value.span, caught.value.row) == (
        "division_by_zero",
        (0, 5),
        1,
    )
