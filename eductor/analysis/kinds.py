"""The kinds of value that each expression may have, so that back ends can skip tests."""

from collections.abc import Sequence
from functools import lru_cache, reduce
from itertools import product
from operator import or_

from eductor.analysis.dependencies import Dependencies, FixedPoint
from eductor.core import (
    Apply,
    Argument,
    Call,
    Constant,
    Coordinate,
    Fold,
    If,
    Logic,
    Move,
    Node,
    Read,
    Reference,
)
from eductor.primitives import Primitive
from eductor.primitives.activations import RELEASE
from eductor.primitives.comparison import ISERROR, ISMISSING
from eductor.primitives.reductions import Accumulation, Search, Selection
from eductor.primitives.row import Case
from eductor.values import Kind, kind_of

_MOST_OPERANDS_TRIED = 3


class Kinds(FixedPoint[Kind]):
    def __init__(self, dependencies: Dependencies) -> None:
        super().__init__(dependencies, Kind.NONE)

    def rule(self, node: Node) -> Kind:
        match node:
            case Constant(value):
                return kind_of(value)
            case Coordinate(dimension):
                return Kind.OTHER | Kind.INTEGER if dimension.is_opaque else Kind.INTEGER
            case Reference(variable):
                return self.of_variable[variable]
            case Read(source):
                return source.kinds
            case Move(body, targets):
                checked = (to for dimension, to in targets.items() if not dimension.is_opaque)
                return self.of(body) | self._rejects(Kind.INTEGER, *checked)
            case If(condition, then, otherwise):
                return self.of(then) | self.of(otherwise) | self._rejects(Kind.BOOLEAN, condition)
            case Logic(_, left, right):
                return Kind.BOOLEAN | self._rejects(Kind.BOOLEAN, left, right)
            case Apply(primitive, (Coordinate(held),)) if primitive is RELEASE and held.holds:
                return held.holds
            case Apply(primitive, operands):
                last = operands[-1] if primitive.divides else None
                is_safe = isinstance(last, Constant) and last.value != 0
                return result_kinds(primitive, tuple(map(self.of, operands)), is_safe)
            case Fold(start=start, stop=stop):
                return self._of_fold(node) | self._rejects(Kind.INTEGER, start, stop or start)
            case Call(function):
                return self.of_variable[function.body]
            case Argument(function, index):
                return union([self.of_variable[site.arguments[index]] for site in function.sites])

    def total(self, fold: Fold) -> Kind:
        """What an accumulation's running total may be."""
        assert isinstance(fold.reduction, Accumulation)
        element = self.of(fold.body) & ~Kind.EOD if fold.stop is None else self.of(fold.body)
        total, before = kind_of(fold.reduction.initial), Kind.NONE
        while total != before:
            before, total = total, total | result_kinds(fold.reduction.step, (total, element))
        return total

    def _of_fold(self, fold: Fold) -> Kind:
        element = self.of(fold.body) & ~Kind.EOD if fold.stop is None else self.of(fold.body)
        empty = kind_of(fold.reduction.empty)
        match fold.reduction:
            case Accumulation(finish=None):
                return empty | self.total(fold)
            case Accumulation(finish=finish) if finish:
                return empty | result_kinds(finish, (self.total(fold), Kind.INTEGER), True)
            case Selection(_, loses, gives_coordinate):
                failures = result_kinds(loses, (element, element)) & Kind.SPECIAL
                return empty | failures | (Kind.INTEGER if gives_coordinate else element)
        assert isinstance(fold.reduction, Search)
        found = Kind.INTEGER if fold.reduction.gives_coordinate else Kind.BOOLEAN
        return empty | found | rejected(element, Kind.BOOLEAN)

    def _rejects(self, wanted: Kind, *nodes: Node) -> Kind:
        return union([rejected(self.of(node), wanted) for node in nodes])


def union(kinds: Sequence[Kind]) -> Kind:
    return reduce(or_, kinds, Kind.NONE)


def rejected(given: Kind, wanted: Kind) -> Kind:
    """What can come of a value that isn't of the wanted kind: itself if special, or an error."""
    return given & Kind.SPECIAL | (Kind.ERROR if given & ~(wanted | Kind.SPECIAL) else Kind.NONE)


def case_for(primitive: Primitive, operands: Sequence[Kind]) -> Case | None:
    """The case that covers operands of exactly these kinds."""
    for case in primitive.cases:
        if len(case.operands) == len(operands) and all(
            map(Kind.__contains__, case.operands, operands)
        ):
            return case
    return None


@lru_cache(maxsize=4096)
def result_kinds(primitive: Primitive, operands: tuple[Kind, ...], is_safe: bool = False) -> Kind:
    """`is_safe` says that a divisor is known not to be zero."""
    given = union(operands)
    if primitive in (ISERROR, ISMISSING):
        return Kind.BOOLEAN | given & Kind.EOD
    if not primitive.is_strict:
        return primitive.results
    kinds = given & Kind.SPECIAL
    if primitive.spreads:
        kinds |= given & Kind.OTHER
    if not primitive.cases or len(operands) > _MOST_OPERANDS_TRIED:
        return kinds | primitive.results | Kind.ERROR
    for combination in product(*(operand & ~Kind.SPECIAL for operand in operands)):
        if case := case_for(primitive, combination):
            kinds |= case.result or union(combination)
            kinds |= Kind.ERROR if primitive.divides and not is_safe else Kind.NONE
        else:
            kinds |= primitive.results | Kind.ERROR
    return kinds


@lru_cache(maxsize=4096)
def cases_for(primitive: Primitive, operands: tuple[Kind, ...]) -> list[Case]:
    """The cases that operands of these kinds can fall in, in the order to try them."""
    if not primitive.cases or len(operands) > _MOST_OPERANDS_TRIED:
        return []
    possible = [case_for(primitive, combination) for combination in product(*operands)]
    return [case for case in primitive.cases if case in possible]
