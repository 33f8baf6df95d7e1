"""The host functions of tiles.ipl."""

from pathlib import Path

import numpy as np

SIDE = 128


def tile(down, across, tiles):
    """One square of a Julia set, as shades of grey."""
    rows, columns = np.mgrid[:SIDE, :SIDE]
    z = 3 * ((across + columns / SIDE) + 1j * (down + rows / SIDE)) / tiles - (1.5 + 1.5j)
    shades = np.zeros(z.shape, np.uint8)
    for _ in range(255):
        inside = abs(z) < 2
        z[inside] = z[inside] ** 2 + (-0.8 + 0.156j)
        shades += inside
    return shades


def save(tiles, name):
    picture = np.block(tiles)
    height, width = picture.shape
    Path(name).write_bytes(f"P5 {width} {height} 255\n".encode() + picture.tobytes())
    return f"wrote {name}: {width} by {height}"
