import re
import signal
from pathlib import Path

import pytest


@pytest.fixture
def repl(command):
    return lambda text, *options: command("repl", *options, input=text).output.splitlines()


def test_streams_constants_and_tables(repl):
    typed = "n = 0 fby n + 1\n:demand 4\nn * n\n1 fby 2 fby eod\n6 * 7\nn at time=9\n"
    typed += "dimension i, j\ni * j at i=1:3, j=0:3\n"
    assert repl(typed) == ["0, 1, 4, 9, …", "1, 2, eod", "42", "9", "0  1  2", "0  2  4"]


def test_a_redefinition_reaches_what_uses_it(repl):
    typed = "b = a + 1\na = 1\nb\na = 10; c = (a + b);\nc\n:forget b\n:list\n"
    assert repl(typed) == ["2", "21", "a = 10;", "c = (a + b);"]


def test_an_entry_goes_on_while_it_is_unfinished(repl):
    typed = "f(n) = if n < 2 // small; stop\n then 1\n else n *\n f(n - 1) fi\n"
    typed += "y where\n y = f(5);\nend\n[v for v in [1, 2] if v > 1]\n"
    assert repl(typed) == ["120", "[2]"]


def test_halves_are_redefined_one_at_a_time(repl):
    typed = ":demand 3\nfirst y = 1; next y = 2 * y\ny\nfirst y = 3\ny\ny = 0\ny\n"
    assert repl(typed) == ["1, 2, 4, …", "3, 6, 12, …", "0"]


@pytest.mark.parametrize(
    ("entry", "complaint"),
    [
        ("x = 1 +* 2", "1 | x = 1 +* 2"),
        ("(1 +\n", "expected an expression"),
        ("broken", "nothing defines `missing`"),
        ("1 / 0", "division by zero"),
        ("a where a = a; end", "demands itself"),
        (":lst", "did you mean `:list`?"),
        (":demand none", "positive integer"),
        (":load nowhere.ipl", "nowhere.ipl"),
    ],
)
def test_a_mistake_does_no_harm(repl, entry, complaint):
    *said, last = repl(f"broken = missing\n{entry}\n40 + 2\n")
    assert complaint in "\n".join(said)
    assert last == "42"


def test_a_file_its_inputs_and_why(repl):
    Path("t.csv").write_text("t\n10\n20\n")
    lines = repl(
        "alpha = 0.5\nsmooth\n:why smooth at time=1\n", "smooth.ipl", "--input", "temp=t.csv"
    )
    assert lines[0] == "10, 15.0, eod"
    assert lines[1].startswith("smooth at time=1 → 15.0")
    assert lines[-1].endswith("t.csv, row 2 (line 3)")


def test_ctrl_c_through_a_pipe(dialogue):
    repl = dialogue("repl")
    repl.type("index wvr index < 2\n")
    repl.expect("0, 1")
    repl.process.send_signal(signal.SIGINT)
    repl.expect("interrupted")
    repl.type("6 * 7\n:quit\n")
    repl.expect("42")
    assert repl.status() == 0


def test_on_a_terminal(dialogue):
    repl = dialogue("repl", on_terminal=True)

    def enter(keys, reply):
        repl.expect("lucid>")
        repl.type(keys)
        repl.expect(reply)

    enter("naturals = 0 fby\r", "...>")
    repl.type("naturals + 1\r")
    repl.expect("+ 1\r")
    enter("natu\t", "rals")
    repl.type(" * 2\r")
    repl.expect("0, 2, 4")
    enter("naturals wvr naturals < 2\r", "0, 1")
    repl.type("\x03")
    repl.expect("interrupted")
    enter("6 * 7\r", "42")
    assert re.search(rb"\x1b\[0;38;5;[0-9;]+m ?fby", repl.raw)
    enter("\x04", "\n")
    assert repl.status() == 0

    repl = dialogue("repl", on_terminal=True)
    enter("\x1b[A\r", "42")
