"""Results of functions on disk, by key, kept across runs and crashes."""

import sqlite3
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from functools import partial
from hashlib import sha256
from pathlib import Path
from threading import Lock
from typing import NamedTuple

from warehouse.database import (
    Result,
    StoreError,
    explained,
    open_database,
    reset_database,
    when_unlocked,
)
from warehouse.encoding import Unstorable, decode, encode

__all__ = ["Holding", "Store", "StoreError", "Unstorable", "clear_store", "survey_store"]

_ROW_OVERHEAD = 4096


class Store:
    """Opens the store in a folder, or makes one. Threads and processes may share it.

    `check_time` is called often while another process has a lock that is needed. It may raise.
    """

    def __init__(self, folder: Path, check_time: Callable[[], None] = lambda: None) -> None:
        self.folder = folder
        self._lock = Lock()
        self._check_time = check_time
        self._database = self._transact(partial(open_database, folder, create=True))
        self._longest = self._database.getlimit(sqlite3.SQLITE_LIMIT_LENGTH) - _ROW_OVERHEAD

    def get(self, key: bytes) -> object | None:
        """The value under this key, or None if there is none."""
        query = "SELECT function, checksum, value FROM results WHERE key = ?"
        rows = self._transact(lambda: self._database.execute(query, (key,)).fetchall())
        if not rows:
            return None
        function, checksum, data = rows[0]
        try:
            if _is_intact(key, checksum, data):
                value: object = decode(data)
                return value
        except ValueError:
            pass
        raise StoreError(
            self.folder, f"has a damaged result of `{function}`; clear it, or use another folder"
        )

    def put_many(self, entries: Sequence[tuple[bytes, str, object]]) -> list[tuple[str, str]]:
        """Commit (key, function's name, value) entries together.

        Gives (function's name, reason) for each value that can't be stored, and stores the rest.
        """
        rows, refused = [], []
        for key, function, value in entries:
            try:
                data = self._encoded(value)
            except Unstorable as reason:
                refused.append((function, str(reason)))
            else:
                printable = function.encode(errors="backslashreplace").decode()
                rows.append((key, printable, _checksum(key, data), data))
        if rows:
            self._transact(partial(self._write, rows))
        return refused

    def close(self) -> None:
        with self._lock, explained(self.folder):
            self._database.close()

    def _transact(self, attempt: Callable[[], Result]) -> Result:
        with self._lock, explained(self.folder):
            return when_unlocked(attempt, self._check_time)

    def _write(self, rows: Sequence[tuple[bytes, str, bytes, bytes]]) -> None:
        with self._database:
            self._database.execute("BEGIN IMMEDIATE")
            self._database.executemany("REPLACE INTO results VALUES (?, ?, ?, ?)", rows)

    def _encoded(self, value: object) -> bytes:
        if value is None:
            raise Unstorable("None alone can't be told from an absent result")
        data = encode(value)
        if len(data) > self._longest:
            raise Unstorable(f"{len(data):,} bytes is more than SQLite keeps in one row")
        return data


class Holding(NamedTuple):
    """One stored result."""

    function: str
    size: int
    is_intact: bool


def survey_store(folder: Path) -> Iterator[Holding]:
    """Every result in an existing store, each checked against its checksum."""
    opening = partial(open_database, folder, create=False)
    with explained(folder), closing(when_unlocked(opening)) as database:
        rows = when_unlocked(partial(database.execute, "SELECT * FROM results"))
        for key, function, checksum, data in rows:
            size = len(data) if isinstance(data, bytes) else 0
            yield Holding(str(function), size, _is_intact(key, checksum, data))


def clear_store(folder: Path) -> None:
    """Forget every result, and give the space back. Nothing else in the folder is touched."""
    with explained(folder):
        when_unlocked(partial(reset_database, folder))


def _checksum(key: bytes, data: bytes) -> bytes:
    """It covers the key too, so that a damaged index can't serve one call another's result."""
    hashed = sha256(key)
    hashed.update(data)
    return hashed.digest()[:16]


def _is_intact(key: object, checksum: object, data: object) -> bool:
    return isinstance(key, bytes) and isinstance(data, bytes) and checksum == _checksum(key, data)
