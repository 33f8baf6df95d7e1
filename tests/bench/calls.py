"""The host functions of the benchmark."""

import time


def burn(x):
    """0.2 s of processor time."""
    until = time.process_time() + 0.2
    while time.process_time() < until:
        pass
    return x


def sleep(x):
    time.sleep(0.2)
    return x


def trivial(x):
    return x + 1


def total(array, k):
    return float(array.sum()) + k
