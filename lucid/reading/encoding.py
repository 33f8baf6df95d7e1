"""Bytes to text with `\\n` line ends, whatever system saved them."""

import codecs
import re
from collections.abc import Iterable, Iterator
from itertools import chain
from pathlib import Path
from unicodedata import normalize

from eductor.errors import InputError

MAX_PROGRAM_BYTES = 16 * 2**20

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
_SIGNATURES = {
    b"PK\x03\x04": "a spreadsheet or a zip archive",
    b"\xd0\xcf\x11\xe0": "an Excel or Word file",
    b"\x1f\x8b": "compressed with gzip",
    b"%PDF-": "a PDF file",
    b"\x89PNG": "a PNG image",
    b"\x93NUMPY": "a NumPy file",
    b"PAR1\x15": "a Parquet file",
    b"ARROW1\0\0": "an Arrow file",
    b"\xff\xff\xff\xff": "an Arrow stream",
}
_CONTROLS = frozenset(map(chr, [*range(7), *range(14, 26), *range(28, 32)]))

# A byte that isn't UTF-8 is carried as a lone surrogate, as `surrogateescape` leaves it.
_UNDECODED = "[\udc80-\udcff]"
_SAMPLE_BYTES = 2**14
_CODE_PAGES = [
    *(f"cp{number}" for number in (1250, 1251, 1253, 1254, 1255, 1256, 1257, 874, 932, 949, 950)),
    *("gb18030", "euc_jp", "koi8_r", "cp850", "mac_roman"),
]


class CodePage:
    """What decoding has found out about a file that isn't Unicode."""

    def __init__(self) -> None:
        self.sample = b""
        """From the first stretch that isn't UTF-8."""

    @property
    def advice(self) -> str:
        """For text that couldn't be decoded."""
        from charset_normalizer import from_bytes

        guesses = [match.encoding for match in from_bytes(self.sample, cp_isolation=_CODE_PAGES)]
        examples = " or ".join(f"--encoding {name}" for name in guesses[:2] or ["cp1250", "gbk"])
        return f"the text is neither Unicode nor Windows-1252; name its encoding, as in {examples}"

    @property
    def doubt(self) -> str:
        """To add to any message about the file's form."""
        return "\n   = the file isn't UTF-8, so it may need --encoding" if self.sample else ""


def read_program(path: Path) -> str:
    """A program file's text, with `\\n` line ends."""
    try:
        with path.open("rb") as file:
            data = file.read(MAX_PROGRAM_BYTES + 1)
    except OSError as error:
        raise unreadable(str(path), error) from None
    if len(data) > MAX_PROGRAM_BYTES:
        raise InputError(f"{path} is over the limit of {MAX_PROGRAM_BYTES >> 20} MB for a program")
    text = "".join(decode([data], str(path)))
    if (position := find_undecoded(text)) is not None:
        line = text.count("\n", 0, position) + 1
        raise InputError(
            f"{path}, line {line}: the encoding is neither Unicode nor Windows-1252; "
            "save the file as UTF-8"
        )
    # DOS editors end a file with Ctrl-Z.
    return compose(text.removesuffix("\x1a"))


def decode(
    chunks: Iterable[bytes], name: str, encoding: str | None = None, page: CodePage | None = None
) -> Iterator[str]:
    """The text of each chunk as it arrives. `find_undecoded` finds what couldn't be decoded.

    Such bytes are left for the caller to judge, since they may be in a column that nobody reads.
    Data comes with a `page` to fill in, and must be spelled like Western text to be taken for it.
    """
    chunks = iter(chunks)
    head = b""
    for chunk in chunks:
        head += chunk
        if len(head) >= 4 or head.endswith((b"\n", b"\r")):
            break
    known = _marked_encoding(head) or encoding or _wide_encoding(head)
    _refuse_binary(head, known or "utf-8", name)
    texts = _decode_as(known or "utf-8", chain([head], chunks), name)
    return filter(None, _unify_line_ends(texts if known else _mend_western(texts, page)))


def find_undecoded(text: str) -> int | None:
    """Where the first byte that `decode` couldn't read is."""
    found = None if text.isascii() else re.search(_UNDECODED, text)
    return found.start() if found else None


def compose(text: str) -> str:
    """Joins accents to their letters, so that a word saved on macOS equals the same word typed."""
    return normalize("NFC", text)


def unreadable(name: str, error: OSError) -> InputError:
    return InputError(f"can't read {name}: {(error.strerror or str(error)).lower()}")


def _marked_encoding(head: bytes) -> str | None:
    return next((encoding for mark, encoding in _MARKS.items() if head.startswith(mark)), None)


def _wide_encoding(head: bytes) -> str | None:
    """UTF-16 with no mark shows in its Latin characters, whose every other byte is zero."""
    even, odd = head[0:1024:2], head[1:1024:2]
    for high, low, encoding in (odd, even, "utf-16-le"), (even, odd, "utf-16-be"):
        if high.count(0) > len(high) / 4 and low.count(0) <= high.count(0) / 8:
            return encoding
    return None


def _refuse_binary(head: bytes, encoding: str, name: str) -> None:
    for signature, kind in _SIGNATURES.items():
        if head.startswith(signature):
            hint = "; --input-format names a pipe's format" if name == "standard input" else ""
            raise InputError(f"{name} is {kind}, not plain text{hint}")
    # Real exports have a stray NUL now and then.
    sample = head[:1024].decode(encoding, "replace")
    if sum(map(_CONTROLS.__contains__, sample)) > len(sample) / 25:
        raise InputError(f"{name} is a binary file, not plain text")


def _decode_as(encoding: str, chunks: Iterable[bytes], name: str) -> Iterator[str]:
    decoder = codecs.getincrementaldecoder(encoding)("surrogateescape")
    try:
        for chunk in chunks:
            # Files joined end to end have a mark at each seam.
            yield decoder.decode(chunk).removeprefix("\ufeff").replace("\n\ufeff", "\n")
        yield decoder.decode(b"", final=True)
    except UnicodeError:
        raise InputError(f"{name} is cut short or damaged: it isn't valid {encoding}") from None


def _mend_western(texts: Iterable[str], page: CodePage | None) -> Iterator[str]:
    """Reads bytes that aren't UTF-8 as Windows-1252, for as long as that makes plausible words."""
    western = True
    for text in texts:
        if western and find_undecoded(text) is not None:
            from lucid.reading.western import is_in_latin_script, is_western

            mended = _as_western(text)
            western = (
                is_western(mended) if page and _is_legacy(text) else is_in_latin_script(mended)
            )
            if page and not (page.sample and western):
                lines = (line for line in text.split("\n") if not line.isascii())
                page.sample = "\n".join(lines).encode("utf-8", "surrogateescape")[:_SAMPLE_BYTES]
            text = mended if western else text
        yield text


def _is_legacy(text: str) -> bool:
    """Whether it is in a code page throughout, and not UTF-8 with a stray byte."""
    return len(re.findall(_UNDECODED, text)) > len(re.findall(r"[^\x00-\x7f]", text)) / 2


def _as_western(text: str) -> str:
    if _is_legacy(text):
        # The few pairs of bytes that were valid UTF-8 were so by chance.
        return text.encode("utf-8", "surrogateescape").decode("cp1252", "replace")
    upper_half = bytes(range(128, 256)).decode("cp1252", "replace")
    return text.translate(dict(enumerate(upper_half, 0xDC80)))


def _unify_line_ends(texts: Iterable[str]) -> Iterator[str]:
    """A CR ends its line at once, without waiting to see whether an LF follows it."""
    open_end = ""
    for text in texts:
        if open_end or "\r" in text:
            already_ended = bool(open_end)
            text = open_end + text
            open_end = "\r\r" if text.endswith("\r\r") else "\r" if text.endswith("\r") else ""
            text = text.removesuffix(open_end)
            # CR CR LF is what a CRLF becomes when it is written in text mode on Windows.
            parts = text.split("\r\r\n")
            text = "\n".join(part.replace("\r\n", "\n") for part in parts).replace("\r", "\n")
            text = (text + "\n" if open_end else text)[already_ended:]
        yield text
