"""The benchmark of long streams: peak memory at ten times the length, for each way in and out.

`python -m tests.bench.streams WAY_IN WAY_OUT ENGINE N` is one of its measurements.
"""

import json
import os
import re
import subprocess
import sys
from collections import deque
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter

from tests.bench.harness import Result, execute

PROGRAM = "(x + next x) / 2"
MEMORY = "8MB"
WINDOW = 1000
# The way in, the way out, the engine and the length. `auto` loads LLVM once, at a step in memory
# that is no growth, so it is given lengths on one side of that step.
ROWS = [
    ("feed", "push", "auto", 100_000),
    ("feed", "push", "native", 30_000),
    *(("feed", way_out, "python", 30_000) for way_out in ("stream", "at", "array")),
    *(
        (way_in, *rest)
        for way_in in ("iterator", "callable")
        for rest in (
            ("stream", "native", 30_000),
            ("stream", "python", 30_000),
            ("at", "python", 30_000),
            ("array", "auto", 300_000),
        )
    ),
    *(("pipe", way_out, "auto", 500_000) for way_out in ("stdout", "csv", "jsonl")),
]
WRITER = "import sys\nfor t in range(int(sys.argv[1]) + 1): sys.stdout.write(f'{t / 2}\\n')"


def streams(report, scratch):
    report.heading("flat memory", "at n", "at 10 n", "time", "memory", "target")
    for way_in, way_out, engine, n in ROWS:
        title = f"{way_in} to {way_out}, n = {n:,}"
        title += f", `--engine {engine}`" if engine != "auto" else ""
        if report.wants(f"flat memory {title}"):
            contenders = (inside(way_in, way_out, engine, size) for size in (n, 10 * n))
            short, long = report.race(title, *contenders, must_agree=False, repeats=1)
            more = long.megabytes / short.megabytes
            ratios = f"{long.seconds / short.seconds:.3g}x", f"{more:.3g}x"
            report.row(title, short, long, *ratios, report.judged(more, at_most=1.2))


def inside(*arguments):
    command = [sys.executable, "-m", "tests.bench.streams", *arguments]
    return lambda: Result(**json.loads(execute(command)))


def reading(time):
    return time / 2


def through_the_api(way_in, way_out, engine, n):
    """The last of n outputs, and the peak memory."""
    import lucid
    from tests.bench.measure import peak_megabytes

    given = {
        "feed": lucid.Feed(),
        "iterator": map(reading, range(n + 1)),
        "callable": lucid.Input(reading),
    }
    run = lucid.compile(PROGRAM).start({"x": given[way_in]}, engine=engine, memory=MEMORY)
    stream = run.stream()
    take_out = {
        "push": lambda times: pushed[-1],
        "stream": lambda times: deque(islice(stream, len(times)), 1)[0],
        "at": lambda times: [run.at(time=time) for time in times][-1],
        "array": lambda times: float(run.array(time=times)[-1]),
    }
    if way_in == "feed":
        run.push(x=reading(0))
    for start in range(0, n, WINDOW):
        times = range(start, min(n, start + WINDOW))
        for time in times if way_in == "feed" else ():
            pushed = run.push(x=reading(time + 1))
        last = take_out[way_out](times)
    return last, peak_megabytes()


def through_a_pipe(way_out, engine, n):
    """The same from the command line, whose own process is the one that is measured."""
    with TemporaryDirectory() as folder:
        output = Path(folder, f"output.{way_out}")
        command = [sys.executable, "-m", "lucid", "run", "-e", PROGRAM, "--input", "x=-"]
        command += ["--engine", engine, "--memory", MEMORY]
        command += [] if way_out == "stdout" else ["--output", output]
        with subprocess.Popen(
            [sys.executable, "-c", WRITER, str(n)], stdout=subprocess.PIPE
        ) as writer:
            lucid = subprocess.Popen(command, stdin=writer.stdout, stdout=subprocess.PIPE)
            lines = deque(lucid.stdout, 1)
            _, status, usage = os.wait4(lucid.pid, 0)
            lucid.returncode = os.waitstatus_to_exitcode(status)
        if lucid.returncode:
            sys.exit(f"{command} failed")
        if not lines:
            with output.open("rb") as written:
                lines = deque(written, 1)
    # This process has imported little, so the child's figure isn't one that it inherited.
    megabytes = usage.ru_maxrss / 2 ** (20 if sys.platform == "darwin" else 10)
    return float(re.findall(rb"[\d.]+", lines[0])[-1]), megabytes


if __name__ == "__main__":
    way_in, way_out, engine, n = *sys.argv[1:4], int(sys.argv[4])
    began = perf_counter()
    if way_in == "pipe":
        answer, megabytes = through_a_pipe(way_out, engine, n)
    else:
        answer, megabytes = through_the_api(way_in, way_out, engine, n)
    seconds = perf_counter() - began
    if answer != (reading(n - 1) + reading(n)) / 2:
        sys.exit(f"the last output is wrong: {answer}")
    print(json.dumps({"answer": answer, "seconds": seconds, "megabytes": megabytes}))
