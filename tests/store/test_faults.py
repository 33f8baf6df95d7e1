"""Real processes that are killed, race each other, or can't write."""

import random
import subprocess
import sys
import tempfile
import time
from contextlib import closing
from pathlib import Path

import pytest

from warehouse.store import Store, survey_store

posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX limits and users")

PRELUDE = """
import itertools, os, sys
from pathlib import Path
from warehouse.store import Store, StoreError
folder = Path(sys.argv[1])
def put(store, *numbers):
    store.put_many([(b"%d" % n, "f", [n] * 300) for n in numbers])
"""


def start(script, folder):
    command = [sys.executable, "-uc", PRELUDE + script, folder]
    return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)


def holds(folder, numbers):
    with closing(Store(folder)) as store:
        return all(store.get(b"%d" % n) == [n] * 300 for n in numbers)


def test_what_was_put_survives_a_kill(tmp_path):
    script = """
print("ready")
store = Store(folder)
for n in itertools.count({}, 2):
    put(store, n, n + 1)
    os.write(1, b"%d %d " % (n, n + 1))
"""
    moments = random.Random(1)
    for attempt in range(12):
        # The first kill in each folder comes early, while the store is being made.
        folder = tmp_path / str(attempt // 2)
        with start(script.format(attempt * 10**6), folder) as writer:
            writer.stdout.readline()
            time.sleep(moments.uniform(0, 0.15 if attempt % 2 else 0.01))
            writer.kill()
            acknowledged = list(map(int, writer.stdout.read().split()))
        assert holds(folder, acknowledged)
        holdings = list(survey_store(folder))
        assert len(holdings) % 2 == 0
        assert all(holding.is_intact for holding in holdings)


def test_processes_make_and_fill_stores_together(tmp_path):
    script = """
for name in sys.stdin:
    store = Store(folder / name.strip())
    for n in range({}, 30, 3):
        put(store, n, 30)
    store.close()
    print("done")
"""
    writers = [start(script.format(first), tmp_path) for first in range(3)]
    for name in "abcdefgh":
        for writer in writers:
            print(name, file=writer.stdin, flush=True)
        assert [writer.stdout.readline() for writer in writers] == ["done\n"] * 3
        assert holds(tmp_path / name, range(31))
    for writer in writers:
        writer.communicate()


@posix_only
def test_a_full_disk_loses_nothing(tmp_path):
    script = """
import resource
resource.setrlimit(resource.RLIMIT_FSIZE, (200_000, 200_000))
store = Store(folder)
try:
    for n in range(1000):
        put(store, n)
except StoreError as failure:
    print(n, store.get(b"0")[0], failure)
store.close()
"""
    stored, first, message = start(script, tmp_path).communicate()[0].split(maxsplit=2)
    assert "full" in message and str(tmp_path) in message
    assert first == "0"
    assert holds(tmp_path, range(int(stored)))


@posix_only
@pytest.mark.parametrize("inner", ["", "new"])
@pytest.mark.parametrize("exists", [False, True])
def test_a_read_only_folder(exists, inner):
    script = """
if os.getuid() == 0:  # Permissions don't bind root.
    os.setuid(65534)
try:
    Store(folder)
except StoreError as failure:
    print(failure)
"""
    # Another user can't reach pytest's own temporary folders.
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        if exists:
            Store(folder).close()
        before = {path: path.read_bytes() for path in folder.iterdir()}
        folder.chmod(0o555)
        message = start(script, folder / inner).communicate()[0]
        assert "permission" in message.lower() and name in message
        assert {path: path.read_bytes() for path in folder.iterdir()} == before
