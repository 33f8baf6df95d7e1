"""Finds each access of an equation, with the conditions under which it is made.

An integer expression is seen as a linear form over indices and *atoms*. An atom is any part that
isn't linear, such as `i % n` or a value from data, and is an unknown with whatever facts its
operator gives. Conditions become unions of polyhedra, called pieces. A condition that can't be
put that way is dropped, which only makes the pieces larger.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

from eductor.loops.domains.polyhedra import Form, Polyhedron, combine, minus, unknown
from eductor.loops.equations.algebra import (
    COMPARISONS,
    DEFINED,
    LARGEST_COORDINATE,
    NOT,
    SIDES,
    as_choice,
    linear_factors,
)
from eductor.loops.equations.expressions import (
    FALSE,
    TRUE,
    Affine,
    Apply,
    Array,
    Const,
    Expr,
    Fold,
    If,
    Last,
    Load,
    Logic,
    Read,
    Size,
    Test,
    nodes,
)
from eductor.loops.equations.system import System
from eductor.loops.refusal import Refusal
from eductor.primitives import OPERATORS
from eductor.primitives.reductions import Search
from eductor.values import Kind

Cases: TypeAlias = list[tuple[Form, ...]]  # alternatives, each a conjunction of constraints
Pieces: TypeAlias = tuple[Polyhedron, ...]

_ALWAYS: Cases = [()]
_MOST_PIECES = 96
_MOST_VISITS = 20_000
_OPPOSITES = {">=": "<", ">": "<=", "<=": ">", "<": ">=", "==": "!=", "!=": "=="}
_QUOTIENT, _REMAINDER, _MODULO = OPERATORS["div"], OPERATORS["mod"], OPERATORS["%"]


@dataclass(frozen=True, slots=True, eq=False)
class Site:
    """A node, and where it may be evaluated. `place` has an access's coordinates.

    One that `is_sure` is evaluated at all of those points, whatever the data.
    """

    node: Expr
    pieces: Pieces
    place: tuple[Form, ...]
    is_sure: bool


def is_guard(condition: Expr) -> bool:
    """Whether the condition may have narrowed the pieces of the accesses under it."""
    match condition:
        case Test():
            return True
        case Logic(_, left, right):
            return is_guard(left) or is_guard(right)
        case Apply(primitive, (operand,)) if primitive is NOT:
            return is_guard(operand)
        case Apply(primitive, operands) if primitive in COMPARISONS:
            are_integers = all(operand.kind is Kind.INTEGER for operand in operands)
            return are_integers and any(map(_follows_an_index, operands))
    return False


def _follows_an_index(expr: Expr) -> bool:
    if isinstance(expr, Apply) and linear_factors(expr.primitive, expr.operands):
        return any(map(_follows_an_index, expr.operands))
    return expr.is_static and bool(expr.free)


def _is_certain(condition: Expr) -> bool:
    """Whether the pieces say exactly where the condition holds."""
    match condition:
        case Logic(_, left, right):
            return _is_certain(left) and _is_certain(right)
        case Apply(primitive, operands):
            return primitive is DEFINED or (primitive is NOT and _is_certain(operands[0]))
    return isinstance(condition, Test)


class Linearizer:
    """Turns expressions into forms and pieces, given the value of each size.

    It adds those that it looks at to `consulted`.
    """

    def __init__(self, sizes: dict[Size, int], consulted: set[Size]) -> None:
        self.sizes = sizes
        self.atoms: dict[int, Expr] = {}
        self.consulted = consulted
        self._forms: dict[Expr, Form] = {}
        self._facts: dict[int, Cases] = {}

    def form(self, expr: Expr) -> Form:
        if expr not in self._forms:
            self._forms[expr] = self._linear(expr) or self._atom(expr)
        return self._forms[expr]

    def _linear(self, expr: Expr) -> Form | None:
        if isinstance(expr, Affine):
            self.consulted.update(symbol for symbol, _ in expr.terms if isinstance(symbol, Size))
            known = sum(self.sizes[s] * factor for s, factor in expr.terms if isinstance(s, Size))
            terms = tuple((s.serial, factor) for s, factor in expr.terms if not isinstance(s, Size))
            return Form(terms, expr.constant + known)
        if not (isinstance(expr, Apply) and all(p.kind is Kind.INTEGER for p in expr.operands)):
            return None
        forms = list(map(self.form, expr.operands))
        factors = linear_factors(expr.primitive, expr.operands)
        if expr.primitive is OPERATORS["*"] and not (forms[0].terms and forms[1].terms):
            factors = (forms[1].constant, 0) if forms[0].terms else (0, forms[0].constant)
        return combine(zip(factors, forms, strict=True)) if factors else None

    def _atom(self, expr: Expr) -> Form:
        self.atoms[expr.serial] = expr
        return unknown(expr.serial)

    def cases(self, condition: Expr, outcome: bool) -> Cases:
        """What must hold if the condition has this outcome."""
        match condition:
            case Const() if condition in (TRUE, FALSE):
                return _ALWAYS if condition.value is outcome else []
            case Test(form):
                return self._sides(">=" if outcome else "<", self.form(form))
            case Logic(decider, left, right) if outcome is decider:
                first, second = self.cases(left, outcome), self.cases(right, outcome)
                return _ALWAYS if () in first or () in second else first + second
            case Logic(_, left, right):
                return _both(self.cases(left, outcome), self.cases(right, outcome))
            case Apply(primitive, (operand,)) if primitive is NOT:
                return self.cases(operand, not outcome)
            case Apply(primitive, (left, right)) if is_guard(condition):
                symbol = COMPARISONS[primitive] if outcome else _OPPOSITES[COMPARISONS[primitive]]
                return self._sides(symbol, minus(self.form(left), self.form(right)))
        return _ALWAYS

    def _sides(self, symbol: str, difference: Form) -> Cases:
        return [tuple(combine([(a, difference)], b) for a, b in side) for side in SIDES[symbol]]

    def restricted(self, pieces: Pieces, cases: Cases, forms: Sequence[Form] = ()) -> Pieces:
        """The pieces where one of the cases holds, with the facts of all the atoms mentioned."""
        mentioned = [*forms, *(form for case in cases for form in case)]
        for alternatives in (cases, *map(self._facts_of, self._atoms_in(mentioned))):
            if alternatives != _ALWAYS:
                candidates = (piece.where(case) for piece in pieces for case in alternatives)
                found = {frozenset(p.rows.items()): p for p in candidates if not p.is_empty}
                pieces = tuple(found.values()) if len(found) <= _MOST_PIECES else pieces
        return pieces

    def _atoms_in(self, forms: Iterable[Form]) -> list[int]:
        found = list({n: n for form in forms for n, _ in form.terms if n in self.atoms})
        for number in found:
            inner = (n for case in self._facts_of(number) for form in case for n, _ in form.terms)
            found += {n for n in inner if n in self.atoms and n not in found}
        return found

    def _facts_of(self, number: int) -> Cases:
        if number not in self._facts:
            self._facts[number] = self._definition(self.atoms[number], unknown(number))
        return self._facts[number]

    def _definition(self, atom: Expr, own: Form) -> Cases:
        match as_choice(atom) or atom if isinstance(atom, Apply) else atom:
            case Last(start):
                return [(minus(own, self.form(start)), own.negated().shifted(LARGEST_COORDINATE))]
            case Load(array, (*_, Last() as last)) if array.is_search:
                return self._definition(last, own)
            case If(condition, then, otherwise):
                return [
                    case
                    for outcome, arm in ((True, then), (False, otherwise))
                    if arm.kind is Kind.INTEGER
                    for case in _both(
                        self.cases(condition, outcome),
                        self._sides("==", minus(own, self.form(arm))),
                    )
                ] or _ALWAYS
            case Apply(primitive, (left, right)) if primitive in (_QUOTIENT, _REMAINDER, _MODULO):
                return self._division(primitive, own, self.form(left), self.form(right))
            case Fold(reduction, _, _, start, stop) if getattr(
                reduction, "gives_coordinate", False
            ):
                below = (minus(self.form(stop), own, -1),) if stop else ()
                return [(minus(own, self.form(start)), *below)]
            case Affine() as form:
                return self._sides("==", minus(own, self.form(form)))
        return _ALWAYS

    def _division(self, primitive: object, own: Form, dividend: Form, divisor: Form) -> Cases:
        if divisor.terms or divisor.constant < 1:
            return _ALWAYS
        most = divisor.constant - 1
        if primitive is _MODULO:
            return [(own, own.negated().shifted(most))]
        rest = own if primitive is _REMAINDER else combine([(1, dividend), (-most - 1, own)])
        return [
            (dividend, rest, rest.negated().shifted(most), minus(dividend, rest)),
            (dividend.negated().shifted(-1), rest.negated(), rest.shifted(most)),
        ]

    def sites(self, root: Expr) -> list[Site]:
        """The accesses and the folds in the expression."""
        found: list[Site] = []
        seen: set[tuple[Expr, int]] = set()
        narrowed: dict[tuple[object, ...], Pieces] = {}

        def under(pieces: Pieces, condition: Expr, outcome: bool) -> Pieces:
            key = id(pieces), condition, outcome
            if key not in narrowed:
                narrowed[key] = self.restricted(pieces, self.cases(condition, outcome))
            return narrowed[key]

        everywhere: Pieces = (Polyhedron(),)
        waiting = [(root, everywhere, True)]
        while waiting:
            node, pieces, is_sure = waiting.pop()
            if not (pieces and (node.has_access or node.has_fold)) or (node, id(pieces)) in seen:
                continue
            seen.add((node, id(pieces)))
            if len(seen) > _MOST_VISITS:
                raise Refusal("its conditions are too many to analyse")
            inner = [(part, pieces, is_sure) for part in node.parts]
            match node:
                case Load(_, place) | Read(_, place):
                    forms = tuple(map(self.form, place))
                    found.append(
                        Site(node, self.restricted(pieces, _ALWAYS, forms), forms, is_sure)
                    )
                case If(condition, then, otherwise):
                    arms = is_sure and _is_certain(condition)
                    inner[1] = then, under(pieces, condition, True), arms
                    inner[2] = otherwise, under(pieces, condition, False), arms
                case Logic(decider, left, right):
                    is_certain = _is_certain(left)
                    undecided = under(pieces, left, not decider) if is_certain else pieces
                    inner[1] = right, undecided, is_sure and is_certain
                case Fold(reduction, index, body, start, stop):
                    bounds = (self.form(start), *([self.form(stop)] if stop else []))
                    found.append(
                        Site(node, self.restricted(pieces, _ALWAYS, bounds), bounds, is_sure)
                    )
                    here = unknown(index.serial)
                    inside = (minus(here, bounds[0]), *(minus(b, here, -1) for b in bounds[1:]))
                    elements = narrowed[id(pieces), node] = self.restricted(pieces, [inside])
                    inner[0] = body, elements, is_sure and not isinstance(reduction, Search)
            waiting += reversed(inner)
        return found


def _both(first: Cases, second: Cases) -> Cases:
    if len(first) * len(second) > _MOST_PIECES:
        return first
    return [a + b for a in first for b in second]


def sizes_in(system: System) -> list[Array]:
    """The variables with no dimensions that say where something is read, or how far."""
    parts: list[Expr] = []
    for node in (node for body in system.equations.values() for node in nodes(body)):
        if isinstance(node, Load | Read | Fold):
            parts += node.parts[isinstance(node, Fold) :]
        elif isinstance(node, Apply) and is_guard(node):
            parts += node.parts
    found = (n for part in parts for n in nodes(part) if isinstance(n, Load) and not n.place)
    return list({load.array: 0 for load in found if load.array.variable is not None})
