"""Pairs of equal programs, which should take about the same time.

`python -m tests.bench.spellings PAIR SIDE` is one of its measurements.
"""

import json
import sys
from time import perf_counter

import numpy as np

import lucid
from tests.bench.harness import Result, execute

LENGTH = 3_000_000
LEVEL = """max.time(level) where
  level = {zero} fby max({zero}, level + {change} - 0.1);
  {more}
end"""
RING = """sum.i(u @.time 4000, 5000) where
  dimension i;
  u = sin(i) fby 0.5 * u + 0.25 * ({neighbours});
  {more}
end"""
PRODUCT = """sum.i(sum.j(entry * entry, 400), 400) where
  dimension {order};
  entry = sum.k(a * b, 400);
end"""
SACK = """best@{{item: 3000, room: 10000}} where
  dimension item, room;
  best = 0 fby.item if weight > room then best else max(best, 7 + best@{{room: room - weight}}) fi;
  {more}
end"""


def level(zero="0.0", change="x", more="", has_gap=False):
    x = np.random.default_rng(0).normal(size=LENGTH)
    x[1000] = 0
    x = np.ma.masked_array(x, np.arange(LENGTH) == 1000) if has_gap else x
    return LEVEL.format(zero=zero, change=change, more=more), {"x": x}


def product(order="i, j, k", is_turned=False):
    a, b = np.random.default_rng(0).random((2, 400, 400))
    right = lucid.Input(b.T.copy(), ("j", "k")) if is_turned else lucid.Input(b, ("k", "j"))
    return PRODUCT.format(order=order), {"a": lucid.Input(a, ("i", "k")), "b": right}


def ring(neighbours, more=""):
    return RING.format(neighbours=neighbours, more=more), {}


def sack(is_given):
    given = {"weight": lucid.Input(np.arange(3001) * 37 % 97 + 3, ("item",))}
    formula = "weight = item * 37 % 97 + 3;"
    return SACK.format(more="" if is_given else formula), given if is_given else {}


_FILLED = "if iserror x then 0.0 else x fi"
PAIRS = {
    "`0.0`, or `0`": (level, lambda: level(zero="0")),
    "a body, or a function": (level, lambda: level(change="f(x)", more="f(y) = y * 2 - y;")),
    "whole data, or one gap": (
        lambda: level(change=_FILLED),
        lambda: level(change=_FILLED, has_gap=True),
    ),
    "`%`, or `cyclic`": (
        lambda: ring("u@{i: (i + 4999) % 5000} + u@{i: (i + 1) % 5000}"),
        lambda: ring("prev.i around + next.i around", "around = cyclic.i(u, 5000);"),
    ),
    "a formula, or an input": (lambda: sack(is_given=False), lambda: sack(is_given=True)),
    "dimensions declared in another order": (product, lambda: product(order="k, j, i")),
    "an input's axes in another order": (product, lambda: product(is_turned=True)),
}


def spellings(report, scratch):
    report.heading("equal programs", "the first", "the second", "ratio", "target")
    for number, title in enumerate(PAIRS):
        if report.wants(f"equal programs {title}"):
            one, other = report.race(title, inside(number, 0), inside(number, 1), repeats=1)
            ratio = max(one.seconds, other.seconds) / min(one.seconds, other.seconds)
            report.row(title, one, other, f"{ratio:.3g}x", report.judged(ratio, at_most=2))


def inside(*arguments):
    command = [sys.executable, "-m", "tests.bench.spellings", *arguments]
    return lambda: Result(**json.loads(execute(command)))


def measure(source, inputs):
    program, seconds = lucid.compile(source), []
    for _ in range(6):
        began = perf_counter()
        with program.start(inputs) as run:
            answer = run.at()
        seconds.append(perf_counter() - began)
    return {"answer": answer, "seconds": min(seconds[1:])}


if __name__ == "__main__":
    pair = [*PAIRS.values()][int(sys.argv[1])]
    print(json.dumps(measure(*pair[int(sys.argv[2])]())))
