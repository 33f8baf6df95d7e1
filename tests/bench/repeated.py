"""A program that is called often, in one process or in many.

`python -m tests.bench.repeated WHO` is one of its measurements.
"""

import json
import math
import sys
from concurrent.futures import ThreadPoolExecutor
from time import perf_counter

import numpy as np

from tests.bench.harness import LUCID, Result, execute, whole

LIKELIHOOD = "sum.time(log(v) + x * x / v) where v = 1.0 fby 0.05 + a * x * x + b * v; end"
ORBIT = "x @.time 15000000 where x = 0.3 fby r * x * (1 - x); end"
CALLS = 2000
NUMBA_SCRIPTS = {
    "heat": """
@numba.njit(cache=True)
def work(n):
    plate = np.empty((256, 256))
    for x in range(256):
        for y in range(256):
            plate[x, y] = (x * 7 + y * 13) % 101
    new = plate.copy()
    for _ in range(n):
        for x in range(1, 255):
            for y in range(1, 255):
                around = plate[x - 1, y] + plate[x + 1, y] + plate[x, y - 1] + plate[x, y + 1]
                new[x, y] = 0.25 * around
        plate, new = new, plate
    return plate.sum()
""",
    "lcs": """
@numba.njit(cache=True)
def work(n):
    right = np.array([(j * j * j + j) % 7 for j in range(n + 1)])
    last, this = np.zeros(n + 1, np.int64), np.zeros(n + 1, np.int64)
    for i in range(1, n + 1):
        left = (i * i + 3 * i) % 7
        for j in range(1, n + 1):
            this[j] = last[j - 1] + 1 if left == right[j] else max(last[j], this[j - 1])
        last, this = this, last
    return last[n]
""",
}


def repeated(report, scratch):
    def row(title, baseline, ours, theirs, **target):
        report.row(title, ours, f"{baseline}: {theirs}", *report.compared(ours, theirs, **target))

    report.heading("called often", "Lucid", "baseline", "ratio", "target")
    title = f"a likelihood over 2,500 values, {CALLS:,} times"
    if report.wants(f"called often {title}"):
        contenders = map(inside, ("function", "start", "python", "numba"))
        function, start, python, numba = report.race(title, *contenders)
        row(f"{title}, by `function()`", "Python loop", function, python, faster=10)
        row("the same", "Numba", function, numba)
        row("the same, by `start().at()`", "Python loop", start, python, faster=1)
    if report.wants(f"called often {(title := '20 calls of 50 ms, on two threads')}"):
        two, one = report.race(title, *(inside(who, LUCID_THREADS="1") for who in ("two", "one")))
        row(title, "one thread", two, one, faster=1.7)
    for name, n in (("heat", 10_000), ("lcs", 4000)):
        if report.wants(f"called often {(title := f'{name}, n = {n:,}, whole process')}"):
            script = scratch / f"numba_{name}.py"
            script.write_text(f"import numba, numpy as np{NUMBA_SCRIPTS[name]}print(work({n}))")
            contenders = from_disk(name, n, scratch), whole([sys.executable, script], answer=float)
            contenders[1]()
            ours, theirs = report.race(title, *contenders)
            row(f"{title}, code on disk", "Numba, `cache=True`", ours, theirs, faster=1)


def from_disk(name, n, scratch):
    """A contender whose code an earlier process has left in the cache."""
    command = [*LUCID, "run", f"tests/bench/programs/{name}.ipl", "--set", f"n={n}"]
    contender = whole(command, answer=float, LUCID_CACHE=str(scratch / "cache"))
    contender()
    return contender


def inside(who, **environment):
    command = [sys.executable, "-m", "tests.bench.repeated", who]
    return lambda: Result(**json.loads(execute(command, **environment)))


def likelihood(x, a, b):
    total, variance = 0.0, 1.0
    for value in x:
        total += math.log(variance) + value * value / variance
        variance = 0.05 + a * value * value + b * variance
    return total


def likelihoods(who):
    """The work, after enough calls for any compiling."""
    x = np.random.default_rng(0).normal(size=2500)
    if who == "python":
        x, call = x.tolist(), likelihood
    elif who == "numba":
        import numba

        call = numba.njit(likelihood)
    else:
        import lucid

        program = lucid.compile(LIKELIHOOD)
        call = program.function() if who == "function" else lambda **i: program.start(i).at()
    for number in range(100):
        call(x=x, a=0.1, b=0.5 + number / 1000)
    return lambda: sum(call(x=x, a=0.1, b=0.6 + number / 10**4) for number in range(CALLS))


def orbits(threads):
    import lucid

    function = lucid.compile(ORBIT).function()
    function(r=3.2)

    def work():
        with ThreadPoolExecutor(threads) as pool:
            return sum(pool.map(lambda number: function(r=3.6 + number / 100), range(20)))

    return work


if __name__ == "__main__":
    who = sys.argv[1]
    work = orbits({"one": 1, "two": 2}[who]) if who in ("one", "two") else likelihoods(who)
    began = perf_counter()
    answer = work()
    print(json.dumps({"answer": answer, "seconds": perf_counter() - began}))
