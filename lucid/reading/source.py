"""A file, a pipe or standard input, read only as far as it is needed."""

import os
import re
import stat
import sys
from collections.abc import Iterator
from contextlib import ExitStack
from io import BufferedIOBase
from itertools import chain
from typing import cast

from eductor.errors import InputError
from lucid.reading.encoding import decode, unreadable
from lucid.reading.options import ReadOptions

STANDARD_INPUT = "-"

_CHUNK_BYTES = 2**16
_SUFFIXES = {
    ".csv": "csv",
    ".tsv": "tsv",
    ".tab": "tsv",
    ".json": "json",
    ".jsonl": "jsonl",
    ".ndjson": "jsonl",
    ".npy": "npy",
}
# Stricter than a bracket, which also starts many a line of a log.
_JSON_ARRAY = r'\[\s*(\Z|[\[\]{"]|(-?\d+(\.\d+)?([eE][+-]?\d+)?|true|false|null|NaN)\s*([,\]]|\Z))'


class Source:
    def __init__(self, path: str, options: ReadOptions, files: ExitStack) -> None:
        self.path = path
        self.options = options
        self.name = "standard input" if path == STANDARD_INPUT else path
        self.is_live = path == STANDARD_INPUT or _is_pipe(path)
        """Whether a read may wait for a writer."""
        suffix = os.path.splitext(path)[1].lower()
        self.declared_format = options.input_format or _SUFFIXES.get(suffix)
        self._files = files

    def open_text(self) -> tuple[str | None, Iterator[str]]:
        """The format if its name or its start tells it, and the text in chunks as they arrive."""
        chunks = decode(self.read(), self.name, self.options.encoding)
        start = []
        for chunk in chunks:
            start.append(chunk)
            if chunk.strip("[ \t\n"):
                break
        return self._format("".join(start).lstrip()), chain(start, chunks)

    def fault(self, line: int, problem: str) -> InputError:
        return InputError(f"{self.name}, line {line}: {problem}")

    def _format(self, start: str) -> str | None:
        if start.startswith("```") and self.declared_format != "lines":
            raise InputError(f"{self.name} starts with a Markdown code fence; remove the ``` lines")
        if self.declared_format:
            return self.declared_format
        if re.match(r'\{\s*(\Z|["}])', start):
            return "jsonl"
        return "json" if re.match(_JSON_ARRAY, start) else None

    def read(self) -> Iterator[bytes]:
        try:
            file = self._open()
            while chunk := file.read1(_CHUNK_BYTES):
                yield chunk
        except OSError as error:
            raise unreadable(self.name, error) from None

    def _open(self) -> BufferedIOBase:
        if self.path != STANDARD_INPUT:
            return self._files.enter_context(open(self.path, "rb"))
        if sys.stdin is None:
            raise InputError("can't read standard input: it is closed")
        return cast(BufferedIOBase, sys.stdin.buffer)


def split_spec(spec: str) -> tuple[str, str | None]:
    """The file and the column of `FILE[:COLUMN]`. Either may have colons of its own."""
    has_drive = re.match(r"[A-Za-z]:[\\/]", spec)
    colons = [at for at, c in enumerate(spec) if c == ":" and not (has_drive and at == 1)]
    cuts = [len(spec), *reversed(colons)]
    existing = (at for at in cuts if spec[:at] == STANDARD_INPUT or os.path.exists(spec[:at]))
    cut = next(existing, colons[-1] if colons else len(spec))
    if not spec[:cut]:
        raise InputError(f"`{spec}` names no file; write FILE or FILE:COLUMN, or - for a pipe")
    # A shell leaves the tilde alone in NAME=~/FILE.
    return os.path.expanduser(spec[:cut]), spec[cut + 1 :] or None


def _is_pipe(path: str) -> bool:
    try:
        mode = os.stat(path).st_mode
    except OSError as error:
        raise unreadable(path, error) from None
    return not (stat.S_ISREG(mode) or stat.S_ISDIR(mode))
