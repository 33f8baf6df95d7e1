"""The samples from NESL, SequenceL, WT* and PM, against the papers' answers or Python's own."""

import math
import random
from itertools import accumulate, product
from pathlib import Path

import pytest

SAMPLES = Path(__file__).parent.parent.parent / "samples"
LENGTHS = [0, 1, 2, 7, 8, 100]


@pytest.fixture
def sample(value):
    return lambda name, **inputs: value((SAMPLES / f"{name}.ipl").read_text(), **inputs)


def numbers(length, seed=0):
    return random.Random(seed).choices(range(-20, 20), k=length)


def primes_below(n):
    return [m for m in range(2, n) if all(m % d for d in range(2, m))]


def test_order_statistics(sample):
    xs = [4, 8, 2, 3, 1, 7, 2]
    assert [sample("order_statistics", xs=xs, k=k) for k in range(7)] == sorted(xs)


@pytest.mark.parametrize("length", LENGTHS)
@pytest.mark.parametrize(
    ("name", "answer"),
    [
        ("quicksort", sorted),
        ("quicksort_spread", sorted),
        ("tree_sum", sum),
        ("prefix_sums", lambda xs: [*accumulate(xs)]),
        ("prefix_sums_sweep", lambda xs: [*accumulate(xs)]),
    ],
)
def test_a_function_of_one_list(sample, name, answer, length):
    assert sample(name, xs=numbers(length)) == answer(numbers(length))


def test_quicksort_spreads_over_lists(sample):
    assert sample("quicksort_spread", xs=[[2, 1], [5, 3, 4]]) == [[1, 2], [3, 4, 5]]


def test_string_search(sample):
    assert sample("string_search", word="foo", text="fobarfoofboofoo") == [5, 12]
    assert sample("string_search", word="aa", text="aaa") == [0, 1]
    assert sample("string_search", word="long", text="lo") == []


@pytest.mark.parametrize("n", [0, 2, 3, 25, 26, 50, 1000])
def test_primes(sample, n):
    assert sample("primes_nested", n=n) == primes_below(n)
    assert sample("primality", n=n) == primes_below(n + 1)


@pytest.mark.parametrize("seed", range(4))
def test_quickhull_agrees_with_the_monotone_chain(sample, seed):
    xs, ys = numbers(80, seed), numbers(80, seed + 10)
    points = [[x // 4, y // 4] for x, y in zip(xs, ys, strict=True)]

    def arc(ordered):
        chain = []
        for x, y in ordered:
            while len(chain) > 1:
                (ax, ay), (bx, by) = chain[-2:]
                if (bx - ax) * (y - ay) < (by - ay) * (x - ax):
                    break
                chain.pop()
            chain.append([x, y])
        return chain[:-1]

    assert sample("quickhull", points=points) == arc(sorted(points)) + arc(sorted(points)[::-1])


def test_instantiate(sample):
    assert sample("instantiate") == [3, "+", [[7, "*", 3], "/", 9]]


def test_factorials(sample):
    assert sample("factorial", n=30) == math.factorial(30)
    assert sample("factorial_spread", n=40) == [*map(math.factorial, range(41))]


@pytest.mark.parametrize("length", [0, 1, 5, 9, 10])
def test_first_one(sample, length):
    assert sample("first_one", bits=[0] * length) == -1
    for first in range(length):
        assert sample("first_one", bits=[0] * first + [1] * (length - first)) == first


def test_sort_records(sample):
    assert sample("sort_records") == [[[1, 7], 5], [[3, 4], 6], [[8, 1], 4], [[9, 6], 10]]


def test_plate(sample):
    grid = [[0.0] * 4 for _ in range(4)]
    for _ in range(10):
        edged = [[100.0] * 6, *([75.0, *row, 50.0] for row in grid), [0.0] * 6]
        for r, c in product(range(4), repeat=2):
            around = edged[r][c + 1] + edged[r + 2][c + 1] + edged[r + 1][c] + edged[r + 1][c + 2]
            grid[r][c] = around / 4
    assert sample("plate", size=4, steps=10) == grid


def test_ring(value):
    source = (SAMPLES / "ring.ipl").read_text()
    states = [[0, 1, 1, 0, 1], [1, 1, 0, 1, 0], [1, 0, 1, 0, 1], [0, 1, 0, 1, 1]]
    assert value(f"collect.time(({source}), 4)", cars=states[0]) == states


def test_mean_filter(sample):
    image = [numbers(5, seed) for seed in range(4)]

    def mean(r, c):
        window = [p for row in image[max(0, r - 1) : r + 2] for p in row[max(0, c - 1) : c + 2]]
        return sum(window) / len(window)

    assert sample("mean_filter", image=image) == [[mean(r, c) for c in range(5)] for r in range(4)]


def test_normalise(sample):
    assert sample("normalise", image=[[1, 2], [3, 10]]) == [[0.25, 0.5], [0.75, 2.5]]


@pytest.mark.parametrize(("threshold", "place"), [(0, [0, 0]), (5, [1, 0]), (8, [1, 1]), (9, [])])
def test_find_pixel(sample, threshold, place):
    assert sample("find_pixel", image=[[1, 2], [7, 9]], threshold=threshold) == place
