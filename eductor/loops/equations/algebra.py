"""Builds expressions in their simplest form, and rewrites them."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import reduce

from eductor.errors import LimitError
from eductor.loops.equations.expressions import (
    FALSE,
    TRUE,
    UNKNOWN,
    Affine,
    Apply,
    Const,
    Expr,
    Fold,
    Foreign,
    If,
    Index,
    Keyed,
    Last,
    Load,
    Logic,
    Read,
    Special,
    Symbol,
    Test,
)
from eductor.primitives import FUNCTIONS, OPERATORS, Primitive
from eductor.primitives.checks import AS_COORDINATE
from eductor.primitives.comparison import SYMBOLS
from eductor.primitives.row import Case, Fault, exactly
from eductor.values import Kind

# With these limits no affine form overflows 64 bits.
LARGEST_COORDINATE = 2**44
_LARGEST_COEFFICIENT = 2**12

ADD, SUBTRACT, MULTIPLY = (OPERATORS[symbol] for symbol in "+-*")
NEGATE, NOT = OPERATORS["negate"], OPERATORS["not"]
MIN, MAX, ABS = FUNCTIONS["min"], FUNCTIONS["max"], FUNCTIONS["abs"]
COMPARISONS = {OPERATORS[name]: symbol for name, symbol in SYMBOLS.items()}
# True of two coordinates, and by strictness the `eod` or the error of either.
DEFINED = Primitive(
    "defined",
    exactly(2),
    lambda *_: True,
    (Case((Kind.INTEGER, Kind.INTEGER), Kind.BOOLEAN, lambda *_: "true"),),
)


def number(value: int | float | bool) -> Expr:
    is_small = type(value) is int and abs(value) <= LARGEST_COORDINATE
    return Affine((), value) if is_small else Const(value)  # type: ignore[arg-type]


def literal(expr: Expr) -> int | None:
    return expr.constant if isinstance(expr, Affine) and not expr.terms else None


def at(symbol: Symbol, shift: int = 0) -> Affine:
    return Affine(((symbol, 1),), shift)


def affine(*multiples: tuple[int, Affine], constant: int = 0) -> Affine:
    """The sum of multiples of forms."""
    terms: dict[Symbol, int] = {}
    for factor, form in multiples:
        constant += factor * form.constant
        for symbol, coefficient in form.terms:
            terms[symbol] = terms.get(symbol, 0) + factor * coefficient
    kept = sorted((term for term in terms.items() if term[1]), key=lambda term: term[0].serial)
    return Affine(tuple(kept), constant)


def plus(expr: Expr, shift: int) -> Expr:
    return apply(ADD, expr, number(shift)) if shift else expr


def non_negative(form: Affine) -> Expr:
    return Test(form) if form.terms else Const(form.constant >= 0)


def compare(left: Expr, symbol: str, right: Expr) -> Expr:
    return apply(OPERATORS[symbol], left, right)


def choose(condition: Expr, then: Expr, otherwise: Expr, choice: type[If] = If) -> Expr:
    if condition is TRUE or (then is otherwise and isinstance(condition, Test)):
        return then
    return otherwise if condition is FALSE else choice(condition, then, otherwise)


def logic(decider: bool, left: Expr, right: Expr) -> Expr:
    decided, neutral = (TRUE, FALSE) if decider else (FALSE, TRUE)
    if left is decided or (right is decided and left.is_static):
        return decided
    if left is neutral and right.kind is Kind.BOOLEAN:
        return right
    return left if right is neutral and left.kind is Kind.BOOLEAN else Logic(decider, left, right)


def all_of(conditions: Iterable[Expr]) -> Expr:
    result: Expr = TRUE
    for condition in conditions:
        result = logic(False, result, condition)
    return result


def if_defined(coordinates: Sequence[Expr], body: Expr) -> Expr:
    """The body, unless one of the coordinates is `eod` or an error, which is then the result."""
    uncertain = [coordinate for coordinate in coordinates if not isinstance(coordinate, Affine)]
    if not uncertain or uncertain == [body]:
        return body
    # `and` lets an `eod` on either side win over an error, as strictness does.
    checks = (Apply(DEFINED, (coordinate, coordinate)) for coordinate in uncertain)
    return If(all_of(checks), body, UNKNOWN)


def apply(primitive: Primitive, *operands: Expr) -> Expr:
    forms = [operand for operand in operands if isinstance(operand, Affine)]
    if len(forms) == len(operands) and (result := _of_forms(primitive, forms)):
        return result
    values = [literal(o) if isinstance(o, Affine) else getattr(o, "value", None) for o in operands]
    if all(value is not None and not isinstance(value, Special) for value in values):
        try:
            value = primitive.meaning(*values)
        except (Fault, LimitError):
            value = None
        if type(value) in (float, bool) or (type(value) is int and abs(value) < 2**63):
            return number(value)
    match operands:
        case (Test(form),) if primitive is NOT:
            return Test(affine((-1, form), constant=-1))
        case (Expr(kind=Kind.INTEGER) as coordinate,) if primitive is AS_COORDINATE:
            return coordinate
        case (Affine(), Affine()) if primitive is DEFINED:
            return TRUE
    return Apply(primitive, operands)


def _of_forms(primitive: Primitive, forms: list[Affine]) -> Expr | None:
    if primitive in COMPARISONS:
        return _comparison(COMPARISONS[primitive], affine((1, forms[0]), (-1, forms[1])))
    factors = linear_factors(primitive, forms)
    if factors is None:
        return None
    result = affine(*zip(factors, forms, strict=True))
    is_small = all(abs(factor) <= _LARGEST_COEFFICIENT for _, factor in result.terms)
    return result if is_small and abs(result.constant) <= LARGEST_COORDINATE else None


def linear_factors(primitive: Primitive, operands: Sequence[Expr]) -> tuple[int, ...] | None:
    """What each operand is multiplied by, if the result is the sum of such multiples."""
    if primitive is MULTIPLY:
        left, right = map(literal, operands)
        return (0, left) if left is not None else (right, 0) if right is not None else None
    return {ADD: (1, 1), SUBTRACT: (1, -1), NEGATE: (-1,)}.get(primitive)


# A comparison of a difference d with zero, as alternatives. Each lists (a, b) for a * d + b >= 0.
SIDES: dict[str, tuple[tuple[tuple[int, int], ...], ...]] = {
    ">=": (((1, 0),),),
    ">": (((1, -1),),),
    "<=": (((-1, 0),),),
    "<": (((-1, -1),),),
    "==": (((1, 0), (-1, 0)),),
    "!=": (((1, -1),), ((-1, -1),)),
}


def _comparison(symbol: str, difference: Affine) -> Expr:
    alternatives = [
        all_of(non_negative(affine((a, difference), constant=b)) for a, b in side)
        for side in SIDES[symbol]
    ]
    return reduce(lambda left, right: logic(True, left, right), alternatives)


def as_choice(node: Apply) -> Expr | None:
    """`min`, `max` or `abs` of integers, written as the choice that it is."""
    if any(operand.kind is not Kind.INTEGER for operand in node.operands):
        return None
    if node.primitive is ABS:
        (value,) = node.operands
        return choose(compare(value, ">=", number(0)), value, apply(NEGATE, value))
    if node.primitive in (MIN, MAX):
        left, right = node.operands
        return choose(compare(left, "<=" if node.primitive is MIN else ">=", right), left, right)
    return None


def rebuilt(node: Expr, change: Callable[[Expr], Expr]) -> Expr:
    """A node like this one, with each part changed."""
    parts = tuple(map(change, node.parts))
    if parts == node.parts:
        return node
    match node, parts:
        case Test(), (Affine() as form,):
            return non_negative(form)
        case Test(), (other,):
            return compare(other, ">=", number(0))
        case Load(array), _:
            return Load(array, parts)
        case Read(input), _:
            return Read(input, parts)
        case If(), (condition, then, otherwise):
            return choose(condition, then, otherwise, type(node))
        case Logic(decider), _:
            return logic(decider, *parts)
        case Apply(primitive), _:
            return apply(primitive, *parts)
        case Fold(reduction, index, is_filled=is_filled), (body, start, *stop):
            return Fold(reduction, index, body, start, stop[0] if stop else None, is_filled)
        case Keyed(), (value, zero, condition, *keys):
            return Keyed(value, zero, condition, tuple(keys))
        case Foreign(reason, span), _:
            return Foreign(reason, span, parts)
    assert isinstance(node, Last)
    return Last(*parts)


def rewrite(root: Expr, rule: Callable[[Expr], Expr]) -> Expr:
    """Apply the rule to every node, after its parts."""
    done: dict[Expr, Expr] = {}

    def visit(node: Expr) -> Expr:
        if node not in done:
            done[node] = rule(rebuilt(node, visit))
        return done[node]

    return visit(root)


def replace(root: Expr, replacement: Callable[[Expr], Expr | None]) -> Expr:
    """Put a replacement for each outermost node that has one."""
    done: dict[Expr, Expr] = {}

    def visit(node: Expr) -> Expr:
        if node not in done:
            done[node] = replacement(node) or rebuilt(node, visit)
        return done[node]

    return visit(root)


def substitute(root: Expr, values: Mapping[Index, Expr]) -> Expr:
    """Put expressions for indices, all at once."""
    values = {index: value for index, value in values.items() if value is not at(index)}

    def replacement(node: Expr) -> Expr | None:
        if node.free.isdisjoint(values):
            return node
        if isinstance(node, Affine):
            total = number(node.constant)
            for symbol, factor in node.terms:
                term = values.get(symbol, at(symbol))  # type: ignore[call-overload]
                term = term if factor == 1 else apply(MULTIPLY, number(factor), term)
                total = term if total is number(0) else apply(ADD, total, term)
            return total
        if isinstance(node, Fold):  # a new index, so that no value's own index is captured
            index = Index(node.index.name, node.index.dimension, node.index.owner)
            body = substitute(node.body, {**values, node.index: at(index)})
            stop = node.stop and substitute(node.stop, values)
            start = substitute(node.start, values)
            return Fold(node.reduction, index, body, start, stop, node.is_filled)
        return None

    return replace(root, replacement)


def shift_from(expr: Expr, base: Expr) -> int | None:
    """The constant c for which the expression is `base + c`, if there is one."""
    if expr is base:
        return 0
    if isinstance(expr, Affine) and isinstance(base, Affine):
        return expr.constant - base.constant if expr.terms == base.terms else None
    if isinstance(expr, Apply) and expr.primitive in (ADD, SUBTRACT):
        left, right = expr.operands
        if expr.primitive is ADD and literal(left) is not None:
            left, right = right, left
        inner, step = shift_from(left, base), literal(right)
        if inner is not None and step is not None:
            return inner + step if expr.primitive is ADD else inner - step
    return None
