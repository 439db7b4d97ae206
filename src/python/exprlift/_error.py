"""The one exception."""


class Error(Exception):
    """A failure to compile or to evaluate a formula."""

    __module__ = "exprlift"

    message: str
    """The cause, without the place or the hint."""
    kind: str
    """What went wrong, such as `syntax`, `unknown_name` or `division_by_zero`."""
    span: tuple[int, int] | None
    """The start and the end of the part of `source` that failed, if a formula is at fault."""
    row: int | None
    """The failing row, counted from 0. In several dimensions it is an index into `result.flat`."""
    hint: str | None
    """A suggestion, such as a name that is spelled almost the same."""
    source: str | None
    """The text that `span` indexes: the formula, or its `where` condition."""

    def __init__(
        self,
        message: str,
        kind: str,
        span: tuple[int, int] | None = None,
        row: int | None = None,
        hint: str | None = None,
        source: str | None = None,
    ) -> None:
        super().__init__(message, kind)
        self.message = message
        self.kind = kind
        self.span = span
        self.row = row
        self.hint = hint
        self.source = source

    def __str__(self) -> str:
        span = "" if self.span is None else f" at {self.span[0]}..{self.span[1]}"
        row = "" if self.row is None else f" in row {self.row}"
        hint = "" if self.hint is None else f"; {self.hint}"
        return f"{self.message}{span}{row}{hint}"

    def _about(self, name: str) -> "Error":
        """The same error, naming the input that is at fault."""
        return Error(f"input `{name}`: {self.message}", self.kind, hint=self.hint)
