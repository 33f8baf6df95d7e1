import sys
from importlib import import_module, invalidate_caches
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


class Modules:
    """Writes modules where this process and its workers can import them."""

    def __init__(self, folder):
        self.folders = {False: folder / "own", True: folder / "site-packages"}
        self.names = set()

    def write(self, is_installed=False, **sources):
        self.names.update(sources)
        for name, source in sources.items():
            (self.folders[is_installed] / f"{name}.py").write_text(source)
        invalidate_caches()

    def load(self, name, source=None, is_installed=False):
        if source:
            self.write(is_installed, **{name: source})
        return import_module(name)


@pytest.fixture
def modules(tmp_path, monkeypatch):
    modules = Modules(tmp_path)
    for folder in modules.folders.values():
        folder.mkdir()
        monkeypatch.syspath_prepend(folder)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    yield modules
    for name in modules.names:
        sys.modules.pop(name, None)
