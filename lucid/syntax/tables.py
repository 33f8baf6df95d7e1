# mypy: disable-error-code="misc"
"""Keeps the tables that SLY builds from the grammar, since that takes longer than a small run.

`tables.json` is used only if it was made from the grammar as it now stands. To make it again:

    python -c "from lucid.syntax.parser import Parser; Parser.save_tables()"
"""

import json
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import sly

_SAVED = Path(__file__).with_name("tables.json")
_PARTS = ("lr_action", "lr_goto", "defaulted_states")


class ParserWithSavedTables(sly.Parser):
    """Leans on the inside of SLY 0.5, which is why that version is pinned."""

    @classmethod
    def _build(cls, definitions: object) -> None:
        """SLY looks for no grammar in a class that defines this."""
        super()._build(definitions)

    @classmethod
    def _Parser__build_lrtables(cls) -> bool:
        saved = json.loads(_SAVED.read_bytes())
        if saved["grammar"] != cls._described_grammar():
            return bool(super()._Parser__build_lrtables())
        cls._lrtable = SimpleNamespace(**{part: dict(saved[part]) for part in _PARTS})
        return True

    @classmethod
    def save_tables(cls) -> None:
        tables = cls._lrtable
        saved: dict[str, Any] = {part: sorted(getattr(tables, part).items()) for part in _PARTS}
        saved["grammar"] = cls._described_grammar()
        _SAVED.write_text(json.dumps(saved, separators=(",", ":"), sort_keys=True) + "\n")

    @classmethod
    def _described_grammar(cls) -> list[str]:
        return [*map(str, cls._grammar.Productions), *map(" ".join, cls.precedence)]
