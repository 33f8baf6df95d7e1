from pathlib import Path

import pytest

import lucid
from lucid.functions import load_functions

FUNCTIONS = str(Path(__file__).with_name("functions.py"))


class Bench:
    """Starts programs with the test functions, and reads the log of their calls."""

    functions_file = FUNCTIONS

    def __init__(self, folder):
        self.folder = folder
        self.log = folder / "calls"

    def start(self, source, inputs=(), **options):
        inputs = {"log": str(self.folder), **dict(inputs)}
        return lucid.compile(source).start(inputs, load_functions(FUNCTIONS), **options)

    def lines(self):
        return (
            [line.split() for line in self.log.read_text().splitlines()]
            if self.log.exists()
            else []
        )

    def calls(self):
        return sorted(int(argument) for argument, _ in self.lines())

    def pids(self):
        return {int(pid) for _, pid in self.lines()}


@pytest.fixture
def bench(tmp_path):
    return Bench(tmp_path)
