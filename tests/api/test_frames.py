"""Data frames and Arrow streams, in and out."""

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import lucid

COLUMNS = {"Day": ["Mon", "Tue", "Wed"], "Unit price": [2.5, None, 4.0], "sold": [3, 5, 7]}
PROGRAM = lucid.compile(
    "paid where paid = unit_price * sold; rise = sold - prev sold; total = sum.time(sold); end"
)
KINDS = {
    "pandas": (pd.DataFrame, pd.DataFrame),
    "Polars": (pl.DataFrame, pl.DataFrame),
    "Arrow": (pa.table, pa.Table),
    "stream": (lambda columns: pa.table(columns).to_reader(2), pa.Table),
    "DuckDB": (lambda columns: duckdb.connect().from_arrow(pa.table(columns)), pa.Table),
}


@pytest.mark.parametrize("kind", KINDS)
def test_columns_come_back_as_the_kind_that_came_in(kind):
    make, expected = KINDS[kind]
    run = PROGRAM.start(make(COLUMNS))
    assert run.at(time=2) == 28.0
    frame = run.frame("day", "paid", "rise", "total")
    assert type(frame) is expected
    assert repr(pa.table(frame).to_pydict()) == repr(
        {"day": COLUMNS["Day"], "paid": [7.5, None, 28.0], "rise": [None, 2, 2], "total": [15] * 3}
    )
    assert pa.table(run.frame("total")).to_pydict() == {"total": [15]}


def test_a_pandas_index_is_kept_and_can_be_an_input():
    given = pd.DataFrame({"x": [1, 4, 9]}, pd.Index([10, 20, 40], name="at"))
    frame = lucid.compile("(next x - x) / (next at - at)").start(given).frame()
    pd.testing.assert_frame_equal(frame, pd.DataFrame({"value": [0.3, 0.25]}, given.index[:2]))


@pytest.mark.parametrize("make", [lambda c: pd.DataFrame(c, copy=False), pl.DataFrame, pa.table])
def test_numbers_are_not_copied(make):
    x = np.arange(1000.0)
    assert np.shares_memory(lucid.compile("x").start(make({"x": x}))._session.sources["x"].dense, x)


def test_other_inputs_win_and_a_missing_column_is_named():
    table = pl.DataFrame(COLUMNS)
    assert lucid.run("sold * unit_price", inputs={"unit_price": 2}, table=table) == [6, 10, 14]
    with pytest.raises(lucid.InputError, match=r"no such column\n.*`Day`"):
        lucid.run("bought", inputs=table)


def test_a_fault_is_no_gap():
    program, table = lucid.compile("6 div x"), pa.table({"x": [3, 0]})
    with pytest.raises(lucid.EvaluationError, match="division by zero"):
        program.start(table).frame()
    assert program.start(table, errors="keep").frame()["value"].to_pylist() == [2, None]


def test_a_stream_is_pulled_on_demand_and_its_failure_is_no_end():
    def batches():
        yield from (pa.record_batch({"x": np.arange(50_000.0) + 50_000 * n}) for n in range(12))
        raise OSError("the connection broke")

    stream = pa.RecordBatchReader.from_batches(pa.schema({"x": pa.float64()}), batches())
    run = lucid.compile("x").start(stream, engine="python")
    assert [run.at(time=time) for time in (1, 599_999, 2)] == [1.0, 599_999.0, 2.0]
    assert run.stats.spilled > 0
    with pytest.raises(lucid.InputError, match="the connection broke"):
        run.at(time=600_000)


def test_a_long_frame_with_gaps_agrees_on_each_engine():
    x = pd.DataFrame({"x": np.where(np.arange(5000) % 700 == 9, np.nan, 1.5)})
    python, native = (
        lucid.compile("x + next x").start(x, engine=e).frame() for e in ("python", "native")
    )
    pd.testing.assert_frame_equal(python, native)
    assert (len(native), native["value"].isna().sum()) == (4999, 16)


def test_closing_a_run_frees_the_database_for_another_query():
    database = duckdb.connect()
    for _ in range(2):
        query = database.sql("select range as x from range(5_000_000)")
        with lucid.compile("x").start(query) as run:
            assert run.take(2) == [0, 1]
    assert database.sql("select 7").fetchall() == [(7,)]
