"""Gives any value of an explained plan, as quickly as the engine can, to one who is looking on."""

from collections.abc import Hashable
from typing import Any

from eductor.core import Variable
from eductor.demands import Scan
from eductor.engine import Engine
from eductor.sources import Source
from eductor.tracing.labels import Site
from eductor.values import Value

_SHORTEST_RUN, _LONGEST_RUN = 16, 16_384


class Oracle:
    """It has an engine of its own, so asking it leaves the run that is `beside` it as it was."""

    def __init__(self, beside: Engine, sources: list[Source], choice: str) -> None:
        self.plan = beside.plan
        self.hosts = beside.python.hosts
        self.engine = Engine(self.plan, sources, choice, beside.monitor.budget.limit, self.hosts)
        monitor = self.engine.monitor
        monitor.timeout, monitor.deadline = beside.monitor.timeout, beside.monitor.deadline
        self._runs: dict[Variable, tuple[dict[tuple[Hashable, ...], Value], int]] = {}
        # Its questions go back in time, so only the budget should retire anything.
        for variable in self.plan.variables:
            self.engine.python.number(variable)
            self.engine.python.tables[variable].window = monitor.budget.limit

    @property
    def remembers(self) -> bool:
        """Whether values are still at hand once they are computed. Compiled code keeps few."""
        return self.engine.native is None

    def value(self, site: Site) -> Value:
        """Questions that step along a dimension are answered in ever longer runs."""
        variable, coordinates = site
        known, length = self._runs.get(variable) or ({}, 0)
        if coordinates in known:
            return known[coordinates]
        first: Any = coordinates
        axis = _axis_stepped(next(reversed(known)), first) if known else None
        length = 1 if axis is None else min(length + length // 2 + 1, _LONGEST_RUN)
        scan = Scan(variable, first)
        self.engine.scan(scan)
        if axis is None or length < _SHORTEST_RUN or not self.engine.may_look_ahead:
            self._runs[variable] = {coordinates: scan.values[0]}, length
        else:
            scan.axis, scan.count = axis, length
            self.engine.look_ahead(scan)
            tags = Scan(variable, first, axis, length).remaining()
            self._runs[variable] = dict(zip(tags, scan.values, strict=False)), len(scan.values)
        return scan.values[0]


def _axis_stepped(before: tuple[Value, ...], after: tuple[Value, ...]) -> int | None:
    match [axis for axis, at in enumerate(after) if at != before[axis]]:
        case [axis] if type(before[axis]) is int and after[axis] == before[axis] + 1:
            return axis
    return None
