"""What a formula reports besides its results."""

import sys
import warnings
from dataclasses import dataclass, field
from types import FrameType
from typing import Any

import numpy as np

from ._error import Error


@dataclass(frozen=True)
class Outcome:
    """A result, and what became of the rows that failed under `on_error="null"`."""

    result: Any
    failed: int
    """How many rows failed, and were made null."""
    first_error: Error | None
    """The error of the first of them."""


@dataclass(frozen=True)
class Note:
    """A remark on a formula: a warning, or the reason why a part is interpreted."""

    message: str
    span: tuple[int, int] | None
    """The start and the end of the part concerned, or `None` for the whole formula."""
    hint: str | None
    """How to write what was probably meant."""
    source: str
    """The text that `span` indexes: the formula, or its `where` condition."""


class FormulaWarning(UserWarning):
    """Something in a formula or in its data that is legal, and probably not what was meant."""

    __module__ = "exprlift"

    note: Note


def warn(message: str, span: tuple[int, int] | None, hint: str | None, source: str) -> None:
    """Issues a warning as from the line that called this package."""
    place = "" if span is None else f" in `{source[slice(*span)][:80]}`"
    warning = FormulaWarning(f"{message}{place}; {hint}")
    warning.note = Note(message, span, hint, source)
    level = 1
    frame: FrameType | None = sys._getframe()
    while frame is not None and frame.f_globals.get("__package__") == __package__:
        level, frame = level + 1, frame.f_back
    warnings.warn(warning, stacklevel=level)


@dataclass(frozen=True)
class Inspection:
    """What the compiler makes of a formula, for one set of input types."""

    execution: str
    """`jit`, `mixed` or `interpreter`."""
    dtypes: tuple[np.dtype[Any], ...]
    """The dtype of each output."""
    fallbacks: tuple[Note, ...]
    """Why it is not all native code."""
    warnings: tuple[Note, ...]
    """What it says that is legal and probably not meant."""


@dataclass(frozen=True)
class Comparison:
    """How the JIT and the interpreter compare. It prints as a report."""

    rows: int
    differing: int
    """How many rows differ, in bits or in error."""
    differences: dict[int, str]
    """The first few of those rows, each with its inputs and every answer."""
    seconds: dict[str, float]
    """The time for all the rows, by `"jit, batch"`, `"interpreter, one row"` and so on."""
    _report: str = field(repr=False)

    def __str__(self) -> str:
        return self._report
