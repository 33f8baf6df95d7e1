"""An engine with workers: host calls fan out, and long pure ranges and folds are dealt."""

import threading
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import takewhile
from typing import Any

from eductor.analysis.fanning import is_worth_dealing
from eductor.analysis.plan import Plan
from eductor.core import Variable
from eductor.demands import Region, Scan
from eductor.engine import Engine
from eductor.errors import LimitError, WorkerError
from eductor.hosts.keys import Remote
from eductor.python.backend import tag_of
from eductor.values import EOD, Value, is_list
from eductor.workers.crew import Crew, Parcel
from eductor.workers.dealer import Dealer
from eductor.workers.dispatcher import Dispatcher
from eductor.workers.distributions import Distribution
from eductor.workers.scheduler import Scheduler


@dataclass
class Replica:
    """Gives each of a worker's threads its own engine for the generator's plan."""

    make_plan: Callable[[], Plan]
    choice: str
    memory: int

    def __call__(self) -> Engine:
        engines = self.__dict__.setdefault("engines", threading.local())
        if not hasattr(engines, "own"):
            engines.own = Engine(self.make_plan(), [], self.choice, self.memory)
            Workforce(engines.own, None, self, Distribution())  # which supplies its folds
        return engines.own  # type: ignore[no-any-return]


def start_crew(workers: int | None, cluster: Any) -> Crew:
    if cluster is not None:
        from eductor.workers.cluster import ClusterCrew

        return ClusterCrew(cluster)
    from eductor.workers.local import LocalCrew

    return LocalCrew(workers or 1)


class Workforce:
    """With no `replica`, the plan can't be rebuilt on a worker, and only host calls go out."""

    def __init__(
        self, engine: Engine, crew: Crew | None, replica: Replica | None, distribution: Distribution
    ) -> None:
        self.engine = engine
        self.crew = crew
        self.dispatcher: Dispatcher | None = None
        self._replica = replica
        self._parcel = Parcel(replica, "the program's inputs")
        self._distribution = distribution
        self._dealers: list[Dealer] = []
        self._by_variable: dict[Variable, tuple[Region, Dealer | None]] = {}
        self._page: dict[Dealer, tuple[int, list[Value]]] = {}
        if crew:
            crew.monitor = engine.monitor
        if crew and engine.python.hosts:
            self.dispatcher = Dispatcher(engine.python.hosts, crew)
            self._scheduler = Scheduler(engine.python, self.dispatcher, engine.streams)
        for source, element, extent in engine.plan.fanning.dealt:
            assert replica
            # The fold's own engine is busy with the fold, so its elements need another.
            aside = Engine(engine.plan, [], replica.choice, replica.memory)
            aside.monitor.listeners.append(engine.monitor.check_time)
            dealer = self._new_dealer(Region(element, (extent.start,), ((0, extent),)), aside, True)
            source.supply = partial(_supply, dealer, extent.start)
            engine.foresee(extent.stop - extent.start)

    @property
    def dealt(self) -> int:
        return sum(dealer.dealt for dealer in self._dealers)

    def scan(self, scan: Scan) -> None:
        if self.dispatcher:
            self.dispatcher.start_demand()
        try:
            if dealer := self._dealer_for(scan):
                while scan.left:
                    self._take_page(dealer, scan, may_compute=True)
            elif scan.count > 1 or not self._take_kept(scan):
                self.engine.scan(scan)
            self._fetch(scan)
        except BaseException as failure:
            # Nothing should run on after Ctrl-C, a timeout or a lost worker.
            if not isinstance(failure, Exception) or isinstance(failure, LimitError | WorkerError):
                self.abandon()
                scan.values[:] = takewhile(self._is_here, scan.values)
            else:
                self._fetch(scan)  # what came before the failure may still be delivered
            raise

    def look_ahead(self, scan: Scan) -> None:
        if dealer := self._dealer_for(scan):
            self._take_page(dealer, scan, may_compute=False)
        else:
            self.engine.look_ahead(scan)

    def abandon(self) -> None:
        if self.dispatcher:
            self._scheduler.cancel_all()
            self.dispatcher.abandon()
        elif self.crew:
            self.crew.abandon()

    def after_fork(self) -> None:
        if self.crew:
            self.crew.after_fork()
        self.abandon()
        if self.dispatcher:
            self.dispatcher.pack_afresh()

    def _fetch(self, scan: Scan) -> None:
        if self.crew and not self.crew.is_local:
            scan.values[:] = map(self.crew.fetch, scan.values)

    def _is_here(self, value: Value) -> bool:
        """Whether it is sure that no worker holds any of the value."""
        may_hold = self.crew and not self.crew.is_local
        return not (may_hold and (isinstance(value, Remote) or is_list(value)))

    def _new_dealer(self, region: Region, engine: Engine, ends_at_eod: bool) -> Dealer:
        crew = self.crew if self.crew and self.crew.width > 1 else None
        self._dealers.append(
            Dealer(region, engine, crew, self._parcel, self._distribution, ends_at_eod)
        )
        return self._dealers[-1]

    def _dealer_for(self, scan: Scan) -> Dealer | None:
        plan, variable = self.engine.plan, scan.variable
        region = Region.around(scan, plan.tags[variable])
        if self._replica is None or region.size < 2 or variable in plan.fanning.waiting:
            return None
        if region.axes[-1][0] != scan.axis:
            return None
        if variable not in self._by_variable or self._by_variable[variable][0] != region:
            along = [plan.tags[variable][axis] for axis, _ in region.axes]
            is_worth = is_worth_dealing(variable, along, plan.tags)
            ends_at_eod = scan.ends_at_eod and len(along) == 1
            self._by_variable[variable] = (
                region,
                self._new_dealer(region, self.engine, ends_at_eod) if is_worth else None,
            )
        return self._by_variable[variable][1]

    def _take_page(self, dealer: Dealer, scan: Scan, may_compute: bool) -> None:
        if not scan.left:
            return
        number = dealer.region.number(next(scan.remaining()))
        start, page = self._page.get(dealer, (0, []))
        if not start <= number < start + len(page):
            if not may_compute:
                return
            dealt = dealer.dealt
            start, page = self._page[dealer] = number, dealer.page(number)
            if dealer.dealt or dealt:
                self._keep(dealer.region, start, page)
        values = page[number - start : number - start + scan.left]
        ends = [at for at, value in enumerate(values) if value is EOD] if scan.ends_at_eod else []
        scan.values += values[: ends[0] + 1] if ends else values

    def _keep(self, region: Region, start: int, values: list[Value]) -> None:
        """What workers computed goes in the warehouse, for later demands to find."""
        python = self.engine.python
        python.number(region.variable)
        tags = (
            tag_of(at)
            for scan in region.scans(range(start, start + len(values)), False)
            for at in scan.remaining()
        )
        python.tables[region.variable].values.update(zip(tags, values, strict=True))

    def _take_kept(self, scan: Scan) -> bool:
        table = self.engine.python.tables.get(scan.variable)
        value = (
            table.values.get(tag_of(scan.first))
            if table and scan.variable in self._by_variable
            else None
        )
        if value is not None and scan.left:
            scan.values.append(value)
        return value is not None


def _supply(dealer: Dealer, start: int, position: int) -> tuple[int, list[Value]]:
    return position, dealer.page(position - start)
