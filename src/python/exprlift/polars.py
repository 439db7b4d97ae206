"""A formula as an expression of Polars."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import polars as pl

from ._error import Error
from ._formula import Formula, OnError
from ._task import RESULT, Task, each, given, split

__all__ = ["expression"]


def expression(
    formula: Formula, inputs: Mapping[str, Any] | None = None, *, on_error: OnError = "raise"
) -> pl.Expr:
    """An expression named `result`, for eager and lazy frames. With `outputs` it is a struct.

    Args:
        formula: Each of its variables reads the column of that name, unless it is in `inputs`.
        inputs: For some variables the name of a column, an expression, or a constant.
        on_error: Whether a row that fails ends the query, or is made null.
    """
    values = given(formula, inputs)
    columns, constants = split(values, lambda value: isinstance(value, str | pl.Expr))
    task = Task(formula, (), constants, on_error, threads=None)
    fields = [
        (pl.col(it) if isinstance(it, str) else it).alias(name) for name, it in columns.items()
    ]
    if others := [name for name in formula._program.variables if name not in values]:
        # There is no frame yet to look the names up in. A pattern picks them once there is.
        pattern = "|".join(map(_header_pattern, others))
        flags = "" if formula.dialect == "numpy" else "i"
        fields.append(pl.col(f"^(?{flags}:{pattern})$").exclude(list(values)))
    # Polars merges a filter with the one before it, so the formula could fail on a row that was
    # to be left out. It does not if the filter indexes a list, which it knows can fail.
    rows = pl.struct(*fields, pl.lit([0]).list.get(0).alias(""))

    def evaluate(batch: pl.Series) -> pl.Series:
        table = batch.struct.unnest()
        try:
            result = replace(task, columns=tuple(table.columns))(*table, arrow=True)
        except Error as error:
            # Polars makes an exception anew from its message alone, which an `Error` cannot be.
            raise pl.exceptions.ComputeError(str(error)) from error
        if isinstance(result, dict):
            return pl.DataFrame(each(result, pl.Series)).to_struct()
        return pl.Series(result)

    def nulls(batch: pl.Series) -> pl.Series:
        try:
            return evaluate(batch.clear()).clear(len(batch))
        except pl.exceptions.ComputeError:
            # Polars would hide the message. The real rows will fail in the same way.
            return pl.Series(dtype=pl.Float64).clear(len(batch))

    # Polars finds a function's type by calling it on made-up rows, which the formula could fail on.
    dtype = pl.dtype_of(rows.map_batches(nulls, is_elementwise=True))
    return rows.map_batches(evaluate, dtype, is_elementwise=True).alias(RESULT)


def _header_pattern(name: str) -> str:
    """Matches its words among any punctuation: the headers that it could mean, and a few more."""
    # A header that starts with a digit has a `c` put before it.
    words = re.sub(r"^[cC](?=\d)", r"\g<0>?", pl.escape_regex(name)).split("_")
    return "[^A-Za-z0-9]*".join(["", *words, ""])
