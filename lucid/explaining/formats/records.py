"""A record for each demand as it ends: a dictionary, or a line of JSON."""

import json
from functools import lru_cache
from math import isfinite
from typing import Any

from eductor.conversion import to_python
from eductor.spans import Span
from eductor.tracing.demands import Demand
from eductor.values import EOD, Error, Value, is_list
from lucid.explaining.formats.base import Format
from lucid.explaining.phrases import brief, call_path

_LONGEST_LIST = 100  # counting the elements of inner lists
_LONGEST_INTEGER = 4096  # bits

to_json = json.JSONEncoder(check_circular=False, allow_nan=False).encode


class JsonLines(Format):
    def ended(self, demand: Demand) -> None:
        self.write(to_json(record(demand, as_json=True)) + "\n")


def record(demand: Demand, as_json: bool = False) -> dict[str, Any]:
    label, convert = demand.label, _for_json if as_json else to_python
    line, column = _position(label.span)
    fields = {
        "id": demand.number,
        "parent": demand.parent.number if demand.parent else None,
        "depth": demand.depth,
        "variable": label.name,
        "role": label.role,
        "context": label.context,
        "calls": call_path(demand),
        "value": None if demand.value is None else convert(demand.value),
        "outcome": demand.outcome,
        "line": line,
        "column": column,
    }
    if label.span.text.included_at:
        fields["file"] = label.span.text.name
    if label.arguments:
        fields["arguments"] = [convert(value) for _, value in label.arguments]
    if demand.lane:
        fields["worker"] = demand.lane
    return fields


@lru_cache(maxsize=4096)
def _position(span: Span) -> tuple[int, int]:
    return span.line, span.column


def _for_json(value: Value) -> Any:
    """As `lucid run` writes it, except that a huge or an opaque value is abridged."""
    if type(value) is float and not isfinite(value):
        return json.dumps(value)
    if type(value) in (bool, float) or isinstance(value, str):
        return value
    if type(value) is int and value.bit_length() <= _LONGEST_INTEGER:
        return value
    if value is EOD:
        return None
    if type(value) is Error:
        return {"error": value.message}
    if is_list(value) and _is_short(value):
        return list(map(_for_json, value))
    return {"abridged": brief(value)}


def _is_short(items: Value) -> bool:
    room, lists = _LONGEST_LIST, [items]
    for inner in lists:
        if (room := room - len(inner)) < 0:
            return False
        lists += filter(is_list, inner)
    return True
