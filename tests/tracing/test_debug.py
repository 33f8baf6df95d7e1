import re
import signal
from pathlib import Path

import pytest


@pytest.fixture
def debug(command):
    """What is printed before the first command, and then after each."""

    def replies(*arguments, typed):
        output = command("debug", *arguments, input="".join(f"{line}\n" for line in typed)).output
        return [part.strip() for part in re.split(r"^\(lucid\) .*\n", output, flags=re.MULTILINE)]

    return replies


def test_a_conditional_breakpoint_the_stack_and_expressions(debug):
    options = "primes.ipl", "--demand", 6, "--break", "row if time == 3 and i > 1"
    typed = ["stack", "print row", "p row mod prime at time=1, i=4", "p next.i row", "why", "c"]
    stop, stack, here, moved, after, why, rest = debug(*options, typed=typed)
    assert stop.endswith("prime at time=4 → 11\nbreakpoint 1: row at time=3, i=2   (line 9)")
    assert stack.splitlines()[1:] == [
        "#1  row at time=4, i=1   (line 9)",
        "#2  row at time=5, i=0   (line 9)",
        "#3  prime at time=5   (line 8)",
    ]
    assert (here, moved, after) == ("13", "2", "17")
    assert why.startswith("row at time=3, i=2 → 13")
    assert rest.endswith("prime at time=5 → 13")


def test_stepping(debug):
    replies = debug("fibonacci.ipl", "--at", "time=4", typed=["step", "next", "step", "out"])
    assert [re.findall(r"time=\d(?: → \d)?", reply) for reply in replies] == [
        ["time=4"],
        ["time=2"],
        ["time=2 → 1", "time=3"],
        ["time=1"],
        ["time=1 → 1", "time=3 → 2", "time=4 → 3"],
    ]


def test_names_mean_what_they_do_in_the_stopped_call(debug):
    options = (
        "quicksort.ipl",
        "--set",
        "xs=[5, 2, 9, 2, 7]",
        "--break",
        "sorted if length(values) == 4",
    )
    typed = ["p values", "p pivot", "p above", "p sorted(below ++ xs)"]
    _, *values = debug(*options, typed=typed)
    assert values == ["[5, 2, 2, 7]", "2", "[5, 7]", "[2, 2, 5, 7, 9]"]


def test_each_copy_of_a_function_has_its_own_parameters(debug):
    source = "f(index) + f(10 * index) where f(x) = y where y = x + k; end; k = 1; end"
    replies = debug("-e", source, "--at", "time=2", "--break", "y", typed=["p x", "c", "p next x"])
    assert (replies[1], replies[3]) == ("2", "30")


def test_a_stop_at_a_call_is_inside_it(debug):
    replies = debug("-e", "2 * (f(3)) where f(x) = x + 1; end", "--break", "f", typed=["p x"])
    assert replies[1] == "3"


def test_an_argument_by_name_in_a_recursion(debug):
    options = "primes_recursive.ipl", "--demand", 4, "--break", "sieve if first numbers == 5"
    _, values = debug(*options, typed=["p collect.time(numbers, 4)"])
    assert values == "[5, 7, 11, 13]"


def test_a_breakpoint_on_a_host_function(debug):
    Path("hosts.py").write_text("def f(n):\n    return n + 1\n")
    options = "-e", "y where y = f(index); end", "--functions", "hosts.py", "--demand", 5
    stop, value = debug(*options, "--break", "f if time == 3", typed=["p f(y)"])
    assert stop.endswith("breakpoint 1: f(3) at time=3   (line 1)")
    assert value == "5"


def test_breakpoints_come_and_go_and_mistakes_do_no_harm(debug):
    typed = ["p rwo", "p 1 / 0", "frob", "b prime if 1", "c", "d 1", "d 1", "b", "c"]
    replies = debug("primes.ipl", "--demand", 3, typed=typed)[1:]
    wanted = ["did you mean `row`?", "division by zero", "no command `frob`", "breakpoint 1 is"]
    wanted += ["the condition `1` is 1", "", "no breakpoint 1", "no breakpoints", "time=2 → 5"]
    for part, reply in zip(wanted, replies, strict=True):
        assert part in reply


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        (["--break", "rwo"], "did you mean `row`?"),
        (["--break", "row if i >"], "expected an expression"),
        (["--break", "row if j > 1"], "nothing defines `j`"),
        (["--break", "row when i"], "NAME if CONDITION"),
        (["--input", "x=-"], "standard input is for commands"),
    ],
)
def test_a_wrong_option_is_refused_before_the_run(command, options, complaint):
    assert complaint in command("debug", "primes.ipl", *options, status=2).stderr


@pytest.mark.parametrize("on_terminal", [False, True])
def test_ctrl_c_stops_an_endless_run(dialogue, on_terminal):
    debugger = dialogue("debug", "-e", "n where n = 0 fby n + 1; end", on_terminal=on_terminal)
    debugger.expect("(lucid)" if on_terminal else "line 1")
    debugger.type("continue\n")
    debugger.expect("n at time=50 → 50")
    debugger.process.send_signal(signal.SIGINT)
    debugger.expect("(line 1")
    if on_terminal:
        debugger.expect("(lucid)")
    debugger.type("print n - time + 4200\n")
    debugger.expect("\n4200")
    debugger.type("quit\n")
    assert debugger.status() == 0
