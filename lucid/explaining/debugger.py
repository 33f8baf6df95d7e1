"""Stops a traced run at a demand, and takes commands there until one of them resumes it."""

import re
import signal
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from itertools import count, islice
from math import inf
from typing import NamedTuple

from eductor.core import Variable
from eductor.errors import InputError, LucidError, suggest
from eductor.spans import annotate
from eductor.tracing.demands import Demand
from eductor.tracing.derivation import derive
from eductor.tracing.labels import Site
from eductor.values import Error, Value
from lucid.explaining.contexts import single_context, split_context
from lucid.explaining.names import declared, expect_traceable
from lucid.explaining.phrases import brief, equation, place_of, title
from lucid.explaining.probes import Probe
from lucid.explaining.prompts import command_reader
from lucid.explaining.terminal import say
from lucid.explaining.traced import TracedSession
from lucid.explaining.why import LINES, Origins, Why, oracle_for
from lucid.options import Options
from lucid.scopes.checked import Checked

_STACK_SHOWN = 20
_WIDEST_VALUE = 2000
_HELP = """\
step                          go to the next demand
next                          finish this demand, and go to the one after it
out                           finish the demand that waits for this one too
continue                      go on to a breakpoint; Ctrl-C stops sooner
stack [N]                     the demands that wait for this one
print EXPRESSION [at i=2]     its value here, or with some coordinates changed
why                           the values that this one comes from
list                          the definition's line
break [NAME [if CONDITION]]   add a breakpoint, or list them
delete N                      remove a breakpoint
quit
A command's first letter is enough, and `bt` is `stack`."""


class _Breakpoint(NamedTuple):
    name: str
    condition: str | None

    def __str__(self) -> str:
        return f"{self.name} if {self.condition}" if self.condition else self.name


class _Quit(BaseException):
    pass


class Debugger:
    """A breakpoint stops only a demand that has to be computed. Stepping stops at every demand."""

    def __init__(
        self,
        checked: Checked,
        inputs: Mapping[str, object],
        functions: Mapping[str, Callable[..., object]],
        options: Options,
        origins: Origins,
        complain: Callable[[str], None],
    ) -> None:
        self.session = TracedSession(checked, inputs, functions, options, self)
        self._functions, self._origins, self._complain = functions, origins, complain
        self._oracle = oracle_for(self.session)
        self._probes: dict[tuple[str, Variable], Probe] = {}
        self._breakpoints: dict[int, _Breakpoint] = {}
        self._numbers = count(1)
        self._stepping_to: float = -1  # the greatest depth at which to stop
        self._is_stopped = self._is_interrupted = False
        self._stopped_at: set[Demand] = set()
        self._commands: dict[str, Callable[[Demand, str], object]] = {
            "step": lambda *_: self._resume(inf),
            "next": lambda demand, _: self._resume(demand.depth),
            "out": lambda demand, _: self._resume(max(0, demand.depth - 1)),
            "continue": lambda *_: self._resume(-1),
            "stack": self._stack,
            "print": self._print,
            "why": self._why,
            "list": lambda demand, _: say(annotate(title(demand.label), demand.label.span)),
            "break": lambda _, text: self._add(text) if text else self._list_breakpoints(),
            "delete": self._delete,
            "help": lambda *_: say(_HELP),
            "quit": self._quit,
            "bt": self._stack,
        }
        words = [*self._commands, *(symbol.name.text for symbol in declared(checked))]
        self._read = command_reader("(lucid) ", [*words, *checked.resolution.free])

    @contextmanager
    def attached(self, breakpoints: Sequence[str]) -> Iterator[None]:
        for text in breakpoints:
            self._add(text, is_quiet=True)
        self._stepping_to = -1 if breakpoints else inf
        before = signal.signal(signal.SIGINT, self._interrupt)
        try:
            with suppress(_Quit):
                yield
        finally:
            signal.signal(signal.SIGINT, before)
            for probe in self._probes.values():
                probe.close()

    def began(self, demand: Demand) -> None:
        if self._is_interrupted or demand.depth <= self._stepping_to:
            self._stop(demand, "")
        elif demand.outcome == "computed":
            for number, breakpoint in self._breakpoints.items():
                if breakpoint.name == demand.label.name and self._holds(breakpoint, demand):
                    self._stop(demand, f"breakpoint {number}: ")
                    return

    def ended(self, demand: Demand) -> None:
        is_wanted = demand.asker is None or demand in self._stopped_at
        self._stopped_at.discard(demand)
        if is_wanted and demand.value is not None:
            say(equation(demand.label, demand.value))

    def _interrupt(self, *_: object) -> None:
        """A second Ctrl-C, before any demand has come to stop at, ends the run."""
        if self._is_stopped or self._is_interrupted:
            raise KeyboardInterrupt
        self._is_interrupted = True

    def _holds(self, breakpoint: _Breakpoint, demand: Demand) -> bool:
        if breakpoint.condition is None:
            return True
        value = self._value(breakpoint.condition, demand, {})
        if type(value) is not bool:
            what = f"an error: {value.explain()}" if type(value) is Error else brief(value)
            self._complain(f"the condition `{breakpoint.condition}` is {what}")
        return value is not False

    def _stop(self, demand: Demand, reason: str) -> None:
        known = ", in the warehouse" if demand.outcome == "warehouse" else ""
        say(f"{reason}{title(demand.label)}   ({place_of(demand)}{known})")
        self._stopped_at.add(demand)
        self._is_stopped, self._is_interrupted = True, False
        while self._is_stopped:
            try:
                self._obey(demand, self._read())
            except EOFError:
                raise _Quit from None
            except KeyboardInterrupt:
                say("interrupted")
            except LucidError as failure:
                self._complain(str(failure))

    def _obey(self, demand: Demand, line: str) -> None:
        word, rest = [*line.split(maxsplit=1), "", ""][:2]
        if not word:
            return
        command = next((name for name in self._commands if name.startswith(word)), None)
        if command is None:
            hints = suggest(word, self._commands) or [f"for a value, type `print {line.strip()}`"]
            raise InputError(f"there is no command `{word}`; {hints[0]}")
        self._commands[command](demand, rest.strip())

    def _resume(self, stepping_to: float) -> None:
        self._stepping_to, self._is_stopped = stepping_to, False

    def _quit(self, *_: object) -> None:
        raise _Quit

    def _stack(self, demand: Demand, text: str) -> None:
        most = _number(text, "`stack` takes a number of demands") if text else _STACK_SHOWN
        for number, asker in enumerate(islice(demand.askers(), most)):
            say(f"#{number}  {title(asker.label)}   ({place_of(asker)})")
        if demand.depth >= most:
            say(f"… {demand.depth + 1 - most:,} more")

    def _print(self, demand: Demand, text: str) -> None:
        expression, extents = split_context(text)
        if not expression.strip():
            raise InputError("`print` takes an expression")
        value = self._value(expression, demand, single_context(extents))
        say(f"error: {value.explain()}" if type(value) is Error else brief(value, _WIDEST_VALUE))

    def _why(self, demand: Demand, text: str) -> None:
        if text:
            raise InputError("`why` is about the demand that is stopped, and takes nothing else")
        say(str(Why(derive(self._oracle, _site(demand), LINES), self._origins)))

    def _add(self, text: str, is_quiet: bool = False) -> None:
        parts = re.fullmatch(r"\s*(\S+)(?:\s+if\b\s*(\S.*))?\s*", text, re.DOTALL)
        if not parts:
            raise InputError(f"a breakpoint is NAME or NAME if CONDITION, not `{text}`")
        breakpoint = _Breakpoint(parts[1], parts[2])
        expect_traceable(breakpoint.name, self.session.checked)
        named = (v for v in self.session.plan.variables if v.is_named and v.name == breakpoint.name)
        if breakpoint.condition and (variable := next(named, None)):
            self._probe(breakpoint.condition, variable)  # so that a mistake in it shows now
        number = next(self._numbers)
        self._breakpoints[number] = breakpoint
        if not is_quiet:
            say(f"breakpoint {number} is {breakpoint}")

    def _list_breakpoints(self) -> None:
        listed = (f"{number}: {breakpoint}" for number, breakpoint in self._breakpoints.items())
        say("\n".join(listed) or "there are no breakpoints")

    def _delete(self, _: Demand, text: str) -> None:
        if not self._breakpoints.pop(_number(text, "`delete` takes a breakpoint's number"), None):
            raise InputError(f"there is no breakpoint {text}")

    def _value(self, expression: str, demand: Demand, moved: Mapping[str, int]) -> Value:
        return self._probe(expression, _site(demand).variable).value(demand, moved)

    def _probe(self, text: str, variable: Variable) -> Probe:
        if (text, variable) not in self._probes:
            probe = Probe(text, variable, self.session, self._functions, self._oracle)
            self._probes[text, variable] = probe
        return self._probes[text, variable]


def _site(demand: Demand) -> Site:
    """For a host call, that of the variable which makes it."""
    return next(asker.site for asker in demand.askers() if asker.site)


def _number(text: str, wanted: str) -> int:
    if not re.fullmatch(r"[0-9]{1,18}", text):
        raise InputError(f"{wanted}, not `{text}`")
    return int(text)
