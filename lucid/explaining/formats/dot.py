"""A Graphviz graph with a node for each value, and an edge to each that it demanded."""

from collections.abc import Callable, Hashable

from cachetools import LRUCache

from eductor.spans import Text
from eductor.tracing.demands import Demand
from eductor.tracing.reads import is_special
from lucid.explaining.formats.base import Format
from lucid.explaining.phrases import brief, dot_text, title

_MOST_REMEMBERED = 100_000  # a value that is demanded again after as many gets another node


class Dot(Format):
    def __init__(self, write: Callable[[str], object], program: Text) -> None:
        super().__init__(write, program)
        self._nodes: LRUCache[Hashable, int | None] = LRUCache(_MOST_REMEMBERED)
        write('digraph demands {\n  node [shape=box, style=rounded, fontname="monospace"];\n')

    def ended(self, demand: Demand) -> None:
        is_hit = demand.outcome == "warehouse"
        node = self._nodes.get(demand.site) if is_hit and demand.site else None
        if node is None:
            node = self._nodes[demand.site] = demand.number
            value = demand.outcome if demand.value is None else brief(demand.value)
            colour = ", color=red" if is_special(demand.value) else ""
            self.write(f"  d{node} [label={dot_text(title(demand.label), value)}{colour}];\n")
        if demand.parent:
            self.write(f"  d{demand.parent.number} -> d{node}{' [style=dashed]' * is_hit};\n")

    def close(self) -> None:
        self.write("}\n")
