"""What the window functions can't write in Lucid: medians, and errors that say what is wrong."""

import math
from collections.abc import Callable

from eductor.primitives.reductions import Median, gather
from eductor.primitives.row import Case, Fault, Machine, Primitive, exactly, expect, is_number
from eductor.values import EOD, Error, Kind, Value, describe


def _gather(gathered: Value, element: Value) -> list[Value]:
    if type(element) is not Error:
        expect("median", "numbers", is_number, element)
        element = _as_real(element)
    return gather(gathered, element, "median")


def _as_real(number: float) -> float:
    """-0.0 becomes 0.0, so that the order of equal elements can't show."""
    try:
        return number + 0.0
    except OverflowError:
        return math.inf if number > 0 else -math.inf


def _gather_with_gaps(gathered: Value, element: Value) -> Value:
    if type(gathered) is Error:
        return gathered
    is_fault = type(element) is Error and not element.is_missing
    return element if is_fault else _gather(gathered, element)


def _middle(gathered: list[Value], _: int) -> Value:
    reals = sorted(element for element in gathered if type(element) is float)
    if not reals:
        return gathered[-1]
    if any(map(math.isnan, reals)):
        return math.nan
    half, is_odd = divmod(len(reals), 2)
    return reals[half] if is_odd else 0.5 * reals[half - 1] + 0.5 * reals[half]


_FINISH = Primitive("median", exactly(2), _middle, results=Kind.REAL)
_STEP = Primitive("median", exactly(2), _gather, results=Kind.OTHER)
_STEP_OVER_GAPS = Primitive(
    "median", exactly(2), _gather_with_gaps, results=Kind.OTHER | Kind.ERROR, is_strict=False
)
MEDIAN = Median("median", (), _STEP, EOD, _FINISH)
MEDIAN_OF_PRESENT = Median("moving_median", (), _STEP_OVER_GAPS, EOD, _FINISH, skips_gaps=True)


def _refusal(name: str, message: Callable[[Value], str]) -> Primitive:
    """Always gives an error. Its case lets compiled code take it, and hand it to the meaning."""

    def meaning(operand: Value) -> None:
        raise Fault(message(operand))

    def llvm(machine: Machine, _: str) -> str:
        machine.require("false")
        return "false"

    return Primitive(name, exactly(1), meaning, (Case((Kind.NUMBER,), _TEST, llvm),))


# Each stands where a test's `false` would, so that the test is either true or an error.
_TEST = Kind.BOOLEAN | Kind.ERROR
_MESSAGES: dict[str, Callable[[Value], str]] = {
    "goes_back": lambda row: f"the stamps go backwards, or are nan, at row {row} (counting from 0)",
    "no_stamp": lambda row: f"the stamp is missing at row {row} (counting from 0)",
    "bad_count": lambda count: (
        f"a window's count must be one whole number, 1 or more, but here it is {describe(count)}"
    ),
    "bad_span": lambda span: (
        f"a span or a half-life must be one length, above 0, but here it is {describe(span)}"
    ),
    "bad_weight": lambda weight: (
        f"the weight of `ema` must be above 0 and at most 1, but it is {describe(weight)}"
    ),
}
FUNCTIONS = {name: _refusal(name, message) for name, message in _MESSAGES.items()}
