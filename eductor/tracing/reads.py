"""What one value reads: its own routine is run again, and an oracle answers each named demand."""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

from eductor.core import Variable
from eductor.monitor import Monitor
from eductor.python.backend import DONE, Educer, Frame, PythonBackend
from eductor.routines.steps import Compute
from eductor.tracing.labels import Label, Site, host_label
from eductor.tracing.oracle import Oracle
from eductor.values import EOD, Error, Value

_MOST_READS = 3_000_000  # for all values together; each is then allowed a few more
_READS_ALWAYS_ALLOWED = 2_000
_FIRST_SHOWN, _LAST_SHOWN = 3, 2


class Read(NamedTuple):
    source: Site | Label  # a host call has only a label
    value: Value


class Skipped(NamedTuple):
    """Reads of one variable, or calls of one host function, that are too many to show."""

    length: int
    first: Site | Label
    last: Site | Label


@dataclass(frozen=True, slots=True)
class Reads:
    """`culprit` is the read that an error or an `eod` came from, if it didn't arise here."""

    shown: list[Read | Skipped]
    culprit: Read | None
    is_whole: bool

    def sites(self) -> Iterator[tuple[Site, Value]]:
        for read in self.shown:
            if isinstance(read, Read) and isinstance(read.source, Site):
                yield read.source, read.value


class _TooMany(Exception):
    pass


def is_special(value: Value) -> bool:
    return value is EOD or type(value) is Error


def is_same_special(value: Value, special: Value) -> bool:
    return value is special or (type(value) is Error and value == special)


class Reader(PythonBackend):
    """`count` is how many reads it has seen in all."""

    def __init__(self, oracle: Oracle) -> None:
        watched = oracle.engine.monitor
        super().__init__(oracle.plan, Monitor(watched.budget.limit), oracle.hosts)
        self.monitor.listeners.append(watched.check_time)
        self.wrappers.append(self._answered_by_oracle)
        self.oracle = oracle
        self.count = 0
        self.reads = cache(self._reads)
        self._allowed = 0
        self._is_opening = False
        self._found: dict[Variable | str, dict[Hashable, Any]] = {}

    def _reads(self, site: Site) -> Reads:
        value, is_whole = self.oracle.value(site), True
        for table in self.tables.values():
            table.values.clear()
        self._found, self._is_opening = {}, site.variable.is_named
        self._allowed = max(_MOST_READS, self.count + _READS_ALWAYS_ALLOWED)
        try:
            self.run([self.educe(*site)])
        except _TooMany:
            self.abandon()
            is_whole = False
        groups = [
            [Read(Site(reading, at), found) for at, found in group.items()]  # type: ignore[arg-type]
            if isinstance(reading, Variable)
            else list(group.values())
            for reading, group in self._found.items()
        ]
        culprit = _culprit(value, groups) if is_special(value) else None
        shown = [part for group in groups for part in _abridged(group, culprit)]
        return Reads(shown, culprit, is_whole)

    def host_call(self, step: Compute) -> str:
        assert self.hosts
        name, invoke = step.primitive.name, self.hosts.invoker(step, self.answer)

        def noted(operands: Sequence[Value], *coordinates: int) -> Frame:
            yield invoke(operands, *coordinates)
            if not any(map(is_special, operands)):
                label = host_label(name, step.span, operands, {})
                self._note(name, self.count, Read(label, self.answer[0]))

        return self.constant(noted)

    def _answered_by_oracle(self, variable: Variable, educe: Educer) -> Educer:
        def ask(*coordinates: Hashable) -> Frame:
            if self._is_opening:
                self._is_opening = False
                return educe(*coordinates)
            value = self.answer[0] = self.oracle.value(Site(variable, coordinates))
            self._note(variable, coordinates, value)
            return DONE

        return ask if variable.is_named else educe

    def _note(self, reading: Variable | str, key: Hashable, found: object) -> None:
        self.count += 1
        if self.count > self._allowed:
            raise _TooMany
        self._found.setdefault(reading, {})[key] = found


def _culprit(special: Value, groups: list[list[Read]]) -> Read | None:
    """Of one variable's reads the last, since a search may pass an `eod` that it tests for."""
    reads = (read for group in groups for read in reversed(group))
    return next((read for read in reads if is_same_special(read.value, special)), None)


def _abridged(group: list[Read], culprit: Read | None) -> Iterator[Read | Skipped]:
    length = len(group)
    kept = {*range(length)[:_FIRST_SHOWN], *range(length)[-_LAST_SHOWN:]}
    kept.update(at for at, read in enumerate(group if culprit else ()) if read is culprit)
    start = 0
    for at in sorted(kept):
        if at - start > 1:
            yield Skipped(at - start, group[start].source, group[at - 1].source)
            start = at
        yield from group[start : at + 1]
        start = at + 1
