"""A program made ready to run: rewritten, and with all that the back ends need to know of it."""

from dataclasses import dataclass

from eductor.analysis.calls import eliminate_calls
from eductor.analysis.constants import propagate_constants
from eductor.analysis.cycles import find_watchers
from eductor.analysis.dependencies import Dependencies
from eductor.analysis.kinds import Kinds
from eductor.analysis.rank import Ranks
from eductor.analysis.recurrences import Recurrence, find_recurrences
from eductor.analysis.tabling import hoist, merge_single_uses
from eductor.core import Dimension, Read, Reference, Variable, in_order, walk


@dataclass(frozen=True, slots=True)
class Plan:
    """`tags` gives each variable's rank, in the order in which its coordinates are passed."""

    dependencies: Dependencies
    ranks: Ranks
    kinds: Kinds
    tags: dict[Variable, tuple[Dimension, ...]]
    recurrences: dict[Variable, Recurrence]
    cycle_watchers: set[Variable]

    @property
    def variables(self) -> list[Variable]:
        return self.dependencies.order

    def horizon(self, dimension: Dimension) -> int:
        """How far along the dimension the longest input of known length reaches."""
        reads = (
            n for variable in self.variables for n in walk(variable.body) if isinstance(n, Read)
        )
        axes = (
            axis for read in reads for axis in zip(read.dimensions, read.source.shape, strict=False)
        )
        return max((length for along, length in axes if along is dimension), default=0)

    def behind(self, variable: Variable) -> Variable:
        """The variable that this one is only another name for, or else itself."""
        body = variable.body
        return body.variable if isinstance(body, Reference) and not variable.is_named else variable


def make_plan(roots: list[Variable]) -> Plan:
    """Rewrites the variables in place. Only the roots are sure to remain."""
    propagate_constants(Dependencies(roots))
    eliminate_calls(roots)
    merge_single_uses(Dependencies(roots), roots)
    hoist(Dependencies(roots))
    return analyse(roots)


def analyse(roots: list[Variable]) -> Plan:
    dependencies = Dependencies(roots)
    ranks, kinds = Ranks(dependencies), Kinds(dependencies)
    tags = {variable: in_order(rank) for variable, rank in ranks.of_variable.items()}
    recurrences = find_recurrences(dependencies, tags, kinds)
    return Plan(dependencies, ranks, kinds, tags, recurrences, find_watchers(dependencies, tags))
