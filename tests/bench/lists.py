"""The benchmark of lists. `python -m tests.bench.lists WHO NAME N` is one of its measurements.

As in `measure.py`, libraries are imported before the clock starts, and compiling comes after.
"""

import json
import math
import sys
from pathlib import Path
from time import perf_counter

import numpy as np

from tests.bench.harness import ROOT, Result, execute
from tests.bench.measure import peak_megabytes, signal

PROGRAMS = Path(__file__).parent / "programs"
# The workload, its size, what the baseline is, and the target.
WORKLOADS = [
    ("spreading", 10**6, "NumPy", {"slower": 3}),
    ("spreading from and to Python lists", 10**6, "NumPy", {"slower": 3}),
    ("nested sieve", 10**7, "the same in NumPy", {"slower": 5}),
    ("nested quicksort", 20_000, "the same in Python", {}),
]


def lists(report, scratch):
    report.heading("lists", "Lucid", "baseline", "ratio", "target")
    for name, n, baseline, target in WORKLOADS:
        if report.wants(title := f"{name}, n = {n:,}"):
            ours, theirs = report.race(title, *(inside(who, name, n) for who in ("lucid", "hand")))
            verdict = report.compared(ours, theirs, **target)
            report.row(title, ours, f"{baseline}: {theirs}", *verdict)


def inside(*arguments):
    command = [sys.executable, "-m", "tests.bench.lists", *arguments]
    return lambda: Result(**json.loads(execute(command)))


def with_lucid(name, n):
    import lucid

    def value(path, **inputs):
        constants = {key: lucid.Input(given, dims=()) for key, given in inputs.items()}
        return lucid.load(path).start(constants).at()

    if name == "spreading":
        return lambda: value(PROGRAMS / "spread_generated.ipl", n=n)
    if name == "nested sieve":
        return lambda: sum(value(ROOT / "samples/primes_nested.ipl", n=n))
    xs = signal(n).tolist()
    path = ROOT / "samples/quicksort.ipl" if name == "nested quicksort" else PROGRAMS / "spread.ipl"
    return lambda: value(path, xs=xs)[n // 3]


def by_hand(name, n):
    if name == "spreading":
        return lambda: float(polynomial(np.arange(n) / n).max())
    if name == "nested sieve":
        return lambda: sum(primes_below(n).tolist())
    xs = signal(n).tolist()
    if name == "nested quicksort":
        return lambda: quicksort(xs)[n // 3]
    return lambda: polynomial(np.array(xs)).tolist()[n // 3]


def polynomial(xs):
    return (2.5 * xs + 1.5) * xs - xs / 3.5


def primes_below(limit):
    if limit <= 2:
        return np.arange(0)
    multiples = [np.arange(2 * p, limit, p) for p in primes_below(math.isqrt(limit - 1) + 1)]
    survives = np.ones(limit, bool)
    survives[np.concatenate([np.arange(0), *multiples])] = False
    return np.flatnonzero(survives)[2:]


def quicksort(values):
    if len(values) < 2:
        return values
    pivot = values[len(values) // 2]
    below, above = [v for v in values if v < pivot], [v for v in values if v > pivot]
    return quicksort(below) + [v for v in values if v == pivot] + quicksort(above)


if __name__ == "__main__":
    who, name, n = sys.argv[1:]
    work = {"lucid": with_lucid, "hand": by_hand}[who](name, int(n))
    began = perf_counter()
    answer = work()
    seconds = perf_counter() - began
    print(json.dumps({"answer": answer, "seconds": seconds, "megabytes": peak_megabytes()}))
