"""What is told through `warnings`. Equal texts are one formula, so each test has its own."""

import warnings
from contextlib import contextmanager

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import exprlift
from exprlift import FormulaWarning, evaluate

NANOSECONDS = 1_700_000_000_000_000_001


@contextmanager
def told():
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        yield caught


def test_a_formula_warns_once_and_from_the_line_that_calls_it():
    formula = exprlift.compile("once ^ 2", dialect="ecl")
    with told() as caught:
        for value in 3, [3, 4], np.int8(3), np.array([3], np.uint16):
            formula(once=value)
        for _ in range(3):
            evaluate("twice ^ 2", {"twice": 3}, dialect="ecl")
    assert [(it.category, it.filename) for it in caught] == [(FormulaWarning, __file__)] * 2
    note = caught[0].message.note
    assert "^" in note.source[slice(*note.span)]
    assert note.hint in str(caught[0].message)


def test_a_warning_that_is_an_error_stops_every_call():
    formula = exprlift.compile("-2 ^ 2 * strict")
    with warnings.catch_warnings(action="error", category=FormulaWarning):
        for _ in range(3):
            with pytest.raises(FormulaWarning):
                formula(strict=1.0)


def test_the_condition_warns_too():
    with pytest.warns(FormulaWarning, match="-2 \\^ 2"):
        evaluate("x", {"x": [1.0]}, where="-2 ^ 2 < x + 17")


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("scalar", NANOSECONDS),
        ("listed", [0, NANOSECONDS]),
        ("signed", np.array([0, -NANOSECONDS])),
        ("unsigned", np.array([2**64 - 1], np.uint64)),
        ("strided", np.full((2000, 2), NANOSECONDS)[:, 0]),
        ("spread", np.broadcast_to(NANOSECONDS, 5)),
        ("chunked", pa.chunked_array([[1, None], [NANOSECONDS]])),
        ("category", pd.Categorical([NANOSECONDS] * 2000)),
    ],
    ids=lambda it: it if isinstance(it, str) else "",
)
def test_an_integer_that_is_rounded_is_told_once(name, value):
    with told() as caught:
        evaluate(f"{name} - 1", {name: value})
        evaluate(f"{name} - 1", {name: value}, reduce="sum")
    (warning,) = caught
    assert f"`{name}` has 64-bit integers that are rounded" in str(warning.message)


def test_integers_that_are_not_rounded_or_not_used_go_untold():
    with told() as caught:
        evaluate("big * 1", {"big": np.array([2**53, 2**62, -(2**63)])})
        evaluate("big * 1", {"big": np.ma.array([1, NANOSECONDS], mask=[0, 1])})
        evaluate("big * 1", {"big": [1, NANOSECONDS], "k": [1, 0]}, where="k = 1")
        exact = evaluate("big - 1", {"big": [NANOSECONDS]}, dialect="fortran")
    assert (caught, exact.tolist()) == ([], [NANOSECONDS - 1])


def test_a_name_that_leaves_out_a_letter_of_its_column_is_told():
    with pytest.warns(FormulaWarning, match="`T` is read from the column `ΔT`; write `ΔT`"):
        assert evaluate("T * 2", pd.DataFrame({"ΔT": [1.5]})).tolist() == [3]
