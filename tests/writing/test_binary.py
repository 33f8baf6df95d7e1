"""Parquet, Arrow and compressed output, and CSV by way of Arrow."""

from contextlib import ExitStack
from datetime import date

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from eductor.errors import InputError
from eductor.sources.columns import Mark
from eductor.sources.packed import Packed
from eductor.values import EOD, Error
from lucid.reading.options import ReadOptions
from lucid.reading.source import Source
from lucid.writing import columnar, records
from lucid.writing.layout import Layout, Strip
from lucid.writing.output import write

LAYOUT = Layout({}, ("time",), ("value",))
READERS = {
    "parquet": pq.read_table,
    "feather": lambda path: pa.ipc.open_file(path.read_bytes()).read_all(),
    "arrows": lambda path: pa.ipc.open_stream(path.read_bytes()).read_all(),
}


def singly(values):
    return [Strip((), time, [[value]]) for time, value in enumerate(values)]


@pytest.mark.parametrize("suffix", READERS)
@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ([EOD, 1, Error("gap"), 2.5], [None, 1.0, None, 2.5]),
        ([2**62, EOD], [2**62, None]),
        (["=a", Error("gap")], ["=a", None]),
        ([(), (1,), (2.5,)], [[], [1.0], [2.5]]),
        ([date(2024, 1, 2)], [date(2024, 1, 2)]),
        ([], []),
    ],
)
def test_a_column_widens_to_hold_later_values(tmp_path, monkeypatch, suffix, values, expected):
    monkeypatch.setattr(columnar, "_GROUP_ROWS", 1)
    write(singly(values), LAYOUT, None, path := tmp_path / f"v.{suffix}")
    table = READERS[suffix](path).to_pydict()
    assert repr(table) == repr({"time": [*range(len(values))], "value": expected})


@pytest.mark.parametrize("values", [[1, "a"], [True, 2], [2**64], [2**60 + 1, 0.5]])
def test_what_one_type_cannot_hold_is_refused_and_leaves_no_file(tmp_path, values):
    with pytest.raises(InputError, match="has one type"):
        write(singly(values), LAYOUT, None, tmp_path / "v.parquet")
    assert not [*tmp_path.iterdir()]


@pytest.mark.parametrize("suffix", ["gz", "bz2", "xz", "zst", "zip"])
def test_compressed_text(tmp_path, suffix):
    write(singly([5]), LAYOUT, None, path := tmp_path / f"v.csv.{suffix}")
    assert not path.read_bytes().startswith(b"time")
    with ExitStack() as files:
        assert b"".join(Source(str(path), ReadOptions(), files).read()) == b"time,value\n0,5\n"


def test_arrow_spells_csv_as_python_does(monkeypatch):
    dice = np.random.default_rng(0)
    reals = np.concatenate(
        [
            dice.normal(size=5000) * 10.0 ** dice.integers(-8, 20, 5000),
            dice.integers(0, 2**64, 2000, np.uint64).view(float),
            [0.0, -0.0, 1e-4, 1e10, 1e16, 9999999999.5, np.inf, -np.inf, np.nan, 5e-324, -7.0],
        ]
    )
    whole = dice.integers(-(2**52), 2**52, len(reals)) >> dice.integers(0, 60, len(reals))
    marks = dice.choice([0, Mark.INTEGER, Mark.EOD, Mark.ERROR], len(reals)).astype(np.uint8)
    mixed = Packed(whole.astype(float), marks, lambda _: Error("gap"))
    texts = ["a", "=b,", *map(str, whole[2:])]
    strip = Strip((-2,), 7, [Packed(reals), Packed(whole), Packed(whole > 0), mixed, texts])
    layout = Layout({"k": 3}, ("i", "time"), tuple("abcde"))
    careful = b"".join(records.render_csv([strip.listed()], layout))
    monkeypatch.delattr(records, "_csv_rows")
    assert b"".join(records.render_csv([strip], layout)).split() == careful.split()
