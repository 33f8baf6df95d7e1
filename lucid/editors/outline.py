"""What can be said of a program's variables before it runs. `lucid check` and hover share it."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, NamedTuple

from eductor.analysis.calls import eliminate_calls
from eductor.analysis.dependencies import Dependencies
from eductor.analysis.plan import make_plan
from eductor.analysis.rank import Ranks
from eductor.core import Rank, in_order
from lucid.inputs import Batches, InputBindings
from lucid.lowering.lower import SUBJECT, Lowered, lower
from lucid.options import checked_options
from lucid.scopes.checked import Checked
from lucid.scopes.scope import Symbol

if TYPE_CHECKING:
    from eductor.loops.pipeline import Printer


class Variation(NamedTuple):
    """What a definition varies in, as a phrase. The subject has no symbol."""

    symbol: Symbol | None
    phrase: str


def variations(checked: Checked, inputs: Mapping[str, object]) -> list[Variation]:
    """In the order of the text. A variable in a function has several if its calls differ."""
    lowered = _lowered(checked, inputs)
    roots = [lowered.subject, *(variable for _, variable in lowered.definitions)]
    eliminate_calls(roots, is_explained=True)
    ranks = Ranks(Dependencies(roots)).of_variable
    definitions = sorted(lowered.definitions, key=lambda pair: pair[1].span.in_program.start)
    found = (
        Variation(symbol, _phrase(ranks[variable]))
        for symbol, variable in [(None, lowered.subject), *definitions]
    )
    return list(dict.fromkeys(found))


def forecasts(
    checked: Checked, inputs: Mapping[str, object], show: "Printer | None" = None
) -> dict[str, list[tuple[str, str]]]:
    """By name, each way that a part of a definition will run, and why it will run no faster.

    A variable that the compiler has merged into others has none. `show` is given each form that
    the loop compiler makes.
    """
    from eductor.forecast import forecast
    from eductor.loops.pipeline import silent

    lowered = _lowered(checked, inputs)
    plan = make_plan([lowered.subject, *lowered.variables.values()])
    defined = sorted((variable for _, variable in lowered.definitions), key=lambda v: v.span.start)
    ways: dict[str, list[tuple[str, str]]] = {SUBJECT: []} | {v.name: [] for v in defined}
    of_variable = forecast(plan, plan.behind(lowered.subject), show or silent)
    for variable in sorted(of_variable, key=lambda variable: not variable.is_named):
        if variable.name not in checked.resolution.free or variable.name in ways:
            ways.setdefault(variable.name, []).append(of_variable[plan.behind(variable)])
    return {name: list(dict.fromkeys(found)) for name, found in ways.items()}


def _lowered(checked: Checked, inputs: Mapping[str, object]) -> Lowered:
    """An input that isn't given is a stream along time, as one read from a file would be."""
    free = checked.resolution.free
    assumed = {name: Batches(iter(())) for name in free} | dict(inputs)
    return lower(
        checked, InputBindings(assumed, free, checked.bindable.values(), checked_options().memory)
    )


def _phrase(rank: Rank) -> str:
    names = dict.fromkeys(
        dimension.name or ("the call" if dimension.holds else "the frozen time")
        for dimension in in_order(rank)
    )
    return f"varies in {', '.join(names)}" if names else "is constant"
