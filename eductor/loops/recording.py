"""Writes down a launch that went well, as a recipe for `replay.py`."""

from collections import defaultdict

from eductor import core
from eductor.loops.codegen.arguments import Role, magnitude
from eductor.loops.control import Word
from eductor.loops.equations.algebra import LARGEST_COORDINATE
from eductor.loops.equations.expressions import Size
from eductor.loops.equations.signature import is_size
from eductor.loops.execution import Execution
from eductor.loops.launching import address_of
from eductor.loops.replay import ROWS, Formula, Recipe
from eductor.sources import Source
from warehouse.block import Block

_NAMES = {row: name for name, row in ROWS.items()}
_DEEPEST_FORMULA = 50


class _NotRecordable(Exception):
    """Something in the launch came from the run, and not just from its inputs."""


def record(execution: Execution, block: Block) -> Recipe | None:
    try:
        return _recipe(execution, block) if execution.summary.is_limited else None
    except _NotRecordable:
        return None


def _recipe(execution: Execution, block: Block) -> Recipe:
    signature, launcher, shape = execution.signature, execution.launcher, execution.shape
    kernel, given = launcher.kernel, execution.given | {(Role.PATIENCE, None): 0}
    if not signature.is_general or any(layout.is_open or layout.marks for layout in shape.layouts):
        raise _NotRecordable
    numbers = {size: number for number, size in execution.translation.scalars.items()}
    places: defaultdict[Role | tuple[Role, object], list[tuple[int, int]]] = defaultdict(list)
    words = launcher.words(given)
    for word, (role, key, _) in enumerate(kernel.arguments, Word.ARGUMENTS):
        if role is Role.SIZE and isinstance(key, Size) and key in numbers:
            role, key = Role.SCALAR, numbers[key]
        if role is Role.RESULT:
            array = block.marks if key[1] else block.values
            assert array is not None
            places[role, key[1]].append((word, words[word] - address_of(array)))
        elif role is Role.SCRATCH:
            places[role].append((word, words[word] - launcher.base))
        elif role in (Role.SCALAR, Role.INPUT):
            places[role, key].append((word, 0))
        elif role in (Role.CLAIMS, Role.YIELD):
            places[role].append((word, 0))
        else:
            continue
        words[word] = 0

    def only_words(key: Role | tuple[Role, object]) -> tuple[int, ...]:
        return tuple(word for word, _ in places[key])

    scalars = []
    for number, (origin, value) in enumerate(
        zip(signature.origins, signature.scalars, strict=True)
    ):
        bounds = _allowed(value, number in execution.compiled.relevant)
        scalars.append(
            (_formula(origin), type(value).__name__, bounds, only_words((Role.SCALAR, number)))
        )
    tables = []
    for (table, number), layout in zip(signature.tables.items(), shape.layouts, strict=True):
        if not isinstance(table, Source):
            raise _NotRecordable
        tables += [
            (table.name, layout.range, word) for word in only_words((Role.INPUT, (number, False)))
        ]
    if any(type(decision.value) is not bool for decision in signature.plan.decisions):
        raise _NotRecordable
    tallies = execution.summary.tallies.items()
    return Recipe(
        code=launcher.code.module.digest,
        words=tuple(words),
        scalars=tuple(scalars),
        decisions=tuple((_formula(c.origin), c.value) for c in signature.plan.decisions),
        tables=tuple(tables),
        scratch=tuple(places[Role.SCRATCH]),
        scratch_size=launcher.scratch.nbytes,
        claims=only_words(Role.CLAIMS),
        yields=only_words(Role.YIELD),
        values=tuple(places[Role.RESULT, False]),
        marks=tuple(places[Role.RESULT, True]),
        dtype=kernel.dtype,
        lengths=tuple(len(shape.box[axis]) for axis in shape.order),
        threads=given[Role.THREADS, None],
        is_brief=execution.is_brief,
        tallies=tuple(
            (name, t.points, kernel.rounds[t.search] if t.search else None) for name, t in tallies
        ),
        notes=tuple((name, str(note)) for name, note in execution.compiled.notes.items()),
    )


def _allowed(value: int | float | bool, is_relevant: bool) -> tuple[int, int]:
    """The integers that the code is as right for as for this one."""
    if type(value) is not int:
        return 0, 0
    if not is_size(value):
        return -(2**63), 2**63 - 1
    most = min(magnitude(value, value)[1] - 1, LARGEST_COORDINATE)
    return (value, value) if is_relevant else (1 if value > 0 else -most, most)


def _formula(origin: object, depth: int = 0) -> Formula:
    if isinstance(origin, str):
        return origin
    if (
        not (isinstance(origin, core.Apply) and origin.primitive in _NAMES)
        or depth > _DEEPEST_FORMULA
    ):
        raise _NotRecordable
    operands: list[Formula] = []
    for operand in origin.operands:
        if not (isinstance(operand, core.Constant) and type(operand.value) in (int, float, bool)):
            raise _NotRecordable
        operands.append(_formula(operand.origin, depth + 1) if operand.origin else (operand.value,))
    return _NAMES[origin.primitive], *operands
