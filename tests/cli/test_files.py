"""`--input`, `--format`, `--output` and `--plot`."""

import json
from pathlib import Path

import numpy as np
import pytest

CLEAN = "day,Rain,wind\n1,0.5,3\n2,1250.25,4\n"
GRID = ["-e", "10 * i + j + time where dimension i, j; end", "--at", "i=0:2", "--at", "j=0:3"]


@pytest.mark.parametrize(
    ("spec", "content"),
    [
        ("a.csv:Rain", CLEAN.encode()),
        ("a.csv:2", CLEAN.encode()),
        ("a.csv:rain", CLEAN.encode("utf-8-sig")),
        ("a.csv:Rain", CLEAN.replace("\n", "\r\n").encode("utf-16")),
        ("a.csv:Rain", CLEAN.replace("\n", "\r").encode()),
        ("a.csv:Rain", "Météo\n\nday;Rain\n1;0,5\n\n2;1.250,25\n".encode("cp1252")),
        ("a.csv:Rain", b'sep=,\nday, Rain \n1, 0.5 \n2,"1,250.25"\n'),
        ("a.tsv:Rain", CLEAN.replace(",", "\t").encode()),
        ("a.json:Rain", b'[{"Rain": 0.5}, {"Rain": 1250.25}]'),
        ("a.jsonl:Rain", b'{"Rain": 0.5}\n{"Rain": 1250.25}\n'),
        ("a.txt", b"0.5\n1250.25\n"),
    ],
)
def test_every_form_of_a_file_reads_alike(lucid, spec, content):
    Path(spec.partition(":")[0]).write_bytes(content)
    result = lucid("run", "-e", "2 * x", "--input", f"x={spec}")
    assert (result.exit_code, result.stdout, result.stderr) == (0, "1.0\n2500.5\n", "")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_program_saved_on_windows(lucid, encoding):
    Path("a.ipl").write_bytes('// a note\r\n"café"\r\n'.encode(encoding))
    assert lucid("run", "a.ipl").stdout == "café\n"


def test_two_columns_of_standard_input(spawn):
    process = spawn("run", "-e", "a * next b", "--input", "a=-:Rain", "--input", "b=-:wind")
    process.stdin.write(CLEAN.encode())
    assert process.finish() == (0, "2.0\n", "")


@pytest.mark.parametrize("name", ["a.npy", "a.csv", "a.json"])
def test_an_array(lucid, engine, name):
    np.save("a.npy", np.array([[1, 2], [3, 4]]))
    Path("a.csv").write_text("1,2\n3,4\n")
    Path("a.json").write_text("[[1, 2], [3, 4]]")
    program = ["-e", "sum.j(m) where dimension i, j; end", "--engine", engine]
    assert lucid("run", *program, "--input", f"m.i.j={name}", "--at", "i=0:2").stdout == "3\n7\n"


def test_a_missing_value_names_its_line_and_can_be_filled(lucid, engine):
    Path("a.csv").write_text("day,x\n1,5\n2,\n3,7\n")
    options = ["--input", "x=a.csv:x", "--engine", engine]
    result = lucid("run", "-e", "x", *options)
    assert (result.exit_code, result.stdout) == (1, "5\nerror\n7\n")
    assert "line 3" in result.stderr
    assert lucid("run", "-e", "if_error(x, prev x)", *options).stdout == "5\n5\n7\n"


@pytest.mark.parametrize(
    ("content", "spec", "parts"),
    [
        (CLEAN, "a.csv:snow", ["snow", "day", "Rain", "wind"]),
        (CLEAN, "a.csv", ["day", "Rain", "wind"]),
        (CLEAN, "b.csv:Rain", ["b.csv"]),
        ('k,x\n1,"1,234"\n', "a.csv:x", ["line 2", "--decimal"]),
    ],
)
def test_a_file_that_cannot_be_used(lucid, content, spec, parts):
    Path("a.csv").write_text(content)
    result = lucid("run", "-e", "x", "--input", f"x={spec}")
    assert (result.exit_code, result.stdout) == (2, "")
    assert [part for part in parts if part not in result.stderr] == []


def test_pickles_are_refused(lucid):
    np.save("a.npy", np.array([{}], object), allow_pickle=True)
    result = lucid("run", "-e", "x", "--input", "x=a.npy")
    assert result.exit_code == 2
    assert "pickle" in result.stderr


def test_csv_keeps_a_formula_as_text(lucid):
    result = lucid("run", "-e", '"=1+1" fby -2 fby eod', "--format", "csv")
    assert result.stdout.splitlines() == ["time,value", "0,'=1+1", "1,-2"]


def test_json_lines_stay_valid(lucid):
    result = lucid("run", "-e", "2 fby 1e999 fby 1e999 * 0 fby eod", "--format", "jsonl")
    records = [json.loads(line, parse_constant=pytest.fail) for line in result.stdout.splitlines()]
    assert records == [{"time": t, "value": v} for t, v in enumerate([2, "Infinity", "NaN"])]


@pytest.mark.parametrize("format", ["text", "csv", "jsonl"])
def test_an_integer_of_any_length_prints(lucid, format):
    assert "9" * 5000 in lucid("run", "-e", "10 ** 5000 - 1", "--format", format).stdout


@pytest.mark.parametrize("spec", ["o.txt", "o.csv:value", "o.jsonl:value", "o.npy"])
def test_reals_round_trip(lucid, spec):
    program = "1 / (time + 3) * 10.0 ** (30 * time - 300)"
    lucid("run", "-e", program, "--demand", 20, "--output", spec.partition(":")[0])
    assert lucid("run", "-e", f"x == {program}", "--input", f"x={spec}").stdout == "true\n" * 20


def test_npy_has_an_axis_for_each_range(lucid):
    lucid("run", *GRID, "--at", "time=100", "--output", "o.npy")
    assert np.load("o.npy").tolist() == [[100, 101, 102], [110, 111, 112]]


def test_the_output_may_replace_the_input(lucid):
    Path("a.txt").write_text("1\n2\n")
    lucid("run", "-e", "x + 1", "--input", "x=a.txt", "--output", "a.txt")
    assert Path("a.txt").read_text() == "2\n3\n"


@pytest.mark.parametrize("name", ["o.csv", "o.npy"])
def test_a_run_that_stops_leaves_the_old_output(lucid, name):
    Path(name).write_text("good")
    before = set(Path().iterdir())
    program = "a where a = if time < 100 then time else a fi; end"
    assert lucid("run", "-e", program, "--output", name).exit_code == 1
    assert Path(name).read_text() == "good"
    assert set(Path().iterdir()) == before


@pytest.mark.parametrize(
    ("arguments", "name", "signature"),
    [
        (["fibonacci.ipl", "--demand", 9], "p.svg", b"<?xml"),
        ([*GRID, "--at", "time=0"], "p.png", b"\x89PNG"),
        ([*GRID, "--demand", 2], "p.gif", b"GIF8"),
    ],
)
def test_plots(lucid, arguments, name, signature):
    result = lucid("run", *arguments, "--plot", name)
    assert (result.exit_code, result.stdout) == (0, "")
    assert Path(name).read_bytes().startswith(signature)


def test_a_plot_without_matplotlib_says_what_to_install(spawn):
    hide = "import sys; sys.modules['matplotlib'] = None"
    process = spawn("run", "-e", "time", "--demand", 3, "--plot", "p.png", prologue=hide)
    status, _, err = process.finish()
    assert status == 2
    assert "pip install" in err
    assert "[plot]" in err
