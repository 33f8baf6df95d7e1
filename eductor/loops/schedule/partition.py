"""Loop partitioning: finds the stretch of a loop in which the tests for edges all go one way.

In that *interior* the equation has no such tests, `i % n` is `i`, and `max(0, i - 9)` is `i - 9`.
Which way a test goes is judged from sample points, and where it does is worked out as the code
runs, so a poor judgement costs only time.
"""

from collections.abc import Collection

from eductor.loops.domains.domain import Domain
from eductor.loops.domains.inference import Domains
from eductor.loops.equations.algebra import (
    affine,
    as_choice,
    at,
    rebuilt,
    rewrite,
)
from eductor.loops.equations.expressions import (
    FALSE,
    TRUE,
    Affine,
    Apply,
    Expr,
    Fold,
    Guard,
    If,
    Index,
    Logic,
    Read,
    Test,
    loads,
    nodes,
)
from eductor.loops.equations.system import is_library_call
from eductor.primitives import OPERATORS

_FEWEST_ROWS = 16
_REMAINDERS = (OPERATORS["%"], OPERATORS["mod"])


def interior(
    body: Expr, index: Index, domain: Domain, domains: Domains, varying: Collection[Index] = ()
) -> tuple[Expr, list[Affine]]:
    """The body as it is in the interior, and the forms that are zero or more there.

    No form mentions an index in `varying`.
    """
    partition = _Partition(index, domain, domains, set(domain.indices).difference(varying))
    return partition.simplified(body, ()), list(partition.assumed)


class _Partition:
    def __init__(self, index: Index, domain: Domain, domains: Domains, outer: set[Index]) -> None:
        self.index = index
        self.domain = domain
        self.linearizer = domains.linearizer
        self.outer = outer
        self.assumed: dict[Affine, None] = {}
        self.takes_rows = False
        self.done: dict[Expr, Expr] = {}

    def simplified(self, node: Expr, folds: tuple[Fold, ...]) -> Expr:
        if node not in self.done:
            self.done[node] = self._simplified(node, folds)
        return self.done[node]

    def _simplified(self, node: Expr, folds: tuple[Fold, ...]) -> Expr:
        if isinstance(node, Affine):
            return node
        if isinstance(node, If):  # an arm that is dropped must assume nothing
            self.takes_rows = self._is_worth_whole_rows(node)
            condition = self.simplified(node.condition, folds)
            self.takes_rows = False
            if condition in (TRUE, FALSE):
                return self.simplified(node.then if condition is TRUE else node.otherwise, folds)
        inner = folds
        if isinstance(node, Fold):
            start = self.simplified(node.start, folds)
            stop = node.stop and self.simplified(node.stop, folds)
            inner = (Fold(node.reduction, node.index, node.body, start, stop, False), *folds)
        body = node.body if isinstance(node, Fold) else None
        match node := rebuilt(node, lambda n: self.simplified(n, inner if n is body else folds)):
            case Test(form):
                if self._assume([form], folds):
                    return TRUE
                return FALSE if self._assume([affine((-1, form), constant=-1)], folds) else node
            case Apply(primitive, (Affine() as place, Affine() as period)) if (
                primitive in _REMAINDERS
            ):
                for rest in (place, affine((1, place), (-1, period))):  # as in (i + n - 1) % n
                    if self._assume([rest, affine((1, period), (-1, rest), constant=-1)], folds):
                        return rest
            case Apply(_, operands) if all(isinstance(operand, Affine) for operand in operands):
                choice = as_choice(node)
                chosen = self.simplified(choice, folds) if choice else node
                return chosen if isinstance(chosen, Affine) else node
        return node

    def _is_worth_whole_rows(self, choice: If) -> bool:
        """Whether rows that fail a test which is the same all along them should be edges too.

        Such a test costs little in the interior. But an arm may rule out vectors, and a base case
        is seldom run.
        """
        arms = choice.then, choice.otherwise
        sides = (self.domain.box.get(index, ()) for index in choice.condition.free)
        has_base_case = sum(not loads(arm) for arm in arms) == 1 and all(
            len(side) >= _FEWEST_ROWS for side in sides
        )
        return has_base_case or any(is_library_call(node) for arm in arms for node in nodes(arm))

    def _assume(self, forms: list[Affine], folds: tuple[Fold, ...]) -> bool:
        """Take the forms to be zero or more, if they are so at every sample."""
        worst = [_at_worst(form, folds) for form in forms]
        usable = [form for form in worst if form and form.free <= self.outer]
        is_useful = self.takes_rows or any(self.index in form.free for form in usable)
        if len(usable) < len(forms) or not is_useful:
            return False
        if not all(self._holds_at_samples(form) for form in usable):
            return False
        self.assumed |= dict.fromkeys(usable)
        return True

    def _holds_at_samples(self, form: Affine) -> bool:
        numeric = self.linearizer.form(form)
        return all(numeric.value(point) >= 0 for point in self.domain.samples)


def _at_worst(form: Affine, folds: tuple[Fold, ...]) -> Affine | None:
    """The form at those elements of the folds that make it least."""
    for fold in folds:
        if factor := form.coefficient(fold.index):
            if not (isinstance(fold.start, Affine) and isinstance(fold.stop, Affine)):
                return None
            end = fold.start if factor > 0 else affine((1, fold.stop), constant=-1)
            form = affine((1, form), (-factor, at(fold.index)), (factor, end))
    return form


def within_inputs(body: Expr, index: Index) -> tuple[Expr, list[Affine]]:
    """The body as it is wherever the index keeps its reads inside the inputs, and the forms that
    are zero or more there."""
    forms: dict[Affine, None] = {}

    def unguarded(node: Expr) -> Expr:
        if not (
            isinstance(node, Guard) and isinstance(node.then, Read) and not node.otherwise.kind
        ):
            return node
        tests = [
            n
            for n in nodes(node.condition, lambda n: isinstance(n, Logic))
            if not isinstance(n, Logic)
        ]
        are_all = not any(isinstance(n, Logic) and n.decider for n in nodes(node.condition))
        if not (are_all and all(isinstance(test, Test) and index in test.free for test in tests)):
            return node
        forms.update(dict.fromkeys(test.form for test in tests if isinstance(test, Test)))
        return node.then

    return rewrite(body, unguarded), list(forms)
