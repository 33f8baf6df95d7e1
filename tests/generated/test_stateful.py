"""After any series of calls, a run answers as a fresh run on the corrected inputs does.

`python -m tests.generated.test_stateful 1000` tries that many more for each kind of input.
"""

import sys
from collections import Counter
from contextlib import nullcontext
from functools import partial
from itertools import count, product
from time import monotonic
from unittest.mock import patch

import numpy as np
import pandas as pd
from hypothesis import HealthCheck, seed, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    precondition,
    rule,
    run_state_machine_as_test,
)

import lucid

LENGTH = 20_000  # enough to be worth compiled loops
TIMEOUT = 10_000
MOST_CHECKED = 50  # of one push's outputs
PROGRAMS = [
    "(x * x + k) % 16 + (if x > 100 then y else 0 - y fi)",
    "x + sum.time(x * y, max(0, time - 3), time + 1) * k",
    "s + x where s = k * x fby (s + next x * y) % 1009; end",
    "x * k + first next y + sum.i(x * i + y, 0, 4) where dimension i; end",
    "x + (x @ (y % 10)) * k + if_error(if_eod(next x, 0), 1) * 3",
    "x + ((x + k * first y) wvr x > 2)",
    "x + k * sum.time(y, max(0, time - 1), min(time + 1, 3))",
]
HOSTS = {PROGRAMS[-1]: {"max": lambda a, b: 0}}
HOLDERS = {
    "array": np.array,
    "narrow array": lambda values: np.array(values, np.int8),
    "strided array": lambda values: np.repeat(values, 2)[::2],
    "reals": lambda values: np.array(values, float),
    "series": pd.Series,
    "list": list,
    "iterator": lambda values: iter(list(values)),
    "callable": lambda values: called_for(list(values)),
    "feed": lambda values: lucid.Feed(),
}
ONE_AT_A_TIME = ("iterator", "callable", "feed")

values = st.integers(0, 9) | st.sampled_from([1000, -3, 2**40, 2**70, 0.5, None, lucid.EOD])
times = st.integers(0, 6) | st.sampled_from([LENGTH // 2, LENGTH - 1])
cuts = st.sampled_from([None, None, None, 0, 1, 3])  # clock readings before the timeout comes


def computed_in_loops(run):
    return sum(run.stats.blocks.values())


def called_for(values):
    return lucid.Input(lambda time: values[time] if 0 <= time < len(values) else lucid.EOD)


def timing_out(after):
    """The run's clock jumps past its timeout once it has been read this often."""
    if after is None:
        return nullcontext()
    readings = count(-1)  # the first starts the clock
    return patch(
        "eductor.monitor.monotonic", lambda: monotonic() + 2 * TIMEOUT * (next(readings) >= after)
    )


def shown(value):
    """Comparable text, which tells 1 from 1.0."""
    if isinstance(value, np.ndarray):
        return f"{value.dtype} {shown(value.tolist())}"
    if isinstance(value, list):
        return [*map(shown, value)]
    return "<error>" if isinstance(value, lucid.Error) else repr(value)


def outcome(call, *arguments, **keywords):
    try:
        return shown(call(*arguments, **keywords))
    except lucid.EvaluationError:
        return "<error>"
    except lucid.LimitError:
        return "<timeout>"
    except lucid.InputError as failure:
        if "hasn't been pushed" not in str(failure):
            raise
        return "<not pushed>"


class Calls(RuleBasedStateMachine):
    """`holder` is the kind of input that `x` is. `data` is what each input should now hold."""

    def __init__(self, holder, engine, covered):
        super().__init__()
        self.holder, self.engine, self.covered = holder, engine, covered
        self.run = self._fresh = None

    @initialize(
        source=st.sampled_from(PROGRAMS),
        other=st.none() | st.sampled_from([*HOLDERS]),
        errors=st.sampled_from(["keep", "raise"]),
        memory=st.sampled_from([None, None, "64KB"]),
        first_pushes=st.lists(st.sampled_from([3, 4, 5, None]), min_size=2, max_size=5),
    )
    def start(self, source, other, errors, memory, first_pushes):
        self.program, self.hosts, self.errors = lucid.compile(source), HOSTS.get(source), errors
        self.kinds = {"x": self.holder, "y": other or self.holder}
        self.feeds = [name for name, kind in self.kinds.items() if kind == "feed"]
        self.data, self.k, self.is_finished = {}, 2, False
        is_by_points = self.engine == "python" or self.hosts or self.holder in ONE_AT_A_TIME
        self.length = LENGTH // 20 if is_by_points else LENGTH
        for (name, kind), stride in zip(self.kinds.items(), (3, 7), strict=True):
            number = float if kind == "reals" else int
            self.data[name] = [
                number(t * stride % 10) for t in range(self.length * (kind != "feed"))
            ]
        inputs = {name: HOLDERS[kind](self.data[name]) for name, kind in self.kinds.items()}
        options = {"engine": self.engine, "errors": errors, "memory": memory, "timeout": TIMEOUT}
        self.run = self.program.start({**inputs, "k": self.k}, self.hosts, **options)
        self.stream, self.streamed, self.delivered = self.run.stream(), 0, 0
        self.corrections = 0
        for name in self.feeds:
            self.push([{name: value} for value in first_pushes], None)

    def teardown(self):
        for run in filter(None, (self.run, self._fresh)):
            run.close()

    @property
    def fresh(self):
        if self._fresh is None:
            inputs = self.data | {name: self.as_pushed(name) for name in self.feeds}
            self._fresh = self.program.start(
                {**inputs, "k": self.k}, self.hosts, engine="python", errors=self.errors
            )
        return self._fresh

    def as_pushed(self, name):
        yield from self.data[name]
        if not self.is_finished:
            raise LookupError("this hasn't been pushed")

    def inputs_changed(self):
        if self._fresh:
            self._fresh.close()
        self._fresh = None

    def compare(self, cut, method, *arguments, **keywords):
        before = computed_in_loops(self.run)
        with timing_out(cut):
            got = outcome(getattr(self.run, method), *arguments, **keywords)
        if got == "<timeout>" and cut is not None:
            self.covered["timeouts"] += 1
            return
        assert got == outcome(getattr(self.fresh, method), *arguments, **keywords)
        if self.corrections and computed_in_loops(self.run) > before:
            self.covered["loops after a correction"] += 1

    @rule(length=st.sampled_from([3, 12, LENGTH + 1]), cut=cuts)
    def take(self, length, cut):
        self.compare(cut, "take", length)

    @rule(time=times, cut=cuts)
    def at(self, time, cut):
        self.compare(cut, "at", time=time)

    @rule(extents=st.sampled_from([{}, {"time": range(LENGTH)}, {"time": range(2, 9)}]), cut=cuts)
    def array(self, extents, cut):
        self.compare(cut, "array", **{d: along[: self.length - 2] for d, along in extents.items()})

    @rule(length=st.integers(1, 4), cut=cuts)
    def read_stream(self, length, cut):
        for _ in range(length):
            with timing_out(cut):
                got = outcome(next, self.stream, lucid.EOD)
            if got != "<timeout>" or cut is None:
                assert got == outcome(self.fresh.at, time=self.streamed)
            self.streamed += 1
            if self.stream.gi_frame is None:
                self.stream, self.streamed = self.run.stream(), 0

    @rule(name=st.sampled_from("xy"), time=times, value=values)
    def update(self, name, time, value):
        data = self.data[name]
        if data:
            time %= len(data)
            self.run.update(name, value, time=time)
            data[time] = value
            self.corrections += 1
            self.inputs_changed()

    @rule(name=st.sampled_from("xy"), time=times, value=values)
    def update_and_look(self, name, time, value):
        self.update(name, time, value)
        self.array({}, None)

    @rule(k=st.sampled_from([1, 3, 0.5]))
    def update_constant(self, k):
        self.run.update("k", k)
        self.k = k
        self.inputs_changed()

    @precondition(lambda self: self.feeds and not self.is_finished)
    @rule(pushes=st.lists(st.dictionaries(st.sampled_from("xy"), values), max_size=6), cut=cuts)
    def push(self, pushes, cut):
        for given in pushes:
            given = {name: value for name, value in given.items() if name in self.feeds}
            for name, value in given.items():
                self.data[name].append(value)
            self.check_outputs(cut, self.run.push, **given)

    @precondition(lambda self: any(len(self.data[name]) > 3 for name in self.feeds))
    @rule(cut=cuts)
    def finish(self, cut):
        self.is_finished = True
        self.check_outputs(cut, self.run.finish)

    def check_outputs(self, cut, call, /, **given):
        self.inputs_changed()
        with timing_out(cut):
            got = outcome(call, **given)
        if got == "<timeout>" and cut is not None:
            self.covered["timeouts"] += 1
            return
        got = [got] if got == "<error>" else got
        due = self.outputs_due()
        assert got[:MOST_CHECKED] == (due if cut is None else due[: len(got)])
        if got:
            assert got[-1] == outcome(self.fresh.at, time=self.delivered + len(got) - 1)
        self.delivered += len(got)
        self.covered["pushed outputs"] += bool(got)

    def outputs_due(self):
        """Those that can be computed and haven't been given. A raised error comes alone."""
        due = []
        while len(due) < MOST_CHECKED:
            value = outcome(self.fresh.at, time=self.delivered + len(due))
            if value in ("<not pushed>", shown(lucid.EOD)):
                return due
            if value == "<error>" and self.errors == "raise":
                return due or [value]
            due.append(value)
        return due


def covered_by(examples, is_random=False):
    covered = Counter()
    options = settings(
        stateful_step_count=12,
        deadline=None,
        database=None,
        suppress_health_check=list(HealthCheck),
    )
    for number, (holder, engine) in enumerate(product(HOLDERS, ("native", "auto", "python"))):
        machine = partial(Calls, holder, engine, covered)
        # A feed is short, so its series are quick, and it has more calls to try.
        sized = settings(options, max_examples=examples * (6 if holder == "feed" else 1))
        run_state_machine_as_test(machine if is_random else seed(number)(machine), settings=sized)
    return covered


def test_any_series_of_calls_equals_a_fresh_run():
    covered = covered_by(2)
    assert covered["loops after a correction"] > 3
    assert covered["timeouts"] > 3
    assert covered["pushed outputs"] > 3


if __name__ == "__main__":
    print(covered_by(int(sys.argv[1]), is_random=True))
