"""The calls of one run: looked up in memory, then on disk, and only then made."""

from collections import Counter
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, field
from time import time
from typing import TYPE_CHECKING, Any, Protocol

from cachetools import LRUCache

from eductor.flights import Flight
from eductor.hosts.keys import Remote, call_key
from eductor.hosts.outcomes import Failure, call
from eductor.hosts.sharing import Sharing
from eductor.routines.steps import Compute
from eductor.values import EOD, Error, Value
from warehouse.sizes import size_of

if TYPE_CHECKING:
    from eductor.hosts.archive import Archive, Keys

_BYTES_BESIDE_RESULT = 400


@dataclass(eq=False)
class Call:
    """`arguments` are the operands, with a `Shared` in place of each that many calls have.

    `lane` is the worker that made it, and `began` and `ended` are that worker's clock times.
    """

    name: str
    operands: Sequence[Value]
    arguments: Sequence[Value]
    key: Hashable
    stored_key: "Keys | None"
    flight: Flight = field(default_factory=Flight)
    crashes: int = 0
    lane: str | None = None
    began: float = 0.0
    ended: float = 0.0


class Courier(Protocol):
    """Takes calls to workers, and gives their outcomes to `HostCalls.finish`."""

    def send(self, call: Call) -> None: ...

    def fetch(self, value: Value) -> Value: ...


class HostCalls:
    """`counts` says how many calls were "made", "remembered", "joined" in flight, or "restored".

    Each of the `listeners` is told of every call that is made, as it finishes.
    """

    def __init__(
        self, functions: Mapping[str, Callable[..., object]], budget: int, archive: "Archive | None"
    ) -> None:
        self.functions = functions
        self.archive = archive
        self.sharing = Sharing(budget // 2)
        self.courier: Courier | None = None
        self.counts: Counter[str] = Counter()
        self.listeners: list[Callable[[Call], None]] = []
        self._fetch: Callable[[Value], Value] = lambda value: value
        self._in_flight: dict[Hashable, Call] = {}
        self._memory: LRUCache[Hashable, Value | Failure] = LRUCache(budget, _size)

    def in_this_process(self) -> "HostCalls":
        """A view of the same calls that makes any new one itself, without workers."""
        view = copy(self)
        view.courier, view.listeners, view._in_flight = None, [], {}
        view._fetch = self.courier.fetch if self.courier else self._fetch
        return view

    def invoker(self, step: Compute, answer: list[Value]) -> Callable[..., Iterator[Any]]:
        """Makes frames that leave a call's value in `answer`, given its operands and context."""
        name, dimensions = step.primitive.name, [dimension for dimension, _ in step.context]

        def invoke(operands: Sequence[Value], *coordinates: int) -> Iterator[Any]:
            outcome = self.start(name, operands)
            if type(outcome) is Flight:
                yield outcome
                outcome = outcome.value
            if type(outcome) is Failure:
                message = "\n".join(
                    filter(None, [f"`{name}` raised {outcome.summary}", outcome.traceback])
                )
                context = dict(zip(dimensions, coordinates, strict=True))
                outcome = Error(message, step.span, context, outcome.exception)
            answer[0] = outcome

        return invoke

    def start(self, name: str, operands: Sequence[Value]) -> Value | Failure | Flight:
        specials = [operand for operand in operands if operand is EOD or type(operand) is Error]
        if specials:
            return EOD if any(special is EOD for special in specials) else specials[0]
        arguments = self.sharing.arguments(operands)
        key = call_key(name, arguments)
        if (outcome := self._memory.get(key)) is not None:
            self.counts["remembered"] += 1
            return self._fetch(outcome)
        if key in self._in_flight:
            self.counts["joined"] += 1
            return self._in_flight[key].flight
        stored_key = self.archive.key(name, arguments) if self.archive else None
        if (
            self.archive
            and stored_key
            and (outcome := self.archive.get(name, stored_key)) is not None
        ):
            self.counts["restored"] += 1
            self._remember(key, outcome)
            return outcome
        wanted = Call(name, operands, arguments, key, stored_key)
        if self.courier:
            self._in_flight[key] = wanted
            self.courier.send(wanted)
            return wanted.flight
        wanted.began = time()
        outcome = call(name, self.functions[name], arguments)
        wanted.ended = time()
        self.finish([(wanted, outcome)])
        return outcome

    def finish(self, outcomes: Sequence[tuple[Call, Value | Failure]]) -> None:
        storable = []
        for made, outcome in outcomes:
            self._in_flight.pop(made.key, None)
            self._remember(made.key, outcome)
            self.counts["made"] += 1
            made.flight.land(outcome)
            for listener in self.listeners:
                listener(made)
            if made.stored_key and type(outcome) not in (Failure, Error) and outcome is not EOD:
                storable.append((made.stored_key, made.name, outcome))
        if self.archive and storable:  # last, since fetching may fail or time out
            self.archive.put([(key, name, self._here(value)) for key, name, value in storable])

    def withdraw(self, calls: Sequence[Call]) -> None:
        """These will not be made after all."""
        for withdrawn in calls:
            self._in_flight.pop(withdrawn.key, None)

    def _here(self, value: Value) -> Value:
        return self.courier.fetch(value) if self.courier and isinstance(value, Remote) else value

    def _remember(self, key: Hashable, outcome: Value | Failure) -> None:
        self.sharing.add(outcome)
        if _size(outcome) <= self._memory.maxsize:
            self._memory[key] = outcome


def _size(outcome: Value | Failure) -> int:
    return size_of(outcome) + _BYTES_BESIDE_RESULT
