import os
import tracemalloc
from itertools import chain
from pathlib import Path
from types import SimpleNamespace

import pytest

from eductor.errors import InputError


@pytest.fixture
def arrived(monkeypatch):
    """The chunks waiting on standard input. A read that would block fails the test."""
    chunks = []

    def read1(_size):
        assert chunks, "the reader waited for more input"
        return chunks.pop(0)

    monkeypatch.setattr("sys.stdin", SimpleNamespace(buffer=SimpleNamespace(read1=read1)))
    return chunks


@pytest.mark.parametrize(
    ("spec", "steps"),
    [
        ("-", [([b"1\n"], 1), ([b"2", b".5\n3"], 2.5), ([b"\r"], 3), ([b"\n4\r\n"], 4)]),
        ("-", [([b"up\n"], "up"), ([b"down\n"], "down")]),
        ("-:b", [([b"Title\n", b"a;b\n", b"1;2,5\n"], 2.5), ([b'"x\n', b'y";3\n'], 3)]),
        ("-:2", [([b"1,2\n"], 2), ([b"\n", b"3,4\n"], 4)]),
        ("-:a", [([b'{"a": 1}\n'], 1), ([b'{"a"', b": 2}\n"], 2)]),
        ("-", [([b"[1,\n"], 1), ([b"2", b"3,"], 23)]),
        ("-", [(["1\n".encode("utf-16")], 1)]),
    ],
)
def test_each_row_comes_as_soon_as_it_is_complete(streams, arrived, spec, steps):
    stream = streams({"x": spec})["x"]
    for chunks, value in steps:
        arrived += chunks
        assert next(stream) == [value]
    assert not arrived


def test_a_wrong_column_on_a_pipe_is_refused_at_the_first_row(streams, arrived):
    arrived += [b"a,b\n", b"1,2\n"]
    for stream in streams({"x": "-:a", "y": "-:c"}).values():
        with pytest.raises(InputError, match="standard input has no column `c`"):
            next(stream)


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_a_named_pipe_is_opened_on_demand(streams):
    os.mkfifo("pipe")
    x, y = streams({"x": "pipe:a", "y": "./pipe:b"}).values()
    with open("pipe", "r+b", buffering=0) as writer:
        writer.write(b"a,b\n1,2\n")
        assert (next(x), next(y)) == ([1], [2])
        writer.write(b"3,4\n")
        assert (next(y), next(x)) == ([4], [3])
    assert list(x) == list(y) == []


def test_a_lagging_column_is_queued_in_order(streams):
    count = 60_000
    Path("v.csv").write_text("a,b\n" + "".join(f"{n},{-n}\n" for n in range(count)) + "1,\n1,2,3\n")
    ahead, behind = map(chain.from_iterable, streams({"a": "v.csv:a", "b": "v.csv:b"}).values())
    for part in range(30_000), range(30_000, count):
        assert [next(ahead) for _ in part] == list(part)
        assert [-next(behind) for _ in part] == list(part)
    assert next(ahead) == 1
    with pytest.raises(InputError, match="line 60003"):
        next(ahead)
    assert "line 60002" in next(behind).message
    with pytest.raises(InputError, match="line 60003"):
        next(behind)


def test_a_column_that_is_never_read_takes_no_more_memory_with_length(streams):
    def peak(count):
        Path("v.csv").write_text("a,b\n" + "10,20\n" * count)
        opened = streams({"a": "v.csv:a", "b": "v.csv:b"})
        tracemalloc.start()
        try:
            assert sum(map(sum, opened["a"])) == 10 * count
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak(200_000) < 1.2 * peak(40_000)
