"""Coordinates as sums of multiples of symbols, so that two of them can be compared."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple


class Affine(NamedTuple):
    """A symbol is a dimension, or the counter of a fold. No coefficient is zero."""

    terms: Mapping[Any, int]
    constant: int = 0

    def plus(self, other: "Affine", times: int = 1) -> "Affine":
        terms = dict(self.terms)
        for symbol, coefficient in other.terms.items():
            terms[symbol] = terms.get(symbol, 0) + times * coefficient
        return Affine({s: c for s, c in terms.items() if c}, self.constant + times * other.constant)

    def shifted(self, by: int) -> "Affine":
        return Affine(self.terms, self.constant + by)

    def replaced(self, symbol: Hashable, by: "Affine") -> "Affine":
        return self.plus(by.plus(symbolic(symbol), -1), self.terms.get(symbol, 0))


def constant(value: int) -> Affine:
    return Affine({}, value)


def symbolic(symbol: Hashable) -> Affine:
    return Affine({symbol: 1})


def applied(operator: str, operands: Sequence[Affine | None]) -> Affine | None:
    """The result of one of the primitives' `OPERATIONS`, if that is still affine."""
    match operator, operands:
        case "-", [Affine() as operand]:
            return constant(0).plus(operand, -1)
        case "+" | "-", [Affine() as left, Affine() as right]:
            return left.plus(right, 1 if operator == "+" else -1)
        case "*", [Affine() as left, Affine() as right] if not (left.terms and right.terms):
            factor, other = (right, left) if left.terms else (left, right)
            return constant(0).plus(other, factor.constant)
    return None
