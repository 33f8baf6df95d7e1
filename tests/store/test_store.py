"""The store in one process: its format, and what it does with files that are wrong."""

import shutil
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

from eductor.errors import InputError
from lucid.cli.warehouse import warehouse
from warehouse.database import FILE_NAME
from warehouse.encoding import digest
from warehouse.store import Store, StoreError, clear_store, survey_store


@pytest.fixture
def folder(tmp_path):
    with closing(Store(tmp_path)) as store:
        store.put_many([(b"%d" % n, "square", [n * n] * 50) for n in range(200)])
    return tmp_path


def alter(folder, statement):
    with closing(sqlite3.connect(folder / FILE_NAME)) as database:
        database.executescript(statement)


def lucid_warehouse(*arguments):
    return CliRunner().invoke(warehouse, list(map(str, arguments)), catch_exceptions=False)


def test_results_outlive_the_store(folder):
    with closing(Store(folder)) as store:
        assert (store.get(b"7"), store.get(b"absent")) == ([49] * 50, None)


def test_unstorable_values_are_reported_and_the_rest_kept(tmp_path):
    with closing(Store(tmp_path / "new" / "a?b#c")) as store:
        refused = store.put_many([(b"a", "f", {1}), (b"b", "g", 0), (b"c", "h", None)])
        assert [function for function, _ in refused] == ["f", "h"]
        assert "type set" in refused[0][1]
        assert (store.get(b"a"), store.get(b"b")) == (None, 0)


def test_threads_share_a_store(tmp_path):
    with closing(Store(tmp_path)) as store, ThreadPoolExecutor(4) as threads:
        list(threads.map(lambda n: store.put_many([(bytes([n]), "f", n)]), range(100)))
        assert list(threads.map(lambda n: store.get(bytes([n])), range(100))) == list(range(100))


def test_a_version_1_store_is_still_read(tmp_path):
    shutil.copy(Path(__file__).parent / "version1" / FILE_NAME, tmp_path)
    with closing(Store(tmp_path)) as store:
        plain = [None, True, -(2**70), -0.0, 1j, "é\ud800", b"\0", (1,), {"a": []}]
        assert repr(store.get(digest(["plain", 1, 2.5]))) == repr(plain)
        array, scalar = store.get(digest(["numpy", np.arange(2, dtype="<i4")]))
        assert (array.tolist(), array.dtype) == ([[0, 1], [2, 3]], "<i2")
        assert (scalar, type(scalar)) == (1.5, np.float32)


@pytest.mark.parametrize("use", [Store, clear_store, lambda folder: list(survey_store(folder))])
@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda folder: alter(folder, "PRAGMA user_version = 2"), "format version 2"),
        (lambda folder: alter(folder, "PRAGMA application_id = 0"), "not a store"),
        (lambda folder: (folder / FILE_NAME).write_text("notes\n" * 999), "not a store"),
        (lambda folder: (folder / FILE_NAME).write_text("x"), "not a store"),
    ],
)
def test_a_file_that_is_not_ours_is_left_alone(folder, spoil, message, use):
    spoil(folder)
    before = (folder / FILE_NAME).read_bytes()
    with pytest.raises(StoreError, match=message):
        use(folder)
    assert {path.name: path.read_bytes() for path in folder.iterdir()} == {FILE_NAME: before}


def test_a_trigger_is_never_run(folder):
    alter(folder, "CREATE TRIGGER t AFTER INSERT ON results BEGIN DELETE FROM results; END")
    with pytest.raises(StoreError, match="damaged"):
        Store(folder)


def test_a_file_in_place_of_the_folder(folder):
    with pytest.raises(StoreError, match="needs a folder"):
        Store(folder / FILE_NAME)


def test_a_damaged_row_is_named_and_spares_the_others(folder):
    alter(folder, "UPDATE results SET value = (SELECT max(value) FROM results) WHERE rowid = 1")
    with closing(Store(folder)) as store:
        with pytest.raises(StoreError, match="damaged result of `square`"):
            store.get(b"0")
        assert store.get(b"1") == [1] * 50
    with pytest.raises(InputError, match="damage in 1 of its results"):
        lucid_warehouse("info", folder)


@pytest.mark.parametrize(
    "spoil", [lambda data: data[:10_000], lambda data: data[:4096].ljust(len(data), b"\xaa")]
)
def test_damaged_pages_are_reported_and_can_be_cleared(folder, spoil):
    path = folder / FILE_NAME
    path.write_bytes(damaged := spoil(path.read_bytes()))
    with pytest.raises(StoreError, match="is damaged"), closing(Store(folder)) as store:
        store.get(b"199")
    assert path.read_bytes() == damaged
    clear_store(folder)
    assert list(survey_store(folder)) == []


def test_clearing_a_store_that_is_in_use(folder):
    with closing(Store(folder)) as store:
        clear_store(folder)
        store.put_many([(b"new", "f", 1)])
        assert (store.get(b"1"), store.get(b"new")) == (None, 1)


def test_info_and_clear(folder):
    (folder / "notes.txt").write_text("mine")
    size = (folder / FILE_NAME).stat().st_size
    assert lucid_warehouse("info", folder).output.split()[3:5] == ["square", "200"]
    assert lucid_warehouse("clear", folder).exit_code == 0
    assert lucid_warehouse("info", folder).output.split()[3:] == ["total", "0", "0"]
    assert (folder / "notes.txt").read_text() == "mine"
    assert (folder / FILE_NAME).stat().st_size < size / 4


@pytest.mark.parametrize("command", ["info", "clear"])
def test_looking_makes_no_store(tmp_path, command):
    with pytest.raises(InputError, match="doesn't exist"):
        lucid_warehouse(command, tmp_path)
    assert list(tmp_path.iterdir()) == []
