"""Arrow's parser, on generated tables, against the careful reader."""

import random
from pathlib import Path

import pytest

from eductor.errors import InputError
from eductor.sources.packed import Packed
from lucid.reading import batches, source

ODD_CELLS = [
    *"""NA - . e 1e 1e400 -0 -0.0 007 +5 5- .5 5. 1.2.3 1,5 1_0 0x1F nan inf true (4) $3 -999 -999.0
    9007199254740993 99999999999999999999 \uff11 text "2.5" "a""b" "x"y "1""".split(),  # noqa: SIM905
    *("", " 7 ", "\t8", "4\0", '"two\nlines"'),
]
ODD_LINES = ["", " ", "# a, note", "% 1", "k{0}v", "Total{0}1", "1", "1{0}2{0}3", "{0}"]


def table(dice):
    delimiter, mark = dice.choice([",.", ";,", "\t."])
    label = dice.choice(["{}", "k{}", '"k {}"'])
    spellings = dice.choice([["{:.0f}"], ["{:.2f}"], ["{!r}", "{:.0f}", "{:e}"]])
    lines = [f"k{delimiter}v"]
    for row in range(400):
        cell = dice.choice(spellings).format(dice.uniform(-50, 50)).replace(".", mark)
        cell = dice.choice(ODD_CELLS) if row > 20 and dice.random() < 0.01 else cell
        lines.append(label.format(row) + delimiter + cell)
        if row > 20 and dice.random() < 0.003:
            lines.append(dice.choice(ODD_LINES).format(delimiter))
    return dice.choice(["\n", "\r\n"]).join(lines)


def outcome(stream):
    values, packed = [], 0
    try:
        for batch in stream:
            values += batch
            packed += type(batch) is Packed
    except InputError as fault:
        values.append(str(fault))
    return repr(values), packed


@pytest.mark.parametrize("seed", range(2))
def test_the_native_parser_runs_and_agrees(streams, monkeypatch, seed):
    for module, name, value in (
        (source, "_LARGE_BYTES", 0),
        (source, "_CHUNK_BYTES", 500),
        (batches, "_LEAST_NATIVE_ROWS", 1),
    ):
        monkeypatch.setattr(module, name, value)
    dice, total = random.Random(seed), 0
    for _ in range(25):
        Path("v.csv").write_bytes(table(dice).encode())
        specs, missing = {"k": "v.csv:k", "v": "v.csv:v"}, dice.choice([None, ("-999",)])
        native = [outcome(stream) for stream in streams(specs, missing=missing).values()]
        with monkeypatch.context() as uninstalled:
            uninstalled.setattr(batches, "is_installed", lambda _: False)
            careful = [outcome(stream) for stream in streams(specs, missing=missing).values()]
        assert [(values, 0) for values, _ in native] == careful
        total += native[1][1]
    assert total > 50
