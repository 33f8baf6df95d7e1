"""Warnings of what is legal, but almost surely not meant."""

import re
from pathlib import Path

import pytest

import lucid
from eductor.spans import Text
from lucid.scopes.checked import check
from lucid.syntax.dialects import INDEXICAL, PLUCID, PYLUCID

CHECKOUT = Path(__file__).parents[2]
BASE = "f(n) = if n <= 0 then 1 else"


def cautions(source, dialect=INDEXICAL, **inputs):
    return [str(c) for c in check(Text("<test>", source), dialect=dialect).cautions(inputs)]


@pytest.mark.parametrize(
    "definitions",
    [
        f"{BASE} sum.k(f(k) + n, n) fi",
        f"{BASE} max.k(price + f(n - k - 1), n) fi; price = k * k",
        f"{BASE} min.k(f(n - coin) + 1, 2) fi; coin = 1 fby.k 2",
        f"{BASE} sum.k(f(k) * f(n - 1 - k), n) fi",
        f"{BASE} sum.k(term, n) where term = f(k) + n; end fi",
        f"{BASE} total(f(k) + n, n) fi; total(x, m) = sum.k(x, m)",
        f"{BASE} sum.k(g(k) + n, n) fi; g(m) = f(m)",
        f"{BASE} (f(k) + n) @.k n - 1 fi",
        f"{BASE} (f(k) + n)@{{k: n - 1}} fi",
        f"{BASE} prev.k (f(k) + n) fi",
        f"{BASE} s asa index eq n where s = 0 fby s + f(index) + n; end fi",
        "f(m) = g.k(m); g.d(n) = if n <= 0 then 1 else sum.d(g.d(d) + n, n) fi",
        "f(m) = sum.k(g(k), m); g(n) = if n <= 0 then 0 else g(n - 1) + sum.k(n * k, 3) fi",
    ],
)
def test_a_captured_dimension(definitions):
    [caution] = cautions(f"f(3) where dimension k; {definitions}; end")
    assert "so `n` changes here too" in caution


@pytest.mark.parametrize(
    "definitions",
    [
        f"{BASE} sum.k(f(k), n) + n fi",
        f"{BASE} sum.k(f(n - 1) + n * k, n) fi",
        f"{BASE} sum.k(f(k) + n, n) fi where dimension k; end",
        "f(n: s) = if n <= 0 then 1 else sum.k(f(k) + n, n) fi",
        f"{BASE} s asa index eq N where N is current n; s = 0 fby s + f(index) + N; end fi",
        "f(m) = g(k, m); g(v, m) = if m == 0 then v else g(v / sum.k(v, 9), m - 1) fi",
        "f(m) = g(index > m); g(p) = if p then index else next g(p) fi",
        "f(m) = g(index + 2); g(x) = x fby g(x wvr x mod first x ne 0)",
        "f(m) = g(k, m); g(x, m) = if m == 0 then first.k x else g(x @.k 2 * k + 1, m - 1) fi",
        "f(m) = g(k div m); g(p) = if p == 0 then 0 else g(p @.k p) fi",
        "f(n) = sum.k(n + k, n)",
    ],
)
def test_a_recursion_that_is_right(definitions):
    assert cautions(f"f(3) where dimension k; {definitions}; end") == []


def test_one_rewrite_mends_every_parameter():
    split = "f(i, k, p) + f(k + 1, j, p) + p[i] * p[k + 1] * p[j + 1]"
    body = f"if i == j then 0 else min.k({split}, i, j) fi"
    program = "f(0, 2, [10, 30, 5, 60]) where dimension k; {} end"
    [caution] = cautions(program.format(f"f(i, j, p: [s]) = {body}"))
    mended = program.format(re.search(r"`(f\(.*?)`", caution)[1].replace("...", body))
    assert (lucid.run(mended), cautions(mended)) == ([4500], [])


def test_an_input_counts_if_it_lies_along_the_dimension():
    source = f"f(9) where dimension k; {BASE} min.k(f(n - coin) + 1, 2) fi; end"
    assert (len(cautions(source, coin=["k"])), cautions(source, coin=[])) == (1, [])


def test_both_rewrites_give_what_was_meant():
    body = "if n <= 0 then 1 else sum.k(f(k) + n, n) fi"
    [caution] = cautions(f"f(3) where dimension k; f(n) = {body}; end")
    rewrites = re.findall(r"`(f\(.*?)`", caution)
    assert len(rewrites) == 2
    for rewrite in rewrites:
        assert lucid.run(f"f(3) where dimension k; {rewrite.replace('...', body)}; end") == [19]


@pytest.mark.parametrize(
    ("source", "dialect", "rewrite"),
    [
        ("a wvr b fby c", INDEXICAL, "`a wvr (b fby c)`"),
        ("a + 1 whenever b fby c", INDEXICAL, "`(a + 1 whenever b) fby c`"),
        ("0 fby a upon b fby c", INDEXICAL, "`a upon (b fby c)`"),
        ("((a asa b fby c))", INDEXICAL, "`a asa (b fby c)`"),
        ("a attime b fby c", INDEXICAL, "--dialect plucid"),
        ("[[7] [0]]", INDEXICAL, "`[[7], [0]]`"),
        ("[[7] [0] [1]]", INDEXICAL, "`[[7], [0], [1]]`"),
        ("[1 [2]]", INDEXICAL, "`[1, [2]]`"),
        ("a - b - c", PYLUCID, "`a - (b - c)`"),
        ("a / b * c", PYLUCID, "`(a / b) * c`"),
        ("abs(a) - b", PYLUCID, "`(abs(a))`"),
    ],
)
def test_a_misreading_shows_its_rewrite(source, dialect, rewrite):
    [caution] = cautions(source, dialect)
    assert rewrite in caution


@pytest.mark.parametrize(
    ("source", "dialect"),
    [
        ("(a wvr b) fby c", INDEXICAL),
        ("a wvr (b fby c)", INDEXICAL),
        ("a fby b wvr c", INDEXICAL),
        ("a @ 0 fby c", INDEXICAL),
        ("y where first y = a asa b; next y = y; end", INDEXICAL),
        ("y where next y = y; first y = a asa b; end", INDEXICAL),
        ("[[7, 8][0]]", INDEXICAL),
        ("[xs[0]]", INDEXICAL),
        ("a - b - c", INDEXICAL),
        ("(a wvr b) fby c", PLUCID),
        ("[[7] [0]]", PLUCID),
        ("a wvr b fby c", PYLUCID),
        ("(a - b) + (abs(a)) * b / c", PYLUCID),
    ],
)
def test_a_plain_reading(source, dialect):
    assert cautions(source, dialect) == []


def test_no_sample_and_no_program_of_the_tutorial_has_one():
    sources = [path.read_text(encoding="utf-8") for path in CHECKOUT.glob("samples/*.ipl")]
    tutorial = (CHECKOUT / "docs/tutorial.md").read_text(encoding="utf-8")
    sources += re.findall(r"```lucid\n(.*?)```", tutorial, re.S)
    assert len(sources) > 40
    assert [caution for source in sources for caution in cautions(source)] == []


def test_run_and_check_warn_and_go_on(command):
    for verb in ("run", "check"):
        result = command(verb, "-e", "[[7] [0]]")
        assert result.exit_code == 0
        assert result.stderr.startswith("warning: the later brackets")
    assert len(lucid.compile("[[7] [0]]").warnings) == 1
