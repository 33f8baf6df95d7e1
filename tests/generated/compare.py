"""Holds every engine and budget to the reference evaluator, on one generated program."""

from collections import Counter

import lucid
from tests.generated.programs import Generator, text
from tests.generated.reference import EOD, ERROR, Reference, TooLong

SETTINGS = [(engine, memory) for engine in ("python", "native") for memory in ("1GB", 1)]


def comparable(value):
    """`repr` tells 1 from 1.0 and true, and 0.0 from -0.0."""
    return repr(EOD if value is lucid.EOD else ERROR if isinstance(value, lucid.Error) else value)


def given(inputs):
    return {name: lucid.Input(data, dims) for name, (data, dims) in inputs.items()}


def compare_points(random):
    """Gives a count of what the comparison covered."""
    program, inputs = Generator(random).program()
    expected = []
    for _ in range(6):
        context = {d: random.choice([0, 0, 1, 1, 2, 3, 5, -1]) for d in ("i", "j")}
        context["time"] = random.choice([0, 1, 2, 3, 4, 7, 20, 45, -2])
        try:
            expected.append((context, Reference(program, inputs, fuel=10_000).at(**context)))
        except TooLong:
            continue
    covered = Counter(programs=1, values=len(expected))
    covered.update(
        type(value).__name__ if value not in (EOD, ERROR) else value for _, value in expected
    )
    covered["large"] += sum(type(value) is int and abs(value) >= 2**63 for _, value in expected)
    source, errors = text(program), []
    compiled = lucid.compile(source)
    for engine, memory in SETTINGS:
        with compiled.start(
            given(inputs), engine=engine, memory=memory, errors="keep", timeout=60
        ) as run:
            got = [run.at(**context) for context, _ in expected]
            for (context, want), value in zip(expected, got, strict=True):
                assert comparable(value) == repr(want), (
                    f"{engine}, {memory} at {context}:\n{source}\n{inputs}"
                )
            errors.append([value for value in got if isinstance(value, lucid.Error)])
            assert errors[-1] == errors[0], f"{engine} explains an error differently:\n{source}"
            covered["native"] += "native" in run.stats.engines.values()
            covered["retired"] += run.stats.retired > 0
    return covered
