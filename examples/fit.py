"""Fits a model to measurements with SciPy, from exprlift's values and exact Jacobian.

Needs `pip install scipy`.
"""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import least_squares

import exprlift

Array = NDArray[np.float64]


def fit(
    residual: exprlift.Formula, data: Mapping[str, Array], guess: Mapping[str, float]
) -> dict[str, float]:
    """The parameters with the least sum of squared residuals over the rows of `data`."""
    gradient = residual.gradient(list(guess))

    def inputs(parameters: Array) -> dict[str, Array | float]:
        return {**data, **dict(zip(guess, parameters.tolist(), strict=True))}

    def jacobian(parameters: Array) -> Array:
        _value, *slopes = gradient(inputs(parameters)).values()
        return np.column_stack(slopes)

    best = least_squares(
        lambda parameters: residual(inputs(parameters)),
        list(guess.values()),
        jacobian,
        method="lm",
        ftol=1e-15,
        xtol=1e-15,
        gtol=1e-15,
        max_nfev=10_000,
    )
    return dict(zip(guess, best.x.tolist(), strict=True))


def main() -> None:
    t = np.linspace(0, 10, 1000)
    noise = np.random.default_rng(1).normal(0, 0.01, t.size)
    data = {"t": t, "y": 2.5 * np.exp(-0.4 * t) * np.cos(3 * t) + noise}
    residual = exprlift.compile("a * exp(-k * t) * cos(w * t) - y", dialect="numpy")
    for name, value in fit(residual, data, {"a": 1, "k": 1, "w": 2.5}).items():
        print(f"{name} = {value:.2f}")


if __name__ == "__main__":
    main()
