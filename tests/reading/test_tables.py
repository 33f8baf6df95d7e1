import csv
import io
from importlib.util import find_spec
from pathlib import Path

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from eductor.errors import InputError
from eductor.values import Error
from lucid.reading import batches, cells, source
from lucid.reading.options import ReadOptions

VEGA = Path(find_spec("vega_datasets").origin).parent / "_data"
CLEAN = "day,temp_max,sky\nMon,12.5,sun\nTue,-3,rain\nWed,1234.75,fog\n"
TEMPS = [12.5, -3, 1234.75]
GERMAN = CLEAN.replace(",", ";").replace(".", ",")

SAVED_AS = {
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16 with tabs": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "utf-16 with no mark": CLEAN.encode("utf-16-le"),
    "windows-1252": CLEAN.replace("sun", "été").encode("cp1252"),
    "another code page in another column": CLEAN.replace("sun", "солнце").encode("cp1251"),
    "cr": CLEAN.replace("\n", "\r"),
    "no final line end": CLEAN.rstrip(),
    "decimal commas": GERMAN,
    "thousands points": GERMAN.replace("1234", "1.234"),
    "thousands spaces": GERMAN.replace("1234", "1\xa0234"),
    "thousands commas": CLEAN.replace("1234.75", '"1,234.75"'),
    "typographic minus": CLEAN.replace("-", "\u2212"),
    "currency": CLEAN.replace("12.5", "$12.5").replace("-3", "-$3").replace(".75", ".75 €"),
    "bars": CLEAN.replace(",", "|"),
    "sep line": "sep=~\n" + CLEAN.replace(",", "~"),
    "padding": CLEAN.replace(",", " ,  "),
    "padded quotes": CLEAN.replace("Mon,12.5", '"Mon" , "12.5" '),
    "line break in a field": CLEAN.replace("sun", '"sun,\n\n""then"" rain"'),
    "blank rows": "\n" + CLEAN.replace("Tue", "\n  \n,,\nTue") + ",,\n\n",
    "trailing delimiters": CLEAN.replace("\n", ",\n"),
    "short rows": CLEAN.replace(",rain", ""),
    "title": "Weather, Seattle\n\n" + CLEAN,
    "title that is the column's name": "Temp max,,\n,,\n" + CLEAN,
    "title with quotes": '"Best" weather\n' + CLEAN,
    "titles with commas": "Seattle, WA\nJanuary, 2012\n" + GERMAN,
    "metadata": "# Exported 2020\nLatitude,47.6\n" + CLEAN,
    "group names": "When,What,\n" + CLEAN,
    "names as words": CLEAN.replace("temp_max", " Temp Max "),
    "empty corner": CLEAN.replace("day", ""),
    "numpy": "# n temp_max\n1 12.5\n 2   -3\n3 1234.75 \n",
    "one column with decimal commas": "temp_max\n12,5\n-3\n1234,75\n",
    "one column with a title": 'Weather\n\ntemp_max\n"12.5"\n-3\n1234.75\n\n',
}


@pytest.mark.parametrize("content", SAVED_AS.values(), ids=SAVED_AS)
def test_a_file_as_people_save_it_reads_like_a_clean_one(read, content):
    assert repr(read(content, "w.csv:temp_max")) == repr(TEMPS)


@pytest.mark.parametrize("delimiter", [",", ";"])
def test_seattle_weather(read, delimiter):
    text = (VEGA / "seattle-weather.csv").read_text()
    rows = list(csv.DictReader(io.StringIO(text)))
    assert len(rows) == 1461
    if delimiter == ";":
        text = text.replace(",", ";").replace(".", ",")
    assert read(text, "w.csv:temp_max") == [float(row["temp_max"]) for row in rows]
    assert read(text, "w.csv:weather") == [row["weather"] for row in rows]
    assert read(text, "w.csv:1") == [row["date"] for row in rows]


def test_airports_with_quoted_commas(read):
    text = (VEGA / "airports.csv").read_text()
    rows = list(csv.DictReader(io.StringIO(text)))
    assert read(text, "a.csv:name") == [row["name"] for row in rows]
    assert read(text, "a.csv:latitude") == [float(row["latitude"]) for row in rows]
    assert read(text, "a.csv:iata", text_columns=("iata",)) == [row["iata"] for row in rows]


@pytest.mark.parametrize(
    ("content", "spec", "expected"),
    [
        ("1\n2.0\n1e3\nTRUE\nhi, there\n1_0\n", "v.txt", [1, 2.0, 1e3, True, "hi, there", "1_0"]),
        ("nan\n-inf\n", "v.txt", [float("nan"), float("-inf")]),
        ("apple\npear\n", "v.txt", ["apple", "pear"]),
        ('"Hi" she said\n[INFO] up\n', "v.txt", ['"Hi" she said', "[INFO] up"]),
        ("[2020-01-01] up\n", "v.log", ["[2020-01-01] up"]),
        ("192.168.100.200\n", "v.txt", ["192.168.100.200"]),
        ("temp\n1\n2\n", "v.txt", [1, 2]),
        ("# made by me\n# in 2020\n1\n2\n", "v.txt", [1, 2]),
        ("temp\n1\n2\n", "v.csv", [1, 2]),
        ("1\n2\n", "v.csv", [1, 2]),
        ("# made by me\n# today\ntemp\n1\n", "v.csv", [1]),
        ("a,b\n1,cafe\u0301\n", "v.csv:b", ["caf\xe9"]),
        ("a,b\n1,„Schöner Gruß“\n".encode("cp1252"), "v.csv:b", ["„Schöner Gruß“"]),
        ("a,b\n1,déjà ".encode() + b"\xe9crit", "v.csv:b", ["déjà écrit"]),
        ("1,\n2,\n", "v.csv", [1, 2]),
        ("1,5\n2\n", "v.txt", [1.5, 2]),
        ("1,5\n2,6\n", "v.csv:2", [5, 6]),
        ("a,b\n1,5\n", "v.csv:2", [5]),
        ("#1,5\n#2,6\n", "v.csv:2", [5, 6]),
        ("land,2019,2020\nPeru,1,2\n", "v.csv:2020", [2]),
        ("a,A\n1,2\n", "v.csv:A", [2]),
        ("a,t:max\n1,2\n", "v.csv:t:max", [2]),
        ("name\nSmith, J\nLee, K\n", "v.csv:name", ["Smith, J", "Lee, K"]),
        ("name,city\nAnn,Köln\n", "v.csv:city", ["Köln"]),
        ('a,b\n"1,234",2.5\n', "v.csv:a", [1234]),
        ("a;b\n1.234;2,5\n", "v.csv:a", [1234]),
        ("a;b\n1,234;2\n0,5;3\n", "v.csv:a", [1.234, 0.5]),
        ("a,b\n1.234,2\n", "v.csv:a", [1.234]),
        ("a,b\nTotal,1\nMen,2\nTotal,3\n", "v.csv:b", [1, 2, 3]),
        ("a,b\n", "v.csv:b", []),
        ("", "v.txt", []),
    ],
)
def test_values(read, content, spec, expected):
    assert repr(read(content, spec)) == repr(expected)


def test_a_long_integer(read):
    assert read(f"a,b\n1,1{'0' * 200_000}\n", "v.csv:b") == [10**200_000]


def test_a_missing_value_names_its_place(read):
    assert read('a,b\n"x\ny",1\nz,\nz,NA\nz\nz,2\nz,3\nz,about 4\n', "v.csv:b") == [
        1,
        Error("v.csv, line 4, column `b`: the value is missing"),
        Error("v.csv, line 5, column `b`: the value is missing (NA)"),
        Error("v.csv, line 6, column `b`: the value is missing"),
        2,
        3,
        Error(
            "v.csv, line 9, column `b`: `about 4` is not a plain number "
            "(--text-columns reads a column as text)"
        ),
    ]


def gaps(values):
    return [None if isinstance(value, Error) else value for value in values]


def test_a_blank_line_in_one_column_is_a_missing_value_unless_it_trails(read):
    values = read("\n1\n\n3\n\n \n", "v.txt")
    assert gaps(values) == [None, 1, None, 3]
    assert values[2].message.startswith("v.txt, line 3: the value is missing (--blank-rows skip")
    assert gaps(read('x\n1\n""\n', "v.csv")) == [1, None]
    assert read("1\n\n3\n", "v.txt", blank_rows="skip") == [1, 3]
    assert gaps(read("a,b\n1,2\n,\n3,4\n", "v.csv:b", blank_rows="missing")) == [2, None, 4]


@pytest.mark.parametrize(
    ("content", "spec", "message", "options", "expected"),
    [
        ('a,b\n"1,234",2\n', "v.csv:a", "line 2.*--decimal", {"decimal": "."}, [1234]),
        ("a;b\n1.234;2\n", "v.csv:a", "line 2.*--decimal", {"decimal": ","}, [1234]),
        ("a;b\n1.5;2\n2,5;3\n", "v.csv:a", "line 3.*--decimal", {"decimal": "."}, [1.5, None]),
        ("1,5\n2,5\n", "v.txt", "--decimal", {"decimal": ","}, [1.5, 2.5]),
        ("up, 5\n", "v.txt", "--input-format lines", {"input_format": "lines"}, ["up, 5"]),
        ("name\nAnn\n", "v.csv", "line 1.*--header-line 1", {"header_line": 1}, ["Ann"]),
        ("Bob\nAnn\n", "v.csv", "--header-line 0", {"header_line": 0}, ["Bob", "Ann"]),
        ("id,1,2\nx,5,6\n", "v.csv:2", "--header-line 1", {"header_line": 1}, [6]),
        ("a,b\ns,m\n1,2\n", "v.csv:b", "line 2.*--first-line 3", {"first_line": 3}, [2]),
        ("a,b\nx,1\nTotal,1\n", "v.csv:b", "line 3.*--last-line 2", {"last_line": 2}, [1]),
        ("a,b\nx,1\nTotal,1\n", "v.csv:b", "--last-line 3", {"last_line": 3}, [1, 1]),
        ("a~b\n1~2\n", "v.csv:b", "no column `b`", {"delimiter": "~"}, [2]),
        (
            "a,b\n1,солнце\n".encode("cp1251"),
            "v.csv:b",
            "line 2.*--encoding",
            {"encoding": "cp1251"},
            ["солнце"],
        ),
        ("a,温度\n1,2\n".encode("gbk"), "v.csv:温度", "--encoding", {"encoding": "gbk"}, [2]),
    ],
)
def test_an_ambiguity_names_the_option_that_settles_it(
    read, content, spec, message, options, expected
):
    with pytest.raises(InputError, match=message):
        read(content, spec)
    assert gaps(read(content, spec, **options)) == expected


def test_a_column_of_numbers_with_units_does_not_pass_for_text(read):
    first, second = read("a,b\n1,5 kg\n2,7%\n", "v.csv:b")
    assert "line 2, column `b`: `5 kg` is not a plain number" in first.message
    assert "`7%`" in second.message


def test_text_columns_keep_leading_zeros(read):
    assert read("zip,n\n02134,1\nNA,2\n", "v.csv:zip", text_columns=("Zip",)) == ["02134", "NA"]


@pytest.mark.parametrize(
    ("content", "spec", "message"),
    [
        (CLEAN, "w.csv:temp_mx", "`day`, `temp_max`, `sky`\n.*did you mean `temp_max`"),
        (CLEAN, "w.csv:rain", "no column `rain`\n.*`day`, `temp_max`, `sky`"),
        ("name,city\nAnn,Rome\nBo,Oslo\n", "w.csv:Rome", "no column `Rome`"),
        (CLEAN, "w.csv", "several columns"),
        (CLEAN, "w.csv:4", "no column `4`"),
        ("a,a\n1,2\n", "w.csv:a", "columns 1 and 2"),
        ("1,2\n", "w.csv:a", "no line was read as a header"),
        ("", "w.csv:a", "is empty"),
        ("", "w.csv", "is empty"),
        ("```csv\na\n1\n```\n", "w.csv:a", "code fence"),
        ("PK\x03\x04", "w.xlsx:a", "cut short or damaged"),
        ("", "gone.csv:a", r"can't read gone\.csv: no such file"),
        ("", r"C:\data\gone.csv:a", r"can't read C:\\data\\gone\.csv: "),
        ("", r"C:\data\gone.csv", r"can't read C:\\data\\gone\.csv: "),
        ("", ".", "can't read"),
        ("", "", "names no file"),
    ],
)
def test_a_wrong_file_or_column_is_refused_on_opening(streams, content, spec, message):
    Path("w.csv").write_text(content)
    Path("w.xlsx").write_text(content)
    with pytest.raises(InputError, match=message):
        streams({"x": spec})


def test_a_file_name_may_have_colons(streams):
    Path("12:30.csv").write_text("a\n1\n")
    opened = streams({"x": "12:30.csv", "y": "12:30.csv:a"})
    assert list(opened["x"]) == list(opened["y"]) == [[1]]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("3,4,5", "the row has 3 fields"),
        ('3,"4', "a quote is never closed"),
        ('"3,4\n"5,6', "a quoted field has text after"),
        ('3,"4,5"', "`4,5` doesn't have the decimal mark"),
    ],
)
def test_the_rows_above_a_fault_come_first(streams, row, message):
    Path("v.csv").write_text(f"a,b\n1,2.5\n{row}\n")
    stream = streams({"x": "v.csv:b"})["x"]
    assert next(stream) == [2.5]
    with pytest.raises(InputError, match=f"line 3.*{message}"):
        next(stream)


@pytest.mark.parametrize(
    "options",
    [{"encoding": "hex"}, {"delimiter": "ab"}, {"decimal": ";"}, {"header_line": -1}],
)
def test_a_wrong_option_is_named(options):
    with pytest.raises(InputError, match="--" + next(iter(options)).replace("_", "-")):
        ReadOptions(**options)


@pytest.mark.parametrize("label", ["x", '"x"'])
@pytest.mark.parametrize("marks", [",.", ";,"])
def test_clean_batches_take_the_fast_paths_and_agree_with_the_careful_ones(
    read, monkeypatch, marks, label
):
    numbers = [n / 7 if n % 3 else -n for n in range(20_000)]
    text = "a,b\n" + "".join(f"{label},{number}\n" for number in numbers)
    text = text.translate(str.maketrans(",.", marks))
    with monkeypatch.context() as careful_paths_removed:
        careful_paths_removed.delattr(batches, "split_rows")
        careful_paths_removed.delattr(cells.CellReader, "_value")
        fast = read(text, "v.csv:b")
    monkeypatch.setattr(batches, "split_plain", lambda *_: None)
    monkeypatch.setattr(cells, "parse_plain_numbers", lambda *_: None)
    assert repr(fast) == repr(read(text, "v.csv:b")) == repr(numbers)


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], deadline=None)
@given(
    st.lists(st.tuples(st.text('ab ,;"\n', max_size=6), st.floats(allow_nan=False)), min_size=1),
    st.sampled_from(",;\t"),
    st.integers(1, 40),
)
def test_whatever_the_csv_module_writes_reads_back(read, monkeypatch, rows, delimiter, chunk):
    monkeypatch.setattr(source, "_CHUNK_BYTES", chunk)
    text = io.StringIO()
    rows = [(f"<{words}>", number) for words, number in rows]
    csv.writer(text, delimiter=delimiter).writerows([("words", "number"), *rows])
    assert read(text.getvalue(), "v.csv:words") == [words for words, _ in rows]
    assert read(text.getvalue(), "v.csv:number") == [number for _, number in rows]
