"""The classic programs of Lucid, each against a calculation that shares nothing with it."""

import math
import random

import numpy as np
import pytest

import lucid


@pytest.mark.parametrize("name", ["primes", "primes_recursive"])
def test_primes(sample, name):
    primes = [n for n in range(2, 542) if all(n % d for d in range(2, n))]
    assert sample(name).take(100) == primes


def test_fibonacci(sample):
    expected = [sum(math.comb(n - 1 - k, k) for k in range(n)) for n in range(200)]
    assert sample("fibonacci").take(200) == expected


def test_hamming(sample):
    smooth = sorted(2**a * 3**b * 5**c for a in range(21) for b in range(14) for c in range(10))
    expected = [number for number in smooth if number <= 10**6]
    assert sample("hamming").take(len(expected)) == expected


@pytest.mark.parametrize("length", [0, 1, 2, 8, 37])
def test_mergesort(sample, length):
    values = random.Random(length).choices(range(-10, 10), k=length)
    assert list(sample("mergesort", x=values).stream()) == sorted(values)


def test_mergesort_of_words(sample):
    assert list(sample("mergesort", x=["pear", "fig", "apple"]).stream()) == [
        "apple",
        "fig",
        "pear",
    ]


@pytest.mark.parametrize("n", [1, 2, 8])
def test_block_matmul(sample, n):
    a, b = np.random.default_rng(n).integers(-9, 10, (2, n, n))
    run = sample("block_matmul", A=lucid.Input(a, ("i", "j")), B=lucid.Input(b, ("i", "j")), n=n)
    assert run.array(i=range(n), j=range(n)).tolist() == (a @ b).tolist()


def test_running_rms(sample):
    values = np.array([0, 1e-9, 3, -4, 12, 1e9])
    expected = np.sqrt(np.cumsum(values**2) / np.arange(1, 7))
    np.testing.assert_allclose(sample("running_rms", x=values).array(), expected, rtol=1e-12)
