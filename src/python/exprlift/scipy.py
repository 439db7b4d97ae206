"""A formula as a function that SciPy calls without going through Python."""

from collections.abc import Sequence

import numpy as np
from scipy import LowLevelCallable

from . import _native
from ._error import Error
from ._formula import Formula
from ._task import match

__all__ = ["integrand"]


def integrand(formula: Formula, variables: Sequence[str] | None = None) -> LowLevelCallable:
    """A function of doubles, for `quad`, `dblquad`, `tplquad` and `nquad`.

    SciPy gives such a function no way to fail. If the formula does, Python raises a `SystemError`
    whose `__cause__` is the `Error`.

    Args:
        formula: It must give one real number.
        variables: The order of its arguments: those that are integrated over, and then SciPy's
            `args`. The default is `formula.variables`.
    """
    if isinstance(variables, str):
        raise TypeError("variables must be a sequence of names, not a str")
    names = formula.variables if variables is None else tuple(variables)
    if len(set(names)) < len(names):
        raise Error(f"a name is repeated in {names}", "input")
    places = match(formula, {name: place for place, name in enumerate(names)})
    samples = formula._samples(dict.fromkeys(places, np.float64))
    return LowLevelCallable(*_native.integrand(formula._program, samples, places, len(names)))
