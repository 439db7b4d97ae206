"""Compiles GPL, FreeBASIC, Fortran, ECL and NumPy formulas to native code over arrays."""

from ._error import Error
from ._formula import Formula, compile, evaluate
from ._native import VERSION as __version__
from ._native import ArrowArray
from ._operands import Lookup
from ._reports import Comparison, FormulaWarning, Inspection, Note, Outcome

__all__ = [
    "ArrowArray",
    "Comparison",
    "Error",
    "Formula",
    "FormulaWarning",
    "Inspection",
    "Lookup",
    "Note",
    "Outcome",
    "__version__",
    "compile",
    "evaluate",
]
