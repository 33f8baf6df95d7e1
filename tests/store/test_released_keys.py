"""What release ea1f790 stored under a sound fingerprint is still found.

A key depends on the versions of Python and of libraries, so no file of keys would serve everywhere.
The release's own code, from git, fills a store, and today's code reads it.
"""

import io
import os
import subprocess
import sys
import tarfile
from importlib.util import find_spec
from pathlib import Path

import pytest

CHECKOUT = Path(__file__).parents[2]
RELEASE = "ea1f790"

MODEL = """
import collections, dataclasses, enum, functools, math, re, sys, typing
import click, numpy as np
from statistics import mean
SCALE, a, UNUSED = 3, [1], 4
Pair = collections.namedtuple("Pair", "p q")
class Colour(enum.Enum):
    RED = 1
class Plain:
    k: int = 2
    @functools.cache
    def twice(self, x: int) -> int: return self.k * x
    def query(self, x): return x
    def evaluate(self, x): return x
@dataclasses.dataclass(frozen=True)
class Frozen:
    plain: Plain | None = None
    k: typing.Optional[int] = 5
WEIGHTS = np.arange(5.0)
def f_global(x): return x * SCALE + math.pi + mean(a)
def f_numpy(x): return float(np.linalg.norm(WEIGHTS * x))
def f_classes(x): return Plain().twice(x) + Colour.RED.value + Pair(1, 2).q
def f_dataclass(x): return Frozen().k
def f_module_with_a_version(x): return len(re.escape("."))
def f_package_with_a_deprecated_version(x): return len(click.unstyle("a"))
def f_names_a_global_in_text(x): return len({"UNUSED": "@UNUSED"})
def f_own_query(x): return Plain().query(x) + Plain().evaluate(float(np.sin(x)))
def f_standard_import(x):
    import os.path, sys
    from math import cos
    return cos(x) + len(os.path.sep) + sys.maxsize
f_partial = functools.partial(math.pow, 2)
f_ufunc = np.sin
f_cached = functools.cache(lambda x: x in {"a", "b", 1})
"""
WITH_PANDAS = """
import pandas as pd
def f_query(x): return len(pd.DataFrame({"a": [1, 2]}).query("a > @x"))
def f_query_of_a_named_global(x): return SCALE + len(pd.DataFrame({"b": [9]}).query("b > @SCALE"))
def f_table(x): return Plain().evaluate(int(pd.Series([x]).sum()))
"""
RUN = """
import sys, lucid, model
functions = {name: f for name, f in vars(model).items() if name.startswith("f_")}
for name in functions:
    with lucid.compile(f"{name}(1)").start({}, functions, warehouse="store") as run:
        print(name, run.at(), *(how for how, count in run.stats.calls.items() if count))
"""


@pytest.mark.skipif(sys.version_info >= (3, 15), reason="the release has no store there")
def test_the_results_of_the_release_are_found(tmp_path):
    command = ["git", "archive", RELEASE, "lucid", "eductor", "warehouse"]
    archive = subprocess.run(command, cwd=CHECKOUT, capture_output=True)
    if archive.returncode:
        pytest.skip("needs the repository's history")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(tmp_path / "release", filter="data")
    (tmp_path / "model.py").write_text(MODEL + (WITH_PANDAS if find_spec("pandas") else ""))

    def run(code):
        environment = os.environ | {"PYTHONPATH": str(code), "PYTHONWARNINGS": "ignore"}
        command = [sys.executable, "-c", RUN]
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True)

    stored = run(tmp_path / "release")
    assert stored.count(" made\n") == stored.count("\n") >= 12
    assert run(CHECKOUT) == stored.replace(" made\n", " restored\n")
