"""What the benchmarks share: a fair race, and tables in Markdown."""

import ctypes
import itertools
import math
import os
import sys
import time
from collections.abc import Callable, Iterable, Mapping
from typing import Any

Call = Callable[[], Any]

ROUND_SECONDS = 0.02


def hold_to(cores: int) -> None:
    """Keeps this thread, and those that it starts, on some cores. JAX has no other such setting."""
    if sys.platform == "linux":
        os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[-cores:])


def keep_freed_memory() -> None:
    """Leaves freed arrays in glibc's heap, so that nothing is timed on page faults."""
    if sys.platform == "linux":
        trim_threshold, most_mappings = -1, -4
        ctypes.CDLL(None).mallopt(trim_threshold, 2**31 - 1)
        ctypes.CDLL(None).mallopt(most_mappings, 0)


def race(calls: Mapping[str, Call], rounds: int = 9) -> dict[str, float]:
    """The seconds that each call takes, as the best of some interleaved rounds."""
    best = dict.fromkeys(calls, math.inf)
    for _, (name, call) in itertools.product(range(rounds), calls.items()):
        count, start = 0, time.perf_counter()
        while (spent := time.perf_counter() - start) < ROUND_SECONDS:
            # Short calls go in bursts, so that reading the clock is no part of their time.
            burst = 1 + count // 4
            for _ in range(burst):
                call()
            count += burst
        best[name] = min(best[name], spent / count)
    return best


def print_heading(*columns: str) -> None:
    print(f"| {' | '.join(columns)} |\n|---|{'--:|' * (len(columns) - 1)}")


def print_row(name: str, figures: Iterable[float | None]) -> None:
    cells = ["" if figure is None else f"{figure:.2f}" for figure in figures]
    print(f"| {name} | {' | '.join(cells)} |", flush=True)
