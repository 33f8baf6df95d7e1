"""Pure ranges and folds go to workers, with the same answers."""

import pytest

import lucid
from eductor.workers import dealer
from eductor.workers.distributions import parse_distribution

STEPS = """
dimension k, start;
steps = k asa.k x == 1;
x = seed fby.k if x mod 2 == 0 then x div 2 else 3 * x + 1 fi"""


@pytest.fixture
def eager(monkeypatch):
    """Deal at once, so that a short range will do."""
    monkeypatch.setattr(dealer, "SECONDS_BEFORE_DEALING", 0)
    monkeypatch.setattr(dealer, "SECONDS_LEFT_TO_DEAL", 0)


def test_the_distributions_are_pms():
    def owners(text):
        shares = parse_distribution(text).shares(range(8), 2)
        return [[number for numbers in share for number in numbers] for share in shares]

    assert owners("block") == [[0, 1, 2, 3], [4, 5, 6, 7]]
    assert owners("cyclic") == [[0, 2, 4, 6], [1, 3, 5, 7]]
    assert owners("block-cyclic:3") == [[0, 1, 2, 6, 7], [3, 4, 5]]
    with pytest.raises(lucid.InputError, match="block-cyclic:SIZE"):
        parse_distribution("block-cyclic:0")


@pytest.mark.parametrize(
    ("distribution", "engine"),
    [("block", "python"), ("cyclic", "native"), ("block-cyclic:7", "python")],
)
def test_a_range_is_dealt_and_comes_back_to_the_warehouse(eager, distribution, engine):
    source = (
        f"if time == 900 then eod else 1 / (steps - 111) fi where {STEPS}; seed = time + 1; end"
    )
    program = lucid.compile(source)
    expected = program.start(errors="keep").take(1000)
    with program.start(workers=2, distribution=distribution, engine=engine, errors="keep") as run:
        assert run.take(1000) == expected
        assert run.stats.dealt > 800
        computed = run.stats.computed
        assert run.at(time=850) == expected[850]
        assert run.stats.computed == computed


def test_a_fold_is_dealt_and_summed_in_order(eager):
    source = f"sum.start(sin(steps), 1, n) where {STEPS}; seed = start + base[1]; end"
    inputs = {"n": 3000, "base": lucid.Input([0, 5], ())}
    with lucid.compile(source).start(inputs, workers=2) as run:
        assert run.at() == lucid.run(source, inputs=inputs)[0]
        assert run.stats.dealt > 2900


def test_a_long_fold_is_not_started_again_when_it_is_compiled(eager, monkeypatch):
    monkeypatch.setattr(dealer, "_LARGEST_ROUND", 50_000)
    monkeypatch.setattr("eductor.native.backend.STEPS_TO_TUNE_A_LINE", 1)
    source = f"max.start(steps, 1, 600000) where {STEPS}; seed = start; end"
    with lucid.compile(source).start(workers=2) as run:
        assert run.at() == 469
        assert 100_000 < run.stats.dealt < 600_000


def test_a_grid_is_dealt(eager):
    program = lucid.compile(f"steps where {STEPS}; seed = 40 * time + start + 1; end")
    box = {"time": range(9), "start": range(40)}
    with program.start(workers=2, engine="python", distribution="cyclic") as run:
        assert run.array(**box).tolist() == program.start().array(**box).tolist()
        assert run.stats.dealt > 300


def test_work_that_would_not_gain_stays_here(monkeypatch):
    with lucid.compile(f"steps where {STEPS}; seed = time + 1; end").start(workers=2) as brief:
        assert brief.take(27)[-1] == 111
        assert brief.stats.dealt == 0
    monkeypatch.setattr(dealer, "SECONDS_BEFORE_DEALING", 0)
    monkeypatch.setattr(dealer, "SECONDS_LEFT_TO_DEAL", 0)
    source = f"total where {STEPS}; seed = time + 1; total = 0 fby total + steps; end"
    with lucid.compile(source).start(workers=2) as recurrent:
        assert recurrent.take(500)[3] == 8
        assert recurrent.stats.dealt == 0
