import json
import random
from itertools import pairwise, permutations
from math import log2
from pathlib import Path

import pytest


@pytest.fixture
def cost(command):
    return lambda *options: json.loads(command("cost", *options, "--format", "jsonl").stdout)


@pytest.fixture
def costs(cost):
    """The work and the depth of a sample, on shuffled lists of these sizes."""

    def measure(sample, sizes):
        lists = (random.Random(size).sample(range(size), size) for size in sizes)
        found = [cost(f"{sample}.ipl", "--set", f"xs={xs}") for xs in lists]
        return [report["work"] for report in found], [report["depth"] for report in found]

    return measure


def spread(numbers):
    numbers = list(numbers)
    return max(numbers) / min(numbers)


def test_each_operation_and_each_read_is_a_step_and_a_value_is_counted_once(cost):
    report = cost("-e", "b + c where a = 1 * 2 * 3; b = a * 4; c = a * 5; end")
    assert (report["work"], report["depth"]) == (2 + 2 + 2 + 3, 2 + 2 + 2)
    assert [(link["variable"], link["depth"]) for link in report["critical_path"]] == [
        *(("a", 2), ("b", 4), ("the subject", 6))
    ]
    assert (report["most_readers"], report["most_read"]["variable"]) == (2, "a")
    assert report["bounds"][0] == {"workers": 2, "steps": 9 / 2 + 6, "speed_up": 1.0}


def test_the_variables_add_up_to_the_totals(cost):
    report = cost("primes.ipl", "--demand", 12)
    for total in ("work", "depth"):
        assert sum(row[total] for row in report["variables"]) == report[total]


@pytest.mark.parametrize("sample", ["tree_sum", "prefix_sums", "prefix_sums_sweep"])
def test_linear_work_and_logarithmic_depth(costs, sample):
    sizes = (32, 128, 512)
    work, depth = costs(sample, sizes)
    assert spread(w / n for w, n in zip(work, sizes, strict=True)) < 1.1
    assert depth[2] - depth[1] == depth[1] - depth[0] > 0


def test_a_running_sum_has_linear_depth(cost):
    source = "s where s = 0 fby s + index; end"
    depths = [cost("-e", source, "--at", f"time={n}")["depth"] for n in (10, 100, 10_000)]
    assert depths == [2 * n + 1 for n in (10, 100, 10_000)]


@pytest.mark.parametrize("sample", ["quicksort", "quicksort_spread"])
def test_quicksort_has_n_log_n_work_and_logarithmic_depth(costs, sample):
    sizes = (16, 64, 256)
    work, depth = costs(sample, sizes)
    assert spread(w / (n * log2(n)) for w, n in zip(work, sizes, strict=True)) < 1.4
    assert work[2] / sizes[2] > 1.3 * work[0] / sizes[0]
    assert spread(d / log2(n) for d, n in zip(depth, sizes, strict=True)) < 1.6


def test_the_nested_sieve_has_log_log_depth(cost):
    """Squaring n adds one level of recursion."""
    depths = [cost("primes_nested.ipl", "--set", f"n={n}")["depth"] for n in (4, 16, 256, 65536)]
    (step,) = {deeper - shallower for shallower, deeper in pairwise(depths)}
    assert step > 0


@pytest.mark.parametrize(
    "fold", ["sum.i(i * i", "collect.i(i * i", "argmax.i(i * i", "mean.i(i * i", "any.i(i < 0"]
)
def test_the_elements_of_a_bounded_fold_are_independent(cost, fold):
    few, many = (cost("-e", f"{fold}, {n}) where dimension i; end") for n in (10, 100))
    assert many["depth"] == few["depth"] <= 4
    assert many["work"] > 8 * few["work"]


def test_a_fold_takes_its_deepest_element(cost):
    source = "sum.i(s @ (if i == 3 then 50 else 1 fi), 9) where dimension i; s = 0 fby s; end"
    assert 50 < cost("-e", source)["depth"] < 55


def test_a_search_with_no_bound_is_sequential(cost):
    assert cost("-e", "index asa index == 100")["depth"] == 101


def test_a_shared_call_is_as_deep_whoever_asks_first(cost):
    clause = "where f(n) = if n < 1 then 0 else f(n - 1) fi; late = s @ 200; s = 9 fby s; end"
    operands = "f(late)", "f(f(9) + 100)"
    one, other = (cost("-e", f"{a} + {b} {clause}")["depth"] for a, b in permutations(operands))
    assert one == other


def test_exclusive_and_concurrent_reads(command):
    clause = "where dimension i; x = i; end"
    assert "reads are exclusive" in command("cost", "-e", f"sum.i(x, 8) {clause}").stdout
    report = command("cost", "-e", f"sum.i(i * first.i x, 8) {clause}").stdout
    assert "reads are concurrent: x at i=0 has 8 readers" in report


def test_a_host_call_is_one_step(cost):
    Path("hosts.py").write_text("def f(n):\n    return n + 1\n")
    assert cost("-e", "f(f(1))", "--functions", "hosts.py")["depth"] == 2


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        (["-e", "a where a = b; b = a; end"], "demands itself"),
        (["-e", "index", "--memory", "1MB"], "demand fewer values"),
        (
            ["-e", "a where a = if index < 0 then 0 else next a fi; end", "--memory", "1MB"],
            "allow more memory",
        ),
        (["-e", "1 asa index < 0", "--timeout", 0.05], "timeout"),
    ],
)
def test_a_count_that_cannot_end_says_so(command, options, complaint):
    assert complaint in command("cost", *options, status=1).stderr
