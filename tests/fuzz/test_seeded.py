"""The fuzz targets on a fixed series of damaged seeds."""

from random import Random

import pytest

from tests.fuzz.targets import TARGETS, WORDS


def damaged(seed, random):
    data = bytearray(seed)
    for _ in range(random.randint(1, 4)):
        start = random.randrange(2, max(3, len(data)))
        pieces = [
            b"",
            random.randbytes(1),
            f" {random.choice(WORDS)} ".encode(),
            data[start - 2 : start + 9],
        ]
        data[start : start + random.choice([0, 1, 6])] = random.choice(pieces)
    return bytes(data)


@pytest.mark.parametrize("name", TARGETS)
def test_nothing_but_a_result_or_a_lucid_error_comes_of_damage(name, tmp_path):
    target, make_seeds = TARGETS[name]
    random, seeds = Random(0), make_seeds()
    assert len(seeds) > 20
    for _ in range(1000 if name in ("language", "readers") else 300):
        target(damaged(random.choice(seeds), random), tmp_path)
