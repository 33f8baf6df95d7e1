"""Making one call, here or on a worker, and what comes of it."""

import sys
import traceback
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from eductor.conversion import from_python, to_python
from eductor.hosts.images import Image
from eductor.hosts.keys import Shared
from eductor.values import Value

_SCALARS = frozenset({int, float, bool, str})


class Failure(NamedTuple):
    """An exception, with the part of its traceback that is in the user's code."""

    summary: str
    traceback: str
    exception: BaseException | None


def call(name: str, function: Callable[..., object], operands: Sequence[Value]) -> Value | Failure:
    try:
        result = function(*map(_argument, operands))
    except (Exception, SystemExit) as exception:
        frames = traceback.format_tb(exception.__traceback__)[1:]
        summary = traceback.format_exception_only(exception)[-1].strip()
        return Failure(summary, "".join(frames).rstrip(), exception)
    return from_python(result, lambda: f"the result of `{name}`")


def _argument(operand: Value) -> Any:
    value = operand.frozen if type(operand) is Shared else operand
    return value.array() if type(value) is Image else _private(to_python(value))


def _private(argument: Any) -> Any:
    """The argument with its arrays copied, so that writing to one can't change the warehouse."""
    numpy = sys.modules.get("numpy")
    if numpy is None:
        return argument
    holder = [argument]
    waiting = [holder]
    while waiting:
        items = waiting.pop()
        if not _SCALARS.issuperset(map(type, items)):
            for position, item in enumerate(items):
                if type(item) is list:
                    waiting.append(item)
                elif isinstance(item, numpy.ndarray):
                    items[position] = item.copy(order="K")
    return holder[0]
