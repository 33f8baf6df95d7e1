"""`--table`, options for one file, and what a run says of its inputs."""

import sys
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from lucid.session import Session

SHOP = "Day,time,Unit price,Sold,Tax\nMon,09:00,2,3,1\nTue,10:00,4,5,2\n"


@pytest.mark.parametrize("table", ["shop.csv", "-"])
def test_a_table_binds_what_nothing_else_does(lucid, table):
    Path("shop.csv").write_text(SHOP)
    program = (
        "paid where paid = unit_price * sold + tax + fee; default tax = 0; default fee = 0; end"
    )
    shown = ["--show", "time", "--show", "day", "--show", "paid", "--format", "csv"]
    result = lucid("run", "-e", program, "--table", table, "--set", "sold=10", *shown, input=SHOP)
    assert (result.stdout.split(), result.stderr) == (
        ["time,day,paid", "09:00,Mon,21", "10:00,Tue,42"],
        "",
    )


def test_a_name_that_the_table_lacks(lucid):
    Path("shop.csv").write_text(SHOP)
    result = lucid("run", "-e", "solt", "--table", "shop.csv")
    assert result.exit_code == 2 and "no column `solt`" in result.stderr


def test_an_option_for_one_file_wins_and_leaves_the_others_alone(lucid):
    Path("a=.csv").write_text("v\nmetres\n1\n2\n")
    Path("b.csv").write_text("v\n10\n20\n")
    run = ["run", "-e", "x + y", "--input", "x=a=.csv:v", "--input", "y=b.csv:v"]
    assert lucid(*run, "--first-line", "./a=.csv=3", "--first-line", "2").stdout == "11\n22\n"
    assert "`c.csv`, which is not an input" in lucid(*run, "--first-line", "c.csv=3").stderr


@pytest.mark.parametrize(
    ("program", "output", "warns"),
    [
        ("max.time(p)", "9", True),
        ("max.time(number(p))", "10.5", False),
        ("number(n) asa p == p", "1", True),
    ],
)
def test_numbers_in_json_strings(lucid, program, output, warns):
    Path("t.json").write_text('[{"p": "10.5", "n": 1}, {"p": "9", "n": 2}]')
    result = lucid("run", "-e", program, "--table", "t.json", "--demand", 1)
    assert (result.stdout.strip(), "number(" in result.stderr) == (output, warns)


@pytest.mark.parametrize(
    ("program", "rows", "message"),
    [
        ("v", "", "has no rows of data, so the first value is `eod`"),
        ("sum.time(v)", "", "has no rows of data"),
        ("v @ (time - 1)", "1\n", "`v` is `eod` before position 0"),
        ("v wvr v > 5", "1\n", "a filter gives `eod`"),
        ("eod", "", "the first value is `eod`"),
    ],
)
def test_emptiness_is_explained(lucid, program, rows, message):
    assert message in lucid("run", "-e", program, "--table", "-", input=f"v\n{rows}").stderr


@pytest.mark.parametrize("suffix", ["csv", "parquet"])
def test_a_long_run_stays_in_arrays_and_agrees_with_python(lucid, monkeypatch, suffix):
    x = np.arange(20_000) / 8
    table = pa.table({"x": pa.array(x, mask=x % 1000 == 500), "label": x.astype(str)})
    pq.write_table(table, "v.parquet", row_group_size=7000)
    runs, packed = [], Session._packed
    monkeypatch.setattr(Session, "_packed", lambda *a: runs.append(packed(*a)) or runs[-1])
    program = "y where y = if x > 9 then next x * x else 0 fi; end"
    outputs = []
    for engine in ("python", "native"):
        options = ["--show", "label", "--show", "y", "--engine", engine, "--output", f"o.{suffix}"]
        result = lucid("run", "-e", program, "--table", "v.parquet", *options)
        written = Path("o.csv").read_text() if suffix == "csv" else pq.read_table("o.parquet")
        outputs.append((result.exit_code, result.stderr, written))
    assert outputs[0] == outputs[1] and "row 4001" in outputs[0][1]
    assert any(runs)


def test_a_missing_extra_is_named(lucid, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    assert "`tables` extra" in lucid("run", "-e", "1", "--output", "o.parquet").stderr


def test_a_small_table_imports_no_heavy_library(spawn):
    Path("shop.csv").write_text(SHOP)
    blocked = ("numpy", "pyarrow", "polars", "pandas", "python_calamine", "charset_normalizer")
    prologue = f"import sys; sys.modules.update(dict.fromkeys({blocked}))"
    process = spawn(
        "run", "-e", "sold", "--table", "shop.csv", "--format", "csv", prologue=prologue
    )
    assert process.finish() == (0, "time,value\n0,3\n1,5\n", "")
