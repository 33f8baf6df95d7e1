"""What a call means when nothing declares its name, and the check of a call's counts."""

from typing import NamedTuple

from eductor.errors import CompileError
from eductor.primitives import FUNCTIONS, REDUCTIONS, Primitive, Reduction
from eductor.primitives.library import LIBRARY, library_function
from lucid.syntax import tree
from lucid.syntax.dialects import FERD_FUNCTIONS

FUNCTION_NAMES = sorted({*FUNCTIONS, *LIBRARY, *FERD_FUNCTIONS})
# Programs older than these built-ins may call host functions of the same names, with any arguments.
_ADDED_SINCE_RELEASE = {"isnan"}


class Expansion(NamedTuple):
    """A call that stands for an expression in the caller's own scope."""

    expression: tree.Expression


def built_in(use: tree.Use) -> Primitive | Reduction | Expansion | None:
    name, arguments = use.name.text, use.arguments or []
    count = len(arguments)
    fold_hint = f"fold along a dimension: `{name}.d(x, lo, hi)`, `{name}.d(x, n)` or `{name}.d(x)`"
    if name in FERD_FUNCTIONS and not use.dimensions:
        check_count(use, "argument", count, [1])
        return Expansion(FERD_FUNCTIONS[name](arguments[0], use.span))
    if (name in FUNCTIONS or name in LIBRARY) and not use.dimensions:
        # `min` and `max` are in both: of one list in the library, and otherwise of their arguments.
        is_own = name not in LIBRARY or (name in FUNCTIONS and count > 1)
        primitive = FUNCTIONS[name] if is_own else library_function(name)
        if name in _ADDED_SINCE_RELEASE and count not in primitive.arities:
            return None
        hints = [fold_hint] if name in REDUCTIONS else []
        check_count(use, "argument", count, primitive.arities, *hints)
        return primitive
    if name in REDUCTIONS:
        check_count(use, "dimension", len(use.dimensions), [1], fold_hint)
        check_count(use, "argument", count, [1, 2, 3], fold_hint)
        return REDUCTIONS[name]
    return None


def check_count(
    use: tree.Use, what: str, given: int, allowed: range | list[int], *hints: str
) -> None:
    if given in allowed:
        return
    fewest, most = allowed[0], allowed[-1]
    bound = fewest if given < fewest else most
    amount = "" if fewest == most else "at least " if given < fewest else "at most "
    wanted = f"{amount}{bound} {what}{'' if bound == 1 else 's'}"
    raise CompileError(f"`{use.name.text}` takes {wanted}, but is given {given}", use.span, *hints)
