"""A worker runs a function as the caller has it, whatever its own import would give."""

import ctypes
import sqlite3

import numpy as np
import pytest

import lucid

MODEL = """
import ctypes, ctypes.util, dataclasses, enum, functools, random, threading
import settings

SCALE = 2
TABLE = {"scale": 2, "lock": threading.Lock()}
MISSING = object()
DATABASE = None
_lock, _lazy = threading.Lock(), None
_libm = ctypes.CDLL(ctypes.util.find_library("m"))
_libm.cbrt.restype = ctypes.c_double

class Colour(enum.Enum):
    RED = 1

@dataclasses.dataclass
class Box:
    size: int
    tags: list = dataclasses.field(default_factory=list)
    factor = 2
    def volume(self): return self.size * self.factor

class Guarded:
    def __init__(self): self.lock, self.scale = threading.Lock(), 2

GUARDED = Guarded()

def helper(x): return x * 2
@functools.lru_cache
def cached(x): return x * SCALE + 0
@functools.singledispatch
def generic(x): return None
@generic.register
def _(x: int): return x * SCALE

def scaled(x): return x * SCALE
def locked(x):
    with _lock: return x * SCALE
def helped(x): return helper(x)
def tabled(x): return x * TABLE["scale"]
def guarded(x): return x * GUARDED.scale
def boxed(x): return Box(x).volume() * Colour.RED.value
def configured(x): return x * settings.SCALE
def reflective(x): return x * globals()["SC" + "ALE".upper()]
def importing(x):
    from late import SCALE
    return x * SCALE
def defaulted(x, by=MISSING): return x * 2 if by is MISSING else None
def lazy(x):
    global _lazy
    _lazy = _lazy or threading.Lock()
    return x * SCALE
def root(x): return _libm.cbrt(ctypes.c_double(x))
def stored(x): return x if DATABASE else -x
def box(x): return Box(x)
def draw(x): return _own.random()
_own = random.Random()
"""
SCALED = "scaled locked helped tabled guarded boxed configured reflective importing generic lazy"


@pytest.fixture
def model(modules):
    modules.write(settings="SCALE = 2", late="SCALE = 2")
    return modules.load("model", MODEL)


def run_all(model, names, **options):
    source = f"[{', '.join(f'{name}(time + 1)' for name in names)}]"
    return lucid.run(source, 2, functions={name: getattr(model, name) for name in names}, **options)


def test_what_the_caller_changed_reaches_the_workers_and_the_store(model, modules, tmp_path):
    model.SCALE = model.TABLE["scale"] = model.GUARDED.scale = model.Box.factor = 10
    model.settings.SCALE = modules.load("late").SCALE = 10
    model.helper = lambda x: x * 10
    model.lazy(0)
    names = [*SCALED.split(), "cached"]
    assert run_all(model, names, workers=2) == [[10] * len(names), [20] * len(names)]
    assert run_all(model, ["scaled"], workers=1, warehouse=tmp_path / "store") == [[10], [20]]
    assert run_all(model, ["scaled"], warehouse=tmp_path / "store") == [[10], [20]]


def test_an_edit_that_was_not_reloaded_does_not_run(model, modules):
    edited = MODEL.replace("* 2", "* 70").replace("= 2", "= 70").replace('": 2', '": 70')
    edited = edited.replace(", 2\n", ", 70\n").replace("* self.factor", "- 1")
    modules.write(model=edited, settings="SCALE = 70")
    names = [*(name for name in SCALED.split() if name != "reflective"), "defaulted"]
    assert run_all(model, names, workers=1) == [[2] * len(names), [4] * len(names)]


def test_a_global_that_is_assigned_between_demands_is_sent_again(model):
    with lucid.compile("f(time)").start(functions={"f": model.scaled}, workers=1) as run:
        assert run.at(time=1) == 2
        model.SCALE = 10
        assert run.at(time=2) == 20


def test_arguments_and_results_have_the_callers_classes(model):
    model.Box.factor = 10
    functions = {"volume": lambda box: box.volume(), "same": lambda box: box}
    inputs = {"b": lucid.Input(model.Box(3), dims=())}
    with lucid.compile("[volume(b), same(b)]").start(inputs, functions, workers=1) as run:
        assert run.at() == [30, model.Box(3)]


def test_a_result_does_not_change_the_callers_class():
    scale = 2

    class Local:
        def scale(self):
            return scale

    (result,) = lucid.run("f()", functions={"f": Local}, workers=1)
    scale = 10
    assert (type(result), result.scale()) == (Local, 10)


@pytest.mark.parametrize("name", ["stored", "root", "cached", "scaled"])
def test_a_difference_that_cannot_be_sent_stops_the_run(model, modules, name):
    model.DATABASE = sqlite3.connect(":memory:")
    model._libm.cbrt.restype = ctypes.c_float
    modules.write(model="1 +" if name == "scaled" else MODEL.replace("+ 0", "+ 100"))
    cause = {
        "stored": "`model.DATABASE`",
        "root": "`model._libm.cbrt`",
        "cached": "`model.cached`",
        "scaled": "can't import `model`: SyntaxError",
    }
    with pytest.raises(lucid.WorkerError, match=f"as the caller has them: .*{cause[name]}"):
        run_all(model, [name], workers=1)
    model.DATABASE.close()


def test_another_release_of_a_library_stops_the_run(modules):
    library = modules.load("library", "__version__ = '1'\ndef f(x): return x", is_installed=True)
    modules.write(is_installed=True, library="__version__ = '22'\ndef f(x): return -x")
    with pytest.raises(lucid.WorkerError, match=r"22.* of `library`"):
        lucid.run("f(1)", functions={"f": lambda x: library.f(x)}, workers=1)


def test_an_installed_function_has_the_callers_settings_and_its_own_caches(modules):
    library = modules.load("library", "SCALE = 2\ndef f(x): return x * SCALE", is_installed=True)
    library.SCALE = 10
    np.finfo(float)  # which NumPy keeps in a cache that can't be unpickled
    functions = {"f": library.f, "g": np.poly1d([1, 2])}
    assert lucid.run("[f(1), g(1)]", functions=functions, workers=1) == [[10, 3]]


def test_a_module_that_has_not_changed_is_not_sent(model, monkeypatch):
    from eductor.workers.survey import Survey

    monkeypatch.setattr(Survey, "amend", lambda _, places: pytest.fail(str([*map(str, places)])))
    names = [*SCALED.split(), "cached", "defaulted"]
    assert run_all(model, names, workers=1) == run_all(model, names)


def test_a_worker_draws_its_own_random_numbers(model):
    assert run_all(model, ["draw"], workers=1) != run_all(model, ["draw"], workers=1)
