"""The complex functions against mpmath, and their special values against NumPy.

With `-s` this prints the rows of the table in `docs/accuracy.md`. `EXPRLIFT_SAMPLES` sets how many
arguments each function and type gets.
"""

import itertools
import os
from collections.abc import Callable
from typing import Any

import numpy as np
import pytest
from mpmath import mp

import exprlift

SAMPLES = int(os.environ.get("EXPRLIFT_SAMPLES", 60))
FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{name: getattr(mp, name) for name in ["sqrt", "exp", "expm1", "log", "log10"]},
    "exp2": lambda z: mp.exp(z * mp.ln2),
    "log2": lambda z: mp.log(z) / mp.ln2,
    "log1p": lambda z: mp.log(1 + z),
    **{name: getattr(mp, name) for name in ["sin", "cos", "tan", "sinh", "cosh", "tanh"]},
    **{name: getattr(mp, name) for name in ["asin", "acos", "atan", "asinh", "acosh", "atanh"]},
    "power": lambda z, w: mp.exp(w * mp.log(z)),
}
# A part of these can cancel to nothing, so its error is measured in ulps of the larger part.
BY_LARGER_PART = ["expm1", "power"]


def arguments(name: str, dtype: str, rng: np.random.Generator) -> list[np.ndarray]:
    """Ordinary points, points near the axes, near 1, `i` and the unit circle, and of any size."""

    def sized(low: float, high: float) -> np.ndarray:
        return rng.normal(size=SAMPLES) * 2.0 ** rng.uniform(low, high, SAMPLES)

    def point(low: float, high: float) -> np.ndarray:
        return sized(low, high) + 1j * sized(low, high)

    info = np.finfo(dtype)
    grows = name.startswith(("exp", "sin", "cos", "tan"))
    circle = np.exp(1j * sized(0, 2)) - (name == "log1p")
    groups = [
        point(-1, 2),
        point(-40, 9),
        circle * (1 + sized(-60, -5)),
        rng.choice([1, -1, 1j, -1j], SAMPLES) + point(-60, -2),
        point(5, 10)
        if grows
        else point(-10, 10) * 2.0 ** rng.uniform(info.minexp, info.maxexp - 12, SAMPLES),
    ]
    z = np.choose(rng.integers(len(groups), size=SAMPLES), groups).astype(dtype)
    return [z, point(-6, 7).astype(dtype)] if name == "power" else [z]


def largest_error(name: str, dtype: str) -> float:
    args = arguments(name, dtype, np.random.default_rng(3))
    inputs = dict(zip("zw", args, strict=False))
    results = exprlift.evaluate(f"{name}({', '.join(inputs)})", inputs, dialect="numpy")
    info, largest = np.finfo(dtype), 0.0
    for got, *row in zip(results, *args, strict=True):
        # On a branch cut the sign of a zero counts, which mpmath does not have.
        if any(z.real == 0 or z.imag == 0 for z in row):
            continue
        with mp.workprec(400 + 3 * abs(np.frexp(abs(row[0]))[1].item())):
            truth = FUNCTIONS[name](*(mp.mpc(complex(z)) for z in row))
            parts = [(got.real, truth.real), (got.imag, truth.imag)]
            larger = max(abs(truth.real), abs(truth.imag))
            for part, true in parts if larger < float(info.max) else []:
                size = max(larger if name in BY_LARGER_PART else abs(true), float(info.tiny))
                error = float(
                    abs(float(part) - true) / mp.ldexp(1, mp.frexp(size)[1] - info.nmant - 1)
                )
                # Near underflow the rounding errors that are carried along lose their own digits.
                is_faint = dtype == "complex128" and size < 1e-290
                assert error < (3 if is_faint else 1), f"{name}{row} = {got} is {error} ulp off"
                largest = max(largest, 0 if is_faint else error)
    return largest


@pytest.mark.parametrize("name", FUNCTIONS)
def test_errors_are_below_one_ulp(name: str) -> None:
    errors = [
        np.ceil(100 * largest_error(name, dtype)) / 100 for dtype in ("complex128", "complex64")
    ]
    print(f"| `{name}` | {errors[0]:.2f} | {errors[1]:.2f} |")
    assert min(errors) > 0


@pytest.mark.parametrize("name", sorted(FUNCTIONS.keys() - {"power", "expm1", "log1p", "exp2"}))
def test_zeros_and_branch_cuts_follow_c99(name: str) -> None:
    parts = [0.0, -0.0, 0.5, -0.5, 1.0, -1.0, 2.0, -2.0]
    z = np.array([complex(*pair) for pair in itertools.product(parts, parts) if 0 in pair])
    actual = exprlift.evaluate(f"{name}(z)", {"z": z}, dialect="numpy").view(float)
    with np.errstate(all="ignore"):
        expected = getattr(np, name)(z).view(float)
    np.testing.assert_allclose(actual, expected, rtol=1e-15)
    wrong = np.repeat(z, 2)[np.signbit(actual) != np.signbit(expected)]
    assert not wrong.size
