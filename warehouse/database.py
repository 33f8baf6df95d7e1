"""A store's SQLite file: making it, recognising it, and saying what went wrong with it."""

import sqlite3
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from time import monotonic, sleep
from typing import TypeVar

Result = TypeVar("Result")

FILE_NAME = "warehouse.sqlite3"
FORMAT_VERSION = 1

_APPLICATION_ID = int.from_bytes(b"WHSE")
_SCHEMA = (
    "CREATE TABLE results (key BLOB PRIMARY KEY NOT NULL, function TEXT NOT NULL,"
    " checksum BLOB NOT NULL, value BLOB NOT NULL)"
)
_SMALLEST_PAGE = 512
_PATIENCE_SECONDS = 60.0
# No signal is handled while SQLite waits for a lock, so it waits only this long at a time.
_BUSY_SECONDS = 0.02

_DAMAGED = "is damaged; clear it, or use another folder"
_FOREIGN = f"has a {FILE_NAME} that is damaged or is not a store; move it, or use another folder"
_READ_ONLY = "can't be written; check the permissions of the folder and its files"
_LOCKED = "is kept locked by another process"
_TROUBLES = {
    sqlite3.SQLITE_BUSY: _LOCKED,
    sqlite3.SQLITE_CANTOPEN: _READ_ONLY,
    sqlite3.SQLITE_CORRUPT: _DAMAGED,
    sqlite3.SQLITE_FULL: "can't grow, as the disk is full; what it holds is kept",
    sqlite3.SQLITE_IOERR: "met a disk error; the disk may be full, or over a quota",
    sqlite3.SQLITE_NOTADB: _FOREIGN,
    sqlite3.SQLITE_PERM: _READ_ONLY,
    sqlite3.SQLITE_READONLY: _READ_ONLY,
}


class StoreError(Exception):
    """A store can't be used. The message names its folder and the cause."""

    def __init__(self, folder: Path, trouble: str) -> None:
        super().__init__(folder, trouble)

    def __str__(self) -> str:
        return "the warehouse in {} {}".format(*self.args)


@contextmanager
def explained(folder: Path) -> Iterator[None]:
    """Turn the failures of SQLite and of the file system into StoreError."""
    try:
        yield
    except sqlite3.ProgrammingError:
        raise
    except (sqlite3.Error, UnicodeDecodeError) as failure:
        trouble = _TROUBLES.get(_code(failure), f"{_DAMAGED} ({failure})")
        raise StoreError(folder, trouble) from failure
    except (FileExistsError, NotADirectoryError) as failure:
        raise StoreError(folder, "needs a folder, but a file has that name") from failure
    except OSError as failure:
        raise StoreError(folder, f"can't be opened: {failure.strerror}") from failure


def when_unlocked(
    attempt: Callable[[], Result], check_time: Callable[[], None] = lambda: None
) -> Result:
    """Repeat a transaction while another process has its lock. `check_time` may raise to stop."""
    deadline = monotonic() + _PATIENCE_SECONDS
    while True:
        try:
            return attempt()
        except sqlite3.OperationalError as failure:
            if _code(failure) != sqlite3.SQLITE_BUSY or monotonic() > deadline:
                raise
        check_time()
        sleep(0.005)  # For some locks SQLite doesn't wait at all.


def open_database(folder: Path, *, create: bool) -> sqlite3.Connection:
    """Only an empty file is written to, so opening a store doesn't need its write lock."""
    if create:
        folder.mkdir(parents=True, exist_ok=True)
    connection = _connect(folder, create)
    try:
        with connection:
            connection.execute("BEGIN")
            is_new = not _is_store(connection, folder)
        # A commit is then one append to the log: it outlives the process, and waits for no disk.
        connection.execute("PRAGMA journal_mode = WAL")
        connection.execute("PRAGMA synchronous = NORMAL")
        with connection:
            connection.execute("BEGIN IMMEDIATE" if is_new else "BEGIN")
            # Another process may have made the store since we looked.
            if not _is_store(connection, folder):
                _lay_out(connection)
            # A trigger or a view would be someone else's code.
            elif _definitions(connection) != [_SCHEMA]:
                raise StoreError(folder, _DAMAGED)
    except BaseException:
        connection.close()
        raise
    return connection


def reset_database(folder: Path) -> None:
    """Copy an empty store over this one. Unlike DELETE, that works on damaged pages, and unlike
    removing the file, it is safe while another process has the store open."""
    deadline = monotonic() + _PATIENCE_SECONDS

    def give_up_in_time(status: int, *_: int) -> None:
        if status == sqlite3.SQLITE_BUSY and monotonic() > deadline:
            raise StoreError(folder, _LOCKED)

    with (
        closing(_connect(folder, create=False)) as connection,
        closing(sqlite3.connect(":memory:", isolation_level=None)) as empty,
    ):
        # This lets SQLite read the header of a file that was cut short.
        connection.execute("PRAGMA writable_schema = ON")
        if _is_store(connection, folder):
            empty.execute(f"PRAGMA page_size = {_pragma(connection, 'page_size')}")
            _lay_out(empty)
            empty.backup(connection, progress=give_up_in_time, sleep=_BUSY_SECONDS)


def _connect(folder: Path, create: bool) -> sqlite3.Connection:
    path = folder / FILE_NAME
    if not (create or path.exists()):
        raise StoreError(folder, f"doesn't exist: there is no {FILE_NAME} there")
    # SQLite takes a very short file for an empty one, and would write over it.
    if path.exists() and (not path.is_file() or 0 < path.stat().st_size < _SMALLEST_PAGE):
        raise StoreError(folder, _FOREIGN)
    connection = sqlite3.connect(
        path.absolute(), timeout=_BUSY_SECONDS, isolation_level=None, check_same_thread=False
    )
    connection.execute("PRAGMA trusted_schema = OFF")
    return connection


def _is_store(connection: sqlite3.Connection, folder: Path) -> bool:
    """False for an empty file. Anything else but a store that we can read is refused."""
    owner, version = _pragma(connection, "application_id"), _pragma(connection, "user_version")
    if owner != _APPLICATION_ID:
        if owner or version or _definitions(connection):
            raise StoreError(folder, _FOREIGN)
        return False
    if version > FORMAT_VERSION:
        raise StoreError(
            folder,
            f"has format version {version}, and this release reads up to {FORMAT_VERSION}; "
            "upgrade, or use another folder",
        )
    return True


def _lay_out(connection: sqlite3.Connection) -> None:
    connection.execute(_SCHEMA)
    connection.execute(f"PRAGMA application_id = {_APPLICATION_ID}")
    connection.execute(f"PRAGMA user_version = {FORMAT_VERSION}")


def _definitions(connection: sqlite3.Connection) -> list[str]:
    rows = connection.execute("SELECT sql FROM sqlite_master WHERE sql IS NOT NULL")
    return [sql for (sql,) in rows]


def _pragma(connection: sqlite3.Connection, name: str) -> int:
    return int(connection.execute(f"PRAGMA {name}").fetchone()[0])


def _code(failure: Exception) -> int:
    """The primary result code, without SQLite's extension to it."""
    return int(getattr(failure, "sqlite_errorcode", 0)) & 0xFF
