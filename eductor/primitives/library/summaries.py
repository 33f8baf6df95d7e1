"""Reductions and scans of one list. A reduction gives what the fold of that name would."""

import math
import operator
from collections.abc import Callable
from functools import cache, partial, reduce
from itertools import accumulate, chain, islice, takewhile

from eductor.primitives import FUNCTIONS as POINTWISE
from eductor.primitives.arithmetic import OPERATORS, ring_operator
from eductor.primitives.comparison import expect_ordered, is_nan
from eductor.primitives.library.arguments import all_of, flags_in, row, sequence, through
from eductor.primitives.row import Fault, Primitive, is_number
from eductor.primitives.spreading import spread_primitive
from eductor.values import EOD, Kind, Value, describe, is_list

_TOTAL = Kind.NUMBER | Kind.OTHER
_LAST_CHARACTER = chr(0x10FFFF)
_MULTIPLIER = ring_operator("product", "*")


@cache
def _adder(name: str) -> Primitive:
    return ring_operator(name, "+")


def _applied(primitive: Primitive, left: Value, right: Value) -> Value:
    if is_list(left) or is_list(right):
        return spread_primitive(primitive, (left, right))
    return primitive.meaning(left, right)


def _numbers(name: str, items: Value) -> Value:
    return all_of(name, items, "numbers", lambda item: is_number(item) or is_list(item))


def _plain_sum(name: str, items: Value) -> Value:
    return reduce(partial(_applied, _adder(name)), _numbers(name, items), 0)


def _product(name: str, items: Value) -> Value:
    # Integers are exact in any order, and a long product of them is quadratic unless it is a tree.
    integers = [*takewhile(lambda item: type(item) is int, _numbers(name, items))]
    rest = islice(items, len(integers), None)
    factors = [0] if 0 in integers else integers
    while len(factors) > 1:
        unpaired = factors[len(factors) & ~1 :]
        factors = [*map(_MULTIPLIER.meaning, factors[::2], factors[1::2]), *unpaired]
    return reduce(partial(_applied, _MULTIPLIER), chain(factors, rest), 1)


_sum = through("sum", _plain_sum)


def _mean(name: str, items: Value) -> Value:
    total = _sum(name, items)
    return _applied(OPERATORS["/"], total, len(items)) if items else EOD


def _ordered(name: str, items: Value) -> Value:
    for item in sequence(name, items):
        expect_ordered(name, items[0], item)
    return items


def _best(choose: Callable[..., Value], name: str, items: Value) -> Value:
    index = _best_index(choose, name, items)
    return EOD if index is EOD else items[index]


def _best_index(choose: Callable[..., Value], name: str, items: Value) -> Value:
    for index, item in enumerate(_ordered(name, items)):
        if is_nan(item):
            return index
    return choose(enumerate(items), key=operator.itemgetter(1), default=[EOD])[0]


def _search(sought: bool, name: str, items: Value) -> bool:
    for position, item in enumerate(sequence(name, items, "a list of booleans")):
        if type(item) is not bool:
            raise Fault(f"`{name}` needs booleans, but element {position} is {describe(item)}")
        if item == sought:
            return sought
    return not sought


def _exclusive(step: Callable[[Value, Value], Value], identity: Value, items: Value) -> Value:
    """A scan as NESL has it: each element sums up those before it."""
    return tuple(islice(accumulate(items, step, initial=identity), len(items)))


def _plus_scan(name: str, items: Value) -> Value:
    is_real = all_of(name, items, "numbers", is_number) and type(items[0]) is float
    return _exclusive(_adder(name).meaning, 0.0 if is_real else 0, items)


def _extreme_scan(choose: Callable[..., Value], name: str, items: Value) -> Value:
    if _ordered(name, items) and type(items[0]) is str:
        identity: Value = "" if choose is max else _LAST_CHARACTER
    else:
        identity = -math.inf if choose is max else math.inf
    return (identity, *accumulate(items, POINTWISE[choose.__name__].meaning))[:-1]


def _logical_identity(name: str, is_and: bool, items: Value) -> Value:
    kind = int if sequence(name, items) and type(items[0]) is int else bool
    all_of(name, items, "all booleans or all integers", lambda item: type(item) is kind)
    return is_and if kind is bool else -is_and


def _logical_reduce(step: Callable[..., Value], name: str, items: Value) -> Value:
    return reduce(step, items, _logical_identity(name, step is operator.and_, items))


def _logical_scan(step: Callable[..., Value], name: str, items: Value) -> Value:
    return _exclusive(step, _logical_identity(name, step is operator.and_, items), items)


def _extremes(choose: Callable[..., Value]) -> list[Primitive]:
    name = choose.__name__
    best, index, scan = (partial(f, choose) for f in (_best, _best_index, _extreme_scan))
    return [
        row(name, 1, through(name, best), _TOTAL | Kind.EOD),
        row(f"{name}_reduce", 1, through(name, best), _TOTAL | Kind.EOD),
        row(f"{name}_index", 1, through(f"{name}_index", index), Kind.INTEGER | Kind.EOD),
        row(f"{name}_scan", 1, through(f"{name}_scan", scan)),
    ]


def _logicals(name: str, step: Callable[..., Value]) -> list[Primitive]:
    return [
        row(f"{name}_reduce", 1, partial(_logical_reduce, step), Kind.BOOLEAN | Kind.INTEGER),
        row(f"{name}_scan", 1, partial(_logical_scan, step)),
    ]


FUNCTIONS = [
    *(row(name, 1, _sum, _TOTAL) for name in ("sum", "plus_reduce")),
    row("product", 1, through("product", _product), _TOTAL, may_refuse=True),
    row("mean", 1, _mean, Kind.REAL | Kind.OTHER | Kind.EOD),
    row("count", 1, through("count", lambda name, flags: sum(flags_in(name, flags))), Kind.INTEGER),
    row("all", 1, through("all", partial(_search, False)), Kind.BOOLEAN),
    row("any", 1, through("any", partial(_search, True)), Kind.BOOLEAN),
    row("plus_scan", 1, through("plus_scan", _plus_scan)),
    *_extremes(max),
    *_extremes(min),
    *_logicals("or", operator.or_),
    *_logicals("and", operator.and_),
]
