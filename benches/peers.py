"""Times exprlift beside NumPy, numexpr, Numba, symjit, JAX and heyoka on the same arrays.

Needs those six, SymPy, and exprlift built in release mode. Every result is checked against NumPy's
before it is timed. NumPy, symjit and JAX allocate their results; the others write into a given
array. JAX and heyoka get their inputs already in their own layouts.
"""

import argparse
import itertools
import json
import os
import statistics
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import Any

import heyoka
import jax
import numba
import numexpr
import numpy as np
import symjit
import sympy
from chart import ratio_chart
from numpy.typing import NDArray
from timing import Call, hold_to, keep_freed_memory, print_heading, print_row, race

import exprlift

FUNCTIONS = "sqrt exp log log10 sin cos tan tanh arcsin arccos arctan arctan2 where abs floor"
PEERS = ["NumPy", "numexpr", "Numba", "symjit", "JAX", "heyoka"]

jax.config.update("jax_enable_x64", True)
jax.config.update("jax_cpu_enable_async_dispatch", False)


def functions_of(module: ModuleType) -> dict[str, Any]:
    """By NumPy's names. Others write `asin` for its `arcsin`."""
    return {
        name: getattr(module, name, None) or getattr(module, name.replace("arc", "a"), None)
        for name in FUNCTIONS.split()
    }


NUMPY_NAMES = functions_of(np)


@dataclass
class Task:
    """A workload with its arrays. Each method prepares one system to run it."""

    work: Mapping[str, Any]
    inputs: dict[str, NDArray[Any]]
    out: NDArray[Any]
    threads: int

    def numpy(self) -> Call:
        code = compile(self.work["numpy"], "formula", "eval")
        return lambda: eval(code, NUMPY_NAMES, self.inputs)

    def numexpr(self) -> Call:
        numexpr.set_num_threads(self.threads)
        return lambda: numexpr.evaluate(self.work["numpy"], self.inputs, out=self.out)

    def numba(self) -> Call:
        scope: dict[str, Any] = dict(NUMPY_NAMES, prange=numba.prange)
        exec(
            f"def kernel(out_, {', '.join(name + '_' for name in self.inputs)}):\n"
            f"    for row in prange(len(out_)):\n"
            f"        {'; '.join(f'{name} = {name}_[row]' for name in self.inputs)}\n"
            f"        out_[row] = {self.work.get('scalar', self.work['numpy'])}\n"
            f"    return out_",
            scope,
        )
        numba.set_num_threads(self.threads)
        kernel = numba.njit(parallel=self.threads > 1, error_model="numpy")(scope["kernel"])
        return lambda: kernel(self.out, *self.inputs.values())

    def symjit(self) -> Call:
        kernel = self.symjit_compiler()()
        return lambda: kernel(*self.inputs.values())

    def symjit_compiler(self) -> Call:
        symbols, tree = self.tree(sympy, sympy.Symbol)
        return lambda: symjit.compile_func(symbols, tree, use_threads=self.threads > 1)

    def jax(self) -> Call:
        kernel, arrays = jax.jit(self.jax_function()), self.jax_arrays()
        return lambda: kernel(*arrays).block_until_ready()

    def jax_function(self) -> Any:
        text = f"lambda {', '.join(self.inputs)}: {self.work['numpy']}"
        return eval(text, functions_of(jax.numpy))

    def jax_arrays(self) -> list[Any]:
        return [jax.numpy.asarray(array) for array in self.inputs.values()]

    def heyoka(self) -> Call:
        symbols, tree = self.tree(heyoka, heyoka.expression)
        heyoka.set_nthreads(self.threads)
        # heyoka has no setting for the CPU, but can be held to the lanes of AVX2.
        lanes = 4 if os.environ.get("EXPRLIFT_SIMD") == "avx2" else 0
        kernel = heyoka.cfunc([tree], symbols, batch_size=lanes)
        stacked = np.stack([*self.inputs.values()])
        outputs = self.out.reshape(1, -1)
        return lambda: kernel(stacked, outputs=outputs)[0]

    def tree(self, module: ModuleType, symbol: Any) -> tuple[list[Any], Any]:
        """The inputs and the formula, for a library of symbolic expressions."""
        if self.out.dtype != np.float64:
            raise TypeError("only doubles are timed there")
        symbols = {name: symbol(name) for name in self.inputs}
        return [*symbols.values()], eval(self.work["numpy"], functions_of(module), symbols)

    def exprlift(self, engine: Any = "auto", padding: str = "") -> Call:
        formula, dialect = self.work["formula"] + padding, self.work["dialect"]
        return lambda: exprlift.evaluate(
            formula, self.inputs, dialect=dialect, out=self.out, threads=self.threads, engine=engine
        )


def task_for(work: Mapping[str, Any], rows: int, threads: int) -> Task:
    random = np.random.default_rng(1)
    inputs = {
        name: random.uniform(low, high, rows).astype(work.get("type", "float64"))
        for name, (low, high) in work["inputs"].items()
    }
    return Task(work, inputs, eval(work["numpy"], NUMPY_NAMES, inputs), threads)


def checked_calls(task: Task) -> dict[str, Call]:
    """The systems that can run a task and get it right. exprlift has to."""
    expected = task.numpy()()
    tolerance = 1e-4 if expected.dtype == np.float32 else 1e-9

    def checked(call: Call) -> Call:
        task.out[...] = 0
        np.testing.assert_allclose(call(), expected, rtol=tolerance, atol=tolerance)
        return call

    calls = {}
    for name in PEERS:
        try:
            calls[name] = checked(getattr(task, name.lower())())
        except Exception:  # Each has its own way to refuse a formula, and is left out of that row.
            continue
    ours = {"exprlift": task.exprlift(), "interpreter": task.exprlift("interpreter")}
    return calls | {name: checked(call) for name, call in ours.items()}


def throughput(tasks: list[Task]) -> dict[str, float]:
    """Prints ns a row, and gives the fastest peer's time over exprlift's for each formula."""
    systems = [*PEERS, "exprlift", "interpreter"]
    print_heading("ns a row", *systems, "fastest peer / exprlift")
    ratios, by_class, against_numpy = {}, dict[str, list[float]](), []
    for task in tasks:
        times = {name: 1e9 * s / len(task.out) for name, s in race(checked_calls(task)).items()}
        ratio = min(times[name] for name in PEERS if name in times) / times["exprlift"]
        ratios[task.work["name"]] = ratio
        by_class.setdefault(task.work["class"], []).append(ratio)
        against_numpy.append(times["NumPy"] / times["interpreter"])
        print_row(task.work["name"], [*map(times.get, systems), ratio])
    mean = statistics.geometric_mean
    classes = ", ".join(f"{name} {mean(group):.2f}" for name, group in by_class.items())
    print(f"\ngeometric mean {mean(ratios.values()):.2f} ({classes})")
    print(f"worst {min(ratios.values()):.2f}; NumPy / interpreter {mean(against_numpy):.2f}")
    return ratios


def first_result(tasks: list[Task]) -> None:
    """Prints the ms from text to a first result, beside symjit's compile step alone."""
    print_heading("ms", "exprlift", "symjit", "Numba", "exprlift / symjit", "Numba / exprlift")
    for task in (task for task in tasks if task.out.dtype == np.float64):
        print_row(task.work["name"], compile_times(task))


def compile_times(task: Task) -> list[float | None]:
    # Trailing blanks make each text new to the cache.
    paddings = (f"{count:b}".translate({48: " ", 49: "\t"}) for count in itertools.count())
    calls = {
        "exprlift": lambda: task.exprlift(padding=next(paddings))(),
        "symjit": task.symjit_compiler(),
        "Numba": lambda: task.numba()(),
    }
    ours, by_symjit, by_numba = (1e3 * seconds for seconds in race(calls, rounds=4).values())
    return [ours, by_symjit, by_numba, ours / by_symjit, by_numba / ours]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=100_000)
    parser.add_argument("--threads", type=int, default=1)
    parser.add_argument("--workloads", type=Path, default=Path(__file__).parent / "workloads.json")
    parser.add_argument("--compile", action="store_true", help="time the first result instead")
    parser.add_argument("--chart", type=Path, help="also draw the ratios, as SVG")
    args = parser.parse_args()

    hold_to(args.threads)
    keep_freed_memory()
    rows = 100 if args.compile else args.rows
    tasks = [task_for(work, rows, args.threads) for work in json.loads(args.workloads.read_text())]
    if args.compile:
        first_result(tasks)
        return
    ratios = throughput(tasks)
    if args.chart:
        args.chart.write_text(ratio_chart("Fastest peer's time over exprlift's", ratios))


if __name__ == "__main__":
    main()
