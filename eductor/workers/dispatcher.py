"""Takes host calls to the crew: quick ones in batches, and again if a worker dies under them."""

from collections import deque
from functools import cache, partial
from io import BytesIO
from typing import Any
from weakref import WeakKeyDictionary

from eductor.errors import WorkerError
from eductor.hosts.calls import Call, HostCalls
from eductor.hosts.images import Image
from eductor.hosts.keys import Remote, Shared
from eductor.values import Value, describe
from eductor.workers.crew import MOST_CRASHES, Crew, Job, Parcel
from eductor.workers.errands import Held, Made, Unsendable, make_calls, unpack_result
from eductor.workers.places import Packer
from eductor.workers.survey import Survey

_SECONDS_PER_BATCH = 0.02
_LARGEST_BATCH = 512


class _Enclosure(Parcel):
    """A shared argument. It is packed at once, since the survey must see what it holds."""

    def __init__(self, contents: object, survey: Survey) -> None:
        super().__init__(contents, "an argument")
        file = BytesIO()
        Packer(file, survey.notice_argument).dump(contents)
        self._packed = file.getvalue()


class Dispatcher:
    def __init__(self, hosts: HostCalls, crew: Crew) -> None:
        self.hosts = hosts
        self.crew = crew
        self.pack_afresh()
        self._unsent: deque[Call] = deque()
        self._sent: set[Call] = set()
        self._seconds: dict[str, float] = {}  # what a call of each function has lately taken
        hosts.courier = self

    @property
    def is_busy(self) -> bool:
        return bool(self._unsent or self._sent)

    @property
    def wants_more(self) -> bool:
        """Whether there are too few calls waiting to give every worker its next batch."""
        return not self._unsent or len(self._unsent) < self.crew.width * self._batch_size()

    def start_demand(self) -> None:
        if not self._survey.is_current:
            self.pack_afresh()

    def pack_afresh(self) -> None:
        self._survey = Survey(self.hosts.functions)
        self._enclosures: WeakKeyDictionary[Shared, Parcel] = WeakKeyDictionary()

    def send(self, call: Call) -> None:
        self._unsent.append(call)

    def fetch(self, value: Value) -> Value:
        return self.crew.fetch(value)

    def exchange(self, is_urgent: bool = False) -> None:
        """Take in replies, and send out full batches. If it `is_urgent`, any batch will do."""
        self.crew.collect(waits=False)
        while self._unsent and self.crew.has_room:
            size = self._batch_size()
            if len(self._unsent) < size and not is_urgent:
                return
            if is_urgent:
                size = min(
                    size, -(-len(self._unsent) // (self.crew.width - len(self.crew.running)))
                )
            self._submit(size)

    def wait(self) -> None:
        self.exchange(is_urgent=True)
        self.crew.collect(waits=True)

    def withdraw_unsent(self) -> None:
        self.hosts.withdraw(self._unsent)
        self._unsent.clear()

    def abandon(self) -> None:
        self.withdraw_unsent()
        self.hosts.withdraw([*self._sent])
        self._sent.clear()
        self.crew.abandon()

    def _batch_size(self) -> int:
        return max(
            1, min(_LARGEST_BATCH, int(_SECONDS_PER_BATCH / self._expected(self._unsent[0])))
        )

    def _expected(self, call: Call) -> float:
        """A call that is of unknown length, or under suspicion, goes alone."""
        return (
            _SECONDS_PER_BATCH if call.crashes else self._seconds.get(call.name, _SECONDS_PER_BATCH)
        )

    def _submit(self, size: int) -> None:
        batch = [self._unsent.popleft()]
        while (
            len(batch) < size
            and self._unsent
            and self._expected(self._unsent[0]) * size <= 2 * _SECONDS_PER_BATCH
            and not self._unsent[0].crashes
        ):
            batch.append(self._unsent.popleft())
        self._sent.update(batch)
        try:
            job = self._job(batch)
        except Exception as failure:
            raise WorkerError(
                f"an argument of `{batch[0].name}` can't be sent to a worker: {failure}"
            ) from None
        self.crew.submit(job)

    def _job(self, batch: list[Call]) -> Job:
        parcels: dict[Parcel, int] = {self._survey: 0}
        earlier: list[Any] = []
        enclosure = self._enclosure

        class CallPacker(Packer):
            def persistent_id(self, value: object) -> int | tuple[int, int] | None:
                if type(value) is Shared:
                    return parcels.setdefault(enclosure(value), len(parcels))
                if isinstance(value, Remote):
                    earlier.append(value.holding)
                    return len(earlier) - 1, value.position
                return None

        packed = BytesIO()
        calls = [(call.name, call.arguments) for call in batch]
        CallPacker(packed, self._survey.notice_argument).dump(calls)
        arguments = (packed.getvalue(), not self.crew.is_local)
        done, crashed = partial(self._done, batch), partial(self._crashed, batch)
        return Job(make_calls, [*parcels], arguments, done, crashed, earlier)

    def _enclosure(self, shared: Shared) -> Parcel:
        if shared not in self._enclosures:
            frozen = shared.frozen
            contents = frozen.link() if type(frozen) is Image and self.crew.is_local else frozen
            self._enclosures[shared] = _Enclosure(contents, self._survey)
        return self._enclosures[shared]

    def _done(self, batch: list[Call], made: Made) -> None:
        outcomes = []
        for call, outcome, (began, ended) in zip(
            batch, unpack_result(made.outcomes), made.times, strict=True
        ):
            if type(outcome) is Unsendable:
                raise WorkerError(
                    f"the result of {_describe(call)} can't leave its worker: {outcome.reason}"
                )
            if type(outcome) is Held:
                outcome = _remote_type(outcome.type_name)(
                    made.held, outcome.position, outcome.content
                )
            call.lane, call.began, call.ended = made.lane, began, ended
            # Quick to rise and slow to fall, since a batch of long calls would idle other workers.
            before = self._seconds.get(call.name, _SECONDS_PER_BATCH)
            self._seconds[call.name] = max(ended - began, before / 2, 1e-6)
            outcomes.append((call, outcome))
        self._sent.difference_update(batch)
        self.hosts.finish(outcomes)

    def _crashed(self, batch: list[Call], crashes: int) -> None:
        for call in reversed(batch):
            call.crashes += crashes if len(batch) == 1 else 1
            if call.crashes >= MOST_CRASHES:
                raise WorkerError(f"{_describe(call)} killed its worker {MOST_CRASHES} times")
            self._sent.remove(call)
            self._unsent.appendleft(call)


@cache
def _remote_type(name: str) -> type[Remote]:
    """Named for what it stands for, so that messages are the same as without a cluster."""
    return type(name, (Remote,), {})


def _describe(call: Call) -> str:
    def brief(value: Value) -> str:
        is_short = type(value) is float or (type(value) is int and value.bit_length() < 100)
        return repr(value) if is_short else describe(value)

    return f"the call `{call.name}({', '.join(map(brief, call.operands))})`"
