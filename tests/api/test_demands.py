"""`run`, `compile`, `load`, and the ways to ask a run for values."""

import itertools
import pickle
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import lucid

GRID = "cell where dimension i, j; cell = 100 * time + 10 * i + j; column = j; end"
COUNTER = "n where n = 0 fby n + 1; end"


@pytest.fixture
def grid(engine):
    with lucid.compile(GRID).start(engine=engine) as run:
        yield run


def test_run():
    assert lucid.run(COUNTER, demand=3) == [0, 1, 2]
    assert lucid.run("1 fby 2 fby eod") == [1, 2]
    assert lucid.run("1 fby eod", demand=5) == [1]
    assert lucid.run("6 * 7") == [42]
    assert lucid.run("twice(x)", inputs={"x": [4]}, functions={"twice": lambda x: 2 * x}) == [8]


def test_values_come_back_as_plain_python(engine):
    source = 'time fby time / 2 fby time > 0 fby "a" fby [1, [2.0]] fby eod'
    assert repr(lucid.run(source, engine=engine)) == "[0, 0.0, False, 'a', [1, [2.0]]]"


def test_changing_a_returned_list_does_not_change_the_run():
    run = lucid.compile("[1, [2]]").start()
    run.at()[1].append(3)
    assert run.at() == [1, [2]]


def test_take_and_stream_start_from_0_each_time(grid):
    assert grid.take(2) == grid.take(2) == [0, 100]
    assert grid.take(0) == []
    assert grid.take(2, "column") == [0, 0]
    one, other = grid.stream(), grid.stream()
    assert [next(one), next(one), next(other), next(one)] == [0, 100, 0, 200]


def test_at(grid):
    assert grid.at() == 0
    assert grid.at(time=-3, j=np.int8(2)) == -298
    assert grid.at("column", time=3, j=2) == 2
    assert grid.at(time=10**30) == 10**32


def test_at_gives_eod():
    assert lucid.compile("1 fby eod").start().at(time=1) is lucid.EOD


def test_a_dimension_may_be_called_name_or_self():
    run = lucid.compile("name + self where dimension name, self; end").start()
    assert run.at(name=1, self=2) == 3


def test_array_has_an_axis_for_each_range_in_the_order_written(grid):
    expected = 300 + np.add.outer(10 * np.arange(2), np.arange(1, 4))
    assert grid.array(time=3, i=range(2), j=range(1, 4)).tolist() == expected.tolist()
    assert grid.array(j=range(1, 4), time=3, i=range(2)).tolist() == expected.T.tolist()
    assert grid.array("column", i=range(2), j=range(4, 0, -2)).tolist() == [[4, 2], [4, 2]]
    assert grid.array(i=range(0), j=range(3)).shape == (0, 3)
    assert grid.array(time=1).shape == ()


def test_changing_a_returned_array_does_not_change_the_run(grid):
    grid.array(i=range(300), j=range(300))[:] = 0
    assert grid.array(i=range(300), j=range(300))[7, 5] == grid.at(i=7, j=5) == 75


@pytest.mark.parametrize(
    ("values", "dtype"),
    [
        ([True, False], bool),
        ([1, 2], np.int64),
        ([1, 2.5], float),
        ([2**53 + 1, 0.5], object),
        ([2**64, 1], object),
        ([True, 2], object),
        (["a", "b"], object),
        ([[1, 2], [3, 4]], object),
    ],
)
def test_array_runs_until_eod_in_a_type_that_loses_nothing(engine, values, dtype):
    array = lucid.compile("x").start({"x": values}, engine=engine).array()
    assert (array.dtype, array.shape, array.tolist()) == (dtype, (2,), values)


def test_load_names_the_file_in_messages(tmp_path):
    path = tmp_path / "ratio.ipl"
    path.write_text("scale(1 / x)", encoding="utf-16")
    program = lucid.load(path)
    assert (program.inputs, program.functions) == (("x",), ("scale",))
    with pytest.raises(lucid.EvaluationError, match=r"ratio\.ipl:1:7"):
        program.start({"x": 0}, {"scale": abs}).at()


def test_an_accent_is_the_same_joined_or_separate():
    assert lucid.run("e\u0301 where \u00e9 = 1; end") == [1]


def test_a_program_is_immutable_and_picklable():
    program = lucid.compile("x + 1")
    with pytest.raises(AttributeError):
        program.source = "x + 2"
    assert pickle.loads(pickle.dumps(program)).start({"x": [1, 2]}).take(5) == [2, 3]
    assert pickle.loads(pickle.dumps(lucid.EOD)) is lucid.EOD


def test_runs_of_one_program_are_independent(engine):
    program = lucid.compile("s where s = 0 fby s + step; end")
    ones, tens = (program.start({"step": step}, engine=engine) for step in (1, 10.0))
    assert [ones.at(time=5), tens.at(time=5), ones.at(time=6)] == [5, 50.0, 6]


def test_stats_count_work_and_outlive_the_run(engine):
    with lucid.compile(COUNTER).start(engine=engine) as run:
        run.take(100)
    assert run.stats.computed >= 100
    assert run.stats.engines["n"] == engine
    with pytest.raises(lucid.InputError, match="closed"):
        run.take(1)


def test_threads_with_a_run_each(engine):
    def total(step):
        source = "s @ 5000 where s = 0 fby s + step; end"
        return lucid.run(source, inputs={"step": step}, engine=engine)[0]

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(total, range(4))) == [0, 5000, 10000, 15000]


def test_threads_that_share_a_run(engine):
    program = lucid.compile("s where s = 0 fby s + x; end")
    run = program.start({"x": itertools.count()}, engine=engine)
    times = [(7919 * k) % 5000 for k in range(200)]
    with ThreadPoolExecutor(4) as pool:
        answers = list(pool.map(lambda time: run.at(time=time), times))
    assert answers == [time * (time - 1) // 2 for time in times]


def test_the_recursion_limit_is_left_alone(engine, monkeypatch):
    monkeypatch.setattr(sys, "setrecursionlimit", lambda _: pytest.fail("the limit was changed"))
    assert lucid.run(f"({COUNTER}) @ 100000", engine=engine) == [100_000]
    assert lucid.run(" + ".join(["time"] * 2000), 2, engine=engine) == [0, 2000]


def test_a_deep_demand_from_a_caller_that_is_itself_deep(engine):
    def nested(levels):
        return nested(levels - 1) if levels else lucid.run(source, engine=engine)

    source = "f(3000) where f(n) = if n == 0 then 0 else 1 + f(n - 1) fi; end"
    lucid.run(source, engine=engine)  # so that the imports, which are deep too, are done
    assert nested(sys.getrecursionlimit() - 300) == [3000]
