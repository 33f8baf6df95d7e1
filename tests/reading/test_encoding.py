import os
import re
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from eductor.errors import InputError
from lucid.reading.encoding import decode, read_program

PROGRAM = '// Größe, “naïve” ação: 5 €\nx where\n\n  x = "café";\nend\n'


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_a_program_reads_the_same_however_it_was_saved(tmp_path, encoding, line_end):
    path = tmp_path / "p.ipl"
    path.write_bytes(PROGRAM.replace("\n", line_end).encode(encoding))
    assert read_program(path) == PROGRAM


@pytest.mark.parametrize(
    ("word", "encoding"),
    [
        ("Привет", "cp1251"),
        ("温度", "gbk"),
        ("编恍裁丛", "gbk"),
        ("気温です", "cp932"),
        ("Wrocław", "cp1250"),
    ],
)
def test_another_code_page_is_not_taken_for_a_western_one(tmp_path, word, encoding):
    path = tmp_path / "p.ipl"
    path.write_bytes(f'1 fby\n"{word}"\n'.encode(encoding))
    with pytest.raises(InputError, match=r"line 2: .* save the file as UTF-8"):
        read_program(path)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"PK\x03\x04rest", "zip archive"),
        (bytes(range(256)), "binary file"),
        (bytes(100), "binary file"),
        ("1 + 2".encode("utf-16")[:-1], "cut short"),
    ],
)
def test_what_is_not_text_is_refused(tmp_path, data, message):
    path = tmp_path / "p.ipl"
    path.write_bytes(data)
    with pytest.raises(InputError, match=message):
        read_program(path)


def test_a_missing_file_and_a_folder_are_refused(tmp_path):
    with pytest.raises(InputError, match=r"gone\.ipl: no such file"):
        read_program(tmp_path / "gone.ipl")
    with pytest.raises(InputError, match="can't read"):
        read_program(tmp_path)


@pytest.mark.skipif(not os.path.exists("/dev/zero"), reason="needs an endless file")
def test_an_endless_file_is_refused():
    with pytest.raises(InputError, match="16 MB"):
        read_program(Path("/dev/zero"))


@given(st.text("aé\r\n", max_size=20), st.integers(1, 5), st.sampled_from(["utf-8", "utf-16"]))
def test_chunk_boundaries_change_nothing(text, size, encoding):
    data = f"{text}.".encode(encoding)
    chunks = [data[start : start + size] for start in range(0, len(data), size)]
    assert "".join(decode(chunks, "f")) == re.sub(r"\r\r\n|\r\n|\r", "\n", text) + "."
