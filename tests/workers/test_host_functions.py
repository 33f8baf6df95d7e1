"""Host functions in the caller's own process."""

import numpy as np
import pytest

import lucid


def recording(function):
    def recorded(*arguments):
        recorded.calls.append(arguments)
        return function(*arguments)

    recorded.calls = []
    return recorded


@pytest.mark.parametrize("engine", ["python", "native"])
def test_a_call_is_made_once_and_only_on_demand(engine):
    f = recording(lambda x: x * 10)
    source = "if time < 6 then f(time mod 2) + f(1) else f(99) fi"
    assert lucid.run(source, 6, functions={"f": f}, engine=engine) == [10, 20] * 3
    assert f.calls == [(0,), (1,)]


def test_arguments_that_python_calls_equal_are_kept_apart():
    source = '[f(1), f(1.0), f(true), f(0.0), f(-0.0), f([1]), f([1.0]), f([true]), f("1")]'
    expected = ["1", "1.0", "True", "0.0", "-0.0", "[1]", "[1.0]", "[True]", "'1'"]
    assert lucid.run(source, functions={"f": repr}) == [expected]


def test_a_function_is_strict_and_never_sees_eod_or_an_error():
    f = recording(lambda a, b: 0)
    run = lucid.compile("f(1 / time, 1 fby 2 fby eod)").start(functions={"f": f}, errors="keep")
    assert run.at(time=0).message == "division by zero"
    assert run.at(time=2) is lucid.EOD
    assert f.calls == []


def test_arrays_and_objects_pass_through_and_cannot_be_spoilt():
    def doubled_in_place(array):
        array *= 2
        return array.sum()

    class Token:
        pass

    token = Token()
    functions = {
        "ones": lambda n: np.ones(n),
        "spoil": doubled_in_place,
        "total": np.sum,
        "token": lambda: token,
    }
    values = lucid.run("[spoil(a), total(a), token()] where a = ones(3); end", functions=functions)
    assert values == [[6.0, 3.0, token]]


def test_an_exception_is_an_error_value_with_its_context_and_traceback(bench):
    run = bench.start("inverse(time - 1)", errors="keep")
    first, error, third = run.take(3)
    assert (first, third, error.context) == (-1.0, 1.0, {"time": 1})
    assert "ZeroDivisionError" in error.message
    assert "return 1 / x" in error.message
    assert "eductor" not in error.message
    with pytest.raises(lucid.EvaluationError) as raised:
        bench.start("inverse(0)").at()
    assert isinstance(raised.value.__cause__, ZeroDivisionError)


def test_a_host_function_hides_a_built_in():
    assert lucid.run("sqrt(9) + sum.time(time, 3)", functions={"sqrt": lambda x: 100}) == [103]
    assert lucid.run("dist(1, 2, 3)", functions={"dist": max}) == [3]


@pytest.mark.parametrize("name", ["open", "eval", "__import__", "exec", "print"])
def test_a_program_alone_can_reach_nothing(name):
    with pytest.raises(lucid.InputError, match=f"nothing defines the function `{name}`"):
        lucid.run(f'{name}("x")')


def test_native_code_reads_a_host_result_of_lower_rank():
    source = "sum.i(weight(time) * i, 1000) where dimension i; end"
    run = lucid.compile(source).start(functions={"weight": lambda t: t + 0.5}, engine="native")
    assert run.take(2) == [0.5 * 499_500, 1.5 * 499_500]
    assert run.stats.calls["made"] == 2
    assert "native" in run.stats.engines["the subject"]
