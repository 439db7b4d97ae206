"""`evaluate`, `compile`, and the formula that they share."""

import functools
import operator
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

# The native half needs `_results`, and a fork must not catch it in the middle of the import.
from . import _native, _results  # noqa: F401
from ._error import Error
from ._inputs import Found, find
from ._native import Program
from ._operands import sample
from ._reports import Comparison, Inspection, Note, Outcome

Engine = Literal["auto", "jit", "interpreter"]
DivideByZero = Literal["zero", "fail", "nan"]
Form = Literal["fixed", "free"] | None
OnError = Literal["raise", "null"]
Reduction = Literal["sum", "mean", "min", "max", "count"]
Reduce = Reduction | Sequence[Reduction] | None
Axis = int | tuple[int, ...] | None
Out = NDArray[Any] | Mapping[str, NDArray[Any]] | None

_MOST_FORMULAS_CACHED = 256
_PICKLE_FORMAT = 2


class Definition(NamedTuple):
    """All that makes a formula. A pickle holds these fields, and in format 1 the first six."""

    source: str
    dialect: str
    engine: str
    divide_by_zero: str
    where: str | None
    outputs: tuple[str, ...]
    entry: str | None = None
    form: str | None = None
    max_steps: int | None = None
    derivatives: tuple[str | tuple[str, ...], ...] = ()
    """In the order taken: the variable of each derivative, and the variables of each gradient."""


@functools.lru_cache(_MOST_FORMULAS_CACHED)
def _program(*fields: Any) -> Program:
    return Program(Definition(*fields))


@functools.cache
def _finish_setup() -> None:
    """Sets up what is set up on first use. A fork while another thread did so would strand it."""
    program = Program(Definition("Math.Exp(x)", "gpl", "auto", "zero", "x > k", ()))
    for dtype in np.bool, np.int32, np.float64:
        program(x=np.zeros(1 << 15, dtype), k=np.int8(0))
    program(x=[0.0], k=0, reduce="sum")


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
    entry: str | None = None,
    form: Form = None,
    max_steps: int | None = None,
    axis: Axis = None,
    arrow: bool = False,
) -> Any:
    """Evaluates a formula over scalars, arrays or the columns of a table.

    >>> evaluate("2 * x + 1", {"x": [1.0, 2.5]})
    array([3., 6.])

    The result is a Python scalar if all inputs are scalars, and otherwise a NumPy array, which is
    masked if a row is null. `compile` and `Formula.run` describe the keywords.
    """
    names = () if outputs is None else _names(outputs)
    program = _program(
        formula, dialect, engine, divide_by_zero, where, names, entry, form, max_steps
    )
    return program.run(inputs, out, threads, on_error, reduce, axis, arrow)[0]


def compile(
    formula: str,
    *,
    dialect: str = "gpl",
    engine: Engine = "auto",
    where: str | None = None,
    outputs: Sequence[str] | None = None,
    divide_by_zero: DivideByZero = "zero",
    entry: str | None = None,
    form: Form = None,
    max_steps: int | None = None,
) -> "Formula":
    """Parses a formula, to be called with inputs of any types.

    Args:
        formula: An expression, perhaps after statements, or else the definitions of functions.
        dialect: `gpl`, `freebasic`, `fortran`, `ecl` or `numpy`.
        engine: `auto` is native wherever possible, and `jit` is all native or an error.
        where: A condition in the same language. Other rows are null, and cannot fail.
        outputs: Variables whose final values are wanted. The result is then a dict of them.
        divide_by_zero: What dividing by zero gives in ECL.
        entry: The function to evaluate. By default it is the one that no other calls.
        form: How the lines of Fortran are laid out. By default that is told from the text.
        max_steps: The steps that a row may take before it fails with a `limit` error.
    """
    return Formula(
        formula,
        dialect=dialect,
        engine=engine,
        where=where,
        outputs=outputs,
        divide_by_zero=divide_by_zero,
        entry=entry,
        form=form,
        max_steps=max_steps,
    )


def _names(outputs: Sequence[str]) -> tuple[str, ...]:
    if isinstance(outputs, str):
        raise TypeError("outputs must be a sequence of names, not a str")
    if not (names := tuple(outputs)):
        raise Error("`outputs` names no variable", "input")
    return names


def _check_name(variable: object) -> str:
    if not isinstance(variable, str):
        raise TypeError(f"a variable is named by a str, not by {type(variable).__name__}")
    return variable


class _Forward(property):
    """A method that an instance replaces by the native call, which a Python frame would double."""

    def __init__(self, method: Callable[..., Any]) -> None:
        super().__init__(operator.attrgetter("_program"))
        functools.update_wrapper(self, method)
        self.method = method

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        return self.method(*arguments, **keywords)


class Formula:
    """A formula from `compile`. It is compiled for each set of input types that it is given.

    It is immutable, can be called from many threads at once, and can be pickled.
    """

    __module__ = "exprlift"
    __slots__ = ("_definition", "_program")

    def __init__(
        self,
        formula: str,
        *,
        dialect: str = "gpl",
        engine: Engine = "auto",
        where: str | None = None,
        outputs: Sequence[str] | None = None,
        divide_by_zero: DivideByZero = "zero",
        entry: str | None = None,
        form: Form = None,
        max_steps: int | None = None,
    ) -> None:
        """The same as `compile`."""
        names = () if outputs is None else _names(outputs)
        self._load(
            Definition(
                formula, dialect, engine, divide_by_zero, where, names, entry, form, max_steps
            )
        )

    def _load(self, definition: Definition) -> None:
        self._definition = definition
        self._program = _program(*definition)

    @property
    def source(self) -> str:
        """Its text."""
        return self._definition.source

    @property
    def dialect(self) -> str:
        """Its language."""
        return self._program.dialect

    @property
    def variables(self) -> tuple[str, ...]:
        """The inputs that it needs, in order of first use and as first spelled."""
        return tuple(self._program.variables[: self._program.required])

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
        return self._program(
            inputs, out=out, threads=threads, on_error=on_error, reduce=reduce, **named
        )

    if not TYPE_CHECKING:
        __call__ = _Forward(__call__)

    def run(
        self,
        inputs: Any = None,
        *,
        out: Out = None,
        threads: int | None = None,
        on_error: OnError = "raise",
        reduce: Reduce = None,
        axis: Axis = None,
        arrow: bool = False,
    ) -> Outcome:
        """Evaluates it, and also reports the rows that failed.

        Args:
            inputs: A mapping, a data frame or an Arrow table.
            out: The array to write to and return, which may be an input. With `outputs`, a dict.
            threads: The most to use. The default is one for each core.
            on_error: Whether a row that fails raises `Error`, or is made null.
            reduce: A figure to give in place of the rows, or a sequence of them to give as a dict.
            axis: The axis or the axes to reduce. The default is all of them.
            arrow: Whether to give an `ArrowArray` in place of a NumPy array.
        """
        return Outcome(*self._program.run(inputs, out, threads, on_error, reduce, axis, arrow))

    def derivative(self, variable: str) -> "Formula":
        """The exact derivative by a real input, as a formula that takes the same inputs.

        >>> compile("x ^ 3").derivative("x")(x=2.0)
        12.0

        With `outputs`, that of `y` by `x` has the key `dy_dx`.
        """
        return self._derived(_check_name(variable))

    def gradient(self, *variables: str | Iterable[str]) -> "Formula":
        """A formula that gives the value and its derivatives by some inputs, or else by all.

        >>> compile("x * x * y").gradient("x", "y")(x=3.0, y=2.0)
        {'result': 18.0, 'dresult_dx': 12.0, 'dresult_dy': 9.0}

        They come from one pass, with the work shared. The names may also be given as a sequence.
        """
        if not variables:
            places = self._program.formula_places
            variables = tuple(name for place, name in enumerate(self.variables) if place in places)
        groups = ([given] if isinstance(given, str) else given for given in variables)
        return self._derived(tuple(_check_name(name) for group in groups for name in group))

    def _derived(self, derivative: str | tuple[str, ...]) -> "Formula":
        formula, taken = object.__new__(type(self)), self._definition.derivatives
        formula._load(self._definition._replace(derivatives=(*taken, derivative)))
        return formula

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
            facts = self._program.compare(
                self._samples(inputs), (10_000 if rows is None else rows, seed)
            )
        else:
            facts = self._program.compare(find(self._program, inputs), None)
        return Comparison(
            facts["rows"],
            facts["differing"],
            dict(facts["differences"]),
            dict(facts["seconds"]),
            facts["report"],
        )

    def _samples(self, inputs: Any) -> Found:
        found = find(self._program, inputs)
        found.update({name: sample(found.get(name, float)) for name in {*self.variables, *found}})
        return found

    def __getstate__(self) -> tuple[int, object]:
        return _PICKLE_FORMAT, tuple(self._definition)

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        if state[0] not in range(1, _PICKLE_FORMAT + 1):
            raise Error(
                f"the formula was pickled in format {state[0]!r}, "
                f"and exprlift {_native.VERSION} reads only formats 1 to {_PICKLE_FORMAT}",
                "unsupported",
                hint="upgrade exprlift, or compile the formula again from its text",
            )
        self._load(Definition(*state[1]))

    def __eq__(self, other: object) -> bool:
        return (
            self._definition == other._definition if isinstance(other, Formula) else NotImplemented
        )

    def __hash__(self) -> int:
        return hash(self._definition)

    def __repr__(self) -> str:
        taken = "".join(
            f", derivative by {own}" if isinstance(own, str) else f", gradient by {' '.join(own)}"
            for own in self._definition.derivatives
        )
        return f"<exprlift.Formula {self.source!r} in {self.dialect}{taken}>"
