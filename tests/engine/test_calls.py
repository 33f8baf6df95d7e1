"""Recursive functions: how arguments are passed, and which back end runs the calls."""

import math

import pytest

import lucid

pytestmark = pytest.mark.parametrize("engine", ["python", "native"])


def started(source, engine, inputs=None, **options):
    return lucid.compile(source).start(inputs, engine=engine, errors="keep", timeout=60, **options)


def area(low, high):
    middle = (low + high) / 2
    if high - low < 0.001:
        return (high - low) * math.sin(middle)
    return area(low, middle) + area(middle, high)


RECURSIONS = {
    "ackermann": (
        """f(3, 6) where f(m, n) =
             if m == 0 then n + 1 elseif n == 0 then f(m - 1, 1) else f(m - 1, f(m, n - 1)) fi;
           end""",
        2**9 - 3,
    ),
    "euclid": (
        "f(1071 * 97, 462 * 97) where f(a, b) = if b == 0 then a else f(b, a mod b) fi; end",
        21 * 97,
    ),
    "bisection of reals": (
        """f(0.0, 3.0) where f(low, high) =
             if high - low < 0.001 then (high - low) * sin(middle)
             else f(low, middle) + f(middle, high) fi where middle = (low + high) / 2; end;
           end""",
        area(0.0, 3.0),
    ),
    "an accumulator": (
        "f(18, 1) where f(n, total) = if n == 0 then total else f(n - 1, total * n) fi; end",
        math.factorial(18),
    ),
    "a square that the last call doesn't need": (
        """f(7, 1000001, 1) where f(b, e, total) =
             if e == 0 then total
             else f(b * b mod 1009, e div 2, if e mod 2 == 1 then total * b mod 1009 else total fi)
             fi;
           end""",
        pow(7, 1000001, 1009),
    ),
}


@pytest.mark.parametrize("name", RECURSIONS)
@pytest.mark.parametrize("memory", ["1GB", 1])
def test_recursion_on_numbers_runs_on_the_engine_asked_for(engine, name, memory):
    source, expected = RECURSIONS[name]
    run = started(source, engine, memory=memory)
    assert run.at() == expected
    assert run.stats.engines["f"] == engine


def test_equal_calls_are_shared(engine):
    run = started("f(90) where f(k) = if k < 2 then k else f(k - 1) + f(k - 2) fi; end", engine)
    assert run.at() == 2880067194370816120
    assert run.stats.computed < 200


def test_an_argument_keeps_its_kind(engine):
    given = [1, 1.0, True, 0.0, -0.0, 0, False, 2**70, "one", None, 5e-324]
    source = "f(3, x) where f(n, a) = if n == 0 then a else f(n - 1, a) fi; end"
    run = started(source, engine, {"x": iter(given)})
    got = run.take(20)
    assert isinstance(got.pop(9), lucid.Error)
    assert repr(got) == repr([value for value in given if value is not None])
    assert run.stats.engines["f"] == engine


def test_an_integer_argument_may_outgrow_a_word(engine):
    source = "f(40, 1) where f(n, total) = if n == 0 then total else f(n - 1, total * n) fi; end"
    assert started(source, engine).at() == math.factorial(40)


@pytest.mark.parametrize(
    ("call", "expected"),
    [("f(eod, 1 asa false)", lucid.EOD), ("g(60, 3)", 0), ("g(1, 1 asa false)", 0)],
)
def test_an_argument_that_is_not_demanded_is_not_computed(engine, call, expected):
    source = f"""{call} where
      f(n, total) = if n == 0 then total else f(n - 1, total + 1) fi;
      g(n, x) = if n == 0 then 0 elseif n < 0 then x else g(n - 1, x * x) fi;
    end"""
    assert started(source, engine).at() == expected


@pytest.mark.parametrize("argument", ["1", "0.5"])
def test_a_call_that_repeats_itself_is_a_cycle(engine, argument):
    source = f"f({argument}) where f(x) = if x > 9 then 0 else f(-x) + 1 fi; end"
    with pytest.raises(lucid.CycleError, match="`f` demands itself"):
        started(source, engine).at()


def test_a_corrected_input_reaches_the_calls_that_read_it(engine):
    source = "f(0.5) where f(a) = if a > 3 then x * a else f(a + 1) fi; end"
    run = started(source, engine, {"x": [2, 4]})
    assert run.take(2) == [7.0, 14.0]
    run.update("x", 10, time=1)
    assert [run.at(time=t) for t in (0, 1)] == [7.0, 35.0]


def test_a_dynamic_program_written_as_a_function_runs_in_blocks(engine):
    source = """c(600, 300) where
      c(n, k) = if k == 0 or k == n then 1 else (c(n - 1, k - 1) + c(n - 1, k)) mod 1000003 fi;
    end"""
    run = started(source, engine)
    assert run.at() == math.comb(600, 300) % 1000003
    assert ("c" in run.stats.blocks) == (engine == "native")


def test_an_argument_that_varies_less_than_its_call_may_come_from_python(engine):
    source = """f(time, first x + length(text)) where
      f(n, a) = if n == 0 then a else f(n - 1, a / 2) fi;
      text = if first x > 1 then "ab" else "" fi;
    end"""
    run = started(source, engine, {"x": [1.5]})
    assert run.take(3) == [3.5, 1.75, 0.875]
    assert run.stats.engines["f"] == engine
