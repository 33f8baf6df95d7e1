"""The same work by hand, as a Python programmer would write it."""

import sys
from functools import cache

import numpy as np


def sieve(n):
    """The nth prime, by the sieve of `samples/primes.ipl`, with a hand-made cache."""
    sys.setrecursionlimit(4 * n + 1000)
    kept, finds = {}, {}

    def row(time, i):
        if time == 0:
            return i + 2
        number = kept.get((time, i))
        if number is None:
            number = kept[time, i] = row(time - 1, survivor(time - 1, i))
        return number

    def survivor(time, i):
        found = finds.setdefault(time, [])
        while len(found) <= i:
            place = found[-1] + 1 if found else 0
            while row(time, place) % row(time, 0) == 0:
                place += 1
            found.append(place)
        return found[i]

    for time in range(n):
        prime = row(time, 0)
    return prime


def fib(n):
    return n if n < 2 else fib(n - 1) + fib(n - 2)


def binomial(n):
    @cache
    def choose(m, k):
        return 1 if k in (0, m) else (choose(m - 1, k - 1) + choose(m - 1, k)) % 1000003

    sys.setrecursionlimit(3 * n + 1000)
    return choose(n, n // 2)


def euclid(n):
    def gcd(a, b):
        return a if b == 0 else gcd(b, a % b)

    return sum(gcd(i, 720720) for i in range(n))


def halves(high, low=0):
    if high - low == 1:
        return low * low
    middle = (low + high) // 2
    return halves(middle, low) + halves(high, middle)


def lcg(n):
    state = 1
    for _ in range(n):
        state = state * 48271 % 2147483647
    return state


def collatz(n):
    most = 0
    for here in range(1, n):
        length = 0
        while here != 1:
            here = here // 2 if here % 2 == 0 else 3 * here + 1
            length += 1
        most = max(most, length)
    return most


def heat(n):
    x, y = np.ogrid[:256, :256]
    plate = 1.0 * ((x * 7 + y * 13) % 101)
    inner, back, ahead = slice(1, -1), slice(None, -2), slice(2, None)
    for _ in range(n):
        plate[inner, inner] = 0.25 * (
            plate[back, inner] + plate[ahead, inner] + plate[inner, back] + plate[inner, ahead]
        )
    return float(plate.sum())


def lcs(n):
    rights = [(j * j * j + j) % 7 for j in range(n + 1)]
    last = [0] * (n + 1)
    for i in range(1, n + 1):
        left, this = (i * i + 3 * i) % 7, [0]
        for j in range(1, n + 1):
            this.append(last[j - 1] + 1 if left == rights[j] else max(last[j], this[-1]))
        last = this
    return last[n]


def matmul(n):
    down, across = np.ogrid[:n, :n]
    return float(np.square(np.sin(down + 2 * across) @ np.cos(3 * down - across)).sum())


def _life(n, neighbours):
    x, y = np.ogrid[:200, :200]
    cell = ((x * x + 3 * y * y + x * y) % 7 < 3).astype(np.uint8)
    for _ in range(n):
        around = neighbours(cell)
        cell = ((around == 3) | ((around == 2) & (cell == 1))).astype(np.uint8)
    return int(cell.sum())


def life(n):
    """In bytes, with a roll for each neighbour."""
    steps = [(dx, dy) for dx in (-1, 0, 1) for dy in (-1, 0, 1) if dx or dy]
    return _life(n, lambda cell: sum(np.roll(cell, step, (0, 1)) for step in steps))


def life_separated(n):
    """In bytes, with only the four rolls that a separable sum needs."""

    def neighbours(cell):
        column = np.roll(cell, 1, 0) + cell + np.roll(cell, -1, 0)
        return np.roll(column, 1, 1) + column + np.roll(column, -1, 1) - cell

    return _life(n, neighbours)


def ema(x):
    import pandas

    return pandas.Series(x).ewm(alpha=0.1, adjust=False).mean().to_numpy()


def mandelbrot(n):
    total = 0
    for row in range(n):
        for column in range(n):
            x, y = 3.0 * column / n - 2.0, 3.0 * row / n - 1.5
            re = im = 0.0
            k = 0
            while k < 200 and re * re + im * im <= 4.0:
                re, im, k = re * re - im * im + x, 2.0 * re * im + y, k + 1
            total += k
    return total


def knapsack(n):
    best = np.zeros(10_001, np.int64)
    for item in range(n):
        weight, worth = item * 37 % 97 + 3, item * 53 % 89 + 1
        best[weight:] = np.maximum(best[weight:], best[:-weight] + worth)
    return int(best[-1])
