"""Makes every access safe: it is proved to be in bounds, or it is wrapped in a test.

An access that no point of the domain reaches is removed, with the arm that it is in.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import reduce

from eductor.loops.domains.accesses import Site, is_guard
from eductor.loops.domains.inference import Domains
from eductor.loops.domains.polyhedra import Form, Polyhedron, minus
from eductor.loops.equations.algebra import (
    ADD,
    MULTIPLY,
    all_of,
    apply,
    at,
    choose,
    compare,
    if_defined,
    number,
    rebuilt,
)
from eductor.loops.equations.expressions import (
    UNKNOWN,
    Affine,
    Array,
    Const,
    Expr,
    Fold,
    Guard,
    If,
    Input,
    Load,
    Logic,
    Read,
    Size,
    Special,
    Test,
)
from eductor.loops.layouts import Layout

Assumptions = Mapping[tuple[Array, Expr], Sequence[Expr]]


class Checker:
    """`assumptions` are the tests that the schedule relies on."""

    def __init__(
        self, domains: Domains, assumptions: Assumptions, layouts: Mapping[Input | Array, Layout]
    ) -> None:
        self.domains = domains
        self.assumptions = assumptions
        self.layouts = layouts

    def argument(self, number: int) -> Affine:
        size = Size("bound")
        self.domains.linearizer.sizes[size] = number
        return at(size)

    def checked(self, array: Array, body: Expr) -> Expr:
        reached: defaultdict[Expr, list[tuple[Site, Polyhedron]]] = defaultdict(list)
        for site in self.domains.sites[array]:
            reached[site.node] += ((site, region) for region in self.domains.regions(array, site))
        done: dict[Expr, Expr | None] = {}

        def visit(node: Expr) -> Expr | None:
            """None if the node is never evaluated."""
            if node not in done:
                done[node] = check(node) if node.has_access or node.has_fold else node
            return done[node]

        def check(node: Expr) -> Expr | None:
            if isinstance(node, Load | Read | Fold) and not reached[node]:
                return None
            if isinstance(node, If) and _is_tests(node.condition):
                live = [arm for arm in (node.then, node.otherwise) if visit(arm)]
                if len(live) < 2:
                    return visit(live[0]) if live else None
            elif not isinstance(node, If | Logic | Fold) and not all(map(visit, node.parts)):
                return None
            new = rebuilt(node, lambda part: visit(part) or UNKNOWN)
            match new:
                case Read():
                    return self._read(new, reached[node])
                case If(condition, then, otherwise) if is_guard(node.parts[0]):
                    has_access = then.has_access or otherwise.has_access
                    return Guard(condition, then, otherwise) if has_access else new
                case Load():
                    return self._load(array, node, new)
                case Fold(reduction, index, element, start, Expr() as stop):
                    is_filled = all(
                        region.minimum(minus(site.place[1], site.place[0])) > 0
                        for site, region in reached[node]
                    )
                    return Fold(reduction, index, element, start, stop, is_filled)
            return new

        return visit(body) or UNKNOWN

    def _read(self, read: Read, reached: list[tuple[Site, Polyhedron]]) -> Expr:
        tests, is_open = [], self.layouts[read.input].is_open
        for axis, (coordinate, extent) in enumerate(
            zip(read.place, read.input.extents, strict=True)
        ):
            length = self.domains.linearizer.form(at(extent)).constant
            if any(region.minimum(site.place[axis]) < 0 for site, region in reached):
                tests.append(compare(coordinate, ">=", number(0)))
            if is_open or any(
                region.maximum(site.place[axis]) >= length for site, region in reached
            ):
                tests.append(compare(coordinate, "<", at(extent)))
        return _guarded(read, tests, read.input.outside)

    def _load(self, reader: Array, original: Expr, load: Load) -> Expr:
        if load.array not in self.domains.of:
            return Const(Special.ABOVE)
        tests = list(self.assumptions.get((reader, original), ()))
        guessed = self.domains.guessed.get((reader, original))
        if not guessed:
            return _guarded(load, tests, UNKNOWN)
        axes = {index.serial: axis for axis, index in enumerate(load.array.indices)}
        lower: list[Expr] = []
        upper: list[Expr] = []
        for face in self.domains.of[load.array].points.constraints:
            factors = [factor for serial, factor in face.terms if axes[serial] in guessed]
            if factors:
                (lower if factors[0] > 0 else upper).append(self._holds(face, axes, load))
        missed = choose(all_of(lower), Const(Special.ABOVE), Const(Special.BELOW))
        inside = choose(all_of(tests), load, UNKNOWN, Guard)
        return if_defined(load.place, choose(all_of([*lower, *upper]), inside, missed, Guard))

    def _holds(self, face: Form, axes: dict[int, int], load: Load) -> Expr:
        (serial, factor), *others = face.terms
        if not others:
            bound = self.argument(-factor * face.constant)
            return compare(load.place[axes[serial]], ">=" if factor > 0 else "<=", bound)
        terms = (apply(MULTIPLY, number(f), load.place[axes[n]]) for n, f in face.terms)
        total = reduce(lambda left, right: apply(ADD, left, right), terms)
        return compare(total, ">=", self.argument(-face.constant))


def _guarded(access: Load | Read, tests: list[Expr], otherwise: Expr) -> Expr:
    guarded = choose(all_of(tests), access, otherwise, Guard)
    return if_defined(access.place, guarded) if tests else access


def _is_tests(condition: Expr) -> bool:
    if isinstance(condition, Logic):
        return _is_tests(condition.left) and _is_tests(condition.right)
    return isinstance(condition, Test)
