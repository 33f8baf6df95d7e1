from datetime import date
from decimal import Decimal
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from eductor.errors import InputError
from lucid.reading import columnar

TABLE = pa.table(
    {
        "Unit price": [1.5, None, 3.0],
        "n": [2**62, 2, None],
        "ok": [None, True, False],
        "name": pa.array(["cafe\u0301", None, "b"]).dictionary_encode(),
        "day": [date(2024, 1, 2)] * 3,
        "money": [Decimal("0.07"), Decimal("1.10"), None],
        "items": [[1, 2], [], [None]],
        "geo": [{"lat": 1}, None, {"lat": 3}],
    }
)
EXPECTED = {
    "unit_price": [1.5, None, 3.0],
    "2": [2**62, 2, None],
    "ok": [None, True, False],
    "name": ["caf\xe9", None, "b"],
    "day": [date(2024, 1, 2)] * 3,
    "money": [0.07, 1.1, None],
    "items": [(1, 2), (), None],
    "geo.lat": [1, None, 3],
}


def saved(table, suffix):
    sink = pa.BufferOutputStream()
    if suffix == "parquet":
        pq.write_table(table, sink, row_group_size=2)
    else:
        with (pa.ipc.new_file if suffix == "feather" else pa.ipc.new_stream)(
            sink, table.schema
        ) as w:
            w.write_table(table, max_chunksize=2)
    return sink.getvalue().to_pybytes()


@pytest.mark.parametrize("suffix", ["parquet", "feather", "arrows"])
def test_each_type_of_column(read, gaps, suffix):
    data = saved(TABLE, suffix)
    assert repr({c: gaps(read(data, f"v.{suffix}:{c}")) for c in EXPECTED}) == repr(EXPECTED)
    assert read(data, "v.bin:n")[2].message == "v.bin, row 3, column `n`: the value is missing"
    assert gaps(read(data, "v.bin:n", missing=("2",))) == [2**62, None, None]


@pytest.mark.parametrize("suffix", ["parquet", "feather", "arrows"])
def test_no_truncated_file_passes_for_a_shorter_one(read, suffix):
    data = saved(TABLE.select(["n"]), suffix)
    for length in range(0, len(data), 4):
        with pytest.raises(InputError, match="cut short"):
            read(data[:length], f"v.{suffix}:n")


def test_only_the_demanded_row_group_and_column_are_read(streams, monkeypatch):
    monkeypatch.setattr(columnar, "PAGE_ROWS", 10)
    pq.write_table(pa.table({"a": range(100), "b": range(100)}), "v.parquet", row_group_size=50)
    metadata, data = pq.read_metadata("v.parquet"), bytearray(Path("v.parquet").read_bytes())
    for group, column in (0, 0), (0, 1), (1, 0):
        start = metadata.row_group(group).column(column).dictionary_page_offset
        data[start : start + 8] = b"\xff" * 8
    Path("v.parquet").write_bytes(data)
    pages = streams({"x": "v.parquet:b"})["x"]
    assert [pages.page(row)[1][0] for row in (90, 60, 70)] == [90, 60, 70]
    with pytest.raises(InputError, match="damaged"):
        pages.page(0)
