import json
from importlib.util import find_spec
from math import inf
from pathlib import Path

import pytest

from eductor.errors import InputError
from eductor.values import Error
from lucid.reading import source

CARS = Path(find_spec("vega_datasets").origin).parent / "_data" / "cars.json"


@pytest.mark.parametrize("chunk", [1, 3, 2**16])
@pytest.mark.parametrize(
    ("content", "spec", "expected"),
    [
        ('[12, 2.5e-3, true, "\\u00e9", [1, [2]]]', "v.json", [12, 0.0025, True, "é", (1, (2,))]),
        ('[-Infinity, "Infinity", "12"]', "v.json", [-inf, inf, "12"]),
        ('[{"a": 1, "B c": 2}, {"B c": 3}]', "v.json:b_c", [2, 3]),
        ('{"a": [1, 2], "b": [3, 4]}', "v.json:b", [3, 4]),
        ('{"a": [1, 2]}', "v.json", [1, 2]),
        ('{"count": 2, "rows": [{"a": 1}, {"a": 2}]}', "v.json:a", [1, 2]),
        ('{"a": 1}\n{"a": 2}\n', "v.json:a", [1, 2]),
        ("[[1, 2], [3, 4]]", "v.json:2", [2, 4]),
        ('{"a": 1}\n\n{\n "a": 2\n}', "v.jsonl:a", [1, 2]),
        ("[1, 2]\n[3]\n45", "v.jsonl", [(1, 2), (3,), 45]),
        ('{"a": 1}\n', "v.log", [1]),
        ("[\n1,\n2]", "v.txt", [1, 2]),
        ('{"note": "x", "a": 1, "note": "y"}\n', "v.jsonl:a", [1]),
        ('{"note": "x", "note": "y", "rows": [{"a": 1}]}', "v.json:a", [1]),
        (" [ ] ", "v.json", []),
        ("", "v.jsonl", []),
    ],
)
def test_values(read, monkeypatch, chunk, content, spec, expected):
    monkeypatch.setattr(source, "_CHUNK_BYTES", chunk)
    assert repr(read(content, spec)) == repr(expected)


def test_cars_with_their_gaps(read):
    text = CARS.read_text()
    values = read(text, "cars.json:horsepower")
    assert [None if isinstance(value, Error) else value for value in values] == [
        car["Horsepower"] for car in json.loads(text)
    ]
    assert values[38] == Error(
        "cars.json, line 420, record 39, column `Horsepower`: the value is missing"
    )


def test_a_long_integer(read):
    assert read(f"[1{'0' * 200_000}]", "v.json") == [10**200_000]


@pytest.mark.parametrize(
    ("content", "spec", "message"),
    [
        ('[{"a": 1, "b": 2}]', "v.json:c", "no column `c`\n.*`a`, `b`"),
        ('[{"a": 1, "b": 2}]', "v.json", "several columns"),
        ("[1, 2]", "v.json:a", "aren't objects"),
        ("[1,\n2,\n]", "v.json", "line 3.*no comma after the last"),
        ("// note\n[1]", "v.json", "line 1.*no comments"),
        ("[1, 2", "v.json", "cut short"),
        ("[1 2]", "v.json", "expected `,`"),
        ("[1]\n[2]\n", "v.json", "line 2.*--input-format jsonl"),
        ("{'a': 1}", "v.jsonl", "double quotes"),
        ("[" * 100_000, "v.json", "nests too deeply"),
        ("[" * 300 + "]" * 300, "v.json", "over 200 deep"),
        ('{"a": 1}\n{"a": 2, "a": 3}\n', "v.jsonl:a", "line 2.*the key `a` twice"),
        ('{"a": [1], "b": [2], "a": [3]}', "v.json:a", "line 1.*the key `a` twice"),
        ('{"rows": [{"a": 1}], "rows": [{"a": 2}]}', "v.json:a", "the key `rows` twice"),
        ("", "v.json", "is empty"),
        ('["солнце"]'.encode("cp1251"), "v.json", "--encoding"),
    ],
    ids=lambda parameter: ascii(parameter[:20]),
)
def test_faults(read, content, spec, message):
    with pytest.raises(InputError, match=message):
        read(content, spec)


def test_the_records_above_a_fault_come_first(streams):
    Path("v.jsonl").write_text('{"a": 1}\n{"a": 2\n{"a": 3}\n')
    stream = streams({"x": "v.jsonl:a"})["x"]
    assert next(stream) == [1]
    with pytest.raises(InputError, match="starts on line 2"):
        next(stream)
