"""Recursion over streams, lists and text in native code: what it keeps, and when it gives up."""

import os
import signal
import threading
from itertools import permutations
from pathlib import Path

import numpy as np
import pytest

import lucid
from tests.generated.recursive import frequent_collections, is_compiled

SAMPLES = Path(__file__).parent.parent.parent / "samples"
RANDOM = np.random.default_rng(0)


def started(source, inputs=None, engine="native", **options):
    program = source if isinstance(source, lucid.Program) else lucid.compile(source)
    return program.start(inputs, engine=engine, errors="keep", **{"timeout": 20} | options)


def constant(value):
    return lucid.Input(value, dims=())


@pytest.mark.parametrize(
    ("name", "inputs", "count"),
    [
        ("primes_recursive", {}, 60),
        ("mergesort", {"x": RANDOM.normal(size=300)}, 400),
        ("quicksort", {"xs": constant(RANDOM.integers(0, 200, 500).tolist())}, 1),
        ("quickhull", {"points": constant(RANDOM.normal(size=(500, 2)).tolist())}, 1),
    ],
)
def test_a_sample_agrees_with_python_however_often_the_heap_is_collected(name, inputs, count):
    program = lucid.load(SAMPLES / f"{name}.ipl")
    with frequent_collections():
        run = started(program, inputs)
        assert run.take(count) == started(program, inputs, "python").take(count)
    assert is_compiled(run)
    assert run.stats.retired > 0


def test_a_later_run_uses_the_same_code_on_other_inputs():
    program = lucid.compile(
        """f(xs, 0) where
          f(ys, k) = if isnull ys then k + n else weights[hd ys] + f(tl ys, k + 1) fi; end"""
    )
    codes = []
    for xs, weights, n in [([0, 1], [5, 7], 1), ([2, 2, 0], [1, 2, 30], 9), ([1, 2], [4, 4], 0)]:
        run = started(program, {"xs": constant(xs), "weights": constant(weights), "n": n})
        if max(xs) < len(weights):
            assert run.at() == sum(weights[x] for x in xs) + len(xs) + n
        else:
            assert "not a position in a list of length 2" in run.at().message
        codes += run._session.engine.recursion._codes.values()
    assert codes[0] is codes[1] is codes[2]


def test_a_filter_inside_an_apply_to_each_over_the_same_list():
    run = started("""p([1..4]) where p(v) = if isnull v then [[]] else
      flatten([[x :: q for q in p([y for y in v if y != x])] for x in v]) fi; end""")
    assert run.at() == [*map(list, permutations(range(1, 5)))]
    assert is_compiled(run)


def test_calls_that_never_repeat_are_seldom_kept():
    run = started("f(0, 200000) where f(a, b) = if b - a == 1 then [a][0] else f(a, m) + f(m, b) fi"
                  " where m = (a + b) div 2; end; end")  # fmt: skip
    assert run.at() == sum(range(200000))
    assert is_compiled(run)
    assert run.stats.kept < 400_000 / 20


@pytest.mark.parametrize("kind", [list, "".join])
def test_calls_that_repeat_are_shared_after_a_long_descent_with_no_repeats(kind):
    source = """f(a, b) where f(s, t) =
      if length(s) == 0 or length(t) == 0 then 0
      elseif hd s == hd t then 1 + f(tl s, tl t) else max(f(tl s, t), f(s, tl t)) fi; end"""
    run = started(source, {"a": constant(kind("ab" * 200)), "b": constant(kind("bc" * 100))})
    assert run.at() == 100
    assert is_compiled(run)
    assert run.stats.computed < 20 * 400 * 200


def test_an_argument_passed_by_name_down_a_deep_recursion_takes_linear_time():
    source = """f([1..100000], 7 asa true) where
      f(xs, c) = if isnull xs then 0 else c + f(tl xs, c) fi; end"""
    run = started(source)
    assert run.at() == 7 * 100000
    assert is_compiled(run)
    assert run.stats.computed < 10 * 100000


def test_a_stream_of_lists_and_text_runs_in_flat_memory():
    source = """length(line) + sum(row) where
      row = [1, 2, 3] fby rotate(row, 1);
      line = "" fby if length(line) > 9 then "" else line ^ "ab" fi; end"""
    run = started(source)
    assert run.at(time=1_200_002) == 4 + 6
    assert is_compiled(run)
    assert run.stats.peak_bytes < 16 * 2**20


def test_text_from_an_iterator_is_compared_natively_and_pulled_only_as_demanded():
    words = iter(["pear", "fig", "plum", "apple", "quince", "lime"])
    run = started('w wvr w > "lime" and w[0] == "p"', {"w": words})
    assert [run.at(time=time) for time in (0, 1)] == ["pear", "plum"]
    assert is_compiled(run)
    assert next(words) == "apple"


@pytest.mark.parametrize(
    ("source", "reason"),
    [
        ("sum([rand(10, k) for k in [1..9000]])", "it often needs Python for `rand`"),
        ("length([time]) @ 2 ** 62", "a coordinate outgrew 62 bits"),
    ],
)
def test_what_native_code_is_unsuited_to_goes_back_to_python(source, reason):
    run = started(source)
    assert run.at() == started(source, engine="python").at()
    assert [*run._session.engine.recursion.reasons.values()] == [reason]


@pytest.mark.parametrize(
    "source",
    [
        "x where x = 1 :: x; end",
        "x where x = time :: if time mod 2 == 0 then next x else prev x fi; end",
        'f("ab") where f(w) = w ^ f(rotate(w, 1)); end',
    ],
)
def test_a_cycle_is_found_long_before_the_stack_is_full(source):
    run = started(source)
    with pytest.raises(lucid.CycleError):
        run.at()
    assert [*run._session.engine.recursion.reasons.values()] == ["a value demands itself"]


ENDLESS = "f(200) eq f(200) where f(k) = if k == 0 then [] else dist(f(k - 1), 2) fi; end"


def test_a_timeout_cuts_one_operation_short():
    run = started(ENDLESS, timeout=0.7)
    with pytest.raises(lucid.LimitError, match="timeout"):
        run.at()


def test_ctrl_c_cuts_one_operation_short():
    run = started(ENDLESS)
    engine = run._session.engine

    def interrupt_once_it_runs():
        while not ((is_compiled(run) and engine.recursion.steps > 2**20) or has_ended.wait(0.01)):
            pass
        os.kill(os.getpid(), signal.SIGINT)

    has_ended, watcher = threading.Event(), threading.Thread(target=interrupt_once_it_runs)
    with pytest.raises(KeyboardInterrupt):
        watcher.start()
        try:
            run.at()
        finally:
            has_ended.set()
            watcher.join()
    assert is_compiled(run)


def test_ctrl_c_while_compiling_leaves_no_module_behind_its_context(monkeypatch):
    modules = []

    def interrupted(module, *_):
        modules.append(module)
        raise KeyboardInterrupt

    monkeypatch.setattr("eductor.native.jit._optimise", interrupted)
    with pytest.raises(KeyboardInterrupt):
        started("length([time, 17])").at()
    assert modules[0].closed
