"""Compiling leaves nothing behind, and survives threads and forks."""

import ctypes
import gc
import os
import subprocess
import sys
from textwrap import dedent

import pytest

import lucid
from eductor.native.jit import Effort, Module

needs_fork = pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")


@pytest.fixture
def allocated():
    """Gives the bytes that `malloc` has handed out, which unlike the resident size is exact."""
    if sys.platform != "linux" or not hasattr(ctypes.CDLL(None), "mallinfo2"):
        pytest.skip("needs glibc")

    class Info(ctypes.Structure):
        _fields_ = [
            ("before", ctypes.c_size_t * 7),
            ("used", ctypes.c_size_t),
            ("after", ctypes.c_size_t * 2),
        ]

    mallinfo = ctypes.CDLL(None).mallinfo2
    mallinfo.restype = Info

    def measure():
        gc.collect()
        return mallinfo().used

    return measure


@pytest.mark.parametrize("effort", Effort)
def test_a_compile_frees_its_passes(allocated, effort):
    sizes = []
    for _ in range(2):
        for _ in range(20):
            Module("define void @f() {\n ret void\n}", effort)
        sizes.append(allocated())
    assert sizes[1] - sizes[0] < 20 * 4000  # llvmlite gives no way to free 1.5 KB of a pass builder


def test_closed_runs_of_different_programs_leave_next_to_nothing(allocated):
    sizes = []
    for numbers in (range(5), range(5, 15)):
        for n in numbers:
            with lucid.compile(f"sum.time(time mod 7, 10 ** 7) + {n}").start() as run:
                assert run.at() == 29_999_994 + n
                assert run.stats.engines == {"the subject": "native"}
        sizes.append(allocated())
    assert sizes[1] - sizes[0] < 10 * 20_000


def run_script(script):
    done = subprocess.run(
        [sys.executable, "-c", dedent(script)], capture_output=True, text=True, timeout=120
    )
    assert done.returncode == 0, done.stderr
    return done


FORK = """
    import os, signal, threading, time, lucid

    def total():
        return lucid.run("sum.time(time, 100)", engine="native")

    def fork():
        if not os.fork():
            signal.alarm(60)
            print(total(), flush=True)
            os._exit(0)
        assert os.wait()[1] == 0
"""


@needs_fork
def test_a_child_compiles_though_another_thread_was_in_llvm():
    script = """
    from llvmlite.binding import ffi

    total()
    inside = threading.Event()

    def linger():
        if not inside.is_set():
            inside.set()
            time.sleep(0.2)

    ffi.register_lock_callback(linger, lambda: None)
    threading.Thread(target=total).start()
    inside.wait()
    fork()
    """
    assert run_script(FORK + script).stdout == "[4950]\n"


@needs_fork
def test_a_child_runs_in_python_if_another_thread_was_loading_llvm():
    script = """
    import sys

    inside, forked = threading.Event(), threading.Event()

    def linger(event, arguments):
        if event == "import" and arguments[0].startswith("llvmlite.") and not inside.is_set():
            inside.set()
            forked.wait()

    sys.addaudithook(linger)
    threading.Thread(target=total).start()
    inside.wait()
    fork()
    forked.set()
    """
    done = run_script(FORK + script)
    assert done.stdout == "[4950]\n"
    assert "forked while another thread was loading it" in done.stderr


def test_threads_that_compile_first_together_share_one_runtime():
    script = """
    from concurrent.futures import ThreadPoolExecutor
    from eductor.native.runtime import library

    with ThreadPoolExecutor(4) as pool:
        print(len(set(pool.map(lambda _: library(), range(4)))))
    """
    assert run_script(script).stdout == "1\n"
