"""`include` and `default`."""

import json
import os
import pickle
import shutil

import pytest

import lucid
from eductor.workers import dealer

FILTERS = "// Filters\ntwice(x) = 2 * x;\ninverse(x) = y where y = 1 / x; end\n"


def refusal(source, **options):
    with pytest.raises(lucid.CompileError) as failure:
        lucid.compile(source, **options)
    return str(failure.value)


def test_folders_are_searched_in_order(write):
    write({"a/x.ipl": "x = 1", "b/x.ipl": "x = 2", "b/deep/y": "y = 10;", "b/none.ipl": ""})
    source = 'x + y where include "x"; include "deep/y"; include "none" end'
    assert lucid.run(source, library=["a", "b"]) == [11]
    assert lucid.run(source, library=["b", "a"]) == [12]


def test_a_file_comes_into_each_clause_once(write):
    write({"l/a.ipl": 'include "c"; a = c;', "l/b.ipl": 'include "c.ipl";', "l/c.ipl": "c = n;"})
    source = """[a, (c where include "c"; n = 2; end)] where include "a"; include "b"; n = 1; end"""
    assert lucid.run(source, library="l") == [[1, 2]]


def test_nothing_is_read_without_a_grant(write):
    write({"x.ipl": "x = 1;", "p.ipl": 'x where include "x"; end'})
    with pytest.raises(lucid.CompileError, match="--library"):
        lucid.load("p.ipl")
    with pytest.raises(lucid.InputError, match="not a folder"):
        lucid.load("p.ipl", library="x.ipl")


@pytest.mark.parametrize(
    "name", ["../x", "sub/../../x", "{root}/x", "link", "up/x", "up/missing", "..\\\\x", "C:x"]
)
def test_an_include_stays_in_its_folder(write, tmp_path, name):
    write({"x.ipl": "x = 1;", "l/sub/y.ipl": ""})
    os.symlink(tmp_path / "x.ipl", "l/link.ipl")
    os.symlink(tmp_path, "l/up")
    message = refusal(f'x where include "{name.format(root=tmp_path)}"; end', library="l")
    assert "could leave" in message or "leads out" in message


def test_links_inside_a_folder_and_to_it_are_followed(write):
    write({"l/x.ipl": "x = 1;"})
    os.symlink("x.ipl", "l/same.ipl")
    os.symlink("l", "granted")
    assert lucid.run('x where include "same"; include "x"; end', library="granted") == [1]


@pytest.mark.parametrize(
    ("files", "parts"),
    [
        ({"a": 'include "b";', "b": 'y = 1 where include "a"; end'}, ["l/a.ipl -> l/b.ipl -> l/a"]),
        ({"a": "\nx = 2;"}, ["`x` is defined twice", "<program>:1", "line 2 of l/a.ipl"]),
        ({"a": "y = 1;\nz = (y;"}, ["l/a.ipl:2:", "expected `)`"]),
        ({"a": "y = 1; end"}, ["`end` has nothing to close"]),
        ({"a": "y where y = 1; end"}, ["holds only definitions"]),
        ({"a": "y = 1\nz = 2"}, ["l/a.ipl:1:6", "expected `;`"]),
        ({"aa": ""}, ["there is no `a` in l", "did you mean `aa`?"]),
        ({"a" * n: f'include "{"a" * (n + 1)}"' for n in range(1, 60)}, ["nested more than"]),
    ],
)
def test_mistakes(write, files, parts):
    write({f"l/{name}.ipl": text for name, text in files.items()})
    message = refusal('x where include "a"; x = 1; end', library="l")
    assert [part for part in parts if part not in message] == []


def test_a_program_carries_its_files_to_a_pickle_and_to_workers(write, monkeypatch):
    monkeypatch.setattr(dealer, "SECONDS_BEFORE_DEALING", 0)
    monkeypatch.setattr(dealer, "SECONDS_LEFT_TO_DEAL", 0)
    write({"l/filters.ipl": FILTERS})
    source = 'twice(sum.time(time, time + 1)) + by where include "filters"; default by = 0; end'
    program = lucid.compile(source, library="l")
    shutil.rmtree("l")
    with pickle.loads(pickle.dumps(program)).start(
        {"by": 1}, workers=2, distribution="cyclic"
    ) as run:
        assert run.array(time=range(200)).tolist() == [t * (t + 1) + 1 for t in range(200)]
        assert run.stats.dealt


def test_explanations_name_the_file(write, command):
    write({"l/filters.ipl": FILTERS, "p.ipl": '1 + inverse(0) where include "filters"; end'})
    program = "p.ipl", "--library", "l"
    assert "--> l/filters.ipl:3:" in command("run", *program).stderr
    for explaining in ("trace", "why"):
        assert "line 3 of l/filters.ipl" in command(explaining, *program).stdout
    assert "l/filters.ipl:3" in command("cost", *program).stdout
    records = map(json.loads, command("trace", *program, "--format", "jsonl").stdout.splitlines())
    assert {(r["variable"], r.get("file"), r["line"]) for r in records} >= {
        ("y", "l/filters.ipl", 3),
        ("the subject", None, 1),
    }
    assert '"name":"l/filters.ipl"' in command("trace", *program, "--format", "html").stdout
    stopped = command("debug", *program, "--break", "y", input="print twice(x + 21)\n").output
    assert "42" in stopped
    assert "8" in command("repl", *program, input="twice(4)\n").stdout


def test_a_default_gives_way_to_any_input(engine):
    program = lucid.compile("rate * k where dimension i; default rate = k + 1; k = 2; end")
    assert (program.inputs, program.defaults) == ((), ("rate",))
    assert program.start(engine=engine).take(1) == [6]
    assert program.start({"rate": 5}, engine=engine).take(1) == [10]
    assert program.start({"rate": [1, 2]}, engine=engine).take(9) == [2, 4]
    assert program.start({"rate": lucid.Input([7, 8], ["i"])}, engine=engine).at(i=1) == 16


def test_a_default_can_be_corrected_and_fed():
    program = lucid.compile("10 * rate where default rate = 2; end")
    run = program.start()
    assert run.at() == 20
    run.update("rate", 3)
    assert (run.at(), run.at("rate")) == (30, 3)
    run = program.start({"rate": [1, 2]})
    assert run.take(2) == [10, 20]
    run.update("rate", 5, time=1)
    assert run.take(2) == [10, 50]


def test_defaults_on_the_command_line(write, command):
    write({"l/rates.ipl": "default rate = 1 / 10;", "rates": "2\n3\n"})
    program = "-e", '10 * rate where include "rates"; end', "--library", "l"
    assert "defaults: rate = 1 / 10\n" in command("check", *program).output
    assert command("run", *program, "--set", "rate=3").output == "30\n"
    assert command("run", *program, "--input", "rate=rates").output == "20\n30\n"
