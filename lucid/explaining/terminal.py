"""Standard output, able to take the lines that trees are drawn with."""

import io
import sys
from typing import TextIO


def standard_output() -> TextIO:
    output = sys.stdout
    if isinstance(output, io.TextIOWrapper) and output.errors != "backslashreplace":
        output.reconfigure(encoding="utf-8", errors="backslashreplace")
    return output


def say(text: str) -> None:
    print(text, file=standard_output(), flush=True)
