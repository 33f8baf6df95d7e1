"""What each built-in means, for `lucid doc`, for hover, and for `docs/functions.md`.

The one source is `reference.txt`. Under each `# Heading` it has a line for each entry:

    forms | meaning | example | the example's first value

To write the manual's page again:

    python -m lucid.editors.reference > docs/functions.md
"""

import re
from functools import cache
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

_INTRODUCTION = """\
# Built-in functions

`lucid doc NAME` prints any of these, and an editor shows it on hover. A definition or a host
function of the same name hides a function, and its name is free for an input. A fold has
[three forms](language.md#folds). Functions of numbers and of bits [spread](lists.md) over lists.
[Windows and joins](windows.md) run along `time`, or along `d` if written as `moving_sum.d(x, 3)`.
"""
_FOLD_FORMS = "`{0}.d(x, n)` starts from 0, and `{0}.d(x)` runs from 0 until `eod`."


class Entry(NamedTuple):
    section: str
    forms: list[str]
    meaning: str
    example: str
    value: str

    @property
    def names(self) -> list[str]:
        """In `x fby y` the name is the second word, and in any other form the first."""
        words = (form.split() for form in self.forms)
        spelt = (w[1] if len(w) == 3 and "(" not in w[0] else w[0] for w in words)
        return list(dict.fromkeys(re.split(r"[.(]", word)[0] for word in spelt))

    @property
    def description(self) -> str:
        sentence = f"{self.meaning[0].upper()}{self.meaning[1:]}."
        is_fold = self.forms[0].endswith("lo, hi)") and self.section == "Folds"
        return f"{sentence} {_FOLD_FORMS.format(self.names[0])}" if is_fold else sentence

    def as_markdown(self) -> str:
        return f"{_code(self.forms)}\n\n{self.description}\n\n`{self.example}` is `{self.value}`"


@cache
def entries() -> list[Entry]:
    found, section = [], ""
    for line in Path(__file__).with_suffix(".txt").read_text(encoding="utf-8").splitlines():
        if line.startswith("# "):
            section = line.removeprefix("# ")
        else:
            forms, meaning, example, value = line.split(" | ")
            found.append(Entry(section, re.split(r", (?![^(]*\))", forms), meaning, example, value))
    return found


@cache
def entries_by_name() -> dict[str, Entry]:
    return {name: entry for entry in entries() for name in entry.names}


def manual_page() -> str:
    lines = [_INTRODUCTION]
    for section, members in groupby(entries(), lambda entry: entry.section):
        lines += [f"## {section}", "", "| form | value | example |", "|---|---|---|"]
        lines += [
            f"| {_code(e.forms)} | {e.meaning} | `{e.example}` is `{e.value}` |" for e in members
        ]
        lines.append("")
    return "\n".join(lines)


def _code(forms: list[str]) -> str:
    return ", ".join(f"`{form}`" for form in forms)


if __name__ == "__main__":
    print(manual_page(), end="")
