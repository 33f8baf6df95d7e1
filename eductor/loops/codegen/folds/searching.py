"""The loops of `find`, `any` and `all`, and so of `asa` and `wvr`."""

from eductor.loops.codegen.folds.loop import FoldLoop
from eductor.loops.codegen.ir import Value
from eductor.loops.codegen.values import Datum, Slot
from eductor.loops.equations.expressions import loads
from eductor.primitives.reductions import Search
from eductor.sources.columns import Mark
from eductor.values import Kind

_TESTS_AT_ONCE = 32


def search(loop: FoldLoop, sought: Search, empty: Datum) -> Datum:
    b, data, fold, outside = loop.builder, loop.data, loop.fold, loop.builder.block
    is_on_inputs = fold.stop is None and fold.body.kind is Kind.BOOLEAN and not loads(fold.body)
    is_found = _search_in_lanes(loop, sought) if is_on_inputs and loop.suits_lanes else b.false

    def outcome(here: Value) -> Datum:
        place = data.plain(Kind.INTEGER, b.within(here, loop.range))
        return place if sought.gives_coordinate else data.constant(sought.sought)

    initial = data.select(is_found, outcome(b.get(loop.counter)), empty)
    with b.when(b.negation(is_found), is_rare=True), loop.rounds() as here:
        element = loop.element(here)
        if element.kind is not Kind.BOOLEAN:
            wrong = data.special(Mark.UNKNOWN) if element.kind else data.constant(False)
            element = data.converted(data.after([element], wrong), Kind.BOOLEAN)
        with b.at(ending := b.inner()):
            found = data.after([element], outcome(here))
            if fold.stop is None:
                found = data.select(b.unless(element.unknown, element.eod), empty, found)
        with b.at(outside):
            result = Slot(data, found.cell.join(initial.cell), 1, initial)
        with b.at(ending):
            result.set(found)
            b.effect("break")
        matches = element.value if sought.sought else b.negation(element.value)
        b.branch(b.any_of(matches, data.is_special(element)), ending, b.inner())
    return result.get()


def _search_in_lanes(loop: FoldLoop, sought: Search) -> Value:
    """Move the counter on as far as vectors can. True if it is then at what is sought.

    The outcomes of a vector of tests are kept as the bits of a word. The next search along the row
    starts from those, so a filter takes no unpredictable branch.
    """
    b, evaluator, fold = loop.builder, loop.evaluator, loop.fold
    row, index = evaluator.row or (b.block, None)
    is_steady = fold.body.free <= {fold.index, *evaluator.array.indices} - {index}
    with b.at(row if is_steady else b.block):
        base, outcomes = b.register(b.constant(-(2**62))), b.register(b.constant(0))
    is_found = b.register(b.false)
    with b.repeat():
        here = b.get(loop.counter)
        b.break_if(b.compare("sge", here, loop.stop))
        with b.when(b.compare("uge", b.integer("sub", here, b.get(base)), _TESTS_AT_ONCE)):
            loop.context.poll()
            tests = loop.data.converted(loop.elements(here, _TESTS_AT_ONCE), Kind.BOOLEAN).value
            matches = b.shaped(tests if sought.sought else b.negation(tests), "i1", _TESTS_AT_ONCE)
            b.set(outcomes, b.pure("bits", "i64", matches, lanes=1))
            b.set(base, here)
        rest = b.integer("lshr", b.get(outcomes), b.integer("sub", here, b.get(base)))
        with b.when(b.compare("ne", rest, 0)):
            b.set(loop.counter, b.integer("add", here, b.pure("first_bit", "i64", rest)))
            b.set(is_found, b.true)
            b.effect("break")
        b.set(loop.counter, b.integer("add", b.get(base), _TESTS_AT_ONCE))
    return b.get(is_found)
