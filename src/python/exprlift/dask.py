"""A formula over the arrays and the frames of Dask, which stay lazy."""

import functools
import operator
from collections.abc import Mapping
from typing import Any

import dask.array as da
import numpy as np

from ._formula import Formula, OnError
from ._operands import Lookup, is_masked
from ._task import RESULT, Task, each, match, require, split

__all__ = ["array", "series"]


def array(formula: Formula, inputs: Mapping[str, Any], *, on_error: OnError = "raise") -> Any:
    """A Dask array, or with `outputs` a dict of them. It is masked if a row could be null.

    Args:
        formula: What is evaluated for each chunk.
        inputs: Arrays of Dask or NumPy, which broadcast, and constants.
        on_error: Whether a row that fails raises `Error` when it is computed, or is made null.
    """
    values = match(formula, inputs)
    columns, constants = split(values, _is_array)
    require(columns)
    task = Task(formula, tuple(columns), constants, on_error)
    arrays = [
        it if isinstance(it, da.Array) else da.from_array(np.asanyarray(it), -1, asarray=False)
        for it in columns.values()
    ]
    ndim = max(it.ndim for it in arrays)

    # Every chunk is of one class, whether or not it has a null.
    has_masks = task.makes_nulls or any(is_masked(it._meta) for it in arrays)
    evaluate = functools.partial(task.on_arrays, has_masks=has_masks)
    empty = evaluate(*(np.empty(0, it.dtype) for it in arrays))
    # Dimensions are numbered from the last, which is how broadcasting pairs them.
    indexed = [part for it in arrays for part in (it, tuple(range(it.ndim)[::-1]))]
    chunks = functools.partial(
        da.blockwise, evaluate, tuple(range(ndim)[::-1]), *indexed, token="exprlift"
    )
    if not isinstance(empty, dict):
        return chunks(meta=empty)
    dicts = chunks(meta=np.empty(0, object))
    return {name: dicts.map_blocks(operator.getitem, name, meta=it) for name, it in empty.items()}


def series(
    formula: Formula,
    frame: Any,
    inputs: Mapping[str, Any] | None = None,
    *,
    on_error: OnError = "raise",
) -> Any:
    """A Dask Series named `result` with the frame's index, or with `outputs` a frame.

    Args:
        formula: Each of its variables reads the column of that name, unless it is in `inputs`.
        frame: A Dask DataFrame.
        inputs: For some variables the name of a column, or a constant.
        on_error: Whether a row that fails raises `Error` when it is computed, or is made null.
    """
    values = match(formula, inputs, frame.columns)
    columns, constants = split(values, lambda value: isinstance(value, str))
    require(columns)
    task = Task(formula, tuple(columns), constants, on_error)
    headers = list(columns.values())
    used = frame[list(dict.fromkeys(headers))]
    evaluate = functools.partial(_evaluate_partition, task, headers)
    return used.map_partitions(evaluate, meta=evaluate(used._meta))


def _is_array(value: Any) -> bool:
    return isinstance(value, da.Array) or (not isinstance(value, Lookup) and np.ndim(value) > 0)


def _evaluate_partition(task: Task, headers: list[str], part: Any) -> Any:
    """Every partition has one dtype: NumPy's if no row could be null, and otherwise Arrow's."""
    import pandas as pd
    import pyarrow as pa

    columns = [part[header] for header in headers]
    is_plain = not task.makes_nulls and all(
        isinstance(it.dtype, np.dtype) and it.dtype != object for it in columns
    )
    result = task(*columns, arrow=not is_plain)
    if not is_plain:
        result = each(result, lambda it: pd.arrays.ArrowExtensionArray(pa.array(it)))
    if isinstance(result, dict):
        return pd.DataFrame(result, part.index, copy=False)
    return pd.Series(result, part.index, name=RESULT, copy=False)
