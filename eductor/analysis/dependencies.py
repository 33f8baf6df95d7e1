"""Which variables demand which, and the fixed points that are found over that graph."""

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Iterable, Iterator
from typing import Generic, TypeVar

from eductor.core import Argument, Call, Node, Reference, Variable, walk
from eductor.graphs import depth_first

Fact = TypeVar("Fact")


def mentions(node: Node) -> Iterator[Variable]:
    """The variables that evaluating the tree may demand, once for each place."""
    for part in walk(node):
        match part:
            case Reference(variable):
                yield variable
            case Call(function, arguments):
                yield from (function.body, *arguments)
            case Argument(function, index):
                yield from (site.arguments[index] for site in function.sites)


class Dependencies:
    """`order` has each variable that the roots reach after those it demands, cycles aside."""

    def __init__(self, roots: Iterable[Variable]) -> None:
        self.demands: dict[Variable, list[Variable]] = {}
        self.order, self.cycle_heads = depth_first(roots, self._record)
        self.readers: dict[Variable, list[Variable]] = {variable: [] for variable in self.order}
        for reader in self.order:
            for variable in self.demands[reader]:
                self.readers[variable].append(reader)

    def _record(self, variable: Variable) -> list[Variable]:
        self.demands[variable] = list(mentions(variable.body))
        return self.demands[variable]


class FixedPoint(ABC, Generic[Fact]):
    """For each variable, the fact nearest to `start` that satisfies a monotone `rule`."""

    def __init__(self, dependencies: Dependencies, start: Fact) -> None:
        self.of_variable = dict.fromkeys(dependencies.order, start)
        self._of_node: dict[Node, Fact] = {}
        waiting = deque(dependencies.order)
        is_waiting = set(waiting)
        while waiting:
            variable = waiting.popleft()
            is_waiting.remove(variable)
            self._of_node.clear()
            fact = self.of(variable.body)
            if fact != self.of_variable[variable]:
                self.of_variable[variable] = fact
                for reader in dependencies.readers[variable]:
                    if reader not in is_waiting:
                        is_waiting.add(reader)
                        waiting.append(reader)

    def of(self, node: Node) -> Fact:
        fact = self._of_node.get(node)
        if fact is None:
            fact = self._of_node[node] = self.rule(node)
        return fact

    @abstractmethod
    def rule(self, node: Node) -> Fact: ...
