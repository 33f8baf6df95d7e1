import pytest
from click.testing import CliRunner

from lucid.cli import main


@pytest.fixture
def write(tmp_path, monkeypatch):
    """Writes files, by name, in a new current folder."""
    monkeypatch.chdir(tmp_path)

    def write(files):
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(text, encoding="utf-8")

    return write


@pytest.fixture
def command():
    def invoke(*arguments, input=None):
        return CliRunner().invoke(main, arguments, input, catch_exceptions=False)

    return invoke
