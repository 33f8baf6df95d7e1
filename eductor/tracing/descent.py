"""Follows a recurrence down from one of its values to where it starts, or to where it went wrong.

It is followed one link at a time while that is cheap. Where analysis shows that each value demands
the one before, it is leapt. The far end of a long run of one error is found by bisection.
"""

from collections import deque
from typing import Any, NamedTuple

from eductor.analysis.recurrences import find_recurrences
from eductor.graphs import strong_components
from eductor.tracing.labels import Site
from eductor.tracing.reads import Reader, is_same_special, is_special
from eductor.values import Value

_MOST_READS = 100_000
_MOST_LINKS_RECOMPUTED = 2  # each may cost a compiled run from the start
_MOST_BETWEEN = 200  # values of other variables, between two links


class Descent(NamedTuple):
    """`second` is one link down, and `end` is `length` links down, just below `last_but_one`."""

    length: int
    second: Site
    last_but_one: Site
    end: Site
    is_finished: bool
    is_sampled: bool


class Descender:
    def __init__(self, reader: Reader) -> None:
        self.reader, self.oracle, plan = reader, reader.oracle, reader.plan
        self.tags = plan.tags
        self.component = strong_components(plan.dependencies.demands)
        self.kinds = plan.kinds

    def descend(self, start: Site) -> Descent:
        descent = Descent(0, start, start, start, is_finished=False, is_sampled=False)
        most_reads, recomputed = self.reader.count + _MOST_READS, 0
        while below := self._link(descent.end):
            second = descent.second if descent.length else below
            descent = Descent(
                descent.length + 1, second, descent.end, below, False, descent.is_sampled
            )
            descent = self._leapt(descent)
            recomputed += not self.oracle.remembers
            if self.reader.count > most_reads or recomputed > _MOST_LINKS_RECOMPUTED:
                if descent.is_sampled or (bisected := self._bisected(descent)) is None:
                    return descent._replace(is_finished=self._link(descent.end) is None)
                descent, most_reads, recomputed = bisected, self.reader.count + _MOST_READS, 0
        return descent._replace(is_finished=True)

    def _link(self, site: Site) -> Site | None:
        """The value of the same variable that this one most plainly came from."""
        value = self.oracle.value(site)
        waiting, seen = deque([site]), {site}
        while waiting and len(seen) < _MOST_BETWEEN:
            reads = self.reader.reads(waiting.popleft())
            found = [
                (read, its_value)
                for read, its_value in reads.sites()
                if self.component[read.variable] is self.component[site.variable]
                and (not is_special(value) or (reads.culprit and read is reads.culprit.source))
            ]
            if own := [pair for pair in found if pair[0].variable is site.variable]:
                return min(own, key=lambda pair: _remoteness(pair[0], pair[1], site, value))[0]
            waiting += (read for read, _ in found if read not in seen)
            seen.update(read for read, _ in found)
        return None

    def _leapt(self, descent: Descent) -> Descent:
        variable = descent.end.variable
        if descent.length > 1 or is_special(self.oracle.value(descent.end)):
            return descent
        if not (sure := find_recurrences({variable}, self.tags, self.kinds).get(variable)):
            return descent
        step = [-sure.stride * (d is sure.dimension) for d in self.tags[variable]]
        at: Any = descent.end.coordinates[self.tags[variable].index(sure.dimension)]
        return _advanced(descent, step, -((sure.floor - at) // sure.stride))

    def _bisected(self, descent: Descent) -> Descent | None:
        """As far as the same error or `eod` goes by repeating the last step, but not past 0."""
        special = self.oracle.value(descent.end)
        pairs: Any = zip(descent.end.coordinates, descent.last_but_one.coordinates, strict=True)
        variable = descent.end.variable
        if not is_special(special) or any(d.is_opaque for d in self.tags[variable]):
            return None
        moves = [(at, at - before) for at, before in pairs]
        step = [by for _, by in moves]
        low, high = 0, min((-at // by for at, by in moves if at * by < 0), default=0)
        while low < high:
            middle = (low + high + 1) // 2
            if is_same_special(self.oracle.value(_moved(descent.end, step, middle)), special):
                low = middle
            else:
                high = middle - 1
        return _advanced(descent, step, low)._replace(is_sampled=True) if low else None


def _moved(site: Site, step: list[int], times: int) -> Site:
    pairs: Any = zip(site.coordinates, step, strict=True)
    return Site(site.variable, tuple(at + by * times if by else at for at, by in pairs))


def _advanced(descent: Descent, step: list[int], times: int) -> Descent:
    if times <= 0:
        return descent
    return descent._replace(
        length=descent.length + times,
        last_but_one=_moved(descent.end, step, times - 1),
        end=_moved(descent.end, step, times),
    )


def _remoteness(read: Site, its_value: Value, reader: Site, value: Value) -> tuple[bool, int]:
    """A value that was passed on unchanged comes first, then the nearest."""
    is_copy = type(value) in (int, float, str) and type(its_value) is type(value)
    pairs: Any = zip(read.coordinates, reader.coordinates, strict=True)
    distance = sum(abs(a - b) for a, b in pairs if type(a) is type(b) is int)
    return not (is_copy and its_value == value), distance
