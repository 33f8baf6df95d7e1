"""The reason why the loop compiler leaves a demand to point eduction."""

from eductor.spans import Span


class Refusal(Exception):
    """`span` is the part of the program that is to blame, if one is.

    One that `is_final` holds for any other way of cutting up the demand too. One that `has_helped`
    comes after loops have computed some of what points will need.
    """

    def __init__(self, reason: str, span: Span | None = None, is_final: bool = False) -> None:
        super().__init__(reason, span)
        self.reason = reason
        self.span = span
        self.is_final = is_final
        self.has_helped = False

    def __str__(self) -> str:
        return f"line {self.span.line}: {self.reason}" if self.span else self.reason
