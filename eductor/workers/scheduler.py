"""Keeps every independent demand in flight together.

A *task* is a stack of frames. The `root` task is the caller's demand. Any task may *spawn* a
demand that it is sure to make later, and the region around the caller's demand is spawned too. A
spawn is only a note. It becomes a task when nothing else can run and the workers could use more
calls, newest spawner first, so the tasks alive stay few.

A task runs until it yields a `Flight`: a host call, or a value that another task is computing.
Only the tasks that wait for a flight are woken when it lands.

A spawned task is a favour, so if it fails, or hogs the generator, it is just cancelled. Whoever
needs its value then computes it, and meets the failure in the right order.

State: `flights` has the values being computed, `ready` the tasks that can run, `spawners` the
tasks that have spawns left, and `cursors` how far each region has been spawned.
"""

import gc
from collections import deque
from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from functools import partial
from time import monotonic
from typing import Any, TypeAlias

from eductor.core import Variable
from eductor.cycles import cycle_error
from eductor.demands import Region, Scan
from eductor.errors import CycleError, LimitError
from eductor.flights import Blocked, Flight
from eductor.python.backend import Educer, Frame, PythonBackend, tag_of
from eductor.sources import NotYet, StreamSource
from eductor.values import EOD
from eductor.workers.dispatcher import Dispatcher

Demand: TypeAlias = tuple[Variable, tuple[Hashable, ...]]

_MOST_TASKS = 4096
_LONGEST_LEAD = 4096  # how far ahead of the caller its region is spawned
_OBJECTS_PER_COLLECTION = 50_000
_LONGEST_TURN = 0.25  # seconds that a spawned task may keep a ready root waiting


class _Preempted(Exception):
    pass


@contextmanager
def _rare_collections() -> Iterator[None]:
    """Tasks outlive Python's young collections, and so would bring on many full ones."""
    usual = gc.get_threshold()
    if not 0 < usual[0] < _OBJECTS_PER_COLLECTION:
        yield
        return
    gc.set_threshold(_OBJECTS_PER_COLLECTION)
    try:
        yield
    finally:
        gc.set_threshold(*usual)


class Task:
    def __init__(self, frame: Frame, origin: tuple[Region, int] | None = None) -> None:
        self.stack = [frame]
        self.origin = origin
        self.spawns: deque[Demand] = deque()
        self.computing: list[Demand] = []
        self.awaited: Demand | None = None


class Cursor:
    """The next context to spawn, and the one at which to stop for now."""

    def __init__(self, region: Region) -> None:
        self.next = 0
        self.stop = region.size
        self.reached = 0  # by the caller


class Scheduler:
    def __init__(
        self, backend: PythonBackend, dispatcher: Dispatcher, streams: list[StreamSource]
    ) -> None:
        self.backend = backend
        self.dispatcher = dispatcher
        self.flights: dict[Demand, Flight] = {}
        self.tasks: set[Task] = set()
        self.ready: deque[Task] = deque()
        self.spawners: dict[Task, None] = {}
        self.cursors: dict[Region, Cursor] = {}
        self.root = self.current = Task(iter(()))
        self._batched_streams = [stream for stream in streams if not stream.is_trickle]
        self._may_spawn = True
        self._ends_at_eod = False
        self._turn_began = 0.0
        backend.wrappers.append(self._joinable)
        backend.drive, backend.spawn = self.drive, self.spawn
        backend.monitor.listeners.append(self._poll)

    def spawn(self, variable: Variable, *coordinates: Hashable) -> None:
        spawns = self.current.spawns
        while spawns and not self._is_wanted(spawns[0]):
            spawns.popleft()
        spawns.append((variable, coordinates))
        self.spawners[self.current] = None

    def drive(self, frame: Frame, scan: Scan) -> None:
        if scan.variable not in self.backend.plan.fanning.waiting:
            self.backend.run([frame])
            return
        region = Region.around(scan, self.backend.plan.tags[scan.variable])
        if any(known.variable is region.variable and known != region for known in self.cursors):
            self.cancel_all()
        cursor = self.cursors.setdefault(region, Cursor(region))
        self._ends_at_eod, self._may_spawn = scan.ends_at_eod, True
        self.root = self._start(Task(frame))
        try:
            with _rare_collections():
                while self.root in self.tasks:
                    cursor.reached = region.number(next(scan.remaining(), scan.first))
                    self._take_a_turn()
        except BaseException as failure:
            self.cancel_all()
            if not isinstance(failure, Exception) or isinstance(failure, LimitError):
                self.dispatcher.abandon()  # nothing should run on after Ctrl-C or a timeout
            raise
        last = region.number(scan.first) + len(scan.values)
        if scan.has_ended or last >= region.size or not scan.region:
            del self.cursors[region]
        if not self.cursors:
            self.cancel_all()

    def cancel_all(self) -> None:
        for task in list(self.tasks):
            self._cancel(task)
        self.ready.clear()
        self.cursors.clear()
        self.dispatcher.withdraw_unsent()

    def _take_a_turn(self) -> None:
        self.dispatcher.exchange()
        if self.ready:
            self._run(self.ready.popleft())
        elif (
            self._may_spawn
            and self.dispatcher.wants_more
            and len(self.tasks) < _MOST_TASKS
            and self._start_a_spawn()
        ):
            pass
        elif self.dispatcher.is_busy:
            self.dispatcher.wait()
            self.backend.monitor.poll()
        else:
            self._break_deadlock()

    def _run(self, task: Task) -> None:
        if task not in self.tasks:
            return
        self.current, self._turn_began = task, monotonic()
        is_root = task is self.root
        for stream in self._batched_streams:  # waiting for input would hold up the root's output
            stream.may_pull = is_root
        try:
            self.backend.run(task.stack)
        except Blocked as blocked:
            blocked.args[0].on_landing(partial(self._wake, task))
        except (NotYet, CycleError, LimitError, _Preempted) as failure:
            if is_root:
                raise
            self._cancel(task)
            self.backend.abandon()
            if isinstance(failure, NotYet):
                self._stop_cursor(task)
        else:
            self.tasks.remove(task)
            self.spawners.pop(task, None)
            if self._ends_at_eod and self.backend.answer[0] is EOD:
                self._stop_cursor(task)
        finally:
            self.current = self.root
            for stream in self._batched_streams:
                stream.may_pull = True

    def _start(self, task: Task) -> Task:
        self.tasks.add(task)
        self.ready.append(task)
        return task

    def _wake(self, task: Task) -> None:
        (self.ready.appendleft if task is self.root else self.ready.append)(task)

    def _cancel(self, task: Task) -> None:
        self.tasks.remove(task)
        self.spawners.pop(task, None)
        for demand in task.computing:
            self.flights.pop(demand).land(None)
        task.stack.clear()

    def _stop_cursor(self, task: Task) -> None:
        """The region has met `eod` here, or input that only the root may wait for."""
        if task.origin and (cursor := self.cursors.get(task.origin[0])):
            cursor.next = min(cursor.next, task.origin[1])
            cursor.stop = min(cursor.stop, task.origin[1])

    def _start_a_spawn(self) -> bool:
        while self.spawners:
            spawner = next(reversed(self.spawners))
            if not spawner.spawns:
                del self.spawners[spawner]
            elif self._is_wanted(demand := spawner.spawns.popleft()):
                self._start(Task(self.backend.educe(*demand)))
                return True
        for region, cursor in sorted(self.cursors.items(), key=lambda pair: pair[1].next):
            if cursor.reached >= cursor.stop:
                cursor.stop = region.size
            cursor.next = max(cursor.next, cursor.reached + 1)
            while cursor.next < min(cursor.stop, cursor.reached + _LONGEST_LEAD):
                number, cursor.next = cursor.next, cursor.next + 1
                if self._is_wanted(demand := (region.variable, region.coordinates(number))):
                    self._start(Task(self.backend.educe(*demand), (region, number)))
                    return True
        return False

    def _is_wanted(self, demand: Demand) -> bool:
        table = self.backend.tables.get(demand[0])
        return demand not in self.flights and not (table and tag_of(demand[1]) in table.values)

    def _break_deadlock(self) -> None:
        """Every task waits for another, so there is a cycle. Only the root, alone, can name it."""
        if len(self.tasks) == 1:
            assert self.root.awaited
            raise cycle_error(self.backend.plan, self.root.awaited, reversed(self.root.computing))
        self._may_spawn = False
        for task in self.tasks - {self.root}:
            self._cancel(task)

    def _joinable(self, variable: Variable, educe: Educer) -> Educer:
        """Lets a demand for a value that is in flight wait for it, instead of repeating it."""
        if variable not in self.backend.plan.fanning.waiting:
            return educe
        flights, answer = self.flights, self.backend.answer

        def joining(*coordinates: Hashable) -> Iterator[Any]:
            demand, task = (variable, coordinates), self.current
            while flight := flights.get(demand):
                task.awaited = demand
                yield flight
                if flight.value is not None:
                    answer[0] = flight.value
                    return
            flights[demand] = Flight()
            task.computing.append(demand)
            yield educe(*coordinates)
            task.computing.pop()
            flights.pop(demand).land(answer[0])

        return joining

    def _poll(self) -> None:
        self.dispatcher.exchange(is_urgent=True)
        is_hogging = (
            self.current is not self.root and monotonic() > self._turn_began + _LONGEST_TURN
        )
        if is_hogging and self.ready and self.ready[0] is self.root:
            raise _Preempted
