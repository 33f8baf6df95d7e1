"""The reference of built-ins: it is whole, its examples are true, and the manual agrees with it."""

from pathlib import Path

from click.testing import CliRunner

import lucid
from lucid.cli import main
from lucid.editors.reference import entries, entries_by_name, manual_page
from lucid.editors.vocabulary import KEYWORDS, built_in_names


def test_it_has_every_built_in_and_nothing_else():
    assert entries_by_name().keys() - KEYWORDS - {"@"} == built_in_names()


def test_every_example_uses_its_entry_and_gives_its_value():
    for entry in entries():
        assert any(name in entry.example for name in entry.names), entry
        result = CliRunner().invoke(main, ["run", "-e", entry.example, "--demand", "1"])
        assert result.output == f"{entry.value}\n", entry


def test_the_manual_is_made_from_it():
    page = Path(lucid.__file__).parent.parent / "docs/functions.md"
    assert page.read_text(encoding="utf-8") == manual_page(), "see lucid/editors/reference.py"


def test_the_command():
    def doc(*arguments):
        return CliRunner().invoke(main, ["doc", *arguments])

    assert doc("whenever").output == doc("wvr").output
    assert "hypot(3, 4)  // 5.0" in doc("hypot").output
    assert set(doc().output.split()) >= built_in_names()
    assert doc("hypo").exit_code == 2
    assert "did you mean `hypot`?" in doc("hypo").output
