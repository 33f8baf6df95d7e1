import io
from datetime import date

import openpyxl
import pytest
from odf import opendocument, table, text

from eductor.errors import InputError


def xlsx(edit=lambda book: None, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    edit(book)
    book.save(saved := io.BytesIO())
    return saved.getvalue()


def test_cells_keep_their_types_below_a_title(streams, gaps, tmp_path):
    rows = [[], [None, "Sales"], [], [None, "Day", "Unit\nprice", "zip"]]
    rows += [
        [None, date(2024, 1, 2), 1.234, "01234"],
        [None, "# a note"],
        [None, date(2024, 1, 3), None, "12345"],
    ]
    rows += [[None, date(2024, 1, 4), 3, "x"], [None, date(2024, 1, 5), "2.5", "y"]]
    (tmp_path / "v.xlsx").write_bytes(xlsx(Data=rows))
    opened = streams({name: f"v.xlsx:{name}" for name in ("day", "unit_price", "zip")})
    day, price, code = ([v for batch in stream for v in batch] for stream in opened.values())
    assert day == [date(2024, 1, n) for n in (2, 3, 4, 5)]
    assert repr(gaps(price)) == "[1.234, None, 3, 2.5]"
    assert price[1].message.startswith("v.xlsx, sheet `Data`, row 7, column")
    assert code == ["01234", "12345", "x", "y"]


def test_the_sheet_is_found_or_chosen(read):
    book = xlsx(Notes=[["Read me"]], Jan=[["v"], [1]], Feb=[["v"], [2]])
    with pytest.warns(UserWarning, match="sheet `Jan`; --sheet chooses"):
        assert read(book, "v.xlsx:v") == [1]
    assert read(book, "v.xlsx:v", sheet="feb") == [2]
    with pytest.raises(InputError, match="no sheet `Mar`"):
        read(book, "v.xlsx:v", sheet="Mar")


def test_open_document(read):
    document, sheet = opendocument.OpenDocumentSpreadsheet(), table.Table(name="Data")
    cells = [table.TableCell(valuetype="string"), table.TableCell(valuetype="float", value=2.5)]
    cells[0].addElement(text.P(text="v"))
    for cell in cells:
        sheet.addElement(row := table.TableRow())
        row.addElement(cell)
    document.spreadsheet.addElement(sheet)
    document.write(saved := io.BytesIO())
    assert read(saved.getvalue(), "v.ods:v") == [2.5]


def test_a_vast_or_damaged_sheet_is_refused(read):
    vast = xlsx(lambda book: book["Data"].cell(1_000_000, 90, 1), Data=[["v"], [1]])
    with pytest.raises(InputError, match="takes over 1,024 MB"):
        read(vast, "v.xlsx:v")
    with pytest.raises(InputError, match="cut short"):
        read(vast[:-50], "v.xlsx:v")
