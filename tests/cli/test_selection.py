"""`--demand`, `--at`, `--show` and `--set`."""

import json

import pytest

GRID = "cell where dimension i, j; cell = 100 * time + 10 * i + j; still = 10 * i + j; end"


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        (["-e", "time", "--demand", 3], "0\n1\n2\n"),
        (["-e", "time", "--demand", 0], ""),
        (["-e", "5 fby 6 fby eod"], "5\n6\n"),
        (["-e", "5 fby eod", "--demand", 10**30], "5\n"),
        (["-e", "6 * 7"], "42\n"),
        (["-e", "6 * 7", "--demand", 2], "42\n42\n"),
        (["-e", "time", "--at", "time=-2:1"], "-2\n-1\n0\n"),
        (["-e", "time", "--at", "time=7", "--demand", 2], "7\n8\n"),
        (["-e", "time", "--at", f"time={2**70}"], f"{2**70}\n"),
        (["-e", "time", "--at", f"time={2**63 - 1}:{2**63 + 1}"], f"{2**63 - 1}\n{2**63}\n"),
        (["-e", "5 fby eod", "--at", "time=0:2"], "5\neod\n"),
        (["-e", GRID, "--at", "time=1", "--at", "i=2", "--at", "j=3"], "123\n"),
        (["-e", GRID, "--show", "still", "--at", "i=0:2", "--at", "j=0:2"], " 0   1\n10  11\n"),
        (["-e", GRID, "--show", "still", "--at", "j=0:2", "--at", "i=0:2"], "0  10\n1  11\n"),
        (["-e", GRID, "--demand", 2, "--at", "j=0:2"], "  0    1\n100  101\n"),
        (["-e", GRID, "--demand", 2, "--at", "j=0:0"], ""),
        (
            ["-e", GRID, "--show", "cell", "--show", "still", "--demand", 2],
            "cell  still\n   0      0\n 100      0\n",
        ),
        (["-e", "within.time(i, 0, 2) where dimension i; end", "--at", "i=0:2"], "0  1\n0  1\n"),
        (["-e", "[a, b]", "--set", "a=-1.5", "--set", 'b=[true, "x"]'], '[-1.5, [true, "x"]]\n'),
    ],
)
def test_what_is_printed(lucid, engine, arguments, expected):
    result = lucid("run", *arguments, "--engine", engine)
    assert (result.exit_code, result.stdout, result.stderr) == (0, expected, "")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "either a FILE or -e"),
        (["primes.ipl", "-e", "1"], "either a FILE or -e"),
        (["absent.ipl"], "absent.ipl"),
        (["."], "is a directory"),
        (["-e", "1 +"], "expected an expression"),
        (["-e", "x"], "nothing defines `x`"),
        (["-e", "1", "--demand", -1], "--demand"),
        (["-e", "1", "--demand", 2, "--at", "time=0:2"], "use one"),
        (["-e", "1", "--at", "time"], "DIM=K or DIM=LO:HI"),
        (["-e", "1", "--at", "time=1.5"], "with integers"),
        (["-e", "1", "--at", "time=3:1"], "ends before it starts"),
        (["-e", "1", "--at", "time=1", "--at", "time=2"], "twice"),
        (["-e", "1", "--at", "tme=1"], "did you mean `time`?"),
        (["primes.ipl", "--show", "rwo"], "did you mean `row`?"),
        (["-e", "x", "--set", "x"], "NAME=LITERAL"),
        (["-e", "x", "--set", "x=word"], "text needs quotes"),
        (["-e", "x", "--set", "x=1", "--set", "x=2"], "given twice"),
        (["-e", "1", "--memory", "plenty"], "such as 64MB"),
        (["-e", "1", "--timeout", "0"], "positive"),
        (["-e", "1", "--timeout", "nan"], "positive"),
        (["-e", "1", "--engine", "fast"], "native"),
        (["-e", "1", "--format", "xml"], "jsonl"),
    ],
)
def test_a_mistake_is_status_2(lucid, arguments, message):
    result = lucid("run", *arguments)
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr


def test_setting_a_defined_name_warns(lucid):
    result = lucid("run", "-e", "a where a = 1; end", "--set", "a=2")
    assert (result.exit_code, result.stdout) == (0, "1\n")
    assert "the program defines it" in result.stderr


@pytest.mark.parametrize("ranges", [[], ["--at", "i=0:1"]])
def test_a_constant_column_does_not_keep_a_stream_from_ending(lucid, ranges):
    program = "a where dimension i; a = 1 fby 2 fby eod; b = 3; end"
    shown = ["--show", "b", "--show", "a", "--format", "jsonl", "--demand", 9]
    records = map(json.loads, lucid("run", "-e", program, *shown, *ranges).stdout.splitlines())
    assert [(record["a"], record["b"]) for record in records] == [(1, 3), (2, 3)]


def test_a_frame_that_starts_with_eod_is_shown_whole(lucid):
    program = "if i + j == 2 and time == 0 then 7 else eod fi where dimension i, j; end"
    result = lucid("run", "-e", program, "--at", "i=0:2", "--at", "j=0:2")
    assert result.stdout.split() == ["time=0", "eod", "eod", "eod", "7"]


def test_a_stream_that_prev_ends_at_once_is_explained(lucid):
    result = lucid("run", "-e", "x - prev x", "--input", "x=-", input="1\n3\n")
    assert (result.exit_code, result.stdout) == (0, "")
    assert "if_eod(prev x, x)" in result.stderr
    result = lucid("run", "-e", "x - if_eod(prev x, x)", "--input", "x=-", input="1\n3\n")
    assert (result.stdout, result.stderr) == ("0\n2\n", "")


def test_an_input_can_be_shown_beside_a_variable(lucid):
    options = ["--input", "x=-", "--show", "x", "--show", "y", "--format", "csv"]
    result = lucid("run", "-e", "y where y = 2 * x; end", *options, input="4\n")
    assert result.stdout.splitlines() == ["time,x,y", "0,4,8"]
