"""The forms of a result that take Python: masked arrays, objects, and an `out` to cast to."""

from collections.abc import Mapping, Sequence
from typing import Any, NoReturn

import numpy as np
from numpy.typing import NDArray

from ._error import Error
from ._operands import mask_of

DescribedOut = tuple[NDArray[Any], tuple[int, ...], NDArray[Any] | None, NDArray[Any] | None]
"""The array and its shape, and then its data and its mask if they may be written as they are."""


def shaped(items: list[Any], dtype: str, shape: tuple[int, ...], order: Any) -> NDArray[Any]:
    return np.array(items, dtype).reshape(shape, order=order)


def masked(values: NDArray[Any], nulls: NDArray[np.bool]) -> NDArray[Any]:
    # The constructor takes three times as long, and the `mask` property would copy.
    array: Any = values.view(np.ma.MaskedArray)
    array._mask = nulls
    return array  # type: ignore[no-any-return]


def describe_outs(out: Any, names: Sequence[str]) -> list[DescribedOut | None]:
    """The array, if any, that each output is to be written to. Without names there is one."""
    if not names:
        return [_describe_out(out)]
    if not (isinstance(out, Mapping) and set(out) <= set(names)):
        raise Error(f"`out` must map some of {names} to arrays", "input")
    return [None if out.get(name) is None else _describe_out(out[name]) for name in names]


def _describe_out(out: Any) -> DescribedOut:
    if not isinstance(out, np.ndarray):
        raise TypeError(f"out must be a NumPy array, not {type(out).__name__}")
    if not out.flags.writeable:
        raise Error("`out` is read-only", "input")
    if isinstance(out, np.ma.MaskedArray) and np.ma.getmask(out) is np.ma.nomask:
        out.mask = False
    if getattr(out, "hardmask", False):
        return out, out.shape, None, None
    return out, out.shape, np.asarray(out), mask_of(out, writable=True)


def store(
    values: NDArray[Any], nulls: NDArray[np.bool] | None, bitmap: bytes | None, order: Any, out: Any
) -> None:
    """Copies a result to `out`, in the rows that `bitmap` keeps."""
    kept: Any = np.True_
    if bitmap is not None:
        bits = np.unpackbits(np.frombuffer(bitmap, np.uint8), count=out.size, bitorder="little")
        kept = bits.view(np.bool).reshape(out.shape, order=order)
    lost = np.False_ if nulls is None else nulls & kept
    is_text = values.dtype == object and out.dtype.kind == "T"
    if not (is_text or np.can_cast(values.dtype, out.dtype)) or out.dtype.kind in "SUVmM":
        raise Error(f"the result is {values.dtype}, which `out` of {out.dtype} cannot hold", "type")
    np.copyto(np.asarray(out), values, "unsafe", kept)
    if (mask := mask_of(out)) is not None:
        out.mask = np.where(kept, lost, mask)
    elif lost.any():
        if out.dtype.kind not in "fcO":
            refuse_nulls(out, int(np.argmax(lost)))
        np.copyto(np.asarray(out), np.array(None, out.dtype), where=lost)


def refuse_nulls(out: NDArray[Any], row: int) -> NoReturn:
    message = f"the result has nulls, which `out` of {out.dtype} cannot hold"
    raise Error(message, "null", row=row, hint="pass a masked array")
