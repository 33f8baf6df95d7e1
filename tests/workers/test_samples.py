"""The samples with host functions, through the command line."""

import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

SAMPLES = Path(__file__).parent.parent.parent / "samples"


@pytest.fixture
def run(tmp_path):
    def run(name, *options):
        for suffix in (".ipl", ".py"):
            shutil.copy(SAMPLES / f"{name}{suffix}", tmp_path)
        command = [
            sys.executable,
            "-m",
            "lucid",
            "run",
            f"{name}.ipl",
            "--functions",
            f"{name}.py",
            *options,
        ]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)

    return run


def test_tiles_make_the_picture_that_one_call_would(run, tmp_path):
    assert run("tiles", "--workers", "2").stdout == "wrote julia.pgm: 512 by 512\n"
    tile = runpy.run_path(SAMPLES / "tiles.py")["tile"]
    picture = np.frombuffer((tmp_path / "julia.pgm").read_bytes()[-(512**2) :], np.uint8).reshape(
        512, 512
    )
    assert (picture[128:256, 256:384] == tile(1, 2, 4)).all()


def test_blocks_make_the_product_that_numpy_does(run):
    block = runpy.run_path(SAMPLES / "numpy_blocks.py")["block"]
    a, b = (
        np.block([[block(m, row, column) for column in range(4)] for row in range(4)])
        for m in (0, 1)
    )
    assert float(run("numpy_blocks", "--workers", "2").stdout) == (a @ b).sum()


def test_the_sweep_resumes(run):
    first = run("sweep", "--workers", "2", "--warehouse", "store", "--stats")
    again = run("sweep", "--warehouse", "store", "--stats")
    assert first.stdout == again.stdout
    assert first.stdout.startswith("[3.98, 0.")  # chaos grows towards a rate of 4
    assert "25 made" in first.stderr
    assert "25 restored" in again.stderr
    assert "made" not in again.stderr
