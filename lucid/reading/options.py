"""The options that settle how an ambiguous file is read."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from eductor.amounts import parse_number
from eductor.errors import InputError

INPUT_FORMATS = ("csv", "tsv", "json", "jsonl", "npy", "lines", "parquet", "arrow", "xlsx", "ods")
BLANK_ROWS = ("skip", "missing")

_DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}


@dataclass(frozen=True)
class ReadOptions:
    """Each is a command-line option of the same name. None leaves the matter to detection."""

    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    header_line: int | None = None
    """The line of the column names, or 0 if there is none."""
    input_format: str | None = None
    first_line: int | None = None
    last_line: int | None = None
    blank_rows: str | None = None
    text_columns: tuple[str, ...] | None = None
    """The columns whose cells are text whatever they look like."""
    missing: tuple[str, ...] | None = None
    """More spellings of a missing value."""
    comments: str | None = None
    """What every comment line starts with, or `none`."""
    sheet: str | None = None
    memory: int = 2**30
    """The run's budget, in bytes."""

    def __post_init__(self) -> None:
        for option, value, choices in (
            ("--input-format", self.input_format, INPUT_FORMATS),
            ("--blank-rows", self.blank_rows, BLANK_ROWS),
            ("--decimal", self.decimal, (".", ",")),
        ):
            if value is not None and value not in choices:
                listed = " or ".join(f"`{choice}`" for choice in choices)
                raise InputError(f"{option} takes {listed}, not `{value}`")
        for option, line, least in (
            ("--header-line", self.header_line, 0),
            ("--first-line", self.first_line, (self.header_line or 0) + 1),
            ("--last-line", self.last_line, self.first_line or 1),
        ):
            if line is not None and line < least:
                raise InputError(f"{option} must be at least {least}, not {line}")
        if self.separator is not None and (len(self.separator) != 1 or self.separator in '"\r\n'):
            raise InputError(
                f"--delimiter takes one character, `tab` or `space`, not `{self.delimiter}`"
            )
        if self.comments is not None and not self.comments.strip(' \t"'):
            raise InputError("--comments takes what a comment line starts with, or `none`")
        if self.encoding is not None:
            try:
                "a".encode(self.encoding)
            except (LookupError, ValueError):
                raise InputError(
                    f"--encoding takes a name such as utf-8, cp1251 or gbk, not `{self.encoding}`"
                ) from None

    @property
    def separator(self) -> str | None:
        """The character that `delimiter` names."""
        return self.delimiter and _DELIMITER_NAMES.get(self.delimiter, self.delimiter)

    @cached_property
    def markers(self) -> frozenset[str]:
        return frozenset(marker.strip() for marker in self.missing or ())

    @cached_property
    def numeric_markers(self) -> frozenset[float]:
        """`--missing -999` stands for `-999.00` too."""
        marks = {m: self.decimal or ("," if "," in m else ".") for m in self.markers}
        return frozenset(n for m in marks if (n := parse_number(m, marks[m])) is not None)

    def is_marked(self, numbers: Any) -> Any:
        """Which elements of a NumPy array are markers of a missing value."""
        found = numbers != numbers if any(n != n for n in self.numeric_markers) else False
        for marker in self.numeric_markers:
            found = found | (numbers == marker)
        return found
