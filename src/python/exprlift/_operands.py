"""Brings the value of a variable, whatever it is, to a form that the native module reads."""

import operator
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._error import Error
from ._inputs import is_arrow, is_from
from ._native import ArrowColumn, ArrowSource, Program
from ._objects import unbox

Shape = tuple[int, ...]

# The engine's own limit, which is checked here before any element is copied.
_MOST_LOOKUP_ELEMENTS = 1 << 24


@dataclass(frozen=True, eq=False)
class Lookup:
    """An array that a formula indexes, as in `gain(i)`, and that is the same in every row.

    `start` is the first index of every dimension. By default it is 1 in Fortran, and otherwise 0.
    """

    __module__ = "exprlift"

    values: ArrayLike
    start: int | None = None


class Operand(NamedTuple):
    """What the native module takes for one variable."""

    values: object
    """A scalar, a flat native array, a list of strings or of decimals, or an `ArrowColumn`."""
    validity: bytes | None = None
    """The rows that are not null, as a bitmap in Arrow's layout."""
    dims: list[tuple[int, int]] | None = None
    """For values that all rows share: the first and the last index of each dimension, if any."""


class Rows(NamedTuple):
    """The values of a variable that may differ from row to row, before they are broadcast."""

    values: NDArray[Any] | ArrowColumn
    nulls: NDArray[np.bool] | None = None

    def flatten(self, shape: Shape, is_transposed: bool) -> Operand:
        """A value for each element of `shape`, copied only if its layout demands it."""

        def flat(array: NDArray[Any]) -> NDArray[Any]:
            array = array if array.shape == shape else np.broadcast_to(array, shape)
            return (array.T if is_transposed else array).ravel()

        values, nulls = self
        if isinstance(values, ArrowColumn):
            if values.shape != shape:
                values = values.take(flat(np.arange(*values.shape, dtype=np.uint64)))
            return Operand(values)
        if nulls is not None and nulls.any():
            validity = np.packbits(~flat(nulls), bitorder="little").tobytes()
            return Operand(_native_form(flat(values)), validity)
        if values.size == 1 or (values.size > 1 and not any(values.strides)):
            return Operand(_native_form(values[(0,) * values.ndim + (None,)]), dims=[])
        return Operand(_native_form(flat(values)))


def read_all(found: Mapping[str, Any], program: Program) -> dict[str, Operand | Rows]:
    operands = {}
    for name, value in found.items():
        try:
            operands[name] = _read(value, program)
        except Error as error:
            raise error._about(name) from None
    return operands


def sample(value: Any) -> Any:
    """A value of the given type or dtype. Anything else is a sample of itself."""
    if value is Decimal:
        return Decimal("9" * 32 + "." + "9" * 32)
    if isinstance(value, type) and value in (bool, int, float, complex, str):
        return value()
    if isinstance(value, type | np.dtype):
        return np.zeros((), value)
    return value


def _read(value: Any, program: Program) -> Operand | Rows:
    if isinstance(value, int | float | complex | str | Decimal):
        return Operand(value)
    if isinstance(value, Lookup):
        return _read_lookup(value, program)
    if is_from(value, "pyarrow", "Scalar"):
        return _read(value.as_py(), program)
    return _read_rows(value, program)


def _read_rows(value: Any, program: Program) -> Rows:
    if isinstance(value, ArrowColumn):
        return Rows(value)
    if isinstance(value, np.ndarray | np.generic):
        return _read_array(value, program)
    if is_from(value, "pandas", "Series") or is_from(value, "pandas", "Index"):
        value = value.to_numpy() if isinstance(value.dtype, np.dtype) else value.array
    if is_from(value, "pandas.api.extensions", "ExtensionArray"):
        return _read_pandas(value, program)
    if is_arrow(value):
        return Rows(ArrowSource(value).column())
    return _read_array(value, program)


def _read_pandas(array: Any, program: Program) -> Rows:
    if is_from(array, "pandas.arrays", "ArrowExtensionArray"):
        return Rows(ArrowSource(array.__arrow_array__()).column())
    if is_from(array, "pandas.arrays", "StringArray"):
        return Rows(array.to_numpy(object, na_value=""), array.isna())
    if is_from(array, "pandas", "Categorical"):
        categories = array.categories.to_numpy() if len(array.categories) else [None]
        return Rows(np.asarray(_read_array(categories, program).values)[array.codes], array.isna())
    dtype = getattr(array.dtype, "numpy_dtype", None)
    if dtype is None or is_from(array, "pandas.arrays", "NumpyExtensionArray"):
        return _read_array(np.asarray(array), program)
    nulls = array.isna()
    blank = {"na_value": dtype.type(0)} if nulls.any() else {}
    return Rows(array.to_numpy(dtype, **blank), nulls)


def _read_array(value: Any, program: Program) -> Rows:
    # Left to itself, NumPy would make strings of the numbers in `[1, "a"]`.
    is_untyped = isinstance(value, list | tuple | range)
    try:
        array = np.asarray(value, object if is_untyped else None)
    except ValueError as error:
        raise Error(f"it is no array: {error}", "type") from None
    kind = array.dtype.kind
    if kind not in "biufcSUTO" or array.dtype.type in (np.longdouble, np.clongdouble):
        raise Error(f"formulas have no type for NumPy's {array.dtype}", "type")
    nulls = np.ma.getmaskarray(value) if isinstance(value, np.ma.MaskedArray) else None
    if kind not in "STO":
        return Rows(array, nulls)
    objects = array.astype(object, copy=False)
    if nulls is not None:
        objects = np.where(nulls, np.array(None), objects)
    return Rows(*unbox(objects, float if kind == "O" else str, program.integer_dtype))


def _read_lookup(lookup: Lookup, program: Program) -> Operand:
    is_fortran = program.dialect == "fortran"
    values, nulls = _read_rows(lookup.values, program)
    if values.has_nulls if isinstance(values, ArrowColumn) else nulls is not None and nulls.any():
        raise Error("a lookup table cannot have nulls", "null")
    if isinstance(values, ArrowColumn):
        return _read_lookup(Lookup(np.asarray(lookup.values), lookup.start), program)
    values = np.atleast_1d(values)
    if values.size > _MOST_LOOKUP_ELEMENTS:
        raise Error(f"a lookup table has at most {_MOST_LOOKUP_ELEMENTS} elements", "limit")
    start = int(is_fortran) if lookup.start is None else operator.index(lookup.start)
    if abs(start) >= 1 << 31:
        raise Error(f"a lookup table cannot start at {start}", "bounds")
    dims = [(start, start + extent - 1) for extent in values.shape]
    return Operand(_native_form(values.ravel("F" if is_fortran else "C")), dims=dims)


def _native_form(flat: NDArray[Any]) -> object:
    if flat.dtype.kind in "OU":
        return flat.tolist()
    dtype = np.dtype(np.float32 if flat.dtype.type is np.float16 else flat.dtype.type)
    return flat if flat.dtype == dtype and flat.flags.aligned else flat.astype(dtype)
