"""Finds the values of a formula's variables in a mapping, a frame or a table."""

import difflib
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from ._error import Error
from ._native import ArrowSource

_MOST_LISTED = 12


def is_from(value: object, module: str, name: str) -> bool:
    """Whether `value` is of a class of an optional library, which this never imports."""
    cls = getattr(sys.modules.get(module), name, None)
    return cls is not None and isinstance(value, cls)


def is_arrow(value: object) -> bool:
    return hasattr(value, "__arrow_c_array__") or hasattr(value, "__arrow_c_stream__")


class Found(dict[str, Any]):
    """The values of variables."""

    offered: list[object]
    """All the names that the sources had."""

    def advise(self, error: Error) -> None:
        """Gives an error about an unknown name a hint from the names that were passed over."""
        if error.kind != "unknown_name" or error.source is None or error.span is None:
            return
        names = {name.lower(): name for name in self.offered if isinstance(name, str)}
        near = difflib.get_close_matches(error.source[slice(*error.span)].lower(), names, 1, 0.75)
        if near and names[near[0]].isidentifier():
            error.hint = f"did you mean `{names[near[0]]}`?"
        elif 0 < len(names) <= _MOST_LISTED and not (error.hint or "").startswith("did you"):
            error.hint = f"the inputs are {', '.join(names.values())}"


def find(variables: Sequence[str], *sources: Any) -> Found:
    """The value of each variable that one of the sources has. Nothing else in them is read."""
    wanted = {variable.lower(): variable for variable in variables}
    spellings: dict[str, str] = {}
    found = Found()
    found.offered = []
    for source in sources:
        names, fetch = _open(source, wanted)
        found.offered += names
        places = {}
        for place, name in enumerate(names):
            if not (isinstance(name, str) and name.isascii() and name.lower() in wanted):
                continue
            variable = wanted[name.lower()]
            if variable in spellings:
                raise Error(
                    f"both `{spellings[variable]}` and `{name}` could be the input `{variable}`",
                    "input",
                    hint="formulas do not tell upper from lower case",
                )
            spellings[variable], places[variable] = name, place
        if places:
            found.update(zip(places, fetch(list(places.values())), strict=True))
    _check_indexes(found)
    return found


def _open(
    source: Any, wanted: Mapping[str, str]
) -> tuple[Sequence[object], Callable[[list[int]], Iterable[Any]]]:
    """The names in a source, and a function that gets the values at some of their places."""
    if source is None:
        return [], list
    if isinstance(source, Mapping) or is_from(source, "pandas", "DataFrame"):
        keys = list(source) if isinstance(source, Mapping) else source.columns.tolist()
        return keys, lambda places: (source[keys[place]] for place in places)
    if is_from(source, "pandas", "Series"):
        if isinstance(source.name, str) and source.name.lower() in wanted:
            return [source.name], lambda _: [source]
        return list(source.index), lambda places: (source.iloc[place] for place in places)
    if is_from(source, "polars", "DataFrame"):
        return source.columns, lambda places: map(source.to_series, places)
    if is_from(source, "pyarrow", "Table"):
        return source.column_names, lambda places: map(source.column, places)
    if isinstance(source, np.ndarray | np.void) and (fields := source.dtype.names):
        return fields, lambda places: (source[fields[place]] for place in places)
    if is_arrow(source):
        table = ArrowSource(source)
        return table.names(), table.columns
    kind = type(source).__name__
    raise TypeError(f"inputs must be a mapping, a data frame or an Arrow table, not {kind}")


def _check_indexes(found: Mapping[str, Any]) -> None:
    """Rows are matched by position, which must not contradict what pandas would do."""
    series = [(name, value) for name, value in found.items() if is_from(value, "pandas", "Series")]
    for name, value in series[1:]:
        if not value.index.equals(series[0][1].index):
            raise Error(
                f"the Series `{series[0][0]}` and `{name}` have different indexes",
                "input",
                hint="align them, or pass `.to_numpy()` to match their rows by position",
            )
