"""A variable's routine, with the variables that have no table computed in line, and lazily."""

from collections import defaultdict
from dataclasses import dataclass

from eductor import core
from eductor.core import Node, Variable
from eductor.recursion.storage import Storage
from eductor.recursion.structure import Structure
from eductor.routines.build import catch_up
from eductor.routines.expressions import Context, Expressions
from eductor.routines.folds import write_fold
from eductor.routines.steps import Copy, Demand, Is, Literal, Operand, Position, Register, Routine
from eductor.values import Kind

_MOST_NODES_IN_LINE = 600
_DEEPEST_IN_LINE = 40  # which bounds the recursion of the passes


@dataclass(eq=False, slots=True)
class Given(Literal):
    """A constant that the code takes as an argument. Only its kind may be relied on."""

    number: int


class Inliner(Expressions):
    """A demand's value stays in a register, until a coordinate that it was made at is assigned.

    `flags` lists, for each coordinate, the registers that say that such a value is there.
    """

    def __init__(self, structure: Structure, storage: Storage, variable: Variable) -> None:
        super().__init__(structure.plan, write_fold, has_tables=False)
        self.flags: dict[Register, list[Register]] = defaultdict(list)
        self._structure, self._storage = structure, storage
        self._held: dict[tuple[Variable, tuple[Position, ...]], tuple[Register, Register]] = {}
        body, tag = structure.bodies[variable], self.plan.tags[variable]
        self._room, self._depth = _MOST_NODES_IN_LINE, core.depth(body)
        parameters = tuple(
            self.register(Kind.ANY) if d.is_opaque else self.register(Kind.INTEGER, True)
            for d in tag
        )
        context = dict(zip(tag, map(Position, parameters), strict=True))
        if recurrence := self.plan.recurrences.get(variable):
            catch_up(self, variable, recurrence, context)
        result = self.value(body, context)
        self.routine = Routine(variable, parameters, self.registers, self.steps, result)

    def value(self, node: Node, context: Context) -> Operand:
        arguments = self._structure.arguments
        if isinstance(node, core.Constant) and node in arguments:
            return Given(node.value, arguments[node])
        if isinstance(node, core.Apply) and core.position(node) and node.operands[1] in arguments:
            return self._evaluate(node, context)
        return super().value(node, context)

    def demand(self, node: core.Reference, coordinates: tuple[Position, ...]) -> Operand:
        key = node.variable, coordinates
        if key not in self._held:
            self._held[key] = self.result_of(node), self.register(Kind.BOOLEAN)
            for position in coordinates:
                if position.base:
                    self.flags[position.base].append(self._held[key][1])
        value, is_set = self._held[key]

        def find() -> None:
            self._find(value, node.variable, coordinates)
            self.write(Copy(is_set, Literal(True)))

        self.branch(Is(is_set, True), lambda: None, find)
        return value

    def _find(self, value: Register, variable: Variable, coordinates: tuple[Position, ...]) -> None:
        body = self._structure.bodies[variable]
        depth = core.depth(body)
        has_room = self._room > 0 or self._storage.is_light(variable)
        if variable in self._storage.in_line and has_room and self._depth < _DEEPEST_IN_LINE:
            self._room -= sum(1 for _ in core.walk(body))
            self._depth += depth
            context = dict(zip(self.plan.tags[variable], coordinates, strict=True))
            self.write(Copy(value, self.value(body, context)))
            self._depth -= depth
        else:
            self.write(Demand(value, variable, coordinates))
