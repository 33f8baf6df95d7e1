"""Workers and updates. Every time here is of a whole process unless it says otherwise."""

import json
import sys
from concurrent.futures import ProcessPoolExecutor
from importlib import import_module
from time import perf_counter

from tests.bench import calls
from tests.bench.harness import LUCID, ROOT, Result, execute, whole

FUNCTIONS = ["--functions", ROOT / "tests/bench/calls.py"]
TREE = """tree(0, 64) where
  tree(a, b) = if b - a == 1 then burn(a) else tree(a, (a + b) div 2) + tree((a + b) div 2, b) fi;
end"""
COLLATZ = [*LUCID, "run", "tests/bench/programs/collatz.ipl", "--set", "n=15000000"]


def own(*arguments):
    return [sys.executable, "-m", "tests.bench.parallel", *arguments]


def timed_inside(*arguments):
    return lambda: Result(*json.loads(execute(own(*arguments))))


def parallel(report, scratch):
    report.heading("workers", "Lucid", "baseline", "ratio", "target")

    def row(title, baseline, ours, theirs, **target):
        report.row(title, ours, f"{baseline}: {theirs}", *report.compared(ours, theirs, **target))

    if report.wants(title := "workers: a tree of 64 calls of 0.2 s, on two"):
        tree = [
            whole([*LUCID, "run", "-e", TREE, *FUNCTIONS, "--workers", n], answer=int)
            for n in (2, 1)
        ]
        others = [
            whole(own(who, "burn", 64, 2), answer=lambda out: json.loads(out)[0])
            for who in ("pool", "dask")
        ]
        two, one, pool, dask = report.race(title, *tree, *others, repeats=1)
        row(title, "one worker", two, one, faster=1.7)
        row("the same", "`ProcessPoolExecutor`", two, pool)
        row("the same", "`dask.delayed`", two, dask)
    if report.wants(title := "workers: a pure fold (collatz, n = 15,000,000), on two"):
        contenders = (
            whole([*COLLATZ, "--workers", 2], answer=int),
            whole(COLLATZ, answer=int, LUCID_THREADS="1"),
        )
        row(title, "one thread", *report.race(title, *contenders), faster=1.5)
    if report.wants(title := "workers: 20,000 trivial calls, on two, warm"):
        contenders = (timed_inside(who, "trivial", 20_000, 2) for who in ("lucid", "dask", "pool"))
        ours, dask, pool = report.race(title, *contenders, repeats=1)
        row(title, "`dask.delayed`", ours, dask, faster=1)
        row("the same", "`ProcessPoolExecutor`", ours, pool)
        (more,) = report.race(title, timed_inside("lucid", "trivial", 200_000, 2), repeats=1)
        ratio = more.seconds / ours.seconds
        report.row(
            "200,000 of them",
            more,
            "",
            f"{ratio:.3g}x the time of 20,000",
            report.judged(ratio, at_most=12),
        )
    if report.wants(title := "workers: 640 sleeps of 0.2 s, on 16, warm"):
        contenders = (timed_inside(who, "sleep", 640, 16) for who in ("lucid", "pool"))
        ours, pool = report.race(title, *contenders, repeats=1)
        efficiency = 640 * 0.2 / 16 / ours.seconds
        verdict = report.judged(efficiency, at_least=0.8)
        report.row(
            title, ours, f"`ProcessPoolExecutor`: {pool}", f"efficiency {efficiency:.2f}", verdict
        )
    if report.wants(title := "workers: 100 calls that share a 48 MB array, on two"):
        contenders = (whole(own("share", who), answer=float) for who in ("2", "joblib", "0"))
        ours, joblib, alone = report.race(title, *contenders)
        row(title, "joblib", ours, joblib, faster=1)
        row("the same", "no workers", ours, alone)
    if report.wants(title := "update: one under a window of 50 over 10^6 values, with its answers"):
        update, full = report.race(
            title, timed_inside("update", 0), timed_inside("update", 1), must_agree=False
        )
        share = update.seconds / full.seconds
        report.row(
            title,
            update,
            f"the full run: {full}",
            f"{share:.2%} of it",
            report.judged(100 * share, at_most=1, unit="%"),
        )


def measure(who, name, count, workers):
    """The sum of the calls, and its time once the workers have started."""
    function, count, workers = getattr(calls, name), int(count), int(workers)
    warm_up = range(-workers, 0) if name != "burn" else ()
    if who == "lucid":
        import lucid

        source = (
            f"sum.k(f(k), {count}) where dimension k; warm = sum.k(f(k), -{2 * workers}, 0); end"
        )
        with lucid.compile(source).start(functions={"f": function}, workers=workers) as run:
            run.at("warm")
            return clocked(run.at)
    with ProcessPoolExecutor(workers) as pool:
        list(pool.map(function, warm_up))
        if who == "pool":
            return clocked(lambda: sum(pool.map(function, range(count))))
        import dask

        delayed = dask.delayed(function, pure=True)
        return clocked(
            lambda: sum(dask.compute(*map(delayed, range(count)), scheduler="processes", pool=pool))
        )


def share(who):
    """`who` is joblib, or Lucid's number of workers."""
    import numpy as np

    array = np.random.default_rng(0).random(6_000_000)
    if who == "joblib":
        from joblib import Parallel, delayed

        return sum(Parallel(2)(delayed(calls.total)(array, k) for k in range(100)))
    import lucid

    program = lucid.compile("sum.time(total(a, time), 100)")
    inputs = {"a": lucid.Input(array, dims=())}
    with program.start(inputs, {"total": calls.total}, workers=int(who) or None) as run:
        return run.at()


def update(which):
    import numpy as np

    import lucid
    from tests.bench.measure import import_back_ends

    import_back_ends()
    import_module("lucid.arrays")
    x = np.random.default_rng(0).random(10**6)
    source = "mean.time(x, max(0, time - 49), time + 1)"
    runs = []
    full = clocked(
        lambda: (runs.append(lucid.compile(source).start({"x": x})), runs[0].take(10**6)[-1])[1]
    )

    def corrected():
        runs[0].update("x", 7.0, time=500_000)
        return runs[0].array(time=range(500_000, 500_050))

    answers, seconds = clocked(corrected)
    x[500_000] = 7.0
    assert np.allclose(answers, np.convolve(x[499_951:500_050], np.ones(50) / 50, "valid"))
    return [(answers[0], seconds), full][int(which)]


def clocked(work):
    began = perf_counter()
    return work(), perf_counter() - began


if __name__ == "__main__":
    special = {"update": update, "share": share}.get(sys.argv[1])
    print(json.dumps(special(sys.argv[2]) if special else measure(*sys.argv[1:])))
