"""Windows, joins and bars: their meanings, against Polars and pandas too, and their loops."""

import math
import re
import statistics
import subprocess
import sys

import numpy as np
import pandas as pd
import polars as pl
import pytest
from click.testing import CliRunner
from vega_datasets import local_data

import lucid
from eductor.values import Error
from lucid.cli import main

STATISTICS = ("sum", "mean", "std", "min", "max", "median")


def start(source, engine="python", **inputs):
    return lucid.compile(source).start(inputs, engine=engine, errors="keep")


def values(source, **inputs):
    """With None for a gap, and its message for any other error."""
    return [
        (None if value.is_missing else value.message) if type(value) is Error else value
        for value in start(source, **inputs).stream()
    ]


def reals(source, **inputs):
    return np.array(values(source, **inputs), float)


@pytest.fixture(scope="module")
def weather():
    """Seattle's daily highs, less the days of heavy rain, and with gaps where it was windy."""
    days = local_data.seattle_weather().query("precipitation < 8")
    at = (days.date - days.date.min()).dt.days.to_numpy()
    high = days.temp_max.where(days.wind < 4).reset_index(drop=True)
    inputs = {"x": np.ma.masked_invalid(high.to_numpy()), "at": at}
    return inputs, high, pl.DataFrame({"x": pl.from_pandas(high), "at": at})


def assert_close(ours, *others):
    for theirs in others:
        np.testing.assert_allclose(ours, theirs.to_numpy(), rtol=1e-9, atol=1e-5)


@pytest.mark.parametrize("name", STATISTICS)
def test_windows_agree_with_polars_and_pandas(weather, name):
    inputs, series, frame = weather
    assert_close(
        reals(f"moving_{name}(x, 4)", x=inputs["x"]),
        getattr(series.rolling(4, min_periods=1), name)(),
        getattr(frame["x"], f"rolling_{name}")(4, min_samples=1),
    )
    dated = series.set_axis(pd.to_datetime(inputs["at"], unit="D"))
    grouped = frame.rolling("at", period="10i").agg(getattr(pl.col("x"), name)(), n=pl.count("x"))
    assert_close(
        reals(f"moving_{name}(x, 10, at)", **inputs),
        getattr(dated.rolling("10D"), name)(),
        grouped.select(pl.when(pl.col("n") > 0).then("x")).to_series(),
    )


def test_recurrences_agree_with_polars_and_pandas(weather):
    inputs, series, frame = weather
    x = inputs["x"]
    assert_close(reals("fill_forward(x)", x=x), series.ffill(), frame["x"].forward_fill())
    assert_close(reals("lag(x, 2, 0.0)", x=x)[:-2], series.shift(2, fill_value=0.0))
    assert_close(
        reals("ema(x, 0.2)", x=x),
        series.ewm(alpha=0.2, adjust=False, ignore_na=True).mean(),
        frame["x"].ewm_mean(alpha=0.2, adjust=False, ignore_nulls=True).forward_fill(),
    )
    by_time = frame["x"].ewm_mean_by(frame["at"], half_life="3i").forward_fill()
    assert_close(reals("ema(x, 3, at)", **inputs), by_time)


def test_asof_agrees_with_polars_and_pandas(weather):
    inputs, _, frame = weather
    asked = pl.DataFrame({"at": np.arange(-6, 3000) // 2})
    assert_close(
        reals("asof(x, at, asked)", asked=asked["at"].to_numpy(), **inputs),
        asked.join_asof(frame, on="at")["x"],
        pd.merge_asof(pd.DataFrame(asked.to_dict()), pd.DataFrame(frame.to_dict()), on="at").x,
    )


@pytest.mark.parametrize("name", ["first", "last", "min", "max", "sum", "mean", "count"])
def test_bars_agree_with_pandas(weather, name):
    inputs, series, _ = weather
    options = {"min_count": 1} if name == "sum" else {}
    expected = getattr(series.groupby(inputs["at"] // 3), name)(**options)
    assert_close(reals(f"bar_{name}(x, at div 3)", **inputs), expected)


def test_the_folds():
    x = (local_data.seattle_weather().temp_min + 1e9).tolist()
    oracles = {"var": statistics.variance, "std": statistics.stdev, "median": statistics.median}
    for name, oracle in oracles.items():
        for bounds, part in (("", x), (", 50", x[:50]), (", time + 3, time + 10", x[3:10])):
            found = start(f"{name}.time(x{bounds})", x=x).at()
            assert found == pytest.approx(oracle(part), rel=1e-12)
        assert start(f"{name}.time(time, 0)").at() is lucid.EOD
        assert start(f"ismissing({name}.time(x))", x=[1, None, 2]).at() is True
    assert math.isnan(start("var.time(5, 1)").at())


@pytest.mark.parametrize(
    "source",
    [
        "moving_min(x, 30)",
        "moving_std(x, 30)",
        "moving_median(x, 30)",
        "moving_mean(x, 20, at)",
        "moving_median(x, 20, at)",
        "ema(fill_forward(x), 5, at)",
        "asof(x, at + 1, at)",
        "bar_max(x, at div 2)",
    ],
)
def test_loops_run_and_agree_to_the_bit(source):
    random, n = np.random.default_rng(1), 8000
    x = np.round(random.normal(size=n), 1)
    x[[500, 900, 901]] = 1e300, math.inf, math.nan
    is_gap = random.random(n) < 0.05
    is_gap[100:200] = True
    inputs = {"x": np.ma.array(x, mask=is_gap), "at": random.integers(0, 3, n).cumsum()}
    source = f"if ismissing(y) then -7.0 else y fi where y = {source}; end"
    inputs = {name: inputs[name] for name in lucid.compile(source).inputs}
    compiled = start(source, "native", **inputs)
    found, expected = compiled.array(), start(source, **inputs).array()
    assert [*map(repr, found.tolist())] == [*map(repr, expected.tolist())]
    assert sum(compiled.stats.blocks.values()) >= len(found)


def test_loops_tell_a_gap_from_a_fault():
    x = np.ma.array(np.arange(20_000) % 5000, mask=np.arange(20_000) % 7 == 3)
    source = "if_error(moving_sum(1 / x, 3), -1.0)"
    compiled = start(source, "native", x=x)
    found = compiled.array()
    assert np.array_equal(found, start(source, x=x).array())
    assert found[:5].tolist() == [-1, -1, -1, 1.5, 0.75]
    assert compiled.stats.blocks


@pytest.mark.parametrize("given", [list, iter])
def test_a_fault_in_an_input_is_no_gap(given):
    x = [1.0] * 50_000 + [None, Error("broken"), 1.0]
    found = start("if_error(fill_forward(x), -1.0)", "native", x=given(x)).array()
    assert found[-3:].tolist() == [1, -1, 1]


def test_the_work_for_each_point_does_not_grow_with_the_window():
    def computed(length):
        run = start(f"moving_std(x, {length}) + moving_max(x, {length}, time)", x=[*range(3000)])
        run.array()
        return run.stats.computed

    assert computed(500) < 1.2 * computed(10)


@pytest.mark.parametrize("name", STATISTICS)
@pytest.mark.parametrize("window", ["3", "3, time"])
def test_what_has_left_the_window_leaves_no_trace(name, window):
    def after(firsts):
        """Each comes three times, once at each place in a block."""
        x = [value for first in firsts for value in [first, 0.1, 0.2, 0.7, 0.3] * 3]
        found = values(f"moving_{name}(x, {window})", x=x)
        return found[3::5] + found[4::5]

    assert after([1e18, -math.inf, math.nan, "text"]) == after([0.4] * 4)


def test_other_errors_stay_errors():
    for name in STATISTICS:
        found = values(f"moving_{name}(6 / x, 2)", x=[1, 0, None, None, 2, 3])
        assert ["zero" in str(value) for value in found] == [False, True, True, False, False, False]
        assert found[3] is None


@pytest.mark.parametrize(
    "source",
    [
        *(f"moving_{name}(1, 2, at)" for name in ("std", "median")),
        "ema(1, 2, at)",
        "asof(time, time, at)",
        "asof(time, at, 2 * time + 1) + 0 * at",
    ],
)
def test_bad_stamps_name_their_row_and_spoil_the_rest(source):
    for stamp, problem in ((2, "go backwards"), (math.nan, "nan"), (None, "is missing")):
        found = values(source, at=[0, 1, 4, stamp, 8, 9])
        assert type(found[0]) is not str
        assert all(problem in message and "row 3" in message for message in found[3:])


def test_periods_that_go_backwards():
    first, second = start("bar_sum(1, at)", at=[1, 1, 2, 1, 3]).take(2)
    assert first == 2
    assert "row 3" in second.message


@pytest.mark.parametrize(
    ("call", "problem"),
    [
        ("moving_sum(time, 0)", "count"),
        ("moving_sum(time, 2.5)", "count"),
        ("moving_sum(time, time + 1)", "count"),
        ("moving_sum(time, 0, time)", "span"),
        ("moving_sum(time, time + 1, time)", "span"),
        ("ema(time, -1, time)", "half-life"),
        ("ema(time, 2)", "weight"),
    ],
)
def test_bad_sizes(call, problem):
    assert problem in start(call).at(time=3).message


def test_along_another_dimension():
    source = (
        "collect.i(moving_sum.i(i * time, 2) + moving_median.i(i, 2, i), 3) where dimension i; end"
    )
    assert list(start(source).at(time=10)) == [0, 10.5, 31.5]


def test_inside_a_recursive_function():
    source = "f(3) @ 5 where f(n) = if n < 1 then 0 else f(n - 1) + moving_sum(n, 2) fi; end"
    assert CliRunner().invoke(main, ["run", "-e", source]).output == "12\n"
    body = "if n < 2 then moving_median(time, 2) @ n else f(n - 1) + f(n - 2) fi"
    source = f"f(9) where f(n) = {body}; end"
    assert start(source, "native").at() == 17.0


def test_pushed_values_give_their_outputs_at_once():
    run = start("[moving_sum(x, 3), moving_max(x, 2, x)]", x=lucid.Feed())
    outputs = [[list(pair) for pair in run.push(x=x)] for x in (1, 2, 4, 8, 9)]
    assert outputs == [[[1, 1]], [[3, 2]], [[7, 4]], [[14, 8]], [[21, 9]]]


def test_gaps_in_files(tmp_path):
    (tmp_path / "v.csv").write_text("day,x\n1,10\n2,20\n3,\n4,40\n5,60\n")
    command = ["run", "-e", "moving_mean(x, 2)", "--table", str(tmp_path / "v.csv")]
    assert CliRunner().invoke(main, command).output.split() == [
        "10.0",
        "15.0",
        "20.0",
        "40.0",
        "50.0",
    ]


@pytest.mark.parametrize("source", ["moving_max(x, 50)", "moving_sum(x, 90, at)"])
def test_a_file_is_read_ahead_for_loops(tmp_path, source):
    rows = np.arange(30_000)
    frame = pd.DataFrame({"at": 2 * rows, "x": pd.array(rows * 7919 % 1000)})
    frame.loc[rows % 9 == 4, "x"] = None
    frame.to_csv(tmp_path / "v.csv", index=False)
    command = ["run", "-e", source, "--table", str(tmp_path / "v.csv"), "--engine", "native"]
    result = CliRunner().invoke(main, [*command, "--stats"])
    x = frame.x.astype(float).rolling(50 if "max" in source else 45, min_periods=1)
    assert [*map(int, result.stdout.split())] == [*(x.max() if "max" in source else x.sum())]
    counts = re.search(r"([\d,]+) computed.*in blocks: the subject \(([\d,]+)", result.stderr, re.S)
    assert counts[1] == counts[2]


def test_a_bad_row_that_was_read_ahead_waits_for_its_turn(tmp_path):
    rows = "".join(f"{row},1\n" for row in range(30_000))
    (tmp_path / "v.csv").write_text(f"at,x\n{rows}1,2,3\n")
    command = ["run", "-e", "asof(at, at, at)", "--table", str(tmp_path / "v.csv")]
    result = CliRunner().invoke(main, [*command, "--engine", "native", "--demand", "6000"])
    assert (result.exit_code, result.stdout.split()[-1]) == (0, "5999")


def test_the_names_are_still_free():
    assert start("ema(1, 2) + std where ema(a, b) = a + b; end", std=4).at() == 7
    assert start("window + lag_3", window=1, lag_3=2).at() == 3
    hosts = {"lag": max, "median": abs, "ismissing": abs, "asof": abs}
    program = lucid.compile("lag(1, 2, 3) + median(-4) + ismissing(-5) + asof(-6)")
    assert program.start(functions=hosts).at() == 18
    assert start("moving_sum(2, 3) @ 9 where min(a, b) = 0; max(a, b) = 5; end").at() == 6


def test_a_program_without_windows_does_not_load_them():
    script = "import lucid, sys; lucid.compile('1').start().at(); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True)
    assert "lucid.scopes.resolver" in loaded
    assert ".windows" not in loaded
