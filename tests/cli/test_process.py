"""Pipes, terminals, signals and imports, which need a process of their own."""

import os
import signal
import time
from pathlib import Path

import pytest

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs signals and pseudo-terminals")

ENDLESS = {
    "chain": "x where x = next x + time; end",
    "recursion": "f(0) where f(n) = if n < 0 then 0 else 1 + f(n + 1) fi; end",
    "search": "1 asa false",
    "varying search": "1 asa time < 0",
}


@pytest.mark.parametrize("format", ["text", "csv"])
def test_each_output_comes_as_soon_as_its_input(spawn, engine, format):
    options = ["--input", "x=-", "--engine", engine, "--format", format]
    process = spawn("run", "-e", "s where s = x fby s + next x; end", *options)
    for given, total in [(100, 100), (20, 120), (3, 123)]:
        process.stdin.write(b"%d\n" % given)
        assert process.read_until(b"%d" % total).rstrip().endswith(b"%d" % total)
    assert process.finish() == (0, "", "")


def test_a_demand_that_is_met_does_not_wait_for_the_pipe_to_end(spawn):
    process = spawn("run", "-e", "x", "--input", "x=-", "--demand", 2)
    process.stdin.write(b"1\n2\n")
    assert process.wait(60) == 0
    assert process.finish() == (0, "1\n2\n", "")


def test_a_closed_pipe_ends_the_run_quietly(spawn, engine):
    process = spawn("run", "-e", "time", "--engine", engine)
    assert process.read_until(b"2\n").startswith(b"0\n1\n2\n")
    process.stdout.close()
    assert process.wait(60) == 0
    assert process.stderr.read() == b""


def test_progress_shows_on_a_terminal_and_ctrl_c_clears_it(spawn, terminal, engine):
    screen, device = terminal
    Path("o.csv").write_text("good")
    before = set(Path().iterdir())
    program = ["-e", "1 fby (1 asa time < 0)", "--engine", engine]
    process = spawn("run", *program, "--demand", 5, "--output", "o.csv", stderr=device)
    assert b"working: 1 of 5" in process.read_until(b" values in ", screen)
    process.send_signal(signal.SIGINT)
    assert process.finish() == (130, "", "")
    assert process.read_until(b"  \r", screen).endswith(b"  \r")
    assert Path("o.csv").read_text() == "good"
    assert set(Path().iterdir()) == before


def test_a_timeout_ends_a_wait_for_input(spawn):
    process = spawn("run", "-e", "x asa x < 0", "--input", "x=-", "--timeout", 0.5)
    process.stdin.write(b"1\n")
    process.wait(60)
    assert process.finish() == (1, "", "error: no answer came within the timeout of 0.5 s\n")


def test_no_progress_from_a_long_search_when_redirected(spawn):
    process = spawn("run", "-e", ENDLESS["varying search"], "--timeout", 1.3)
    assert process.finish() == (1, "", "error: no answer came within the timeout of 1.3 s\n")


@pytest.mark.parametrize("kind", ["chain", "recursion", "search"])
def test_ctrl_c_stops_an_endless_demand(spawn, engine, kind):
    process = spawn("run", "-e", f"7 fby ({ENDLESS[kind]})", "--engine", engine)
    process.read_until(b"7\n")
    time.sleep(0.1)  # so that the demand is under way
    process.send_signal(signal.SIGINT)
    assert process.finish() == (130, "", "")


@pytest.mark.parametrize("kind", ENDLESS)
def test_a_timeout_stops_an_endless_demand(spawn, engine, kind):
    process = spawn("run", "-e", ENDLESS[kind], "--engine", engine, "--timeout", 0.3)
    assert process.finish() == (1, "", "error: no answer came within the timeout of 0.3 s\n")


def test_a_timeout_covers_what_comes_before_the_first_demand(spawn):
    program = "m where dimension i, j; end"
    process = spawn("run", "-e", program, "--input", "m.i.j=-", "--timeout", 0.1)
    process.wait(60)
    assert process.finish() == (1, "", "error: no answer came within the timeout of 0.1 s\n")


@pytest.mark.parametrize(("environment", "has_colour"), [({}, True), ({"NO_COLOR": "1"}, False)])
def test_colour_on_a_terminal(spawn, terminal, environment, has_colour):
    screen, device = terminal
    process = spawn("run", "-e", "1 +", stderr=device, environment=environment)
    assert (b"\x1b[" in process.read_until(b"expected", screen)) == has_colour
    assert process.finish()[0] == 2


def test_output_is_utf_8_in_any_locale(spawn):
    Path("a.ipl").write_text('"π"', encoding="utf-8")
    process = spawn("run", "a.ipl", environment={"PYTHONIOENCODING": "ascii", "LC_ALL": "C"})
    assert process.finish() == (0, "π\n", "")


def test_a_small_run_imports_nothing_heavy(spawn):
    report = "import atexit, sys; atexit.register(lambda: print(*sys.modules, file=sys.stderr))"
    status, out, err = spawn("run", "primes.ipl", "--demand", 20, prologue=report).finish()
    assert (status, out.split()[-1]) == (0, "71")
    assert {"sly", "numpy", "llvmlite", "networkx"} & set(err.split()) == {"sly"}


@pytest.mark.parametrize("choice", ["native", "auto"])
def test_without_llvmlite_a_program_runs_with_one_notice(spawn, choice):
    hide = "import sys; sys.modules['llvmlite'] = None"
    program = "n @ 400000 + time where n = 0 fby n + 1; end"
    process = spawn("run", "-e", program, "--demand", 2, "--engine", choice, prologue=hide)
    status, out, err = process.finish()
    assert (status, out) == (0, "400000\n400001\n")
    [notice] = err.splitlines()
    assert notice.startswith("warning: running in Python, since llvmlite can't be loaded")


def test_a_closed_standard_stream(spawn):
    without_output = spawn("run", "-e", "1", preexec_fn=lambda: os.close(1))
    assert without_output.finish() == (2, "", "error: can't write standard output: it is closed\n")
    assert spawn("run", "-e", "1", preexec_fn=lambda: os.close(2)).finish() == (0, "1\n", "")
