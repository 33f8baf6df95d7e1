"""`run.update` recomputes only what could depend on the change. Generated tests check answers."""

from unittest.mock import patch

import numpy as np
import pytest

import lucid

WINDOW = "mean.time(x, max(0, time - 9), time + 1)"


@pytest.mark.parametrize("engine", ["auto", "python", "native"])
def test_only_the_window_is_recomputed(engine):
    x = np.arange(3000.0)
    run = lucid.compile(WINDOW).start({"x": x}, engine=engine)
    before, computed = run.take(3000), run.stats.computed
    run.update("x", 1100.0, time=1000)
    after = run.take(3000)
    assert [t for t in range(3000) if after[t] != before[t]] == list(range(1000, 1010))
    assert after[1000] == before[1000] + 10
    assert run.stats.computed - computed == 10
    assert x[1000] == 1000  # the caller's array is left alone


def test_a_block_keeps_what_the_update_does_not_touch():
    run = lucid.compile(WINDOW).start({"x": np.ones(200_000)}, engine="native")
    run.array()
    assert run.stats.blocks
    computed = run.stats.computed
    run.update("x", 11.0, time=5000)
    assert run.array(time=range(4999, 5011)).tolist() == [1.0, *[2.0] * 10, 1.0]
    assert run.stats.computed - computed == 10


def test_a_spilled_value_a_callable_and_a_constant_can_be_corrected():
    inputs = {"x": iter(range(50_000)), "y": lucid.Input(lambda time: time), "scale": 1}
    run = lucid.compile("scale * (x + y)").start(inputs, memory="64kB")
    assert run.take(50_000)[7] == 14
    assert run.stats.spilled
    run.update("x", 100, time=7)
    run.update("y", 1000, time=7)
    run.update("scale", 2)
    assert run.take(9)[6:] == [24, 2200, 32]


def test_host_calls_that_still_apply_are_not_made_again():
    calls = []
    run = lucid.compile("f(x)").start({"x": [1, 2, 3]}, {"f": lambda x: calls.append(x) or 10 * x})
    run.take(3)
    run.update("x", 2.5, time=1)
    assert run.take(3) == [10, 25.0, 30]
    assert calls == [1, 2, 3, 2.5]


@pytest.mark.parametrize(
    ("name", "context", "message"),
    [
        ("xx", {"time": 0}, "did you mean `x`"),
        ("x", {}, "give time="),
        ("x", {"time": 3}, "no value at 3"),
        ("x", {"time": 0.5}, "must be an integer"),
    ],
)
def test_a_wrong_update_is_refused_and_changes_nothing(name, context, message):
    run = lucid.compile("x").start({"x": [1, 2, 3]})
    with pytest.raises(lucid.InputError, match=message):
        run.update(name, 9, **context)
    assert run.take(5) == [1, 2, 3]


def test_a_stream_that_has_looked_ahead_sees_a_correction():
    run = lucid.compile("x + 1").start({"x": [0] * 50})
    stream = run.stream()
    assert [next(stream) for _ in range(10)] == [1] * 10
    run.update("x", 5, time=11)
    assert list(stream) == [1, 6, *[1] * 38]


@pytest.mark.parametrize("is_warm", [False, True])
@pytest.mark.parametrize(
    ("source", "value", "expected"),
    [("x > 100", 1000, True), ("x % 16", 1000, 8), ("x * x", 2**40, 2**80), ("abs(x)", -5, 5)],
)
def test_compiled_loops_see_a_value_outside_the_inputs_range(source, value, expected, is_warm):
    run = lucid.compile(source).start({"x": np.arange(400_000) % 10}, engine="native")
    if is_warm:
        run.array()
    run.update("x", value, time=7)
    assert run.array()[7] == expected


@pytest.mark.parametrize(
    ("bounds", "hosts", "time", "expected"),
    [
        ("max(0, time - 1), time + 1", {"max": lambda a, b: 0}, 0, [100, 101, 102, 103]),
        ("time, min(time + 1, 4)", {"min": lambda a, b: b}, 3, [103, 102, 101, 100]),
    ],
)
def test_a_host_function_is_not_taken_for_the_primitive_it_hides(
    engine, bounds, hosts, time, expected
):
    run = lucid.compile(f"sum.time(x, {bounds})").start({"x": [1] * 4}, hosts, engine=engine)
    run.take(4)
    run.update("x", 100, time=time)
    assert run.take(4) == expected


def test_outputs_queued_behind_an_error_are_computed_again(engine):
    program = lucid.compile("x + first y")
    run = program.start({"x": lucid.Feed(), "y": lucid.Feed()}, engine=engine)
    assert [run.push(x=value) for value in (1, None, 3)] == [[], [], []]
    assert run.push(y=10) == [11]
    run.update("x", 2, time=1)
    run.update("x", 4, time=2)
    assert run.push() == [12, 14]


@pytest.mark.parametrize(
    "call",
    [
        lambda run: run.update("x", 9, time=0),
        lambda run: run.update("x", "text", time=0),
        lambda run: run.update("scale", 9),
        lambda run: run.push(fed=9),
        lambda run: run.finish(),
        lambda run: run.why("x"),
    ],
)
def test_a_call_from_the_runs_own_input_is_refused_and_changes_nothing(engine, call):
    def own(time):
        with pytest.raises(lucid.InputError, match="own input"):
            call(run)
        return 0

    inputs = {"x": [1, 2], "own": lucid.Input(own), "scale": 1, "fed": lucid.Feed()}
    run = lucid.compile("own + scale * x + fed").start(inputs, engine=engine)
    assert [run.push(fed=10), run.push(fed=20)] == [[11], [22]]
    assert run.take(2) == [11, 22]


@pytest.mark.parametrize("make", [list, np.array, iter, lambda x: lucid.Input(x.__getitem__)])
def test_a_value_corrected_to_eod_can_be_corrected_again(engine, make):
    run = lucid.compile("x + 1").start({"x": make([1, 2, 3])}, engine=engine)
    run.update("x", lucid.EOD, time=1)
    assert run.take(3) == [2]
    run.update("x", 7, time=1)
    assert run.take(3) == [2, 8, 4]


def test_an_interrupted_update_leaves_no_stale_value(engine):
    run = lucid.compile("x + 1").start({"x": [1.0, 2.0, 3.0]}, engine=engine)
    run.take(3)
    interrupted = patch("eductor.engine.Engine.forget", side_effect=KeyboardInterrupt)
    with interrupted, pytest.raises(KeyboardInterrupt):
        run.update("x", 7.0, time=1)
    assert run.take(3) == [2, 8, 4]
