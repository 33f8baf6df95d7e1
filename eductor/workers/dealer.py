"""Deals a region of independent pure demands to workers, once it is seen to be worth it.

The generator starts on the region alone, and times itself. If much is left it has the workers
compile the program, carries on until they have, and then shares out the rest.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from itertools import takewhile
from operator import is_not
from time import monotonic
from typing import TypeAlias

from eductor.demands import Region
from eductor.engine import Engine
from eductor.errors import CycleError, LimitError, WorkerError
from eductor.values import EOD, Value
from eductor.workers.crew import MOST_CRASHES, Crew, Job, Parcel
from eductor.workers.distributions import Distribution

# A region, with its variable's place in the plan instead of the variable.
_Portable: TypeAlias = tuple[int, tuple[int, ...], tuple[tuple[int, range], ...]]

SECONDS_BEFORE_DEALING = 0.25
SECONDS_LEFT_TO_DEAL = 1.5  # less would not repay starting the workers
_SECONDS_PER_CHUNK = 0.05
_SECONDS_PER_ROUND = 20.0
_SURELY_LONG = 2**22  # contexts, each of which takes a loop
_LARGEST_ROUND = 2**21
_LONGEST_PAGE = 2**16


class _Round:
    """The contexts that were shared out together, and the values that have come back."""

    def __init__(self, numbers: range) -> None:
        self.numbers = numbers
        self.values: list[Value | None] = [None] * len(numbers)
        self.missing = len(numbers)
        self.pending: dict[Job, Sequence[range]] = {}

    def accept(self, numbers: range, values: list[Value]) -> None:
        start = numbers.start - self.numbers.start
        self.values[start : start + len(values) * numbers.step : numbers.step] = values
        self.missing -= len(values)

    def page(self, number: int) -> list[Value]:
        ahead = self.values[
            number - self.numbers.start : number - self.numbers.start + _LONGEST_PAGE
        ]
        return list(takewhile(partial(is_not, None), ahead)) if self.missing else ahead

    def awaits(self, number: int, crew: Crew) -> bool:
        live = (s for job, s in self.pending.items() if job in crew.running or job in crew.backlog)
        return any(number in numbers for share in live for numbers in share)


class Dealer:
    """`parcel` holds a function that gives a worker an engine for the same plan."""

    def __init__(
        self,
        region: Region,
        engine: Engine,
        crew: Crew | None,
        parcel: Parcel,
        distribution: Distribution,
        ends_at_eod: bool,
    ) -> None:
        self.region = region
        self.dealt = 0
        self._engine, self._crew, self._parcel = engine, crew, parcel
        self._distribution, self._ends_at_eod = distribution, ends_at_eod
        self._portable = (engine.plan.variables.index(region.variable), region.origin, region.axes)
        self._chunk, self._seconds_spent, self._seconds_each = 1, 0.0, 0.0
        self._preparing: int | None = None  # how many workers have yet to compile
        self._round = self._next_round = _Round(range(0))

    def page(self, number: int) -> list[Value]:
        """The values from this context of the region on: at least one."""
        if self._crew is None:
            return self._compute(number)
        if number in self._next_round.numbers:
            self._round = self._next_round
        elif number not in self._round.numbers and self._is_time_to_deal(self._crew, number):
            self._round = self._deal(self._crew, number)
        round = self._round
        if number not in round.numbers:
            return self._compute(number)
        while round.awaits(number, self._crew):
            self._crew.collect(waits=True)
            self._engine.monitor.poll()
        self._crew.collect(waits=False)
        following = round.numbers.stop
        is_sure = not round.missing and round.values[-1] is not EOD and following < self.region.size
        if is_sure and following not in self._next_round.numbers:
            # So that the workers aren't idle while this round's values are used.
            self._next_round = self._deal(self._crew, following)
        return round.page(number) or self._compute(number)

    def _compute(self, number: int) -> list[Value]:
        values: list[Value] = []
        began = monotonic()
        numbers = range(number, min(number + self._chunk, self.region.size))
        for scan in self.region.scans(numbers, self._ends_at_eod):
            try:
                self._engine.scan(scan)
            except (CycleError, LimitError):
                if not (values or scan.values):  # else it is met again when its turn comes
                    raise
            values += scan.values
            if len(scan.values) < scan.count:
                break
        seconds = monotonic() - began
        self._seconds_spent += seconds
        self._seconds_each = seconds / len(values)
        self._chunk = max(
            1,
            min(
                4 * self._chunk,
                _LONGEST_PAGE,
                int(_SECONDS_PER_CHUNK / (self._seconds_each or 1e-9)),
            ),
        )
        return values

    def _is_time_to_deal(self, crew: Crew, number: int) -> bool:
        if self.region.size - number >= _SURELY_LONG:
            self._start_workers(crew)
        if self._seconds_spent < SECONDS_BEFORE_DEALING:
            return False
        seconds_left = (self.region.size - number) * self._seconds_each
        if seconds_left >= SECONDS_LEFT_TO_DEAL:
            self._start_workers(crew)
        crew.collect(waits=False)
        # One value that takes longer than a worker's start shouldn't be waited for alone.
        is_ready = self._preparing == 0 or (
            self._preparing is not None and self._seconds_each > SECONDS_BEFORE_DEALING
        )
        return is_ready and seconds_left >= SECONDS_LEFT_TO_DEAL / 8

    def _start_workers(self, crew: Crew) -> None:
        if self._preparing is None:
            self._preparing = crew.width
            for _ in range(crew.width):
                crew.submit(
                    Job(prepare, [self._parcel], (self._portable,), self._prepared, self._prepared)
                )

    def _prepared(self, _: object) -> None:
        self._preparing = (self._preparing or 1) - 1

    def _deal(self, crew: Crew, number: int) -> _Round:
        each = max(1, int(_SECONDS_PER_ROUND / (self._seconds_each or 1e-9)))
        count = min(_LARGEST_ROUND, crew.width * each)
        round = _Round(range(number, min(number + count, self.region.size)))
        for share in self._distribution.shares(round.numbers, crew.width):
            if any(share):
                self._submit(crew, round, share, 0)
        return round

    def _submit(self, crew: Crew, round: _Round, share: Sequence[range], crashes: int) -> None:
        def done(results: list[list[Value]]) -> None:
            del round.pending[job]
            for numbers, values in zip(share, results, strict=False):
                round.accept(numbers, values)
                self.dealt += len(values)

        def crashed(more: int) -> None:
            del round.pending[job]
            if crashes + more >= MOST_CRASHES:
                raise WorkerError(
                    f"computing `{self.region.variable.name}` killed a worker {MOST_CRASHES} times"
                )
            self._submit(crew, round, share, crashes + more)

        job = Job(
            compute_share, [self._parcel], (self._portable, share, self._ends_at_eod), done, crashed
        )
        round.pending[job] = share
        crew.submit(job)


def prepare(engines: Sequence[Callable[[], Engine]], portable: _Portable) -> None:
    (engine,) = engines
    engine().warm_up(engine().plan.variables[portable[0]])


def compute_share(
    engines: Sequence[Callable[[], Engine]],
    portable: _Portable,
    share: Sequence[range],
    ends_at_eod: bool,
) -> list[list[Value]]:
    """The values of each range, as far as `eod` or a failure, which the generator then meets."""
    (engine,) = engines
    region = Region(engine().plan.variables[portable[0]], *portable[1:])
    results: list[list[Value]] = []
    for numbers in share:
        results.append([])
        for scan in region.scans(numbers, ends_at_eod):
            with suppress(CycleError, LimitError):
                engine().scan(scan)
            results[-1] += scan.values
            if len(scan.values) < scan.count:
                return results
    return results
