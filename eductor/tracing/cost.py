"""The work and the depth of some demands, with each value in the warehouse counted once."""

from collections.abc import Generator, Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

from eductor.core import Variable
from eductor.cycles import cycle_error
from eductor.demands import Scan
from eductor.engine import Engine
from eductor.errors import LimitError
from eductor.primitives.evaluation import evaluator
from eductor.routines.build import build_routine
from eductor.routines.steps import Compute
from eductor.spans import Span
from eductor.tracing.labels import Label, Labeller, Site, is_only_a_look_up
from eductor.tracing.moments import Chain
from eductor.tracing.timing import Evaluation, Evaluator, Script, Timed
from eductor.values import EOD, Value
from warehouse.sizes import size_of

_BYTES_BESIDE_VALUE = 700
_BYTES_WAITING = 1500
_TICKS_PER_POLL = 256


@dataclass(slots=True)
class Account:
    """What one definition cost, in all its copies. `depth` is its part of the critical path."""

    name: str
    span: Span
    values: int = 0
    work: int = 0
    depth: int = 0
    readers: int = 0


class Link(NamedTuple):
    """A value on the critical path, and the depth at which it is ready."""

    label: Label
    depth: int


@dataclass(frozen=True, slots=True)
class Cost:
    work: int
    depth: int
    accounts: list[Account]
    critical_path: list[Link]
    most_readers: int
    most_read: Label | None

    def steps_with(self, workers: int) -> float:
        """Brent's bound."""
        return self.work / workers + self.depth


class _Frame(NamedTuple):
    evaluation: Evaluation
    steps: Generator[Site, Timed, bool]
    account: Account


class Meter:
    """Answers scans in place of an engine. They count as independent, and nothing is retired."""

    def __init__(self, engine: Engine) -> None:
        self.plan, self.monitor, self.hosts = engine.plan, engine.monitor, engine.python.hosts
        self._is_opaque = {v: [d.is_opaque for d in tag] for v, tag in self.plan.tags.items()}
        self._unkept = set(filter(is_only_a_look_up, self.plan.variables))
        self._script = cache(self._new_script)
        self._kept: dict[Site, Timed] = {}
        self._waiting: dict[Site, _Frame] = {}
        self._accounts: dict[tuple[str, int], Account] = {}
        self._deepest = Chain(-1)
        self._bytes = self._ticks = 0

    def scan(self, scan: Scan) -> None:
        for coordinates in scan.remaining():
            self._tick()
            timed = self._educe(site := Site(scan.variable, coordinates))
            if (chain := timed.ready.in_run).depth > self._deepest.depth:
                self._deepest = Chain(chain.depth, site, chain)
            scan.values.append(timed.value)
            if timed.value is EOD and scan.ends_at_eod:
                return

    def cost(self) -> Cost:
        """The totals, once every scan has been made."""
        label, path, reached = Labeller(self.plan), [], 0
        for site, depth in reversed([*self._deepest.links()]):
            path.append(Link(label(*site), depth))
            self._account(site.variable).depth += depth - reached
            reached = depth
        readers = {s: timed.readers for s, timed in self._kept.items() if s.variable.is_named}
        for site, count in readers.items():
            account = self._account(site.variable)
            account.readers = max(account.readers, count)
        most_readers = max(readers.values(), default=0)
        return Cost(
            work=sum(account.work for account in self._accounts.values()),
            depth=reached,
            accounts=sorted(self._accounts.values(), key=lambda account: -account.work),
            critical_path=path,
            most_readers=most_readers,
            most_read=label(*max(readers, key=readers.__getitem__)) if most_readers else None,
        )

    def _educe(self, site: Site) -> Timed:
        if site in self._kept:
            return self._kept[site]
        stack, answer = [site], None
        frame = self._begin(site, self._account(site.variable))
        while True:
            try:
                wanted = frame.steps.send(answer)  # type: ignore[arg-type]
            except StopIteration:
                answer = self._finish(stack.pop(), is_root=not stack)
                if not stack:
                    return answer
                frame = self._waiting[stack[-1]]
            else:
                if (answer := self._kept.get(wanted)) is None:
                    if wanted in self._waiting:
                        raise cycle_error(self.plan, wanted, reversed(stack))
                    stack.append(wanted)
                    frame = self._begin(wanted, frame.account)
                    continue
            answer.readers += 1

    def _begin(self, site: Site, askers: Account) -> _Frame:
        """The work of one of the compiler's variables goes on the account of whoever asks first."""
        self._tick()
        variable = site.variable
        script = self._script(variable)
        evaluation = Evaluation(script, site, self._is_opaque)
        account = self._account(variable) if variable.is_named else askers
        frame = _Frame(evaluation, evaluation.run(script.routine.steps), account)
        self._waiting[site] = frame
        return frame

    def _finish(self, site: Site, is_root: bool) -> Timed:
        evaluation, _, account = self._waiting.pop(site)
        timed = Timed(*evaluation.result())
        account.work += evaluation.work
        if site.variable.is_named or is_root:
            account.values += 1
        if is_root or site.variable not in self._unkept:
            self._kept[site] = timed
            is_new = evaluation.work > 1  # else it is a scalar, or shares another's storage
            self._bytes += _BYTES_BESIDE_VALUE + (size_of(timed.value) if is_new else 0)
        return timed

    def _account(self, variable: Variable) -> Account:
        key = variable.name, variable.span.start
        if key not in self._accounts:
            self._accounts[key] = Account(variable.name, variable.span)
        return self._accounts[key]

    def _new_script(self, variable: Variable) -> Script:
        return Script(build_routine(self.plan, variable), self._evaluator, self._tick)

    def _evaluator(self, step: Compute) -> Evaluator:
        if not (step.primitive.is_host and self.hosts):
            evaluate = evaluator(step.primitive, step.span, [name for name, _ in step.context])
            return lambda operands, context: evaluate(operands, *context)
        answer: list[Value] = [None]
        invoke = self.hosts.invoker(step, answer)

        def call(operands: Sequence[Value], context: Sequence[int]) -> Value:
            next(invoke(operands, *context), None)  # with no workers, it never waits
            return answer[0]

        return call

    def _tick(self) -> None:
        self._ticks += 1
        if self._ticks % _TICKS_PER_POLL:
            return
        self.monitor.poll()
        if self._bytes + len(self._waiting) * _BYTES_WAITING > self.monitor.budget.limit:
            raise LimitError(
                f"counting keeps every value, and {len(self._kept) + len(self._waiting):,} of them "
                "have filled the memory\n   = demand fewer values, or allow more memory"
            )
