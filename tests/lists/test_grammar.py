"""The saved parse tables are the ones that SLY builds from the grammar."""

import runpy

from lucid.syntax import parser, tables


def test_the_saved_tables_are_current_and_have_no_conflicts(tmp_path, monkeypatch):
    saved, fresh = tables._SAVED.read_text(), tmp_path / "tables.json"
    fresh.write_text('{"grammar": []}')
    monkeypatch.setattr(tables, "_SAVED", fresh)
    rebuilt = runpy.run_path(parser.__file__)["Parser"]
    assert rebuilt._lrtable.sr_conflicts == rebuilt._lrtable.rr_conflicts == []
    rebuilt.save_tables()
    assert fresh.read_text() == saved, "make them again, as lucid/syntax/tables.py says"
