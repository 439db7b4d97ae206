"""Memory beyond the inputs and the result does not grow with the rows.

`tracemalloc` does not see what Rust allocates, so this reads the kernel's high-water mark.
"""

import ctypes
import platform
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import exprlift

pytestmark = pytest.mark.skipif(
    platform.libc_ver()[0] != "glibc", reason="it needs Linux and glibc"
)

ROWS = 2_000_000


def stream(rows):
    schema = pa.schema({"a": pa.float64(), "b": pa.float64()})
    batches = (pa.record_batch([np.ones(4000)] * 2, schema) for _ in range(rows // 4000))
    return pa.RecordBatchReader.from_batches(schema, batches)


def pair(a, **options):
    return {"a": a, "b": a}, options or {"out": np.ones(a.shape)}


CALLS = {
    "view": lambda rows: pair(np.ones((rows, 2))[::-1, 0]),
    "swapped": lambda rows: pair(np.ones(rows, ">f8")),
    "broadcast": lambda rows: (
        {"a": np.ones((rows // 1000, 1)), "b": np.ones(1000)},
        {"reduce": "sum"},
    ),
    "masked": lambda rows: pair(np.ma.array(np.ones(rows), mask=np.ones(rows)), reduce="sum"),
    "strided out": lambda rows: pair(np.ones(rows), out=np.ones((rows, 2))[:, 1], where="a < 0"),
    "axis": lambda rows: pair(np.ones((rows // 50, 50), order="F"), reduce="mean", axis=0),
    "categorical": lambda rows: pair(
        pd.Categorical.from_codes(np.ones(rows, np.int8), [0.5, 1.5]), reduce="sum"
    ),
    "chunked": lambda rows: pair(pa.chunked_array([np.ones(rows // 4)] * 4), reduce="sum"),
    "stream": lambda rows: (stream(rows), {"reduce": "sum"}),
}


def high_water_mark():
    status = Path("/proc/self/status").read_text()
    return int(status.partition("VmHWM:")[2].split()[0]) * 1024


def extra_bytes(inputs, options):
    # Without this, a copy could hide in memory that the allocator has kept.
    ctypes.CDLL(None).malloc_trim(0)
    Path("/proc/self/clear_refs").write_text("5")
    before = high_water_mark()
    exprlift.evaluate("a * b", inputs, **options)
    return high_water_mark() - before


@pytest.mark.parametrize("kind", CALLS)
def test_ten_times_the_rows_take_no_more_memory(kind):
    few = extra_bytes(*CALLS[kind](ROWS // 10))
    assert extra_bytes(*CALLS[kind](ROWS)) < few + ROWS * 8 / 4
