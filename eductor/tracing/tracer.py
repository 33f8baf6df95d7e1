"""A Python back end that tells an observer of every demand.

It runs the same generated code, with a frame of its own around each. Every such frame makes its
asker the `current` demand again as it ends, so the tree stays right when tasks take turns.
"""

from collections.abc import Callable, Hashable, Sequence
from typing import TYPE_CHECKING, Any

from eductor.core import Variable
from eductor.demands import Scan
from eductor.engine import Engine
from eductor.python.backend import Educer, Frame, PythonBackend, tag_of
from eductor.routines.steps import Compute
from eductor.tracing.demands import Demand, Observer, enclosing_call
from eductor.tracing.labels import Label, Labeller, Site, host_label, is_only_a_look_up
from eductor.tracing.reads import is_special
from eductor.values import EOD, Value

if TYPE_CHECKING:
    from eductor.hosts.calls import Call

_HEAVIER_STACK = 3  # a traced demand against a plain one


class Tracer(PythonBackend):
    """Takes the place of the engine's own Python back end. `watch` sets it going.

    The observer hears of the demands that `admits` passes, of named variables and of the `subject`.
    """

    def __init__(
        self,
        engine: Engine,
        subject: Variable,
        observer: Observer,
        admits: Callable[[Demand], bool],
        numbers: Callable[[], int],
    ) -> None:
        super().__init__(engine.plan, engine.monitor, engine.python.hosts)
        engine.python, engine.may_look_ahead = self, False
        self.monitor.stack_limit //= _HEAVIER_STACK
        self.current: Demand | None = None
        self._subject, self._observer, self._admits = subject, observer, admits
        self._next_number = numbers
        self._labeller = Labeller(self.plan)
        self._open: dict[Demand, None] = {}
        self._in_flight: set[Site] = set()
        self._made: dict[int, Call | None] = {}  # by the identity of a host call's operands
        if self.hosts:
            self.hosts.listeners.append(self._note_call)

    def watch(self) -> None:
        """Call this after a scheduler has its wrapper, so that demands which only wait are seen."""
        self.wrappers.append(self._watched)

    def give_up(self) -> None:
        """End the demands that an exception or a cancelled task left open."""
        self._in_flight.clear()
        self._made.clear()
        while self._open:
            demand, _ = self._open.popitem()
            demand.outcome = "unfinished"
            self._observer.ended(demand)

    def scan(self, scan: Scan) -> None:
        try:
            super().scan(scan)
        except BaseException:
            self.give_up()
            raise

    def run(self, stack: list[Frame]) -> None:
        self.current = None
        super().run(stack)

    def number(self, variable: Variable) -> int:
        is_new = variable not in self.tables
        number = super().number(variable)
        if is_new and self._is_shown(variable):
            self._globals[f"get{number}"] = self._watched_look_up(variable)
        elif is_new and is_only_a_look_up(variable):
            self._globals[f"get{number}"] = lambda _: None
        return number

    def host_call(self, step: Compute) -> str:
        assert self.hosts
        invoke = self.hosts.invoker(step, self.answer)
        dimensions = [name for name, _ in step.context]

        def watched(operands: Sequence[Value], *coordinates: int) -> Frame:
            if any(map(is_special, operands)):  # so the function is not called
                yield invoke(operands, *coordinates)
                return
            context = dict(zip(dimensions, coordinates, strict=True))
            demand = self._demand(host_label(step.primitive.name, step.span, operands, context))
            self._begin(demand)
            self._made[id(operands)] = None
            yield invoke(operands, *coordinates)
            made = self._made.pop(id(operands), None)
            demand.outcome = "warehouse" if not made else "worker" if made.lane else "computed"
            if made:
                demand.lane, demand.worked = made.lane, (made.began, made.ended)
            self._end(demand, self.answer[0])

        return self.constant(watched)

    def _note_call(self, made: "Call") -> None:
        if id(made.operands) in self._made:
            self._made[id(made.operands)] = made

    def _is_shown(self, variable: Variable) -> bool:
        return variable.is_named or variable is self._subject

    def _scanning(self, scan: Scan) -> Frame:
        look_up = self._globals[f"get{self.number(scan.variable)}"]
        for coordinates in scan.remaining():
            self._globals["demands"] += 1
            if (value := look_up(tag_of(coordinates))) is None:
                yield self.educe(scan.variable, coordinates)
                value = self.answer[0]
            scan.values.append(value)
            if value is EOD and scan.ends_at_eod:
                return

    def _watched_look_up(self, variable: Variable) -> Callable[[Any], Value]:
        get, is_bare = self.tables[variable].values.get, len(self.plan.tags[variable]) == 1

        def look_up(tag: Any) -> Value:
            if (value := get(tag)) is not None:
                demand = self._demand_for(Site(variable, (tag,) if is_bare else tag))
                demand.outcome, demand.value = "warehouse", value
                self._begin(demand)
                self._end(demand, value)
            return value

        return look_up

    def _watched(self, variable: Variable, educe: Educer) -> Educer:
        def looked_through(*coordinates: Hashable) -> Frame:
            asker = self.current
            yield educe(*coordinates)
            self.current = asker

        def watched(*coordinates: Hashable) -> Frame:
            demand = self._demand_for(Site(variable, coordinates))
            self._begin(demand)
            yield educe(*coordinates)
            self._end(demand, self.answer[0])

        def watched_among_tasks(*coordinates: Hashable) -> Frame:
            site = Site(variable, coordinates)
            demand = self._demand_for(site)
            if site in self._in_flight:
                demand.outcome = "warehouse"  # it waits for the task that is computing it
            self._in_flight.add(site)
            self._begin(demand)
            yield educe(*coordinates)
            self._in_flight.discard(site)
            self._end(demand, self.answer[0])

        if not self._is_shown(variable):
            return looked_through
        return watched_among_tasks if variable in self.plan.fanning.waiting else watched

    def _demand_for(self, site: Site) -> Demand:
        demand = self._demand(self._labeller(*site), site)
        demand.call = enclosing_call(site.variable, demand)
        return demand

    def _demand(self, label: Label, site: Site | None = None) -> Demand:
        if (asker := self.current) is None:
            return Demand(label, site, None, 0, "computed")
        demand = Demand(label, site, asker, asker.depth + 1, "computed", asker.call)
        parent = demand.parent = asker.parent if asker.number is None else asker
        demand.level = parent.level + 1 if parent else 0
        return demand

    def _begin(self, demand: Demand) -> None:
        self.current = demand
        if self._admits(demand):
            demand.number = self._next_number()
            self._observer.began(demand)
            self._open[demand] = None  # only now, so Ctrl-C can't end what was never begun

    def _end(self, demand: Demand, value: Value) -> None:
        demand.value, self.current = value, demand.asker
        if demand in self._open:
            del self._open[demand]
            self._observer.ended(demand)
