"""One HTML file that needs no network: the page in `assets`, with the trace as columns of JSON."""

import json
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

from pygments.token import STANDARD_TYPES

from eductor.spans import Text
from eductor.tracing.demands import Demand
from eductor.values import EOD, Error
from lucid.editors.highlighting import LucidLexer
from lucid.explaining.formats.base import Format
from lucid.explaining.phrases import brief, call_path, callee, complaint

MOST_DEMANDS = 250_000
_ASSETS = Path(__file__).parent / "assets"
_SCRIPTS = ("trace.js", "source.js", "tree.js", "slice.js", "grid.js", "painter.js", "page.js")
_KINDS = {int: "n", float: "n", bool: "b", type(EOD): "d", Error: "e", type(None): "u"}
_LARGEST_EXACT = 2**53  # in JavaScript


@dataclass
class _Variable:
    """Values that differ in no named dimension are told apart by numbering their `instances`."""

    number: int
    facts: dict[str, Any]
    instances: dict[Hashable, int] = field(default_factory=dict)


@dataclass(slots=True)
class _Row:
    """A demand. Each text is its number in a table, and `end` is the last demand made within it."""

    variable: int
    parent: int
    at: list[int | str]
    calls: int
    heading: int
    end: int
    value: int = 0
    kind: str = "u"
    outcome: str = "u"


class Explorer(Format):
    def __init__(self, write: Callable[[str], object], program: Text) -> None:
        super().__init__(write, program)
        self._variables: dict[Hashable, _Variable] = {}
        self._texts: dict[str, int] = {"": 0}
        self._rows: list[_Row] = []
        self._open: dict[Demand | None, int] = {None: -1}
        self._errors: dict[int, int] = {}
        self._count = 0
        self._files = {program.name: program}  # and the library files that the demands were in

    def began(self, demand: Demand) -> None:
        self._count += 1
        if self._count > MOST_DEMANDS:
            return
        label, variable = demand.label, self._variable(demand)
        hidden: Hashable = (demand.site.variable, label.hidden) if demand.site else demand.number
        instance = variable.instances.setdefault(hidden, len(variable.instances))
        at = [c if abs(c) < _LARGEST_EXACT else brief(c) for c in label.context.values()]
        calls, heading = self._text(" > ".join(call_path(demand))), self._text(callee(label))
        number = self._open[demand] = len(self._rows)
        parent = self._open[demand.parent]
        self._rows.append(_Row(variable.number, parent, [*at, instance], calls, heading, number))

    def ended(self, demand: Demand) -> None:
        if (number := self._open.pop(demand, None)) is None:
            return
        row, value = self._rows[number], demand.value
        row.end = len(self._rows) - 1
        row.value = self._text("" if value is None else brief(value))
        row.kind = _KINDS.get(type(value), "o")
        row.outcome = "s" if demand.outcome == "worker" else demand.outcome[0]
        if type(value) is Error:
            self._errors[number] = self._text(complaint(value))

    def close(self) -> None:
        columns = {f.name: [getattr(row, f.name) for row in self._rows] for f in fields(_Row)}
        data = {
            "name": self.program.name,
            "files": [
                {"name": name, "tokens": _tokens(file)} for name, file in self._files.items()
            ],
            "variables": [
                {**variable.facts, "instances": len(variable.instances)}
                for variable in self._variables.values()
            ],
            "texts": list(self._texts),
            "errors": self._errors,
            "total": self._count,
            **columns,
            **{name: "".join(columns[name]) for name in ("kind", "outcome")},
        }
        # With no `<` in it, nothing of the user's can end the element that holds it.
        embedded = json.dumps(data, separators=(",", ":")).replace("<", "\\u003c")
        page = _asset("page.html").replace("/* style */", _asset("page.css"))
        page = page.replace("/* scripts */", "\n".join(map(_asset, _SCRIPTS)))
        self.write(page.replace("/* data */", embedded))

    def _variable(self, demand: Demand) -> _Variable:
        label = demand.label
        key = label.name, label.span.text.name, label.span.start, *label.context
        if key not in self._variables:
            span = label.span
            facts = {"name": label.name, "role": label.role, "dimensions": [*label.context]}
            file = span.text if span.text.included_at else self.program
            self._files.setdefault(file.name, file)
            place = {
                "file": [*self._files].index(file.name),
                "start": span.start,
                "line": span.line,
            }
            self._variables[key] = _Variable(len(self._variables), facts | place)
        return self._variables[key]

    def _text(self, text: str) -> int:
        return self._texts.setdefault(text, len(self._texts))


def _tokens(file: Text) -> list[tuple[int, str, str]]:
    tokens = LucidLexer().get_tokens_unprocessed(file.content)
    return [(start, STANDARD_TYPES[kind], text) for start, kind, text in tokens]


def _asset(name: str) -> str:
    return (_ASSETS / name).read_text(encoding="utf-8")
