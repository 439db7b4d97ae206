"""Derivatives against SymPy and closed forms, and in a fit."""

import runpy
from pathlib import Path
from random import Random

import numpy as np
import pytest
import sympy

import exprlift

ROOT = Path(__file__).parents[2]
X, Y = sympy.symbols("x y", real=True)

# How each language writes what it does not write as NumPy does.
SPELLINGS = {
    "numpy": {},
    "gpl": {"power": "({}) ^ {}", "atan": "Math.Atan({})"}
    | {name: f"Math.{name}({{}})" for name in ["sqrt", "exp", "log", "sin", "cos", "abs"]},
    "freebasic": {"power": "({}) ^ {}", "sqrt": "Sqr({})", "atan": "Atn({})"},
    "fortran": {},
    "ecl": {"power": "POWER({}, {})", "log": "LN({})"},
}


def random_formula(random, spellings, depth):
    """Its text, and the same for SymPy. It is defined wherever x and y are positive."""
    if depth == 0:
        return random.choice([("x", X), ("y", Y), ("(x * y)", X * Y), ("(x - 0.75)", X - 0.75)])
    (a, p), (b, q) = (random_formula(random, spellings, depth - 1) for _ in range(2))

    def call(name, text):
        return spellings.get(name, name + "({})").format(text)

    power = spellings.get("power", "({}) ** {}").format
    return random.choice(
        [
            (f"({a} - {b})", p - q),
            (f"({a} * {b})", p * q),
            (f"({a} / (y + {power(b, 2)}))", p / (Y + q**2)),
            (call("sqrt", f"x + {power(a, 4)}"), sympy.sqrt(X + p**4)),
            (call("log", f"y + {power(a, 2)}"), sympy.log(Y + p**2)),
            (call("exp", call("sin", a)), sympy.exp(sympy.sin(p))),
            (call("atan", f"{a} + {b}"), sympy.atan(p + q)),
            (f"({power('x + y', call('cos', a))})", (X + Y) ** sympy.cos(p)),
        ]
    )


@pytest.mark.parametrize("dialect", SPELLINGS)
def test_random_formulas_agree_with_sympy(dialect):
    random = Random(dialect)
    for _ in range(12):
        text, tree = random_formula(random, SPELLINGS[dialect], 3)
        formula, tree = exprlift.compile(f"{text} + x * y", dialect=dialect), tree + X * Y
        x, y = random.uniform(0.2, 2), random.uniform(0.2, 2)
        got = list(formula.gradient("x", "y")(x=x, y=y).values())
        got.append(formula.derivative("x").derivative("y")(x=x, y=y))
        trees = [tree, tree.diff(X), tree.diff(Y), tree.diff(X).diff(Y)]
        wanted = [float(one.evalf(30, subs={X: x, Y: y})) for one in trees]
        assert got == pytest.approx(wanted, rel=1e-11, abs=1e-12), text


def test_an_iteration_has_the_derivatives_of_its_fixed_point(random):
    source = (ROOT / "benches/functions/kepler.f").read_text()
    kepler = exprlift.compile(source, dialect="fortran")
    inputs = {"am": random.uniform(0, 6.28, 500), "ecc": random.uniform(0, 0.9, 500)}
    anomaly, by_mean, by_eccentricity = kepler.gradient("am", "ecc")(inputs).values()
    slope = 1 / (1 - inputs["ecc"] * np.cos(anomaly))
    np.testing.assert_allclose(by_mean, slope, rtol=1e-12)
    np.testing.assert_allclose(by_eccentricity, np.sin(anomaly) * slope, rtol=1e-12, atol=1e-14)
    second = kepler.derivative("am").derivative("am")
    wanted = -inputs["ecc"] * np.sin(anomaly) * slope**3
    np.testing.assert_allclose(second(inputs), wanted, rtol=1e-10, atol=1e-12)
    assert second.compare(inputs).differing == 0


def test_it_goes_through_a_local_array(random):
    source = (ROOT / "benches/functions/legend.f").read_text()
    x, degrees = random.uniform(-1, 1, 100), random.integers(2, 31, 100)
    slopes = exprlift.compile(source, dialect="fortran").derivative("x")(x=x, degree=degrees * 1.0)
    wanted = [np.polynomial.Legendre.basis(n).deriv()(at) for at, n in zip(x, degrees, strict=True)]
    np.testing.assert_allclose(slopes, wanted, rtol=1e-10, atol=1e-12)


def test_the_example_finds_its_parameters(capsys):
    runpy.run_path(str(ROOT / "examples/fit.py"), run_name="__main__")
    assert capsys.readouterr().out == "a = 2.50\nk = 0.40\nw = 3.00\n"
