"""`Formula.derivative` and `Formula.gradient`."""

import pickle
from decimal import Decimal

import numpy as np
import pyarrow as pa
import pytest

import exprlift
from checks import assert_same

DAMPED = {
    "gpl": "Math.Exp(-k * x) * Math.Sin(x)",
    "freebasic": "Exp(-k * x) * Sin(x)",
    "fortran": "EXP(-k * x) * SIN(x)",
    "ecl": "EXP(-k * x) * SIN(x)",
    "numpy": "exp(-k * x) * sin(x)",
}


@pytest.mark.parametrize("dialect", DAMPED)
def test_a_derivative_is_a_formula_like_any_other(dialect, random):
    formula, x, k = exprlift.compile(DAMPED[dialect], dialect=dialect), random.random(100), 0.5
    first = formula.derivative("x")
    assert (first.variables, first.source, first.dialect) == (("k", "x"), formula.source, dialect)
    wanted = np.exp(-k * x) * (np.cos(x) - k * np.sin(x))
    np.testing.assert_allclose(first(x=x, k=k), wanted, 1e-14)
    mixed = -x * wanted - np.exp(-k * x) * np.sin(x)
    np.testing.assert_allclose(first.derivative("k")(x=x, k=k), mixed, 1e-14)
    assert [first(x=float(one), k=k) for one in x] == first(x=x, k=k).tolist()
    assert first.compare({"x": x, "k": k}).differing == first.compare(rows=200).differing == 0
    assert first.explain(show="ir") != formula.explain(show="ir")
    assert first.inspect().dtypes == (np.float64,)


def test_a_gradient_gives_the_value_and_each_derivative(random):
    formula, inputs = exprlift.compile(DAMPED["gpl"]), {"x": random.random(70), "k": 2.0}
    results = formula.gradient("x", "K")(inputs)
    assert list(results) == ["result", "dresult_dx", "dresult_dk"]
    assert_same(results["result"], formula(inputs))
    np.testing.assert_allclose(results["dresult_dk"], formula.derivative("k")(inputs), 1e-15)
    out = {"dresult_dx": np.zeros((70, 2))[:, 0]}
    assert formula.gradient("x")(inputs, out=out)["dresult_dx"] is out["dresult_dx"]
    assert formula.gradient() == formula.gradient(["k", "x"]) != formula.gradient("x", "k")


def test_the_gradient_of_a_gradient_has_the_hessian():
    second = exprlift.compile("x * x * y").gradient().derivative("x")(x=3.0, y=5.0)
    assert second == {"result": 30, "ddresult_dx_dx": 10, "ddresult_dy_dx": 6}


def test_outputs_filters_nulls_and_reductions_carry_over():
    formula = exprlift.compile("y := x * x; 0", dialect="ecl", outputs=["y"], where="keep")
    inputs = {"x": [1.0, None, 3.0, 4.0], "keep": [True, True, False, True]}
    assert formula.derivative("x")(inputs)["dy_dx"].tolist() == [2, None, None, 8]
    assert formula.gradient()(inputs, reduce="sum") == {"y": 17, "dy_dx": 10}


@pytest.mark.parametrize(
    "x", [3, np.int8(3), [3], np.array([3], np.uint64), pa.array([3]), Decimal(3), [Decimal(3)]]
)
@pytest.mark.parametrize("dialect", ["fortran", "ecl", "numpy"])
def test_the_variable_is_real_whatever_number_it_is_given(dialect, x):
    assert exprlift.compile("x * x / 4", dialect=dialect).derivative("x")(x=x) == 1.5


def test_a_derivative_is_pickled_with_how_it_was_taken():
    formula = exprlift.compile("x ^ 3 * y").derivative("x").gradient("x", "y")
    copy = pickle.loads(pickle.dumps(formula))
    assert (copy, hash(copy)) == (formula, hash(formula))
    assert copy != exprlift.compile("x ^ 3 * y")
    assert copy(x=2.0, y=1.0) == {"result": 12, "dresult_dx": 12, "dresult_dy": 12}
    assert repr(copy).endswith("in gpl, derivative by x, gradient by x y>")


def test_a_variable_that_is_not_there_is_refused_at_once():
    formula = exprlift.compile("x * T", dialect="numpy", where="k > 0")
    for names in ["z"], ["t"], ["k"], ["x", "x"]:
        with pytest.raises(exprlift.Error, match=f"`{names[0]}`") as caught:
            formula.gradient(names)
        assert caught.value.kind == "input"
    with pytest.raises(TypeError):
        formula.derivative(["x"])


def test_a_text_has_no_derivative():
    with pytest.raises(exprlift.Error) as caught:
        exprlift.compile("s.Length").derivative("s")(s="text")
    assert caught.value.kind == "type"
