"""Writes a run's results to standard output or a file, in the format that was asked for."""

import sys
from collections.abc import Iterable, Iterator
from pathlib import Path

from eductor.errors import InputError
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
}
_PICTURES = {".gif", ".jpeg", ".jpg", ".pdf", ".png", ".svg"}
_NOT_TEXT = {".feather", ".gz", ".h5", ".npz", ".ods", ".parquet", ".pkl", ".xls", ".xlsx", ".zip"}


def write(strips: Iterable[Strip], layout: Layout, format: str | None, path: Path | None) -> None:
    """With no `format`, the suffix of `path` picks one. With no `path`, output is standard."""
    format = format or (_format_of(path) if path else "text")
    chunks = _render((strip for strip in strips if strip.positions), layout, format)
    if path is None:
        for chunk in chunks:
            _print(chunk)
        return
    with open_whole(path) as file:
        for chunk in chunks:
            file.write(chunk)
            file.flush()


def _format_of(path: Path) -> str:
    suffix = path.suffix.lower()
    if suffix in _PICTURES:
        raise InputError(f"can't write {path} with --output; --plot draws pictures")
    if suffix in _NOT_TEXT:
        raise InputError(f"can't write {suffix} files; the formats are .txt, {', '.join(_FORMATS)}")
    return _FORMATS.get(suffix, "text")


def _render(strips: Iterable[Strip], layout: Layout, format: str) -> Iterator[bytes]:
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
        case "csv":
            return records.render_csv(strips, layout)
        case "tsv":
            return records.render_csv(strips, layout, "\t")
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
