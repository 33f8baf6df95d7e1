"""Applies a primitive's meaning to any values: the slow path that every back end shares."""

from collections.abc import Callable, Iterator, Sequence
from itertools import repeat

from eductor.errors import LimitError
from eductor.primitives.row import Fault, Primitive
from eductor.spans import Span, annotate
from eductor.values import EOD, Error, Value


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
                    elif type(operand) is tuple:
                        has_list = True
                if error:
                    return error
                if has_list and spreads:
                    return _spread(primitive, operands)
            return meaning(*operands)
        except Fault as fault:
            return Error(str(fault), span, dict(zip(dimensions, coordinates, strict=True)))
        except LimitError as limit:
            raise LimitError(annotate(str(limit), span)) from None

    return evaluate


def _spread(primitive: Primitive, operands: Sequence[Value]) -> Value:
    """Apply the meaning element by element, at any depth, repeating what isn't a list."""
    levels: list[tuple[Iterator[Sequence[Value]], list[Value]]] = [(iter([operands]), [])]
    while True:
        rows, results = levels[-1]
        for row in rows:
            if lengths := [len(operand) for operand in row if type(operand) is tuple]:
                if len(set(lengths)) > 1:
                    sizes = " and ".join(map(str, lengths))
                    raise Fault(f"`{primitive.name}` needs lists of one length, not {sizes}")
                columns = (
                    operand if type(operand) is tuple else repeat(operand) for operand in row
                )
                levels.append((zip(*columns, strict=False), []))
                break
            results.append(primitive.meaning(*row))
        else:
            levels.pop()
            if not levels:
                return results[0]
            levels[-1][1].append(tuple(results))
