"""What a trace is made of: demands, the calls that they are made in, and those who observe them."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, Protocol

from eductor.core import Variable
from eductor.tracing.labels import Label, Site
from eductor.values import Value


@dataclass(eq=False, slots=True)
class Call:
    """A call of one of the user's functions. One that was not copied has the demand that `made` it.

    `length` counts the calls on the path to it, itself included.
    """

    name: str
    outer: "Call | None"
    length: int
    made: "Demand | None" = None

    def outwards(self) -> "Iterator[Call]":
        call: Call | None = self
        while call:
            yield call
            call = call.outer


@dataclass(eq=False, slots=True)
class Demand:
    """`depth` counts the demands that wait for this one, and `asker` is the nearest of them.

    `parent` and `level` say the same of those that are observed, and only those have a `number`.
    A host call has no `site`. It has a `lane` if a worker made it, during the times in `worked`.
    """

    label: Label
    site: Site | None
    asker: "Demand | None"
    depth: int
    outcome: Literal["computed", "warehouse", "worker", "unfinished"]
    call: Call | None = None
    number: int | None = None
    parent: "Demand | None" = None
    level: int = 0
    value: Value = None
    lane: str | None = None
    worked: tuple[float, float] = (0.0, 0.0)

    def askers(self) -> "Iterator[Demand]":
        """This demand, then each that waits for it."""
        demand: Demand | None = self
        while demand:
            yield demand
            demand = demand.asker


class Observer(Protocol):
    """Demands nest, except that with workers several trees of them can be open at once."""

    def began(self, demand: Demand) -> None: ...

    def ended(self, demand: Demand) -> None: ...


def enclosing_call(variable: Variable, demand: Demand) -> Call | None:
    """The call whose text holds the variable. An argument belongs to the caller, whoever asks."""
    call, function = None, variable.function
    if function and demand.asker:
        call = _call_asked_from(demand.asker)
    if function and variable is function.body:
        return _inside(call, variable.name, demand)
    while call and not (call.made and call.made.site and call.made.site[0].function is function):
        call = call.outer
    for name, _ in variable.calls:
        call = _inside(call, name)
    return call


def _inside(outer: Call | None, name: str, made: Demand | None = None) -> Call:
    return Call(name, outer, outer.length + 1 if outer else 1, made)


def _call_asked_from(asker: Demand) -> Call | None:
    if not (asker.call and asker.site and asker.label.role == "parameter"):
        return asker.call
    variable = asker.site.variable
    if variable.calls:
        written = variable.calls[-1][1]
        is_argument = written.start <= variable.span.start < written.end
    else:
        is_argument = variable.function is not None and variable in variable.function.parameters
    return asker.call.outer if is_argument else asker.call
