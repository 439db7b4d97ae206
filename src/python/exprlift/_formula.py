"""`evaluate`, `compile`, and the formula that they share."""

import functools
import os
from collections.abc import Sequence
from typing import Any, Literal

import numpy as np

from . import _evaluation, _native
from ._error import Error
from ._evaluation import Grid, Out, whole_number
from ._inputs import find
from ._native import Program
from ._operands import Operand, Rows, read_all, sample
from ._reports import Comparison, Inspection, Note, Outcome

Engine = Literal["auto", "jit", "interpreter"]
DivideByZero = Literal["zero", "fail", "nan"]
OnError = Literal["raise", "null"]
Reduction = Literal["sum", "mean", "min", "max", "count"]
Reduce = Reduction | Sequence[Reduction] | None

_MOST_FORMULAS_CACHED = 256
_PICKLE_FORMAT = 1

_program = functools.lru_cache(_MOST_FORMULAS_CACHED)(Program)


@functools.cache
def _finish_setup() -> None:
    """Sets up what is set up on first use. A fork while another thread did so would strand it."""
    program = Program("Math.Exp(x)", "gpl", "auto", "zero", None, ())
    program.run_plain({"x": np.zeros(1 << 15)}, None, None)


if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_finish_setup, after_in_child=_native.note_fork)


def evaluate(
    formula: str,
    inputs: Any = None,
    *,
    dialect: str = "gpl",
    out: Out = None,
    threads: int | None = None,
    engine: Engine = "auto",
    on_error: OnError = "raise",
    where: str | None = None,
    outputs: Sequence[str] | None = None,
    reduce: Reduce = None,
    divide_by_zero: DivideByZero = "zero",
) -> Any:
    """Evaluates a formula over scalars, arrays or the columns of a table.

    >>> evaluate("2 * x + 1", {"x": [1.0, 2.5]})
    array([3., 6.])

    The result is a Python scalar if all inputs are scalars, and otherwise a NumPy array, which is
    masked if a row is null. `compile` and `Formula.run` describe the keywords.
    """
    names = () if outputs is None else _names(outputs)
    program = _program(formula, dialect, engine, divide_by_zero, where, names)
    if on_error == "raise" and reduce is None:
        result = program.run_plain(inputs, out, threads)
        if result is not None:
            return result
    found = find(program.variables, inputs)
    return _evaluation.evaluate(program, found, out, threads, on_error, reduce).result


def compile(
    formula: str,
    *,
    dialect: str = "gpl",
    engine: Engine = "auto",
    where: str | None = None,
    outputs: Sequence[str] | None = None,
    divide_by_zero: DivideByZero = "zero",
) -> "Formula":
    """Parses a formula, to be called with inputs of any types.

    Args:
        formula: An expression, perhaps after declarations and assignments.
        dialect: `gpl`, `freebasic`, `fortran` or `ecl`.
        engine: `auto` is native wherever possible, and `jit` is all native or an error.
        where: A condition in the same language. Other rows are null, and cannot fail.
        outputs: Variables whose final values are wanted. The result is then a dict of them.
        divide_by_zero: What dividing by zero gives in ECL.
    """
    return Formula(
        formula,
        dialect=dialect,
        engine=engine,
        where=where,
        outputs=outputs,
        divide_by_zero=divide_by_zero,
    )


def _names(outputs: Sequence[str]) -> tuple[str, ...]:
    if isinstance(outputs, str):
        raise TypeError("outputs must be a sequence of names, not a str")
    if not (names := tuple(outputs)):
        raise Error("`outputs` names no variable", "input")
    return names


class Formula:
    """A formula from `compile`. It is compiled for each set of input types that it is given.

    It is immutable, can be called from many threads at once, and can be pickled.
    """

    __module__ = "exprlift"
    __slots__ = ("_keywords", "_program", "_recipe")

    def __init__(
        self,
        formula: str,
        *,
        dialect: str = "gpl",
        engine: Engine = "auto",
        where: str | None = None,
        outputs: Sequence[str] | None = None,
        divide_by_zero: DivideByZero = "zero",
    ) -> None:
        """The same as `compile`."""
        names = () if outputs is None else _names(outputs)
        self._load((formula, dialect, engine, divide_by_zero, where, names))

    def _load(self, recipe: tuple[str, str, str, str, str | None, tuple[str, ...]]) -> None:
        self._recipe = recipe
        self._program = _program(*recipe)
        self._keywords = frozenset(name.lower() for name in self._program.variables)

    @property
    def source(self) -> str:
        """Its text."""
        return self._recipe[0]

    @property
    def dialect(self) -> str:
        """Its language."""
        return self._program.dialect

    @property
    def variables(self) -> tuple[str, ...]:
        """The inputs that it needs, in order of first use and as first spelled."""
        return tuple(self._program.variables)

    def __call__(
        self,
        inputs: Any = None,
        /,
        *,
        out: Out = None,
        threads: int | None = None,
        on_error: OnError = "raise",
        reduce: Reduce = None,
        **named: Any,
    ) -> Any:
        """Like `run`, but gives the result alone. Inputs may also be keyword arguments."""
        for name in named:
            if name.lower() not in self._keywords:
                raise TypeError(f"`{name}` is no variable of the formula, and no option of a call")
        program = self._program
        if on_error == "raise" and reduce is None and (inputs is None or not named):
            result = program.run_plain(named if inputs is None else inputs, out, threads)
            if result is not None:
                return result
        found = find(program.variables, inputs, named)
        return _evaluation.evaluate(program, found, out, threads, on_error, reduce).result

    def run(
        self,
        inputs: Any = None,
        *,
        out: Out = None,
        threads: int | None = None,
        on_error: OnError = "raise",
        reduce: Reduce = None,
    ) -> Outcome:
        """Evaluates it, and also reports the rows that failed.

        Args:
            inputs: A mapping, a data frame or an Arrow table. Names match in any letter case.
            out: The array to write to and return, which may be an input. With `outputs`, a dict.
            threads: The most to use. The default is one for each core.
            on_error: Whether a row that fails raises `Error`, or is made null.
            reduce: A figure to give in place of the rows, or a sequence of them to give as a dict.
        """
        found = find(self._program.variables, inputs)
        return _evaluation.evaluate(self._program, found, out, threads, on_error, reduce)

    def inspect(self, inputs: Any = None) -> Inspection:
        """How it runs, what it gives, and what is doubtful in it.

        Only the types of `inputs` count. A type or a dtype may stand for a value, and a variable
        that is left out is a `float`.
        """
        facts = self._program.inspect(self._samples(inputs))
        return Inspection(
            facts["execution"],
            tuple(map(np.dtype, facts["dtypes"])),
            tuple(Note(*fallback) for fallback in facts["fallbacks"]),
            tuple(Note(*warning) for warning in facts["warnings"]),
        )

    def explain(
        self,
        inputs: Any = None,
        *,
        show: Literal["grouping", "types", "ir", "clif", "asm"] = "types",
        target: Literal["x86_64", "aarch64"] | None = None,
    ) -> str:
        """A stage of compilation, as text for people. `inputs` is as for `inspect`."""
        return self._program.explain(self._samples(inputs), show, target)

    def compare(self, inputs: Any = None, *, rows: int | None = None, seed: int = 0) -> Comparison:
        """Checks the JIT against the interpreter, row by row and in batches.

        It runs over `inputs`. With `rows`, or with no inputs, it generates rows that are rich in
        edge values (10,000 by default), and `inputs` gives only their types, as for `inspect`.
        """
        if inputs is None or rows is not None:
            rows = 10_000 if rows is None else whole_number("rows", rows, 0)
            seed = whole_number("seed", seed, 0, 2**64 - 1)
            verdict = self._program.compare(self._samples(inputs), rows, seed)
        else:
            grid = Grid(self._program, find(self._program.variables, inputs))
            verdict = self._program.compare(grid.operands, grid.rows, None)
        return Comparison(
            verdict["rows"],
            verdict["differing"],
            dict(verdict["differences"]),
            dict(verdict["seconds"]),
            verdict["report"],
        )

    def _samples(self, inputs: Any) -> list[Operand | None]:
        variables = self._program.variables
        found = find(variables, inputs)
        samples = {name: sample(found.get(name, float)) for name in variables}
        return [
            value.flatten(value.values.shape, False) if isinstance(value, Rows) else value
            for value in read_all(samples, self._program).values()
        ]

    def __getstate__(self) -> tuple[int, object]:
        return _PICKLE_FORMAT, self._recipe

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        if state[0] != _PICKLE_FORMAT:
            raise Error(
                f"the formula was pickled in format {state[0]!r}, "
                f"and exprlift {_native.VERSION} reads only format {_PICKLE_FORMAT}",
                "unsupported",
                hint="upgrade exprlift, or compile the formula again from its text",
            )
        self._load(state[1])

    def __eq__(self, other: object) -> bool:
        return self._recipe == other._recipe if isinstance(other, Formula) else NotImplemented

    def __hash__(self) -> int:
        return hash(self._recipe)

    def __repr__(self) -> str:
        return f"<exprlift.Formula {self.source!r} in {self.dialect}>"
