"""The folds. Each is one of three shapes of loop, filled in with primitives."""

from dataclasses import dataclass
from typing import TypeAlias

from eductor.lists.packing import compact
from eductor.primitives.arithmetic import OPERATORS, ring_operator
from eductor.primitives.comparison import displacement, is_boolean
from eductor.primitives.limits import refuse_above_limit
from eductor.primitives.row import Case, Machine, Primitive, exactly, expect
from eductor.primitives.spreading import list_of
from eductor.values import EOD, Kind, Value


@dataclass(frozen=True, slots=True)
class Accumulation:
    """Starts from `initial` and takes in each element by `step`.

    `finish` is given the total and the number of elements. Over no elements the result is `empty`.
    """

    name: str
    initial: Value
    step: Primitive
    empty: Value
    finish: Primitive | None = None


@dataclass(frozen=True, slots=True)
class Median(Accumulation):
    """Gathers numbers, and finishes with the middle one. Loops keep them in two heaps instead."""

    skips_gaps: bool = False


@dataclass(frozen=True, slots=True)
class Selection:
    """Keeps the best element, or its coordinate. `loses` is given the best so far, then a rival."""

    name: str
    loses: Primitive
    gives_coordinate: bool
    empty: Value = EOD


@dataclass(frozen=True, slots=True)
class Search:
    """Stops at the first element that is `sought`, and gives that or its coordinate."""

    name: str
    sought: bool
    gives_coordinate: bool
    empty: Value


Reduction: TypeAlias = Accumulation | Selection | Search


def _tally(count: int, element: Value) -> Value:
    expect("count", "booleans", is_boolean, element)
    return count + element


def _llvm_tally(m: Machine, count: str, element: str) -> str:
    return m.emit(f"add i64 {count}, {m.emit(f'zext i1 {element} to i64')}")


def gather(gathered: Value, element: Value, name: str = "collect") -> list[Value]:
    """Grows a Python list in place. Only the fold's own loop ever sees it."""
    if not gathered:
        return [element]
    refuse_above_limit(name, len(gathered) + 1)
    gathered.append(element)
    return gathered  # type: ignore[no-any-return]


def search(name: str) -> Search:
    """`find`, under the name of the operator that its faults should blame."""
    return Search(name, sought=True, gives_coordinate=True, empty=EOD)


_TALLY = Primitive(
    "count",
    exactly(2),
    _tally,
    (Case((Kind.INTEGER, Kind.BOOLEAN), Kind.INTEGER, _llvm_tally, "{0} + {1}"),),
)
GATHER = Primitive("collect", exactly(2), gather, results=Kind.OTHER)
GATHER_ALL = Primitive("collect", exactly(2), gather, results=Kind.OTHER)
SEAL = Primitive(
    "collect", exactly(2), lambda gathered, _: compact(list_of(gathered)), results=Kind.OTHER
)
SEAL_ALL = Primitive("collect", exactly(2), lambda gathered, _: tuple(gathered), results=Kind.OTHER)

# Keeps a place for `nothing`, so what it gives is for `instances.REASSEMBLE` alone.
COLLECT_ALL = Accumulation("collect", (), GATHER_ALL, (), SEAL_ALL)

_ROWS: list[Reduction] = [
    Accumulation("sum", 0, ring_operator("sum", "+"), 0),
    Accumulation("product", 1, ring_operator("product", "*"), 1),
    Accumulation("mean", 0, ring_operator("mean", "+"), EOD, OPERATORS["/"]),
    Accumulation("count", 0, _TALLY, 0),
    Accumulation("collect", (), GATHER, (), SEAL),
    Selection("min", displacement("min", ">"), gives_coordinate=False),
    Selection("max", displacement("max", "<"), gives_coordinate=False),
    Selection("argmin", displacement("argmin", ">"), gives_coordinate=True),
    Selection("argmax", displacement("argmax", "<"), gives_coordinate=True),
    Search("all", sought=False, gives_coordinate=False, empty=True),
    Search("any", sought=True, gives_coordinate=False, empty=False),
    search("find"),
]
REDUCTIONS = {row.name: row for row in _ROWS}
