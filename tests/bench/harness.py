"""Runs contenders in turn, checks that they agree, and reports their ratio against a target."""

import json
import math
import os
import subprocess
import sys
from pathlib import Path
from time import perf_counter
from typing import NamedTuple

ROOT = Path(__file__).parent.parent.parent
LUCID = [sys.executable, "-m", "lucid"]
# Some machines pin OpenBLAS to a slow kernel, which would flatter us.
_UNSET = ("OPENBLAS_CORETYPE", "OPENBLAS_L2_SIZE", "PYTHONDONTWRITEBYTECODE", "PYTHONUNBUFFERED")
ENVIRONMENT = {name: value for name, value in os.environ.items() if name not in _UNSET}
ENVIRONMENT["LUCID_CACHE"] = "off"  # but for the rows that say otherwise


class Result(NamedTuple):
    answer: object
    seconds: float
    megabytes: float | None = None

    def __str__(self):
        return f"{self.seconds:.3g} s" + (f", {self.megabytes:.0f} MB" if self.megabytes else "")


def execute(command, **more_environment):
    environment = ENVIRONMENT | more_environment
    done = subprocess.run(
        [*map(str, command)], cwd=ROOT, env=environment, capture_output=True, text=True
    )
    if done.returncode:
        sys.exit(f"{command} failed:\n{done.stderr}")
    return done.stdout


def inside(*arguments):
    """A contender that `measure.py` times from within its process."""
    return lambda: Result(
        **json.loads(execute([sys.executable, "-m", "tests.bench.measure", *arguments]))
    )


def whole(*commands, answer=lambda output: None, **environment):
    """A contender that is timed from outside, start-up and all."""

    def run():
        began = perf_counter()
        outputs = [execute(command, **environment) for command in commands]
        seconds = perf_counter() - began
        return Result(answer(outputs[-1]), seconds)

    return run


class Report:
    def __init__(self, repeats, only):
        self.repeats = repeats
        self.only = only
        self.misses = 0

    def wants(self, title):
        return not self.only or any(word in title for word in self.only)

    def race(self, title, *contenders, must_agree=True, repeats=None):
        """The best of each contender's runs. They take turns, so that noise falls on all."""
        rounds = [[contender() for contender in contenders] for _ in range(repeats or self.repeats)]
        answers = [result.answer for results in rounds for result in results]
        known = [answer for answer in answers if answer is not None]
        if must_agree and not all(math.isclose(answer, known[0], rel_tol=1e-9) for answer in known):
            sys.exit(f"{title}: the answers differ: {answers}")
        return [
            min(results, key=lambda result: result.seconds) for results in zip(*rounds, strict=True)
        ]

    def heading(self, *columns):
        print("\n| " + " | ".join(columns) + " |\n|" + "---|" * len(columns))

    def row(self, *cells):
        print("| " + " | ".join(map(str, cells)) + " |", flush=True)

    def judged(self, figure, at_least=None, at_most=None, unit=""):
        if at_least is None and at_most is None:
            return "none"
        is_met = figure >= at_least if at_most is None else figure <= at_most
        self.misses += not is_met
        target = f"at least {at_least}" if at_most is None else f"at most {at_most}"
        return f"{target}{unit}: {'met' if is_met else '**missed**'}"

    def compared(self, ours, theirs, faster=None, slower=None):
        """The ratio and the verdict. The target is so many times `faster`, or `slower` at most."""
        ratio = theirs.seconds / ours.seconds
        verdict = (
            self.judged(ratio, at_least=faster)
            if faster
            else self.judged(1 / ratio, at_most=slower)
        )
        return f"{ratio:.3g}x as fast" if ratio >= 1 else f"{1 / ratio:.3g}x the time", verdict
