"""Applies a primitive's meaning to any values: the slow path that every back end shares."""

from collections.abc import Callable, Sequence

from eductor.errors import LimitError
from eductor.primitives.row import Fault, Primitive
from eductor.primitives.spreading import spread_primitive
from eductor.spans import Span, annotate
from eductor.values import EOD, LIST_TYPES, Error, Value


def evaluator(primitive: Primitive, span: Span, dimensions: Sequence[str]) -> Callable[..., Value]:
    """A function of the operands, and of the coordinates that an error's context should show."""
    meaning, is_strict, spreads = primitive.meaning, primitive.is_strict, primitive.spreads

    def evaluate(operands: Sequence[Value], *coordinates: int) -> Value:
        try:
            if is_strict:
                error = None
                has_list = False
                for operand in operands:
                    if operand is EOD:
                        return EOD
                    if type(operand) is Error:
                        error = error or operand
                    elif type(operand) in LIST_TYPES:
                        has_list = True
                if error:
                    return error
                if has_list and spreads:
                    return spread_primitive(primitive, operands)
            return meaning(*operands)
        except Fault as fault:
            return Error(str(fault), span, dict(zip(dimensions, coordinates, strict=True)))
        except LimitError as limit:
            raise LimitError(annotate(str(limit), span)) from None

    return evaluate
