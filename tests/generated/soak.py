"""Compares many generated programs: `python -m tests.generated.soak FIRST_SEED COUNT`.

One in 25 is of the kind that blocks are for. Each of the others runs once on each back end,
with a large warehouse on one and a tiny warehouse on the other.
"""

import faulthandler
import gc
import sys
from collections import Counter
from random import Random

from tests.generated.compare import compare_blocks, compare_points


def compare(seed):
    if seed % 25 == 0:
        return compare_blocks(Random(seed))
    budgets = ("1GB", 1) if seed % 2 else (1, "1GB")
    return compare_points(Random(seed), list(zip(("python", "native"), budgets, strict=True)))


def main(first, count):
    gc.set_threshold(20_000)  # each run leaves cycles, and collecting them often is slow
    covered, failures = Counter(), 0
    for done, seed in enumerate(range(first, first + count), 1):
        faulthandler.dump_traceback_later(600, exit=True)  # a run that ignores its timeout
        try:
            covered += compare(seed)
        except Exception as failure:
            failures += 1
            print(f"seed {seed}: {type(failure).__name__}: {failure}\n", flush=True)
        if done % 250 == 0 or done == count:
            print(f"{done} done, {failures} failed: {dict(covered)}", flush=True)
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
