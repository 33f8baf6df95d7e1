"""Forks, and a machine with no way to list processes. Each script runs in a process of its own."""

import os
import subprocess
import sys
from textwrap import dedent

import pytest

pytestmark = pytest.mark.skipif(not hasattr(os, "fork"), reason="there is no fork here")

PRELUDE = """
import multiprocessing, os, signal, sys, threading, warnings
import lucid

warnings.filterwarnings("ignore", ".*multi-threaded", DeprecationWarning)

def in_child(work):
    sys.stdout.flush()
    if pid := os.fork():
        assert os.waitpid(pid, 0)[1] == 0
        return
    signal.alarm(60)
    try:
        print(work())
    except lucid.LucidError as failure:
        print(failure)
    sys.exit()
"""


def printed(script, **environment):
    done = subprocess.run(
        [sys.executable, "-c", PRELUDE + dedent(script)],
        capture_output=True,
        text=True,
        timeout=120,
        env=os.environ | environment,
    )
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout.splitlines()


def test_a_child_gets_workers_of_its_own_and_leaves_the_parents_alone():
    assert printed("""
        functions = {"f": lambda x: [x, os.getppid(), os.getpid()]}
        with lucid.compile("f(time)").start(functions=functions, workers=1) as run:
            worker = run.at(time=0)[2]
            in_child(lambda: run.at(time=1)[:2] == [1, os.getpid()])
            in_child(lambda: "unused")
            print(run.at(time=2) == [2, os.getpid(), worker])
    """) == ["True", "unused", "True"]


def test_workers_run_inside_a_pool_and_an_unclosed_run_lets_it_end():
    assert printed("""
        kept = []
        def job(n):
            kept.append(lucid.compile("f(time)").start(functions={"f": lambda x: x * n}, workers=1))
            return kept[-1].take(3), multiprocessing.current_process().daemon
        pool = multiprocessing.get_context("fork").Pool(1)
        print(pool.map(job, [5]))
        pool.close()
        pool.join()
    """) == ["[([0, 5, 10], True)]"]


def test_a_run_that_was_busy_at_the_fork_says_so():
    (line,) = printed("""
        entered, leave = threading.Event(), threading.Event()
        functions = {"f": lambda x: entered.set() or leave.wait()}
        run = lucid.compile("f(time)").start(functions=functions)
        threading.Thread(target=run.at).start()
        entered.wait()
        in_child(run.at)
        leave.set()
    """)
    assert "was answering a demand when the process was forked" in line


def test_a_child_does_not_touch_its_parents_files(tmp_path):
    spooled, notice, *values = printed(f"""
        run = lucid.compile("x").start({{"x": iter(range(50_000))}}, memory="100KB")
        run.at(time=49_999)
        in_child(run.at)
        with lucid.compile("f(time)").start(functions={{"f": abs}}, warehouse="{tmp_path}") as run:
            warnings.showwarning = lambda message, *_: print(message)
            in_child(lambda: run.take(2))
            print(run.take(3), run.stats.calls["made"])
    """)
    assert "`x` is kept in a file of the process that this one was forked from" in spooled
    assert "aren't stored" in notice
    assert values == ["[0, 1]", "[0, 1, 2] 3"]


def test_a_child_compiles_while_another_thread_does():
    script = """
        def compiled(n):
            source = f"sum.k(x * {n} + k, 10) where dimension k; end"
            return lucid.run(source, 2000, inputs={"x": [*range(2000)]}, engine="native")[1]
        compiled(0)
        done = threading.Event()
        def busy():
            while not done.is_set():
                compiled(7)
        threading.Thread(target=busy).start()
        for _ in range(3):
            in_child(lambda: compiled(1))
        done.set()
    """
    assert printed(script) == ["55"] * 3


def test_a_child_is_told_of_an_import_that_another_thread_had_begun():
    script = """
        entered, leave = threading.Event(), threading.Event()
        def array():
            return lucid.compile("time").start().array(time=range(2))
        import importlib.machinery as m
        execute = m.SourceFileLoader.exec_module
        def stalling(loader, module):
            if module.__name__ == "numpy":
                entered.set(), leave.wait()
            execute(loader, module)
        m.SourceFileLoader.exec_module = stalling
        threading.Thread(target=array).start()
        entered.wait()
        in_child(array)
        in_child(lambda: lucid.run("time", 2))
        leave.set()
    """
    refusal, values = printed(script)
    assert "forked while another thread was loading it" in refusal
    assert values == "[0, 1]"


def test_workers_stop_quietly_with_neither_psutil_nor_pgrep(tmp_path):
    script = """
        sys.modules["psutil"] = None
        functions = {"f": lambda x: x if x < 2 else os._exit(1)}
        with lucid.compile("f(time)").start(functions=functions, workers=1) as run:
            print(run.take(2))
            try:
                run.at(time=2)
            except lucid.WorkerError as failure:
                print(failure)
            print(run.at(time=-1))
    """
    killed = "the call `f(2)` killed its worker 3 times"
    assert printed(script, PATH=str(tmp_path)) == ["[0, 1]", killed, "-1"]
