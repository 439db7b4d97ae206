"""Evaluates a formula over a partitioned Parquet data set, on two Dask worker processes.

Needs `pip install "dask[dataframe,distributed]"`.
"""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import dask.dataframe as dd
import numpy as np
import pandas as pd
from dask.distributed import Client, LocalCluster
from numpy.typing import NDArray

import exprlift
import exprlift.dask


def write_data_set(folder: Path, parts: int, rows: int) -> None:
    random = np.random.default_rng(1)
    for part in range(parts):
        x, y = random.normal(size=(2, rows))
        frame = pd.DataFrame({"x": x, "y": y, "n": random.integers(100, size=rows)})
        frame.to_parquet(folder / f"part-{part:04}.parquet")


@contextmanager
def start_cluster() -> Iterator[Client]:
    # The scheduler serves HTTP even with no dashboard, by default on every interface.
    cluster = LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        processes=True,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
    )
    with cluster, Client(cluster) as client:
        yield client


def evaluate_on_cluster(formula: exprlift.Formula, folder: Path) -> NDArray[Any]:
    """Dask pickles the formula, and each worker compiles it for its own CPU."""
    results = exprlift.dask.series(formula, dd.read_parquet(folder))
    return np.asarray(results.compute())


def main() -> None:
    formula = exprlift.compile("Math.Exp(-(x ^ 2 + y ^ 2) / 2) * (n Mod 7)")
    with tempfile.TemporaryDirectory() as name, start_cluster():
        folder = Path(name)
        write_data_set(folder, parts=8, rows=100_000)
        remote = evaluate_on_cluster(formula, folder)
        local = formula(pd.read_parquet(folder))
    print(f"{len(remote)} rows, the same bits as here: {remote.tobytes() == local.tobytes()}")


if __name__ == "__main__":
    main()
