"""One measurement, in a process of its own: `python -m tests.bench.measure WHO NAME N [EXTRA]`.

It prints the answer, the seconds and the peak memory as JSON. Libraries are imported before the
clock starts. Compiling the Lucid program comes after.
"""

import ctypes
import itertools
import json
import resource
import sys
from collections import deque
from functools import partial
from importlib import import_module
from pathlib import Path
from time import perf_counter

import numpy as np

from tests.bench import baselines

HERE = Path(__file__).parent
SIEVES = {"sieve": "primes", "recursive sieve": "primes_recursive"}


def signal(n):
    return np.random.default_rng(0).random(n)


def import_back_ends():
    for module in ("native.backend", "loops.backend"):
        import_module(f"eductor.{module}")


def with_lucid(name, n, engine="auto"):
    import lucid

    import_back_ends()
    if name in SIEVES:
        path = HERE.parent.parent / "samples" / f"{SIEVES[name]}.ipl"
        return lambda: lucid.load(path).start(engine=engine).take(n)[-1]

    def start(program, **inputs):
        return lucid.load(HERE / "programs" / f"{program}.ipl").start(inputs, engine=engine)

    if name == "ema":
        x = signal(n)
        return lambda: float(start(name, x=x).array()[-1])
    if name == "computed filters":
        return lambda: deque(itertools.islice(start("filters", x=74).stream(), n // 1000), 1)[0]
    if name == "iterator filters":
        x = itertools.repeat(74)
        return lambda: deque(itertools.islice(start("filters", x=x).stream(), n // 1000), 1)[0]
    return lambda: start(name.removesuffix("_separated"), n=n).at()


def by_hand(name, n):
    if name == "ema":
        import_module("pandas")
        x = signal(n)
        return lambda: float(baselines.ema(x)[-1])
    return partial(getattr(baselines, "sieve" if name in SIEVES else name), n)


def in_c(name, n, library):
    function = ctypes.CDLL(library)[name]
    function.restype = ctypes.c_double
    if name != "ema":
        return partial(function, ctypes.c_int64(n))
    x = signal(n)

    def ema():
        average = np.empty(n)
        function(x.ctypes, average.ctypes, ctypes.c_int64(n))
        return float(average[-1])

    return ema


def peak_megabytes():
    """Linux carries `ru_maxrss` over from the parent, so its own figure is used there."""
    status = Path("/proc/self/status")
    if status.exists():
        return int(status.read_text().split("VmHWM:")[1].split()[0]) / 2**10
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20


if __name__ == "__main__":
    who, name, n, *extra = sys.argv[1:]
    work = {"lucid": with_lucid, "hand": by_hand, "c": in_c}[who](name, int(n), *extra)
    began = perf_counter()
    answer = work()
    print(
        json.dumps(
            {"answer": answer, "seconds": perf_counter() - began, "megabytes": peak_megabytes()}
        )
    )
