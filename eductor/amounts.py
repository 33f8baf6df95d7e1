"""Numbers as people write them: with either decimal mark, grouped thousands, or as money."""

import re
from collections.abc import Iterable, Sequence

from eductor.numerals import parse_integer

_TO_ASCII = {
    **{wide: wide - 0xFEE0 for wide in range(0xFF0B, 0xFF1A)},
    **dict.fromkeys(map(ord, "\xa0\u2009\u202f"), ord(" ")),
    **dict.fromkeys(map(ord, "\u2212\u2013"), ord("-")),
    ord("\u2019"): ord("'"),
}
_NOT_FINITE = re.compile(r"[+-]?(nan|NaN|NAN|inf|Inf|INF|infinity|Infinity)")
_CURRENCY = re.compile(r"(?:^|(?<=^[-+]))(?:R?\$|[€£¥₹₩₽]) ?| ?[$€£¥₹₩₽]$")
# In brackets, or with a minus sign or the mark of a debit after it, or a minus sign set apart.
_BANK_NEGATIVE = re.compile(r"\((?!0\d)([^()]+)\)|([^()]{0,40}\d[^()-]{0,4}?) ?(?:-|DR|Dr)|- (.+)")
_IP_ADDRESS = re.compile(r"[1-9]\d{0,2}(\.[12]\d\d){3}")


def _numeral(mark: str, *groupings: str) -> re.Pattern[str]:
    whole = "|".join([r"\d*", *groupings])
    real = rf"(?:[{mark}]\d*)?(?:[eE][+-]?\d+)?"
    return re.compile(rf"(?=[+-]?[{mark}]?\d)[+-]?(?:{whole})(?P<real>{real})", re.ASCII)


def _thousands(separators: str) -> str:
    return rf"[1-9]\d{{0,2}}(?P<gap>[{separators}])\d{{3}}(?:(?P=gap)\d{{3}})*"


_LAKHS = r"[1-9]\d?(?:,\d\d)+,\d{3}"
_NUMERALS = {".": _numeral(".", _thousands(", '"), _LAKHS), ",": _numeral(",", _thousands(". '"))}
_PLAIN = {".": str.maketrans("", "", ", '"), ",": str.maketrans(",", ".", ". '")}


def parse_number(text: str, mark: str) -> int | float | None:
    """The number that the text is under this decimal mark, if it is one."""
    if not text.isascii():
        text = text.translate(_TO_ASCII)
    if "$" in text or not text.isascii():
        text = _CURRENCY.sub("", text, count=1)
    numeral = _NUMERALS[mark].fullmatch(text)
    if numeral is None and (negative := _BANK_NEGATIVE.fullmatch(text)):
        digits = negative[negative.lastindex or 0].strip()
        amount = parse_number(digits, mark) if re.match(r"[^-+\d]*\d[^-D]*$", digits) else None
        return amount and -amount
    if numeral is None or _IP_ADDRESS.fullmatch(text):
        return float(text) if _NOT_FINITE.fullmatch(text) else None
    plain = text.translate(_PLAIN[mark])
    return float(plain) if numeral["real"] else parse_integer(plain)


def parse_plain_numbers(cells: Sequence[str], mark: str | None) -> list[int | float] | None:
    """The fast path: all the cells at once if they are as a program writes numbers, else None."""
    joined = "".join(cells)
    # Python also reads other scripts' digits, and underscores.
    if not joined.isascii() or "_" in joined or ("." in joined and mark != "."):
        return None
    if mark == ",":
        cells = [cell.replace(",", ".") for cell in cells]
    try:
        return [float(cell) if "." in cell else int(cell) for cell in cells]
    except ValueError:
        return None


def is_bank_negative(text: str) -> bool:
    return bool(_BANK_NEGATIVE.fullmatch(text))


def is_number(text: str) -> bool:
    return any(parse_number(text, mark) is not None for mark in _NUMERALS)


def marks_shown(cells: Iterable[str]) -> Iterable[tuple[str, str]]:
    """The cells that are numbers under only one decimal mark, each with that mark."""
    for cell in cells:
        if "." in cell or "," in cell:
            marks = [mark for mark in _NUMERALS if parse_number(cell.strip(), mark) is not None]
            if len(marks) == 1:
                yield cell, marks[0]
