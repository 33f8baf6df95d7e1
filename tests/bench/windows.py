"""The benchmark of windows and joins, against Polars, for a program that has run before."""

from time import perf_counter

from tests.bench.harness import Result

ROWS = 2_000_000
# The title, the program, and the same in Polars, given a frame of trades and one of quotes.
WORKLOADS = [
    (
        "a ten-minute mean",
        "moving_mean(x, 600, at)",
        lambda trades, _: trades["x"].rolling_mean_by(trades["at"], "600i"),
    ),
    (
        "a median of 51",
        "moving_median(x, 51)",
        lambda trades, _: trades["x"].rolling_median(51, min_samples=1),
    ),
    (
        "a deviation of 200",
        "moving_std(x, 200)",
        lambda trades, _: trades["x"].rolling_std(200, min_samples=1),
    ),
    (
        "an as-of join",
        "asof(bid, quoted, at)",
        lambda trades, quotes: trades.join_asof(quotes, left_on="at", right_on="quoted")["bid"],
    ),
]


def windows(report, scratch):
    report.heading("windows, on two million rows", "Lucid", "Polars", "ratio", "target")
    wanted = [workload for workload in WORKLOADS if report.wants(f"windows {workload[0]}")]
    if not wanted:
        return
    import polars as pl

    import lucid

    trades, quotes = market()
    frames = pl.DataFrame(trades), pl.DataFrame(quotes)
    for title, source, in_polars in wanted:
        program = lucid.compile(source)
        inputs = {name: (trades | quotes)[name] for name in program.inputs}
        contenders = timed(in_lucid, program, inputs), timed(in_polars, *frames)
        ours, theirs = report.race(title, *contenders)
        report.row(title, ours, theirs, *report.compared(ours, theirs, slower=1.5))


def market():
    """Random walks, stamped in seconds at uneven steps."""
    import numpy as np

    random = np.random.default_rng(0)

    def walk():
        return 10_000 + random.normal(size=ROWS).cumsum()

    def stamps():
        return random.integers(1, 4, ROWS).cumsum()

    return {"x": walk(), "at": stamps() + 3}, {"bid": walk(), "quoted": stamps()}


def in_lucid(program, inputs):
    with program.start(inputs) as run:
        return run.array()


def timed(function, *arguments):
    """A contender that has run once already. Its answer leaves out the first row's deviation."""
    function(*arguments)

    def run():
        began = perf_counter()
        column = function(*arguments)
        seconds = perf_counter() - began
        return Result(float(column[1:].sum()), seconds)

    return run
