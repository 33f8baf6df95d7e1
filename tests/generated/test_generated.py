"""Every engine, budget and shortcut gives what the reference evaluator does."""

from collections import Counter
from random import Random

import pytest
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st

from tests.generated.compare import (
    compare_blocks,
    compare_calls,
    compare_points,
    compare_shapes,
    compare_updates,
)
from tests.generated.recursive import compare_recursions
from tests.generated.shapes import FAMILIES


def covered_by(compare, examples):
    covered = Counter()

    @settings(
        max_examples=examples,
        derandomize=True,
        deadline=None,
        database=None,
        phases=[Phase.generate],
        suppress_health_check=list(HealthCheck),
    )
    @given(st.integers(0, 2**32).map(Random))
    def holds(random):
        covered.update(compare(random))

    holds()
    return covered


def test_back_ends_agree_with_the_reference():
    covered = covered_by(compare_points, 200)
    assert covered["values"] > 500
    assert min(covered[kind] for kind in ("int", "float", "<eod>", "<error>")) > 30
    assert covered["large"] > 0
    assert covered["native"] > 100
    assert covered["native calls"] > 5
    assert covered["retired"] > 30


def test_recursion_over_streams_lists_and_text_agrees_with_python():
    covered = sum((compare_recursions(Random(seed)) for seed in range(24)), Counter())
    assert covered["native"] == covered["programs"]
    assert covered["lists"] > 40
    assert covered["errors"] > 5


@pytest.mark.slow
def test_blocks_agree_with_point_eduction():
    covered = covered_by(compare_blocks, 50)
    assert covered["programs"] > 40
    assert covered["blocks"] > 0.8 * covered["programs"]


@pytest.mark.parametrize("family", FAMILIES)
def test_each_shape_of_loop_agrees_with_point_eduction(family):
    covered = sum((compare_shapes(Random(seed), family) for seed in range(4)), Counter())
    assert covered["blocks"] >= 3


def test_a_function_agrees_with_fresh_runs_on_inputs_laid_out_alike():
    covered = covered_by(compare_calls, 16)
    assert covered["replayed"] > 10


@pytest.mark.slow
def test_any_series_of_updates_and_demands_equals_a_fresh_run():
    covered = covered_by(compare_updates, 52)
    assert covered["updates"] > 100
    assert covered["changed answers"] > 15
    assert covered["blocks"] > 10
