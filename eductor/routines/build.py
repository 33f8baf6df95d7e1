"""A variable's whole routine."""

from eductor.analysis.plan import Plan
from eductor.analysis.recurrences import Recurrence
from eductor.core import Variable
from eductor.routines.expressions import Context, Expressions
from eductor.routines.folds import write_fold
from eductor.routines.steps import (
    Below,
    Break,
    Copy,
    Demand,
    IsKept,
    Keep,
    OfKind,
    Position,
    Routine,
)
from eductor.values import Kind

# A chain this short is descended. It is also how far apart a catch-up looks for a kept value,
# so every table must keep at least this many.
_SHORT_CHAIN = 12
# A recurrence that may have ended is run from its start, if nothing is kept this close to a
# coordinate this far out.
_LONGEST_LOOK_BACK, _FAR_OUT = 2**22, 2**32


def build_routine(plan: Plan, variable: Variable, has_tables: bool = True) -> Routine:
    """Without tables, as in a block, the routine only reads what is there and keeps nothing."""
    out = Expressions(plan, write_fold, has_tables)
    parameters = tuple(
        out.register(Kind.INTEGER | Kind.OTHER if d.is_opaque else Kind.INTEGER, is_coordinate=True)
        for d in plan.tags[variable]
    )
    context = dict(zip(plan.tags[variable], map(Position, parameters), strict=True))
    if has_tables and (recurrence := plan.recurrences.get(variable)):
        catch_up(out, variable, recurrence, context)
    result = out.value(variable.body, context)
    return Routine(variable, parameters, out.registers, out.steps, result)


def catch_up(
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
            if variable.stays_special:
                out.branch(Below(here, goal + -_LONGEST_LOOK_BACK), start_over_if_far_out)

        def start_over_if_far_out() -> None:
            out.branch(Below(Position(None, _FAR_OUT), here), out.copier(counter, near_floor))

        def step_forwards() -> None:
            value = out.register(Kind.ANY)
            out.write(Demand(value, variable, at(here)))
            if variable.stays_special:
                leap_to_goal = Keep(variable, at(goal + -stride), value), Break()
                out.branch(OfKind((value,), Kind.SPECIAL), lambda: out.write(*leap_to_goal))
            out.write(Copy(counter, here + stride))
            out.branch(Below(here, goal), lambda: None, stop)

        out.loop(look_back)
        out.loop(step_forwards)

    out.branch(
        Below(near_floor, goal), lambda: out.branch(IsKept(at(goal + -stride)), lambda: None, run)
    )
