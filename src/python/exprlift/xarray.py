"""A formula over the arrays of xarray, which keep their labels and stay lazy."""

import functools
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from ._formula import Formula, OnError
from ._operands import is_from
from ._task import RESULT, Task, match, require, split

__all__ = ["evaluate"]


def evaluate(
    formula: Formula,
    inputs: xr.Dataset | xr.DataArray | Mapping[Any, Any],
    *,
    on_error: OnError = "raise",
) -> xr.DataArray | xr.Dataset:
    """A DataArray named `result`, or with `outputs` a Dataset. It is lazy if an input is.

    Args:
        formula: What is evaluated. Dimensions are matched by name, and their labels must be equal.
        inputs: A Dataset or a named DataArray, whose coordinates count too, or a mapping to
            DataArrays and constants.
        on_error: Whether a row that fails raises `Error`, or is made NaN.
    """
    if isinstance(inputs, xr.Dataset):
        inputs = {name: inputs[name] for name in inputs.variables}
    elif isinstance(inputs, xr.DataArray):
        inputs = {**inputs.coords, inputs.name: inputs}
    columns, constants = split(
        match(formula, inputs), lambda value: isinstance(value, xr.DataArray)
    )
    require(columns)
    task = Task(formula, tuple(columns), constants, on_error, threads=None)
    empty = task(*(np.empty(0, array.dtype) for array in columns.values()))
    names = list(empty) if isinstance(empty, dict) else [RESULT]

    results = xr.apply_ufunc(
        functools.partial(_evaluate_arrays, task),
        *columns.values(),
        output_core_dims=[()] * len(names),
        dask="allowed",
        keep_attrs=True,
    )
    # The units and the like of the coordinates still hold, but not those of the inputs.
    arrays = {
        name: array.drop_attrs(deep=False)
        for name, array in zip(names, results if len(names) > 1 else [results], strict=True)
    }
    return xr.Dataset(arrays) if isinstance(empty, dict) else arrays[RESULT].rename(RESULT)


def _evaluate_arrays(task: Task, *arrays: Any) -> Any:
    """The outputs as `apply_ufunc` takes them, for arrays whose dimensions it has lined up."""
    if any(is_from(array, "dask.array", "Array") for array in arrays):
        from . import dask

        inputs = {**task.constants, **dict(zip(task.columns, arrays, strict=True))}
        result = dask.array(task.formula, inputs, on_error=task.on_error)
    else:
        result = task.on_arrays(*arrays)
    outputs = tuple(result.values()) if isinstance(result, dict) else (result,)
    if task.makes_nulls:
        outputs = tuple(
            it.map_blocks(_with_nans, meta=_with_nans(it._meta))
            if hasattr(it, "dask")
            else _with_nans(it)
            for it in outputs
        )
    return outputs if len(outputs) > 1 else outputs[0]


def _with_nans(array: Any) -> Any:
    """xarray has no masks, so integers and Booleans become floats."""
    dtype = array.dtype if array.dtype.kind in "fcO" else np.float64
    return np.ma.filled(array.astype(dtype), np.nan)
