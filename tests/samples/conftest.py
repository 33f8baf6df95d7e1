from pathlib import Path

import pytest

import lucid


@pytest.fixture
def sample(engine):
    def start(name, **inputs):
        program = lucid.load(Path(__file__).parents[2] / "samples" / f"{name}.ipl")
        return program.start(inputs, engine=engine, timeout=60)

    return start
