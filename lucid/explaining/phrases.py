"""Values, contexts and places, each in a few words on one line."""

from collections.abc import Iterator
from functools import lru_cache
from itertools import islice

from eductor.spans import Span
from eductor.tracing.demands import Demand
from eductor.tracing.labels import Label
from eductor.values import Error, Value, describe_context, is_list
from lucid.writing.text import show

_WIDTH = 60
_ARGUMENT_WIDTH = 24
_LONGEST_INTEGER = 190  # bits
_LONGEST_CALL_PATH = 8
_OUTCOMES = {"warehouse": "from the warehouse", "worker": "sent to a worker"}


def printable(text: str) -> str:
    """Text that can't break a line or steer a terminal."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def brief(value: Value, width: int = _WIDTH) -> str:
    """The value as a program would write it. A long one is cut short, and not read through."""
    if type(value) is float or (type(value) is int and value.bit_length() < 64):
        return repr(value)
    text = ""
    for piece in _pieces(value, width):
        text += piece
        if len(text) > width:
            size = f" ({len(value):,} long)" if is_list(value) or type(value) is str else ""
            return f"{printable(text[:width])}…{size}"
    return printable(text)


def _pieces(value: Value, width: int) -> Iterator[str]:
    if is_list(value):
        yield "["
        for position, item in enumerate(islice(value, width)):
            yield ", " if position else ""
            yield from _pieces(item, width)
        yield "]"
    elif isinstance(value, str):
        yield show((value[: width + 1],))[1:-1]
    elif type(value) is int and value.bit_length() > _LONGEST_INTEGER:
        yield f"<{value.bit_length():,} bits>"
    elif type(value).__module__.partition(".")[0] in ("builtins", "eductor"):
        yield show(value)
    else:
        shape = getattr(value, "shape", None)
        yield f"<{type(value).__name__}{'' if shape is None else f' {shape}'}>"


def complaint(error: Error) -> str:
    return printable(error.message.partition("\n")[0])


def callee(label: Label) -> str:
    """`x`, `fact(n=3)` or `score(2, 5)`."""
    if label.role not in ("call", "host"):
        return label.name
    arguments = [
        f"{name}={brief(value, _ARGUMENT_WIDTH)}" if name else brief(value, _ARGUMENT_WIDTH)
        for name, value in label.arguments
    ]
    return f"{label.name}({', '.join(arguments) or ('…' if label.role == 'call' else '')})"


def title(label: Label) -> str:
    """`x at time=3, i=2`."""
    name = callee(label)
    return f"{name} at {describe_context(label.context)}" if label.context else name


def equation(label: Label, value: Value) -> str:
    return f"{title(label)} → {brief(value)}"


@lru_cache(maxsize=4096)
def line_of(span: Span) -> str:
    return span.line_name


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def call_path(demand: Demand) -> list[str]:
    """The calls that a demand is inside, outermost first. A long path starts with a count."""
    if demand.call is None:
        return []
    calls = list(islice(demand.call.outwards(), _LONGEST_CALL_PATH))
    names = [callee(c.made.label) if c.made and c.made.label.arguments else c.name for c in calls]
    left_out = demand.call.length - len(calls)
    return [f"({left_out:,} more)"] * bool(left_out) + names[::-1]


def account_of(demand: Demand) -> str:
    """How it was answered, and where it is written."""
    outcome = _OUTCOMES.get(demand.outcome, demand.outcome)
    if outcome == "computed" and demand.label.role == "input":
        outcome = "input"
    return f"{outcome}, {place_of(demand)}"


def place_of(demand: Demand) -> str:
    path = call_path(demand)[: -1 if demand.label.role == "call" else None]
    if len(path) > 3:
        path[:-2] = ["…"]
    return line_of(demand.label.span) + (f", in {' > '.join(path)}" if path else "")


def dot_text(*lines: str) -> str:
    """A string of the DOT language that shows just these lines."""
    escapes = str.maketrans({"\\": "\\\\", '"': '\\"', "&": "&amp;"})
    return '"' + "\\n".join(printable(line).translate(escapes) for line in lines) + '"'
