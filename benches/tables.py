#!/usr/bin/env python3
"""Time `exprlift run` beside gawk, Miller and DuckDB: one formula over one large CSV file.

    cargo build --release && python3 benches/tables.py target/release/exprlift

Each tool reads the file and writes it with one more column, in digits that round-trip. Needs
gawk, mlr and GNU time on the PATH, and the `duckdb` package in this Python.
"""

import argparse
import csv
import math
import os
import random
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

BLOCK_ROWS = 100_000
CHECKED_ROWS = 1_000
FORMULA = "Math.Sqrt(x * x + y * y + z * z)"
AWK = """
BEGIN { FS = ","; OFS = ","; OFMT = "%.17g" }
NR == 1 { print $0, "result"; next }
{ print $0, sqrt($3 * $3 + $4 * $4 + $5 * $5) }
"""
MILLER = "$result = sqrt($x * $x + $y * $y + $z * $z)"
DUCKDB = """
import sys, duckdb
duckdb.sql("SET enable_progress_bar = false")
table = duckdb.read_csv(sys.argv[1]).select("*, sqrt(x * x + y * y + z * z) AS result")
table.write_csv("/dev/stdout", use_tmp_file=False)
"""


@dataclass(frozen=True)
class Cost:
    """What one run of a command took."""

    seconds: float
    cpu_seconds: float
    peak_megabytes: float


def write_table(path: Path, rows: int) -> None:
    """Write a robot arm's log that repeats one block of seeded random rows."""
    generator = random.Random(1)
    phases = ["home", "approach", "pick", "lift", "carry", "place"]
    block = [
        f"{row / 100:.2f},{generator.choice(phases)},"
        + ",".join(f"{generator.uniform(-800, 800):.3f}" for _ in "xyz")
        + "\n"
        for row in range(BLOCK_ROWS)
    ]
    with path.open("w") as file:
        file.write("time,phase,x,y,z\n")
        for start in range(0, rows, BLOCK_ROWS):
            file.writelines(block[: rows - start])


def measure(command: list[str], table: Path, output: Path) -> Cost:
    """Run a command under GNU time, since a child of Python would inherit its peak memory."""
    with tempfile.NamedTemporaryFile("r") as usage, output.open("wb") as stdout:
        timed = ["time", "--format=%U %S %M", f"--output={usage.name}", *command, str(table)]
        start = time.perf_counter()
        subprocess.run(timed, stdout=stdout, check=True)
        seconds = time.perf_counter() - start
        user, system, kibibytes = map(float, usage.read().split())
    return Cost(seconds, user + system, kibibytes * 1024 / 1e6)


def check(name: str, output: Path, rows: int) -> None:
    """Stop unless the output has every row, and the right results in the first of them."""
    with output.open() as file:
        for row in islice(csv.DictReader(file), CHECKED_ROWS):
            expected = math.hypot(*(float(row[axis]) for axis in "xyz"))
            if not math.isclose(float(row["result"]), expected, rel_tol=1e-14):
                sys.exit(f"{name} gave {row}, expected {expected}")
    with output.open("rb") as raw:
        if sum(1 for _ in raw) != rows + 1:
            sys.exit(f"{name} did not write {rows} rows")


def main() -> None:
    """Print a Markdown table of the best run of each tool."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("exprlift", help="the path of a release build")
    parser.add_argument("--rows", type=int, default=5_000_000)
    parser.add_argument("--repeat", type=int, default=3, help="runs of each tool")
    args = parser.parse_args()

    commands = {
        "exprlift": [args.exprlift, "run", FORMULA],
        "exprlift --threads 1": [args.exprlift, "run", "--threads", "1", FORMULA],
        "gawk": ["gawk", AWK],
        "Miller": ["mlr", "--csv", "put", MILLER],
        "DuckDB": [sys.executable, "-c", DUCKDB],
    }
    with tempfile.TemporaryDirectory() as folder:
        table, output = Path(folder, "table.csv"), Path(folder, "output.csv")
        write_table(table, args.rows)
        print(f"{args.rows:,} rows, {table.stat().st_size / 1e6:.0f} MB, {os.cpu_count()} cores\n")
        print("| Tool | Seconds | CPU seconds | Times exprlift's | Peak MB |")
        print("|---|--:|--:|--:|--:|")
        best: dict[str, Cost] = {}
        for name, command in commands.items():
            runs = [measure(command, table, output) for _ in range(args.repeat)]
            check(name, output, args.rows)
            cost = best[name] = min(runs, key=lambda run: run.seconds)
            ratio = cost.seconds / best["exprlift"].seconds
            print(
                f"| {name} | {cost.seconds:.2f} | {cost.cpu_seconds:.2f} | {ratio:.1f} "
                f"| {cost.peak_megabytes:.0f} |",
                flush=True,
            )

        write_table(table, 10 * args.rows)
        peak = measure(commands["exprlift"], table, Path(os.devnull)).peak_megabytes
        print(f"\nAt {10 * args.rows:,} rows exprlift peaks at {peak:.0f} MB.")


if __name__ == "__main__":
    main()
