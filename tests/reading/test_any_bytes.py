from contextlib import suppress
from pathlib import Path

from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from eductor.errors import InputError
from lucid.reading.files import read_array
from lucid.reading.options import ReadOptions
from lucid.reading.source import Spec, split_spec

PIECES = [
    *b'a b 1 2.5 1,234 , , ; " " [ ] { } : "a": # NA Total sep=; null \xe9 \0'.split(),
    *(b"\n", b"\n", b"\n", b"\r", b" ", b"\t", b"\xff\xfe"),
]
OPTIONS = [
    *({}, {}, {}, {"header_line": 0}, {"header_line": 2}, {"first_line": 3}, {"last_line": 1}),
    *({"delimiter": "space"}, {"decimal": ","}, {"blank_rows": "missing"}),
    *({"input_format": "lines"}, {"encoding": "utf-16"}, {"text_columns": ("a",)}),
]


@settings(max_examples=500, suppress_health_check=list(HealthCheck), deadline=None)
@given(
    st.lists(st.sampled_from(PIECES), max_size=20).map(b"".join),
    st.sampled_from(["v.csv", "v.tsv", "v.txt", "v.json", "v.jsonl"]),
    st.sampled_from([("", 1), (":a", 1), (":2", 1), ("", 2)]),
    st.sampled_from(OPTIONS),
)
def test_any_file_gives_values_or_a_message(data, name, request_, options):
    column, rank = request_
    Path(name).write_bytes(data)
    with suppress(InputError):
        values = read_array(Spec(*split_spec(name + column), ReadOptions(**options)), rank)
        assert None not in values
