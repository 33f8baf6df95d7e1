"""A fingerprint changes with whatever can change a result, and with nothing else."""

import ctypes
import ctypes.util
import math
import operator
import os
import re
import shutil
import statistics
import subprocess
import sys
import types

import numpy as np
import pytest

from eductor.hosts.fingerprint import fingerprint

IMPORTS = "import abc, collections, dataclasses, enum, functools, math, re, typing, numpy as np\n"

# Each defines `f`, whose results depend on the number in place of `?`.
TEMPLATES = [
    "def f(x): return x + ?",
    "f = lambda x, k=?: x + k",
    "def f(x, *, k=?): return x + k",
    "K = {'a': [?]}\ndef g(): return K\ndef f(x): return [g() for _ in x]",
    "def g(n): return f(n) + ?\ndef f(n): return g(n - 1)",
    "def make(k): return lambda x: x + k\nf = make(?)",
    "def f(x): return x in {'a', 'b', 'c', ?}",
    "K = {'a', 'b', ('c', ?), len}\ndef f(x): return x in K",
    "def f(x): return f.k\nf.k = ?",
    "f = functools.partial(math.pow, ?)",
    "f = {1: ?}.get",
    "@functools.lru_cache\ndef f(x): return x + ?",
    "@functools.cache\ndef g(x): return ?\ndef f(x): return g(x)",
    "def d(g):\n @functools.wraps(g)\n def w(x): return g(x) + ?\n return w\nf = d(math.sin)",
    "import contextlib\n@contextlib.contextmanager\ndef f(): yield ?",
    "f = np.vectorize(lambda x: x + ?)",
    "K = np.arange(5000); K[2500] = ?\ndef f(x): return np.sum(K)",
    "K = np.random.default_rng(?)\ndef f(x): return K",
    "K = re.compile('a?')\ndef f(x): return K.match(x)",
    "class C:\n def m(self): return self.k\nc = C(); c.k = ?; f = c.m",
    "class C:\n __slots__ = 'k',\n def __call__(self): return self.k\nf = C(); f.k = ?",
    "class C:\n def __getstate__(self): pass\n def __call__(self): return self.k\nf = C(); f.k = ?",
    "class B(abc.ABC):\n @property\n def k(self): return ?\nclass C(B): pass\nf = lambda: C().k",
    "class C:\n @staticmethod\n def k(): return ?\nf = lambda: C.k()",
    "K = ?\ndef f():\n class C: k = K\n return C.k",
    "@dataclasses.dataclass(frozen=True)\nclass C:\n k: int = ?\nf = lambda: C().k",
    "class E(enum.Enum):\n A = ?\nf = lambda: E.A.value",
    "P = collections.namedtuple('P', 'k'); p = P(?)\nf = lambda: p.k",
    "m = type(math)('settings'); m.k = ?\nf = lambda: m.k",
    "m = type(math)('settings'); m.k = ?\nf = lambda name: getattr(m, name)",
    "m = type(math)('lazy'); m.__getattr__ = lambda _: ?\nf = lambda name: getattr(m, name)",
    "class P(typing.NamedTuple):\n k: int = ?\n def m(self) -> int: pass\nf = lambda: P().k",
    "class P(typing.NamedTuple):\n k: typing.Literal[?]\nf = lambda: P.__annotations__",
    "class D(typing.TypedDict):\n k: typing.Literal[?]\nf = lambda: D",
    "class Q: pass\n@dataclasses.dataclass(slots=True)\nclass C:\n q: Q\n k = ?\nf = lambda: C.k",
    "class C:\n @functools.cache\n def k(self) -> int: return ?\nf = lambda: C().k()",
    "T = typing.TypeVar('T')\nclass C(typing.Generic[T]):\n k = ?\nf = lambda: C[int]().k",
    "T = typing.TypeVar('T', bound=typing.Literal[?])\nf = lambda: T.__bound__",
    "S, U = typing.ParamSpec('S'), typing.TypeVarTuple('U')\nf = lambda: (S, U, ?)",
    "N = typing.NewType('N', int)\nf = lambda: N(?)",
    "@functools.singledispatch\ndef f(x): return ?",
    "@functools.singledispatch\ndef f(x): pass\n@f.register\ndef _(x: int): return ?",
    "g = functools.singledispatch(len); g.register(collections.abc.Set, lambda _: ?)\n"
    "f = lambda: g({0})",
    "class C:\n @functools.singledispatchmethod\n def m(self, x): pass\n"
    " @m.register\n def _(self, x: int): return ?\nf = lambda: C().m(0)",
    "def f():\n import statistics, os.path\n from math import sin\n return ?",
    "import importlib\ndef f(): return importlib.import_module('math'), ?",
]
if sys.version_info >= (3, 12):
    TEMPLATES += [
        "class C[T: int]:\n t: T\n k = ?\n def m[U](self, u: U): pass\nf = lambda: C[int]().k",
        "type A = typing.Literal[?]\nf = lambda: A.__value__",
    ]
if sys.version_info >= (3, 14):
    TEMPLATES += [
        "class P(typing.NamedTuple):\n q: Undefined\n k: int = ?\nf = lambda: P(0).k",
        "@dataclasses.dataclass(frozen=True)\nclass C:\n q: Undefined\n k = ?\nf = lambda: C.k",
    ]
if sys.version_info >= (3, 15):
    TEMPLATES.append(
        "lazy import colorsys\nlazy from wave import Error\nf = lambda: (colorsys, Error, ?)"
    )


def defined(source, name="functions"):
    module = sys.modules[name] = types.ModuleType(name)
    try:
        exec(compile(IMPORTS + source, f"/{name}.py", "exec"), vars(module))
        return fingerprint(module.f)
    finally:
        del sys.modules[name]


@pytest.mark.parametrize("template", TEMPLATES)
def test_only_what_matters_changes_it(template):
    source = template.replace("?", "1")
    moved = "def unrelated(): pass\nOTHER = 3\n" + source.replace("\n", "\n\n# A comment.\n")
    assert defined(source) is not None
    assert defined(source) == defined(moved, "renamed")
    assert defined(template.replace("?", "2")) not in (defined(source), None)


@pytest.mark.parametrize(
    "template", [t for t in TEMPLATES if re.search("dispatch|typing|datacl", t)]
)
def test_using_a_function_does_not_change_it(template):
    source = template.replace("?", "1")
    use = """
f(*[0] * ('registry' in vars(f)))
for kind in list(globals().values()):
    if isinstance(kind, type) and 'Undefined' not in SOURCE:
        kind.__annotations__, kind.__doc__
"""
    assert defined(f"SOURCE = {source!r}\n{source}{use}") == defined(source)


def test_it_is_the_same_in_every_process():
    script = (
        "import runpy, sys; tests = runpy.run_path(sys.argv[1])\n"
        "print([tests['defined'](t.replace('?', '1')) for t in tests['TEMPLATES']])"
    )
    here = [defined(template.replace("?", "1")) for template in TEMPLATES]
    for seed in "12":
        environment = os.environ | {"PYTHONHASHSEED": seed}
        command = [sys.executable, "-c", script, __file__]
        assert subprocess.check_output(command, env=environment, text=True) == f"{here}\n"


def test_equal_constants_of_different_types_differ():
    constants = ["1", "1.0", "True", "0.0", "-0.0", "(1,)", "[1]"]
    assert len({defined(f"K = {k}\nf = lambda: K") for k in constants}) == len(constants)


def test_library_functions():
    functions = [abs, math.sin, math.cos, np.sin, np.cos, np.sum, np.linalg.inv, np.add.reduce]
    functions += [np.multiply.reduce, statistics.mean, str.upper, int, operator.itemgetter(1)]
    assert len(set(map(fingerprint, functions)) - {None}) == len(functions)


@pytest.mark.parametrize(
    "source",
    [
        "def f(name): return globals()[name]",
        "def f(text): return eval(text)",
        "import sys\ndef f(name): return getattr(sys.modules[__name__], name)",
        "def f(name):\n import sys\n return sys.modules[name].k",
        "from sys import modules\ndef f(name): return modules[name].k",
        "run = eval\ndef f(text): return run(text)",
        "import builtins\ndef f(text): return builtins.eval(text)",
        "import importlib\ndef f(name): return importlib.import_module(name).k",
        "from importlib import import_module as load\ndef f(name): return load(name).k",
        "def f(name):\n from importlib import import_module as load\n return load(name).k",
        "def f(name): return __import__(name).k",
        "import runpy\ndef f(): return runpy.run_path('settings.py')",
        "def f():\n import a_module_that_is_absent",
        "import threading\nK = threading.Lock()\ndef f(): return K",
        "K = (n for n in [1])\ndef f(): return next(K)",
        "f = np.frompyfunc(lambda x: x, 1, 1)",
        "import ctypes\nf = ctypes.CFUNCTYPE(ctypes.c_int)(lambda: 1)",
    ],
)
def test_hidden_state_gives_none(source):
    assert defined(source) is None


@pytest.mark.skipif(sys.platform != "linux", reason="needs the C library as a file")
def test_c_functions_differ_by_symbol_and_signature():
    def loaded(symbol, kind):
        function = ctypes.CDLL(ctypes.util.find_library("m"))[symbol]
        function.argtypes, function.restype = [kind], kind
        return fingerprint(function)

    double, pointer = ctypes.c_double, np.ctypeslib.ndpointer("f8")
    prints = [loaded("sin", double), loaded("cos", double), loaded("sin", pointer)]
    prints.append(loaded("sin", ctypes.POINTER(double)))
    assert len(set(prints) - {None}) == 4
    assert loaded("sin", double) == prints[0]


@pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
def test_a_rebuilt_c_library_changes_it(tmp_path):
    def built(number):
        path = tmp_path / f"{number}.so"
        command = ["cc", "-shared", "-fPIC", "-xc", "-", "-o", path]
        subprocess.run(command, input=f"int g() {{ return {number}; }}", text=True, check=True)
        return defined(f"import ctypes\nc = ctypes.CDLL({str(path)!r})\nf = lambda: c.g()")

    assert len({built(1), built(2)} - {None}) == 2
