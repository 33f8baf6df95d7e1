"""Writes a run's results to standard output or a file, in the format that was asked for."""

import sys
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, Any

from eductor.errors import InputError
from lucid.extras import require
from lucid.reading import compression
from lucid.writing.destination import open_whole, unwritable
from lucid.writing.layout import Layout, Strip
from lucid.writing.tables import render_text

_FORMATS = {
    ".csv": "csv",
    ".tsv": "tsv",
    ".json": "json",
    ".jsonl": "jsonl",
    ".ndjson": "jsonl",
    ".npy": "npy",
    **dict.fromkeys([".parquet", ".pq"], "parquet"),
    **dict.fromkeys([".arrow", ".feather", ".ipc"], "arrow"),
    ".arrows": "arrows",
}
_COLUMNAR = ("parquet", "arrow", "arrows")
_PICTURES = {".gif", ".jpeg", ".jpg", ".pdf", ".png", ".svg"}
_NOT_TEXT = {".h5", ".npz", ".ods", ".pkl", ".tar", ".xls", ".xlsx"}


def write(strips: Iterable[Strip], layout: Layout, format: str | None, path: Path | None) -> None:
    """With no `format`, the suffix of `path` picks one. With no `path`, output is standard."""
    packing = compression.SUFFIXES.get(path.suffix.lower()) if path else None
    inner = path.with_suffix("") if path and packing else path
    format = format or (_format_of(inner) if inner else "text")
    strips = (strip for strip in strips if strip.positions)
    if path is None and format not in _COLUMNAR:
        for chunk in _render(strips, layout, format):
            _print(chunk)
        return
    with ExitStack() as opened:
        file: IO[bytes] = opened.enter_context(open_whole(path or Path("/dev/stdout")))
        if inner and packing:
            file = opened.enter_context(_compressed(file, packing, inner.name))
        if format in _COLUMNAR:
            require("pyarrow", f"writing {path or format}")
            from lucid.writing.columnar import write_columnar

            write_columnar(strips, layout, format, file)
            return
        for chunk in _render(strips, layout, format):
            file.write(chunk)
            if not packing:
                file.flush()


def _format_of(path: Path) -> str:
    suffix = path.suffix.lower()
    if suffix in _PICTURES:
        raise InputError(f"can't write {path} with --output; --plot draws pictures")
    if suffix in _NOT_TEXT:
        raise InputError(f"can't write {suffix} files; the formats are .txt, {', '.join(_FORMATS)}")
    return _FORMATS.get(suffix, "text")


@contextmanager
def _compressed(file: IO[bytes], kind: str, inner_name: str) -> Iterator[Any]:
    with ExitStack() as opened:
        if kind == "gzip":
            from gzip import GzipFile

            yield opened.enter_context(GzipFile(inner_name, "wb", 6, file, mtime=0))
        elif kind == "bzip2":
            from bz2 import BZ2File

            yield opened.enter_context(BZ2File(file, "wb"))
        elif kind == "xz":
            from lzma import LZMAFile

            yield opened.enter_context(LZMAFile(file, "wb", preset=3))
        elif kind == "zstd":
            zstd = compression.zstd()
            options = {zstd.CompressionParameter.checksum_flag: 1}
            yield opened.enter_context(zstd.ZstdFile(file, "wb", options=options))
        else:
            from zipfile import ZIP_DEFLATED, ZipFile

            archive = opened.enter_context(ZipFile(file, "w", ZIP_DEFLATED))
            yield opened.enter_context(archive.open(inner_name, "w", force_zip64=True))


def _render(strips: Iterable[Strip], layout: Layout, format: str) -> Iterator[bytes]:
    if format in ("csv", "tsv"):
        from lucid.writing.records import render_csv

        return render_csv(strips, layout, "," if format == "csv" else "\t")
    strips = map(Strip.listed, strips)
    if format == "npy":
        from lucid.writing.arrays import render_npy

        return render_npy(strips, layout)
    texts = _render_characters(strips, layout, format)
    return (text.encode("utf-8", "backslashreplace") for text in texts)


def _render_characters(strips: Iterable[Strip], layout: Layout, format: str) -> Iterator[str]:
    if format == "text":
        return render_text(strips, layout)
    from lucid.writing import records

    match format:
        case "jsonl":
            return records.render_json_lines(strips, layout)
        case "json":
            return records.render_json(strips, layout)
    raise InputError(f"there is no output format `{format}`; use text, csv or jsonl")


def _print(chunk: bytes) -> None:
    """Bytes go past the text layer, so that output is UTF-8 under any locale."""
    if sys.stdout is None:
        raise InputError("can't write standard output: it is closed")
    try:
        # Host functions may have printed.
        sys.stdout.flush()
        if hasattr(sys.stdout, "buffer"):
            sys.stdout.buffer.write(chunk)
        else:
            sys.stdout.write(chunk.decode())
        sys.stdout.flush()
    except BrokenPipeError:
        raise
    except OSError as error:
        raise unwritable("standard output", error) from None
