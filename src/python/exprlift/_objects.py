"""Gives the Python objects of a list or an object array the one type that holds them all."""

import math
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._error import Error

_KINDS: dict[type, tuple[type, ...]] = {
    bool: (bool, np.bool),
    int: (int, np.integer),
    float: (float, np.float32, np.float16),
    complex: (complex, np.complex64),
    Decimal: (Decimal,),
    str: (str, bytes),
}

# The kinds that can stand in a column of another.
_HOLDS: dict[type, set[type]] = {float: {int}, complex: {int, float}, Decimal: {int}}

# By name, so that pandas need not be imported.
_NULL_CLASSES = ("NoneType", "NAType", "MaskedConstant")


def unbox(
    objects: NDArray[Any], default: type, integer_dtype: str
) -> tuple[NDArray[Any] | list[Any], NDArray[np.bool] | None]:
    """The values and the nulls. With no value to go by, they are of the kind `default`.

    Strings and decimals are a flat list.
    """
    items = objects.ravel().tolist()
    kinds = _kinds(items)
    if float in kinds.values() and {str, Decimal} & {*kinds.values()}:
        # This is how pandas marks a missing object.
        items = [None if isinstance(item, float) and math.isnan(item) else item for item in items]
        kinds = _kinds(items)
    kind = _common({kind for kind in kinds.values() if kind is not None} or {default})

    nulls = None
    if None in kinds.values():
        is_null = [kinds[type(item)] is None for item in items]
        items = [kind() if null else item for item, null in zip(items, is_null, strict=True)]
        nulls = np.array(is_null).reshape(objects.shape)
    try:
        if kind is str and any(issubclass(cls, bytes) for cls in kinds):
            items = [item.decode() if isinstance(item, bytes) else item for item in items]
        if kind is Decimal:
            items = [item if isinstance(item, Decimal) else Decimal(int(item)) for item in items]
        if kind in (str, Decimal):
            return items, nulls
        return _typed(items, kind, integer_dtype).reshape(objects.shape), nulls
    except OverflowError:
        raise Error("no type holds all of its integers", "overflow") from None
    except UnicodeDecodeError as error:
        raise Error(f"its bytes are not UTF-8: {error.reason}", "type") from None


def _kinds(items: list[Any]) -> dict[type, type | None]:
    """For each class among the items, the built-in one that stands for it, or `None` for nulls."""
    return {cls: _kind(cls) for cls in set(map(type, items))}


def _kind(cls: type) -> type | None:
    if cls.__name__ in _NULL_CLASSES:
        return None
    for kind, classes in _KINDS.items():
        if issubclass(cls, classes) and cls is not np.timedelta64:
            return kind
    if issubclass(cls, list | tuple | np.ndarray):
        raise Error("its rows differ in length", "type")
    raise Error(f"formulas have no type for `{cls.__name__}`", "type")


def _common(kinds: set[type]) -> type:
    for kind in kinds:
        if kinds <= {kind, *_HOLDS.get(kind, ())}:
            return kind
    raise Error(f"it mixes {' and '.join(sorted(kind.__name__ for kind in kinds))}", "type")


def _typed(items: list[Any], kind: type, integer_dtype: str) -> NDArray[Any]:
    if kind is int:
        least, greatest = int(min(items)), int(max(items))
        for dtype in integer_dtype, "int64", "uint64":
            if np.iinfo(dtype).min <= least and greatest <= np.iinfo(dtype).max:
                return np.array(items, dtype)
        raise OverflowError
    return np.array(items, kind)
