"""A variable's whole routine."""

from eductor.analysis.plan import Plan
from eductor.analysis.recurrences import Recurrence
from eductor.core import Variable
from eductor.routines.expressions import Context, Expressions
from eductor.routines.folds import write_fold
from eductor.routines.steps import Below, Break, Copy, Demand, IsKept, Position, Routine
from eductor.values import Kind

# A chain this short is descended. It is also how far apart a catch-up looks for a kept value,
# so every table must keep at least this many.
_SHORT_CHAIN = 12


def build_routine(plan: Plan, variable: Variable, has_tables: bool = True) -> Routine:
    """Without tables, as in a block, the routine only reads what is there and keeps nothing."""
    out = Expressions(plan, write_fold, has_tables)
    parameters = tuple(
        out.register(Kind.INTEGER | Kind.OTHER if d.is_opaque else Kind.INTEGER, is_coordinate=True)
        for d in plan.tags[variable]
    )
    context = dict(zip(plan.tags[variable], map(Position, parameters), strict=True))
    if has_tables and (recurrence := plan.recurrences.get(variable)):
        _catch_up(out, variable, recurrence, context)
    result = out.value(variable.body, context)
    return Routine(variable, parameters, out.registers, out.steps, result)


def _catch_up(
    out: Expressions, variable: Variable, recurrence: Recurrence, context: Context
) -> None:
    """If the previous value is missing, look back for a kept one, and run forwards from it."""
    goal, stride = context[recurrence.dimension], recurrence.stride
    leap = stride * max(1, _SHORT_CHAIN // stride)
    near_floor = Position(None, recurrence.floor + leap)

    def at(coordinate: Position) -> tuple[Position, ...]:
        return tuple({**context, recurrence.dimension: coordinate}.values())

    def stop() -> None:
        out.write(Break())

    def run() -> None:
        counter = out.coordinate(goal + -stride)
        here = Position(counter)

        def look_back() -> None:
            out.branch(Below(near_floor, here), lambda: None, stop)
            out.write(Copy(counter, here + -leap))
            out.branch(IsKept(at(here)), stop)

        def step_forwards() -> None:
            out.write(Demand(out.register(Kind.ANY), variable, at(here)))
            out.write(Copy(counter, here + stride))
            out.branch(Below(here, goal), lambda: None, stop)

        out.loop(look_back)
        out.loop(step_forwards)

    out.branch(
        Below(near_floor, goal), lambda: out.branch(IsKept(at(goal + -stride)), lambda: None, run)
    )
