"""Times a value with its gradient, beside the value alone and beside JAX, on one thread.

Needs what `peers.py` does. The formulas are those of the workloads with real inputs, and two long
ones of each size that a gradient has a target for.
"""

import json
import statistics
from collections.abc import Iterator, Mapping
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any

import jax
import numpy as np
from peers import Task, task_for
from timing import Call, hold_to, keep_freed_memory, print_heading, print_row, race

import exprlift

ROWS = 20_000


def long_formulas(count: int) -> Iterator[Mapping[str, Any]]:
    names = [f"x{index}" for index in range(count)]
    pairs = list(pairwise(names))
    texts = {
        "rosenbrock": " + ".join(f"100 * ({b} - {a} ** 2) ** 2 + (1 - {a}) ** 2" for a, b in pairs),
        "log-sum-exp": f"log({' + '.join(f'exp({name})' for name in names)})",
    }
    for name, text in texts.items():
        spellings = {"dialect": "numpy", "formula": text, "numpy": text}
        yield {"name": f"{name}-{count}", "inputs": dict.fromkeys(names, (-2, 2)), **spellings}


def seconds(task: Task) -> dict[str, float]:
    formula = exprlift.compile(task.work["formula"], dialect=task.work["dialect"])
    gradient = formula.gradient(list(task.inputs))
    function, arrays = task.jax_function(), task.jax_arrays()
    by_jax = jax.jit(jax.vmap(jax.value_and_grad(function, range(len(arrays)))))
    value, slopes = by_jax(*arrays)
    for ours, theirs in zip(gradient(task.inputs).values(), [value, *slopes], strict=True):
        np.testing.assert_allclose(ours, theirs, rtol=1e-7, atol=1e-9 * np.abs(theirs).max())
    calls: dict[str, Call] = {
        "value": partial(formula, task.inputs, threads=1),
        "gradient": partial(gradient, task.inputs, threads=1),
        "JAX": lambda: jax.block_until_ready(by_jax(*arrays)),
    }
    return race(calls)


def main() -> None:
    hold_to(1)
    keep_freed_memory()
    files = [
        Path(__file__).with_name(f"{name}.json") for name in ["workloads", "science_workloads"]
    ]
    works = [work for file in files for work in json.loads(file.read_text())]
    tasks = [task_for(work, ROWS, 1) for work in [*works, *long_formulas(5), *long_formulas(50)]]
    print_heading("ns a row", "value", "gradient", "JAX", "gradient / value", "JAX / gradient")
    ratios = []
    for task in (task for task in tasks if task.out.dtype == np.float64):
        value, gradient, by_jax = (1e9 * time / ROWS for time in seconds(task).values())
        ratios.append(by_jax / gradient)
        name = f"{task.work['name']}, {len(task.inputs)} inputs"
        print_row(name, [value, gradient, by_jax, gradient / value, ratios[-1]])
    mean = statistics.geometric_mean(ratios)
    print(f"\nJAX / gradient: geometric mean {mean:.2f}, worst {min(ratios):.2f}")


if __name__ == "__main__":
    main()
