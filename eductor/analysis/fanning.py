"""Prepares a program for workers, by giving each piece of independent work a variable of its own.

A strict operand or a fold's element that may reach a host function can then be started early. A
long pure fold reads its elements from a `DealtSource`, which workers can fill.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from eductor.analysis.dependencies import Dependencies, mentions
from eductor.analysis.footprints import Footprint, Tags
from eductor.analysis.rank import Ranks
from eductor.core import (
    Apply,
    Constant,
    Dimension,
    Fold,
    Move,
    Node,
    Read,
    Reference,
    Variable,
    calls_host,
    children,
    in_order,
    rebuilt,
    walk,
)
from eductor.graphs import strong_components
from eductor.primitives.reductions import REDUCTIONS, Search
from eductor.sources import DealtSource


@dataclass
class Fanning:
    """`waiting` are the variables that may have to wait for a host function."""

    search_window: int = 0  # how far `find` may look ahead
    waiting: set[Variable] = field(default_factory=set)
    dealt: list[tuple[DealtSource, Variable, range]] = field(default_factory=list)

    def may_wait(self, tree: Node) -> bool:
        return calls_host(tree) or not self.waiting.isdisjoint(mentions(tree))

    def early_operands(self, operands: Sequence[Node]) -> list[Node]:
        """The operands of a strict operation that should start before the first is waited for."""
        return (
            [operand for operand in operands if self.may_wait(operand)][1:] if self.waiting else []
        )

    def starts_elements_early(self, fold: Fold) -> bool:
        """Only `find` may look at an element that might not be demanded."""
        is_sure = fold.stop is not None and not isinstance(fold.reduction, Search)
        return (
            bool(self.waiting)
            and (is_sure or fold.reduction is REDUCTIONS["find"])
            and self.may_wait(fold.body)
        )


def prepare_for_workers(roots: list[Variable], workers: int, may_deal: bool) -> Fanning:
    dependencies = Dependencies(roots)
    fanning = Fanning(
        2 * workers,
        _with_readers(dependencies, [v for v in dependencies.order if calls_host(v.body)]),
    )
    for variable in [v for v in dependencies.order if v in fanning.waiting]:
        variable.body = _lifted(variable.body, variable, fanning)
    if may_deal:
        _deal_folds(Dependencies(roots), fanning)
    return fanning


def is_worth_dealing(variable: Variable, along: Sequence[Dimension], tags: Tags) -> bool:
    """Whether its values each take a loop or a recursion, and don't build on one another."""
    upstream = Dependencies([variable])
    edges = [edge for reader in upstream.order for edge in Footprint(reader, tags).edges]
    component = strong_components(upstream.demands)
    in_loops = (edge for edge in edges if component[edge.reader] is component[edge.read])
    if any(d in tags[e.read] and e.shifts.get(d) != (0, 0) for e in in_loops for d in along):
        return False
    varying = (reader for reader in upstream.order if set(along) & set(tags[reader]))
    return any(
        not upstream.cycle_heads.isdisjoint(mentions(reader.body))
        or any(map(_is_long, walk(reader.body)))
        for reader in varying
    )


def _is_long(node: Node) -> bool:
    return isinstance(node, Fold) or (isinstance(node, Apply) and node.primitive.cost is not None)


def _with_readers(dependencies: Dependencies, variables: list[Variable]) -> set[Variable]:
    found = set(variables)
    for variable in variables:
        for reader in dependencies.readers[variable]:
            if reader not in found:
                found.add(reader)
                variables.append(reader)
    return found


def _own_variable(body: Node, owner: Variable) -> Variable:
    variable = Variable(owner.name, getattr(body, "span", owner.span), calls=owner.calls)
    variable.body = body
    return variable


def _lifted(node: Node, owner: Variable, fanning: Fanning) -> Node:
    early: list[Node] = []
    if isinstance(node, Apply | Move | Fold):
        early = fanning.early_operands(children(node)[: None if isinstance(node, Apply) else -1])
    if isinstance(node, Fold) and fanning.starts_elements_early(node):
        early.append(node.body)

    def part(child: Node) -> Node:
        changed = _lifted(child, owner, fanning)
        if child not in early or isinstance(changed, Reference):
            return changed
        variable = _own_variable(changed, owner)
        fanning.waiting.add(variable)
        return Reference(variable)

    return rebuilt(node, part)


def _deal_folds(dependencies: Dependencies, fanning: Fanning) -> None:
    """Only the outermost are dealt: a worker does the folds inside an element for itself."""
    ranks = Ranks(dependencies)
    tags = {variable: in_order(rank) for variable, rank in ranks.of_variable.items()}
    on_workers: set[Variable] = set()

    def dealt(node: Node, owner: Variable) -> Node:
        match node:
            case Fold(
                reduction, dimension, body, Constant(int() as start), Constant(int() as stop)
            ):
                is_alone = ranks.of(body) == frozenset({dimension}) and not fanning.may_wait(body)
                element = _own_variable(body, owner)
                tags[element] = (dimension,)
                if (
                    is_alone
                    and not isinstance(reduction, Search)
                    and is_worth_dealing(element, [dimension], tags)
                ):
                    source = DealtSource(owner.name)
                    fanning.dealt.append((source, element, range(start, stop)))
                    on_workers.update(Dependencies([element]).order)
                    return replace(node, body=Read(source, (dimension,)))
        return rebuilt(node, lambda child: dealt(child, owner))

    for variable in reversed(dependencies.order):
        if variable not in on_workers and variable not in dependencies.cycle_heads:
            variable.body = dealt(variable.body, variable)
