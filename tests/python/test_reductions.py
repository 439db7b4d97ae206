"""Reductions along axes, and over streams."""

import itertools
import math
from decimal import Decimal

import numpy as np
import pyarrow as pa
import pytest

from checks import assert_same, failure
from exprlift import evaluate

FIGURES = ["sum", "mean", "min", "max", "count"]


@pytest.mark.parametrize("axis", [0, 1, -1, (0, 2), (2, 1), ()], ids=str)
@pytest.mark.parametrize("shape", [(3, 4, 5), (70, 1, 300), (2, 9000, 2)], ids=str)
@pytest.mark.parametrize("dtype", ["f8", "f4", "i2", "u8", "?"])
def test_axes_are_those_of_numpy(dtype, shape, axis, random):
    x = random.integers(0, 50, shape).astype(dtype)
    figures = evaluate("x", {"x": x}, dialect="numpy", reduce=FIGURES, axis=axis)
    assert np.array_equal(figures["sum"], x.sum(axis))
    assert_same(figures["mean"], x.mean(axis, float))
    assert_same(figures["min"], x.min(axis))
    assert_same(figures["max"], x.max(axis))
    assert_same(figures["count"], np.ones(shape, np.int64).sum(axis))


def test_a_group_without_values_is_null_but_for_its_sum_and_count():
    x = np.ma.masked_equal([[1.0, 0, 3], [5, 0, 9]], 0)
    figures = evaluate("x", {"x": x}, where="x < 9", reduce=FIGURES, axis=0)
    assert {name: figure.tolist() for name, figure in figures.items()} == {
        "sum": [6, 0, 3],
        "mean": [3, None, 3],
        "min": [1, None, 3],
        "max": [5, None, 3],
        "count": [2, 0, 1],
    }
    assert evaluate("x", {"x": np.zeros((2, 0))}, reduce="sum", axis=1).tolist() == [0, 0]
    assert evaluate("x", {"x": np.zeros((2, 0))}, reduce="max", axis=0).shape == (0,)


def test_an_axis_of_a_broadcast_is_reduced():
    points, centres = np.array([[0.0, 0], [3, 4]]), np.array([[0.0, 0], [0, 4], [6, 8]])
    inputs = {"p": points[:, None], "c": centres}
    squares = evaluate("(p - c) ^ 2", inputs, reduce="sum", axis=-1)
    assert squares.tolist() == [[0, 16, 100], [25, 9, 25]]
    assert evaluate("p", inputs, reduce="sum", axis=(0, 1, 2)) == 7


@pytest.mark.parametrize("axis", [2, -3, (0, 0), (1, -1), 10**30], ids=str)
def test_a_wrong_axis_is_refused(axis):
    assert "axis" in str(failure("input", "x", {"x": np.ones((2, 2))}, reduce="sum", axis=axis))


def test_an_axis_needs_a_reduction():
    failure("input", "x", {"x": np.ones(2)}, axis=0)


@pytest.mark.parametrize("axis", [None, 0, 1])
def test_sums_are_accurate_and_the_same_in_any_order_and_on_any_threads(axis, random):
    x = random.normal(size=(3000, 40)) * 10.0 ** random.integers(0, 6, (3000, 40))
    sums = [
        np.asarray(evaluate("Math.Abs(x)", {"x": laid}, reduce="sum", axis=axis, threads=threads))
        for laid, threads in itertools.product([x, np.asfortranarray(x)], [1, 3])
    ]
    assert len({figure.tobytes() for figure in sums}) == 1
    exact = math.fsum(abs(x).flat) if axis is None else np.apply_along_axis(math.fsum, axis, abs(x))
    np.testing.assert_allclose(sums[0], exact, rtol=4e-16)


@pytest.mark.parametrize("dtype", [np.int64, np.uint64])
def test_wide_integers_are_summed_exactly(dtype, random):
    n = random.integers(np.iinfo(dtype).min, np.iinfo(dtype).max, 1000, dtype)
    mean = evaluate("n", {"n": n}, dialect="freebasic", reduce="mean")
    assert mean == float(sum(n.tolist())) / 1000


@pytest.mark.parametrize("units", [2**53, 2**53 + 1, 2**63 - 1, -(2**63), 2**64 + 5, -(10**27)])
def test_decimals_around_the_size_of_a_word_are_read_exactly(units):
    values = [Decimal("0.07"), Decimal(units).scaleb(-2)]
    table = pa.table({"d": pa.array(values, pa.decimal128(30, 2))})
    assert evaluate("d", table, dialect="ecl").tolist() == values
    assert evaluate("d", table).tolist() == [float(value) for value in values]


def test_decimals_are_summed_exactly():
    cents = [Decimal("0.10"), None, Decimal("12345678901234567.89")]
    table = pa.table({"d": pa.array(cents, pa.decimal128(20, 2))})
    figures = evaluate("d * 3", table, dialect="ecl", reduce=["sum", "min"])
    assert figures == {"sum": Decimal("37037036703703703.97"), "min": Decimal("0.3")}
    sums = evaluate("d", {"d": [cents, cents]}, dialect="ecl", reduce="sum", axis=0)
    assert sums.tolist() == [Decimal("0.2"), 0, cents[2] * 2]


@pytest.mark.parametrize("batch_rows", [9973, 1 << 18, 1 << 20])
def test_a_stream_gives_the_bits_and_the_row_of_an_array(batch_rows, random):
    x = random.normal(size=600_000)
    x[555_555] = 0

    def stream():
        return pa.table({"x": x}).to_reader(batch_rows)

    options = {"reduce": FIGURES, "on_error": "null"}
    assert evaluate("1 / x", stream(), **options) == evaluate("1 / x", {"x": x}, **options)
    assert failure("division_by_zero", "1 / x", stream(), reduce="sum").row == 555_555


@pytest.mark.parametrize("rows", [16_384, 40_001])
@pytest.mark.parametrize("rare", [1.0, 1e300, np.nan])
@pytest.mark.parametrize(
    "text",
    ["x * y", "sin(x) / y", "x", "a = x * y; b = x + y", "a = x * y; b = a", "x * (s == 'a')"],
)
def test_a_kernel_that_sums_gives_the_bits_of_one_that_stores(text, rare, rows, random):
    x, y = random.normal(size=(2, rows)) * 10.0 ** random.integers(0, 6, (2, rows))
    x[5000] = rare
    inputs = {"x": x, "y": y, "s": random.choice(["a", "b"], rows)}
    options = {"dialect": "numpy", "outputs": ["a", "b"] if ";" in text else None}
    # A maximum needs every row.
    stored = evaluate(text, inputs, reduce=["sum", "max"], engine="interpreter", **options)
    summed = evaluate(text, inputs, reduce="sum", **options)
    if ";" in text:
        np.testing.assert_equal(summed, {name: stored[name]["sum"] for name in "ab"})
    else:
        np.testing.assert_equal(summed, stored["sum"])
