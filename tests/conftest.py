"""Fixtures that several folders of tests share."""

import gc
import os
import shutil
import signal
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest

from eductor.loops.refusal import Refusal

_CHECKOUT = Path(__file__).parent.parent

# Tests of the cache on disk turn it on, each in a folder of its own.
os.environ["LUCID_CACHE"] = "off"
# A shell that runs the tests in the background has Ctrl-C ignored, and children would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)
gc.set_threshold(20_000)  # each run leaves cycles, and collecting them often is slow


@pytest.fixture(params=["python", "native"])
def engine(request):
    return request.param


@pytest.fixture(scope="session")
def real_data():
    """The folder of vega-datasets' files, found without importing it and pandas."""
    return Path(find_spec("vega_datasets").origin).parent / "_data"


@pytest.fixture(scope="session")
def user_environment():
    """What a shell has once the virtual environment is active, with no settings for output."""
    settings = ("NO_COLOR", "PYTHONUNBUFFERED", "PYTHONWARNINGS", "COLUMNS")
    environment = {name: value for name, value in os.environ.items() if name not in settings}
    environment["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{environment['PATH']}"
    return environment


@pytest.fixture
def samples_copy(tmp_path):
    return Path(shutil.copytree(_CHECKOUT / "samples", tmp_path / "samples"))


@pytest.fixture
def points_only(monkeypatch):
    """Keeps loops out, for tests of point eduction."""

    def refuse(*_):
        raise Refusal("the test is of points")
        yield

    monkeypatch.setattr("eductor.loops.backend.LoopBackend.attempt", refuse)
