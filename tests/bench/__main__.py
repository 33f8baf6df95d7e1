"""The benchmark: `python -m tests.bench [--repeats N] [WORD ...]`, from the project's root.

It prints Markdown tables. With words, it runs only the rows whose titles hold one of them.
"""

import argparse
import compileall
import re
import shutil
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from tests.bench import peer
from tests.bench.harness import LUCID, ROOT, Report, execute, inside, whole
from tests.bench.lists import lists
from tests.bench.numba_race import beside_numba
from tests.bench.parallel import parallel
from tests.bench.recursion import recursion
from tests.bench.repeated import from_disk, repeated
from tests.bench.spellings import spellings
from tests.bench.streams import streams
from tests.bench.tables import tables
from tests.bench.windows import windows

# The workload, its size, the engine, what the baseline is, the target, and whether C has it.
SPEED = [
    ("sieve", 2000, "auto", "memoised Python", {"faster": 5}, False),
    ("sieve", 600, "python", "memoised Python", {"slower": 3}, False),
    ("recursive sieve", 600, "auto", "memoised Python", {"slower": 5}, False),
    ("lcg", 10**7, "auto", "Python loop", {"faster": 3}, False),
    ("collatz", 300_000, "auto", "Python loops", {"faster": 3}, False),
    ("fib", 30, "auto", "Python recursion", {"slower": 10}, False),
    ("halves", 300_000, "auto", "Python recursion", {}, False),
    ("euclid", 300_000, "auto", "Python recursion", {}, False),
    ("binomial", 2000, "auto", "Python with `functools.cache`", {}, False),
    ("mandelbrot", 1000, "auto", "Python loops", {}, True),
    ("heat", 10_000, "auto", "NumPy slicing", {"faster": 3}, True),
    ("lcs", 4000, "auto", "Python loops", {"faster": 10}, True),
    ("ema", 3 * 10**7, "auto", "pandas `ewm`", {"faster": 1}, True),
    ("matmul", 1024, "auto", "NumPy with BLAS", {"slower": 6}, True),
    ("life", 4000, "auto", "NumPy, 8 `roll`s", {"faster": 1}, True),
    ("life_separated", 4000, "auto", "NumPy, 4 `roll`s", {"faster": 1}, False),
    ("knapsack", 20_000, "auto", "NumPy slicing", {}, False),
]
GROWTH = [
    ("heat", 1000, "auto"),
    ("computed filters", 10**6, "native"),
    ("iterator filters", 10**6, "native"),
    ("computed filters", 10**5, "python"),
    ("iterator filters", 10**5, "python"),
]
PEER = [("heat", 1000, 10), ("lcs", 2000, 5), ("matmul", 512, None), ("fib", 25, None)]
PANDAS_SCRIPT = """
import sys, pandas
column = pandas.read_csv(sys.argv[1])["temp"]
column.ewm(alpha=0.1, adjust=False).mean().rename("value").to_csv(sys.argv[2], index_label="time")
"""


def speed(report, scratch):
    library = scratch / "loops.so"
    if shutil.which("gcc"):
        flags = ["-O3", "-march=native", "-ffp-contract=off", "-shared", "-fPIC"]
        execute(["gcc", *flags, ROOT / "tests/bench/loops.c", "-o", library, "-lm"])
    report.heading("workload", "Lucid", "baseline", "ratio", "target", "beside gcc")
    for name, n, engine, baseline, target, has_c in SPEED:
        title = f"{name}, n = {n:,}" + (f", `--engine {engine}`" if engine != "auto" else "")
        if report.wants(title):
            contenders = [inside("lucid", name, n, engine), inside("hand", name, n)]
            contenders += [inside("c", name, n, library)] if has_c and library.exists() else []
            ours, theirs, *c = report.race(title, *contenders)
            beside_c = f"{ours.seconds / c[0].seconds:.3g}x its {c[0].seconds:.3g} s" if c else ""
            report.row(
                title,
                ours,
                f"{baseline}: {theirs}",
                *report.compared(ours, theirs, **target),
                beside_c,
            )


def growth(report, scratch):
    report.heading("growth", "at n", "at 10 n", "time", "memory", "target")
    for name, n, engine in GROWTH:
        title = f"{name}, n = {n:,}, `--engine {engine}`"
        if report.wants(f"growth {title}"):
            contenders = (inside("lucid", name, size, engine) for size in (n, 10 * n))
            short, long = report.race(title, *contenders, must_agree=False, repeats=1)
            more = long.megabytes / short.megabytes
            ratios = f"{long.seconds / short.seconds:.3g}x", f"{more:.3g}x"
            report.row(title, short, long, *ratios, report.judged(more, at_most=1.2))


def whole_processes(report, scratch):
    def last_number(output):
        return float(re.findall(r"-?\d[\d.]*(?:e[-+]?\d+)?", output)[-1])

    def row(title, baseline, ours, theirs, repeats=None, **target):
        ours, theirs = report.race(title, ours, theirs, repeats=repeats)
        report.row(title, ours, f"{baseline}: {theirs}", *report.compared(ours, theirs, **target))

    report.heading("whole process", "Lucid", "baseline", "ratio", "target")
    if report.wants(title := "start-up: 20 primes"):
        primes = whole([*LUCID, "run", "samples/primes.ipl", "--demand", 20])
        row(
            title, "`import numpy`", primes, whole([sys.executable, "-c", "import numpy"]), slower=2
        )
    if report.wants(title := "a million CSV rows, smoothed to CSV"):
        table, ours, theirs = (scratch / f"{name}.csv" for name in ("in", "ours", "theirs"))
        temperatures = np.random.default_rng(0).normal(15, 8, 10**6)
        table.write_text(
            "day,temp\n" + "".join(f"{d},{t:.2f}\n" for d, t in enumerate(temperatures))
        )
        smooth = [
            *LUCID,
            "run",
            "samples/smooth.ipl",
            "--input",
            f"temp={table}:temp",
            "--output",
            ours,
        ]
        script = [sys.executable, "-c", PANDAS_SCRIPT, table, theirs]
        row(
            title,
            "pandas",
            whole(smooth, answer=lambda _: last_number(ours.read_text()[-50:])),
            whole(script, answer=lambda _: last_number(theirs.read_text()[-50:])),
            slower=1.5,
        )
    elucid8 = shutil.which("elucid8", path=Path(sys.executable).parent)
    for name, n, faster in PEER if elucid8 else ():
        if report.wants(title := f"{name}, n = {n:,}, beside the peer"):
            source, compiled = scratch / f"{name}.el8", scratch / f"{name}.json"
            source.write_text(peer.PROGRAMS[name].format(n=n, more=n + 1))
            steps = (
                [elucid8, "compile", source, "-o", compiled],
                [elucid8, "run", compiled, "-q", "answer"],
            )
            ours = whole(
                [*LUCID, "run", f"tests/bench/programs/{name}.ipl", "--set", f"n={n}"], answer=float
            )
            theirs = whole(*steps, answer=last_number)
            row(f"{title}, no saved code", "eLucid8", ours, theirs, repeats=1, faster=faster)
            if name == "matmul":
                saved = from_disk(name, n, scratch)
                row(f"{title}, code on disk", "eLucid8", saved, theirs, faster=1)


SECTIONS = (
    *(beside_numba, spellings, speed, repeated),
    *(growth, streams, whole_processes, tables, windows, lists, recursion, parallel),
)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*")
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    for package in ("lucid", "eductor", "warehouse"):  # as an install would
        compileall.compile_dir(ROOT / package, quiet=1)
    report = Report(arguments.repeats, arguments.words)
    with TemporaryDirectory() as scratch:
        for section in SECTIONS:
            section(report, Path(scratch))
    print(f"\nTargets missed: {report.misses}")


if __name__ == "__main__":
    main()
