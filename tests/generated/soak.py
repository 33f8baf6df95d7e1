"""Compares many generated programs: `python -m tests.generated.soak FIRST_SEED COUNT [STEP]`.

Every third seed makes a program of the kind that blocks are for.
"""

import sys
from collections import Counter
from random import Random

from tests.generated.compare import compare_blocks, compare_points


def main(first, count, step=1):
    covered, failures = Counter(), 0
    for seed in range(first, first + count * step, step):
        try:
            covered += (compare_points if seed % 3 else compare_blocks)(Random(seed))
        except Exception as failure:
            failures += 1
            print(f"seed {seed}: {type(failure).__name__}: {failure}\n", flush=True)
    print(dict(covered), f"{failures} failed")
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
