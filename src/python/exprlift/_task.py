"""What the modules for other libraries share: a formula called on batch after batch."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, get_args

import numpy as np

from ._error import Error
from ._formula import Formula, OnError
from ._inputs import find
from ._native import ArrowArray
from ._operands import Lookup, is_masked

RESULT = "result"
"""The name of a column that holds a formula's value."""


@dataclass(frozen=True, eq=False)
class Task:
    """A formula with all that it needs but a batch of its columns. It can be pickled."""

    formula: Formula
    columns: tuple[str, ...]
    """The variables that the columns are for."""
    constants: Mapping[str, Any]
    on_error: OnError
    threads: int | None = 1
    """Most libraries run a batch on each core already."""

    def __post_init__(self) -> None:
        # A lazy query would otherwise find this out only once it runs.
        if self.on_error not in get_args(OnError):
            raise Error(f"`on_error` is 'raise' or 'null', not {self.on_error!r}", "input")

    @property
    def makes_nulls(self) -> bool:
        """Whether a row can be null though none of its columns is."""
        has_filter = self.formula._definition.where is not None
        has_null = any(value is None or is_masked(value) for value in self.constants.values())
        return has_filter or has_null or self.on_error == "null"

    def __call__(self, *columns: Any, arrow: bool = False) -> Any:
        inputs = {**self.constants, **dict(zip(self.columns, columns, strict=True))}
        try:
            result = self.formula.run(
                inputs, threads=self.threads, on_error=self.on_error, arrow=arrow
            ).result
        except Error as error:
            # It counts from the start of a batch, which the caller knows nothing of.
            error.row = None
            raise
        return each(result, _check_digits) if arrow else result

    def on_arrays(self, *arrays: Any, has_masks: bool = False) -> Any:
        """The result as arrays even if it has no dimension, and as masked ones if `has_masks`."""
        shape = np.broadcast_shapes(*map(np.shape, arrays))
        result = self(*map(np.atleast_1d, arrays))
        return each(result, lambda it: (np.ma.asarray(it) if has_masks else it).reshape(shape))

    def to_pyarrow(self, *columns: Any) -> Any:
        """The result as one array, which is of structs if there are named outputs."""
        import pyarrow as pa

        result = self(*columns, arrow=True)
        if isinstance(result, dict):
            return pa.StructArray.from_arrays(list(map(pa.array, result.values())), list(result))
        return pa.array(result)


def _check_digits(array: ArrowArray) -> ArrowArray:
    # Its `repr` tells its type without pyarrow, which Polars does not need.
    if "Decimal256" in repr(array):
        message = "the result is a decimal of more than the 38 digits that this library holds"
        raise Error(message, "type", hint="round it, or cast it to a shorter decimal")
    return array


def each(result: Any, function: Callable[[Any], Any]) -> Any:
    """Applies a function to a result, or to each of its outputs."""
    if isinstance(result, dict):
        return {name: function(output) for name, output in result.items()}
    return function(result)


def given(formula: Formula, inputs: Mapping[Any, Any] | None) -> dict[str, Any]:
    """The value of each variable that `inputs` has. None is looked into, or computed."""
    if not isinstance(formula, Formula):
        raise TypeError(f"formula must be from `exprlift.compile`, not {type(formula).__name__}")
    if inputs is None:
        return {}
    keys = find(formula._program, {key: key for key in inputs})
    return {name: inputs[key] for name, key in keys.items()}


def match(
    formula: Formula, inputs: Mapping[Any, Any] | None, headers: Iterable[Any] = ()
) -> dict[str, Any]:
    """For each variable its value in `inputs`, or else the one of `headers` that it means."""
    values, program = given(formula, inputs), formula._program
    texts = [header for header in headers if isinstance(header, str)]
    # `inputs` is the way to choose between two headers that could both be meant.
    candidates = zip(program.variables, program.candidates(texts), strict=True)
    wanted = {texts[place] for name, places in candidates if name not in values for place in places}
    values = given(formula, {text: text for text in texts if text in wanted}) | values
    for name in formula.variables:
        if name not in values:
            known = ", ".join(map(str, [*(inputs or ()), *texts]))
            raise Error(
                f"there is no input `{name}`",
                "unknown_name",
                hint=f"the inputs are {known}" if known else None,
            )
    return values


def split(
    values: Mapping[str, Any], is_column: Callable[[Any], bool]
) -> tuple[dict[str, Any], dict[str, Any]]:
    """The columns and the constants."""
    columns = {name: value for name, value in values.items() if is_column(value)}
    constants = {name: value for name, value in values.items() if name not in columns}
    for name, value in constants.items():
        if not isinstance(value, Lookup) and np.ndim(value) > 0:
            message = f"the {type(value).__name__} `{name}` is neither a column here nor a constant"
            raise Error(message, "input", hint="make it a column, or a `Lookup` if it is indexed")
    return columns, constants


def require(columns: Mapping[str, Any]) -> None:
    """For the libraries that tell the number of rows only through a column."""
    if not columns:
        raise Error(
            "the formula reads no column", "input", hint="`exprlift.evaluate` gives its value"
        )
