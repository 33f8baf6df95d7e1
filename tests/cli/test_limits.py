"""Large programs work, and those past a limit are refused, in 4 GB of address space."""

import re
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs a cap on address space")

CAP = "import resource; resource.setrlimit(resource.RLIMIT_AS, (4 * 2**30, 4 * 2**30))"
DOUBLING = "".join(f"f{n + 1}(x) = f{n}(x) + f{n}(x + 1);" for n in range(40))

ORDINARY = {
    "a deep demand": ("n @ 1000000 where n = 0 fby n + 1; end", "1000000"),
    "fby": (f"({' fby '.join(map(str, range(10_000)))}) @ 9999", "9999"),
    "plus": (f"({' + '.join(['time'] * 10_000)}) @ 3", "30000"),
    "doubling": (f"if time > 0 then f40(1) else f3(1) fi where f0(x) = x; {DOUBLING} end", "20"),
    "parentheses": ("(" * 10_000 + "1" + ")" * 10_000, "1"),
}
REFUSED = {
    "power": ("10 ** 10 ** 10", 1, "over 4,194,304 bits"),
    "squaring": ("x @ 99 where x = 3 fby x * x; end", 1, "over 4,194,304 bits"),
    "text": ('length(s @ 99) where s = "a" fby s ^ s; end', 1, "longer than 100,000,000"),
    "list": ("length([0..10 ** 12])", 1, "longer than 100,000,000"),
    "digits": ("9" * 1_000_001, 2, "more than 1,000,000 digits"),
    "source": ("1 + " * 500_000 + "1", 2, "longer than 2,000,000 characters"),
    "file": (" " * (16 * 2**20 + 1), 2, "16 MB"),
    "clauses": ("a where a = " * 1001 + "1" + " end" * 1001, 2, "more than 1,000 deep"),
}


@pytest.fixture
def capped(spawn):
    def run(source, *options):
        Path("large.ipl").write_text(source)
        return spawn("run", "large.ipl", "--demand", 1, *options, prologue=CAP).finish()

    return run


@pytest.mark.parametrize("name", ORDINARY)
def test_large_but_ordinary(capped, engine, name):
    source, answer = ORDINARY[name]
    assert capped(source, "--engine", engine) == (0, f"{answer}\n", "")


@pytest.mark.parametrize("name", REFUSED)
def test_past_a_limit(capped, name):
    source, expected_status, message = REFUSED[name]
    status, out, err = capped(source)
    assert (status, out) == (expected_status, "")
    assert message in err
    assert len(err) < 1000


@pytest.mark.parametrize(
    ("source", "choice", "name"),
    [
        ("x where x = next x + time; end", "python", "x"),
        ("x where x = next x + time; end", "native", "x"),
        ("f(0) where f(n) = if n < 0 then 0 else 1 + f(n + 1) fi; end", "auto", "f"),
    ],
)
def test_endless_demands_end_under_a_budget(capped, source, choice, name):
    status, out, err = capped(source, "--memory", "16MB", "--engine", choice)
    assert (status, out) == (1, "")
    assert f"the demands waiting on `{name}` have filled 512 MB" in err


@pytest.mark.parametrize("source", ["x where x = next x; end", "f(0) where f(n) = f(n + 1); end"])
def test_an_endless_demand_that_varies_in_nothing_ends_at_once(lucid, engine, source):
    result = lucid("run", "-e", source, "--memory", "16MB", "--engine", engine)
    assert (result.exit_code, result.stdout) == (1, "")
    assert "never reaches a base case" in result.stderr


def test_a_small_budget_retires_values_and_keeps_the_answer(lucid, engine):
    program = "f @ 100000 where f = 0 fby 1 fby (f + next f) mod 1009; end"
    a, b = 0, 1
    for _ in range(100_000):
        a, b = b, (a + b) % 1009
    result = lucid("run", "-e", program, "--memory", "64KB", "--engine", engine, "--stats")
    assert result.stdout == f"{a}\n"
    assert re.search(r" [1-9][\d,]* retired", result.stderr)
