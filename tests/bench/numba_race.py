"""The programs of `kernels.py` beside Numba, at their own size and at ten times the work.

`python -m tests.bench.numba_race WHO NAME SCALE` is one of its measurements.
"""

import json
import math
import sys
from functools import partial
from statistics import geometric_mean
from time import perf_counter
from typing import NamedTuple

import numpy as np

from tests.bench.harness import execute
from tests.bench.kernels import KERNELS
from tests.bench.measure import import_back_ends, peak_megabytes

RUNS = 4


class Runs(NamedTuple):
    """`again` is the best of the runs after the first, each on new data."""

    answers: list
    first: float
    again: float
    megabytes: float


def beside_numba(report, scratch):
    names = [name for name in KERNELS if report.wants(f"beside Numba {name}")]
    report.heading("kind", "program", "Lucid", "Numba", "again", "first")
    small = {name: race(name, 1) for name in names}
    for name, (ours, theirs) in small.items():
        times = (f"{runs.again * 1000:.3g} ms" for runs in (ours, theirs))
        ratios = f"{ours.again / theirs.again:.2f}", f"{ours.first / theirs.first:.2f}"
        report.row(KERNELS[name].kind, f"`{name}`", *times, *ratios)
    again = [ours.again / theirs.again for ours, theirs in small.values()]
    first = [ours.first / theirs.first for ours, theirs in small.values()]
    for title, summary, targets in (("mean", geometric_mean, (1.0, 0.6)), ("worst", max, (3, 2))):
        if names:
            cells = (
                f"{figure:.2f}; {report.judged(figure, at_most=target)}"
                for figure, target in zip((summary(again), summary(first)), targets, strict=True)
            )
            report.row(f"**{title}**", "", "", "", *cells)

    report.heading("ten times the work", "Lucid's time", "Numba's", "Lucid's memory", "Numba's")
    for name in KERNELS:
        if report.wants(f"ten times the work {name}"):
            pairs = [*zip(small.get(name) or race(name, 1), race(name, 10), strict=True)]
            report.row(
                f"`{name}`",
                *(f"{large.again / little.again:.3g}x" for little, large in pairs),
                *(f"{large.megabytes - little.megabytes:+.0f} MB" for little, large in pairs),
            )


def race(name, scale):
    command = [sys.executable, "-m", "tests.bench.numba_race"]
    ours, theirs = (Runs(*json.loads(execute([*command, who, name, scale]))) for who in CONTENDERS)
    if not all(map(partial(math.isclose, rel_tol=1e-7), ours.answers, theirs.answers)):
        sys.exit(f"{name}: the answers differ: {ours.answers}, {theirs.answers}")
    return ours, theirs


def with_lucid(kernel):
    import lucid

    import_back_ends()
    programs = []

    def run(inputs, plain):
        programs[:] = programs or [lucid.compile(kernel.source)]
        for name, given in inputs.items():
            if isinstance(given, tuple):
                inputs[name] = lucid.Input(given[0], tuple(given[1].split()))
        with programs[0].start(inputs) as started:
            box = kernel.box(**plain)
            return started.array(**box) if box else started.at()

    return run


def with_numba(kernel):
    import numba

    compiled = numba.njit(kernel.loops)
    return lambda inputs, plain: compiled(**plain)


CONTENDERS = {"lucid": with_lucid, "numba": with_numba}


def measure(who, name, scale):
    kernel, answers, seconds = KERNELS[name], [], []
    run = CONTENDERS[who](kernel)
    for seed in range(RUNS):
        inputs = kernel.inputs(np.random.default_rng(seed), scale)
        plain = {n: given[0] if isinstance(given, tuple) else given for n, given in inputs.items()}
        began = perf_counter()
        result = run(inputs, plain)
        seconds.append(perf_counter() - began)
        answers.append(float(np.sum(result)))
        del inputs, plain, result
    return Runs(answers, seconds[0], min(seconds[1:]), peak_megabytes())


if __name__ == "__main__":
    print(json.dumps(measure(sys.argv[1], sys.argv[2], int(sys.argv[3]))))
