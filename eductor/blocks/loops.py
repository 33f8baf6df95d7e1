"""Folds in the interior. Elements are always combined in order, so reals agree to the bit.

A short fold is unrolled. A long one whose reads lie along the row runs *outside* the row's loop,
on a row of running totals, which vectorises. Any other is a plain loop at each point.
"""

from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager, nullcontext
from typing import Protocol, TypeAlias

from eductor.analysis.affine import symbolic
from eductor.blocks.intervals import EITHER, Interval
from eductor.blocks.typed import FAILED, TYPES, FlaggingMachine, Typed, Untypable, truth
from eductor.core import Dimension, Fold, Node, walk
from eductor.primitives.reductions import Accumulation, Reduction, Search, Selection
from eductor.values import Kind

LONGEST_RUN = 1024
# A small body takes several rounds for each load and store of the running totals.
_ROUNDS_AT_ONCE, _LARGEST_JAMMED = 4, 12

Context: TypeAlias = Mapping[Dimension, Typed]
State: TypeAlias = list[Typed]


class Body(Protocol):
    machine: FlaggingMachine

    def value(self, node: Node, context: Context) -> Typed: ...


class Reducer:
    """One reduction as a state that takes in elements. It is never over an empty range."""

    def __init__(self, machine: FlaggingMachine, reduction: Reduction) -> None:
        self.machine = machine
        self.reduction = reduction

    def initial(self, element: Kind) -> State:
        constant, as_element = self.machine.constant, float if element is Kind.REAL else int
        match self.reduction:
            case Accumulation(initial=initial) if element is not Kind.NUMBER:
                return [constant(as_element(initial))]
            case Selection() if element in (Kind.INTEGER, Kind.REAL):
                return [constant(as_element(0)), constant(0)]
            case Search() if element is Kind.BOOLEAN:
                return [truth(False), constant(0)]
        raise Untypable

    def step(self, state: State, element: Typed, at: Typed, is_first: str) -> State:
        machine = self.machine
        match self.reduction:
            case Accumulation(step=step):
                return [machine.apply(step, [state[0], element])]
            case Selection(_, loses):
                takes = machine.emit(
                    f"or i1 {is_first}, {machine.apply(loses, [state[0], element]).name}"
                )
                return [
                    machine.select(takes, new, old)
                    for new, old in zip((element, at), state, strict=True)
                ]
            case Search(sought=sought):
                found, where = state
                hits = machine.emit(f"icmp eq i1 {element.name}, {truth(sought).name}")
                either = Typed(Kind.BOOLEAN, machine.emit(f"or i1 {found.name}, {hits}"), EITHER)
                return [either, machine.select(found.name, where, at)]

    def result(self, state: State, count: Typed) -> Typed:
        machine = self.machine
        match self.reduction:
            case Accumulation(finish=finish):
                return machine.apply(finish, [state[0], count]) if finish else state[0]
            case Selection(gives_coordinate=gives_coordinate):
                return state[gives_coordinate]
            case Search(gives_coordinate=True):
                machine.require(state[0].name)
                return state[1]
            case Search(sought=sought):
                return machine.select(state[0].name, truth(sought), truth(not sought))


def unrolled(body: Body, fold: Fold, context: Context, start: int, stop: int) -> Typed:
    machine, state = body.machine, []
    reducer = Reducer(machine, fold.reduction)
    for coordinate in range(start, stop):
        at = machine.constant(coordinate)
        element = body.value(fold.body, {**context, fold.dimension: at})
        if not element.kind:
            return FAILED
        if coordinate == start:
            state = reducer.initial(element.kind)
        elif (element.kind is Kind.REAL) != (
            state[0].kind is Kind.REAL
        ) or element.kind is Kind.NUMBER:
            raise Untypable
        state = reducer.step(state, element, at, truth(coordinate == start).name)
    return reducer.result(state, machine.constant(stop - start))


def looped(
    body: Body,
    fold: Fold,
    count: Typed,
    each_point: Callable[[], AbstractContextManager[tuple[Context, Typed, Typed, str]]],
    is_ahead: bool,
) -> Callable[[str], Typed]:
    """Write the fold's loop, and give a function that reads its result for a point of the run.

    `each_point` gives a point's context, the fold's bounds there, and the point's number.
    """
    if isinstance(fold.reduction, Search):  # general code stops at the first find
        raise Untypable
    machine, code = body.machine, body.machine.code
    reducer = Reducer(machine, fold.reduction)
    cells: list[tuple[str, Kind]] = []  # where each part of the state is held

    def cell(part: int, number: str) -> str:
        return code.offset(cells[part][0], number, "i64")

    def loaded(number: str) -> State:
        return [
            Typed(kind, code.emit(f"load {TYPES[kind]}, ptr {cell(part, number)}"))
            for part, (_, kind) in enumerate(cells)
        ]

    def store(state: State, number: str) -> None:
        for part, value in enumerate(state):
            if value.kind is not cells[part][1]:
                raise Untypable
            code.do(f"store {TYPES[value.kind]} {value.name}, ptr {cell(part, number)}")

    def take_rounds(first: str, count: str, at_once: int) -> None:
        with code.counting(count) as turn, each_point() as (context, start, stop, number):
            affine = start.affine.plus(symbolic(fold)) if start.affine and stop.affine else None
            along = Interval(start.interval.low, stop.interval.high - 1)
            state: State = []
            done = code.emit(f"add i64 {first}, {code.emit(f'mul i64 {turn}, {at_once}')}")
            for more in range(at_once):
                round = code.emit(f"add i64 {done}, {more}")
                at = Typed(Kind.INTEGER, code.emit(f"add i64 {start.name}, {round}"), along, affine)
                element = body.value(fold.body, {**context, fold.dimension: at})
                if not cells:
                    initial.extend(reducer.initial(element.kind))
                    length = LONGEST_RUN if is_ahead else 1
                    cells.extend((code.local(f"[{length} x i64]"), part.kind) for part in initial)
                is_first = code.emit(f"icmp eq i64 {round}, 0")
                state = reducer.step(state or loaded(number), element, at, is_first)
            store(state, number)

    initial: State = []
    before, first, left = code.gap(), "0", count.name
    if is_ahead and sum(1 for _ in walk(fold.body)) <= _LARGEST_JAMMED:
        turns = code.emit(f"sdiv i64 {count.name}, {_ROUNDS_AT_ONCE}")
        take_rounds(first, turns, _ROUNDS_AT_ONCE)
        first = code.emit(f"mul i64 {turns}, {_ROUNDS_AT_ONCE}")
        left = code.emit(f"sub i64 {count.name}, {first}")
    take_rounds(first, left, 1)
    with code.filling(before), code.counting("%count") if is_ahead else nullcontext("0") as number:
        store(initial, number)
    return lambda number: reducer.result(loaded(number), count)
