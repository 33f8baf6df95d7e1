"""The benchmark of recursion. `python -m tests.bench.recursion WHO NAME N` is one measurement.

The times are those of a `Program` that has run before. Its first run, with no code on disk, is
shown beside them, and so is a run at ten times the size.
"""

import json
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter

import numpy as np

from tests.bench import baselines
from tests.bench.harness import ROOT, Result, execute
from tests.bench.lists import quicksort
from tests.bench.measure import peak_megabytes

PROGRAMS = Path(__file__).parent / "programs"
SAMPLES = ROOT / "samples"
# The workload, its size, a size that takes about ten times the work, the baseline, and the target.
WORKLOADS = [
    ("primes_recursive", 1000, 3162, "memoised Python", {"faster": 3}),
    ("mergesort", 50_000, 500_000, "the same in Python", {"faster": 1}),
    ("quicksort", 100_000, 1_000_000, "the same in Python", {"faster": 1}),
    ("quickhull", 100_000, 1_000_000, "the same in Python", {"faster": 1}),
    ("euclid", 300_000, 3_000_000, "Python recursion", {"faster": 5}),
    ("halves", 300_000, 3_000_000, "Python recursion", {"faster": 5}),
    ("queens", 9, 11, "the same in Python", {"slower": 2}),
]


def recursion(report, scratch):
    report.heading("recursion", "Lucid", "baseline", "ratio", "target", "first run", "larger")
    for name, n, larger, baseline, target in WORKLOADS:
        if report.wants(title := f"recursion: {name}, n = {n:,}"):
            ours, theirs = report.race(title, inside("again", name, n), inside("hand", name, n))
            first, large = inside("first", name, n)(), inside("again", name, larger)()
            growth = f"n = {larger:,}: {large}, {large.seconds / ours.seconds:.3g}x the time"
            verdict = report.compared(ours, theirs, **target)
            report.row(title, ours, f"{baseline}: {theirs}", *verdict, first, growth)


def inside(*arguments):
    def run():
        with TemporaryDirectory() as empty:
            command = [sys.executable, "-m", "tests.bench.recursion", *arguments]
            return Result(**json.loads(execute(command, LUCID_CACHE=empty)))

    return run


def data(name, n):
    shape = (n, 2) if name == "quickhull" else n
    return np.random.default_rng(0).normal(size=shape).tolist()


def with_lucid(name, n):
    import lucid

    path = SAMPLES / f"{name}.ipl"
    program = lucid.load(path if path.exists() else PROGRAMS / path.name)
    given = data(name, n) if name in ("mergesort", "quicksort", "quickhull") else n

    def value(key):
        with program.start({key: lucid.Input(given, dims=())}) as run:
            return run.at()

    def stream(**inputs):
        with program.start(inputs) as run:
            return run.take(n)

    return {
        "primes_recursive": lambda: stream()[-1],
        "mergesort": lambda: stream(x=given)[n // 3],
        "quicksort": lambda: value("xs")[n // 3],
        "quickhull": lambda: sum(x for x, _ in value("points")),
    }.get(name, lambda: value("n"))


def by_hand(name, n):
    given = data(name, n)
    return {
        "primes_recursive": lambda: baselines.sieve(n),
        "mergesort": lambda: mergesort(given)[n // 3],
        "quicksort": lambda: quicksort(given)[n // 3],
        "quickhull": lambda: sum(x for x, _ in quickhull(given)),
        "euclid": lambda: baselines.euclid(n),
        "halves": lambda: baselines.halves(n),
        "queens": lambda: queens(n, []),
    }[name]


def mergesort(values):
    if len(values) < 2:
        return values
    middle = len(values) // 2
    left, right = mergesort(values[:middle]), mergesort(values[middle:])
    merged, i, j = [], 0, 0
    while i < len(left) and j < len(right):
        if left[i] <= right[j]:
            merged.append(left[i])
            i += 1
        else:
            merged.append(right[j])
            j += 1
    return merged + left[i:] + right[j:]


def quickhull(points):
    def arc(near, a, b):
        heights = [(b[0] - a[0]) * (p[1] - a[1]) - (b[1] - a[1]) * (p[0] - a[0]) for p in near]
        beyond = [p for p, height in zip(near, heights, strict=True) if height > 0]
        if not beyond:
            return [a]
        top = max(heights)
        farthest = min(p for p, height in zip(near, heights, strict=True) if height == top)
        return arc(beyond, a, farthest) + arc(beyond, farthest, b)

    left, *_, right = sorted(points)
    return arc(points, left, right) + arc(points, right, left)


def queens(n, rows):
    if len(rows) == n:
        return 1
    return sum(queens(n, [c, *rows]) for c in range(n) if is_safe(c, rows))


def is_safe(c, rows):
    for distance, row in enumerate(rows, 1):  # noqa: SIM110 - this is the quicker way
        if row == c or abs(row - c) == distance:
            return False
    return True


if __name__ == "__main__":
    who, name, n = sys.argv[1:]
    work = (by_hand if who == "hand" else with_lucid)(name, int(n))
    if who != "first":
        work()
    began = perf_counter()
    answer = work()
    seconds = perf_counter() - began
    print(json.dumps({"answer": answer, "seconds": seconds, "megabytes": peak_megabytes()}))
