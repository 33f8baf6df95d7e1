"""Apply-to-each: a `collect` along a hidden dimension that numbers the instances.

Where the body and the filter are only spreading operations on names, they mean the same on whole
vectors. That is tried first, and the instances are left for when it doesn't give a list.
"""

from collections.abc import Callable, Sequence

from eductor.core import Apply, Constant, Coordinate, Dimension, Fold, If, Logic, Node, Reference
from eductor.primitives import OPERATORS, REDUCTIONS, Primitive, instances
from eductor.primitives.library import library_function
from eductor.values import NOTHING
from lucid.lowering.environment import Lowerer, Place
from lucid.scopes.scope import Role, Symbol
from lucid.syntax import tree

_MOST_WHOLE_EXPRESSIONS = 16  # which also keeps their tree shallow


def lower_each(lowerer: Lowerer, each: tree.Each, place: Place) -> Node:
    return _Each(lowerer, each, place).lowered()


class _Each:
    def __init__(self, lowerer: Lowerer, each: tree.Each, place: Place) -> None:
        self.lowerer, self.each, self.place = lowerer, each, place
        self.span = place.span(each.span)
        self.scope = lowerer.resolution.clauses[each]
        self.lists = [Reference(lowerer.delayed(items, place)) for _, items in each.generators]

    def lowered(self) -> Node:
        one_by_one = self.shared(self.instances)
        parts = [part for part in (self.each.body, self.each.condition) if part]
        if self.lowerer.is_explained or not all(map(self.spreads, parts)):
            return one_by_one
        return self.shared(lambda _: self.whole_or(one_by_one))

    def shared(self, build: Callable[[Place], Node]) -> Node:
        return Reference(self.lowerer.later(self.each.span, self.place, build))

    def kept(self, node: Node) -> Node:
        return self.shared(lambda _: node)

    def apply(self, primitive: Primitive, *operands: Node) -> Node:
        return Apply(primitive, operands, self.span)

    def instances(self, place: Place) -> Node:
        number = Dimension(None)
        environment = place.environment.inner(self.scope)
        for symbol, items in zip(self.scope.symbols.values(), self.lists, strict=True):
            element = self.lowerer.new_variable(symbol.name.span, place)
            element.body = self.apply(OPERATORS["element"], items, Coordinate(number))
            environment.variables[symbol] = self.lowerer.named(
                element, symbol.name.text, "parameter"
            )
        inside = Place(environment, place.owner, 2)
        body = self.lowerer.lower(self.each.body, inside)
        if condition := self.each.condition:
            test = self.lowerer.lower(condition, inside)
            body = If(test, body, Constant(NOTHING), place.span(condition.span))
        length = self.apply(instances.LENGTH_IN_STEP, *self.lists)
        return Fold(REDUCTIONS["collect"], number, body, Constant(0), length, self.span)

    # Whole vectors

    def spreads(self, expression: tree.Expression) -> bool:
        waiting = [expression]
        for _ in range(_MOST_WHOLE_EXPRESSIONS):
            part = waiting.pop()
            if operation := self.operation(part):
                waiting += operation[1]
            elif not self.is_leaf(part):
                return False
            if not waiting:
                return True
        return False

    def operation(self, part: tree.Expression) -> tuple[Primitive, list[tree.Expression]] | None:
        match part:
            case tree.Operation(operator, operands):
                primitive: object = OPERATORS.get(operator)
            case tree.Use(name, _, list(operands)):
                primitive = self.lowerer.resolution.meanings[name]
            case _:
                return None
        return (
            (primitive, operands)
            if isinstance(primitive, Primitive) and primitive.spreads
            else None
        )

    def is_leaf(self, part: tree.Expression) -> bool:
        """A name is either bound here, or the same for every instance."""
        if not isinstance(part, tree.Use):
            return isinstance(part, tree.Literal | tree.Locator)
        meaning = self.lowerer.resolution.meanings[part.name]
        is_function = isinstance(meaning, Symbol) and meaning.role is Role.FUNCTION
        return part.arguments is None and not is_function

    def whole_or(self, one_by_one: Node) -> Node:
        """Each test comes before any demand that the instances wouldn't have made."""
        vectors = [self.kept(self.apply(instances.COMPACT, items)) for items in self.lists]
        is_good = self.apply(instances.ARE_VECTORS, *vectors)
        if self.each.condition:
            flags = self.kept(self.whole(self.each.condition, vectors))
            pack = library_function("pack")
            vectors = [self.kept(self.apply(pack, vector, flags)) for vector in vectors]
            is_good = self.and_has_elements(is_good, vectors[0])
        result = self.kept(self.whole(self.each.body, vectors))
        return If(self.and_has_elements(is_good, result), result, one_by_one, self.span)

    def and_has_elements(self, is_good: Node, value: Node) -> Node:
        return Logic(False, is_good, self.apply(instances.HAS_ELEMENTS, value), self.span)

    def whole(self, part: tree.Expression, vectors: Sequence[Node]) -> Node:
        if operation := self.operation(part):
            return self.apply(operation[0], *(self.whole(o, vectors) for o in operation[1]))
        meanings = self.lowerer.resolution.meanings
        for symbol, vector in zip(self.scope.symbols.values(), vectors, strict=True):
            if isinstance(part, tree.Use) and meanings[part.name] is symbol:
                return vector
        return self.apply(instances.SCALAR, self.lowerer.lower(part, self.place._replace(depth=0)))
