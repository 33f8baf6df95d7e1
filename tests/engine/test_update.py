"""`run.update` recomputes only what could depend on the change. Generated tests check answers."""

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
