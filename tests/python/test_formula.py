"""`compile`, and what a formula can tell of itself."""

import doctest
import inspect
import pickle
import sys
from decimal import Decimal
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import exprlift
from checks import assert_same, failure
from exprlift import Lookup


def test_a_formula_lists_its_variables():
    formula = exprlift.compile("Dim d As Double = 2 * R\nMath.PI * d * r * h", dialect="GPL")
    assert (formula.variables, formula.dialect) == (("R", "h"), "gpl")


def test_inputs_come_from_a_mapping_from_keywords_or_from_both():
    formula, x = exprlift.compile("k * x"), np.array([1.0, 2.0])
    for result in (
        formula({"x": x, "k": 3}),
        formula(X=x, k=3),
        formula(pd.DataFrame({"x": x}), k=3),
    ):
        assert_same(result, 3 * x)
    with pytest.raises(exprlift.Error, match="both"):
        formula({"x": x, "k": 1}, k=3)
    assert exprlift.compile("inputs + threads")(inputs=1, THREADS=2) == 3


def test_a_formula_specialises_on_the_types_that_it_is_given():
    formula = exprlift.compile("a / b", dialect="fortran")
    dtypes = [np.dtype(code) for code in ("i4", "i8", "f4", "f8", "c8", "c16")]
    # There are more pairs than a formula keeps code for.
    for first in dtypes * 2:
        for second in dtypes:
            result = formula(a=np.array([7], first), b=np.array([2], second))
            assert result[0] == (3 if first.kind == second.kind == "i" else 3.5)


def test_formulas_that_fall_out_of_the_cache_are_let_go():
    text = f"{np.pi} * x"
    references = sys.getrefcount(text)
    exprlift.evaluate(text, {"x": 1})
    assert sys.getrefcount(text) > references
    for number in range(300):
        exprlift.compile(f"x + {number}")
    assert sys.getrefcount(text) == references


@pytest.mark.parametrize("protocol", range(pickle.HIGHEST_PROTOCOL + 1))
def test_a_formula_survives_pickling(protocol):
    formula = exprlift.compile("y := 1 / x; 0", dialect="ecl", outputs=["y"], where="x > 0")
    copy = pickle.loads(pickle.dumps(formula, protocol))
    assert copy == formula
    assert hash(copy) == hash(formula)
    assert copy(x=[2, -1])["y"].tolist() == [0.5, None]


STORED_IN_FORMAT_1 = (
    b"\x80\x04\x8c\x08exprlift\x8c\x07Formula\x93)\x81K\x01("
    b"\x8c\ry := 1 / x; 0\x8c\x03ecl\x8c\x0binterpreter\x8c\x04fail"
    b"\x8c\x06x >= 0\x8c\x01y\x85t\x86b."
)


def test_a_stored_pickle_still_loads():
    formula = pickle.loads(STORED_IN_FORMAT_1)
    outcome = formula.run({"x": [2, 0, -1]}, on_error="null")
    assert (outcome.result["y"].tolist(), outcome.failed) == ([0.5, None, None], 1)
    assert formula.inspect().execution == "interpreter"


def test_a_pickle_of_an_unknown_format_is_refused():
    with pytest.raises(exprlift.Error, match=r"format 9, .* only formats 1 to 2") as caught:
        pickle.loads(STORED_IN_FORMAT_1.replace(b"K\x01", b"K\x09"))
    assert caught.value.kind == "unsupported"


def test_the_engines_give_the_same_bits(random):
    inputs, text = {"x": random.normal(size=1000)}, "Math.Exp(-x ^ 2) Mod 0.3"
    jit = exprlift.evaluate(text, inputs, engine="jit")
    assert_same(exprlift.evaluate(text, inputs, engine="interpreter"), jit)
    assert [exprlift.evaluate(text, {"x": x}) for x in inputs["x"]] == jit.tolist()


def test_a_formula_tells_how_it_runs_and_why():
    assert exprlift.compile("x + 1").inspect() == exprlift.Inspection("jit", (np.float64,), (), ())
    text = 'x * 2 + (s & "é").Length'
    mixed = exprlift.compile(text).inspect({"s": str})
    assert mixed.execution == "mixed"
    assert 's & "é"' in [text[slice(*part.span)] for part in mixed.fallbacks]
    failure("unsupported", text, {"x": 1, "s": ""}, engine="jit")


def test_types_dtypes_and_values_all_serve_as_samples():
    formula = exprlift.compile("n", dialect="fortran")
    for sample, dtype in (int, "i4"), (np.int64, "i8"), (np.dtype("f4"), "f4"), ([1j], "c16"):
        assert formula.inspect({"n": sample}).dtypes == (np.dtype(dtype),)
    assert exprlift.compile("d", dialect="ecl").inspect({"d": Decimal}).dtypes == (object,)


def test_warnings_have_spans():
    text = '"é" & CStr(-2 ^ 2)'
    (warning,) = exprlift.compile(text).inspect().warnings
    assert text[slice(*warning.span)] == "-2 ^ 2"
    assert warning.message
    assert warning.hint
    assert exprlift.compile("Math.Exp(-x ^ 2)").inspect().warnings == ()


def test_explain():
    formula = exprlift.compile("-x ^ 2 + n")
    assert formula.explain(show="grouping") == "((-(x ^ 2)) + n)"
    assert "n:Integer->Double" in formula.explain({"n": int})
    assert "fmul" in formula.explain(show="clif")
    assert "mulsd" in formula.explain(show="asm", target="x86_64")
    assert "fmul d" in formula.explain(show="asm", target="aarch64")
    with pytest.raises(exprlift.Error, match="choose from"):
        formula.explain(show="everything")


def test_compare_over_given_inputs():
    comparison = exprlift.compile("t(i) / x").compare(
        {"t": Lookup([1.0, 2.0]), "i": [[0], [1], [2]], "x": [1.0, 0.0, None]}
    )
    assert (comparison.rows, comparison.differing, comparison.differences) == (9, 0, {})
    assert str(comparison).startswith("9 rows compared, 0 differ")
    assert "jit, batch" in comparison.seconds


def test_compare_over_generated_inputs():
    formula = exprlift.compile("MOD(a, b) + x", dialect="fortran")
    comparison = formula.compare({"a": int, "b": int}, rows=500, seed=3)
    assert (comparison.rows, comparison.differing) == (500, 0)
    assert formula.compare().rows == 10_000


def test_the_examples_in_the_manual_hold():
    manual = Path(__file__).parents[2] / "docs" / "python.md"
    failed, attempted = doctest.testfile(str(manual), module_relative=False)
    assert (failed, attempted > 0) == (0, True)


def test_a_keyword_that_names_no_variable_is_refused():
    formula = exprlift.Formula("x + 1", dialect="ecl")
    assert formula == exprlift.compile("x + 1", dialect="ecl")
    assert formula({"unread": 0}, X=1) == 2
    for stray in "where", "on_eror":
        with pytest.raises(TypeError, match=stray):
            formula(x=1, **{stray: "null"})


@pytest.mark.parametrize("dialect", ["gpl", "freebasic", "ecl"])
def test_an_equals_sign_in_a_condition_compares(dialect):
    result = exprlift.evaluate("x", {"x": [3.0, 5.0, 0.0]}, dialect=dialect, where="x = 0")
    assert result.tolist() == [None, None, 0]


def test_an_inspection_covers_the_condition():
    where = "-2 ^ 2 < Len(s)"
    facts = exprlift.compile("x", where=where).inspect({"s": str})
    assert facts.execution == "mixed"
    notes = [*facts.fallbacks, *facts.warnings]
    assert [note.source[slice(*note.span)] for note in notes] == ["Len(s)", "-2 ^ 2"]


def test_a_call_looks_like_a_method():
    formula = exprlift.compile("x + 1")
    assert exprlift.Formula.__call__(formula, x=1) == formula.__call__(x=1) == 2
    assert "on_error" in inspect.signature(exprlift.Formula.__call__).parameters
    assert inspect.signature(formula).bind({}, threads=1, x=1)


def test_a_variable_may_have_the_name_of_a_newer_keyword():
    assert exprlift.compile("axis + arrow")(axis=1, arrow=2) == 3
