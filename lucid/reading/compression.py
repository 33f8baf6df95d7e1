"""Compressed files, expanded as they are read. A damaged one never passes for a shorter one."""

import sys
from collections.abc import Callable, Iterable, Iterator
from importlib import import_module
from typing import IO, TYPE_CHECKING, Any

from eductor.errors import InputError, LimitError
from lucid.extras import require

if TYPE_CHECKING:
    from zipfile import ZipFile, ZipInfo

SUFFIXES = {".gz": "gzip", ".bz2": "bzip2", ".xz": "xz", ".zst": "zstd", ".zip": "zip"}
# A file is refused if it expands to over this many bytes, and to over this many times its size.
ALWAYS_EXPANDED = 64 * 2**20
LARGEST_RATIO = 250

_SIGNATURES = {
    b"\x1f\x8b\x08": "gzip",
    **{b"BZh%d%s" % (n, part): "bzip2" for n in range(1, 10) for part in (b"1AY", b"\x17rE")},
    b"\xfd7zXZ\0": "xz",
    b"\x28\xb5\x2f\xfd": "zstd",
    b"\x50\x2a\x4d\x18": "zstd",  # a skippable frame, as pzstd starts with
    b"PK\x03\x04": "zip",
    b"PK\x05\x06": "zip",
}
_PIECE_BYTES = 2**16
_NEVER_HELD = 2**17


def compression_of(head: bytes) -> str | None:
    return next((kind for start, kind in _SIGNATURES.items() if head.startswith(start)), None)


def zstd() -> Any:
    if sys.version_info >= (3, 14):
        return import_module("compression.zstd")
    require("backports.zstd", "a .zst file")
    return import_module("backports.zstd")


def expand(chunks: Iterable[bytes], kind: str, name: str) -> Iterator[bytes]:
    """The content of every stream in the chunks, as when files are joined end to end."""
    return _bounded(_expanded(chunks, kind, name), name)


def open_zip(file: IO[bytes], name: str) -> "ZipFile":
    from zipfile import BadZipFile, ZipFile

    try:
        return ZipFile(file)
    except (BadZipFile, OSError, ValueError, NotImplementedError):
        raise InputError(f"{name} is cut short or damaged: it isn't a whole zip archive") from None


def only_member(archive: "ZipFile", name: str) -> "ZipInfo":
    """The one file in an archive, apart from what macOS adds."""
    members = [
        member
        for member in archive.infolist()
        if not (member.is_dir() or member.filename.startswith("__MACOSX/"))
        and not member.filename.endswith(".DS_Store")
    ]
    if len(members) != 1:
        raise InputError(f"{name} holds {len(members):,} files, not one; unzip the one to read")
    return members[0]


def check_expansion(members: "list[ZipInfo]", name: str) -> None:
    size = sum(member.file_size for member in members)
    if size > max(ALWAYS_EXPANDED, LARGEST_RATIO * sum(m.compress_size for m in members)):
        raise _too_expansive(name)


def unzip(archive: "ZipFile", member: "ZipInfo", name: str) -> Iterator[bytes]:
    """No more than the size that the archive states is read, and the checksum is verified."""
    if member.flag_bits & 1:
        raise InputError(f"{name} is protected by a password")
    try:
        with archive.open(member) as file:
            while piece := file.read(_PIECE_BYTES):
                yield piece
    except NotImplementedError as error:
        raise InputError(f"can't unzip {name}: {str(error).lower()}") from None
    except LimitError:  # the deadline
        raise
    except Exception as error:  # each method of compression has its own
        raise InputError(f"{name} is cut short or damaged: {error}") from None


def _decompressor(kind: str) -> Callable[[], Any]:
    if kind == "gzip":
        import zlib

        return lambda: zlib.decompressobj(zlib.MAX_WBITS | 16)
    if kind == "bzip2":
        from bz2 import BZ2Decompressor

        return BZ2Decompressor
    if kind == "xz":
        from lzma import FORMAT_XZ, LZMADecompressor

        return lambda: LZMADecompressor(FORMAT_XZ, memlimit=2**28)
    return zstd().ZstdDecompressor  # type: ignore[no-any-return]


def _expanded(chunks: Iterable[bytes], kind: str, name: str) -> Iterator[tuple[bytes, int]]:
    """Each piece, with the number of compressed bytes read so far.

    The library's file objects won't do: they take a damaged later stream for the end of the file.
    """
    start, decompressor, taken = _decompressor(kind), None, 0
    for data in chunks:
        taken += len(data)
        while decompressor or (data := data.lstrip(b"\0")):  # zeros may pad a stream
            decompressor = decompressor or start()
            try:
                piece = decompressor.decompress(data, _PIECE_BYTES)
            except LimitError:  # the deadline
                raise
            except Exception as error:  # each library has its own
                raise InputError(f"{name} is damaged: its {kind} data is bad ({error})") from None
            if piece:
                yield piece, taken
            data = getattr(decompressor, "unconsumed_tail", b"")
            if decompressor.eof:
                data, decompressor = decompressor.unused_data, None
            elif not (piece or data):
                break
    if decompressor:
        raise InputError(f"{name} is cut short: its {kind} data stops before its end")


def _bounded(pieces: Iterator[tuple[bytes, int]], name: str) -> Iterator[bytes]:
    """Pieces are held back while the ratio is suspect, so a refusal waits for no work on them."""
    held: list[bytes] = []
    size = 0
    for piece, taken in pieces:
        size += len(piece)
        held.append(piece)
        if size <= max(_NEVER_HELD, LARGEST_RATIO * taken):
            yield from held
            held.clear()
        elif size > ALWAYS_EXPANDED:
            raise _too_expansive(name)
    yield from held


def _too_expansive(name: str) -> InputError:
    return InputError(
        f"{name} expands to over {ALWAYS_EXPANDED >> 20} MB and over {LARGEST_RATIO} times its "
        "size, which is the limit; if that is right, expand it first"
    )
