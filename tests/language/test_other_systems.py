"""Programs for pLucid and pyLucid. Those in `dialects/` are marked as in `test_programs.py`."""

import pickle
import re
from pathlib import Path

import pytest

import lucid


def cases():
    for path in sorted(Path(__file__).with_name("dialects").glob("*.ipl")):
        for number, text in enumerate(path.read_text(encoding="utf-8").split("---\n")):
            source, mark, expected = re.fullmatch(r"(.*)\n//([>#]) (.*)\n", text, re.S).groups()
            yield pytest.param(path.stem, source, mark, expected, id=f"{path.stem}-{number}")


@pytest.mark.parametrize(("dialect", "source", "mark", "expected"), list(cases()))
def test_programs(command, engine, dialect, source, mark, expected):
    wanted = [expected] if expected.startswith("[") else expected.split(", ")
    options = "--dialect", dialect, "--engine", engine, "--demand", str(len(wanted))
    result = command("run", "-e", source, *options)
    if mark == "#":
        assert result.exit_code == 2
        assert expected in result.stderr
    else:
        assert [*result.stdout.splitlines(), "eod"][: len(wanted)] == wanted
        assert result.stderr == ""


def test_input_files_hold_constants(write, command):
    write({"in": "~6 2.5\n[a\n `b c' [~1]] word ?\n@ 7", "in.csv": "x\n-3\n"})
    result = command("run", "-e", "x", "--input", "x=in", "--dialect", "plucid")
    assert result.stdout.splitlines() == ["-6", "2.5", '["a", "b c", [-1]]', "word", "error"]
    assert "in, line 3" in result.stderr
    assert command("run", "-e", "x", "--input", "x=in.csv", "--dialect", "plucid").output == "-3\n"


@pytest.mark.parametrize(
    ("text", "complaint"),
    [("1\n2 ]", "line 2: no constant starts"), ("1\n2\n[3\n", "line 3: this")],
)
def test_a_bad_constant_stops_the_run_after_the_values_before_it(command, text, complaint):
    result = command("run", "-e", "x", "--input", "x=-", "--dialect", "plucid", input=text)
    assert (result.exit_code, result.stdout) == (2, "1\n2\n")
    assert complaint in result.stderr


def test_such_a_file_without_the_option_gets_advice(command):
    assert "--dialect" in command("run", "-e", "x + 1", "--input", "x=-", input="~6\n").stderr


def test_set_takes_the_dialects_constants(command):
    options = "--set", "x=[a b]", "--set", 'y="a"', "--dialect", "plucid"
    assert command("run", "-e", "hd x eq y", *options).output == "true\n"


def test_plucid_includes(write):
    write({"lib/sets": "second(x) = hd tl x;", "lib/more": "third(x) = second(tl x);"})
    source = 'third([a b c]) where include "sets"; include <more>; end'
    program = pickle.loads(pickle.dumps(lucid.compile(source, library="lib", dialect="plucid")))
    value = program.start().at()
    assert (value, type(value)) == ("c", str)


def test_rows_and_columns_say_how_much_to_print(command):
    source = "10 * index + sindex where rows = 2; columns = 3; end"
    printed = command("run", "-e", source, "--dialect", "pylucid").output
    assert printed.split() == ["0", "1", "2", "10", "11", "12"]
    printed = command("run", "-e", source, "--dialect", "pylucid", "--at", "time=5").output
    assert printed.split() == ["50", "51", "52"]


@pytest.mark.parametrize("source", ["[1, 2 3]", "[1, +]", "(1 2)"])
def test_a_plain_mistake_names_no_dialect(source):
    with pytest.raises(lucid.CompileError) as failure:
        lucid.compile(source)
    assert "dialect" not in str(failure.value)


def test_an_unknown_dialect():
    with pytest.raises(lucid.InputError, match="plucid, pylucid"):
        lucid.compile("1", dialect="glu")
