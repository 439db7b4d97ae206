"""Time whole tasks as people write them in Python, beside the tools that they would use instead.

Needs numexpr, numba, pandas, polars and pyarrow, and the exprlift wheel built in release mode.
Everything runs on one core and allocates its own result, which is checked before it is timed.
The ratio is the fastest other way's time over exprlift's.
"""

# ruff: noqa: E402

import argparse
import math
import statistics
from collections.abc import Callable
from typing import Any

from timing import hold_to, keep_freed_memory, print_heading, print_row, race

# This comes first, since libraries count the cores when they are imported.
hold_to(1)

import numba
import numexpr
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.compute as pc

import exprlift
from exprlift import evaluate

Random = np.random.Generator
Ways = dict[str, Callable[[], Any]]
Task = Callable[[Random, int], Ways]

TASKS: dict[str, Task] = {}
KINDS = ["retail", "wholesale", "online", "export"]


def task(make: Task) -> Task:
    TASKS[make.__name__.replace("_", "-")] = make
    return make


def uniform(random: Random, *shape: int) -> Any:
    return random.uniform(1, 2, shape)


def in_numpy(text: str, inputs: dict[str, Any]) -> Ways:
    """A formula in NumPy's spelling, for each tool that reads it."""
    code = compile(text, "formula", "eval")
    return {
        "exprlift": lambda: evaluate(text, inputs, dialect="numpy"),
        "numpy": lambda: eval(code, vars(np), inputs),
    }


def amounts(random: Random, rows: int, most_cents: int) -> pl.Series:
    cents = pl.Series(random.integers(1, most_cents, rows)).cast(pl.Decimal(14, 2))
    return (cents / 100).cast(pl.Decimal(12, 2))


@task
def grid(random: Random, n: int) -> Ways:
    x, y = uniform(random, n // 1000, 1), uniform(random, 1, 1000)
    return {
        "exprlift": lambda: evaluate("Math.Exp(-x * x) * Math.Cos(y)", {"x": x, "y": y}),
        "numpy": lambda: np.exp(-x * x) * np.cos(y),
    }


@task
def standardise_columns(random: Random, n: int) -> Ways:
    a, m, s = uniform(random, n // 20, 20), uniform(random, 20), uniform(random, 20)
    return {
        "exprlift": lambda: evaluate("(a - m) / s", {"a": a, "m": m, "s": s}),
        "numpy": lambda: (a - m) / s,
        "numexpr": lambda: numexpr.evaluate("(a - m) / s", {"a": a, "m": m, "s": s}),
    }


@task
def columns_of_points(random: Random, n: int) -> Ways:
    x, y, z = uniform(random, n, 3).T
    fused = numba.njit(lambda x, y, z: np.sqrt(x * x + y * y + z * z))
    return {
        "exprlift": lambda: evaluate("Math.Sqrt(x * x + y * y + z * z)", {"x": x, "y": y, "z": z}),
        "numpy": lambda: np.sqrt(x * x + y * y + z * z),
        "numba": lambda: fused(x, y, z),
    }


@task
def stencil(random: Random, n: int) -> Ways:
    u = uniform(random, n // 1000, 1000)
    parts = {"a": u[:-2, 1:-1], "b": u[2:, 1:-1], "c": u[1:-1, :-2], "d": u[1:-1, 2:]}
    return {
        "exprlift": lambda: evaluate("(a + b + c + d) / 4", parts),
        "numpy": lambda: eval("(a + b + c + d) / 4", {}, parts),
        "numexpr": lambda: numexpr.evaluate("(a + b + c + d) / 4", parts),
    }


@task
def image_bands(random: Random, n: int) -> Ways:
    image = random.integers(1, 256, (n // 1000, 1000, 3), dtype=np.uint8)
    bands = {"r": image[..., 0], "g": image[..., 1], "b": image[..., 2]}
    text = "0.299 * r + 0.587 * g + 0.114 * b"
    fused = numba.njit(lambda r, g, b: 0.299 * r + 0.587 * g + 0.114 * b)
    return {
        "exprlift": lambda: evaluate(text, bands),
        "numpy": lambda: eval(text, {}, bands),
        "numba": lambda: fused(**bands),
    }


@task
def sum_of_squares(random: Random, n: int) -> Ways:
    a, b = uniform(random, n), uniform(random, n)

    def loop(a: Any, b: Any) -> float:
        total = 0.0
        for i in range(len(a)):
            total += (a[i] - b[i]) ** 2
        return total

    fused = numba.njit(loop, fastmath={"reassoc"})
    return {
        "exprlift": lambda: evaluate("(a - b) ^ 2", {"a": a, "b": b}, reduce="sum"),
        "numpy": lambda: ((a - b) ** 2).sum(),
        "numba": lambda: fused(a, b),
    }


@task
def filtered_sum(random: Random, n: int) -> Ways:
    frame = pl.DataFrame(
        {"p": uniform(random, n), "d": uniform(random, n), "q": uniform(random, n)}
    )
    query = frame.lazy().filter((pl.col("d") > 1.4) & (pl.col("q") < 1.7))
    query = query.select((pl.col("p") * pl.col("d")).sum())
    return {
        "exprlift": lambda: evaluate("p * d", frame, where="d > 1.4 And q < 1.7", reduce="sum"),
        "polars": lambda: query.collect().item(),
    }


@task
def nullable_columns(random: Random, n: int) -> Ways:
    columns = {name: pa.array(uniform(random, n), mask=random.random(n) < 0.1) for name in "ab"}
    frame = pl.DataFrame(pa.table(columns))
    a, b = pl.col("a"), pl.col("b")
    return {
        "exprlift": lambda: pl.Series(evaluate("(a - b) / (a + b)", frame)),
        "polars": lambda: frame.select((a - b) / (a + b)).to_series(),
    }


@task
def chunked_table(random: Random, n: int) -> Ways:
    table = pa.concat_tables(
        pa.table({name: uniform(random, n // 16) for name in "ab"}) for _ in range(16)
    )
    frame: Any = pl.from_arrow(table, rechunk=False)
    return {
        "exprlift": lambda: evaluate("2 * a + b", table),
        "pyarrow": lambda: pc.add(pc.multiply(table["a"], 2.0), table["b"]),
        "polars": lambda: frame.select(2 * pl.col("a") + pl.col("b")).to_series(),
    }


@task
def text_test(random: Random, n: int) -> Ways:
    kinds = random.choice(KINDS, n)
    frame = pl.DataFrame({"kind": kinds, "p": uniform(random, n)})
    rule = pl.when(pl.col("kind") == "online").then(pl.col("p") * 0.9).otherwise(pl.col("p"))
    return {
        "exprlift": lambda: evaluate("IF(kind = 'online', p * 0.9, p)", frame, dialect="ecl"),
        "polars": lambda: frame.select(rule).to_series(),
    }


@task
def category_test(random: Random, n: int) -> Ways:
    kinds = pd.Categorical(random.choice(KINDS, n))
    frame = pd.DataFrame({"kind": kinds, "p": uniform(random, n)})
    return {
        "exprlift": lambda: evaluate("IF(kind = 'online', p * 0.9, p)", frame, dialect="ecl"),
        "pandas": lambda: np.where(frame["kind"] == "online", frame["p"] * 0.9, frame["p"]),
    }


@task
def money(random: Random, n: int) -> Ways:
    price, tax = amounts(random, n // 10, 10**6), amounts(random, n // 10, 10**4)
    frame = pl.DataFrame({"price": price, "tax": tax})
    return {
        "exprlift": lambda: evaluate("price + tax > 5000D", frame, dialect="ecl"),
        "polars": lambda: frame.select(pl.col("price") + pl.col("tax") > 5000).to_series(),
    }


@task
def small_frame(random: Random, n: int) -> Ways:
    frame = pd.DataFrame({"a": uniform(random, 1000), "b": uniform(random, 1000)})
    return {
        "exprlift": lambda: evaluate("2 * a + 3 * b", frame),
        "pandas": lambda: 2 * frame["a"] + 3 * frame["b"],
    }


@task
def one_scalar_call(random: Random, n: int) -> Ways:
    formula = exprlift.compile("Math.Exp(-x * x) * Math.Cos(w * x)")

    def plain(x: float, w: float) -> float:
        return math.exp(-x * x) * math.cos(w * x)

    return {"exprlift": lambda: formula(x=0.3, w=2.0), "python": lambda: plain(0.3, 2.0)}


@task
def complex_wave(random: Random, n: int) -> Ways:
    z, w = (uniform(random, n // 4) + 1j * uniform(random, n // 4) for _ in range(2))
    return {
        "exprlift": lambda: evaluate("z * w + z / w", {"z": z, "w": w}, dialect="fortran"),
        "numpy": lambda: z * w + z / w,
        "numexpr": lambda: numexpr.evaluate("z * w + z / w", {"z": z, "w": w}),
    }


@task
def table_lookup(random: Random, n: int) -> Ways:
    gain, x = uniform(random, 256), uniform(random, n)
    i = random.integers(0, 256, n, dtype=np.int32)
    fused = numba.njit(lambda gain, i, x: gain[i] * x)
    return {
        "exprlift": lambda: evaluate(
            "gain(i) * x", {"gain": exprlift.Lookup(gain), "i": i, "x": x}
        ),
        "numpy": lambda: gain[i] * x,
        "numba": lambda: fused(gain, i, x),
    }


@task
def single_grid(random: Random, n: int) -> Ways:
    x, y = (uniform(random, *shape).astype("f4") for shape in [(n // 500, 1), (500,)])
    return in_numpy("sin(x) * cos(y) + x * y", {"x": x, "y": y})


@task
def scale_channels(random: Random, n: int) -> Ways:
    image = random.integers(0, 256, (n // 3000, 1000, 3), dtype=np.uint8)
    mean, scale = uniform(random, 2, 3).astype("f4")
    return in_numpy("(image - mean) * scale", {"image": image, "mean": mean, "scale": scale})


@task
def normalise_rows(random: Random, n: int) -> Ways:
    a, low, high = (
        uniform(random, n // 8, 8),
        uniform(random, n // 8, 1),
        uniform(random, n // 8, 1),
    )
    return in_numpy("(a - low) * high", {"a": a, "low": low, "high": high})


@task
def stereo_to_mono(random: Random, n: int) -> Ways:
    left, right = random.integers(-9000, 9000, (n, 2), dtype=np.int16).T
    fused = numba.njit(lambda left, right: 0.5 * left + 0.5 * right)
    ways = in_numpy("0.5 * left + 0.5 * right", {"left": left, "right": right})
    return {**ways, "numba": lambda: fused(left, right)}


@task
def byte_threshold(random: Random, n: int) -> Ways:
    a, b = random.integers(0, 256, (2, n), dtype=np.uint8)
    return in_numpy("(a > 100) & (b < 200) & (a != b)", {"a": a, "b": b})


@task
def big_endian(random: Random, n: int) -> Ways:
    raw = random.integers(0, 30000, n).astype(">i2")
    return in_numpy("raw * 0.25 + dark", {"raw": raw, "dark": uniform(random, n).astype(">f4")})


@task
def masked_arrays(random: Random, n: int) -> Ways:
    a, b = (np.ma.masked_greater(uniform(random, n), 1.9) for _ in range(2))
    return in_numpy("a * b + a", {"a": a, "b": b})


@task
def largest_error(random: Random, n: int) -> Ways:
    a, b = uniform(random, 2, n).astype("f4")
    return {
        "exprlift": lambda: evaluate(
            "ABS(a - b)", {"a": a, "b": b}, dialect="fortran", reduce="max"
        ),
        "numpy": lambda: np.abs(a - b).max(),
    }


@task
def count_inside(random: Random, n: int) -> Ways:
    x, y = uniform(random, 2, n)
    return {
        "exprlift": lambda: evaluate("x * x + y * y < 4", {"x": x, "y": y}, reduce="sum"),
        "numpy": lambda: np.count_nonzero(x * x + y * y < 4),
    }


@task
def integer_sum(random: Random, n: int) -> Ways:
    a, b = random.integers(0, 1000, (2, n))
    return {
        "exprlift": lambda: evaluate("a * b", {"a": a, "b": b}, dialect="freebasic", reduce="sum"),
        "numpy": lambda: a @ b,
    }


@task
def column_means(random: Random, n: int) -> Ways:
    a = uniform(random, n // 50, 50)
    return {
        "exprlift": lambda: evaluate("a * a", {"a": a}, reduce="mean", axis=0),
        "numpy": lambda: (a * a).mean(axis=0),
    }


@task
def row_sums(random: Random, n: int) -> Ways:
    a, b = uniform(random, 2, n // 4, 4)
    return {
        "exprlift": lambda: evaluate("(a - b) ^ 2", {"a": a, "b": b}, reduce="sum", axis=1),
        "numpy": lambda: ((a - b) ** 2).sum(axis=1),
    }


@task
def filtered_mean(random: Random, n: int) -> Ways:
    frame = pd.DataFrame({"age": random.integers(0, 90, n), "pay": uniform(random, n)})
    query = pl.DataFrame(frame).lazy().filter(pl.col("age") >= 18).select(pl.col("pay").mean())
    return {
        "exprlift": lambda: evaluate(
            "pay", frame, dialect="numpy", where="age >= 18", reduce="mean"
        ),
        "pandas": lambda: frame["pay"][frame["age"] >= 18].mean(),
        "polars": lambda: query.collect().item(),
    }


@task
def nulls_to_arrow(random: Random, n: int) -> Ways:
    columns = {name: pa.array(uniform(random, n), mask=random.random(n) < 0.1) for name in "ab"}
    frame, a, b = pl.DataFrame(pa.table(columns)), pl.col("a"), pl.col("b")
    return {
        "exprlift": lambda: pl.Series(evaluate("a * b + a", frame, dialect="fortran", arrow=True)),
        "polars": lambda: frame.select(a * b + a).to_series(),
    }


@task
def text_in_list(random: Random, n: int) -> Ways:
    table, wanted = pa.table({"kind": random.choice(KINDS, n)}), ["online", "export"]
    frame = pl.DataFrame(table)
    return {
        "exprlift": lambda: evaluate(f"kind in {wanted}", table, dialect="numpy"),
        "pyarrow": lambda: pc.is_in(table["kind"], pa.array(wanted)),
        "polars": lambda: frame["kind"].is_in(wanted),
    }


@task
def long_text_test(random: Random, n: int) -> Ways:
    cities = ["Buenos Aires, Argentina", "Lyon", "São Paulo, Brazil", "San Francisco, USA"]
    frame = pl.DataFrame({"city": random.choice(cities, n), "p": uniform(random, n)})
    rule = (pl.col("city") == cities[0]) & (pl.col("p") > 1.5)
    return {
        "exprlift": lambda: evaluate(f'p > 1.5 And city = "{cities[0]}"', frame),
        "polars": lambda: frame.select(rule).to_series(),
    }


@task
def enum_test(random: Random, n: int) -> Ways:
    kinds = pl.Series(random.choice(KINDS, n), dtype=pl.Enum(KINDS))
    frame = pl.DataFrame({"kind": kinds, "p": uniform(random, n)})
    rule = pl.when(pl.col("kind") == "online").then(pl.col("p") * 0.9).otherwise(pl.col("p"))
    text = 'IIf(kind = "online", p * 0.9, p)'
    return {
        "exprlift": lambda: evaluate(text, frame, dialect="freebasic"),
        "polars": lambda: frame.select(rule).to_series(),
    }


@task
def money_total(random: Random, n: int) -> Ways:
    frame = pl.DataFrame({"net": amounts(random, n, 10**6), "fee": amounts(random, n, 10**4)})
    total = (pl.col("net") - pl.col("fee")).sum()
    return {
        "exprlift": lambda: float(evaluate("net - fee", frame, dialect="ecl", reduce="sum")),
        "polars": lambda: float(frame.select(total).item()),
    }


@task
def single_complex(random: Random, n: int) -> Ways:
    z, w = (uniform(random, 2, n // 2) + 1j * uniform(random, 2, n // 2)).astype("c8")
    return in_numpy("z * conj(w) + z", {"z": z, "w": w})


def as_array(result: Any) -> Any:
    if isinstance(result, np.ma.MaskedArray):
        return result.filled(np.nan)
    return result.to_numpy() if hasattr(result, "to_numpy") else np.asarray(result)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=1_000_000)
    parser.add_argument("--rounds", type=int, default=7)
    parser.add_argument("tasks", nargs="*", help=f"some of {', '.join(TASKS)}")
    arguments = parser.parse_args()
    numexpr.set_num_threads(1)
    keep_freed_memory()

    print_heading("Task", "Fastest other way", "Its µs", "exprlift's µs", "Ratio")
    ratios = {}
    for name in arguments.tasks or TASKS:
        ways = TASKS[name](np.random.default_rng(1), arguments.rows)
        ours, *others = (as_array(call()) for call in ways.values())
        tolerance = 1e-5 if ours.dtype.char in "fF" else 1e-9
        for other in others:
            np.testing.assert_allclose(ours, other, tolerance, tolerance / 100, err_msg=name)
        seconds = race(ways, arguments.rounds)
        own, rival = seconds.pop("exprlift"), min(seconds, key=seconds.__getitem__)
        ratios[name] = seconds[rival] / own
        print_row(f"{name} | {rival}", [seconds[rival] * 1e6, own * 1e6, ratios[name]])
    mean, worst = statistics.geometric_mean(ratios.values()), min(ratios, key=ratios.__getitem__)
    print(f"geometric mean {mean:.2f}, worst {ratios[worst]:.2f} ({worst})")


if __name__ == "__main__":
    main()
