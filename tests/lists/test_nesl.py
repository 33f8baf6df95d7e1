"""NESL's functions. Where the paper's examples have a0 and b0, these have 10 and 20."""

import math

import pytest

import lucid
from eductor.primitives.library import LIBRARY, library_function

T, F = True, False
NAMES = {"a": list(range(10, 18)), "b": list(range(20, 26)), "T": T, "F": F}

WORKED_EXAMPLES = [
    ("dist(10, 5)", [10, 10, 10, 10, 10]),
    ("rep(take(5, a), 20, 3)", [10, 11, 12, 20, 14]),
    ("iota(8)", [0, 1, 2, 3, 4, 5, 6, 7]),
    ("plus_scan([1, 3, 5, 7, 9, 11, 13, 15])", [0, 1, 4, 9, 16, 25, 36, 49]),
    ("max_scan([3, 2, 1, 6, 5, 4, 8])", [-math.inf, 3, 3, 3, 6, 6, 6]),
    ("iseq(4, 3, 15)", [4, 7, 10, 13]),
    ("plus_reduce([7, 2, 9, 11, 3])", 32),
    ("count([T, F, T, T, F, T, F, T])", 5),
    ("max_index([2, 11, 4, 7, 14, 6, 9, 14])", 4),
    ("cond_get(a, [3, 1, 5, 2, 5, 6], [T, F, T, T, F, T])", [13, 0, 15, 12, 0, 16]),
    ("put(take(4, a), [1, 5, 2, 3], b)", [20, 10, 12, 13, 24, 11]),
    (
        "cond_put(a, [1, 5, 4, 6, 2, 3, 7, 0], [T, F, F, F, F, T, F, F], take(4, b))",
        [20, 10, 22, 15],
    ),
    ("rotate(a, 3)", [15, 16, 17, 10, 11, 12, 13, 14]),
    ("pack(a, [T, F, T, F, F, T, T, T])", [10, 12, 15, 16, 17]),
    ("pack_index([T, F, T, F, F, T, T, T])", [0, 2, 5, 6, 7]),
    ("append([10, 11, 12], [20, 21])", [10, 11, 12, 20, 21]),
    ("cons(10, [20, 21, 22, 23])", [10, 20, 21, 22, 23]),
    ("vtup(10, 11)", [10, 11]),
    ("subseq(a, 2, 6)", [12, 13, 14, 15]),
    ("drop(3, a)", [13, 14, 15, 16, 17]),
    ("take(3, a)", [10, 11, 12]),
    ("partition(a, [4, 1, 3])", [[10, 11, 12, 13], [14], [15, 16, 17]]),
    ("flatten([[10, 11, 12], [13, 14], [15, 16, 17]])", NAMES["a"]),
    ("split(a, [T, F, T, F, F, T, T, T])", [[11, 13, 14], [10, 12, 15, 16, 17]]),
    ("bottop(take(7, a))", [[10, 11, 12, 13], [14, 15, 16]]),
]
OTHER_USES = [
    ("[xor(T, F), nor(F, F), nand(T, T), xor(6, 3), nor(6, 3), nand(6, 3)]", [T, T, F, 5, -8, -3]),
    ("[select(T, [1], 2), select(F, 1, 2)]", [[1], 2]),
    ("[plusp([-1, 0, 0.5]), minusp([-1, 0]), zerop([0.0, 1])]", [[F, F, T], [T, F], [T, F]]),
    ("[oddp([-3, 2]), evenp([-3, 2])]", [[T, F], [F, T]]),
    ("[negate(2), diff(2, 7), diff(2.5, 1), rem(-9, 5), expt(2.0, 3)]", [-2, 5, 1.5, -4, 8.0]),
    ("[lshift(1, 70), rshift(9, 1), isqrt(10 ** 40 - 1), ln(1)]", [2**70, 4, 10**20 - 1, 0.0]),
    (
        '[btoi([T, F]), code_char(97), char_code("a"), float(2), trunc(-2.7)]',
        [[1, 0], "a", 97, 2.0, -2],
    ),
    ("[elt(a, 2), vsep([1, 2]), get(a, [7, 0, 7])]", [12, [1, 2], [17, 10, 17]]),
    ("const_put(0, [1, 2], take(4, a))", [10, 0, 0, 13]),
    (
        "[iseq(5, -2, 0), iseq(5, 1, 5), rotate([1, 2, 3], -1), rotate([], 2)]",
        [[5, 3, 1], [], [2, 3, 1], []],
    ),
    ("[max_reduce(a), min_reduce(a), min_index([2, 1, 1])]", [17, 10, 1]),
    (
        "[or_reduce([F, T]), and_reduce([F, T]), or_reduce([1, 4]), and_reduce([7, 5])]",
        [T, F, 5, 5],
    ),
    (
        "[min_scan([3, 1, 2]), plus_scan([0.5, 1.0]), plus_scan([])]",
        [[math.inf, 3, 1], [0.0, 0.5], []],
    ),
    ("[or_scan([F, T, F]), and_scan([T, F, T])]", [[F, F, T], [T, T, F]]),
    ("[sum([]), product([]), count([]), all([]), any([])]", [0, 1, 0, T, F]),
    ("[iseod min([]), iseod max([]), iseod mean([]), iseod max_index([])]", [T] * 4),
    ("[mean([1, 2]), sum([[1, 2], [3, 4]]), min(a), min(a, 12)[7]]", [1.5, [4, 6], 10, 12]),
    ("product([1..30] ++ [0.5])", math.factorial(30) * 0.5),
    ("transpose([[1, 2, 3], [4, 5, 6]])", [[1, 4], [2, 5], [3, 6]]),
    ('[sort([2, 1.5, -1]), sort(["b", "ab"])]', [[-1, 1.5, 2], ["ab", "b"]]),
    ("sort([[2, [1]], [1, [3]], [2], [1, [2, 9]]])", [[1, [2, 9]], [1, [3]], [2], [2, [1]]]),
    (
        '[permute("road", [2, 1, 3, 0]), append("dog", "mouse"), sort("cab")]',
        ["dora", "dogmouse", "abc"],
    ),
    (
        '[bottop("abc"), cons(1, "ab"), max("abc"), flatten(["a", [1]])]',
        [["ab", "c"], [1, "a", "b"], "c", ["a", 1]],
    ),
]
FAULTS = [
    ("pack(a, [T])", "`pack` needs lists of one length, not 8 and 1"),
    ("pack([1], [1])", "`pack` needs booleans, but element 0 is the integer 1"),
    ("get(a, [8])", "`get` is given the integer 8 as an index, which is out of range"),
    ("put([1], [-1], a)", "`put` is given the integer -1 as an index, which is out of range"),
    ("permute([1, 2], [1, 1])", "`permute` needs a permutation, but the index 1 is given twice"),
    ("take(9, a)", "`take` needs a count from 0 to 8, but is given the integer 9"),
    ("subseq(a, 5, 2)", "`subseq` needs a start from 0 to 2"),
    ("dist(0, -1)", "`dist` needs a length of 0 or more"),
    ("iota(1.5)", "`iota` needs a whole number for a length"),
    ("iseq(0, 0, 5)", "`iseq` needs a stride other than 0"),
    ("partition(a, [4, 1])", "`partition` needs counts that add up to the list's length, 8"),
    ("flatten([[1], 2])", "`flatten` needs lists, but element 1 is the integer 2"),
    ("transpose([[1], []])", "`transpose` needs lists of one length"),
    ("vsep(a)", "`vsep` needs a list of length 2"),
    ("sum(3)", "`sum` needs a list of numbers, but is given the integer 3"),
    ("sum([1, T])", "`sum` needs numbers, but element 1 is the boolean true"),
    ('sort([1, "a"])', "`sort` can't put"),
    ("sort([1, 1e999 - 1e999])", "`sort` can't put NaN in order"),
    ("xor(1, T)", "`xor` needs two booleans or two integers"),
    ("isqrt(-1)", "`isqrt` needs an integer of 0 or more"),
    ("rem(1, T)", "`rem` needs a number"),
    ("rand(0, 1)", "`rand` needs a bound of 1 or more"),
    ("[1..2.5]", "`..` needs a whole number for a bound"),
]


@pytest.mark.parametrize(("source", "answer"), WORKED_EXAMPLES + OTHER_USES)
def test_gives_its_answer(value, source, answer):
    assert repr(value(source, **NAMES)) == repr(answer)


@pytest.mark.parametrize(("source", "message"), FAULTS)
def test_a_bad_argument_is_an_error_that_names_the_function(value, source, message):
    assert value(source, **NAMES).message.startswith(message)


def test_every_listed_name_has_a_row():
    assert [library_function(name).name for name in LIBRARY] == [*LIBRARY]


def test_rand_is_a_pure_function_that_covers_its_range(value):
    draws = value("rand(6, iota(600))")
    assert draws == value("[rand(6, seed) for seed in iota(600)]")
    assert all(70 < draws.count(face) < 130 for face in range(6))


def test_scalar_functions_agree_between_engines():
    source = """
        btoi(xor(oddp(n), plusp(n))) + btoi(nor(evenp(n), zerop(n))) * 2 + btoi(minusp(n / 2)) * 4
        + nand(n, 5) + nor(n, 3) * xor(n, 9) + trunc(n / 3) + rem(n, 4) + negate(float(n))
        + expt(n, 2) + ln(n + 20) where n = time - 10; end"""
    assert lucid.run(source, 20, engine="native") == lucid.run(source, 20, engine="python")


@pytest.mark.parametrize(
    "source",
    [
        "[1..10 ** 12]",
        "dist(0, 10 ** 12)",
        "iota(10 ** 30)",
        "flatten(dist(iota(10 ** 5), 10 ** 5))",
        "lshift(1, 10 ** 12)",
    ],
)
def test_a_value_that_would_be_huge_is_refused_only_if_demanded(value, source):
    with pytest.raises(lucid.LimitError):
        value(source)
    assert value(f"if time == 0 then 1 else {source} fi") == 1
