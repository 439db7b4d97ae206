"""Time a repeated `evaluate` on short arrays beside numexpr's, in microseconds a call.

Needs numexpr, and the exprlift wheel built in release mode. Each figure is the best of several
interleaved rounds.
"""

import timeit
from collections.abc import Callable

import numexpr
import numpy as np

import exprlift

FORMULA = "2 * a + 3 * b"
ROUNDS = 500
CALLS = 20


def calls_over(rows: int) -> dict[str, Callable[[], object]]:
    a, b = np.random.default_rng(1).random((2, rows))
    inputs, strided, out = {"a": a, "b": b}, {"a": a[::-1], "b": b}, np.empty(rows)
    return {
        "numexpr": lambda: numexpr.evaluate(FORMULA, inputs),
        "exprlift": lambda: exprlift.evaluate(FORMULA, inputs),
        "numexpr, out": lambda: numexpr.evaluate(FORMULA, inputs, out=out),
        "exprlift, out": lambda: exprlift.evaluate(FORMULA, inputs, out=out),
        "numexpr, reversed": lambda: numexpr.evaluate(FORMULA, strided),
        "exprlift, reversed": lambda: exprlift.evaluate(FORMULA, strided),
    }


def main() -> None:
    sizes = [10, 100, 1000]
    times: dict[str, dict[int, float]] = {}
    for rows in sizes * ROUNDS:
        for name, call in calls_over(rows).items():
            best = times.setdefault(name, {})
            time = timeit.timeit(call, number=CALLS) / CALLS * 1e6
            best[rows] = min(time, best.get(rows, time))
    print(f"{'rows':20}" + "".join(f"{rows:8}" for rows in sizes))
    for name, best in times.items():
        print(f"{name:20}" + "".join(f"{time:8.2f}" for time in best.values()))


if __name__ == "__main__":
    main()
