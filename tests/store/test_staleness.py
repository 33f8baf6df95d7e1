"""Edits and upgrades that a function's own code doesn't show, in real runs on a real store."""

import importlib
import sys

import pytest

import lucid


class Project:
    """A folder of the user's modules, and one of installed packages."""

    def __init__(self, folder):
        self.folder = folder

    def write(self, files):
        for name, text in files.items():
            path = self.folder / name
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(text)

    def unload(self):
        for name, module in list(sys.modules.items()):
            members = getattr(module, "__dict__", {})
            if str(self.folder) in f"{members.get('__file__')} {members.get('__path__')!r}":
                del sys.modules[name]
        importlib.invalidate_caches()

    def run(self):
        """The value of `model.f(0)` with the modules loaded afresh, and whether it was restored."""
        self.unload()
        functions = {"f": importlib.import_module("model").f}
        with lucid.compile("f(0)").start({}, functions, warehouse=self.folder / "store") as run:
            return run.at(), run.stats.calls.get("restored") == 1


@pytest.fixture
def project(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.syspath_prepend(tmp_path / "site-packages")
    project = Project(tmp_path)
    yield project
    project.unload()


def follows_edits(project, files):
    """The result is the number in place of `?`, and is reused just when that is unchanged."""
    for number, is_restored in [(1, False), (1, True), (2, False), (1, True)]:
        project.write({name: text.replace("?", str(number)) for name, text in files.items()})
        assert project.run() == (number, is_restored)


def installed(module, text, version="1.?"):
    return {
        f"site-packages/{module}": text,
        "site-packages/other_name.dist-info/METADATA": f"Name: other-name\nVersion: {version}\n",
        "site-packages/other_name.dist-info/RECORD": f"{module},,\n",
    }


@pytest.mark.parametrize(
    "model",
    [
        "import gadget\ndef f(x): return gadget.g()",
        "from gadget import g\ndef f(x): return g()",
        "def f(x):\n import gadget\n return gadget.g()",
    ],
)
@pytest.mark.parametrize(
    "package",
    [
        installed("gadget/__init__.py", "def g(): return ?"),
        installed("gadget.py", "def g(): return ?"),
        installed("gadget.py", "__version__ = 'unknown'\ndef g(): return ?"),
        installed("gadget.py", "__version__ = '1'\ndef g(): return ?"),
        installed("gadget.py", "import os as __version__\ndef g(): return ?"),
        {
            "site-packages/gadget/__init__.py": "from .inner import g",
            "site-packages/gadget/inner.py": "def g(): return ?",
        },
    ],
)
def test_an_upgrade(project, package, model):
    follows_edits(project, {"model.py": model, **package})


def test_an_upgrade_in_a_namespace_package(project):
    package = installed("space/gadget.py", "def g(): return ?")
    follows_edits(
        project, {"model.py": "import space.gadget\nf = lambda x: space.gadget.g()", **package}
    )


def test_an_overload_of_an_installed_function(project):
    package = installed(
        "gadget.py", "import functools\n@functools.singledispatch\ndef g(x): pass", "1"
    )
    model = "from gadget import g\ng.register(int, lambda x: ?)\nf = lambda x: g(x)"
    follows_edits(project, {"model.py": model, **package})


@pytest.mark.parametrize(
    "model",
    [
        "def f(x):\n import helper\n return helper.K",
        "def f(x):\n from helper import K\n return K",
        "def f(x):\n import parts.inner\n return parts.inner.g()",
        "def f(x):\n import parts.inner as inner\n return inner.g()",
        "def f(x):\n from parts import inner\n return inner.g()",
        "def f(x):\n def g():\n  from helper import K\n  return K\n return g()",
        "from parts.inner import g\nf = lambda x: g()",
        "import importlib\nf = lambda x: importlib.import_module('parts.inner').g()",
        "f = lambda x: __import__('helper').K",
        "def f(x):\n import sndhdr\n return sndhdr.K",
    ],
)
def test_an_edit_to_a_module_that_is_imported_inside(project, model):
    files = {
        "helper.py": "K = ?",
        "sndhdr.py": "K = ?",  # It hides a module of Python's own.
        "parts/__init__.py": "",
        "parts/inner.py": "def g():\n from .deep import K\n return K",
        "parts/deep.py": "from helper import K",
    }
    follows_edits(project, {"model.py": model, **files})


def test_an_import_that_the_function_prepares_for_is_left_to_it(project, monkeypatch):
    monkeypatch.setenv("SETTING", "0")
    model = "import os\ndef f(x):\n os.environ['SETTING'] = '7'\n import helper\n return helper.K"
    project.write({"model.py": model, "helper.py": "import os\nK = int(os.environ['SETTING'])"})
    with pytest.warns(UserWarning, match="isn't stored"):
        assert project.run() == (7, False)


TABLE = "import pandas as pd\nLIMIT = ?\ndef table(): return pd.DataFrame({'a': range(9)})\n"


@pytest.mark.parametrize(
    "model",
    [
        "f = lambda x: len(table().query('a < @LIMIT'))",
        "T = table()\nf = lambda x: len(T.query('a < @LIMIT', engine='python'))",
        "f = lambda x: int(table().eval('a < @LIMIT').sum())",
        "f = lambda x: int(pd.eval('LIMIT + x'))",
        "from pandas import eval as value\nf = lambda x: int(value('LIMIT'))",
        "def f(x):\n from pandas import eval as value\n return int(value('LIMIT'))",
        "Q = 'a < @LIMIT'\nf = lambda x: len(table().query(Q))",
        "LIMIT_0 = LIMIT\nf = lambda x: len(table().query(f'a < @LIMIT_{x}'))",
        "f = lambda x: len(table().query('a < @' + 'limit'.upper()))",
        "where = table().query\nf = lambda x: len(where('a < @LIMIT'))",
        "def g(): return LIMIT\nf = lambda x: len(table().query('a < @g()'))",
        "import helper\nf = lambda x: helper.count(table())",
        "import helper\nf = lambda x: helper.OTHER + len(table().query('a < @helper.N'))",
    ],
)
def test_an_edit_to_a_global_that_pandas_reads_from_text(project, model):
    pytest.importorskip("pandas")
    helper = "N = ?\nOTHER = 0\ndef count(table): return len(table.query('a < @N'))"
    follows_edits(project, {"model.py": TABLE + model, "helper.py": helper})


@pytest.mark.parametrize(
    "query",
    [
        "pl.sql('select a from T').collect()",
        "pl.sql('select a from ' + 't'.upper()).collect()",
        "pl.SQLContext(register_globals=True).execute('select a from T', eager=True)",
    ],
)
def test_a_change_to_a_table_that_polars_finds_in_a_caller(project, query):
    polars = pytest.importorskip("polars")
    project.write({"model.py": f"import polars as pl\nf = lambda x: {query}.item()"})
    for number, is_restored in [(1, False), (1, True), (2, False)]:
        T = polars.DataFrame({"a": [number]})
        assert project.run() == (T.item(), is_restored)


def test_a_text_that_is_known_covers_only_what_it_names(project):
    pytest.importorskip("pandas")
    model = TABLE.replace("?", "3") + "f = lambda x: len(table().query('a < @LIMIT'))\nOTHER = "
    for other, is_restored in [("1", False), ("2", True)]:
        project.write({"model.py": model + other})
        assert project.run() == (3, is_restored)
