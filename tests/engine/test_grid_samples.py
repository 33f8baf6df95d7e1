"""The samples over grids, each against an independent calculation."""

from functools import cache
from pathlib import Path

import numpy as np

import lucid

SAMPLES = Path(__file__).parent.parent.parent / "samples"


def start(name, **inputs):
    return lucid.load(SAMPLES / f"{name}.ipl").start(inputs, engine="native")


def test_heat():
    x, y = np.mgrid[:64, :64]
    u = np.where((x - 22) ** 2 + (y - 26) ** 2 < 100, 100.0, 0.0)
    for _ in range(80):
        around = u[:-2, 1:-1] + u[2:, 1:-1] + u[1:-1, :-2] + u[1:-1, 2:]
        u = np.pad(0.2 * (u[1:-1, 1:-1] + around), 1)
    run = start("heat")
    assert (run.array(time=80, x=range(64), y=range(64)) == u).all()
    assert run.stats.blocks


def test_life():
    cells = {(24, 23), (24, 24), (24, 25), (25, 23), (23, 24)}
    for _ in range(150):  # long enough to cross the edges
        counts = np.zeros((48, 48), int)
        for x, y in cells:
            counts[
                np.ix_([(x + d) % 48 for d in (-1, 0, 1)], [(y + d) % 48 for d in (-1, 0, 1)])
            ] += 1
        cells = {
            (x, y)
            for x, y in np.argwhere(counts >= 3)
            if counts[x, y] == 3 + ((x, y) in cells) or counts[x, y] == 3
        }
    run = start("life")
    assert {*map(tuple, np.argwhere(run.array(time=150, x=range(48), y=range(48))))} == cells
    assert run.stats.blocks


def test_edit_distance():
    a, b = "intensional programming", "multidimensional problems"

    @cache
    def distance(i, j):
        if not (i and j):
            return i + j
        return min(
            distance(i - 1, j) + 1,
            distance(i, j - 1) + 1,
            distance(i - 1, j - 1) + (a[i - 1] != b[j - 1]),
        )

    assert start("edit_distance", a="kitten", b="sitting").at() == 3
    assert start("edit_distance", a=a, b=b).at() == distance(len(a), len(b))


def test_matrix_product():
    table = np.cos(np.outer(range(64), range(64)) / 100)
    run = start("matrix_product")
    assert np.allclose(run.array(i=range(64), j=range(64)), table @ table.T)
    assert run.stats.blocks


def test_mandelbrot():
    def escape(row, column):
        z, c = 0j, complex(column / 125 - 2.2, row / 125 - 1.2)
        for step in range(60):
            if abs(z) > 2:
                return step
            z = z * z + c
        return 60

    rows, columns = range(3, 300, 23), range(3, 400, 19)
    assert start("mandelbrot").array(row=rows, column=columns).tolist() == [
        [escape(r, c) for c in columns] for r in rows
    ]
