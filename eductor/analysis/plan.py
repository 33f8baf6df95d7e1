"""A program made ready to run: rewritten, and with all that the back ends need to know of it."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from eductor.analysis.calls import eliminate_calls
from eductor.analysis.constants import propagate_constants
from eductor.analysis.cycles import find_watchers
from eductor.analysis.dependencies import Dependencies
from eductor.analysis.fanning import Fanning, prepare_for_workers
from eductor.analysis.kinds import Kinds
from eductor.analysis.lookups import make_lookups
from eductor.analysis.rank import Ranks
from eductor.analysis.recurrences import Recurrence, find_recurrences
from eductor.analysis.tabling import hoist, merge_single_uses
from eductor.core import Constant, Dimension, Fold, Read, Reference, Variable, in_order, walk
from eductor.primitives.reductions import Search
from eductor.values import EOD, is_list


@dataclass(frozen=True, slots=True)
class Plan:
    """`tags` gives each variable's rank, in the order in which its coordinates are passed."""

    dependencies: Dependencies
    ranks: Ranks
    kinds: Kinds
    tags: dict[Variable, tuple[Dimension, ...]]
    recurrences: dict[Variable, Recurrence]
    cycle_watchers: set[Variable]
    fanning: Fanning
    is_explained: bool
    decisions: Sequence[Constant] = ()  # from the inputs: conditions that have been settled
    _reads: set[Read] = field(default_factory=set, init=False)

    @property
    def variables(self) -> list[Variable]:
        return self.dependencies.order

    def horizon(self, dimension: Dimension) -> int:
        """How far along the dimension the longest input of known length reaches."""
        if not self._reads:
            nodes = (node for variable in self.variables for node in walk(variable.body))
            self._reads.update(node for node in nodes if isinstance(node, Read))
        axes = (a for r in self._reads for a in zip(r.dimensions, r.source.shape, strict=False))
        return max((length for along, length in axes if along is dimension), default=0)

    def longest_list_in_recursion(self) -> int:
        """The length of the longest constant list, if the program has a recursive function."""
        if not any(d.holds for head in self.dependencies.cycle_heads for d in self.tags[head]):
            return 0
        nodes = (node for variable in self.variables for node in walk(variable.body))
        lists = (n.value for n in nodes if isinstance(n, Constant) and is_list(n.value))
        return max(map(len, lists), default=0)

    def ends_only_with_input(self) -> bool:
        """Whether the program itself never makes an `eod`, by writing one or by a search."""
        return not any(
            (isinstance(node, Constant) and node.value is EOD)
            or (isinstance(node, Fold) and isinstance(node.reduction, Search))
            for variable in self.variables
            for node in walk(variable.body)
        )

    def behind(self, variable: Variable) -> Variable:
        """The variable that this one is only another name for, or else itself."""
        body = variable.body
        return body.variable if isinstance(body, Reference) and not variable.is_named else variable


def make_plan(
    roots: list[Variable], workers: int = 0, may_deal: bool = False, is_explained: bool = False
) -> Plan:
    """Rewrites the variables in place. Only the roots are sure to remain.

    Where a run `is_explained`, every named variable remains too, and is demanded as it is written.
    """
    decisions = [] if is_explained else propagate_constants(Dependencies(roots))
    eliminate_calls(roots, is_explained)
    merge_single_uses(Dependencies(roots), roots)
    if not is_explained:
        make_lookups(Dependencies(roots))
    hoist(Dependencies(roots))
    fanning = prepare_for_workers(roots, workers, may_deal) if workers else Fanning()
    plan = analyse([*roots, *(element for _, element, _ in fanning.dealt)], fanning, is_explained)
    return replace(plan, decisions=decisions)


def analyse(roots: list[Variable], fanning: Fanning, is_explained: bool = False) -> Plan:
    dependencies = Dependencies(roots)
    ranks, kinds = Ranks(dependencies), Kinds(dependencies)
    tags = {variable: in_order(rank) for variable, rank in ranks.of_variable.items()}
    # Descending a chain that waits for calls starts them all. Its scheduler sees any cycle.
    descended = set(dependencies.order) if is_explained else fanning.waiting
    recurrences = find_recurrences(dependencies.cycle_heads - descended, tags, kinds)
    watchers = find_watchers(dependencies, tags) - fanning.waiting
    return Plan(dependencies, ranks, kinds, tags, recurrences, watchers, fanning, is_explained)
