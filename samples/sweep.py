"""The host function of sweep.ipl."""

import math


def lyapunov(rate, steps):
    """How fast nearby orbits of the logistic map part. Above zero is chaos."""
    x, total = 0.3, 0.0
    for _ in range(steps):
        x = rate * x * (1 - x)
        total += math.log(abs(rate * (1 - 2 * x)) or 1e-300)
    return total / steps
