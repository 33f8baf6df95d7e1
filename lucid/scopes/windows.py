"""Loads `windows.ipl`, for a program that calls one of its functions."""

from pathlib import Path

from eductor.primitives import Primitive, Reduction
from eductor.primitives.windows import FUNCTIONS, MEDIAN, MEDIAN_OF_PRESENT
from eductor.spans import Text
from eductor.values import Error
from lucid.scopes.built_ins import WINDOW_FOLDS, WINDOW_FUNCTIONS, Expansion, check_count
from lucid.syntax import tree
from lucid.syntax.parser import parse

_PATH = Path(__file__).parent.parent / "windows.ipl"
_NO_MATCH = Error("`asof` has no value at or before this stamp", is_missing=True)

CLAUSE = parse(Text("<windows>", _PATH.read_text(encoding="utf-8")))
# The built-in functions that only this clause sees.
INTRINSICS: dict[str, Primitive | Reduction | Expansion] = {
    **FUNCTIONS,
    "middle": MEDIAN,
    "middle_of_present": MEDIAN_OF_PRESENT,
    "no_match": Expansion(tree.Literal(_NO_MATCH, CLAUSE.span)),
}


def definition_for(use: tree.Use) -> str:
    """The name of the definition for this number of arguments: `ema(x, weight)` calls `ema_2`."""
    name, count = use.name.text, len(use.arguments or [])
    hint = f"see `lucid doc {name}`"
    check_count(use, "dimension", len(use.dimensions), [0, 1], hint)
    check_count(use, "argument", count, (WINDOW_FUNCTIONS | WINDOW_FOLDS)[name], hint)
    return f"{name}_{count}"
