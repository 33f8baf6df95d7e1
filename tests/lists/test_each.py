"""Apply-to-each, spreading calls, `nothing` and ranges."""

import pytest

import lucid

ANSWERS = [
    ("[x + y for x in [1, 2], y in [10, 20]]", [11, 22]),
    ("[x for x in [1..9] if x mod 3 == 0]", [3, 6, 9]),
    ("[[x * y for y in [1..x]] for x in [0..3]]", [[], [1], [2, 4], [3, 6, 9]]),
    ("[x for x in [x + 1 for x in x]] where x = [1, 2]; end", [2, 3]),
    ('[c ^ c for c in "ab"]', ["aa", "bb"]),
    ("[1 / x for x in [0, 2] if x != 0]", [0.5]),
    ("[error for x in []]", []),
    ("[y where y = x * x; end for x in [2, 3]]", [4, 9]),
    ("[if x > 1 then x else 0 fi for x in [1, 2, 3] if if x > 2 then false else true fi]", [0, 2]),
    ("[sum.d(d, n) for n in [2, 4]] where dimension d; end", [1, 6]),
    ("[next x for x in [time, 10 * time]]", [1, 10]),
    ("[in + for for in in [1], for in [2]]", [3]),
    ("[tl for tl in [1]]", [1]),
    ("f(3) where f(n) = [f(k) for k in iota(n)]; end", [[], [[]], [[], [[]]]]),
    (
        "f(2) where f(n) = [g(2) where g(m) = if m == 0 then [k, f(k)] else g(m - 1) fi; end"
        " for k in iota(n)]; end",
        [[0, []], [1, [[0, []]]]],
    ),
    ("xs @ 3 where xs = [1, 2] fby [x + sum(xs) for x in xs]; end", [40, 41]),
    ("[[3..1], [-1..1], [2.0..2]]", [[], [-1, 0, 1], [2]]),
    ("[[1, nothing, 2], nothing :: [3], dist(nothing, 2)]", [[1, 2], [3], []]),
    ("collect.time(if time == 1 then nothing else time fi, 3)", [0, 2]),
    ("[nothing eq nothing, 1 eq nothing]", [True, False]),
    ("f([[1, 2], [3]]) where f(a: [s]) = length(a); end", [2, 1]),
    ("f([[[1], [2]], [[3]]]) where f(a: [[s]]) = length(a); end", [2, 1]),
    ("f([1, [2, [3]], []]) where f(a: s) = -a; end", [-1, [-2, [-3]], []]),
    ("f([[1, 2], [3, 4]], [0, 1]) where f(a: [s], k: s) = a[k]; end", [1, 4]),
    ("f([1, 2], [0, 1]) where f(a: [s], k: s) = a[k]; end", [1, 2]),
    ("f([1, 2], [7]) where f(a: s, whole) = a :: whole; end", [[1, 7], [2, 7]]),
    ("f([1, 1.0, true]) where f(a: s) = a; end", [1, 1.0, True]),
    ("f(time, time) where f(a: s, b) = [next a, next b]; end", [0, 1]),
    ("f(time, 3) where f(a: s, n) = if n == 0 then a else next f(a, n - 1) fi; end", 0),
    ("f.d([2, 3]) where dimension d; f.e(n: s) = sum.e(e, n); end", [1, 3]),
    ("f([3, [4]]) where f(n: s) = if n > 0 then n * f(n - 1) else 1 fi; end", [6, [24]]),
    ("f(2) where f(n: s) = if n == 0 then 0 else f([n - 1, 0]) fi; end", [[0, 0], 0]),
    ("[iseod f(eod), iserror f(error)] where f(a: s) = 1; end", [True, True]),
    ("iseod [if x == 1 then error else eod fi for x in [1, 2]]", True),
]
FAULTS = [
    ("[x for x in [1], y in []]", "`for` needs lists of one length, not 1 and 0"),
    ("[x for x in 3]", "`for` needs a list, but is given the integer 3"),
    ("[x for x in [1] if x]", "`if` needs a boolean"),
    ("f([1], []) where f(a: s, b: s) = a; end", "`f` needs lists of one length, not 1 and 0"),
    ("nothing + 1", "`+` needs two numbers, but its left side is `nothing`"),
]
MISTAKES = [
    ("[x for x in a for y in b]", "only one `for`"),
    ("sum(x for x in a)", "`for` goes in brackets"),
    ("[x for x a]", "`in` after `for`"),
    ("[x for x in a if x", "expected `]`"),
    ("[x for x in a, x in b]", "`x` is defined twice"),
    ("1..3", "a range is written"),
    ("f(1) where f(a: t) = a; end", "`t` is not a depth"),
    ("f(1) where f(a: []) = a; end", "expected a depth"),
    (f"f(1) where f(a: {'[' * 33}s{']' * 33}) = a; end", "at most 32"),
    ("pack([1])", "`pack` takes 2 arguments"),
    ("sum(1, 2)", "fold along a dimension"),
]


@pytest.mark.parametrize("engine", ["python", "native"])
@pytest.mark.parametrize(("source", "answer"), ANSWERS)
def test_gives_its_answer(value, source, answer, engine):
    assert repr(value(source, engine)) == repr(answer)


@pytest.mark.parametrize(("source", "message"), FAULTS)
def test_a_fault_is_an_error_value(value, source, message):
    assert value(source).message.startswith(message)


@pytest.mark.parametrize(("source", "words"), MISTAKES)
def test_a_mistake_is_explained(source, words):
    with pytest.raises(lucid.CompileError) as raised:
        lucid.compile(source)
    assert words in str(raised.value)


def test_they_nest_beyond_the_depth_of_a_tree(value):
    each, calls = "x", "1"
    for _ in range(100):
        each, calls = f"hd [{each} for x in [x + 1]]", f"f({calls})"
    assert value(each, x=0) == 100
    assert value(f"{calls} where f(a: s) = a + 1; end") == 101


def test_a_function_of_the_library_leaves_its_name_free(value):
    assert value("take + rest + length(take(1, [0]))", take=1, rest=2) == 4
    assert value("take(1) where take(x) = -x; end") == -1
