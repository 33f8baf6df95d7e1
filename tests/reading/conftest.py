from contextlib import ExitStack

import pytest

from eductor.values import Error
from lucid.reading.files import open_streams
from lucid.reading.options import ReadOptions
from lucid.reading.source import Spec, split_spec


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def streams():
    """Opens `NAME=SPEC` inputs, and closes them after the test."""
    with ExitStack() as files:
        yield lambda specs, **options: open_streams(
            {name: Spec(*split_spec(spec), ReadOptions(**options)) for name, spec in specs.items()},
            files,
        )


@pytest.fixture
def read(tmp_path, streams):
    """Saves the content under the spec's file name, and reads all its values back."""

    def read(content, spec, **options):
        data = content if isinstance(content, bytes) else content.encode()
        (tmp_path / spec.partition(":")[0]).write_bytes(data)
        batches = list(streams({"x": spec}, **options)["x"])
        assert all(batches)
        return [value for batch in batches for value in batch]

    return read


@pytest.fixture
def gaps():
    """Values with None in place of each error."""
    return lambda values: [None if isinstance(value, Error) else value for value in values]
