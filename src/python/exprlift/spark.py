"""A formula as a column of Spark. The workers need exprlift too."""

from collections.abc import Mapping
from typing import Any

import pyarrow as pa
from pyspark.sql import Column, DataFrame, functions
from pyspark.sql.pandas.types import from_arrow_type, to_arrow_type

from ._formula import Formula, OnError
from ._task import RESULT, Task, match, require, split

__all__ = ["column"]

# Spark has no unsigned integers. These are what it reads them as from Parquet.
_SIGNED = {
    pa.uint8(): pa.int16(),
    pa.uint16(): pa.int32(),
    pa.uint32(): pa.int64(),
    pa.uint64(): pa.decimal128(20),
}


def column(
    formula: Formula,
    frame: DataFrame,
    inputs: Mapping[str, Any] | None = None,
    *,
    on_error: OnError = "raise",
) -> Column:
    """A column named `result`. With `outputs` it is a struct.

    Args:
        formula: Each of its variables reads the column of that name, unless it is in `inputs`.
        frame: What the column is for. Only its schema is read, since Spark needs the result's type.
        inputs: For some variables the name of a column, a `Column`, or a constant.
        on_error: Whether a row that fails ends the job, or is made null.
    """
    values = match(formula, inputs, frame.columns)
    columns, constants = split(values, lambda value: isinstance(value, str | Column))
    require(columns)
    task = Task(formula, tuple(columns), constants, on_error)
    arguments = [_quoted(it) if isinstance(it, str) else it for it in columns.values()]

    fields = frame.select(*arguments).schema
    empty = [pa.array([], to_arrow_type(field.dataType)) for field in fields]
    result_type = _signed(task.to_pyarrow(*empty).type)

    def evaluate(*batch: pa.Array) -> pa.Array:
        return task.to_pyarrow(*batch).cast(result_type)

    function = functions.arrow_udf(evaluate, from_arrow_type(result_type))
    return function(*arguments).alias(RESULT)


def _quoted(header: str) -> str:
    """Spark would take a dot in it for the field of a struct."""
    return "`" + header.replace("`", "``") + "`"


def _signed(data_type: pa.DataType) -> pa.DataType:
    if pa.types.is_struct(data_type):
        return pa.struct([(field.name, _signed(field.type)) for field in data_type])
    return _SIGNED.get(data_type, data_type)
