"""Brings the value of a variable, whatever it is, to a form that the native module reads."""

import math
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
            return Operand(_native_form(values.flat[:1]), dims=[])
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
    if isinstance(value, ArrowColumn):
        return Rows(value)
    if isinstance(value, np.ndarray | np.generic):
        return _read_array(value, program)
    if is_from(value, "pandas", "Series") or is_from(value, "pandas", "Index"):
        value = value.array
    if is_from(value, "pandas.api.extensions", "ExtensionArray"):
        return _read_pandas(value, program)
    if is_arrow(value):
        return Rows(ArrowSource(value).column())
    if is_from(value, "pyarrow", "Scalar"):
        return _read(value.as_py(), program)
    return _read_array(value, program)


def _read_pandas(array: Any, program: Program) -> Rows:
    if is_from(array, "pandas.arrays", "ArrowExtensionArray"):
        return Rows(ArrowSource(array.__arrow_array__()).column())
    if is_from(array, "pandas", "Categorical") and len(array.categories):
        values = _read_array(array.categories.to_numpy(), program).values
        return Rows(np.asarray(values)[array.codes], array.isna())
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
    kind, size = array.dtype.kind, array.dtype.itemsize
    if (
        kind not in "biufcSUTO"
        or (kind, size > 8) == ("f", True)
        or (kind, size > 16) == ("c", True)
    ):
        raise Error(f"formulas have no type for NumPy's {array.dtype}", "type")
    nulls = np.ma.getmaskarray(value) if isinstance(value, np.ma.MaskedArray) else None
    if kind in "ST":
        array = array.astype(object)
    if array.size == 0 and kind in "ST":
        return Rows(array)
    return _read_objects(array, nulls, program) if array.dtype == object else Rows(array, nulls)


def _read_objects(array: NDArray[Any], masked: NDArray[np.bool] | None, program: Program) -> Rows:
    """Gives Python objects the one type that holds them all. `None` and its like are null."""
    items = array.ravel().tolist()
    if masked is not None:
        items = [None if hidden else item for item, hidden in zip(items, masked.flat, strict=True)]
    kinds = {cls: _kind(cls) for cls in set(map(type, items))}
    present = set(kinds.values())
    if float in present and present & {str, bytes, Decimal}:
        # This is how pandas marks a missing object.
        items = [None if isinstance(item, float) and math.isnan(item) else item for item in items]
        kinds = {cls: _kind(cls) for cls in set(map(type, items))}
        present = set(kinds.values())
    kind = _common_kind(present - {None})

    nulls = None
    if None in present:
        is_null = [kinds[type(item)] is None for item in items]
        items = [kind() if null else item for item, null in zip(items, is_null, strict=True)]
        nulls = np.array(is_null).reshape(array.shape)
    try:
        values = _typed(items, kind, program)
    except (OverflowError, UnicodeDecodeError) as error:
        raise Error(
            str(error), "overflow" if isinstance(error, OverflowError) else "type"
        ) from None
    return Rows(values.reshape(array.shape), nulls)


_KINDS: dict[type, tuple[type, ...]] = {
    bool: (bool, np.bool),
    int: (int, np.integer),
    float: (float, np.float32, np.float16),
    complex: (complex, np.complex64),
    Decimal: (Decimal,),
    str: (str,),
    bytes: (bytes,),
}


def _kind(cls: type) -> type | None:
    """The built-in class that stands for `cls`, or `None` if its objects are nulls."""
    if cls.__name__ in ("NoneType", "NAType", "MaskedConstant"):
        return None
    for kind, classes in _KINDS.items():
        if issubclass(cls, classes) and cls is not np.timedelta64:
            return kind
    if issubclass(cls, list | tuple | np.ndarray):
        raise Error("its rows differ in length", "type")
    raise Error(f"formulas have no type for a {cls.__name__}", "type")


def _common_kind(kinds: set[Any]) -> type:
    if len(kinds) == 1:
        return next(iter(kinds))  # type: ignore[no-any-return]
    for kind, held in (float, {int}), (complex, {int, float}), (Decimal, {int}):
        if kinds <= {kind, *held}:
            return kind
    raise Error(f"it mixes {' and '.join(sorted(kind.__name__ for kind in kinds))}", "type")


def _typed(items: list[Any], kind: type, program: Program) -> NDArray[Any]:
    if kind is int:
        least, greatest = int(min(items)), int(max(items))
        for dtype in program.integer_dtype, "int64", "uint64":
            if np.iinfo(dtype).min <= least and greatest <= np.iinfo(dtype).max:
                return np.array(items, dtype)
        raise OverflowError("the integers do not fit in 64 bits")
    if kind is bytes:
        items = [item.decode() for item in items]
    if kind is Decimal:
        items = [item if isinstance(item, Decimal) else Decimal(int(item)) for item in items]
    return np.array(items, kind if kind in (bool, float, complex) else object)


def _read_lookup(lookup: Lookup, program: Program) -> Operand:
    is_fortran = program.dialect == "fortran"
    rows = _read_array(lookup.values, program)
    values = np.atleast_1d(np.asarray(rows.values))
    if rows.nulls is not None and rows.nulls.any():
        raise Error("a lookup table cannot have nulls", "null")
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
    dtype = np.dtype(flat.dtype.char.replace("e", "f"))
    return flat if flat.dtype == dtype and flat.flags.aligned else flat.astype(dtype)
