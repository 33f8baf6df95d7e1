import csv
import json
import os
import stat
import subprocess
import sys
from math import inf, nan
from pathlib import Path

import numpy as np
import pytest

from eductor.errors import InputError, LimitError
from eductor.values import EOD, Error
from lucid.writing import records
from lucid.writing.layout import Layout, Strip
from lucid.writing.output import write
from lucid.writing.text import show

STREAM = Layout({}, ("time",), ("value",))
GRID = Layout({}, ("i", "j"), ("value",))
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX files")


def stream(*values):
    return [Strip((), 0, [values])]


@pytest.fixture
def printed(capsys):
    def printed(strips, layout=STREAM, format=None):
        write(strips, layout, format, None)
        return capsys.readouterr().out

    return printed


def test_text_values(printed):
    values = 2, 2.5, 1e22, nan, True, "a b", (1, ('a"', ()), False), Error("x"), EOD
    assert printed(stream(*values)).splitlines() == [
        *("2", "2.5", "1e+22", "nan", "true", "a b", '[1, ["a\\"", []], false]', "error", "eod")
    ]


def test_a_deep_list():
    value = ()
    for _ in range(100_000):
        value = (value,)
    assert show(value) == "[" * 100_001 + "]" * 100_001


@pytest.mark.parametrize("format", ["text", "csv", "jsonl"])
def test_long_integers(printed, format):
    assert "-1" + "0" * 5000 in printed(stream(nan, -(10**5000)), format=format)
    assert "-1" + "0" * 5000 in printed(stream(1, nan, -(10**5000)), format=format)


def test_a_grid_is_aligned(printed):
    strips = [Strip((0,), 3, [[1, 200]]), Strip((0,), 5, [["温"]]), Strip((1,), 3, [[-10, 2, EOD]])]
    assert printed(strips, GRID) == "  1  200   温\n-10    2  eod\n"


def test_three_axes_are_grids_under_headings(printed):
    strips = [Strip((t, i), 0, [[t, i]]) for t in range(2) for i in range(2)]
    layout = Layout({}, ("time", "i", "j"), ("u",))
    assert printed(strips, layout) == "time=0\n0  0\n0  1\n\ntime=1\n1  0\n1  1\n"


def test_several_columns_have_names(printed):
    strips = [Strip((), 0, [[1], [2.5]]), Strip((), 1, [[100], [True]])]
    layout = Layout({}, ("time",), ("n", "x"), finite=True)
    assert printed(strips, layout) == "  n     x\n  1   2.5\n100  true\n"
    layout = Layout({}, ("i", "j"), ("a", "b"))
    assert printed([Strip((7,), 8, [[1], [2]])], layout) == "i  j  a  b\n7  8  1  2\n"


@pytest.mark.parametrize(
    ("layout", "format", "first"),
    [
        (STREAM, "text", "5\n"),
        (STREAM, "csv", "time,value\n0,5\n"),
        (STREAM, "jsonl", '{"time": 0, "value": 5}\n'),
        (Layout({}, ("time",), ("a", "b")), "text", "a  b\n5  5\n"),
        (Layout({}, ("time", "i"), ("a",), row_length=1), "text", "5\n"),
    ],
)
def test_each_strip_is_out_before_the_next_is_asked_for(capfd, layout, format, first):
    def strips():
        yield Strip((0,) * (len(layout.axes) - 1), 0, [[5]] * len(layout.columns))
        assert capfd.readouterr().out == first

    write(strips(), layout, format, None)


def test_a_table_shows_what_came_before_a_stop(capsys):
    def strips():
        yield Strip((0,), 0, [[1, 2]])
        raise LimitError

    with pytest.raises(LimitError):
        write(strips(), GRID, None, None)
    assert capsys.readouterr().out == "1  2\n"


def test_csv(printed):
    values = -1, "=1+2", " @x", 'a,"b"\n', "", (1, 2), EOD, Error("x"), False
    text = printed([Strip((4,), 2, [values])], Layout({"k": 9}, ("i", "j"), ("v",)), "csv")
    header, *rows = csv.reader(text.splitlines(keepends=True))
    assert header == ["k", "i", "j", "v"]
    assert [row[:3] for row in rows] == [["9", "4", str(j)] for j in range(2, 11)]
    assert [row[3] for row in rows] == [
        *("-1", "'=1+2", "' @x", 'a,"b"\n', "", "[1, 2]", "", "error", "false")
    ]
    assert printed([], format="csv") == "time,value\n"
    assert printed(stream(1), Layout({}, (), ("value",)), "csv") == "value\n1\n"


def test_json_lines_are_valid(printed):
    values = nan, (-inf, 'é"\n', True), Error("why"), EOD, 1.0
    lines = printed(stream(*values), format="jsonl").splitlines()
    assert [json.loads(line, parse_constant=pytest.fail)["value"] for line in lines] == [
        *("NaN", ["-Infinity", 'é"\n', True], {"error": "why"}, None, 1.0)
    ]


def test_two_fields_of_one_name_are_refused(printed):
    with pytest.raises(InputError, match="two columns named `value`"):
        printed(stream(1), Layout({}, ("value",), ("value",)), "jsonl")


@pytest.mark.parametrize("format", ["csv", "jsonl"])
def test_numbers_take_the_fast_path_and_agree_with_the_careful_one(printed, monkeypatch, format):
    strips = stream(0.1, 1 / 3, -0.0, 5e-324, nan, inf) + stream(1, -2, 2.0)
    with monkeypatch.context() as careful_path_removed:
        careful_path_removed.delattr(records, "spell_nested")
        careful_path_removed.setattr(records, "show", str if format == "jsonl" else only_text)
        fast = printed(strips, format=format)
    monkeypatch.setattr(records, "spell_numbers", lambda _: None)
    assert fast == printed(strips, format=format)
    assert "0.3333333333333333" in fast


def only_text(value):
    assert type(value) is str
    return value


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("o.txt", "1\n2\n"),
        ("o.CSV", "time,value\n0,1\n1,2\n"),
        ("o.tsv", "time\tvalue\n0\t1\n1\t2\n"),
        ("o.json", '[\n{"time": 0, "value": 1},\n{"time": 1, "value": 2}\n]\n'),
    ],
)
def test_the_suffix_picks_the_format(tmp_path, name, content):
    write([*stream(1), Strip((), 1, [[2]])], STREAM, None, tmp_path / name)
    assert (tmp_path / name).read_text() == content


@pytest.mark.parametrize(
    ("strips", "layout", "expected"),
    [
        (stream(1, 2**62), STREAM, np.array([1, 2**62])),
        (stream(True), STREAM, np.array([True])),
        ([*stream(1), Strip((), 1, [[0.5, Error("x")]])], STREAM, np.array([1, 0.5, nan])),
        ([Strip((i,), 7, [[i, 9]]) for i in (3, 4)], GRID, np.array([[3, 9], [4, 9]])),
        ([Strip((), 0, [[1, 2], [3, 4]])], Layout({}, ("i",), "ab"), np.array([[1, 3], [2, 4]])),
        (stream(2.5), Layout({}, (), ("value",)), np.array(2.5)),
        ([], STREAM, np.zeros(0)),
    ],
)
def test_npy(tmp_path, strips, layout, expected):
    write(strips, layout, None, tmp_path / "o.npy")
    np.testing.assert_array_equal(np.load(tmp_path / "o.npy"), expected, strict=True)


@pytest.mark.parametrize(
    ("strips", "layout", "message"),
    [
        (stream(1, "a"), STREAM, "`value` at time=1 is the text 'a'"),
        (stream(2**63), STREAM, "too long"),
        (stream(2**53 + 1, 0.5), STREAM, "rounded"),
        ([*stream(2**53 + 1), Strip((), 1, [[0.5]])], STREAM, "rounded"),
        ([Strip((0,), 0, [[1, 2]]), Strip((1,), 0, [[1]])], GRID, "differ in length"),
    ],
)
def test_what_npy_cannot_hold_is_refused(tmp_path, strips, layout, message):
    with pytest.raises(InputError, match=message):
        write(strips, layout, None, tmp_path / "o.npy")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("stop", [LimitError, KeyboardInterrupt])
def test_a_run_that_stops_leaves_the_old_file(tmp_path, stop):
    def strips():
        yield from stream(1)
        raise stop

    path = tmp_path / "o.csv"
    path.write_text("old")
    with pytest.raises(stop):
        write(strips(), STREAM, None, path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize("name", ["gone/o.csv", ".", "o.xlsx", "o.png"])
def test_a_bad_place_fails_before_any_work(tmp_path, name):
    with pytest.raises(InputError, match="can't write"):
        write(map(pytest.fail, ["a strip was asked for"]), STREAM, None, tmp_path / name)


@posix_only
def test_links_and_permissions_survive(tmp_path):
    target, link = tmp_path / "target", tmp_path / "link"
    target.touch(0o600)
    link.symlink_to("target")
    write(stream(1), STREAM, None, link)
    assert link.is_symlink()
    assert (target.read_text(), stat.S_IMODE(target.stat().st_mode)) == ("1\n", 0o600)


@posix_only
def test_a_descriptor_is_written_in_place(tmp_path):
    path = tmp_path / "log"
    path.write_text("old\n")
    with path.open("a") as file:
        write(stream(1), STREAM, None, Path(f"/dev/fd/{file.fileno()}"))
    assert path.read_text() == "old\n1\n"


def test_printing_text_imports_nothing_heavy():
    script = """
import sys, types
sys.modules["lucid"] = types.ModuleType("lucid")
sys.modules["lucid"].__path__ = [sys.argv[1]]
import lucid.reading.encoding
from lucid.writing.output import Layout, Strip, write
write([Strip((), 0, [[1]])], Layout({}, (), ("value",)), None, None)
print({"numpy", "json", "csv", "decimal", "tempfile"} & set(sys.modules))
"""
    package = Path(records.__file__).parents[1]
    output = subprocess.check_output([sys.executable, "-c", script, package], text=True)
    assert output == "1\nset()\n"
