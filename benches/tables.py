#!/usr/bin/env python3
"""Time `exprlift run` beside Polars and DuckDB, on a CSV and a Parquet file, on all cores.

    cargo build --release && python3 benches/tables.py target/release/exprlift

Needs GNU time on the PATH, and numpy, pyarrow, polars and duckdb in this Python. The peers run in
this process, so only exprlift pays for starting. Every result is checked against that of Polars.
"""

import argparse
import contextlib
import math
import os
import subprocess
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import duckdb
import numpy as np
import polars as pl
import pyarrow.parquet as pq
from polars.testing import assert_frame_equal

FORMULA = "Math.Sqrt(x * x + y * y + z * z)"
SQL = "sqrt(x * x + y * y + z * z)"
EXPRESSION = (pl.col("x") ** 2 + pl.col("y") ** 2 + pl.col("z") ** 2).sqrt()
BLOCK_ROWS = 1_000_000


@dataclass(frozen=True)
class Job:
    """A task on a file of the format `source`. Without a `target` format, it is a sum."""

    source: str
    target: str | None
    filters: bool = False

    def __str__(self) -> str:
        names = {"csv": "CSV", "parquet": "Parquet"}
        if self.target is None:
            return f"{names[self.source]}: a sum"
        task = "keep half the rows, add a column" if self.filters else "add a column"
        return f"{names[self.source]} to {names[self.target]}: {task}"


JOBS = [
    Job("csv", None),
    Job("csv", "csv"),
    Job("csv", "parquet"),
    Job("parquet", None),
    Job("parquet", "parquet"),
    Job("parquet", "parquet", filters=True),
    Job("parquet", "csv"),
]


def write_tables(rows: int) -> None:
    """Write a robot arm's log of seeded random rows, in both formats."""
    random = np.random.default_rng(1)
    phases = pl.Series(["home", "approach", "pick", "lift", "carry", "place"])

    def block(start: int) -> pl.DataFrame:
        count = min(BLOCK_ROWS, rows - start)
        axes = {axis: random.uniform(-800, 800, count).round(3) for axis in "xyz"}
        phase = phases.gather(random.integers(0, len(phases), count))
        tick = np.arange(start, start + count)
        return pl.DataFrame({"tick": tick, "phase": phase, **axes, "load": random.random(count)})

    schema = block(rows - 1).to_arrow().schema
    with open("in.csv", "wb") as text, pq.ParquetWriter("in.parquet", schema) as parquet:
        for start in range(0, rows, BLOCK_ROWS):
            frame = block(start)
            frame.write_csv(text, include_header=start == 0)
            parquet.write_table(frame.to_arrow())


def scan(path: str) -> pl.LazyFrame:
    """Open a file of either format."""
    return pl.scan_csv(path) if path.endswith(".csv") else pl.scan_parquet(path)


def with_exprlift(command: Path, job: Job) -> float:
    """Do a job, and return the peak megabytes. GNU time measures them, since a child of Python
    would inherit its parent's."""
    words = ["-o", f"exprlift.{job.target}"] if job.target else ["--reduce=sum", "-o", "sum.csv"]
    words += ["--where", "x > 0"] if job.filters else []
    timed = ["time", "--format=%M", str(command), "run", FORMULA, f"in.{job.source}", *words]
    return int(subprocess.run(timed, check=True, capture_output=True).stderr) * 1024 / 1e6


def polars_query(job: Job) -> pl.LazyFrame:
    """What a job asks for."""
    table = scan(f"in.{job.source}")
    if job.target is None:
        return table.select(result_sum=EXPRESSION.sum())
    return (table.filter(pl.col("x") > 0) if job.filters else table).with_columns(result=EXPRESSION)


def with_polars(job: Job) -> None:
    """Do a job, with Snappy for Parquet as the others have."""
    if job.target is None:
        polars_query(job).collect()
    elif job.target == "csv":
        polars_query(job).sink_csv("polars.csv")
    else:
        polars_query(job).sink_parquet("polars.parquet", compression="snappy")


def with_duckdb(job: Job) -> None:
    """Do a job."""
    rows = f"from 'in.{job.source}'" + (" where x > 0" if job.filters else "")
    if job.target is None:
        duckdb.sql(f"select sum({SQL}) {rows}").fetchall()
    else:
        duckdb.sql(f"copy (select *, {SQL} result {rows}) to 'duckdb.{job.target}'")


def remove_outputs() -> None:
    """Let every run write a new file, and not pay for deleting the last."""
    for path in Path().iterdir():
        if path.stem != "in":
            path.unlink()


def seconds(way: Callable[[], object]) -> float:
    """The time of one run."""
    remove_outputs()
    start = time.perf_counter()
    way()
    return time.perf_counter() - start


def compare(command: Path, job: Job, repeat: int) -> float:
    """Print a job's row of the table, and return the faster peer's time over exprlift's."""
    peak = with_exprlift(command, job)
    written = scan(f"exprlift.{job.target}" if job.target else "sum.csv").collect()
    assert_frame_equal(written, polars_query(job).collect(), check_dtypes=False, rel_tol=1e-12)
    ways = [lambda: with_exprlift(command, job), lambda: with_polars(job), lambda: with_duckdb(job)]
    rounds = [[seconds(way) for way in ways] for _ in range(repeat)]
    ours, polars, duck = (min(times) for times in zip(*rounds, strict=True))
    ratio: float = min(polars, duck) / ours
    print(
        f"| {job} | {ours:.2f} | {polars:.2f} | {duck:.2f} | {ratio:.2f} | {peak:.0f} |", flush=True
    )
    return ratio


def main() -> None:
    """Print a Markdown table of the best of some interleaved rounds."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("exprlift", type=lambda path: Path(path).resolve(), help="a release build")
    parser.add_argument("--rows", type=int, default=5_000_000)
    parser.add_argument("--repeat", type=int, default=3, help="rounds for each job")
    parser.add_argument("--memory", action="store_true", help="measure only exprlift's memory")
    args = parser.parse_args()

    duckdb.sql("set enable_progress_bar = false")
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        write_tables(args.rows)
        sizes = [
            f"{path}: {os.path.getsize(path) / 1e6:.0f} MB" for path in ("in.csv", "in.parquet")
        ]
        print(f"{args.rows:,} rows, {', '.join(sizes)}, {os.cpu_count()} cores\n")
        if args.memory:
            for job in JOBS:
                print(f"{job}: {with_exprlift(args.exprlift, job):.0f} MB", flush=True)
                remove_outputs()
            return
        print("| Seconds | exprlift | Polars | DuckDB | Faster peer / exprlift | Peak MB |")
        print("|---|--:|--:|--:|--:|--:|")
        ratios = [compare(args.exprlift, job, args.repeat) for job in JOBS]
    print(f"\nThe geometric mean is {math.prod(ratios) ** (1 / len(ratios)):.2f}.")


if __name__ == "__main__":
    main()
