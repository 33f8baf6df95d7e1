import bz2
import gzip
import io
import lzma
import zipfile

import pytest

from eductor.errors import InputError
from lucid.reading import compression


def zipped(data, *names):
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as file:
        for name in names or ["inner/v.csv"]:
            file.writestr(name, data)
    return archive.getvalue()


STREAMS = {
    "gz": gzip.compress,
    "bz2": bz2.compress,
    "xz": lzma.compress,
    "zst": compression.zstd().compress,
}
PACKERS = STREAMS | {"zip": zipped}
TABLE = ("v\n" + "".join(f"{n}\n" for n in range(30_000))).encode()


@pytest.mark.parametrize("suffix", PACKERS)
def test_a_whole_file_is_read_and_a_truncated_one_is_refused(read, suffix):
    packed = PACKERS[suffix](TABLE)
    assert read(packed, f"v.csv.{suffix}:v") == read(packed, "misnamed.csv:v") == [*range(30_000)]
    for length in (3, len(packed) // 2, len(packed) - 1):
        with pytest.raises(InputError, match="cut short"):
            read(packed[:length], f"v.csv.{suffix}:v")


@pytest.mark.parametrize("suffix", STREAMS)
def test_a_later_stream_is_read_or_else_reported(read, suffix):
    first, second = STREAMS[suffix](b"[1,"), STREAMS[suffix](b" 2]")
    assert read(first + second, f"v.json.{suffix}") == [1, 2]
    with pytest.raises(InputError, match="damaged"):
        read(STREAMS[suffix](b"1\n") + b"?" + second[1:], f"v.txt.{suffix}")


@pytest.mark.parametrize("suffix", ["gz", "zst", "zip"])
def test_a_file_that_expands_too_far_is_refused(read, monkeypatch, suffix):
    monkeypatch.setattr(compression, "ALWAYS_EXPANDED", 2**21)
    with pytest.raises(InputError, match=r"expands to over .* 250 times"):
        read(PACKERS[suffix](b"1234567\n" * 2**19), f"v.{suffix}")


def test_an_archive_must_hold_one_file(read):
    assert read(zipped(b"[1]", "v.json", "__MACOSX/._v.json"), "v.zip") == [1]
    with pytest.raises(InputError, match="holds 2 files"):
        read(zipped(b"1", "a.csv", "b.csv"), "v.zip")
