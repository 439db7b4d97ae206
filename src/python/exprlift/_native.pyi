from collections.abc import Sequence
from typing import Any, Self, TypedDict, final, type_check_only

from ._error import Error
from ._formula import Definition
from ._inputs import Found

__all__ = [
    "VERSION",
    "ArrowArray",
    "ArrowColumn",
    "ArrowSource",
    "Program",
    "integrand",
    "note_fork",
]

VERSION: str

def note_fork() -> None: ...
def integrand(
    program: Program, found: Found, places: dict[str, int], arguments: int
) -> tuple[object, object]:
    """Capsules of a C function and its data. `places` has each variable's among the arguments."""

@final
class ArrowArray:
    """A result in Arrow's layout, with its nulls. As a stream it is a table of this one column."""

    def __arrow_c_array__(self, requested_schema: object = None) -> tuple[object, object]: ...
    def __arrow_c_stream__(self, requested_schema: object = None) -> object: ...
    def __len__(self) -> int: ...

@final
class ArrowColumn:
    @property
    def shape(self) -> tuple[int]: ...

@final
class ArrowSource:
    def __new__(cls, producer: object) -> Self: ...
    def names(self) -> list[str]: ...
    def field(self, place: int) -> ArrowColumn: ...
    def column(self) -> ArrowColumn: ...

@type_check_only
class Facts(TypedDict):
    execution: str
    dtypes: list[str]
    fallbacks: list[tuple[str, tuple[int, int] | None, str | None, str]]
    warnings: list[tuple[str, tuple[int, int] | None, str | None, str]]

@type_check_only
class Differences(TypedDict):
    rows: int
    differing: int
    differences: list[tuple[int, str]]
    seconds: list[tuple[str, float]]
    report: str

@final
class Program:
    """A formula with its options."""

    def __new__(cls, definition: Definition) -> Self: ...
    @property
    def variables(self) -> list[str]: ...
    @property
    def required(self) -> int:
        """How many of the variables need a value. The language has one for the rest."""

    @property
    def formula_places(self) -> list[int]:
        """The places among the variables of those that the formula itself uses."""

    @property
    def dialect(self) -> str: ...
    @property
    def integer_dtype(self) -> str: ...
    def candidates(self, headers: Sequence[str]) -> list[list[int]]:
        """For each variable, the places of the headers that it could mean."""

    def spelling(self, header: str) -> str | None:
        """How a formula writes the name of a column, if it can."""

    def warn(self, message: str, hint: str) -> None:
        """Issues a warning, unless it has issued the same before."""

    def __call__(self, *arguments: Any, **keywords: Any) -> Any: ...
    def run(self, inputs: object, /, *values: object) -> tuple[Any, int, Error | None]:
        """The fields of an `Outcome`, given the keywords of `Formula.run` in their order."""

    def inspect(self, found: Found) -> Facts: ...
    def explain(self, found: Found, show: str, target: str | None) -> str: ...
    def compare(self, found: Found, generated: tuple[int, int] | None) -> Differences:
        """Given a number of rows and a seed, it generates rows of the types that were found."""
