"""The seeded property that no way of holding the same data changes a bit, a null or the error."""

from itertools import pairwise

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import exprlift
from checks import WRITABLE_LAYOUTS

# A language, the dtypes of `a` and `b`, a formula that fails in some rows, and a condition.
CASES = [
    ("gpl", "f8", "f8", "Math.Exp(-a * a / 9) / b", "b > -2"),
    ("gpl", "u1", "f4", "Math.Sqrt(Math.Abs(b)) / (a - 3)", "a <> 2"),
    ("freebasic", "i2", "i8", "IIf(a > 1, 100 \\ b, a)", "a Or b"),
    ("fortran", "i4", "f4", "MOD(7, a) * SIN(b)", "b /= 1"),
    ("ecl", "U5", "f8", "IF(a = '2' OR a = '-1', b * 0.9, LENGTH(a))", "a != '0'"),
    ("numpy", "?", "i1", "a | (b ** b > 2)", "b != -1"),
]


def in_numpy(values, nulls, random):
    """Any layout, and not spelled out along the axes that it does not vary along."""
    for axis in range(values.ndim):
        first = (*[slice(None)] * axis, slice(1))
        if (values == values[first]).all() and (nulls == nulls[first]).all() and random.integers(2):
            values, nulls = values[first], nulls[first]
    values, nulls = (random.choice([*WRITABLE_LAYOUTS.values()])(it) for it in (values, nulls))
    return np.ma.array(values, mask=nulls) if nulls.any() else values


def in_a_frame(values, nulls, random):
    whole = pa.array(values, mask=nulls)
    cuts = [0, *sorted(random.integers(0, len(values), 3)), len(values)]
    chunks = pa.chunked_array(whole[start:end] for start, end in pairwise(cuts))
    categories, codes = np.unique(values, return_inverse=True)
    ways = [
        chunks,
        pa.chunked_array(chunk.dictionary_encode() for chunk in chunks.chunks),
        pl.from_arrow(chunks, rechunk=False),
        pd.Categorical.from_codes(np.where(nulls, -1, codes), categories),
        pd.arrays.ArrowExtensionArray(chunks),
        in_numpy(values, nulls, random),
    ]
    return ways[random.integers(len(ways))]


def report(formula, inputs, shape, random):
    """All that calls tell of the inputs. `k` keeps the shape whole."""
    inputs, threads = {**inputs, "k": np.broadcast_to(1, shape)}, int(random.integers(1, 4))
    try:
        formula(inputs, threads=threads)
        error = None
    except exprlift.Error as raised:
        error = str(raised)
    options = {"on_error": "null", "threads": threads}
    outcome = formula.run(inputs, **options)
    values, nulls = np.ma.getdata(outcome.result), np.ma.getmaskarray(outcome.result)
    out = random.choice([*WRITABLE_LAYOUTS.values()])(np.zeros(shape, values.dtype))
    out = formula(inputs, out=np.ma.array(out, mask=True), **options)
    assert repr(out.tolist()) == repr(outcome.result.tolist())
    figures = [formula(inputs, reduce="sum", axis=axis, **options) for axis in (None, 0, -1)]
    return (
        (error, outcome.failed, str(outcome.first_error)),
        [np.asarray(figure).tobytes() for figure in (values, nulls, *figures)],
    )


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("case", CASES, ids=lambda case: f"{case[0]} {case[1]}")
def test_every_layout_gives_the_same_bits_nulls_and_first_error(case, seed):
    (dialect, *dtypes, text, where), random = case, np.random.default_rng(seed)
    where = {"fortran": f"{where} .AND. k > 0", "numpy": f"{where} and k > 0"}.get(
        dialect, f"({where}) AND (k > 0)"
    )
    formula = exprlift.compile(text, dialect=dialect, where=where if seed < 3 else "k > 0")
    shape = [(2500,), (40, 67), (9, 3, 70)][seed % 3]
    data = {}
    for name, dtype in zip("ab", dtypes, strict=True):
        own = [extent if len(shape) == 1 or random.integers(3) else 1 for extent in shape]
        values, nulls = random.integers(-3, 9, own), random.random(own) < random.choice([0, 0.2])
        data[name] = [np.broadcast_to(it, shape).copy() for it in (values.astype(dtype), nulls)]

    plain = {name: np.ma.array(values, mask=nulls) for name, (values, nulls) in data.items()}
    wanted = report(formula, plain, shape, random)
    hold = in_a_frame if len(shape) == 1 else in_numpy
    for _ in range(5):
        inputs = {name: hold(values, nulls, random) for name, (values, nulls) in data.items()}
        assert report(formula, inputs, shape, random) == wanted
