import pytest

import lucid


@pytest.fixture(scope="session")
def value():
    """A program's value, with each keyword as a constant input. Errors are kept as values."""

    def evaluate(source, engine="python", **constants):
        inputs = {name: lucid.Input(given, dims=()) for name, given in constants.items()}
        with lucid.compile(source).start(inputs, engine=engine, errors="keep") as run:
            return run.at()

    return evaluate
