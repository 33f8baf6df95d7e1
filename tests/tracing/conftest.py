import json
import os
import re
import select
import subprocess
import sys

import pytest
from click.testing import CliRunner

from lucid.cli import main

_PATIENCE = 60  # seconds; only a hang takes this long
_ESCAPE = re.compile(rb"\x1b\[[0-9;?]*[A-Za-z]")


@pytest.fixture(autouse=True)
def in_scratch_folder(samples_copy, monkeypatch):
    monkeypatch.chdir(samples_copy)


@pytest.fixture
def command():
    """Runs `lucid` in this process, and checks its exit status."""

    def invoke(*arguments, input=None, status=0):
        result = CliRunner().invoke(main, list(map(str, arguments)), input, catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result

    return invoke


@pytest.fixture
def records(command):
    def trace(*arguments, status=0):
        lines = command("trace", *arguments, "--format", "jsonl", status=status).stdout
        return list(map(json.loads, lines.splitlines()))

    return trace


class Dialogue:
    """The command as a process, typed to through pipes or a pseudo-terminal."""

    def __init__(self, arguments, environment, on_terminal):
        script = "import runpy\n"
        if on_terminal:
            script += "import fcntl, termios; fcntl.ioctl(0, termios.TIOCSCTTY, 0)\n"
            self.keys, theirs = pytest.importorskip("pty").openpty()
            self.screen, ends = os.dup(self.keys), (theirs, os.dup(theirs))
        else:
            (reading, self.keys), (self.screen, writing) = os.pipe(), os.pipe()
            ends = reading, writing
        script += "runpy.run_module('lucid', run_name='__main__')"
        self.process = subprocess.Popen(
            [sys.executable, "-c", script, *arguments],
            stdin=ends[0],
            stdout=ends[1],
            stderr=ends[1],
            env=environment | {"TERM": "xterm-256color", "PROMPT_TOOLKIT_NO_CPR": "1"},
            start_new_session=True,
        )
        for end in ends:
            os.close(end)
        self.raw = self.unread = b""

    def type(self, text):
        os.write(self.keys, text.encode())

    def expect(self, text):
        """What was printed up to the text, without its colours."""
        while (at := _ESCAPE.sub(b"", self.unread).find(text.encode())) < 0:
            assert select.select([self.screen], [], [], _PATIENCE)[0], f"only {self.unread!r} came"
            more = os.read(self.screen, 2**16)
            assert more, f"the output ended after {self.unread!r}"
            self.raw, self.unread = self.raw + more, self.unread + more
        plain = _ESCAPE.sub(b"", self.unread)
        self.unread = plain[at + len(text.encode()) :]
        return plain[:at].decode()

    def status(self):
        return self.process.wait(_PATIENCE)

    def close(self):
        self.process.kill()
        self.process.wait()
        os.close(self.keys)
        os.close(self.screen)


@pytest.fixture
def dialogue(user_environment, tmp_path):
    started = []

    def start(*arguments, on_terminal=False):
        environment = user_environment | {"XDG_STATE_HOME": str(tmp_path / "state")}
        started.append(Dialogue(arguments, environment, on_terminal))
        return started[-1]

    yield start
    for one in started:
        one.close()
