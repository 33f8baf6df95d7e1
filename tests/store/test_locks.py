"""While another connection holds the store's lock, nothing waits that needn't, or for too long."""

import signal
import sqlite3
import subprocess
import sys
import threading
from contextlib import closing, contextmanager

import pytest

import lucid
from warehouse import database
from warehouse.store import Store, StoreError, clear_store, survey_store

WRITING = "BEGIN IMMEDIATE"
EXCLUSIVE = "PRAGMA locking_mode = EXCLUSIVE; BEGIN EXCLUSIVE"


@contextmanager
def locked(folder, how=WRITING):
    path = folder / database.FILE_NAME
    with closing(sqlite3.connect(path, isolation_level=None, check_same_thread=False)) as other:
        other.executescript(how)
        yield other


def start(folder, **options):
    return lucid.compile("f(time)").start({}, {"f": float}, warehouse=folder, **options)


@pytest.fixture
def folder(tmp_path):
    with start(tmp_path) as run:
        run.take(2)
    return tmp_path


def test_reading_needs_no_lock(folder):
    with locked(folder), start(folder, timeout=5) as run:
        assert run.take(2) == [0.0, 1.0]
        assert len(list(survey_store(folder))) == 2


@pytest.mark.parametrize("workers", [None, 2])
def test_a_timeout_ends_the_wait_and_the_result_is_stored_later(folder, workers):
    with start(folder, timeout=1.5 if workers else 0.1, workers=workers) as run:
        with locked(folder), pytest.raises(lucid.LimitError, match="timeout"):
            run.at(time=2)
        assert run.at(time=2) == 2.0
    assert len(list(survey_store(folder))) == 3


@pytest.mark.parametrize(("inner", "how"), [("", EXCLUSIVE), ("new", WRITING)])
def test_a_timeout_ends_the_wait_to_open(folder, inner, how):
    (folder / inner).mkdir(exist_ok=True)
    with locked(folder / inner, how), pytest.raises(lucid.LimitError, match="kept locked"):
        start(folder / inner, timeout=0.1)


def test_a_write_goes_on_once_the_lock_is_free(folder):
    with locked(folder) as other, start(folder) as run:
        threading.Timer(0.2, other.rollback).start()
        assert run.take(3) == [0.0, 1.0, 2.0]
        assert len(list(survey_store(folder))) == 3


def test_patience_has_an_end(folder, monkeypatch):
    monkeypatch.setattr(database, "_PATIENCE_SECONDS", 0.05)
    with locked(folder), closing(Store(folder)) as store:
        with pytest.raises(StoreError, match="kept locked"):
            store.put_many([(b"key", "f", 1)])
        with pytest.raises(StoreError, match="kept locked"):
            clear_store(folder)


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize(
    "arguments", ["run -e sqrt(2) --functions math --warehouse", "warehouse clear"]
)
def test_ctrl_c_ends_the_wait(folder, arguments):
    # The command says when it first reaches for the store.
    script = """
import signal, sys
from lucid.cli import main
signal.signal(signal.SIGINT, signal.default_int_handler)
sys.addaudithook(lambda event, _: event == "sqlite3.connect" and print(flush=True))
main()
"""
    command = [sys.executable, "-c", script, *arguments.split(), folder]
    with locked(folder), subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        try:
            process.stdout.readline()
            with pytest.raises(subprocess.TimeoutExpired):
                process.wait(0.3)
            process.send_signal(signal.SIGINT)
            assert process.wait(10) == 130
        finally:
            process.kill()
