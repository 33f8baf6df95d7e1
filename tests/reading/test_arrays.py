from pathlib import Path

import numpy as np
import pytest

from eductor.errors import InputError
from eductor.values import Error
from lucid.reading.files import read_array
from lucid.reading.options import ReadOptions
from lucid.reading.source import Spec, split_spec


def array(content, spec, rank=2):
    Path(spec.partition(":")[0]).write_text(content)
    return read_array(Spec(*split_spec(spec), ReadOptions()), rank)


@pytest.mark.parametrize(
    ("content", "name"),
    [
        ("1,2.5\n3,4\n", "g.csv"),
        ("1;2,5;\n\n3;4;\n;;\n", "g.csv"),
        ("Heights\n\na,b\n1,2.5\n3,4\n", "g.csv"),
        ("Heights,\n,\n1,2.5\n3,4\n", "g.csv"),
        (",a,b\nx,1,2.5\ny,3,4\n", "g.csv"),
        ("1  2.5\n3    4\n", "g.txt"),
        ("[[1, 2.5], [3, 4]]", "g.json"),
        ("[1, 2.5]\n[3, 4]\n", "g.jsonl"),
    ],
)
def test_grids(content, name):
    assert repr(array(content, name)) == "[[1, 2.5], [3, 4]]"


def test_an_empty_row_of_a_grid_keeps_its_place():
    assert array("1,2\n,\n3,4\n", "g.csv")[1] == [
        Error("g.csv, line 2, column `1`: the value is missing"),
        Error("g.csv, line 2, column `2`: the value is missing"),
    ]


def test_other_ranks():
    assert array("a,b\n1,2\n3,4\n", "g.csv:b", rank=1) == [2, 4]
    assert array("[[[1], [2]]]", "g.json", rank=3) == [[[1], [2]]]
    assert array("[[[1], [2]]]", "g.json", rank=2) == [[(1,), (2,)]]


@pytest.mark.parametrize(
    ("content", "spec", "rank", "message"),
    [
        ("[[1], 2]", "g.json", 2, "record 2: expected an array"),
        ("[[1]]", "g.json", 3, "item 1: expected an array"),
        ("1,2\n", "g.csv", 3, "need JSON or .npy"),
        ("a\n1\n", "g.csv:a", 2, "has 1 dimension"),
        (",0,1\n0,5,6\n", "g.csv", 2, "--header-line 1"),
        ("a,b\nc,d\n", "g.csv", 2, "--header-line 0"),
        ("1,2\n", "g.npy", 2, "isn't a valid .npy"),
        ("", "g.npy", 2, "isn't a valid .npy"),
    ],
)
def test_faults(content, spec, rank, message):
    with pytest.raises(InputError, match=message):
        array(content, spec, rank)


def test_npy_files_are_mapped(streams):
    np.save("v.npy", np.arange(3.0))
    np.save("m.npy", np.arange(6).reshape(3, 2))
    np.save("r.npy", np.array([(1, 2.5)], dtype=[("a", "i4"), ("b", "f8")]))
    np.save("e.npy", np.zeros(0))
    opened = streams({"v": "v.npy", "m": "m.npy:2", "r": "r.npy:b", "e": "e.npy"})
    assert [values.tolist() for values in opened.values()] == [[0, 1, 2], [1, 3, 5], [2.5], []]
    assert isinstance(opened["v"].base, np.memmap)
    assert read_array(Spec(*split_spec("m.npy"), ReadOptions()), 2).tolist() == [
        [0, 1],
        [2, 3],
        [4, 5],
    ]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (np.array([{}], dtype=object), "pickled"),
        (np.array([1j]), "complex128"),
        (np.zeros((2, 2)), r"shape \(2, 2\).*NAME\.i\.j"),
    ],
)
def test_unusable_npy_files(streams, data, message):
    np.save("v.npy", data)
    with pytest.raises(InputError, match=message):
        streams({"x": "v.npy"})


def test_a_truncated_npy_file(streams):
    np.save("v.npy", np.arange(100))
    Path("v.npy").write_bytes(Path("v.npy").read_bytes()[:-8])
    with pytest.raises(InputError, match="cut short"):
        streams({"x": "v.npy"})
