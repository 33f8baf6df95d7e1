"""Deep demands, and what keeps them flat."""

import sys

import pytest

import lucid

ENGINES = ["python", "native"]
pytestmark = pytest.mark.parametrize("engine", ENGINES)


def start(source, engine, **options):
    return lucid.compile(source).start(engine=engine, **options)


def test_a_sure_recurrence_runs_forwards_in_a_window(engine, points_only):
    run = start("n @ 300000 where n = 0 fby n + (1 asa.k k + n >= 0); dimension k; end", engine)
    assert run.at() == 300_000
    assert run.stats.kept < 20_000
    assert not run.stats.blocks


def test_a_chain_that_must_be_descended_owes_nothing_to_the_recursion_limit(engine):
    limit = sys.getrecursionlimit()
    run = start(
        "gap where gap = if stop then 0 else 1 + next gap fi; stop = sqrt(time) >= 600; end",
        engine,
        memory="1MB",
    )
    assert run.at() == 360_000
    assert run.stats.engines["gap"] == engine
    assert sys.getrecursionlimit() == limit


def test_recursion_by_value_and_by_name_is_as_deep(engine):
    by_value = "down(100000) where down(n) = if n == 0 then 0 else 1 + down(n - 1) fi; end"
    by_name = "up(20000, time) where up(n, x) = if n == 0 then x else next up(n - 1, x) fi; end"
    assert start(by_value, engine).at() == 100_000
    assert start(by_name, engine).at(time=5) == 20_005


def test_a_long_cycle_is_reported_with_its_chain(engine):
    run = start("x where x = if time < 30000 then next x else first x fi; end", engine)
    with pytest.raises(lucid.CycleError, match=r"x at time=0 -> x at time=1 .*\(29,989 more\)"):
        run.at()
    with pytest.raises(lucid.CycleError):
        run.at(time=3)


@pytest.mark.parametrize("operator", ["upon", "wvr"])
@pytest.mark.parametrize("far", [10**10, 10**12, 10**20])
def test_a_filter_whose_test_has_ended_is_answered_at_any_distance(engine, operator, far):
    source = (
        f"time {operator} if time < 50 then time mod 3 == 0 else last fi where last = {{}}; end"
    )
    for last, kind in (("eod", type(lucid.EOD)), ("1 / 0", lucid.Error)):
        run = start(source.format(last), engine, errors="keep", timeout=60)
        assert isinstance(run.at(time=far), kind)
        assert run.at(time=4) == {"upon": 2, "wvr": 12}[operator]
        assert run.stats.computed < 1000
