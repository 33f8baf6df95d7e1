"""A guess that lets blocks take a recurrence whose look-back comes from data.

In `ways@{amount: amount - coin}` nothing proves that the demand goes back. So the target is wrapped
in a check that it does, which the schedule can rely on. Where it doesn't, the point is unknown.
"""

from eductor.analysis.dependencies import mentions
from eductor.analysis.footprints import BEHIND
from eductor.core import Apply, Coordinate, Move, Node, Rank, Variable, position, rebuilt
from eductor.primitives.row import Case, Machine, Primitive, exactly
from eductor.values import Kind


def _checked(m: Machine, target: str, here: str) -> str:
    m.require(m.emit(f"icmp slt i64 {target}, {here}"))
    return target


_BEHIND = Primitive(
    BEHIND,
    exactly(2),
    lambda target, _: target,
    (Case((Kind.INTEGER, Kind.INTEGER), Kind.INTEGER, _checked),),
    results=Kind.ANY,
)


def assume_looks_back(member: Variable, members: list[Variable], rank: Rank) -> None:
    def guessed(node: Node) -> Node:
        node = rebuilt(node, guessed)
        if not isinstance(node, Move) or set(members).isdisjoint(mentions(node.body)):
            return node
        targets = {
            d: to
            if position(to) or d not in rank
            else Apply(_BEHIND, (to, Coordinate(d)), node.span)
            for d, to in node.targets.items()
        }
        return Move(node.body, targets, node.span)

    member.body = guessed(member.body)
