"""The newer functions of numbers: compiled code agrees with Python, and the draws are random."""

import math
from random import Random

import numpy as np
import pytest
from scipy import stats

import lucid

SIZE = 200_000


def test_compiled_code_gives_the_bits_that_python_does():
    random = Random(1)
    reals = [random.randint(-99_999, 99_999) / random.choice([8, 200, 1000]) for _ in range(1500)]
    reals += [random.uniform(-2, 2) * 10 ** random.randint(-9, 12) for _ in range(400)]
    reals += [0.0, -0.0, -0.005, 1e300, 1e-300, math.inf]
    integers = [random.randint(-(2**63), 2**63 - 1) >> random.randrange(64) for _ in reals]
    calls = {
        "round(x, 2)": lambda x, n: round(x, 2),
        "round(x, n % 16)": lambda x, n: round(x, n % 16),
        "bit_count(n)": lambda x, n: n.bit_count(),
        "bit_xor(bit_not(n), bit_or(n, 9))": lambda x, n: ~n ^ (n | 9),
        "sign(n)": lambda x, n: (n > 0) - (n < 0),
        "erf(x)": lambda x, n: math.erf(x),
        **dict.fromkeys(["sign(x)", "hypot(x, n)", "expm1(x)", "log1p(abs(x))", "erfc(x)"]),
        **dict.fromkeys(["uniform(n, time)", "normal(n, time)", "normal(3, float(time))"]),
    }
    definitions = "".join(f"v{number} = {call};" for number, call in enumerate(calls))
    program = lucid.compile(f"0 where {definitions} end")
    inputs = {"x": np.array(reals), "n": np.array(integers)}
    python, native = (program.start(inputs, engine=engine) for engine in ("python", "native"))
    for number, (call, reference) in enumerate(calls.items()):
        expected = repr(python.take(len(reals), f"v{number}"))
        assert repr(native.take(len(reals), f"v{number}")) == expected, call
        assert not reference or repr(list(map(reference, reals, integers))) == expected, call
    assert "python" not in native.stats.engines


def test_draws_never_change():
    assert lucid.run("[uniform(7), uniform(7, 1, -2), normal(7, 1)]") == [
        [0.771546556331567, 0.07534503532773129, 0.300526815482782]
    ]


@pytest.mark.parametrize(("name", "law"), [("uniform", stats.uniform), ("normal", stats.norm)])
def test_draws_follow_their_law_and_are_independent(name, law):
    source = f"""0 where
        along = {name}(1, time); seeds = {name}(time, 1); other = {name}(2, time);
        strided = {name}(1, 5, time * 2 ** 20); twin = uniform(1, time);
    end"""
    with lucid.compile(source).start(engine="native") as run:
        names = ["along", "seeds", "other", "strided"] + ["twin"] * (name == "normal")
        columns = [run.array(n, time=range(2, SIZE + 2)) for n in names]
    for draws in columns[:4]:
        assert stats.kstest(draws, law.cdf).pvalue > 0.001
        assert abs(stats.kurtosis(draws) - law.stats(moments="k")) < 0.05
        cells = (law.cdf(draws) * 32).astype(int)
        assert stats.chisquare(np.bincount(cells[::2] * 32 + cells[1::2])).pvalue > 0.001
    lagged = [np.roll(columns[0], lag) for lag in (1, 2, 64)]
    correlations = np.corrcoef(columns + lagged)
    assert np.abs(correlations - np.eye(len(correlations))).max() < 4 / math.sqrt(SIZE)


@pytest.mark.parametrize("call", ["sign(1)", "clamp(1, 2, 3)", "clamp(1)", "uniform()", "hypot(1)"])
def test_a_host_function_of_a_new_name_still_runs(call):
    name = call.partition("(")[0]
    with lucid.compile(call).start(functions={name: lambda *_: "mine"}) as run:
        assert run.at() == "mine"
