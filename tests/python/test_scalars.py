"""Scalars and lists."""

from decimal import Decimal

import numpy as np
import pytest

import exprlift
from checks import assert_same, failure
from exprlift import evaluate


@pytest.mark.parametrize(
    ("dialect", "formula", "inputs", "expected"),
    [
        ("gpl", "2 ^ 3 ^ 2", {}, 64.0),
        ("fortran", "2 ** 3 ** 2", None, 512),
        ("fortran", "a / b", {"a": 7, "b": 2}, 3),
        ("fortran", "a / b", {"a": 7.0, "b": 2}, 3.5),
        ("fortran", "z * z", {"z": 1 + 2j}, -3 + 4j),
        ("fortran", "z * z", {"z": np.complex64(1j)}, -1 + 0j),
        ("freebasic", r"a \ b", {"a": np.int8(7), "b": np.array(2)}, 3),
        ("gpl", "x", {"x": np.float32(0.1)}, float(np.float32(0.1))),
        ("gpl", "Not p", {"p": True}, False),
        ("gpl", "Not p", {"p": np.False_}, True),
        ("gpl", 's & "!"', {"s": "größe"}, "größe!"),
        ("gpl", 's & "!"', {"s": b"bytes"}, "bytes!"),
        ("ecl", "d * 3", {"d": Decimal("0.1")}, Decimal("0.3")),
        ("ecl", "d + 1", {"d": Decimal("1E+3")}, Decimal(1001)),
        ("ecl", "n", {"n": 2**64 - 1}, 2**64 - 1),
        ("gpl", "x + 1", {"x": None}, None),
        ("gpl", "x + 1", {"x": np.ma.masked}, None),
    ],
)
def test_scalars_give_a_python_scalar(dialect, formula, inputs, expected):
    result = evaluate(formula, inputs, dialect=dialect)
    assert (type(result), result) == (type(expected), expected)


@pytest.mark.parametrize(
    ("dialect", "whole", "dtype"),
    [
        ("fortran", 2**31 - 1, np.int32),
        ("fortran", -(2**31), np.int32),
        ("fortran", 2**31, np.int64),
        ("gpl", 1, np.int32),
        ("freebasic", 1, np.int64),
        ("freebasic", 2**63, np.uint64),
    ],
)
def test_an_int_is_the_usual_integer_or_wider(dialect, whole, dtype):
    assert_same(evaluate("n", {"n": [whole]}, dialect=dialect), np.array([whole], dtype))
    out = np.zeros(1, dtype)
    assert evaluate("n", {"n": whole}, dialect=dialect, out=out)[0] == whole


@pytest.mark.parametrize(
    "value", [2**64, -(2**63) - 1, [2**64], [-1, 2**63], [0.5, 10**400], Decimal("1E+999999999")]
)
def test_a_number_that_no_type_holds_is_an_overflow(value):
    assert "`n`" in str(failure("overflow", "n", {"n": value}, dialect="ecl"))


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ([1, 2.5], [2.0, 5.0]),
        (((1, 2), (3, 4)), [[2, 4], [6, 8]]),
        (range(3), [0, 2, 4]),
        ([1, None], [2, None]),
        ([None], [None]),
        ([], []),
        ([Decimal("10.5"), Decimal("0.125"), 7, None], [21, Decimal("0.25"), 14, None]),
    ],
)
def test_lists(values, expected):
    assert evaluate("x * 2", {"x": values}, dialect="ecl").tolist() == expected


@pytest.mark.parametrize(
    "value",
    [
        object(),
        {1: 2},
        [1, "a"],
        [[1], [2, 3]],
        [np.zeros((2, 2)), np.zeros((2, 3))],
        "\ud800",
        ["\ud800"],
        b"\xff",
        Decimal("NaN"),
        [np.timedelta64(1, "s")],
        np.timedelta64(1, "s"),
        np.zeros(2, "datetime64[s]"),
        np.zeros(2, np.longdouble),
        np.zeros(2, "i4,i4"),
        iter([1]),
    ],
    ids=lambda value: type(value).__name__,
)
def test_a_value_of_no_known_type_is_refused_by_name(value):
    assert "input `x`" in str(failure("type", "x", {"x": value}))


def test_repeated_calls_with_floats_agree_with_the_first():
    formula = exprlift.compile("(a - 1) / b")
    for _ in range(3):
        assert formula(a=7.0, b=4.0) == formula(b=4.0, a=7.0) == formula(A=7.0, b=4) == 1.5
        assert formula(a=np.array([7.0]), b=4.0).tolist() == [1.5]
        assert formula(a=7.0, b=0.0, on_error="null") is None
        with pytest.raises(exprlift.Error, match="division by zero"):
            formula(a=7.0, b=0.0)
        with pytest.raises(TypeError, match="`c`"):
            formula(a=7.0, c=4.0)
