"""What a call means when nothing declares its name, and the check of a call's counts."""

from collections.abc import Mapping
from typing import NamedTuple

from eductor.errors import CompileError
from eductor.primitives import FUNCTIONS, REDUCTIONS, Primitive, Reduction
from eductor.primitives.library import LIBRARY, library_function
from eductor.primitives.row import at_least, exactly
from lucid.syntax import tree
from lucid.syntax.dialects import INDEXICAL, Dialect
from lucid.syntax.spaces import FERD_FUNCTIONS

_DRAWS = ("uniform", "normal")
# These are defined in `windows.ipl`, and listed here with the numbers of arguments that they take.
WINDOW_FOLDS = dict.fromkeys(("var", "std", "median"), range(1, 4))
WINDOW_FUNCTIONS = {
    name: arities
    for names, arities in (
        ("moving_sum moving_mean moving_std moving_min moving_max moving_median ema", range(2, 4)),
        ("bar_first bar_last bar_min bar_max bar_sum bar_mean bar_count", exactly(2)),
        ("fill_forward", exactly(1)),
        ("lag asof", exactly(3)),
    )
    for name in names.split()
}
FUNCTION_NAMES = sorted({*FUNCTIONS, *LIBRARY, *FERD_FUNCTIONS, *WINDOW_FUNCTIONS, *_DRAWS})
# Programs older than these built-ins may call host functions of the same names, with any arguments.
# So a call with another number of them than this is still a host's.
ADDED_SINCE_RELEASE = {
    name: arities
    for names, arities in (
        ("isnan ismissing number sign erf erfc expm1 log1p bit_not bit_count", exactly(1)),
        ("hypot bit_and bit_or bit_xor", exactly(2)),
        ("clamp", exactly(3)),
        ("uniform normal", at_least(1)),
    )
    for name in names.split()
} | WINDOW_FUNCTIONS


class Expansion(NamedTuple):
    """A call that stands for an expression in the caller's own scope."""

    expression: tree.Expression


def replacements(dialect: Dialect) -> Mapping[str, Primitive]:
    """The operators and functions that mean something else in the dialect."""
    if dialect is INDEXICAL:
        return {}
    from eductor.primitives.dialects import REPLACEMENTS

    return REPLACEMENTS[dialect.name]


def built_in(use: tree.Use, dialect: Dialect) -> Primitive | Reduction | Expansion | None:
    name, arguments = use.name.text, use.arguments or []
    count = len(arguments)
    fold_hint = f"fold along a dimension: `{name}.d(x, lo, hi)`, `{name}.d(x, n)` or `{name}.d(x)`"
    if name in FERD_FUNCTIONS and not use.dimensions:
        check_count(use, "argument", count, [1])
        return Expansion(FERD_FUNCTIONS[name](arguments[0], use.span))
    if name in _DRAWS and not use.dimensions:
        key: tree.Expression = tree.Literal(0, use.span)
        for argument in arguments:
            key = tree.Operation("stir", [key, argument], use.span)
        return Expansion(tree.Operation(name, [key], use.span))
    if (name in FUNCTIONS or name in LIBRARY) and not use.dimensions:
        # `min`, `max` and `round` are in both, with different numbers of arguments.
        rows = [replacements(dialect).get(name, FUNCTIONS[name])] if name in FUNCTIONS else []
        if name in LIBRARY and not (rows and count in rows[0].arities):
            rows.append(library_function(name))
        arities = range(min(r.arities.start for r in rows), max(r.arities.stop for r in rows))
        check_count(use, "argument", count, arities, *([fold_hint] if name in REDUCTIONS else []))
        return rows[-1]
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
