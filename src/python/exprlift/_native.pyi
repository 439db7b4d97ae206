from collections.abc import Sequence
from typing import Any, Self, TypedDict, final, type_check_only

import numpy as np
from numpy.typing import NDArray

from ._error import Error
from ._operands import Operand

__all__ = ["VERSION", "ArrowColumn", "ArrowSource", "Program", "note_fork"]

VERSION: str

def note_fork() -> None: ...

@final
class ArrowColumn:
    @property
    def shape(self) -> tuple[int]: ...
    @property
    def has_nulls(self) -> bool: ...
    def take(self, rows: NDArray[np.uint64]) -> ArrowColumn: ...

@final
class ArrowSource:
    def __new__(cls, producer: object) -> Self: ...
    def names(self) -> list[str]: ...
    def columns(self, places: Sequence[int]) -> list[ArrowColumn]: ...
    def column(self) -> ArrowColumn: ...

@type_check_only
class Run(TypedDict):
    results: list[Any]
    validity: list[bytes | None]
    kept: bytes | None
    failed: int
    first_error: Error | None

@type_check_only
class Facts(TypedDict):
    execution: str
    dtypes: list[str]
    fallbacks: list[tuple[str, tuple[int, int] | None, str | None, str]]
    warnings: list[tuple[str, tuple[int, int] | None, str | None, str]]

@type_check_only
class Verdict(TypedDict):
    rows: int
    differing: int
    differences: list[tuple[int, str]]
    seconds: list[tuple[str, float]]
    report: str

@final
class Program:
    """A formula with its options. Operands follow the order of `variables`; 0 threads is all."""

    def __new__(
        cls,
        source: str,
        dialect: str,
        engine: str,
        divide_by_zero: str,
        filter: str | None,
        outputs: Sequence[str],
    ) -> Self: ...
    @property
    def variables(self) -> list[str]: ...
    @property
    def outputs(self) -> list[str]: ...
    @property
    def has_filter(self) -> bool: ...
    @property
    def dialect(self) -> str: ...
    @property
    def integer_dtype(self) -> str: ...
    def run_plain(self, inputs: object, out: object, threads: object) -> Any | None:
        """The result, or `None` and no effect if anything would need preparing."""

    def run(
        self,
        operands: Sequence[Operand | None],
        rows: int,
        outs: Sequence[NDArray[Any] | None],
        threads: int,
        on_error: str,
    ) -> Run:
        """Each result is its `out` if that could be written in place, or a new array or list."""

    def reduce(
        self,
        operands: Sequence[Operand | None],
        rows: int,
        reductions: Sequence[str],
        threads: int,
        on_error: str,
    ) -> Run:
        """The results are all the figures of one output, then those of the next."""

    def inspect(self, operands: Sequence[Operand | None]) -> Facts: ...
    def explain(self, operands: Sequence[Operand | None], show: str, target: str | None) -> str: ...
    def compare(self, operands: Sequence[Operand | None], rows: int, seed: int | None) -> Verdict:
        """With a seed the rows are generated, and the operands give only their types."""
