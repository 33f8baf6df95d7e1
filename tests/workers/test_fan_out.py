"""Independent demands are in flight together. `meet` returns only if they are."""

import os
import time

import pytest

import lucid

TREE = """tree(a, b) = if b - a == 1 then meet(log, 3, a)
  else tree(a, (a + b) div 2) + tree((a + b) div 2, b) fi"""


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        ("meet(log, 3, 0) + meet(log, 3, 1) * meet(log, 3, 2)", [2]),
        ("plus(plus(meet(log, 3, 0), meet(log, 3, 1)), meet(log, 3, 2))", [3]),
        ("sum.time(meet(log, 3, time), 3)", [3]),
        (f"tree(0, 3) where {TREE}; end", [3]),
        ("meet(log, 3, time)", [0, 1, 2]),
        ("s @ 3 where s = 0 fby s + meet(log, 3, time); end", [3]),
        ("[meet(log, 3, x) for x in [0..2]]", [[0, 1, 2]]),
    ],
)
def test_independent_calls_run_together(bench, source, expected):
    with bench.start(source, workers=3) as run:
        assert run.take(len(expected)) == expected
    assert bench.calls() == [0, 1, 2]
    assert len(bench.pids() - {os.getpid()}) == 3


def test_a_stream_as_long_as_its_input_runs_ahead_within_it(bench):
    with bench.start("meet(log, 2, x)", {"x": [5, 6, 7]}, workers=2) as run:
        assert run.array().tolist() == [5, 6, 7]
    assert bench.calls() == [5, 6, 7]


def test_nothing_is_speculative_and_nothing_is_repeated(bench):
    source = """
    [if f(1) == 1 then f(2) else f(90) fi, f(3) == 3 or f(91) == 0, all.k(f(k + 4) < 5, 9),
     k asa.k f(k + 6) == 7, f(8) + f(8) + shared + shared] where
      dimension k;
      f(x) = nap(log, 0.02, x);
      shared = f(9);
    end"""
    with bench.start(source, workers=2) as run:
        assert run.at() == [2, True, False, 1, 34]
    assert bench.calls() == list(range(1, 10))


def test_a_lazy_stream_calls_only_as_far_as_it_is_read(bench):
    with bench.start("noted(log, time)", workers=2) as run:
        stream = run.stream()
        assert [next(stream), next(stream)] == [0, 1]
    assert bench.calls() == [0, 1]


def test_find_looks_ahead_and_still_gives_the_lowest(bench):
    source = "find.k(nap(log, if k == 3 then 0.5 else 0 fi, k) >= 3) where dimension k; end"
    with bench.start(source, workers=2) as run:
        assert run.at() == 3
    assert 4 in bench.calls()
    assert max(bench.calls()) < 10


def test_tiny_calls_are_batched_and_keep_their_order(monkeypatch):
    from eductor.workers.crew import Crew

    jobs, submit = [], Crew.submit
    monkeypatch.setattr(
        Crew, "submit", lambda crew, job: (jobs.append(len(crew.running)), submit(crew, job))
    )
    offset = 7  # a closure, as in a notebook
    values = lucid.run("f(time)", 5000, functions={"f": lambda x: x + offset}, workers=2)
    assert values == list(range(7, 5007))
    assert len(jobs) < 1000
    assert max(jobs) < 2


def test_a_program_that_only_waits_for_calls_is_not_started_again_to_be_compiled():
    import eductor.native.backend  # noqa: F401  (once it is loaded, compiling comes sooner)

    program = lucid.compile("sum.k(f(k), 30000) where dimension k; end")
    with program.start(functions={"f": lambda k: k}, workers=2) as run:
        assert run.at() == sum(range(30_000))
        assert run.stats.calls == {"made": 30_000}


def test_a_failure_in_a_value_that_is_never_reached_is_never_seen(bench):
    source = "noted(log, 0) fby noted(log, 1) fby eod fby x where x = noted(log, 2) + x; end"
    with bench.start(source, workers=2) as run:
        assert run.take(6) == [0, 1]


def test_a_cycle_across_tasks_is_reported(bench):
    with bench.start(
        "a + b where a = noted(log, 1) + b; b = noted(log, 2) + a; end", workers=2
    ) as run:
        with pytest.raises(lucid.CycleError, match="a -> b -> a"):
            run.at()
        with pytest.raises(lucid.CycleError):
            run.at("b")


def test_errors_and_c_functions_are_the_same_on_workers(bench):
    source = "cube_root(27) + inverse(time)"
    with (
        bench.start(source, errors="keep") as alone,
        bench.start(source, errors="keep", workers=1) as run,
    ):
        assert run.take(2) == alone.take(2)
        assert run.at(time=1) == 4.0


def test_what_cannot_travel_is_named():
    import threading

    with pytest.raises(lucid.WorkerError, match=r"the result of the call `lock\(\)`"):
        lucid.run("lock()", functions={"lock": lambda: threading.Lock()}, workers=1)
    held = threading.Lock()
    with pytest.raises(lucid.InputError, match="can't be sent to workers"):
        lucid.run("f()", functions={"f": lambda: held.locked()}, workers=1)


def test_workers_are_spawned_not_forked():
    time.inherited = True
    try:
        assert lucid.run("f()", functions={"f": lambda: hasattr(time, "inherited")}, workers=1) == [
            False
        ]
    finally:
        del time.inherited
