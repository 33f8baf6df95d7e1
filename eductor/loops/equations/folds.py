"""Rewrites folds that can do with less work. Elements are still combined in the same order.

count.time(key == bin)   one pass that adds each element to its own cell: a scatter
sum.time(x, time + 1)    a running total: total[k] = total[k - 1] + x[k]
"""

from collections.abc import Callable, Iterable
from functools import partial

from eductor.loops.equations.algebra import (
    ADD,
    COMPARISONS,
    MAX,
    MIN,
    MULTIPLY,
    SUBTRACT,
    affine,
    all_of,
    apply,
    at,
    choose,
    compare,
    number,
    plus,
    rewrite,
)
from eductor.loops.equations.expressions import (
    END,
    Affine,
    Apply,
    Array,
    Const,
    Expr,
    Fold,
    If,
    Index,
    Keyed,
    Load,
    Logic,
)
from eductor.loops.equations.system import System
from eductor.primitives import REDUCTIONS, Primitive, Reduction
from eductor.primitives.comparison import ISMISSING
from eductor.primitives.reductions import Accumulation, Median
from eductor.values import EOD, Kind

_SUM, _COUNT = REDUCTIONS["sum"], REDUCTIONS["count"]
assert isinstance(_COUNT, Accumulation)

# The folds whose whole state is one value, with the primitive that takes in an element.
STEPS: dict[Reduction, Primitive] = {
    _SUM: ADD,
    REDUCTIONS["mean"]: ADD,
    REDUCTIONS["product"]: MULTIPLY,
    _COUNT: _COUNT.step,
    REDUCTIONS["min"]: MIN,
    REDUCTIONS["max"]: MAX,
}

FoldRule = Callable[[Array, dict[Array, Expr], Fold], Expr]


def simplify_folds(system: System) -> System:
    return rewrite_folds(system, _simplified)


def rewrite_folds(system: System, rule: FoldRule) -> System:
    """The rule is given each fold with its equation's array, and may add equations."""
    equations: dict[Array, Expr] = {}

    def visit(owner: Array, node: Expr) -> Expr:
        return rule(owner, equations, node) if isinstance(node, Fold) else node

    for array, body in system.equations.items():
        equations[array] = rewrite(body, partial(visit, array)) if body.has_fold else body
    return system.with_equations(equations)


def _simplified(owner: Array, equations: dict[Array, Expr], fold: Fold) -> Expr:
    if scatter := _scatter(owner, equations, fold):
        return scatter
    is_running = fold.stop and not fold.stop.free <= fold.body.free | fold.start.free
    return as_recurrence(owner, equations, fold) if is_running and can_recur(fold) else fold


def can_recur(fold: Fold) -> bool:
    wanted = Kind.BOOLEAN if fold.reduction is _COUNT else Kind.NUMBER
    return fold.reduction in STEPS and isinstance(fold.start, Affine) and fold.body.kind in wanted


def is_associative(fold: Fold) -> bool:
    """Whether its elements can be grouped in any way, with the same result to the bit."""
    step = STEPS.get(fold.reduction)
    is_exact = step in (MIN, MAX) or Kind.REAL not in fold.body.kind
    return step not in (None, MULTIPLY) and is_exact


def looks_for_gaps(node: Expr) -> bool:
    """Whether it tells a missing value from other errors."""
    if isinstance(node, Fold):
        return isinstance(node.reduction, Median) and node.reduction.skips_gaps
    return isinstance(node, Apply) and node.primitive is ISMISSING


def slides(fold: Fold, index: Index) -> bool:
    """Whether it is a window that moves along the index, over elements that stay the same."""
    is_moving = index in fold.start.free and index not in fold.body.free
    return is_moving and fold.stop is not None and is_associative(fold)


def as_recurrence(owner: Array, equations: dict[Array, Expr], fold: Fold) -> Expr:
    """The fold's value, read from a new array of its partial results."""
    assert fold.stop
    outer = in_order((fold.body.free | fold.start.free) - {fold.index})
    return total(fold, partial_results(owner, equations, fold, outer), outer, fold.stop)


def partial_results(
    owner: Array, equations: dict[Array, Expr], fold: Fold, outer: tuple[Index, ...]
) -> Array:
    kind = fold.body.kind & Kind.NUMBER or Kind.INTEGER
    array = Array(owner.name, owner.span, (*outer, fold.index), kind)
    step, first = STEPS[fold.reduction], fold.body
    if isinstance(fold.reduction, Accumulation):
        first = apply(step, number(fold.reduction.initial), fold.body)
    later = apply(step, Load(array, (*map(at, outer), at(fold.index, -1))), fold.body)
    equations[array] = choose(compare(at(fold.index), "<=", fold.start), first, later)
    return array


def total(fold: Fold, partial_results: Array, outer: tuple[Index, ...], stop: Expr) -> Expr:
    value: Expr = Load(partial_results, (*map(at, outer), plus(stop, -1)))
    if isinstance(fold.reduction, Accumulation) and fold.reduction.finish:
        value = apply(fold.reduction.finish, value, apply(SUBTRACT, stop, fold.start))
    return choose(compare(fold.start, "<", stop), value, when_empty(fold))


def when_empty(fold: Fold) -> Expr:
    return END if fold.reduction.empty is EOD else number(fold.reduction.empty)


def in_order(indices: Iterable[Index]) -> tuple[Index, ...]:
    return tuple(sorted(indices, key=lambda index: (index.dimension.serial, index.serial)))


def _scatter(owner: Array, equations: dict[Array, Expr], fold: Fold) -> Expr | None:
    match fold.body:
        case test if fold.reduction is _COUNT:
            value, zero = number(1), number(0)
        case If(test, value, zero) if fold.reduction is _SUM and _adds_nothing(zero, value):
            pass
        case _:
            return None
    keys: dict[Index, Expr] = {}
    others = []
    for conjunct in _conjuncts(test):
        key = _key(conjunct, fold.index)
        if key and key[0] not in keys:
            keys[key[0]] = key[1]
        else:
            others.append(conjunct)
    element = Keyed(value, zero, all_of(others), tuple(keys.values()))
    scatter = Fold(_SUM, fold.index, element, fold.start, fold.stop, False)
    are_tests = all(other.kind is Kind.BOOLEAN for other in others)
    if not (keys and are_tests and scatter.free.isdisjoint(keys)):
        return None
    indices = (*in_order(scatter.free), *keys)
    array = Array(owner.name, owner.span, indices, fold.kind, scattered=len(keys))
    equations[array] = scatter
    return Load(array, tuple(map(at, indices)))


def _adds_nothing(zero: Expr, value: Expr) -> bool:
    is_real = zero is Const(0.0) and value.kind is Kind.REAL
    return is_real or (zero is number(0) and value.kind in Kind.NUMBER)


def _conjuncts(test: Expr) -> list[Expr]:
    if isinstance(test, Logic) and not test.decider:
        return _conjuncts(test.left) + _conjuncts(test.right)
    return [test]


def _key(test: Expr, element: Index) -> tuple[Index, Expr] | None:
    """For `key == index + offset`: the index, and the value of it that passes."""
    if isinstance(test, Apply) and COMPARISONS.get(test.primitive) == "==":
        for key, cell in (test.operands, test.operands[::-1]):
            if isinstance(cell, Affine) and len(cell.free) == 1 and key.kind is Kind.INTEGER:
                (index,) = cell.free
                if index is not element and element in key.free and cell.coefficient(index) == 1:
                    offset = affine((1, cell), (-1, at(index)))
                    return index, key if offset is number(0) else apply(SUBTRACT, key, offset)
    return None
