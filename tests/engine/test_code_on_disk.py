"""Code that one process compiled serves the next, and no fault of the cache changes an answer."""

import json
import os
import signal
import subprocess
import sys

import numpy as np
import pytest
from click.testing import CliRunner

import lucid
from eductor.loops import compiling
from eductor.native import disk, jit
from lucid.cli import main

SOURCE = "sum.i(sum.j((i * j + k) % 7, n), n) where dimension i, j; end"
SCRIPT = """
import json, sys, lucid
value = lucid.compile(sys.argv[1]).start({"n": 700, "k": 3}).at()
print(json.dumps([value, sorted(sys.modules)]))
"""


def expected(n=700, k=3):
    return int(((np.outer(range(n), range(n)) + k) % 7).sum())


def value(source=SOURCE, **inputs):
    """A new `Program` remembers nothing, as in a new process."""
    with lucid.compile(source).start({"n": 700, "k": 3} | inputs, engine="native") as run:
        return run.at()


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("LUCID_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.fixture
def compiles(monkeypatch):
    texts, optimised = [], jit._optimised
    monkeypatch.setattr(jit, "_optimised", lambda *given: texts.append(0) or optimised(*given))
    return texts


def process(prologue=""):
    command = [sys.executable, "-c", prologue + SCRIPT, SOURCE]
    return subprocess.Popen(command, stdout=subprocess.PIPE)


def as_warehouse(folder):
    with lucid.compile("f(1)").start(functions={"f": float}, warehouse=folder) as run:
        assert run.at() == 1.0


def output(started):
    return json.loads(started.communicate(timeout=60)[0])


def test_two_processes_at_once_leave_code_that_a_third_runs_without_the_compiler(folder):
    for started in [process(), process()]:
        answer, modules = output(started)
        assert answer == expected()
    assert folder.stat().st_mode & 0o777 == 0o700
    answer, modules = output(process())
    assert answer == expected()
    assert "llvmlite.binding" in modules
    assert not {compiling.__name__, "networkx", "islpy", "numpy"} & set(modules)


def test_a_process_that_finds_code_for_points_compiles_nothing():
    source = "s @.time n where s = k fby (s * s + x) % 1009; x = 2 ** 70 % 7; end"
    script = f"""
import sys, lucid
from eductor.loops.backend import LoopBackend, Refusal
from eductor.native import jit
def refuse(*_): raise Refusal("the test is of points"); yield
LoopBackend.attempt = refuse
if sys.argv[1:]: jit._optimised = None
run = lucid.compile({source!r}).start({{"n": 3, "k": 3}}, engine="native")
print(run.at(), run.stats.engines["s"], "networkx" in sys.modules)
"""
    for more in ([], ["again"]):
        printed = subprocess.check_output([sys.executable, "-c", script, *more], text=True)
        assert printed.split() == [str((123**2 + 2) % 1009), "native", "False"]


def test_a_process_that_is_killed_as_it_writes_costs_only_a_compile():
    killed = process("import os\nos.replace = lambda *_: os.kill(os.getpid(), 9)\n")
    killed.communicate(timeout=60)
    assert killed.returncode == -signal.SIGKILL
    assert value() == expected()


def test_code_is_found_for_other_numbers_but_not_for_another_program(compiles):
    assert value() == expected()
    assert value(k=5) == expected(k=5)
    assert len(compiles) == 1
    assert value(k=0.5) == pytest.approx(((np.outer(range(700), range(700)) + 0.5) % 7).sum())
    assert value(n=650) == expected(n=650)
    assert value(SOURCE.replace("+ k", "- k")) == expected(k=-3)


@pytest.mark.parametrize("is_on_disk", [True, False])
def test_code_for_points_serves_other_runs_at_other_addresses(
    compiles, monkeypatch, points_only, is_on_disk
):
    source = "s where s = x fby 0.5 * s + next x; end"
    program, runs = lucid.compile(source), []
    if not is_on_disk:
        monkeypatch.setenv("LUCID_CACHE", "off")
    for level in (1.0, 2.0, 3.0):
        program = lucid.compile(source) if is_on_disk else program
        runs.append(program.start({"x": np.full(100, level)}, engine="native"))
        assert runs[-1].at(time=2) == 1.75 * level
        assert runs[-1].stats.engines["s"] == "native"
        assert level == 1.0 or not compiles
        compiles.clear()
    assert [run.at(time=3) for run in runs] == [1.875, 3.75, 5.625]


def test_a_change_to_an_included_file_is_seen(tmp_path):
    (tmp_path / "main.ipl").write_text('sum.time(f(time), 100000) where include "f.ipl"; end')
    for factor in (2, 3):
        (tmp_path / "f.ipl").write_text(f"f(x) = x * {factor};")
        with lucid.load(tmp_path / "main.ipl", library=tmp_path).start(engine="native") as run:
            assert run.at() == factor * sum(range(100000))


@pytest.mark.parametrize("part", ["_our_code", "_processor"])
def test_code_is_not_shared_with_another_version_or_processor(part, compiles, monkeypatch):
    value()
    monkeypatch.setattr(disk if part == "_our_code" else jit, part, lambda: ("another",))
    assert value() == expected()
    assert len(compiles) == 2


@pytest.mark.parametrize(
    "damage",
    [lambda data: b"", lambda data: data[: len(data) // 2], lambda data: data[:-1] + b"\xcc"],
    ids=["empty", "cut short", "changed"],
)
def test_a_damaged_entry_is_made_again(folder, compiles, damage):
    value()
    for path in folder.iterdir():
        path.write_bytes(damage(path.read_bytes()))
    assert value() == value() == expected()
    assert len(compiles) == 2


def test_an_entry_under_another_name_is_not_run(folder):
    disk.write(b"one", 1)
    disk.write(b"two", 2)
    first, second = folder.iterdir()
    second.write_bytes(first.read_bytes())
    assert (disk.read(1), disk.read(2)) in [(b"one", None), (None, b"two")]


@pytest.mark.parametrize(
    ("spoil", "reason"),
    [
        (lambda folder: folder.chmod(0o777), "others can write"),
        (lambda folder: folder.chmod(0o770), "others can write"),
        (lambda folder: folder.parent.chmod(0o777), "others can replace"),
        (as_warehouse, "warehouse"),
    ],
)
def test_a_folder_that_can_not_be_trusted_is_neither_read_nor_written(
    folder, compiles, spoil, reason
):
    value()
    spoil(folder)
    before = disk.entries(folder)
    assert value() == expected()
    assert len(compiles) == 2
    assert disk.entries(folder) == before
    assert reason in CliRunner().invoke(main, ["cache", "info"]).output


def test_a_folder_that_can_not_be_made_costs_only_a_compile(folder):
    folder.write_text("a file is in the way")
    assert value() == expected()


def test_a_full_disk_leaves_nothing_behind(folder):
    limit = "import resource\nresource.setrlimit(resource.RLIMIT_FSIZE, (16, 16))\n"
    assert output(process(limit))[0] == expected()
    assert not list(folder.iterdir())


def test_off_keeps_nothing(folder, monkeypatch, compiles):
    monkeypatch.setenv("LUCID_CACHE", "off")
    monkeypatch.chdir(folder.parent)
    assert value() == value()
    assert len(compiles) == 2
    assert not list(folder.parent.iterdir())


def test_the_least_recently_used_entries_go_when_it_is_full(folder, monkeypatch):
    monkeypatch.setattr(disk, "MOST_BYTES", 2**20)
    for number in range(8):
        disk.write(bytes(300_000), number)
        for entry in disk.entries(folder):
            os.utime(entry.path, (entry.used - 10, entry.used - 10))
        assert disk.read(0)
    assert [number for number in range(8) if disk.read(number)] == [0, 6, 7]


def test_info_counts_and_clear_deletes_only_our_files(folder):
    value()
    (folder / "notes.txt").write_text("mine")
    count = len(disk.entries(folder))
    assert f"entries: {count}\n" in CliRunner().invoke(main, ["cache", "info"]).output
    assert CliRunner().invoke(main, ["cache", "clear"]).exit_code == 0
    assert [path.name for path in folder.iterdir()] == ["notes.txt"]
