"""A started program, as the Python API shows it."""

from collections import deque
from collections.abc import Hashable, Iterator, Mapping
from contextlib import contextmanager
from itertools import product
from math import prod
from os import getpid
from threading import RLock
from typing import TYPE_CHECKING, Any, Self

from eductor.conversion import to_python
from eductor.demands import ENDLESS
from eductor.errors import EvaluationError, InputError, LimitError, LucidError
from eductor.loops.replays import Shortcut
from eductor.sources import NotYet
from eductor.stats import Stats
from eductor.values import LIST_TYPES, Error, Value
from lucid.session import Session, whole

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from lucid.explaining.why import Why
    from lucid.tables import Table

_LARGEST_ARRAY = 2**40
_MOST_OUTPUTS_PER_PUSH = 2**16

Answer = tuple[Any, Shortcut | None]  # and the way to it for other inputs of the same types


class Run:
    """A program with its inputs and its own warehouse. `Program.start` makes one.

    A method's `name` is a variable of the outermost clause, in place of the subject.
    """

    def __init__(self, session: Session, keeps_errors: bool, table: "Table | None" = None) -> None:
        self._table = table
        self._open_session: Session | None = session
        self._keeps_errors = keeps_errors
        self._last_stats: Stats | None = None
        self._lock = RLock()  # threads take turns
        self._is_busy = False  # seen only by the thread whose turn it is
        self._process = getpid()
        self._corrections = 0
        self._pushed_to = 0  # the time of the first output that `push` has not computed
        self._undelivered: deque[Value] = deque()

    def take(self, count: int, name: str | None = None) -> list[Any]:
        """The first values along `time`: `count` of them, or fewer if `eod` comes."""
        if whole(count, "the number of values") < 0:
            raise InputError(f"the number of values can't be negative, as {count} is")
        with self._demanding() as session:
            return self._delivered(
                session.values(name, {}, count=min(int(count), ENDLESS), ends_at_eod=True)
            )

    def stream(self, name: str | None = None) -> Iterator[Any]:
        """The values along `time`, lazily, until `eod`."""
        time, corrections = 0, None
        while True:
            with self._demanding() as session:
                if corrections != self._corrections:  # what was computed ahead may be stale
                    batches = session.batches(
                        [name], {"time": time}, "time", None, ends_at_eod=True
                    )
                    corrections = self._corrections
                columns = next(batches, None)
            if columns is None:
                return
            for value in columns[0]:
                yield self._one_delivered(value)
                time += 1
                if corrections != self._corrections:
                    break

    def at(self, name: str | None = None, /, **coordinates: int) -> Any:
        """The value at one context, which may be `EOD`. A dimension that is left out is at 0."""
        return self._at(name, coordinates)[0]

    def array(self, name: str | None = None, /, **extents: int | range) -> "NDArray[Any]":
        """An array with an axis for each range, in the order written.

        With no range, and no coordinate for `time`, it runs along `time` until `eod`.
        """
        return self._array(name, extents)[0]  # type: ignore[no-any-return]

    def _answer(self, name: str | None, at: Mapping[str, Any] | None) -> Answer:
        """What a `Function` gives."""
        if at is None:
            if taken := self._shortcut((name, "alone")) or self._shortcut((name, "array")):
                return taken
            with self._demanding() as session:
                is_stream = session.varies_in(name, "time")
            return self._array(name, {}) if is_stream else self._at(name, {}, "alone")
        has_ranges = any(isinstance(extent, range) for extent in at.values())
        return self._array(name, at) if has_ranges else self._at(name, at)

    def _reads_in_place(self, inputs: Mapping[str, object]) -> bool:
        """Whether compiled code is given these very objects, and no conversions of them."""
        given = self._session.replays.given()
        return given is not None and all(given.inputs.get(n) is v for n, v in inputs.items())

    def _at(self, name: str | None, coordinates: Mapping[str, int], form: str = "at") -> Answer:
        request = _request(name, form, coordinates)
        if taken := self._shortcut(request):
            return taken
        with self._demanding() as session:
            value = self._one_delivered(session.values(name, coordinates)[0])
            return value, session.keep_shortcut(request, 0, False) if request else None

    def _shortcut(self, request: Hashable) -> Answer | None:
        if self._process != getpid():
            self._after_fork()
        with self._lock:
            session = self._open_session
            return session.take_shortcut(request) if session and request else None

    def _array(self, name: str | None, extents: Mapping[str, int | range]) -> Answer:
        from lucid.arrays import as_array

        request = _request(name, "array", extents)
        if taken := self._shortcut(request):
            return taken
        ranges = {d: extent for d, extent in extents.items() if isinstance(extent, range)}
        fixed = {d: extent for d, extent in extents.items() if not isinstance(extent, range)}
        with self._demanding() as session:
            session.check_dimensions([*extents])
            if prod(max(0, (r.stop - r.start) // r.step) for r in ranges.values()) > _LARGEST_ARRAY:
                raise LimitError(f"an array can have at most {_LARGEST_ARRAY:,} elements")
            is_stream = not ranges and "time" not in fixed
            dense = session.dense(
                name, fixed, {"time": range(ENDLESS)} if is_stream else ranges, is_stream
            )
            if dense is not None:
                return dense, session.keep_shortcut(
                    request, dense.ndim, is_stream
                ) if request else None
            if is_stream:
                values = self._delivered(session.until_eod(name, fixed))
                return as_array(values, (len(values),)), None
            values = self._region(session, name, fixed, ranges)
            return as_array(self._delivered(values), tuple(map(len, ranges.values()))), None

    def frame(self, *names: str) -> Any:
        """A table of the kind that came in, with a column for each name, or else one named `value`.

        A name may also be any column of that table. `eod` and missing values are nulls.
        """
        from lucid.results import frame_of

        with self._demanding() as session:
            return frame_of(session, self._table, names, self._keeps_errors)

    def update(self, name: str, value: object, /, **coordinates: int) -> None:
        """Correct one value of an input. Only what could depend on it is computed again."""
        with self._demanding() as session:
            self._corrections += 1
            self._pushed_to -= len(self._undelivered)  # they may be stale, so `push` asks again
            self._undelivered.clear()
            session.update(name, value, coordinates)

    def why(self, name: str | None = None, /, **coordinates: int) -> "Why":
        """The values that one value came from, found by educing it again. Print it for the tree."""
        from lucid.explaining.why import explain

        with self._demanding() as session:
            explained = session.explained()
            explained.start_clock()
            return explain(explained, name, coordinates)

    def push(self, /, **values: object) -> list[Any]:
        """Give each named `Feed` its next value, and get the outputs that became computable.

        With `errors="raise"`, an error value is raised once the outputs before it were returned.
        """
        with self._demanding() as session:
            session.push(values)
            return self._new_outputs(session)

    def finish(self) -> list[Any]:
        """End every `Feed` with `eod`, and get the outputs that became computable."""
        with self._demanding() as session:
            for feed in session.feeds.values():
                feed.end()
            return self._new_outputs(session)

    @property
    def stats(self) -> Stats:
        return self._last_stats or self._session.stats()

    def close(self) -> None:
        """Let go of the warehouse. Only `stats` can be asked for afterwards."""
        if self._open_session:
            self._open_session.close()
            self._last_stats = self.stats
            if self._table is not None:
                self._table.close()
            self._open_session = self._table = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def _session(self) -> Session:
        if self._open_session is None:
            raise InputError("this run is closed; start the program again")
        return self._open_session

    @contextmanager
    def _demanding(self) -> Iterator[Session]:
        """One call's turn. A call from inside another is refused before it changes anything."""
        if self._process != getpid():
            self._after_fork()
        with self._lock:
            if self._is_busy:
                raise InputError("a run's own input or function can't make a demand of that run")
            try:
                self._is_busy = True
                self._session.assemble()
                self._session.start_clock()
                yield self._session
            except NotYet as missing:
                message = f"this needs a value of `{missing}` that hasn't been pushed"
                raise InputError(message) from None
            finally:
                self._is_busy = False

    def _after_fork(self) -> None:
        if self._is_busy:
            raise InputError(
                "this run was answering a demand when the process was forked, so its copy here "
                "is half done; start the program again"
            )
        self._session.after_fork()
        self._lock, self._process = RLock(), getpid()

    def _delivered(self, values: list[Value]) -> list[Any]:
        if {*LIST_TYPES, Error}.isdisjoint(map(type, values)):
            return values
        return list(map(self._one_delivered, values))

    def _one_delivered(self, value: Value) -> Any:
        if type(value) is Error and not self._keeps_errors:
            raise EvaluationError(value) from value.cause
        return to_python(value)

    def _until_eod(self) -> list[Any]:
        with self._demanding() as session:
            return self._delivered(session.until_eod(None, {}))

    def _region(
        self, session: Session, name: str | None, fixed: dict[str, int], ranges: dict[str, range]
    ) -> list[Value]:
        outer = dict(ranges)
        region = {dimension: extent for dimension, extent in ranges.items() if extent.step == 1}
        along, row = "time", range(fixed.get("time", 0), fixed.get("time", 0) + 1)
        if outer and [*outer.values()][-1].step == 1:
            along, row = outer.popitem()
        values: list[Value] = []
        for coordinates in product(*outer.values()):
            context = {along: row.start, **fixed, **dict(zip(outer, coordinates, strict=True))}
            values += session.values(name, context, along, len(row), region=region)
        return values

    def _new_outputs(self, session: Session) -> list[Any]:
        room = _MOST_OUTPUTS_PER_PUSH - len(self._undelivered)
        scan = session.scan(None, {"time": self._pushed_to}, count=room, ends_at_eod=True)
        try:
            session.scanner.scan(scan)
        except NotYet:
            pass
        except LucidError:
            if not (scan.values or self._undelivered):  # else the next call meets it again
                raise
        values = scan.values[:-1] if scan.has_ended else scan.values
        self._pushed_to += len(values)
        self._undelivered += values
        outputs: list[Any] = []
        while self._undelivered:
            if outputs and type(self._undelivered[0]) is Error and not self._keeps_errors:
                break
            outputs.append(self._one_delivered(self._undelivered.popleft()))
        return outputs


def _request(name: object, form: str, extents: Mapping[str, object]) -> Hashable:
    """A key for what is asked, or None if that isn't given in the plainest way."""
    is_plain = type(name) in (str, type(None)) and {*map(type, extents.values())} <= {int, range}
    return (name, form, *extents.items()) if is_plain else None
