"""The benchmark of tables: whole processes from a file to a file, beside a Polars script."""

import sys
from time import perf_counter

from tests.bench.harness import LUCID, Result, execute

MAKE = """
import sys, numpy as np, polars as pl
rows, path = int(sys.argv[1]), sys.argv[2]
temp = np.random.default_rng(0).normal(15, 8, rows).round(2)
frame = pl.DataFrame({"day": np.arange(rows), "temp": temp})
frame.write_csv(path) if path.endswith(".csv") else frame.write_parquet(path)
"""
POLARS = """
import sys, polars as pl
source, target = sys.argv[1:]
is_csv = source.endswith(".csv")
frame = (pl.read_csv if is_csv else pl.read_parquet)(source, columns=["temp"])
frame = frame.select(value=pl.col("temp").ewm_mean(alpha=0.1, adjust=False)).with_row_index("time")
frame.write_csv(target) if is_csv else frame.write_parquet(target)
"""
LAST = """
import sys, polars as pl
scan = pl.scan_csv if sys.argv[1].endswith(".csv") else pl.scan_parquet
print(scan(sys.argv[1]).select("value").tail(1).collect().item())
"""
# A child inherits its parent's peak, so a parent that has imported nothing takes the figure.
PEAK = """
import os, subprocess, sys
_, status, usage = os.wait4(subprocess.Popen(sys.argv[1:]).pid, 0)
print(usage.ru_maxrss / 2 ** (20 if sys.platform == "darwin" else 10))
sys.exit(os.waitstatus_to_exitcode(status))
"""
ROWS = [("CSV", 10**6, 2), ("Parquet", 10**7, 1.5)]


def tables(report, scratch):
    def made(format, rows):
        path = scratch / f"{rows}.{format.lower()}"
        if not path.exists():
            execute([sys.executable, "-c", MAKE, rows, path])
        return path

    def ours(source):
        target = source.with_stem("ours")
        return contender(
            [*LUCID, "run", "samples/smooth.ipl", "--table", source, "--output", target]
        )

    report.heading("tables, whole process", "Lucid", "Polars", "ratio", "target")
    for format, rows, slower in ROWS:
        if report.wants(title := f"{rows:,} {format} rows, smoothed, to {format}"):
            source = made(format, rows)
            polars = contender([sys.executable, "-c", POLARS, source, source.with_stem("theirs")])
            results = report.race(title, ours(source), polars)
            report.row(title, *results, *report.compared(*results, slower=slower))
    if report.wants(title := "Parquet rows, smoothed, at ten times the length"):
        report.heading("tables, flat memory", "at 10,000,000", "at 100,000,000", "memory", "target")
        contenders = (ours(made("Parquet", rows)) for rows in (10**7, 10**8))
        short, long = report.race(title, *contenders, must_agree=False, repeats=1)
        more = long.megabytes / short.megabytes
        report.row(title, short, long, f"{more:.3g}x", report.judged(more, at_most=1.2))


def contender(command):
    """Its answer is the last value in the file that its last argument names."""

    def run():
        began = perf_counter()
        megabytes = float(execute([sys.executable, "-S", "-c", PEAK, *command]))
        seconds = perf_counter() - began
        return Result(float(execute([sys.executable, "-c", LAST, command[-1]])), seconds, megabytes)

    return run
