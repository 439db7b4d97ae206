"""Finds the values of a formula's variables in a mapping, a frame or a table."""

import difflib
import sys
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from ._error import Error
from ._native import ArrowSource, Program
from ._operands import Operand, describe, is_arrow, is_from, is_masked

_MOST_LISTED = 12


class Found(dict[str, Any]):
    """The values of a program's variables."""

    def __init__(self, program: Program) -> None:
        self.program = program
        self.headers: list[str] = []
        """All the names that the sources had."""
        self.stream: ArrowSource | None = None
        """The table that some of the values have yet to be read from."""

    def describe(self) -> tuple[list[Operand | None], bool, ArrowSource | None]:
        """An operand for each variable, whether any is a masked array, and the stream."""
        operands = []
        for name in self.program.variables:
            try:
                operands.append(describe(self[name], self.program) if name in self else None)
            except Error as error:
                raise error._about(name) from None
        has_masks = any(
            isinstance(value, np.ndarray) and is_masked(value) for value in self.values()
        )
        return operands, has_masks, self.stream

    def advise(self, error: BaseException) -> None:
        """Gives an error about an unknown name a hint from the names that were passed over."""
        if not isinstance(error, Error) or error.kind != "unknown_name":
            return
        if error.source is None or error.span is None or "fits the dialect" in (error.hint or ""):
            return
        spellings = filter(None, map(self.program.spelling, self.headers))
        names = {name.lower(): name for name in spellings}
        near = difflib.get_close_matches(error.source[slice(*error.span)].lower(), names, 1, 0.75)
        if near:
            error.hint = f"did you mean `{names[near[0]]}`?"
        elif 0 < len(names) <= _MOST_LISTED:
            guess = f"{error.hint} The" if (error.hint or "").startswith("did you") else "the"
            error.hint = f"{guess} inputs are {', '.join(names.values())}"


def find(program: Program, inputs: Any, named: Mapping[str, Any] | None = None) -> Found:
    """The value of each variable that `inputs` or `named` has. Nothing else in them is read."""
    found, variables = Found(program), program.variables
    keys, fetch = _open(inputs, found)
    extra = list(named.items()) if named else []
    headers = found.headers = list(map(_header, [*keys, *(key for key, _ in extra)]))
    for variable, places in zip(variables, program.candidates(headers), strict=True):
        if len(places) > 1:
            first, second = (headers[place] for place in places[:2])
            raise Error(
                f"both `{first}` and `{second}` could be the input `{variable}`",
                "input",
                hint="the language does not tell these names apart",
            )
        for place in places:
            _check_spelling(program, variable, headers[place])
            found[variable] = fetch(place) if place < len(keys) else extra[place - len(keys)][1]
    if not is_from(inputs, "pandas", "DataFrame") or named:
        _check_indexes(found)
    if "xarray" in sys.modules:
        _align_dimensions(found)
    return found


def _header(key: object) -> str:
    """A key as a header. One that is no text matches nothing."""
    if not isinstance(key, str):
        return ""
    return key if key.isascii() else key.encode(errors="replace").decode()


def _check_spelling(program: Program, variable: str, header: str) -> None:
    """Warns if a name reaches a column only by leaving out letters, as `T` does `ΔT`."""
    if variable.isascii() and not header.isascii():
        whole = program.spelling(header)
        if whole is not None and not whole.isascii():
            program.warn(f"`{variable}` is read from the column `{header}`", f"write `{whole}`")


def _open(source: Any, found: Found) -> tuple[Sequence[object], Callable[[int], Any]]:
    """The names in a source, and a function that gets the value at one of their places."""
    if source is None:
        source = {}
    if is_from(source, "xarray", "Dataset"):
        keys = list(source.variables)
        return keys, lambda place: source[keys[place]]
    if isinstance(source, Mapping) or is_from(source, "pandas", "DataFrame"):
        keys = list(source) if isinstance(source, Mapping) else source.columns.tolist()
        return keys, lambda place: source[keys[place]]
    if is_from(source, "pandas", "Series"):
        if any(found.program.candidates([_header(source.name)])):
            return [source.name], lambda _: source
        return list(source.index), source.iloc.__getitem__
    if is_from(source, "xarray", "DataArray"):
        keys = [source.name, *source.coords]
        return keys, lambda place: source[keys[place]] if place else source
    if is_from(source, "polars", "DataFrame"):
        return source.columns, source.to_series
    if is_from(source, "pyarrow", "Table"):
        return source.column_names, source.column
    if is_from(source, "astropy.table", "Table"):
        return source.colnames, source.columns.__getitem__
    if isinstance(source, np.ndarray | np.void) and (fields := source.dtype.names):
        return fields, lambda place: source[fields[place]]
    if is_arrow(source):
        found.stream = ArrowSource(source)
        return found.stream.names(), found.stream.field
    kind = type(source).__name__
    raise TypeError(f"inputs must be a mapping, a data frame or an Arrow table, not {kind}")


def _check_indexes(found: Found) -> None:
    """Rows are matched by position, which must not contradict what pandas would do."""
    series = [(name, value) for name, value in found.items() if is_from(value, "pandas", "Series")]
    for name, value in series[1:]:
        if not value.index.equals(series[0][1].index):
            raise Error(
                f"the Series `{series[0][0]}` and `{name}` have different indexes",
                "input",
                hint="align them, or pass `.to_numpy()` to match their rows by position",
            )


def _align_dimensions(found: Found) -> None:
    """Matches the dimensions of DataArrays by name, in the order that they first come up."""
    arrays = {name: value for name, value in found.items() if is_from(value, "xarray", "DataArray")}
    try:
        if len(arrays) > 1:
            sys.modules["xarray"].align(*arrays.values(), join="exact", copy=False)
    except ValueError as error:
        raise Error(
            f"the DataArrays {', '.join(f'`{name}`' for name in arrays)} are not aligned: {error}",
            "input",
            hint="align them, or pass `.values` to match their elements by position",
        ) from None
    dims = list(dict.fromkeys(dim for array in arrays.values() for dim in array.dims))
    for name, array in arrays.items():
        values = array.variable.transpose(*dims, missing_dims="ignore").values
        found[name] = values[(*(slice(None) if dim in array.dims else None for dim in dims), ...)]
