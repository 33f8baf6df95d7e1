import os
import select
import subprocess
import sys

import pytest
from click.testing import CliRunner

from lucid.cli import main

_PATIENCE = 60  # seconds; only a hang takes this long


@pytest.fixture(autouse=True)
def in_scratch_folder(samples_copy, monkeypatch):
    monkeypatch.chdir(samples_copy)


@pytest.fixture
def lucid():
    """The command in this process, for what needs no pipe, terminal or signal."""

    def invoke(*arguments, input=None):
        return CliRunner().invoke(main, list(map(str, arguments)), input, catch_exceptions=False)

    return invoke


class Process(subprocess.Popen):
    def read_until(self, wanted, descriptor=None):
        """Bytes from standard output, or from the descriptor, as far as they have come."""
        descriptor = self.stdout.fileno() if descriptor is None else descriptor
        seen = b""
        while wanted not in seen:
            assert select.select([descriptor], [], [], _PATIENCE)[0], f"only {seen!r} came"
            more = os.read(descriptor, 2**16)
            assert more, f"the output ended after {seen!r}"
            seen += more
        return seen

    def finish(self):
        """The exit status, and the rest of standard output and standard error."""
        out, err = self.communicate(timeout=_PATIENCE)
        return self.returncode, (out or b"").decode(), (err or b"").decode()


@pytest.fixture
def spawn(user_environment):
    """The command as a process of its own. `prologue` is Python to run in it first."""
    started = []

    def start(*arguments, prologue="", environment=None, **streams):
        script = f"import runpy, signal\n{prologue}\nrunpy.run_module('lucid', run_name='__main__')"
        process = Process(
            [sys.executable, "-c", script, *map(str, arguments)],
            env=user_environment | (environment or {}),
            bufsize=0,
            **dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE) | streams,
        )
        started.append(process)
        return process

    yield start
    for process in started:
        with process:
            process.kill()


@pytest.fixture
def terminal():
    """The end of a pseudo-terminal that a person reads, and the end that a program writes."""
    ends = pytest.importorskip("pty").openpty()
    yield ends
    for end in ends:
        os.close(end)
