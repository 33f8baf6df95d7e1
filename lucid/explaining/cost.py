"""The report of `lucid cost`."""

import json
from collections.abc import Sequence
from typing import Any

from eductor.spans import Span
from eductor.tracing.cost import Cost, Link
from eductor.tracing.labels import Label
from lucid.explaining.phrases import counted, title

_PATH_ENDS = 5  # links shown at each end of the critical path
_PATH_ENDS_IN_JSON = 500


def as_text(cost: Cost, widths: Sequence[int]) -> str:
    totals = [
        ("work", f"{cost.work:,}"),
        ("depth", f"{cost.depth:,}"),
        ("parallelism", f"{_parallelism(cost):,.1f}"),
    ]
    bounds = [
        (f"{width:,}", f"{cost.steps_with(width):,.0f}", f"{_speed_up(cost, width):,.1f}")
        for width in widths
    ]
    accounts = [
        (a.name, _line(a.span), *(f"{n:,}" for n in (a.values, a.work, a.depth, a.readers)))
        for a in cost.accounts
    ]
    sections = [
        _table(totals),
        _table([("workers", "W/P + D", "speed-up"), *bounds]),
        _table([("variable", "line", "values", "work", "depth", "readers"), *accounts]),
        _path(cost.critical_path),
        _readers(cost),
    ]
    return "\n\n".join(sections)


def _line(span: Span) -> str:
    return f"{span.text.name}:{span.line}" if span.text.included_at else f"{span.line:,}"


def as_json(cost: Cost, widths: Sequence[int]) -> str:
    path, ends = cost.critical_path, _PATH_ENDS_IN_JSON
    report = {
        "work": cost.work,
        "depth": cost.depth,
        "parallelism": _parallelism(cost),
        "bounds": [
            {"workers": width, "steps": cost.steps_with(width), "speed_up": _speed_up(cost, width)}
            for width in widths
        ],
        "most_readers": cost.most_readers,
        "most_read": cost.most_read and _fields(cost.most_read),
        "variables": [
            {"variable": a.name, "line": a.span.line, "values": a.values}
            | ({"file": a.span.text.name} if a.span.text.included_at else {})
            | {"work": a.work, "depth": a.depth, "readers": a.readers}
            for a in cost.accounts
        ],
        "critical_path_length": len(path),
        "critical_path": [
            _fields(link.label) | {"depth": link.depth}
            for link in path[:ends] + path[ends:][-ends:]
        ],
    }
    return json.dumps(report)


def _parallelism(cost: Cost) -> float:
    return cost.work / cost.depth if cost.depth else 1.0


def _speed_up(cost: Cost, width: int) -> float:
    """The least that a greedy schedule gives, which is never slower than one worker."""
    return max(1.0, cost.work / cost.steps_with(width)) if cost.work else 1.0


def _fields(label: Label) -> dict[str, Any]:
    return {"variable": label.name, "context": label.context}


def _path(path: list[Link]) -> str:
    rows = [(title(link.label), f"{link.depth:,}") for link in path]
    if len(rows) > 2 * _PATH_ENDS + 1:
        rows[_PATH_ENDS:-_PATH_ENDS] = [(f"… {len(rows) - 2 * _PATH_ENDS:,} more", "")]
    return _table([("critical path", "depth"), *rows])


def _readers(cost: Cost) -> str:
    if cost.most_read is None or cost.most_readers == 1:
        return "reads are exclusive: no value has more than one reader"
    return (
        f"reads are concurrent: {title(cost.most_read)} has {counted(cost.most_readers, 'reader')}"
    )


def _table(rows: Sequence[Sequence[str]]) -> str:
    first, *others = (max(map(len, column)) for column in zip(*rows, strict=True))
    lines = ([name.ljust(first), *map(str.rjust, cells, others)] for name, *cells in rows)
    return "\n".join("  ".join(line).rstrip() for line in lines)
