"""The host functions of numpy_blocks.ipl."""

import numpy as np

SIDE = 200


def block(matrix, row, column):
    return np.random.default_rng([matrix, row, column]).integers(0, 10, (SIDE, SIDE)).astype(float)


def multiply(a, b):
    return a @ b


def add(a, b):
    return a + b


def total(a):
    return a.sum()
