"""Each exception, and a run that stays usable after it."""

import pickle

import pytest

import lucid

TROUBLE = """
fine where
  fine = 0 fby fine + 2;
  ratio = 6 div (time - 1);
  circle = if time == 1 then circle + 1 else fine fi;
  endless = time asa time < 0;
  huge = 10 ** (10 ** 10 + time);
end
"""


def test_a_compile_error_has_its_line_and_column():
    with pytest.raises(lucid.CompileError) as failure:
        lucid.compile("a where\n  a = 1 + * 2;\nend")
    copy = pickle.loads(pickle.dumps(failure.value))
    assert (failure.value.line, failure.value.column) == (copy.line, copy.column) == (2, 11)


def test_an_unbound_name_is_found_at_the_start():
    program = lucid.compile("if true then 1 else speed fi")
    with pytest.raises(lucid.InputError, match="did you mean `sped`"):
        program.start({"sped": 1})


def test_a_file_that_is_not_there(tmp_path):
    with pytest.raises(lucid.InputError, match=r"absent\.ipl"):
        lucid.load(tmp_path / "absent.ipl")


@pytest.mark.parametrize(
    ("name", "exception", "message"),
    [
        ("ratio", lucid.EvaluationError, "division by zero"),
        ("circle", lucid.CycleError, "circle at time=1"),
        ("huge", lucid.LimitError, "bits"),
        ("fnie", lucid.InputError, "did you mean `fine`"),
    ],
)
def test_a_run_stays_usable(engine, name, exception, message):
    run = lucid.compile(TROUBLE).start(engine=engine)
    for _ in range(2):
        with pytest.raises(exception, match=message) as failure:
            run.take(3, name)
        assert isinstance(failure.value, lucid.LucidError)
        assert str(pickle.loads(pickle.dumps(failure.value))) == str(failure.value)
        assert [run.take(3), run.at("circle", time=2), run.at("ratio", time=2)] == [[0, 2, 4], 4, 6]


def test_the_timeout_holds_for_each_demand(engine):
    run = lucid.compile(TROUBLE).start(engine=engine, timeout=1)
    with pytest.raises(lucid.LimitError, match="timeout of 1 s"):
        run.at("endless")
    assert run.take(3) == [0, 2, 4]


def test_a_run_stays_usable_after_ctrl_c(engine):
    interruptions = [KeyboardInterrupt]

    def reading(time):
        if time == 50 and interruptions:
            raise interruptions.pop()
        return 1

    program = lucid.compile("s where s = 0 fby s + x; end")
    run = program.start({"x": lucid.Input(reading)}, engine=engine)
    with pytest.raises(KeyboardInterrupt):
        run.at(time=100)
    assert run.at(time=100) == 100


def test_errors_can_be_kept(engine):
    before, error, after = lucid.run("6 div (time - 1)", 3, errors="keep", engine=engine)
    assert (before, type(error), after) == (-6, lucid.Error, 6)
    assert (error.message, error.context) == ("division by zero", {"time": 1})


def test_a_stream_gives_the_values_before_an_error(engine):
    stream = lucid.compile("6 div (time - 3)").start(engine=engine).stream()
    assert [next(stream) for _ in range(3)] == [-2, -3, -6]
    with pytest.raises(lucid.EvaluationError):
        next(stream)


def test_an_exception_in_a_callable_input_is_the_cause(engine):
    with pytest.raises(lucid.EvaluationError) as failure:
        lucid.run("x", 1, inputs={"x": lucid.Input(lambda time: 1 // time)}, engine=engine)
    assert isinstance(failure.value.__cause__, ZeroDivisionError)


def test_an_iterator_that_fails_does_not_pass_for_eod(engine):
    run = lucid.compile("x").start({"x": (6 // n for n in (1, 2, 0))}, engine=engine)
    for _ in range(2):
        with pytest.raises(lucid.InputError, match="failed at position 2"):
            run.take(5)
    assert run.take(2) == [6, 3]


@pytest.mark.parametrize(
    "mistake",
    [
        lambda program: program.start(engine="fast"),
        lambda program: program.start(memory="plenty"),
        lambda program: program.start(timeout=-1),
        lambda program: program.start(errors="ignore"),
        lambda program: program.start([1, 2, 3]),
        lambda program: program.start(functions=[abs]),
        lambda program: program.start().take(-1),
        lambda program: program.start().take(2.5),
        lambda program: program.start().at(time=0.5),
        lambda program: program.start().at(time=True),
        lambda program: program.start().at(3),
        lambda program: program.start().at(tme=1),
        lambda program: program.start().array(time=[0, 1]),
        lambda program: lucid.compile(b"1"),
    ],
)
def test_a_wrong_argument_is_an_input_error(mistake):
    with pytest.raises(lucid.InputError):
        mistake(lucid.compile("time"))
