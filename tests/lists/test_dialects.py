"""Field Lucid and Ferd Lucid."""

import pytest

import lucid

# Each digit is one coordinate.
CONTEXT = "here = 1000 * space0 + 100 * space1 + 10 * space2 + space3;"


@pytest.mark.parametrize(
    ("expression", "space0", "answer"),
    [
        ("initial0 here", 1, 234),
        ("initial2 succ3 here", 1, 1205),
        ("succ1 here", 1, 1334),
        ("7 sby here", 0, 7),
        ("7 sby0 here", 1, 234),
        ("7 sby1 8 sby1 here", 1, 1034),
        ("7 sby3 here", 1, 1233),
        ("initial(here)", 1, 123),
        ("rest(here)", 1, 2234),
        ("here cby 0", 0, 2340),
        ("0 cby here", 2, 1234),
        ("0 cby here cby 0", 1, 2340),
    ],
)
def test_an_operator_moves_the_context(expression, space0, answer):
    run = lucid.compile(f"{expression} where {CONTEXT} end").start()
    assert run.at(space0=space0, space1=2, space2=3, space3=4) == answer


def test_the_operators_follow_a_clause_that_declares_its_own_space(value):
    source = "(rest(succ0 n) where dimension space0; n = 5 sby n + 1; end) @.space0 9"
    assert value(source) == 7


def test_a_variable_can_be_defined_by_halves(value):
    assert value("n @.space1 3 where initial1 n = 1; succ1 n = 2 * n; end") == 8


@pytest.mark.parametrize("source", ["1 sby.time 2", "succ0.time 1", "1 cby.time 2"])
def test_they_take_no_dimension(source):
    with pytest.raises(lucid.CompileError, match="can't be given a dimension"):
        lucid.compile(source)
