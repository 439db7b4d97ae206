"""Times `scipy.integrate.quad` with a Python lambda, Numba's cfunc and exprlift's integrand.

Needs `pip install scipy numba`. Numba gets the quickest signature that `quad` has, with no `args`.
"""

import functools
import math
import time
from collections.abc import Callable
from typing import Any

import numba
from scipy import LowLevelCallable
from scipy.integrate import quad
from timing import hold_to, print_heading, print_row, race

import exprlift
import exprlift.scipy

INTEGRANDS = {
    "1 / (1e-4 + (x - 1)**2)": (0, 3),
    "exp(-x**2 / 2) * cos(20 * x)": (0, 6),
    "x**3 / expm1(x)": (0, 50),
    "sqrt(x) * log(x) / (1 + x**2)": (0, 10),
}


def as_lambda(source: str) -> Any:
    return eval(f"lambda x: {source}", dict(vars(math)))


def by_numba(source: str) -> Any:
    return LowLevelCallable(numba.cfunc("float64(float64)")(as_lambda(source)).ctypes)


def by_exprlift(source: str) -> Any:
    return exprlift.scipy.integrand(exprlift.compile(source, dialect="numpy"))


MAKERS: dict[str, Callable[[str], Any]] = {
    "lambda": as_lambda,
    "Numba": by_numba,
    "exprlift": by_exprlift,
}


def main() -> None:
    hold_to(1)
    for make in MAKERS.values():
        make("x")
    print("Microseconds for an integral, then milliseconds to compile\n")
    print_heading("Integrand", *MAKERS, "Numba compiles", "exprlift compiles")
    for source, limits in INTEGRANDS.items():
        expected, _, report = quad(as_lambda(source), *limits, limit=200, full_output=True)
        calls, compiling = {}, {}
        for name, make in MAKERS.items():
            start = time.perf_counter()
            calls[name] = functools.partial(quad, make(source), *limits, limit=200)
            compiling[name] = (time.perf_counter() - start) * 1e3
            assert math.isclose(calls[name]()[0], expected, rel_tol=1e-9, abs_tol=1e-12)
        running = [seconds * 1e6 for seconds in race(calls).values()]
        title = f"`{source}` at {report['neval']} points"
        print_row(title, [*running, compiling["Numba"], compiling["exprlift"]])


if __name__ == "__main__":
    main()
