"""Holds every engine and budget to the reference evaluator, on one generated program."""

from collections import Counter
from contextlib import ExitStack, contextmanager, nullcontext
from copy import deepcopy
from random import Random
from unittest.mock import patch

import numpy as np

import lucid
from tests.generated.programs import Generator, text
from tests.generated.recursive import is_compiled
from tests.generated.reference import EOD, ERROR, Reference, TooLong
from tests.generated.regular import RegularGenerator
from tests.generated.shapes import FAMILIES, Shapes

ENGINES = ("python", "native")
SETTINGS = [(engine, memory) for engine in ENGINES for memory in ("1GB", 1)]


def comparable(value):
    """`repr` tells 1 from 1.0 and true, and 0.0 from -0.0."""
    return repr(EOD if value is lucid.EOD else ERROR if isinstance(value, lucid.Error) else value)


def given(inputs):
    return {name: lucid.Input(data, dims) for name, (data, dims) in inputs.items()}


def compare_points(random, settings=SETTINGS):
    """Gives a count of what the comparison covered."""
    program, inputs = Generator(random).program()
    expected = []
    for _ in range(6):
        context = {d: random.choice([0, 0, 1, 1, 2, 3, 5, -1]) for d in ("i", "j")}
        context["time"] = random.choice([0, 1, 2, 3, 4, 7, 20, 45, -2])
        try:
            expected.append((context, Reference(program, inputs, fuel=4_000).at(**context)))
        except TooLong:
            continue
    covered = Counter(programs=1, values=len(expected))
    covered.update(
        type(value).__name__ if value not in (EOD, ERROR) else value for _, value in expected
    )
    covered["large"] += sum(type(value) is int and abs(value) >= 2**63 for _, value in expected)
    source, errors = text(program), []
    compiled = lucid.compile(source)
    for engine, memory in settings:
        is_eager = engine == "native" and memory != 1 and random.random() < 0.25
        tuning = patch(
            "eductor.native.backend.STEPS_TO_TUNE_A_LINE", random.choice([0, *[1000] * 24])
        )
        options = {"engine": engine, "memory": memory, "errors": "keep", "timeout": 60}
        with (
            eager_blocks(random) if is_eager else nullcontext(),
            tuning,
            compiled.start(given(inputs), **options) as run,
        ):
            got = [run.at(**context) for context, _ in expected]
            for (context, want), value in zip(expected, got, strict=True):
                assert comparable(value) == repr(want), (
                    f"{engine}, {memory} at {context}:\n{source}\n{inputs}"
                )
            errors.append([value for value in got if isinstance(value, lucid.Error)])
            assert errors[-1] == errors[0], f"{engine} explains an error differently:\n{source}"
            covered["native"] += "native" in run.stats.engines.values()
            covered["native calls"] += has_native_calls(run)
            covered["blocks"] += bool(run.stats.blocks)
            covered["retired"] += run.stats.retired > 0
    return covered


def has_native_calls(run):
    engine = run._session.engine
    if is_compiled(run):
        return any(d.holds for tag in engine.plan.tags.values() for d in tag)
    tables = engine.native.tables if engine.native else {}
    return any(d.holds for v in tables if tables[v].stored for d in engine.plan.tags[v])


@contextmanager
def eager_blocks(random):
    """Thresholds so low that small programs take the paths that large ones do."""
    settings = {
        "backend.LEAST_WORK": 0,
        "backend.LARGEST_BLOCK": random.choice([2**20, 150]),
        "backend.LARGEST_WINDOW": random.choice([2**16, 5]),
        "domains.reshaping.TINY_EXTENT": random.choice([6, 6, 0]),
        "domains.reshaping.CACHED_CELLS": random.choice([2**17, 0]),
        "schedule.scheduler.CELLS_WORTH_FUSING": random.choice([2**12, 0]),
        "schedule.scheduler.CELLS_WORTH_SERIALISING": random.choice([2**20, 0]),
        "schedule.estimates.SLIDING_WINDOW": random.choice([24, 2]),
        "schedule.skewing.SHORTEST_DIAGONAL": random.choice([32, 2]),
        "schedule.tiling.CELLS_IN_A_TILE": random.choice([1, 200]),
        "schedule.tiling.LEAST_TILES": 0,
        "schedule.tiling.FEWEST_STEPS": random.choice([1, 2]),
        "codegen.folds.reducing.LANES": random.choice([16, 4]),
        "launching.LEAST_WORK_FOR_THREADS": random.choice([2**21, 0]),
        "launching.LEAST_WORK_BETWEEN_BARRIERS": 0,
        "execution.BRIEF_WORK": random.choice([2**26, 0]),
    }
    with ExitStack() as stack:
        for setting, value in settings.items():
            stack.enter_context(patch(f"eductor.loops.{setting}", value))
        yield


def compare_blocks(random):
    """Blocks against the Python back end over whole boxes, and against the reference at corners."""
    generator = RegularGenerator(random)
    program, inputs = generator.program()
    source, size = text(program), generator.size
    start = random.choice([0, 0, 3, 14])
    boxes = [
        {"time": range(start, start + random.choice([1, 4])), "i": range(size), "j": range(size)},
        {"j": range(1, size - 1), "time": range(start + 12, start + 14), "i": range(1, 3)},
        {"time": range(start + random.choice([0, 14]), 36), "i": range(2, 3), "j": range(1, 2)},
    ]
    compiled, covered = lucid.compile(source), Counter(programs=1)
    lists = as_lists(inputs)
    try:
        corners = [
            Reference(program, lists, 30_000).at(**{d: box[d][-1] for d in box}) for box in boxes
        ]
    except TooLong:
        corners = []
    with compiled.start(given(inputs), engine="python", errors="keep", timeout=2) as run:
        try:
            expected = [run.array(**box) for box in boxes]
        except lucid.LimitError:
            return Counter(too_large=1)
    if any(
        type(value) is int and abs(value) > 2**4000 for array in expected for value in array.flat
    ):
        return Counter(too_large=1)
    for corner, array in zip(corners, expected, strict=False):
        last = array.ravel().tolist()[-1]
        assert comparable(last) == repr(corner) or last == corner, (
            f"the reference differs:\n{source}"
        )
    memory = random.choice(["1GB", "1GB", "20kB"])
    with (
        eager_blocks(random),
        compiled.start(given(inputs), engine="native", memory=memory, errors="keep") as run,
    ):
        for box, want in zip(boxes, expected, strict=True):
            got = run.array(**box)
            assert (got.dtype, repr(got.tolist())) == (want.dtype, repr(want.tolist())), (
                f"{box}:\n{source}"
            )
        covered["blocks"] += bool(run.stats.blocks)
        covered["threads"] += run.stats.threads > 1
    return covered


def compare_shapes(random, family=None):
    """Loops against the Python back end, over a box and then a stream, for one family."""
    shapes, family = Shapes(random), family or random.choice(FAMILIES)
    source, inputs, n = shapes.program(family), shapes.inputs(), shapes.size
    is_stream = family in ("filter", "tiny", "window", "total") and random.random() < 0.7
    box = {
        "time": range(random.choice([0, 2]), 45 if is_stream else 4),
        "i": range(n),
        "j": range(n),
    }
    box |= (
        {"i": random.choice([1, range(3)]), "j": random.choice([2, range(3)])} if is_stream else {}
    )
    box = dict(random.sample(list(box.items()), 3))
    compiled = lucid.compile(source)

    def answers(run):
        whole = run.array(**box)
        frames = (
            [run.array(time=time, i=range(n - 2, n), j=1) for time in (46, 47, 49)]
            if is_stream
            else []
        )
        return [(array.dtype, repr(array.tolist())) for array in (whole, *frames)]

    with compiled.start(inputs, engine="python", errors="keep", timeout=3) as run:
        try:
            expected = answers(run)
        except (lucid.LimitError, lucid.CycleError, ValueError):  # too long, or too long to print
            return Counter(too_large=1)
    with (
        eager_blocks(random),
        compiled.start(inputs, engine="native", errors="keep", timeout=60) as run,
    ):
        assert answers(run) == expected, f"{box}:\n{source}\n{inputs}"
        return Counter(
            {"programs": 1, "blocks": bool(run.stats.blocks), family: bool(run.stats.blocks)},
            tiled=any("tiles" in note for note in run.stats.loops.values()),
        )


def compare_calls(random):
    """One `Function` on a series of inputs that are laid out alike, against runs in Python."""
    shapes = Shapes(random)
    source, first, n = shapes.program(random.choice(FAMILIES)), shapes.inputs(True), shapes.size
    dims = {name: data.dims for name, data in first.items() if isinstance(data, lucid.Input)}
    first = {name: data.data if name in dims else data for name, data in first.items()}
    at = random.choice([{"time": range(3), "i": range(n), "j": 1}, {"time": 3, "i": 2, "j": 1}])
    program = lucid.compile(source)
    at = {name: extent for name, extent in at.items() if name == "time" or name in source}
    first = {name: data for name, data in first.items() if name in program.inputs}
    dims = {name: axes for name, axes in dims.items() if name in first}
    fast = program.function(at=at, dims=dims, engine="native", errors="keep", timeout=60)
    slow = program.function(at=at, dims=dims, engine="python", errors="keep", timeout=3)
    covered, seed = Counter(), random.random()
    for _ in range(5):
        inputs = {name: shapes.changed(data) for name, data in first.items()}
        try:
            expected = np.array(slow(**inputs))
        except (lucid.LimitError, lucid.CycleError):
            break
        with eager_blocks(Random(seed)), patch.object(fast, "_start", wraps=fast._start) as start:
            answer = np.array(fast(**inputs))
        assert answer.dtype == expected.dtype, f"{at}:\n{source}\n{inputs}"
        assert repr(answer.tolist()) == repr(expected.tolist()), f"{at}:\n{source}\n{inputs}"
        covered.update(calls=1, replayed=not start.called)
    return covered


def compare_updates(random):
    """One long-lived run under each engine, against a fresh run on the corrected inputs."""
    is_regular = random.random() < 0.6
    program, inputs = (RegularGenerator if is_regular else Generator)(random).program()
    source, covered = text(program), Counter(programs=1)
    compiled, current = lucid.compile(source), as_lists(inputs)
    contexts = [{d: random.randrange(3) for d in ("time", "i", "j")} for _ in range(4)]
    contexts[0]["time"] = 9

    def answers(run, sound):
        return [comparable(run.at(**context)) for context in sound]

    with eager_blocks(random), ExitStack() as stack:
        runs = [
            stack.enter_context(compiled.start(given(inputs), engine=engine, errors="keep"))
            for engine in ENGINES
        ]
        as_stream = given(inputs) | {"xs": iter(list(current["xs"][0]))}
        runs.append(stack.enter_context(compiled.start(as_stream, engine="native", errors="keep")))
        before = None
        for _ in range(5):
            try:
                expected = [
                    repr(Reference(program, current, 30_000).at(**context)) for context in contexts
                ]
            except TooLong:
                break
            for run in runs:
                assert answers(run, contexts) == expected, f"after updates:\n{source}\n{current}"
            covered["changed answers"] += before not in (None, expected)
            before = expected
            if not compiled.inputs:
                break
            name = random.choice(compiled.inputs)
            data, dimensions = current[name]
            at = (
                [random.randrange(2) for _ in dimensions]
                if name == "grid"
                else [random.randrange(4)]
            )
            row = data[at[0]] if name == "grid" else data
            like = type(row[at[-1]] or 0)
            row[at[-1]] = value = random.choice(
                [like(1), like(2), like(3), like(4), 0.5, 2**70, None]
            )
            for run in runs:
                run.update(name, value, **dict(zip(dimensions, at, strict=True)))
            covered["updates"] += 1
        covered["blocks"] += bool(runs[-2].stats.blocks)
    return covered


def as_lists(inputs):
    return {
        name: (data.tolist() if hasattr(data, "tolist") else deepcopy(data), dims)
        for name, (data, dims) in inputs.items()
    }
