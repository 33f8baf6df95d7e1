"""Spreading over flat lists. An operand is an array, or a scalar as an array with no axes."""

import math
import operator
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from eductor.lists.packing import array_of, as_array, from_array
from eductor.values import Value, is_list

Array: TypeAlias = NDArray[Any]

INTEGER_LIMIT = 2**63
_EXACT_AS_REAL = 2**53


def elementwise(name: str, operands: Sequence[Value]) -> Value | None:
    operation = _OPERATIONS.get((name, len(operands)))
    if operation is None:
        return None
    arrays = []
    for operand in operands:
        array = as_array(operand) if is_list(operand) else as_scalar(operand)
        if array is None:
            return None
        arrays.append(array)
    kinds = {array.dtype.kind for array in arrays}
    if "b" in kinds and (len(kinds) > 1 or name not in _ON_BOOLEANS):
        return None
    with np.errstate(all="ignore"):
        result = operation(*arrays)
    return None if result is None else from_array(result)


def as_scalar(value: Value) -> Array | None:
    array = array_of((value,), type(value))
    return None if array is None else array.reshape(())


def magnitude(integers: Array) -> int:
    return max(-int(integers.min()), int(integers.max()))


def _are_integers(*arrays: Array) -> bool:
    return all(array.dtype.kind == "i" for array in arrays)


def _are_exact_as_reals(*arrays: Array) -> bool:
    return all(magnitude(array) <= _EXACT_AS_REAL for array in arrays if _are_integers(array))


def _bounded(operation: Callable[..., Any], bound: Callable[..., int], *arrays: Array) -> Any:
    """`bound` gives the greatest magnitude of an integer result from those of the operands."""
    if _are_integers(*arrays) and bound(*map(magnitude, arrays)) >= INTEGER_LIMIT:
        return None
    return operation(*arrays)


def _divide(left: Array, right: Array) -> Any:
    is_exact = not _are_integers(left, right) or _are_exact_as_reals(left, right)
    return left / right if is_exact and right.all() else None


def _dividing(operation: Callable[[Array, Array], Any], left: Array, right: Array) -> Any:
    return _bounded(operation, max, left, right) if right.all() else None


def _quotient(left: Array, right: Array) -> Any:
    if _are_integers(left, right):
        return (left - np.fmod(left, right)) // right
    return np.trunc(left / right)


def _power(base: Array, exponent: Array) -> Any:
    if not _are_integers(base, exponent):
        reals = base.astype(float)
        powers = reals if np.all(exponent == 2) else _through_libm(math.pow, base, exponent)
        return None if powers is None else np.where(exponent == 2, reals * reals, powers)
    fits = exponent.min() >= 0 and magnitude(base) ** min(int(exponent.max()), 64) < INTEGER_LIMIT
    return base**exponent if fits else None


def _through_libm(function: Callable[..., float], *arrays: Array) -> Any:
    """NumPy's own versions of these functions can differ from the C library's in the last bit."""
    columns = [array.data for array in np.broadcast_arrays(*arrays)]
    try:
        return np.fromiter(map(function, *columns), np.float64, len(columns[0]))
    except (ValueError, OverflowError):
        return None


def _compare(holds: Callable[[Array, Array], Any], left: Array, right: Array) -> Any:
    is_exact = left.dtype == right.dtype or _are_exact_as_reals(left, right)
    return holds(left, right) if is_exact else None


def _extreme(loses: Callable[[Array, Array], Any], left: Array, right: Array) -> Any:
    if left.dtype != right.dtype:
        return None
    # Of 0.0 and -0.0, `np.minimum` and `np.maximum` may choose either.
    return np.where(loses(left, right) | (np.isnan(right) & ~np.isnan(left)), right, left)


def _rounded(to_whole: Callable[[Array], Any], numbers: Array) -> Any:
    if _are_integers(numbers):
        return numbers
    return to_whole(numbers).astype(np.int64) if np.abs(numbers).max() < 2.0**62 else None


def _parity(remainder: int, numbers: Array) -> Any:
    return numbers & 1 == remainder if _are_integers(numbers) else None


def _bitwise(operation: Callable[[Array, Array], Any], left: Array, right: Array) -> Any:
    return None if "f" in (left.dtype.kind, right.dtype.kind) else operation(left, right)


_ON_BOOLEANS = {"==", "!=", "btoi", "xor", "nor", "nand"}
_COMPARISONS = {"==": "eq", "!=": "ne", "<": "lt", "<=": "le", ">": "gt", ">=": "ge"}
_IN_LIBM = ("exp", "log", "log2", "log10", "sin", "cos", "tan", "asin", "acos", "atan", "tanh")
_add = partial(_bounded, np.add, operator.add)
_multiply = partial(_bounded, np.multiply, operator.mul)

_UNARY: dict[str, Callable[..., Any]] = {
    **dict.fromkeys(("-", "negate"), partial(_bounded, np.negative, abs)),
    "abs": partial(_bounded, np.abs, abs),
    "sqrt": lambda numbers: None if (numbers < 0).any() else np.sqrt(numbers),
    **{name: partial(_through_libm, getattr(math, name)) for name in _IN_LIBM},
    "ln": partial(_through_libm, math.log),
    "floor": partial(_rounded, np.floor),
    "ceil": partial(_rounded, np.ceil),
    "round": partial(_rounded, np.rint),
    "trunc": partial(_rounded, np.trunc),
    "float": lambda numbers: numbers.astype(np.float64),
    "btoi": lambda flags: flags.astype(np.int64) if flags.dtype.kind == "b" else None,
    "isnan": np.isnan,
    "plusp": lambda numbers: numbers > 0,
    "minusp": lambda numbers: numbers < 0,
    "zerop": lambda numbers: numbers == 0,
    "oddp": partial(_parity, 1),
    "evenp": partial(_parity, 0),
}
_BINARY: dict[str, Callable[..., Any]] = {
    **dict.fromkeys(("+", "sum", "mean"), _add),
    **dict.fromkeys(("*", "product"), _multiply),
    "-": partial(_bounded, np.subtract, operator.add),
    "/": _divide,
    "div": partial(_dividing, _quotient),
    **dict.fromkeys(("mod", "rem"), partial(_dividing, np.fmod)),
    "%": partial(_dividing, np.mod),
    **dict.fromkeys(("**", "expt"), _power),
    **{symbol: partial(_compare, getattr(operator, name)) for symbol, name in _COMPARISONS.items()},
    "min": partial(_extreme, np.greater),
    "max": partial(_extreme, np.less),
    "atan2": partial(_through_libm, math.atan2),
    "diff": partial(_bounded, lambda left, right: np.abs(left - right), operator.add),
    "xor": partial(_bitwise, operator.xor),
    "nor": partial(_bitwise, lambda left, right: ~(left | right)),
    "nand": partial(_bitwise, lambda left, right: ~(left & right)),
}
_OPERATIONS = {
    (name, arity): operation
    for arity, table in ((1, _UNARY), (2, _BINARY))
    for name, operation in table.items()
}
