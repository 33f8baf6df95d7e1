"""Numeric containers with gaps stay arrays, and read as the same values in a list do."""

import numpy as np
import pandas as pd
import polars as pl
import pytest

import lucid
from eductor.sources.masked import MaskedSource

REALS = [1.5, None, 2.5, 4.0, None] * 2000
INTEGERS = [2**60, None, 3, 4, None] * 2000
FLAGS = [True, None, False, True, None] * 2000
CONTAINERS = {
    "pandas reals": (REALS, pd.Series),
    "pandas nullable": (INTEGERS, lambda items: pd.Series(items, dtype="Int64")),
    "pandas Arrow": (INTEGERS, lambda items: pd.Series(items, dtype="int64[pyarrow]")),
    "pandas flags": (FLAGS, lambda items: pd.Series(items, dtype="boolean")),
    "Polars reals": (REALS, pl.Series),
    "Polars integers": (INTEGERS, pl.Series),
    "Polars flags": (FLAGS, pl.Series),
    "masked": (REALS, lambda items: np.ma.masked_invalid(np.array(items, float))),
}


def start(x, engine="auto", source="if_error(x, prev x)"):
    return lucid.compile(source).start({"x": x}, engine=engine, errors="keep")


@pytest.mark.parametrize("engine", ["python", "native"])
@pytest.mark.parametrize("kind", CONTAINERS)
def test_a_container_with_gaps_reads_as_its_list(kind, engine):
    items, container = CONTAINERS[kind]
    run = start(container(items), engine)
    assert type(run._session.sources["x"]) is MaskedSource
    assert repr(run.take(20_000)) == repr(start(items, "python").take(20_000))
    assert run.at("x", time=1).message == "the input `x` at time=1 is missing"


@pytest.mark.parametrize("value", [7.5, 7, "seven", None])
def test_a_correction_fills_a_gap_and_leaves_the_callers_array_alone(value):
    given = np.ma.masked_invalid([1.0, np.nan, np.nan])
    run, listed = start(given, source="x"), start([1.0, None, None], source="x")
    for each in run, listed:
        each.take(3)
        each.update("x", value, time=1)
    assert repr(run.take(9)) == repr(listed.take(9))
    assert np.isnan(given.data[1]) and given.mask[1]


def test_a_masked_grid_names_both_coordinates():
    grid = lucid.Input(np.ma.masked_equal([[1, 2], [0, 4]], 0), dims=("i", "j"))
    run = start(grid, source="x where dimension i, j; end")
    assert run.at(i=1, j=0).message == "the input `x` at i=1, j=0 is missing"
    assert [run.at(i=1, j=j) for j in (-1, 1, 2)] == [lucid.EOD, 4, lucid.EOD]
