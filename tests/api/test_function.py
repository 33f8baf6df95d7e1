"""`Program.function`, and what a program remembers between its runs."""

import inspect
import math
import pickle
import pydoc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import lucid
from eductor.loops import compiling

LIKELIHOOD = "sum.time(log(v) + x * x / v) where v = 1.0 fby 0.05 + a * x * x + b * v; end"
RETURNS = np.random.default_rng(0).normal(size=2500)


def likelihood(x, a, b):
    total, variance = 0.0, 1.0
    for value in x.tolist():
        total += math.log(variance) + value * value / variance
        variance = 0.05 + a * value * value + b * variance
    return total


@pytest.fixture
def runs(monkeypatch):
    """A note of each run that is started."""
    started, start = [], lucid.Program.start

    def noting(self, inputs=None, functions=None, **options):
        started.append(inputs)
        return start(self, inputs, functions, **options)

    noting.__signature__ = inspect.signature(start)
    monkeypatch.setattr(lucid.Program, "start", noting)
    return started


@pytest.fixture
def kernels(monkeypatch):
    texts, compile = [], compiling.Module
    monkeypatch.setattr(compiling, "Module", lambda *given: texts.append(0) or compile(*given))
    return texts


def test_without_at_it_gives_one_value_or_a_stream_until_eod():
    program = lucid.compile("total where total = sum.time(y); y = x * k; end")
    assert program.function()(x=[1, 2, 3], k=2) == 12
    assert program.function("y")(x=np.array([1, 2, 3]), k=2).tolist() == [2, 4, 6]


def test_at_takes_coordinates_and_ranges_and_dims_names_an_arrays_axes():
    program = lucid.compile("m * 10 + time where dimension i, j; end")
    m = np.arange(6).reshape(2, 3)
    dims = {"m": ("i", "j")}
    assert program.function(at={"i": 1, "j": 2, "time": 3}, dims=dims)(m=m) == 53
    turned = program.function(at={"j": range(3), "i": range(2)}, dims=dims, engine="native")
    for scale in (1, 2, 3):
        assert turned(m=m * scale).tolist() == (m.T * 10 * scale).tolist()


def test_later_calls_go_straight_to_the_code_and_agree(runs, kernels):
    function = lucid.compile(LIKELIHOOD).function()
    for b in np.linspace(0.5, 0.85, 200):
        assert function(x=RETURNS, a=0.1, b=b) == pytest.approx(likelihood(RETURNS, 0.1, b), 1e-12)
    assert len(kernels) == 1
    assert len(runs) < 100


def test_runs_of_a_program_share_its_code(kernels):
    program = lucid.compile(LIKELIHOOD)
    for b, length in [(0.5, 2500), (0.6, 2500), (0.7, 2500), (0.8, 2400)]:
        x = RETURNS[:length]
        with program.start({"x": x, "a": 0.1, "b": b}, engine="native") as run:
            assert run.at() == pytest.approx(likelihood(x, 0.1, b), 1e-12)
            assert run.stats.blocks["v"] >= length
            assert run.at("v", time=1) == 0.05 + 0.1 * x[0] * x[0] + b
    assert len(kernels) <= 2  # one for the sum, and one for `v`


def test_a_run_that_was_answered_by_old_code_can_still_be_corrected():
    program = lucid.compile("sum.time(x * k)")
    for k in (1.0, 2.0, 3.0):
        with program.start({"x": np.ones(5000), "k": k}, engine="native") as run:
            assert run.at() == 5000 * k
            run.update("x", 11.0, time=7)
            assert run.at() == 5010 * k


@pytest.mark.parametrize(
    ("source", "values"),
    [
        ("sum.time(if k > 0 then x else -x fi)", [1.0, 2.0, -1.0, 0.0, math.nan, 3, True]),
        ("sum.time(x * k)", [3, 4, 2**40, 2**62, 2**70, -5, 0, 0.5]),
        ("sum.time(x div k)", [3, 4, -3, 0, 1, 2.0]),
        ("sum.time(x, k)", [900, 901, 5, 0, 1000, 1001, -1]),
        ("x @.time k + sum.time(x)", [5, 6, 999, 1000, -1]),
        ("s @.time 900 where s = k fby (s * 5 + x) % 1000003; end", [12345, 54321, -7, 2**62, 1.5]),
        ("sum.time(sqrt(x - k))", [-1.0, -2.0, 500.0, -3.0]),
    ],
)
def test_code_is_reused_only_for_numbers_that_it_is_right_for(source, values):
    program, x = lucid.compile(source), np.arange(1000)
    fast, slow = (program.function(engine=engine, errors="keep") for engine in ("native", "python"))
    for k in values * 2:
        assert repr(fast(x=x, k=k)) == repr(slow(x=x, k=k)), k


@pytest.mark.parametrize("dtype", ["f2", ">f8", ">i4", "u8", "O", "f4", "i1", "?"])
def test_an_array_of_any_type_is_read_rightly_by_every_call(dtype):
    function = lucid.compile("sum.time(x + 0.5)" if dtype != "?" else "count.time(x)").function(
        engine="native"
    )
    for seed in range(3):
        x = np.random.default_rng(seed).integers(0, 2, 1000)
        assert function(x=x.astype(dtype)) == x.sum() + 500 * (dtype != "?")


def test_a_result_is_the_callers_own():
    function = lucid.compile("s where s = x + (0.0 fby s); end").function(engine="native")
    results = [function(x=np.full(100_000, float(k))) for k in range(4)]
    assert [result[-1] for result in results] == [0, 100_000, 200_000, 300_000]


def test_an_error_in_a_later_call_is_raised_with_its_place():
    function = lucid.compile("sum.time(1 / x)").function(engine="native")
    x = np.ones(3000)
    assert function(x=x) == function(x=x) == 3000
    x[1234] = 0
    with pytest.raises(lucid.EvaluationError, match=r"(?s)zero.*1234"):
        function(x=x)


def test_it_has_a_signature_and_help():
    function = lucid.compile(LIKELIHOOD).function()
    assert sorted(inspect.signature(function).parameters) == ["a", "b", "x"]
    shown = pydoc.render_doc(function, renderer=pydoc.plaintext)
    assert str(inspect.signature(function)) in shown
    assert "log(v)" in shown


def test_an_input_may_have_a_name_that_python_reserves():
    function = lucid.compile("lambda + self").function()
    assert function(**{"lambda": 1, "self": 2}) == 3


@pytest.mark.parametrize(
    ("inputs", "message"),
    [({"x": [1]}, "needs `a`, `b`"), ({"x": [1], "a": 1, "b": 1, "c": 1}, "given `c`")],
)
def test_wrong_names_are_an_input_error_and_a_type_error(inputs, message):
    with pytest.raises(lucid.InputError, match=message) as raised:
        lucid.compile(LIKELIHOOD).function()(**inputs)
    assert isinstance(raised.value, TypeError)


@pytest.mark.parametrize(
    ("options", "message"),
    [({"engin": "python"}, "no option `engin`"), ({"dims": {"y": ()}}, "`y`")],
)
def test_wrong_options_are_refused_when_it_is_made(options, message):
    with pytest.raises(lucid.InputError, match=message):
        lucid.compile(LIKELIHOOD).function(**options)


def test_it_and_its_program_pickle_without_their_code():
    program = lucid.compile(LIKELIHOOD)
    function, fresh = program.function(engine="native"), pickle.dumps(program)
    expected = function(x=RETURNS, a=0.1, b=0.8)
    assert pickle.dumps(program) == fresh
    assert pickle.loads(pickle.dumps(function))(x=RETURNS, a=0.1, b=0.8) == expected


def test_threads_can_call_it_at_once():
    function, choices = lucid.compile(LIKELIHOOD).function(), np.linspace(0.1, 0.85, 400).tolist()
    with ThreadPoolExecutor(8) as pool:
        results = list(pool.map(lambda b: function(x=RETURNS, a=0.1, b=b), choices))
    assert results == pytest.approx([likelihood(RETURNS, 0.1, b) for b in choices], 1e-12)


def test_scipy_finds_the_same_minimum_as_with_a_python_loop():
    from scipy.optimize import minimize

    def fit(function):
        def cost(point):
            return function(x=RETURNS, a=point[0], b=point[1])

        return minimize(cost, [0.1, 0.8], method="Nelder-Mead", bounds=[(0, 1), (0, 0.99)])

    ours, theirs = fit(lucid.compile(LIKELIHOOD).function()), fit(likelihood)
    assert ours.success
    assert ours.x == pytest.approx(theirs.x, abs=1e-4)


def test_the_timeout_holds_for_each_call():
    source = "s @.time n where s = 1.0 fby cos(s); end"
    function = lucid.compile(source).function(engine="native", timeout=1)
    assert function(n=1000) == function(n=1000) == pytest.approx(0.739085133)
    with pytest.raises(lucid.LimitError):
        function(n=10**12)
