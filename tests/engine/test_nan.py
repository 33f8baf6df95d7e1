"""In every form of `min` and `max` a NaN is the result, as in NumPy."""

import pickle
from itertools import product
from math import inf, nan

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from numpy.testing import assert_array_equal

import lucid

EXTREMES = ["min", "max"]
TRIPLES = np.array([*product([1.0, 2.0, -inf, nan], repeat=3)])


def noise(length):
    random = np.random.default_rng(0)
    return np.where(random.random(length) < 0.2, nan, random.normal(size=length))


@pytest.mark.parametrize("name", EXTREMES)
def test_a_nan_wins_from_any_place(name, engine):
    forms = {
        f"{name}(x @.i 0, x @.i 1, x @.i 2)": name,
        f"{name}.i(x, 3)": name,
        f"{name}.i(x)": name,
        f"arg{name}.i(x, 3)": f"arg{name}",
        f"{name}(xs)": name,
        f"{name}_reduce(xs)": name,
        f"{name}_index(xs)": f"arg{name}",
        f"{name}_scan(xs ++ [0])[3]": name,
    }
    source = f"[{', '.join(forms)}] where dimension i; xs = collect.i(x); end"
    got = lucid.run(
        source, inputs={"x": lucid.Input(TRIPLES, ("time", "i"))}, demand=64, engine=engine
    )
    expected = [getattr(np, function)(TRIPLES, axis=1) for function in forms.values()]
    assert_array_equal(got, np.transpose(expected))


@pytest.mark.parametrize("name", EXTREMES)
@pytest.mark.parametrize("length", [9, 5000])
def test_lists_agree_with_numpy(name, length):
    xs, ufunc = np.append([1.0, 2.0, 0.5], noise(length)), getattr(np, f"{name}imum")
    source = (
        f"[{name}(xs), {name}_index(xs), {name}_scan(xs), {name}(xs, rotate(xs, 1)), isnan(xs)]"
    )
    [(best, index, scan, pairs, flags)] = lucid.run(source, 1, inputs={"xs": [xs.tolist()]})
    assert_array_equal([best, index], [nan, np.argmax(np.isnan(xs))])
    assert_array_equal(scan[1:], ufunc.accumulate(xs)[:-1])
    assert_array_equal(pairs, ufunc(xs, np.roll(xs, 1)))
    assert_array_equal(flags, np.isnan(xs))


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        ("min(x, next x, next next x)", np.min),
        ("max(x, next x, next next x)", np.max),
        ("max.time(x, time, time + 3)", np.max),
        ("argmin.time(x, time, time + 3) - time", np.argmin),
        ("isnan(x)", lambda windows, axis: np.isnan(windows[:, 0])),
    ],
)
def test_blocks_agree_with_numpy(source, expected):
    x = noise(100_002)
    run = lucid.compile(source).start({"x": x}, engine="native")
    assert_array_equal(run.array(time=range(100_000)), expected(sliding_window_view(x, 3), axis=1))
    assert run.stats.blocks["the subject"] >= 100_000


@pytest.mark.parametrize("name", EXTREMES)
def test_the_earliest_of_equals_is_kept(name, engine):
    inputs = {"a": [0.0, -0.0, 1, 1.0], "b": [-0.0, 0.0, 1.0, 1]}
    for form in (f"{name}(a, b)", f"{name}.i(a fby.i b, 2)", f"{name}([a, b])"):
        got = lucid.run(f"{form} where dimension i; end", inputs=inputs, engine=engine)
        assert repr(got) == repr(inputs["a"])


def test_isnan_takes_any_number_and_nothing_else(engine):
    inputs = {"x": [nan, inf, 0, 10**400, True, "nan"]}
    got = lucid.run("if_error(isnan(x), -1)", inputs=inputs, engine=engine)
    assert got == [True, False, False, False, -1, -1]


@pytest.mark.parametrize(
    ("source", "given"),
    [
        ("isnan where isnan = 7; end", {}),
        ("isnan(3) where isnan(x) = x + 4; end", {}),
        ("isnan + 7 where dimension isnan; end", {}),
        ("isnan", {"inputs": {"isnan": 7}}),
        ("isnan(3)", {"functions": {"isnan": lambda x: x + 4}}),
        ("isnan(3, 4)", {"functions": {"isnan": lambda x, y: x + y}}),
        ("isnan(3) + isnan(1, 3)", {"functions": {"isnan": lambda *xs: sum(xs)}}),
    ],
)
def test_isnan_is_free_to_be_a_name(source, given):
    assert pickle.loads(pickle.dumps(lucid.compile(source))).start(**given).at() == 7
