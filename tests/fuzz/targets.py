"""What the fuzzer feeds. Anything but a result or a LucidError is a fault."""

import pickle
import re
import warnings
from contextlib import ExitStack, suppress
from functools import partial
from pathlib import Path

import lucid
from lucid.reading.constants import open_constants
from lucid.reading.encoding import read_program
from lucid.reading.files import open_streams, read_array
from lucid.reading.options import ReadOptions
from lucid.reading.source import Spec, split_spec
from lucid.syntax.dialects import DIALECTS
from lucid.syntax.lexer import TOKEN_TYPES

ROOT = Path(__file__).parent.parent.parent
SUFFIXES = [".csv", ".tsv", ".json", ".jsonl", ".txt", ".npy", ".ipl", ""]
COLUMNS = ["", ":a", ":1", ":B"]


def language(data, scratch, **reading):
    """The lexer, the parser, the resolver, and a few values of whatever gets past them."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            program = lucid.compile(data.decode(errors="replace"), **reading)
            assert all(program.warnings)
            program = pickle.loads(pickle.dumps(program)) if reading else program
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


def in_dialect(dialect, data, scratch):
    """The text as a program of the dialect, and as an input file of its constants."""
    language(data, scratch, dialect=dialect)
    (scratch / "constants").write_bytes(data)
    specs = {"x": Spec(str(scratch / "constants"), None, ReadOptions())}
    with suppress(lucid.InputError), ExitStack() as files:
        [(_, stream)] = open_constants(specs, DIALECTS[dialect], files)
        assert all(stream)


def includes(data, scratch):
    """Form feeds divide the data into a program and the library files `a` and `b`.

    Beside the library is a file that no include may reach, by a link or in any other way.
    """
    library = scratch / "library"
    if not library.exists():
        library.mkdir()
        (scratch / "outside.ipl").write_text("default leaked = 1;")
        (library / "link.ipl").symlink_to(scratch / "outside.ipl")
        (library / "up").symlink_to(scratch)
    source, a, b, *_ = *data.split(b"\f"), b"", b""
    (library / "a.ipl").write_bytes(a)
    (library / "b.ipl").write_bytes(b)
    language(source, scratch, library=library)
    with suppress(lucid.LucidError):
        program = lucid.compile(source.decode(errors="replace"), library=library)
        assert "leaked" not in program.defaults or b"leaked" in data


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
            read_array(Spec(*split_spec(str(path)), ReadOptions()), 2)
        else:
            with ExitStack() as files:
                stream = open_streams({"x": Spec(*split_spec(spec), ReadOptions())}, files)["x"]
                assert hasattr(stream, "ndim") or all(stream)


def language_seeds():
    return [path.read_bytes() for path in sorted((ROOT / "samples").glob("*.ipl"))]


def dialect_seeds(dialect):
    text = (ROOT / "tests/language/dialects" / f"{dialect}.ipl").read_text(encoding="utf-8")
    cases = re.sub(r" *//.*", "", text).split("---\n")
    return [case.encode() for case in cases] + [b"~6 [a `b' [2.5]]\n? x @"]


def include_seeds():
    programs = [
        f'f(rate) where include "a"; {more} end'
        for more in ("", 'include "b.ipl";', 'include "link";', 'include "up/outside";')
    ] + ['1 where include "../outside"; end', '(g where include "b"; end) where g = 1; end']
    files = [
        'f(x) = g + x; include "b";\fg = 0 fby g + 1; default rate = 2;',
        'default rate = 1; f(x) = g where include "b"; end\fg = 1; include "a";',
        "dimension k; f(n) = if n < 1 then 1 else sum.k(f(k) + n, n) fi\ffirst(g) = 1; next(g) = g",
        "f(x) = f[time](x,); f.d(x) = uniform(x, d)\f",
    ]
    return [f"{program}\f{both}".encode() for program in programs for both in files]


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
    "include",
    "whereloop",
    "%]",
    *(word for dialect in DIALECTS.values() for word in (*dialect.infixes, *dialect.prefixes)),
]
TARGETS = {
    "language": (language, language_seeds),
    "readers": (readers, reader_seeds),
    "includes": (includes, include_seeds),
    **{d: (partial(in_dialect, d), partial(dialect_seeds, d)) for d in ("plucid", "pylucid")},
}
