"""Says where the value of a variable, whatever it is, keeps its elements and its nulls."""

import math
import operator
import sys
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._error import Error
from ._native import ArrowColumn, ArrowSource, Program
from ._objects import unbox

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

    values: Any
    """A scalar, an `ndarray`, an `ArrowColumn`, or a flat list of strings or of decimals."""
    shape: tuple[int, ...] = ()
    mask: NDArray[np.bool] | None = None
    """True for the nulls."""
    categories: Any = None
    """The `Operand` that `values` are indices into, with -1 for a null."""
    dims: list[tuple[int, int]] | None = None
    """For a lookup table, the first and the last index of each dimension."""


def is_from(value: object, module: str, name: str) -> bool:
    """Whether `value` is of a class of an optional library, which this never imports."""
    cls = getattr(sys.modules.get(module), name, None)
    return cls is not None and isinstance(value, cls)


def is_arrow(value: object) -> bool:
    return hasattr(value, "__arrow_c_array__") or hasattr(value, "__arrow_c_stream__")


def is_masked(value: object) -> bool:
    """Whether it is a masked array, of NumPy or of another library such as astropy."""
    return isinstance(getattr(value, "mask", None), np.ndarray | np.bool)


def mask_of(value: Any, writable: bool = False) -> NDArray[np.bool] | None:
    """The mask of a masked array, in its shape."""
    if not is_masked(value) or value.mask.dtype.names:
        return None
    mask = np.asarray(value.mask, np.bool)
    return mask if writable else np.broadcast_to(mask, np.shape(value))


def sample(value: Any) -> Any:
    """A value of the given type or dtype. Anything else is a sample of itself."""
    if value is Decimal:
        return Decimal("9" * 32 + "." + "9" * 32)
    if isinstance(value, type) and value in (bool, int, float, complex, str):
        return value()
    if isinstance(value, type | np.dtype):
        return np.zeros((), value)
    return value


def describe(value: Any, program: Program) -> Operand:
    if isinstance(value, int | float | complex | str | Decimal):
        return Operand(value)
    if isinstance(value, Lookup):
        return _describe_lookup(value, program)
    if is_from(value, "pyarrow", "Scalar"):
        return describe(value.as_py(), program)
    return _describe_column(value, program)


def _describe_column(value: Any, program: Program) -> Operand:
    if is_from(value, "pandas", "Series") or is_from(value, "pandas", "Index"):
        value = value.values if isinstance(value.dtype, np.dtype) else value.array
    if isinstance(value, np.ndarray | np.generic):
        return _describe_array(value, program)
    if is_from(value, "pandas.arrays", "ArrowExtensionArray"):
        value = value.__arrow_array__()
    elif is_from(value, "pandas.api.extensions", "ExtensionArray"):
        return _describe_pandas(value, program)
    if is_arrow(value):
        value = ArrowSource(value).column()
    if isinstance(value, ArrowColumn):
        return Operand(value, value.shape)
    if is_masked(getattr(value, "_meta", None)):
        # Dask would drop the masks of its chunks on the way to a plain array.
        value = value.compute()
    return _describe_array(value, program)


def _describe_pandas(array: Any, program: Program) -> Operand:
    if is_from(array, "pandas.arrays", "StringArray"):
        return Operand(array.to_numpy(object, na_value="").tolist(), array.shape, array.isna())
    if is_from(array, "pandas", "Categorical"):
        categories = _describe_column(array.categories if len(array.categories) else [0.0], program)
        return Operand(array.codes, array.shape, categories=categories)
    if hasattr(array, "_data") and hasattr(array, "_mask"):
        # The nullable dtypes. Their public methods all copy.
        return Operand(array._data, array.shape, array._mask)
    return _describe_array(np.asarray(array), program)


def _describe_array(value: Any, program: Program) -> Operand:
    # Left to itself, NumPy would make strings of the numbers in `[1, "a"]`.
    is_untyped = isinstance(value, list | tuple | range)
    try:
        converted = np.asanyarray(value, object if is_untyped else None)
        array, mask = np.asarray(converted), mask_of(converted if is_masked(converted) else value)
    except ValueError as error:
        raise Error(f"it is no array: {error}", "type") from None
    kind = array.dtype.kind
    if kind not in "biufcSUTO" or array.dtype.type in (np.longdouble, np.clongdouble):
        raise Error(f"formulas have no type for NumPy's {array.dtype}", "type")
    if getattr(converted, "mask", None) is np.ma.nomask:
        mask = None
    if kind not in "STO":
        return Operand(array, array.shape, mask)
    objects = array.astype(object, copy=False)
    if mask is not None:
        objects = np.where(mask, np.array(None), objects)
    values, nulls = unbox(objects, float if kind == "O" else str, program.integer_dtype)
    return Operand(values, array.shape, nulls)


def _describe_lookup(lookup: Lookup, program: Program) -> Operand:
    is_fortran = program.dialect == "fortran"
    table = _describe_column(lookup.values, program)
    if math.prod(table.shape) > _MOST_LOOKUP_ELEMENTS:
        raise Error(f"a lookup table has at most {_MOST_LOOKUP_ELEMENTS} elements", "limit")
    start = int(is_fortran) if lookup.start is None else operator.index(lookup.start)
    if abs(start) >= 1 << 31:
        raise Error(f"a lookup table cannot start at {start}", "bounds")
    dims = [(start, start + extent - 1) for extent in table.shape or (1,)]
    if is_fortran and len(dims) > 1:
        table = _describe_array(np.asanyarray(lookup.values, _dtype_of(table)).T, program)
    return table._replace(dims=dims)


def _dtype_of(table: Operand) -> Any:
    return (
        table.values.dtype
        if isinstance(table.values, np.ndarray) and table.mask is None
        else object
    )
