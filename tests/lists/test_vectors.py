"""The routes through NumPy give what the plain ones do, to the bit and to the word."""

import math
from contextlib import contextmanager
from unittest.mock import patch

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import lucid
from eductor.conversion import to_python
from eductor.lists import packing
from eductor.primitives import FUNCTIONS, OPERATORS, instances
from eductor.primitives.evaluation import evaluator
from eductor.primitives.library import LIBRARY, library_function
from eductor.primitives.vectors import arithmetic, functions

QUICKLY = settings(derandomize=True, max_examples=40, deadline=None, database=None)

SMALL = st.integers(-4, 9)
EDGES = st.sampled_from(
    [s * 2**p + d for s in (1, -1) for p in (31, 53, 62, 63) for d in (-1, 0, 1)]
)
REALS = st.floats(-9, 9) | st.sampled_from([0.0, -0.0, 0.5, 2.0**53, 1e308, math.inf, math.nan])
ELEMENTS = [SMALL, SMALL | EDGES, REALS, st.booleans(), SMALL | REALS]
LIBRARY_ROWS = [*map(library_function, LIBRARY)]
SPREADING = [
    row for row in (*OPERATORS.values(), *FUNCTIONS.values(), *LIBRARY_ROWS) if row.spreads
]

# A letter for each argument: values, a scalar, a number, indices or flags.
SIGNATURES = {
    "v": "sum product mean min max count all any max_index min_index plus_scan max_scan min_scan "
    "sort pack_index bottop",
    "vi": "get permute",
    "vf": "pack split",
    "vn": "rotate",
    "nv": "take drop",
    "vv": "append",
    "sn": "dist",
    "nnn": "iseq",
    "vsn": "rep",
    "viv": "put",
    "siv": "const_put",
    "vifv": "cond_put",
}
LIST_FUNCTIONS = {name: letters for letters, names in SIGNATURES.items() for name in names.split()}
EXAMPLES = {"v": (3, 1, 2), "s": 7, "n": 1, "i": (2, 0, 1), "f": (True, False, True)}


def packing_from(length):
    return patch.object(packing, "SHORTEST_VECTOR", length)


@contextmanager
def answers_of(module, name):
    """Records what each call of the function gives."""
    answers, original = [], getattr(module, name)

    def spy(*arguments):
        answers.append(original(*arguments))
        return answers[-1]

    with patch.object(module, name, spy):
        yield answers


def outcome(primitive, operands, shortest):
    with packing_from(shortest):
        try:
            operands = [packing.compact(o) if type(o) is tuple else o for o in operands]
            return repr(to_python(evaluator(primitive, None, ())(operands)))
        except lucid.LimitError:
            return "refused"


def lists(elements, length):
    return st.tuples(*[elements] * length)


@pytest.mark.parametrize("primitive", SPREADING, ids=lambda row: row.name)
@QUICKLY
@given(data=st.data())
def test_spreading_agrees(primitive, data):
    length = data.draw(st.integers(1, 3))
    kinds = [data.draw(st.sampled_from(ELEMENTS)) for _ in range(primitive.arities[0])]
    operands = [data.draw(lists(kind, length) | kind) for kind in kinds]
    assert outcome(primitive, operands, 1) == outcome(primitive, operands, math.inf)


@pytest.mark.parametrize("name", LIST_FUNCTIONS)
@QUICKLY
@given(data=st.data())
def test_a_list_function_agrees(name, data):
    length, kind = data.draw(st.integers(1, 4)), data.draw(st.sampled_from(ELEMENTS))
    strategies = {
        "v": lists(kind, length) | lists(kind, length) | lists(SMALL, 2),
        "s": kind | SMALL,
        "n": SMALL,
        "i": st.permutations(range(length)).map(tuple) | lists(st.integers(-1, length), length),
        "f": lists(st.booleans(), length),
    }
    operands = [data.draw(strategies[letter]) for letter in LIST_FUNCTIONS[name]]
    primitive = library_function(name)
    assert outcome(primitive, operands, 1) == outcome(primitive, operands, math.inf)


def test_every_shortcut_of_a_list_function_is_taken():
    taken = set()

    def spied(name, shortcut):
        def spy(*operands):
            result = shortcut(*operands)
            taken.update([] if result is None else [name])
            return result

        return spy

    spies = {name: spied(name, shortcut) for name, shortcut in functions.SHORTCUTS.items()}
    with patch.dict(functions.SHORTCUTS, spies):
        for name, letters in LIST_FUNCTIONS.items():
            for changes in ({}, {"v": EXAMPLES["f"]}, {"v": (0.5, 1.5, 2.5)}):
                operands = [(EXAMPLES | changes)[letter] for letter in letters]
                outcome(library_function(name), [0, 1, 3] if name == "iseq" else operands, 1)
    assert taken == set(spies)


def test_long_lists_take_the_route_and_keep_their_meaning(value):
    reals = [1 / (k + 1) - 0.01 for k in range(1000)]
    total = 0
    for real in reals:
        total += math.sin(real) * 2 + 1
    with answers_of(arithmetic, "elementwise") as answers:
        assert value("sum(sin(xs) * 2 + 1)", xs=reals) == total
    assert len(answers) == 3 and None not in answers
    assert value("iota(100) * 2 ** 60 * 4") == [k * 2**62 for k in range(100)]
    assert value("sum(dist(2 ** 62, 100))") == 100 * 2**62


EACH = [
    "[x * k + 1 for x in xs]",
    "[k / x for x in xs if x != 0]",
    "[x for x in xs if 1 / x > k]",
    "[sqrt(x) - y for x in xs, y in xs * 2 if y < k]",
    "[x + error for x in xs if x > 3]",
    "[x + [k] for x in xs]",
    "[x + ys for x in xs] where ys = xs; end",
    "[k for x in xs if k > 0]",
    "[x + e for x in xs if x > k] where e = eod; end",
]


@pytest.mark.parametrize("source", EACH)
@settings(QUICKLY, max_examples=15)
@given(xs=st.lists(SMALL, max_size=4) | st.lists(REALS, max_size=4), k=SMALL)
def test_apply_to_each_agrees(value, source, xs, k):
    outcomes = []
    for shortest in (1, math.inf):
        with packing_from(shortest):
            outcomes.append(repr(value(source, xs=xs, k=k)))
    assert outcomes[0] == outcomes[1]


def test_apply_to_each_of_arithmetic_takes_whole_vectors(value):
    with answers_of(instances, "common_length") as walks:
        assert value("[x * x for x in iota(100) if x > 97]") == [98**2, 99**2]
        assert walks == []
        assert value("[x * x for x in iota(10) if x > 7]") == [64, 81]
        assert walks == [10]


def test_whole_vectors_demand_nothing_that_the_instances_would_not(value):
    assert value("[x + stuck for x in iota(100) if x < 0] where stuck = stuck + 1; end") == []
