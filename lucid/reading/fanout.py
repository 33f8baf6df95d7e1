"""One pass over a file feeds several streams, however far apart they run."""

import os
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from typing import IO

from eductor.errors import InputError
from eductor.values import Value
from lucid.reading.columns import Cells, Columns

_CELLS_IN_MEMORY = 16_384
_BATCHES_IN_MEMORY = 3  # however long they are
_LENGTH_BYTES = 8


class Backlog:
    """A queue of the batches that one stream hasn't taken. Past a bound, it goes on disk."""

    def __init__(self, files: ExitStack) -> None:
        self._files = files
        self._near: deque[Cells] = deque()
        self._near_cells = 0
        self._spill: IO[bytes] | None = None
        self._spilled = 0
        self._read_at = 0

    def __bool__(self) -> bool:
        return bool(self._near or self._spilled)

    def put(self, cells: Cells) -> None:
        has_room = self._near_cells < _CELLS_IN_MEMORY or len(self._near) < _BATCHES_IN_MEMORY
        if has_room and not self._spilled:
            self._near.append(cells)
            self._near_cells += len(cells.lines)
            return
        import pickle
        from tempfile import TemporaryFile

        if self._spill is None:
            self._spill = self._files.enter_context(TemporaryFile())  # noqa: SIM115
        data = pickle.dumps(cells)
        self._spill.seek(0, os.SEEK_END)
        self._spill.write(len(data).to_bytes(_LENGTH_BYTES) + data)
        self._spill.flush()
        self._spilled += 1

    def take(self) -> Cells:
        if self._near or self._spill is None:
            self._near_cells -= len(self._near[0].lines)
            return self._near.popleft()
        import pickle

        self._spill.seek(self._read_at)
        data = self._spill.read(int.from_bytes(self._spill.read(_LENGTH_BYTES)))
        self._spilled -= 1
        self._read_at = self._spill.tell() if self._spilled else self._spill.truncate(0)
        return Cells(*pickle.loads(data))


class Fanout:
    """A fault in the file reaches each stream after the rows above it."""

    def __init__(self, open_columns: Callable[[], Columns], files: ExitStack) -> None:
        self._open_columns = open_columns
        self._files = files
        self._columns: Columns | None = None
        self._backlogs: dict[int, Backlog] = {}
        self._fault: InputError | None = None

    def open(self) -> Columns:
        """Reads as far as the header, if nothing has yet."""
        if self._columns is None:
            self._columns = self._open_columns()
            converters = enumerate(self._columns.converters)
            self._backlogs = {at: Backlog(self._files) for at, present in converters if present}
        return self._columns

    def stream(self, index: int) -> Iterator[Sequence[Value]]:
        while self._backlogs.get(index) or self._advance():
            convert = self.open().converters[index]
            assert convert
            values: list[Value] = []
            try:
                converted = convert(self._backlogs[index].take())
                if not isinstance(converted, Sequence):
                    values.extend(converted)  # unlike `list`, this keeps what came before a fault
            except InputError:
                if values:
                    yield values
                raise
            yield converted if isinstance(converted, Sequence) else values

    def _advance(self) -> bool:
        if self._fault is None:
            try:
                batch = next(self.open().batches, ())
                for backlog, cells in zip(self._backlogs.values(), batch, strict=False):
                    backlog.put(cells)
                return bool(batch)
            except InputError as fault:
                self._fault = fault
            except OSError as error:
                self._fault = InputError(f"can't queue input in a temporary file: {error.strerror}")
        raise self._fault
