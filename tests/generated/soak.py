"""Compares many generated programs: `python -m tests.generated.soak FIRST_SEED COUNT`."""

import sys
from collections import Counter
from random import Random

from tests.generated.compare import compare_points


def main(first, count):
    covered, failures = Counter(), 0
    for seed in range(first, first + count):
        try:
            covered += compare_points(Random(seed))
        except Exception as failure:
            failures += 1
            print(f"seed {seed}: {type(failure).__name__}: {failure}\n", flush=True)
    print(dict(covered), f"{failures} failed")
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
