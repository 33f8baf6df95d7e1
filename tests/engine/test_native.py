"""What native code takes, what it hands back, and that the answers are the same."""

import math

import numpy as np
import pytest

import lucid
from eductor.native.jit import Effort
from eductor.primitives import maths


def both(source, count, **options):
    """The native run, once its values are seen to be those of the Python back end."""
    program = lucid.compile(source)
    runs = [
        program.start(engine=engine, errors="keep", **options) for engine in ("python", "native")
    ]
    expected, got = (run.take(count) for run in runs)
    assert [repr(value) for value in got] == [repr(value) for value in expected]
    assert [v for v in got if isinstance(v, lucid.Error)] == [
        v for v in expected if isinstance(v, lucid.Error)
    ]
    return runs[1]


EDGES = [0, 1, -1, 7, -7, 2**31, 2**53, 2**53 + 1, 2**63 - 1, -(2**63), 2**64, True]
EDGES += [0.0, -0.0, 0.5, -2.5, 2.0**53, 2.0**63, 1e308, 5e-324, math.inf, -math.inf, math.nan]


@pytest.mark.parametrize(
    "expression",
    [f"a {operator} b" for operator in ("+", "-", "*", "/", "div", "mod", "%", "<", "==", ">=")]
    + ["a ** min(b, 70)", "min(a, b)", "max(a, b)", "atan2(a, b)", "diff(a, b)"]
    + ["max(a, 0.5, b)", "rshift(a, b)", "lshift(a, min(b, 64))", "lshift(a, min(b, 63))"],
)
def test_binary_primitives_agree_to_the_bit_at_the_edges(expression):
    pairs = {"a": [a for a in EDGES for _ in EDGES], "b": EDGES * len(EDGES)}
    assert both(expression, len(EDGES) ** 2, inputs=pairs).stats.engines == {
        "the subject": "native"
    }


@pytest.mark.parametrize(
    "function", ["-", "isqrt", *(row.name for row in maths.FUNCTIONS if 1 in row.arities)]
)
def test_functions_agree_to_the_bit(function):
    values = EDGES + np.random.default_rng(1).normal(0, 3, 300).tolist()
    assert both(f"{function}(a)", len(values), inputs={"a": values}).stats.engines == {
        "the subject": "native"
    }


@pytest.mark.parametrize("dtype", ["?", "i1", "u2", "i4", "u4", "u8", "f2", "f4", ">f8"])
def test_arrays_of_every_type_are_read_where_they_lie(dtype):
    array = (np.arange(24).reshape(4, 6) * 5).astype(dtype)[::-1, ::2]
    inputs = {"a": lucid.Input(array, ("time", "j"))}
    assert both("a @.j 2 where dimension j; end", 9, inputs=inputs).take(9) == array[:, 2].tolist()


def test_integer_roots_agree_beside_perfect_squares():
    values = [root * root + by for root in (3, 2**26 - 1, 2**26, 2**31 + 1) for by in (-1, 0, 1)]
    run = both("isqrt(a)", len(values), inputs={"a": values})
    assert run.take(len(values)) == [*map(math.isqrt, values)]


@pytest.mark.parametrize("count", [3, 200])
def test_an_extreme_of_many_arguments_asks_nothing_of_python(count, points_only):
    run = both(f"max({', '.join(f'time * {k} mod 211' for k in range(count))})", 300)
    assert run.at(time=150) == max(150 * k % 211 for k in range(count))
    assert run.stats.engines == {"the subject": "native"}
    assert not run._session.engine.native._requests.slow_calls


def test_a_rare_overflow_stays_native():
    run = both(
        "x mod 1000 where x = if time mod 500 == 0 then 2 ** 62 * time else time fi; end", 5000
    )
    assert run.stats.engines["x"] == "native"


def test_steady_overflow_goes_back_to_python_and_says_so():
    run = both("x mod 10 where x = 3 fby (x * x + 1) mod (2 ** 89 - 1); end", 20_000)
    assert "python" in run.stats.engines["x"]
    assert "large integers" in run.stats.reasons["x"]


def test_a_coordinate_beyond_a_word_goes_back_to_python():
    run = both("(time * 2) @ 2 ** 70 + time", 3)
    assert run.at(time=1) == 2**71 + 2
    assert "62 bits" in run.stats.reasons["the subject"]


def test_beside_a_callable_input_text_and_calls_stay_in_python_and_the_rest_is_native():
    source = """
    [label, big] where
      label = if n > 2 then "many" else "few" fi;
      n = 0 fby n + stride;
      stride = first steps(time);
      steps(x) = if x > 3 then 0 else 1 + steps(next x) fi + first (x - x);
      big = n * n + called;
    end"""
    stats = both(source, 5, inputs={"called": lucid.Input(lambda time: time, ("time",))}).stats
    assert (stats.engines["n"], stats.engines["label"], stats.engines["steps"]) == (
        "native",
        "python",
        "python",
    )
    assert "text" in stats.reasons["label"]
    assert "streams" in stats.reasons["steps"]


def test_errors_that_native_memory_holds_survive_sweeps():
    source = """
    if time mod 1000 == 999 then kept else if_error(1 / (time mod 20), 0) fi where
      kept = 1 / (time - time) fby kept; end"""
    run = both(source, 200_000)
    assert run.stats.engines["the subject"] == "native"
    assert run.at(time=199_999).context == {"time": 0}
    assert run._session.engine.native.runtime.boxes.size < 3 * 2**20


def test_code_is_tuned_once_it_has_run_long_enough(points_only):
    run = lucid.compile("time asa time * time > n").start({"n": 10**14}, engine="native")
    assert run.at() == 10**7 + 1
    assert run._session.engine.native.effort is Effort.TUNED


def test_auto_compiles_only_when_the_work_repays_it():
    program = lucid.compile("time asa time * time > n")
    small, large = program.start({"n": 100}), program.start({"n": 10**16})
    assert (small.at(), large.at()) == (11, 10**8 + 1)
    assert (small.stats.engines["the subject"], large.stats.engines["the subject"]) == (
        "python",
        "native",
    )


@pytest.mark.parametrize("engine", ["python", "native"])
def test_a_recurrence_under_a_search_is_carried_in_registers(engine):
    source = """
    k asa.k x == 1 where
      dimension k;
      x = time + 1 fby.k if x mod 2 == 0 then x div 2 else 3 * x + 1 fi;
    end"""
    run = lucid.compile(source).start(engine=engine)
    assert run.at(time=26) == 111
    assert run.stats.computed < 5


def test_python_gives_up_the_room_of_what_is_compiled(points_only):
    run = lucid.compile("x where x = 0 fby x + (1 asa.k k + x >= 0); dimension k; end").start()
    assert run.take(1000)[-1] == 999
    tables = run._session.engine.python.tables.values()
    assert sum(table.kept for table in tables) >= 1000
    assert run.at(time=10**6) == 10**6
    assert sum(table.kept for table in tables) == 0
