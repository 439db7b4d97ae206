"""Compiles GPL, FreeBASIC, Fortran 77 and ECL formulas to native code that runs over arrays."""

from ._error import Error
from ._formula import Formula, compile, evaluate
from ._native import VERSION as __version__
from ._operands import Lookup
from ._reports import Comparison, Inspection, Note, Outcome

__all__ = [
    "Comparison",
    "Error",
    "Formula",
    "Inspection",
    "Lookup",
    "Note",
    "Outcome",
    "__version__",
    "compile",
    "evaluate",
]
