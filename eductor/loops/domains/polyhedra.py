"""Convex sets of integer points, and Fourier-Motzkin elimination on them.

Every answer errs on the side of a larger set: one that is called empty has no points, and a
maximum is at least the true one. The sets met here are small and mostly boxes.
"""

from collections.abc import Iterable, Mapping
from math import gcd, inf
from typing import NamedTuple, TypeAlias

Terms: TypeAlias = tuple[tuple[int, int], ...]  # unknowns in order, each with its coefficient
Rows: TypeAlias = dict[Terms, int]

_OBJECTIVE = -1
_MOST_ROWS = 120  # an elimination that gives more keeps the simplest


class Form(NamedTuple):
    """A linear form over numbered unknowns. As a constraint, it says that it is zero or more."""

    terms: Terms
    constant: int

    def value(self, point: Mapping[int, int]) -> int:
        return self.constant + sum(factor * point[unknown] for unknown, factor in self.terms)

    def shifted(self, by: int) -> "Form":
        return Form(self.terms, self.constant + by)

    def negated(self) -> "Form":
        return Form(tuple((unknown, -factor) for unknown, factor in self.terms), -self.constant)


def unknown(number: int) -> Form:
    return Form(((number, 1),), 0)


def combine(multiples: Iterable[tuple[int, Form]], constant: int = 0) -> Form:
    terms: dict[int, int] = {}
    for factor, form in multiples:
        constant += factor * form.constant
        for number, coefficient in form.terms:
            terms[number] = terms.get(number, 0) + factor * coefficient
    return Form(tuple(sorted(term for term in terms.items() if term[1])), constant)


def minus(left: Form, right: Form, constant: int = 0) -> Form:
    return combine(((1, left), (-1, right)), constant)


class Polyhedron:
    """The integer points that satisfy some constraints. It is immutable."""

    __slots__ = ("_is_empty", "_maxima", "rows")

    def __init__(self, constraints: Iterable[Form] = (), rows: Rows | None = None) -> None:
        self.rows = dict(rows or ())
        for terms, constant in constraints:
            _tighten(self.rows, terms, constant)
        self._is_empty: bool | None = None
        self._maxima: dict[Terms, float] = {}

    @property
    def constraints(self) -> list[Form]:
        return [Form(*row) for row in self.rows.items()]

    @property
    def unknowns(self) -> set[int]:
        return {number for terms in self.rows for number, _ in terms}

    def where(self, constraints: Iterable[Form]) -> "Polyhedron":
        return Polyhedron(constraints, self.rows)

    @property
    def is_empty(self) -> bool:
        if self._is_empty is None:
            rows = self.rows
            if not _has_opposed_rows(rows):
                coupled = {number for terms in rows if len(terms) > 1 for number, _ in terms}
                rows = _project_out(rows, coupled)
            self._is_empty = _has_opposed_rows(rows)
        return self._is_empty

    def maximum(self, form: Form) -> float:
        """The form's greatest value, which may be infinite. The set must not be empty."""
        if form.terms not in self._maxima:
            self._maxima[form.terms] = self._maximum(form.terms)
        return self._maxima[form.terms] + form.constant

    def minimum(self, form: Form) -> float:
        return -self.maximum(form.negated())

    def without(self, unknowns: Iterable[int]) -> "Polyhedron":
        """The projection that drops these unknowns."""
        return Polyhedron(rows=_project_out(self.rows, set(unknowns)))

    def reduced(self) -> "Polyhedron":
        """The same set, without the slanted faces that the other faces imply."""
        rows = dict(self.rows)
        for terms in sorted(rows, key=len, reverse=True):
            if len(terms) > 1:
                constant = rows.pop(terms)
                if Polyhedron(rows=rows).minimum(Form(terms, constant)) < 0:
                    rows[terms] = constant
        return Polyhedron(rows=rows)

    def _maximum(self, objective: Terms) -> float:
        related = {number for number, _ in objective}
        coupling = [terms for terms in self.rows if len(terms) > 1]
        is_coupled = False
        while joined := [t for t in coupling if any(number in related for number, _ in t)]:
            related.update(number for terms in joined for number, _ in terms)
            coupling, is_coupled = [t for t in coupling if t not in joined], True
        if not is_coupled:
            sides = ((abs(f), self.rows.get(((n, -1 if f > 0 else 1),), inf)) for n, f in objective)
            return sum(factor * bound for factor, bound in sides)
        rows = {terms: c for terms, c in self.rows.items() if terms and terms[0][0] in related}
        rows[((_OBJECTIVE, -1), *objective)] = 0
        return _project_out(rows, related).get(((_OBJECTIVE, -1),), inf)


def _tighten(rows: Rows, terms: Terms, constant: int) -> None:
    if not terms and constant >= 0:
        return
    divisor = gcd(*(factor for _, factor in terms))
    if divisor > 1:
        terms, constant = tuple((n, factor // divisor) for n, factor in terms), constant // divisor
    if constant < rows.get(terms, inf):
        rows[terms] = constant


def _has_opposed_rows(rows: Rows) -> bool:
    return () in rows or any(
        constant + rows.get(((terms[0][0], -1),), inf) < 0
        for terms, constant in rows.items()
        if len(terms) == 1 and terms[0][1] == 1
    )


def _project_out(rows: Rows, unknowns: set[int]) -> Rows:
    remaining = sorted(unknowns)
    while remaining:
        signs = {number: [0, 0] for number in remaining}
        for terms in rows:
            for number, factor in terms:
                if number in signs:
                    signs[number][factor > 0] += 1
        cheapest = min(remaining, key=lambda number: signs[number][0] * signs[number][1])
        remaining.remove(cheapest)
        rows = _eliminate(rows, cheapest)
    return rows


def _eliminate(rows: Rows, eliminated: int) -> Rows:
    kept: Rows = {}
    lower: list[tuple[int, Form]] = []
    upper: list[tuple[int, Form]] = []
    for terms, constant in rows.items():
        for number, factor in terms:
            if number == eliminated:
                (lower if factor > 0 else upper).append((abs(factor), Form(terms, constant)))
                break
        else:
            kept[terms] = constant
    for a, below in lower:
        for b, above in upper:
            _tighten(kept, *combine(((b, below), (a, above))))
    if len(kept) > _MOST_ROWS:
        simplest = sorted(kept, key=lambda terms: sum(abs(factor) for _, factor in terms))
        return {terms: kept[terms] for terms in simplest[:_MOST_ROWS]}
    return kept
