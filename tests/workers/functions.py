"""Host functions for the tests. They leave their traces in the folder that they are given."""

import ctypes
import ctypes.util
import os
import signal
import time
from pathlib import Path

import numpy as np

_libm = ctypes.CDLL(ctypes.util.find_library("m"))
_libm.cbrt.restype = ctypes.c_double


def _note(folder, line):
    with open(Path(folder, "calls"), "a") as log:
        log.write(f"{line} {os.getpid()}\n")


def noted(folder, x):
    _note(folder, x)
    return x


def meet(folder, party, x):
    """Returns only once `party` calls are under way together."""
    _note(folder, x)
    deadline = time.monotonic() + 30
    while len(Path(folder, "calls").read_text().splitlines()) < party:
        if time.monotonic() > deadline:
            raise TimeoutError("the others never came")
        time.sleep(0.005)
    return x


def fragile(folder, deaths, x):
    """Kills its worker the first few times that it is given 3."""
    _note(folder, x)
    tries = [
        line for line in Path(folder, "calls").read_text().splitlines() if line.startswith("3 ")
    ]
    if x == 3 and len(tries) <= deaths:
        os.kill(os.getpid(), signal.SIGKILL)
    return 10 * x


def nap(folder, seconds, x):
    _note(folder, x)
    time.sleep(seconds)
    return x


def inverse(x):
    return 1 / x


def cube_root(x):
    return _libm.cbrt(ctypes.c_double(x))


def filled(x):
    return np.full(300_000, float(x))


def plus(a, b):
    return a + b


def first_of(a):
    return a[0]
