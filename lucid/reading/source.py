"""A file, a pipe or standard input, read only as far as it is needed."""

import os
import re
import stat
import sys
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from functools import cached_property
from io import BufferedIOBase
from itertools import chain
from typing import IO, NamedTuple, cast

from eductor.errors import InputError
from lucid.reading import compression
from lucid.reading.encoding import CodePage, decode, unreadable
from lucid.reading.options import ReadOptions

STANDARD_INPUT = "-"
WORKBOOK = "workbook"

_CHUNK_BYTES = 2**16
# A file of this size repays loading a native parser, which is given it in chunks of half that.
_LARGE_BYTES = 2**21
_SUFFIXES = {
    ".csv": "csv",
    ".tsv": "tsv",
    ".tab": "tsv",
    ".json": "json",
    ".geojson": "json",
    ".jsonl": "jsonl",
    ".ndjson": "jsonl",
    ".npy": "npy",
    **dict.fromkeys([".parquet", ".pq"], "parquet"),
    **dict.fromkeys([".arrow", ".arrows", ".feather", ".ipc"], "arrow"),
    **dict.fromkeys([".xlsx", ".xlsm", ".xlsb", ".ods"], WORKBOOK),
}
_SIGNATURES = {
    b"PAR1\x15": "parquet",
    b"ARROW1\0\0": "arrow",
    b"\xff\xff\xff\xff": "arrow",
    b"\xd0\xcf\x11\xe0": WORKBOOK,
}
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "META-INF/manifest.xml"}
# Stricter than a bracket, which also starts many a line of a log.
_JSON_ARRAY = r'\[\s*(\Z|[\[\]{"]|(-?\d+(\.\d+)?([eE][+-]?\d+)?|true|false|null|NaN)\s*([,\]]|\Z))'


class Spec(NamedTuple):
    """Where an input is, and how to read it. One that `is_optional` may lack its column.

    One that `expects_text` is only shown, or is converted by the program.
    """

    path: str
    column: str | None
    options: ReadOptions
    is_optional: bool = False
    expects_text: bool = False


class Source:
    def __init__(self, path: str, options: ReadOptions, files: ExitStack) -> None:
        self.path = path
        self.options = options
        self.files = files
        self.name = "standard input" if path == STANDARD_INPUT else path
        self.unit = "line"
        """What messages call the place of a row."""
        size = None if path == STANDARD_INPUT else _size(path)
        self.is_live = size is None
        """Whether a read may wait for a writer."""
        self.size = size or 0
        """The bytes that it is known to have. That grows as a pipe or compressed file is read."""
        self.code_page = CodePage()
        self._inner_name = _without_compression(path)

    @cached_property
    def declared_format(self) -> str | None:
        """By an option, a file's signature, or its suffix. A pipe isn't touched."""
        by_suffix = _format_by_suffix(self._inner_name)
        stated = self.options.input_format
        if stated in ("xlsx", "ods") or (by_suffix == WORKBOOK and not stated):
            return WORKBOOK
        if stated or self.is_live:
            return stated or by_suffix
        head = self._content[0]
        signed = (format for start, format in _SIGNATURES.items() if head.startswith(start))
        return next(signed, _format_by_suffix(self._inner_name))

    @property
    def is_plain_file(self) -> bool:
        return not self.is_live and _without_compression(self.path) == self.path

    @property
    def is_large(self) -> bool:
        return self.size >= _LARGE_BYTES

    def open_text(self) -> tuple[str | None, Iterator[str]]:
        """The format if its name or its start tells it, and the text in chunks as they arrive."""
        chunks = decode(self.read(), self.name, self.options.encoding, self.code_page)
        start = []
        for chunk in chunks:
            start.append(chunk)
            if chunk.strip("[ \t\n"):
                break
        return self._format("".join(start).lstrip()), chain(start, chunks)

    def read(self) -> Iterator[bytes]:
        """The bytes, expanded if they are compressed. They can be read once."""
        head, rest = self._content
        if head:
            yield head
        position, parts, held = len(head), [], 0
        try:
            for chunk in rest:
                parts.append(chunk)
                position, held = position + len(chunk), held + len(chunk)
                self.size = max(self.size, position)
                # Chunks grow with what has been read, so a short demand reads little.
                if self.is_live or not self.is_large or held >= min(position, _LARGE_BYTES) // 2:
                    yield b"".join(parts)
                    parts, held = [], 0
        except InputError:
            yield b"".join(parts)
            raise
        yield b"".join(parts)

    def seekable(self, content: Iterable[bytes] | None = None) -> IO[bytes]:
        """A file that can be read in any order: if need be, a temporary copy of the content."""
        if self.is_plain_file:
            return cast(IO[bytes], self._open())
        return self._copied(content or self.read())

    def fault(self, line: int, problem: str) -> InputError:
        """The second byte of a character in another code page can pass for punctuation."""
        doubt = "" if "--encoding" in problem else self.code_page.doubt
        return InputError(f"{self.place(line)}: {problem}{doubt}")

    def place(self, line: int) -> str:
        return f"{self.name}, {self.unit} {line}"

    def _format(self, start: str) -> str | None:
        if start.startswith("```") and self.declared_format != "lines":
            raise InputError(f"{self.name} starts with a Markdown code fence; remove the ``` lines")
        if self.declared_format:
            return self.declared_format
        if re.match(r'\{\s*(\Z|["}])', start):
            return "jsonl"
        return "json" if re.match(_JSON_ARRAY, start) else None

    @cached_property
    def _content(self) -> tuple[bytes, Iterator[bytes]]:
        """The first chunk and the rest."""
        file = self._open()
        chunks = self._chunks(file)
        head = next(chunks, b"")
        kind = compression.compression_of(head)
        if kind == "zip":
            whole = self._copied(chain([head], chunks)) if self.is_live else file
            chunks = self._unzipped(cast(IO[bytes], whole))
        elif kind:
            chunks = compression.expand(chain([head], chunks), kind, self.name)
        elif 0 < len(head) < 8 and _without_compression(self.path) != self.path:
            raise InputError(f"{self.name} is cut short: it has only {len(head)} bytes")
        return next(chunks, b"") if kind else head, chunks

    def _unzipped(self, file: IO[bytes]) -> Iterator[bytes]:
        archive = compression.open_zip(file, self.name)
        if _WORKBOOK_PARTS.intersection(archive.namelist()):
            self._inner_name += ".xlsx"
            file.seek(0)
            return self._chunks(cast(BufferedIOBase, file))
        member = compression.only_member(archive, self.name)
        compression.check_expansion([member], self.name)
        self._inner_name = member.filename
        return compression.unzip(archive, member, self.name)

    def _chunks(self, file: BufferedIOBase) -> Iterator[bytes]:
        try:
            while chunk := file.read1(_CHUNK_BYTES):
                yield chunk
        except OSError as error:
            raise unreadable(self.name, error) from None

    def _copied(self, chunks: Iterable[bytes]) -> IO[bytes]:
        from tempfile import TemporaryFile

        try:
            copy = self.files.enter_context(TemporaryFile())  # noqa: SIM115
            copy.writelines(chunks)
            copy.seek(0)
        except OSError as error:
            message = f"can't copy {self.name} to a temporary file: {error.strerror}"
            raise InputError(message) from None
        return copy

    def _open(self) -> BufferedIOBase:
        if self.path == STANDARD_INPUT:
            if sys.stdin is None:
                raise InputError("can't read standard input: it is closed")
            return cast(BufferedIOBase, sys.stdin.buffer)
        try:
            return self.files.enter_context(open(self.path, "rb"))
        except OSError as error:
            raise unreadable(self.name, error) from None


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


def identity(path: str) -> str:
    """The same for every spelling of a file's name."""
    return path if path == STANDARD_INPUT else os.path.realpath(os.path.expanduser(path))


def _format_by_suffix(path: str) -> str | None:
    return _SUFFIXES.get(os.path.splitext(path)[1].lower())


def _without_compression(path: str) -> str:
    stem, suffix = os.path.splitext(path)
    return stem if suffix.lower() in compression.SUFFIXES else path


def _size(path: str) -> int | None:
    """None for a pipe or a device."""
    try:
        status = os.stat(path)
    except OSError as error:
        raise unreadable(path, error) from None
    return status.st_size if stat.S_ISREG(status.st_mode) or stat.S_ISDIR(status.st_mode) else None
