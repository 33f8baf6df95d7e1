"""How each variable will run once there is enough work to compile, and what holds it back."""

from eductor.analysis.plan import Plan
from eductor.blocks.program import BlockProgram
from eductor.blocks.schedule import Row, Stage, leaves, variables_of
from eductor.core import Dimension, Variable
from eductor.native.placement import Placement
from eductor.values import Kind


def prognosis(plan: Plan) -> dict[Variable, tuple[str, str]]:
    """For each variable: how it runs, and why it runs no faster, or "" if nothing holds it back."""
    placement, program = Placement(plan), BlockProgram(plan, {})
    forecasts = {}
    for variable, copy in program.copies.items():
        if variable in placement.reasons:
            forecasts[variable] = ("in Python", placement.reasons[variable])
        elif copy in program.reasons:
            forecasts[variable] = ("natively, a point at a time", program.reasons[copy])
        elif _is_fused(plan, program, variable):
            forecasts[variable] = ("in blocks, fused into its readers", "")
        else:
            forecasts[variable] = _in_blocks(program, program.stage_of[copy], copy)
    return forecasts


def _is_fused(plan: Plan, program: BlockProgram, variable: Variable) -> bool:
    readers = [r for r in plan.dependencies.readers[variable] if plan.behind(r) is not variable]
    return bool(readers) and not program.plan.dependencies.readers[program.copies[variable]]


def _in_blocks(program: BlockProgram, stage: Stage, copy: Variable) -> tuple[str, str]:
    leaf = next(leaf for leaf, _ in leaves(stage.loops) if copy in variables_of(leaf))
    how = "in blocks"
    if stage.edges:
        dimension, step = stage.march
        how += f", {'forwards' if step > 0 else 'backwards'} along {_spoken(dimension)}"
    if not isinstance(leaf, Row):
        return (how if stage.edges else "natively, once"), ""
    along = _spoken(leaf.dimension)
    if leaf.is_recurrent:
        return how, f"each value waits for an earlier one along {along}, so it isn't vectorised"
    is_mixed = Kind.NUMBER in program.likely_kinds(copy)
    return (
        f"{how}, vectorised along {along}",
        "it may mix integers and reals; write 0.0 for 0" * is_mixed,
    )


def _spoken(dimension: Dimension) -> str:
    return dimension.name or ("an argument" if dimension.holds else "a list")
