"""Lucid's values, as the engine holds them.

Integers, reals, booleans and text are exactly `int`, `float`, `bool` and `str`, never subclasses,
so `type(value) is int` tells an integer from a boolean. A list is a `tuple` or one of the forms
in `eductor.lists.forms`, and never holds `eod`, an error or `nothing`. Any other object is an
opaque host value. `None` is never a value: tables use it to mean "not here".
"""

from collections.abc import Mapping
from enum import Enum, Flag, auto
from typing import Any, Final, TypeAlias

from eductor.lists.forms import LIST_TYPES as LIST_TYPES
from eductor.lists.forms import is_list as is_list
from eductor.spans import Span, annotate

Value: TypeAlias = Any


class EndOfData(Enum):
    EOD = "eod"

    def __repr__(self) -> str:
        return "eod"

    __str__ = __repr__


EOD: Final = EndOfData.EOD


class Nothing(Enum):
    """The value that drops out of any list that it would become an element of."""

    NOTHING = "nothing"

    def __repr__(self) -> str:
        return "nothing"

    __str__ = __repr__


NOTHING: Final = Nothing.NOTHING


class Word(str):
    """A word of pLucid or pyLucid. It prints as text, but a program can tell the two apart."""

    __slots__ = ()


WORD_PATTERN = r"""[^\W\d_]\w*|[-+*/$&=<>:\#^]+|[(\[]%|%[)\]]|[();,."]"""


def word(spelling: str) -> Word | bool:
    """The booleans are words there."""
    return spelling == "true" if spelling in ("true", "false") else Word(spelling)


class Error:
    """An error value: what went wrong, where in the source, and at which context.

    `cause` is the exception behind it, if it came from the caller's own code. One that
    `is_missing` stands for a gap in data, and not for a fault.
    """

    __slots__ = ("cause", "context", "is_missing", "message", "span")

    def __init__(
        self,
        message: str,
        span: Span | None = None,
        context: Mapping[str, int] | None = None,
        cause: BaseException | None = None,
        is_missing: bool = False,
    ) -> None:
        self.message = message
        self.span = span
        self.context = dict(context or {})
        self.cause = cause
        self.is_missing = is_missing

    @property
    def line(self) -> int | None:
        return self.span.line if self.span else None

    @property
    def column(self) -> int | None:
        return self.span.column if self.span else None

    def explain(self) -> str:
        """The message, with the source line and the context."""
        notes = [f"at {describe_context(self.context)}"] if self.context else []
        return annotate(self.message, self.span, *notes)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Error) and (
            (self.message, self.span, self.context) == (other.message, other.span, other.context)
        )

    def __hash__(self) -> int:
        return hash(self.message)

    def __repr__(self) -> str:
        return f"Error({self.message!r})"


class Kind(Flag):
    """A set of the kinds of value that an expression may have."""

    NONE = 0
    INTEGER = auto()
    REAL = auto()
    BOOLEAN = auto()
    EOD = auto()
    ERROR = auto()
    OTHER = auto()
    NUMBER = INTEGER | REAL
    SPECIAL = EOD | ERROR
    ANY = NUMBER | BOOLEAN | SPECIAL | OTHER


KINDS: dict[type, Kind] = {
    int: Kind.INTEGER,
    float: Kind.REAL,
    bool: Kind.BOOLEAN,
    EndOfData: Kind.EOD,
    Error: Kind.ERROR,
}


def kind_of(value: Value) -> Kind:
    return KINDS.get(type(value), Kind.OTHER)


def describe(value: Value) -> str:
    """The value in a few words, for a message: "the boolean true"."""
    match value:
        case bool():
            return f"the boolean {str(value).lower()}"
        case int():
            return f"the integer {_brief(value)}"
        case float():
            return f"the real {value!r}"
        case Word():
            return f"the word {value[:40]!r}"
        case str():
            return f"the text {value[:40]!r}{'...' if len(value) > 40 else ''}"
        case Nothing():
            return "`nothing`"
        case _ if is_list(value):
            return f"a list of length {len(value)}" if value else "the empty list"
    return f"a host value of type {type(value).__name__}"


def describe_context(context: Mapping[str, int]) -> str:
    return ", ".join(f"{name}={_brief(coordinate)}" for name, coordinate in context.items())


def _brief(integer: int) -> str:
    bits = integer.bit_length()
    return str(integer) if bits <= 128 else f"({bits:,} bits long)"
