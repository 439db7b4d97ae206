"""A formula as a function of DuckDB."""

from collections.abc import Mapping
from inspect import Parameter, Signature
from typing import Any

import duckdb
import pyarrow as pa
from duckdb.func import FunctionNullHandling, PythonUDFType
from duckdb.sqltypes import DuckDBPyType

from ._formula import Formula, OnError
from ._task import RESULT, Task, given, require, split

__all__ = ["create_function"]


def create_function(
    connection: duckdb.DuckDBPyConnection,
    name: str,
    formula: Formula,
    inputs: Mapping[str, Any] | None = None,
    *,
    on_error: OnError = "raise",
) -> None:
    """Defines a scalar function of SQL. With `outputs` it gives a struct.

    Args:
        connection: Where it is defined.
        name: What SQL calls it.
        formula: Its `variables` are the parameters, in their order.
        inputs: For some variables a type in place of `DOUBLE`, as DuckDB takes them, or a constant,
            which is then no parameter.
        on_error: Whether a row that fails ends the query, or is made null.
    """
    values = given(formula, inputs)
    values = dict.fromkeys(formula.variables, "DOUBLE") | values
    columns, constants = split(values, lambda value: isinstance(value, str | type | DuckDBPyType))
    require(columns)
    task = Task(formula, tuple(columns), constants, on_error)
    types = [
        connection.sqltype(it) if isinstance(it, str) else DuckDBPyType(it)
        for it in columns.values()
    ]

    # A query on the connection itself would end one that its owner is still fetching from.
    with connection.cursor() as cursor:
        nulls = ", ".join(f"NULL::{it}" for it in types)
        empty = pa.table(cursor.sql(f"SELECT {nulls} LIMIT 0"))
        (result_type,) = cursor.from_arrow(
            pa.table({RESULT: task.to_pyarrow(*empty.columns)})
        ).types

    def function(*batch: pa.ChunkedArray) -> pa.Array:
        return task.to_pyarrow(*batch)

    # DuckDB would take `*batch` for one parameter, of which a call can have any number.
    parameters = [Parameter(f"p{place}", Parameter.POSITIONAL_ONLY) for place in range(len(types))]
    function.__signature__ = Signature(parameters)  # type: ignore[attr-defined]
    connection.create_function(
        name,
        function,
        types,
        result_type,
        type=PythonUDFType.ARROW,
        # A formula may have a value for a null, and no value for other rows.
        null_handling=FunctionNullHandling.SPECIAL,
    )
