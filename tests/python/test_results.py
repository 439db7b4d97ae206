"""Nulls, filters, several outputs and reductions."""

import math

import numpy as np
import pytest

import exprlift
from checks import assert_same, failure, peak_bytes
from exprlift import evaluate

SWAP = "Dim p As Double = b\nDim q As Double = a\n0"


def test_rows_that_fail_can_be_made_null_and_counted():
    outcome = exprlift.compile("1 / x").run({"x": np.array([2.0, 0, 0])}, on_error="null")
    assert outcome.result.tolist() == [0.5, None, None]
    assert np.isnan(outcome.result.data[1:]).all()
    assert outcome.failed == 2
    assert (outcome.first_error.kind, outcome.first_error.row) == ("division_by_zero", 1)
    assert evaluate("1 / x", {"x": 0.0}, on_error="null") is None


def test_a_result_is_masked_only_if_it_has_nulls_or_an_input_is_masked():
    assert_same(evaluate("1 / x", {"x": [2.0]}, on_error="null"), np.array([0.5]))
    assert_same(evaluate("1 / x", {"x": np.ma.array([2.0])}), np.ma.array([0.5]))


@pytest.mark.parametrize("order", "CF")
def test_masks_follow_their_elements(order, random):
    data = np.array(random.integers(0, 3, (9, 13)), float, order=order)
    x, y = np.ma.masked_equal(data, 0), np.ma.masked_less(random.random(13), 0.3)
    assert evaluate("y / x", {"x": x, "y": y}).tolist() == (y / x).tolist()
    assert evaluate("s", {"s": np.ma.array(["a", "b"], mask=[1, 0])}).tolist() == [None, "b"]


def test_out_never_loses_a_null():
    inputs, options = {"n": [2, 0]}, {"dialect": "fortran", "on_error": "null"}
    masked = np.ma.array([0, 0], np.int32, mask=[1, 0])
    assert evaluate("4 / n", inputs, out=masked, **options).tolist() == [2, None]
    assert_same(evaluate("4 / n", inputs, out=np.zeros(2), **options), np.array([2, np.nan]))
    assert evaluate("4 / n", inputs, out=np.zeros(2, object), **options).tolist() == [2, None]
    assert failure("null", "4 / n", inputs, out=np.zeros(2, np.int32), **options).row == 1


def test_a_masked_array_can_be_updated_in_place():
    x = np.ma.array([1.0, 0.0, 4.0], mask=[0, 1, 0])
    assert evaluate("1 / x", {"x": x}, out=x) is x
    assert x.tolist() == [1, None, 0.25]


def test_rows_that_the_filter_drops_are_null_and_cannot_fail():
    formula = exprlift.compile("1 / x", where="x <> 0 And Keep")
    assert formula.variables == ("x", "Keep")
    outcome = formula.run({"x": [2.0, 0.0, 4.0], "keep": [True, True, False]})
    assert (outcome.result.tolist(), outcome.failed) == ([0.5, None, None], 0)


def test_rows_that_the_filter_drops_stay_as_they_were_in_out():
    x = np.array([2.0, 0.0, -4.0])
    assert evaluate("1 / x", {"x": x}, where="x > 0", out=x).tolist() == [0.5, 0, -4]


def test_several_outputs_come_from_one_pass(random):
    x, y = random.random((2, 3, 50))
    source = "r2 := x * x + y * y; r := SQRT(r2); near := r2 < 0.5; r"
    results = evaluate(source, {"x": x, "y": y}, dialect="ecl", outputs=["near", "R"])
    assert list(results) == ["near", "R"]
    assert_same(results["R"], np.sqrt(x * x + y * y))
    assert_same(results["near"], x * x + y * y < 0.5)
    assert evaluate(SWAP, {"a": 1, "b": 2}, outputs=["p", "q"]) == {"p": 2.0, "q": 1.0}


def test_several_outputs_may_replace_their_inputs():
    a, b = np.arange(40_000.0), -np.arange(40_000.0)
    results = evaluate(SWAP, {"a": a, "b": b}, outputs=["p", "q"], out={"p": a, "q": b})
    assert results["p"] is a
    assert_same(a, -np.arange(40_000.0))
    assert_same(b, np.arange(40_000.0))
    failure("input", SWAP, {"a": a, "b": b}, outputs=["p"], out=a)
    failure("input", SWAP, {"a": a, "b": b}, outputs=["p"], out={"q": a})


def test_two_conditional_counts_come_from_one_pass(random):
    x = random.normal(size=50_000)
    source = "low := x < -1; high := x > 2; 0"
    counts = evaluate(source, {"x": x}, dialect="ecl", outputs=["low", "high"], reduce="sum")
    assert counts == {"low": np.sum(x < -1), "high": np.sum(x > 2)}


def test_reductions_pass_over_nulls():
    every = ["sum", "mean", "min", "max", "count"]
    formula = exprlift.compile("12 / n", dialect="fortran", where="n < 5")
    outcome = formula.run({"n": [1, 0, None, 4, 6]}, reduce=every, on_error="null")
    assert outcome.result == {"sum": 15, "mean": 7.5, "min": 3, "max": 12, "count": 2}
    assert outcome.failed == 1
    assert list(formula(n=[9], reduce=every).values()) == [0, None, None, None, 0]


def test_a_sum_is_fused_and_has_the_same_bits_on_any_number_of_threads(random):
    x = random.normal(size=1_000_003)
    formula = exprlift.compile("Math.Sin(x) * 1E6")
    sums = {formula(x=x, reduce="sum", threads=threads) for threads in (1, 2, 3, 8)}
    assert len(sums) == 1
    assert sums.pop() == pytest.approx(math.fsum(formula(x=x)), rel=1e-12)
    assert peak_bytes(lambda: formula(x=x, reduce="sum")) < x.nbytes / 100


def test_what_ecl_gives_for_a_zero_divisor_can_be_chosen():
    assert evaluate("1 / x", {"x": 0.0}, dialect="ecl") == 0
    assert math.isnan(evaluate("1 / x", {"x": 0.0}, dialect="ecl", divide_by_zero="nan"))
    failure("division_by_zero", "1 / x", {"x": 0.0}, dialect="ecl", divide_by_zero="fail")


@pytest.mark.parametrize("dialect", ["gpl", "freebasic", "ecl", "numpy"])
def test_every_language_tests_for_a_null_fills_one_and_settles_or(dialect):
    inputs = {"a": [1.0, None, -1.0, None], "b": np.ma.masked_equal([0.0, 5, 0, 0], 0)}
    either = "a > 0 .OR. b > 0" if dialect == "fortran" else "a > 0 or b > 0"
    truth = [bool(it) for it in evaluate("IsNull(a)", inputs, dialect=dialect)]
    assert truth == [False, True, False, True]
    assert_same(
        evaluate("Coalesce(a, b, 7)", inputs, dialect=dialect), np.ma.array([1.0, 5, -1, 7])
    )
    assert evaluate("Coalesce(a, 7)", {"a": None}, dialect=dialect) == 7
    assert evaluate("1", inputs, dialect=dialect, where=either).tolist() == [1, 1, None, None]
