"""Every kind of Python object that can be an input."""

import array
import collections
import itertools
import tracemalloc

import numpy as np
import pandas as pd
import polars as pl
import pytest

import lucid


async def arriving():
    yield 1


def doubled(data, **options):
    return lucid.run("x + x", inputs={"x": data}, **options)


@pytest.mark.parametrize(
    "make",
    [
        list,
        tuple,
        iter,
        collections.deque,
        lambda values: range(1, 4),
        lambda values: array.array("h", values),
        lambda values: (np.int32(value) for value in values),
        np.array,
        lambda values: np.array(values, np.uint8),
        lambda values: np.array(values, ">i4"),
        lambda values: np.array(values, object),
        lambda values: np.array(values[::-1])[::-1],
        lambda values: pd.Series(values, index=[9, 8, 7]),
        lambda values: pd.Series(values, dtype="Int64"),
        lambda values: pd.Series(values, dtype="category"),
        pd.Index,
        pl.Series,
    ],
)
def test_a_sequence_is_a_stream(engine, make):
    assert repr(doubled(make([1, 2, 3]), engine=engine)) == "[2, 4, 6]"


@pytest.mark.parametrize(
    ("data", "expected"),
    [
        (np.array([200], np.uint8), [400]),
        (np.array([2**64 - 1], np.uint64), [2**65 - 2]),
        (np.array([2**62]), [2**63]),
        (np.array([0.1], np.float32), [2 * float(np.float32(0.1))]),
        (np.array([0.5], np.float16), [1.0]),
        (np.array([np.nan]), [np.nan]),
        (np.array([]), []),
        ([1, 0.5, 2**70], [2, 1.0, 2**71]),
        ([], []),
        (pl.Series([2**70], dtype=pl.Int128), [2**71]),
    ],
)
def test_numbers_keep_their_value_whatever_holds_them(engine, data, expected):
    assert repr(doubled(data, engine=engine)) == repr(expected)


def test_pandas_integers_stay_integers():
    categories = pd.Series([1, None], dtype="category")
    assert repr(lucid.run("if_error(x, 0)", inputs={"x": categories})) == "[1, 0]"
    frame = lucid.Input(pd.DataFrame({"a": [2**53 + 1], "b": [0.5]}), ("i", "j"))
    assert lucid.run("m where dimension i, j; end", inputs={"m": frame}) == [2**53 + 1]


class Readings(pd.Series):
    pass


class Measurements(pl.Series):
    pass


@pytest.mark.parametrize(
    ("data", "first"),
    [
        (pd.Series([2**53 + 1, None], dtype="Int64").values, 2**53 + 1),
        (pd.Series(["a", None], dtype="string").values, "a"),
        (pd.Series([True, None], dtype="boolean").values, True),
        (pd.Series([1, None], dtype="category").values, 1),
        (pd.Series([0.5, None]).array, 0.5),
        (pd.Index([0.5, None]), 0.5),
        (Readings([0.5, np.nan]), 0.5),
        (Measurements([1, None]), 1),
        (pd.Series([0.5, None], index=["columns", "rows"]), 0.5),
        (np.ma.array([1, 2], mask=[False, True]), 1),
    ],
)
def test_a_gap_is_missing_and_leaves_the_other_values_alone(data, first):
    value, gap = lucid.run("x", inputs={"x": data}, errors="keep")
    assert repr(value) == repr(first)
    assert gap.message == "the input `x` at time=1 is missing"


def test_a_gap_in_a_table_leaves_the_other_values_alone():
    table = pd.DataFrame({"a": pd.Categorical([1, None]), "b": pd.array([None, 2], "Int64")})
    inputs = {"m": lucid.Input(table, ("i", "j"))}
    run = lucid.compile("if_error(m, 0) where dimension i, j; end").start(inputs)
    assert repr(run.array(i=range(2), j=range(2)).tolist()) == "[[1, 0], [0, 2]]"


@pytest.mark.parametrize("first", [pd.Timestamp("2024-02-29"), pd.Timedelta(1, "ns")])
@pytest.mark.parametrize("has_gap", [False, True])
@pytest.mark.parametrize(
    "make",
    [
        pd.Series,
        pd.Index,
        pd.array,
        pd.Categorical,
        lambda values: lucid.Input(pd.DataFrame({"a": values}), ("time", "j")),
    ],
)
def test_a_host_function_gets_a_pandas_time_as_one_type(make, has_gap, first):
    inputs, got = {"x": make([first, None if has_gap else first])}, []
    lucid.run(
        "f(x) where dimension j; end",
        1,
        inputs=inputs,
        functions={"f": lambda x: got.append(x) or 0},
    )
    assert repr(got) == repr([first])


def test_a_masked_time_stays_a_time():
    times = np.ma.array(np.array([1, 2], "datetime64[ns]"), mask=[False, True])
    value, gap = lucid.run("x", inputs={"x": times}, errors="keep")
    assert repr(value) == repr(np.datetime64(1, "ns"))
    assert "missing" in gap.message


@pytest.mark.parametrize("make", [np.array, pd.Series, pl.Series])
@pytest.mark.parametrize("values", [[True, False], ["a", "bc"]])
def test_booleans_and_text(make, values):
    assert repr(lucid.run("x", inputs={"x": make(values)})) == repr(values)


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        (3, 3),
        (True, True),
        ("text", "text"),
        (np.float64(1.5), 1.5),
        (np.array(4), 4),
        (lucid.Input([1, (2, 3)], dims=()), [1, [2, 3]]),
    ],
)
def test_a_constant(given, expected):
    assert repr(lucid.run("x", 2, inputs={"x": given})) == repr([expected] * 2)


@pytest.mark.parametrize("make", [list, np.array, np.asfortranarray, pd.DataFrame])
def test_an_array_over_dimensions_is_eod_outside(engine, make):
    data = lucid.Input(make([[1, 2, 3], [4, 5, 6]]), dims=("j", "i"))
    run = lucid.compile("m where dimension i, j; end").start({"m": data}, engine=engine)
    assert run.array(i=range(3), j=range(2)).tolist() == [[1, 4], [2, 5], [3, 6]]
    assert [run.at(i=3), run.at(j=2), run.at(i=-1), run.at(i=2**70)] == [lucid.EOD] * 4


@pytest.mark.parametrize("make", [np.asarray, lambda a: pd.Series(a, copy=False), pl.Series])
def test_an_array_is_not_copied(engine, make):
    lucid.run("x", inputs={"x": make(np.ones(1))}, engine=engine)  # imports allocate too
    data = make(np.ones(4_000_000))
    tracemalloc.start()
    try:
        assert doubled(data, demand=2, engine=engine) == [2.0, 2.0]
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < 8 * len(data) / 4


def test_an_iterator_is_pulled_only_as_far_as_demanded(engine):
    numbers = itertools.count()
    pulled = []
    source = (pulled.append(number) or number for number in numbers)
    run = lucid.compile("x + next x").start({"x": source}, engine=engine)
    assert pulled == []
    assert (run.take(3), len(pulled)) == ([1, 3, 5], 4)
    assert (list(itertools.islice(run.stream(), 100))[-1], len(pulled)) == (199, 101)
    assert (run.at(time=1), len(pulled)) == (3, 101)


def test_a_callable_is_called_only_where_demanded(engine):
    called = set()

    def height(i, j):
        called.add((i, j))
        return 10 * i + j

    source = "if i == j then h else 0 fi where dimension i, j; end"
    run = lucid.compile(source).start({"h": lucid.Input(height, ("i", "j"))}, engine=engine)
    assert run.array(i=range(-1, 2), j=range(-1, 2)).diagonal().tolist() == [-11, 0, 11]
    assert called == {(-1, -1), (0, 0), (1, 1)}


@pytest.mark.parametrize(
    "make",
    [
        list,
        iter,
        pd.Series,
        lambda values: pd.Series(values, dtype="Float64"),
        lambda values: [pd.NA if value is None else value for value in values],
        pl.Series,
        lambda values: np.ma.masked_invalid(np.array(values, float)),
        lambda values: lucid.Input(lambda time: [*values, lucid.EOD][time]),
    ],
)
def test_a_missing_value_is_an_error_that_names_its_place(engine, make):
    first, gap, last = doubled(make([1.5, None, 3.5]), engine=engine, errors="keep")
    assert (first, last) == (3.0, 7.0)
    assert "`x` at time=1 is missing" in gap.message
    assert lucid.run("if_error(x, 0)", inputs={"x": make([1.5, None, 3.5])}) == [1.5, 0, 3.5]


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (np.ones((2, 2)), "has 2 axes"),
        (pd.DataFrame({"a": [1]}), "give one of its columns"),
        (pl.DataFrame({"a": [1]}), "give one of its columns"),
        ({1, 2}, "can't lie along time"),
        ({"a": 1}, "can't lie along time"),
        (abs, "lucid.Input"),
        (lucid.Input([1], ("k",)), "add `dimension k;`"),
        (lucid.Input([1], ("i", "time")), "isn't nested deeply enough"),
        (lucid.Input([[1]], ("i", "i")), "one dimension twice"),
        (lucid.Input([1], None), "dims"),
        (lucid.Input([1], [1]), "dims"),
        (lucid.Feed, r"lucid\.Feed\(\)"),
        (arriving(), r"lucid\.Feed\(\)"),
    ],
)
def test_an_input_that_cannot_be_used(given, message):
    with pytest.raises(lucid.InputError, match=message):
        lucid.compile("x where dimension i; end").start({"x": given})


def test_an_iterator_spills_to_disk_and_its_early_values_can_still_be_demanded(engine):
    source = (number / 2 for number in range(60_000))
    program = lucid.compile("total where total = x fby total + next x; value = x; end")
    with program.start({"x": source}, engine=engine, memory="256KB") as run:
        assert run.at(time=59_999) == 59_999 * 60_000 / 4
        assert run.stats.spilled > 40_000
        assert [run.at("value", time=3), run.at("value", time=30_001)] == [1.5, 15_000.5]
        assert run.at(time=4) == 5.0
