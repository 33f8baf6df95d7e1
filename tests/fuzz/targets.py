"""What the fuzzer feeds. Anything but a result or a LucidError is a fault."""

import warnings
from contextlib import ExitStack, suppress
from pathlib import Path

import lucid
from lucid.reading.encoding import read_program
from lucid.reading.files import open_streams, read_array
from lucid.reading.options import ReadOptions
from lucid.syntax.lexer import TOKEN_TYPES

ROOT = Path(__file__).parent.parent.parent
SUFFIXES = [".csv", ".tsv", ".json", ".jsonl", ".txt", ".npy", ".ipl", ""]
COLUMNS = ["", ":a", ":1", ":B"]


def language(data, scratch):
    """The lexer, the parser, the resolver, and a few values of whatever gets past them."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            program = lucid.compile(data.decode(errors="replace"))
            inputs = {name: [3, 1.5, None, 4] for name in program.inputs}
            functions = dict.fromkeys(program.functions, lambda *arguments: len(arguments))
            with program.start(
                inputs, functions, engine="python", errors="keep", timeout=0.05
            ) as run:
                for value in run.take(3):
                    if isinstance(value, lucid.Error):
                        value.explain()
        except lucid.LucidError as error:
            assert str(error)


def readers(data, scratch):
    """The first two bytes choose a suffix and a column. The rest is the file."""
    suffix, column, *_ = *data[:2], 0, 0
    path = scratch / f"data{SUFFIXES[suffix % len(SUFFIXES)]}"
    path.write_bytes(data[2:])
    spec = f"{path}{COLUMNS[column % len(COLUMNS)]}"
    with suppress(lucid.LucidError):
        if path.suffix == ".ipl":
            read_program(path)
        elif column & 8:
            read_array(str(path), 2, ReadOptions())
        else:
            with ExitStack() as files:
                stream = open_streams({"x": spec}, ReadOptions(), files)["x"]
                assert hasattr(stream, "ndim") or all(stream)


def language_seeds():
    return [path.read_bytes() for path in sorted((ROOT / "samples").glob("*.ipl"))]


def reader_seeds():
    header = b"{'descr': '<f8', 'fortran_order': False, 'shape': (2,), }"
    files = {
        ".csv": [
            b'a,B\n1,2.5\n"3",NA\n',
            b"sep=;\r\nTitle\r\na;b\r\n1.000,5;x\r\n",
            "a,b\n1,2\n".encode("utf-16"),
        ],
        ".tsv": [b"a\tb\n1\t2\n\n3\t4\n"],
        ".json": [
            b'[{"a": 1, "b": null}, {"a": 2.5e3}]',
            b'{"a": [1, [2], "x"]}',
            b"[[1, 2], [3, 4]]",
        ],
        ".jsonl": [b'{"a": 1}\n{"a": true}\n', b"1\n2\n"],
        ".txt": [b"1\n2,5\n\n-3e4\n"],
        ".npy": [b"\x93NUMPY\x01\x00" + len(header).to_bytes(2, "little") + header + bytes(16)],
        ".ipl": [b"\xef\xbb\xbf0 fby 1\r\n"],
    }
    return [
        bytes([SUFFIXES.index(suffix), column]) + content
        for suffix, contents in files.items()
        for content in contents
        for column in (0, 1, 8)
    ]


WORDS = [
    *TOKEN_TYPES,
    "is current",
    "@{",
    ".time",
    "eod",
    "sum",
    "hd",
    "for",
    "in",
    "..",
    ": s",
    "nothing",
]
TARGETS = {"language": (language, language_seeds), "readers": (readers, reader_seeds)}
