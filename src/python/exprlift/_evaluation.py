"""An evaluation of any inputs: their common shape, the run, and the form of its results."""

import math
import operator
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._error import Error
from ._inputs import Found
from ._native import Program
from ._operands import Operand, Rows, Shape, read_all
from ._reports import Outcome

Out = NDArray[Any] | Mapping[str, NDArray[Any]] | None


class Grid:
    """A formula's operands, broadcast to one shape and laid out as rows."""

    def __init__(
        self, program: Program, found: Mapping[str, Any], outs: Sequence[NDArray[Any]] = ()
    ) -> None:
        given = read_all(found, program)
        varying = {name: rows.values for name, rows in given.items() if isinstance(rows, Rows)}
        self.shape = _broadcast({name: values.shape for name, values in varying.items()}, outs)
        self.rows = math.prod(self.shape)
        whole = [
            array
            for array in (*varying.values(), *outs)
            if isinstance(array, np.ndarray) and array.shape == self.shape
        ]
        # Going through the transposes spares copying arrays that are in Fortran order.
        self.is_transposed = sum(a.flags.f_contiguous - a.flags.c_contiguous for a in whole) > 0
        self.operands: list[Operand | None] = [
            value.flatten(self.shape, self.is_transposed) if isinstance(value, Rows) else value
            for value in map(given.get, program.variables)
        ]

    def flat_view(self, out: NDArray[Any]) -> NDArray[Any] | None:
        """The rows of `out`, if they lie in order."""
        data = np.asarray(out).T if self.is_transposed else np.asarray(out)
        return data.reshape(-1) if data.flags.c_contiguous else None

    def shaped(self, flat: NDArray[Any]) -> NDArray[Any]:
        return flat.reshape(self.shape, order="F" if self.is_transposed else "C")

    def unset(self, bitmap: bytes | None) -> NDArray[np.bool] | None:
        """The elements whose bits are not set, unless all are."""
        if bitmap is None:
            return None
        bits = np.unpackbits(~np.frombuffer(bitmap, np.uint8), count=self.rows, bitorder="little")
        return self.shaped(bits.view(np.bool))

    def renumber(self, error: Error | None) -> Error | None:
        """Makes the error's row an index into `result.flat`."""
        if error is not None and error.row is not None:
            if not self.shape:
                error.row = None
            elif self.is_transposed:
                index = np.unravel_index(error.row, self.shape, order="F")
                error.row = int(np.ravel_multi_index(index, self.shape))
        return error

    @contextmanager
    def renumbering(self) -> Iterator[None]:
        try:
            yield
        except Error as error:
            self.renumber(error)
            raise


def _broadcast(shapes: Mapping[str, Shape], outs: Sequence[NDArray[Any]]) -> Shape:
    distinct = {*shapes.values(), *(out.shape for out in outs)}
    try:
        shape = distinct.pop() if len(distinct) == 1 else np.broadcast_shapes(*distinct)
        if all(out.shape == shape for out in outs):
            return shape
    except (ValueError, RuntimeError):
        pass
    named = {shape: f"`{name}`" for name, shape in reversed(list(shapes.items()))}
    parts = [f"{name} is {shape}" for shape, name in reversed(named.items())]
    parts += [f"`out` is {out.shape}" for out in outs]
    raise Error(f"the shapes do not fit together: {', '.join(parts)}", "input")


def whole_number(name: str, value: int, least: int, most: int = sys.maxsize) -> int:
    if not least <= operator.index(value) <= most:
        raise Error(f"`{name}` must be from {least} to {most}, not {value}", "input")
    return operator.index(value)


def evaluate(
    program: Program,
    found: Found,
    out: Out,
    threads: int | None,
    on_error: str,
    reduce: str | Sequence[str] | None,
) -> Outcome:
    threads = 0 if threads is None else whole_number("threads", threads, 1)
    if reduce is not None and out is not None:
        raise Error("a reduction has no use for `out`", "input")
    try:
        if reduce is None:
            outs = _outs(program, out)
            results, failed, error = _columns(program, found, outs, threads, on_error)
        else:
            results, failed, error = _figures(program, found, reduce, threads, on_error)
    except Error as refusal:
        found.advise(refusal)
        raise
    result = dict(zip(program.outputs, results, strict=True)) if program.outputs else results[0]
    return Outcome(result, failed, error)


def _figures(
    program: Program,
    found: Mapping[str, Any],
    reduce: str | Sequence[str],
    threads: int,
    on_error: str,
) -> tuple[list[Any], int, Error | None]:
    names = [reduce] if isinstance(reduce, str) else list(reduce)
    grid = Grid(program, found)
    with grid.renumbering():
        run = program.reduce(grid.operands, grid.rows, names, threads, on_error)
    results = run["results"]
    if not isinstance(reduce, str):
        figures = iter(results)
        results = [{name: next(figures) for name in names} for _ in program.outputs or [""]]
    return results, run["failed"], grid.renumber(run["first_error"])


def _columns(
    program: Program,
    found: Mapping[str, Any],
    outs: list[NDArray[Any] | None],
    threads: int,
    on_error: str,
) -> tuple[list[Any], int, Error | None]:
    grid = Grid(program, found, [out for out in outs if out is not None])
    # The engine blanks the rows that a filter drops, and `out` must keep them.
    views = [None if out is None or program.has_filter else grid.flat_view(out) for out in outs]
    with grid.renumbering():
        run = program.run(grid.operands, grid.rows, views, threads, on_error)
    has_masks = any(isinstance(value, np.ma.MaskedArray) for value in found.values())

    results: list[Any] = []
    for flat, validity, out, view in zip(run["results"], run["validity"], outs, views, strict=True):
        values = grid.shaped(np.array(flat, object) if isinstance(flat, list) else flat)
        nulls = grid.unset(validity)
        if out is not None:
            _store(None if flat is view else values, nulls, grid.unset(run["kept"]), out)
            results.append(out)
        elif not grid.shape:
            results.append(None if nulls else values.item())
        elif nulls is not None or has_masks:
            results.append(np.ma.MaskedArray(values, False if nulls is None else nulls))
        else:
            results.append(values)
    return results, run["failed"], grid.renumber(run["first_error"])


def _outs(program: Program, out: Out) -> list[NDArray[Any] | None]:
    """The array, if any, that each output is to be written to."""
    outs: list[Any]
    if not program.outputs:
        outs = [out]
    elif out is None or (isinstance(out, Mapping) and set(out) <= set(program.outputs)):
        outs = [(out or {}).get(name) for name in program.outputs]
    else:
        raise Error(f"`out` must map some of {program.outputs} to arrays", "input")
    for array in outs:
        if array is not None and not isinstance(array, np.ndarray):
            raise TypeError(f"out must be a NumPy array, not {type(array).__name__}")
        if array is not None and not array.flags.writeable:
            raise Error("`out` is read-only", "input")
    return outs


def _store(
    values: NDArray[Any] | None,
    nulls: NDArray[np.bool] | None,
    dropped: NDArray[np.bool] | None,
    out: NDArray[Any],
) -> None:
    """Completes `out`, except in the dropped rows. Without `values` it holds them already."""
    kept = np.True_ if dropped is None else ~dropped
    lost = np.False_ if nulls is None else nulls & kept
    if values is not None:
        is_text = values.dtype == object and out.dtype.kind == "T"
        if not (is_text or np.can_cast(values.dtype, out.dtype)) or out.dtype.kind in "SUVmM":
            raise Error(
                f"the result is {values.dtype}, which `out` of {out.dtype} cannot hold", "type"
            )
        np.copyto(np.asarray(out), values, "unsafe", kept)
    if isinstance(out, np.ma.MaskedArray):
        out.mask = np.where(kept, lost, np.ma.getmaskarray(out))
    elif lost.any():
        if out.dtype.kind not in "fcO":
            raise Error(
                f"the result has nulls, which `out` of {out.dtype} cannot hold",
                "null",
                row=int(np.argmax(lost)),
                hint="pass a masked array",
            )
        np.copyto(np.asarray(out), np.array(None, out.dtype), where=lost)
