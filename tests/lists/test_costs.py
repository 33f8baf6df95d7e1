"""Each primitive's work and depth. A list's size is 1 more than those of its elements."""

import pytest

from eductor.primitives import FUNCTIONS, OPERATORS
from eductor.primitives.costs import cost_of
from eductor.primitives.evaluation import evaluator
from eductor.primitives.library import library_function

EIGHT = tuple(range(8))


@pytest.mark.parametrize(
    ("primitive", "operands", "cost"),
    [
        (OPERATORS["+"], (1, 2), (1, 1)),
        (OPERATORS["+"], (((1, 2), (3,)), 1), (6, 1)),
        (OPERATORS["+"], (EIGHT, (1,)), (1, 1)),
        (OPERATORS[".."], (1, 8), (9, 1)),
        (OPERATORS["<>"], (EIGHT, EIGHT), (18, 1)),
        (FUNCTIONS["length"], (EIGHT,), (1, 1)),
        (library_function("dist"), (EIGHT, 1000), (9001, 1)),
        (library_function("get"), (EIGHT, (0, 1)), (3, 1)),
        (library_function("plus_scan"), (EIGHT,), (9, 1)),
        (library_function("flatten"), ((EIGHT, "abc"),), (14, 1)),
        (library_function("sort"), (EIGHT,), (27, 3)),
    ],
)
def test_cost(primitive, operands, cost):
    assert cost_of(primitive, operands, evaluator(primitive, None, ())(operands)) == cost
