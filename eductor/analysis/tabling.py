"""Decides which expressions get a table of their own.

An unnamed variable with one reader needs none. An expression does need one if it is costly and
varies in fewer dimensions than its surroundings, and so does a fold within a fold, which keeps
loops from nesting without limit.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

from eductor.analysis.dependencies import Dependencies
from eductor.analysis.rank import Ranks
from eductor.core import (
    DEEPEST,
    Apply,
    Fold,
    Move,
    Node,
    Rank,
    Read,
    Reference,
    Variable,
    depth,
    rebuilt,
    walk,
)
from eductor.primitives.activations import HOLD


def merge_single_uses(dependencies: Dependencies, roots: list[Variable]) -> None:
    kept = set(roots)
    depths: dict[Variable, int] = {}  # of the bodies that can be merged

    def merged(node: Node, level: int) -> Node:
        if isinstance(node, Reference) and level + depths.get(node.variable, DEEPEST) < DEEPEST:
            return node.variable.body
        return rebuilt(node, lambda child: merged(child, level + 1))

    for variable in dependencies.order:
        variable.body = merged(variable.body, 0)
        is_own = variable.is_named or variable in kept or isinstance(variable.body, Read)
        if not is_own and len(dependencies.readers[variable]) == 1:
            depths[variable] = depth(variable.body)


def _is_costly(tree: Node) -> bool:
    """Whether it does unbounded work, or reaches for a value that may have been retired."""
    for node in walk(tree):
        match node:
            case Fold():
                return True
            case Apply(primitive) if not (primitive.cases or primitive.inline):
                return True
            case Move(body) if any(isinstance(n, Reference | Read) for n in walk(body)):
                return True
    return False


def hoist(
    dependencies: Dependencies,
    is_costly: Callable[[Node], bool] = _is_costly,
    may_nest: Callable[[Fold], bool] = lambda _: False,
) -> None:
    ranks = Ranks(dependencies)
    for variable in dependencies.order:
        hoister = _Hoister(ranks, variable, is_costly, may_nest)
        variable.body = hoister.inside(variable.body, ranks.of_variable[variable])


@dataclass
class _Hoister:
    ranks: Ranks
    owner: Variable
    is_costly: Callable[[Node], bool]
    may_nest: Callable[[Fold], bool]
    done: dict[tuple[Node, Rank, bool], Node] = field(default_factory=dict)  # keeps nodes shared

    def inside(self, node: Node, varying: Rank, in_fold: bool = False) -> Node:
        """The node, with its parts hoisted. `varying` is what changes between its evaluations."""
        in_body = varying
        if isinstance(node, Move):
            changing = (d for d, target in node.targets.items() if self.ranks.of(target))
            in_body = varying.difference(node.targets).union(changing)
        elif isinstance(node, Fold):
            in_body = varying | {node.dimension}
        body = node.body if isinstance(node, Move | Fold) else None
        in_fold = in_fold or isinstance(node, Fold)
        return rebuilt(node, lambda n: self.hoisted(n, in_body if n is body else varying, in_fold))

    def hoisted(self, node: Node, varying: Rank, in_fold: bool) -> Node:
        if (node, varying, in_fold) not in self.done:
            self.done[node, varying, in_fold] = self._hoisted(node, varying, in_fold)
        return self.done[node, varying, in_fold]

    def _hoisted(self, node: Node, varying: Rank, in_fold: bool) -> Node:
        rank = self.ranks.of(node)
        is_nested = in_fold and isinstance(node, Fold) and not self.may_nest(node)
        # Each back end holds an argument in its own way, so no table may keep a held one.
        is_held = isinstance(node, Apply) and node.primitive is HOLD
        if is_held or not (is_nested or (rank < varying and self.is_costly(node))):
            return self.inside(node, varying, in_fold)
        variable = Variable(self.owner.name, getattr(node, "span", self.owner.span))
        variable.body = self.inside(node, rank)
        return Reference(variable)
