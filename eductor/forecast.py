"""How each variable will run once there is enough work to compile, and what holds it back.

Nothing has been demanded yet, so loops are planned and written for a typical demand.
"""

from eductor.analysis.plan import Plan
from eductor.core import Constant, Variable
from eductor.loops.cache import CodeCache
from eductor.loops.codegen.speculation import Speculation
from eductor.loops.compiling import Compiler
from eductor.loops.equations.signature import Signature
from eductor.loops.explaining import Note, describe
from eductor.loops.pipeline import Printer, make_kernel, make_plan, silent
from eductor.loops.refusal import Refusal
from eductor.native.placement import Placement
from eductor.recursion.structure import Structure

_TYPICAL_POINTS = 2**20  # in a demand, along the dimensions where no input has an extent


def forecast(plan: Plan, subject: Variable, show: Printer = silent) -> dict[Variable, Note]:
    """`show` is given each form that the loop compiler makes."""
    placement = Placement(plan)
    structure = Structure(plan, subject)
    in_recursion = structure.numbers if structure.is_suited else {}
    notes: dict[Variable, Note] = {}
    for variable in (subject, *reversed(plan.variables)):
        if variable in notes:
            continue
        if isinstance(variable.body, Constant):
            notes[variable] = Note("once, when the program is compiled")
            continue
        try:
            notes = _in_loops(plan, variable, show) | notes
        except Refusal as refusal:
            is_native = variable in in_recursion or variable not in placement.reasons
            how = "natively, a point at a time" if is_native else "in Python"
            notes[variable] = Note(how, str(refusal))
    return {variable: notes[variable] for variable in plan.variables}


def _in_loops(plan: Plan, variable: Variable, show: Printer) -> dict[Variable, Note]:
    """Notes for the variable, and for all that it needs."""
    tag = plan.tags[variable]
    typical = max(2, round(_TYPICAL_POINTS ** (1 / max(1, len(tag)))))
    box = tuple(range(plan.horizon(dimension) or typical) for dimension in tag)
    signature = Signature(plan, variable, {})
    compiler = Compiler(CodeCache(), signature, [len(side) > 1 for side in box])
    equations, shape = compiler.equations, compiler.shape(box, tuple(range(len(box))), False)
    if equations.obstacle:
        raise equations.obstacle
    loops = make_plan(equations, shape, Speculation(), show=show)
    by_name = describe(loops, make_kernel(loops, Speculation(), False, show))
    fused = Note("in blocks, fused into its readers")
    return {each: by_name.get(each.name, fused) for each in signature.variables}
