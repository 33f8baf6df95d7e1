"""The code for a primitive: its cases, then the runtime's function for it, if there is one."""

from collections.abc import Callable, Sequence
from typing import TypeAlias

from eductor.native.operations import write_cases
from eductor.native.words import Pair
from eductor.primitives import FUNCTIONS, OPERATIONS, OPERATORS, Primitive, instances, reductions
from eductor.primitives.activations import HOLD, RELEASE, SITE
from eductor.primitives.library import LIBRARY, library_function
from eductor.recursion.runtime import base, library, lists, nested, tables
from eductor.recursion.runtime.base import EMPTY, INTEGER, UNSETTLED, Value
from eductor.recursion.subset import VALUE, Builder, Function, Term, constant, word
from eductor.values import Kind

Operands: TypeAlias = Sequence[tuple[Term, Kind]]

_FUNCTIONS: dict[Primitive, Function] = {
    OPERATORS["^"]: lists.joined_texts,
    OPERATORS["<>"]: lists.joined,
    OPERATORS[".."]: lists.from_to,
    OPERATORS["::"]: lists.prepend,
    OPERATORS["element"]: lists.element,
    FUNCTIONS["isword"]: lists.isstring,
    FUNCTIONS["substr"]: library.substr,
    reductions.GATHER: lists.gather,
    reductions.GATHER_ALL: lists.pushed,
    instances.REASSEMBLE: nested.reassemble,
    **{
        FUNCTIONS[name]: getattr(lists, name)
        for name in ("hd", "tl", "length", "isnull", "islist", "isatom", "isstring", "isnumber")
    },
}
_IN_LIBRARY: dict[str, Function] = {
    "elt": lists.element,
    "append": lists.joined,
    "any": library.any_of,
    "all": library.all_of,
    **{
        name: function
        for name, function in vars(library).items()
        if name in LIBRARY and function.__module__ == library.__name__
    },
}
# The library's functions that take operators before the list, and a constant after it.
_WITH_OPERATORS: dict[str, tuple[Function, str, int | Value | None]] = {
    "sum": (library.reduce, "+", Value(INTEGER, 0)),
    "plus_reduce": (library.reduce, "+", Value(INTEGER, 0)),
    "product": (library.reduce, "*", Value(INTEGER, 1)),
    "mean": (library.mean, "+ /", None),
    "plus_scan": (library.plus_scan, "+", None),
    "sort": (library.sort, "<", None),
    **{f"min{end}": (library.best, "<", -1) for end in ("", "_reduce")},
    **{f"max{end}": (library.best, "<", 1) for end in ("", "_reduce")},
    "min_index": (library.best_index, "<", -1),
    "max_index": (library.best_index, "<", 1),
}
_TEXT_OUTCOMES = {"<": 0b001, "<=": 0b011, ">": 0b100, ">=": 0b110}
_FIRST_OPERAND = (HOLD, RELEASE, reductions.SEAL, reductions.SEAL_ALL)
_COMPARISONS = {row for row in OPERATORS.values() if OPERATIONS[row] in _TEXT_OUTCOMES}
_EQUALITIES = {row for row in OPERATORS.values() if OPERATIONS[row] in ("==", "!=")}


def _library_name(primitive: Primitive) -> str | None:
    is_there = primitive.name in LIBRARY and library_function(primitive.name) is primitive
    return primitive.name if is_there else None


def list_of(code: Builder, add: Function, elements: Sequence[Term]) -> Term:
    built = constant(EMPTY)
    for element in elements:
        built = code.call(add, built, element)
    return built


class Operations:
    """`define` starts a function of the module. `activate` finds or makes an activation."""

    def __init__(
        self,
        define: Callable[[str], Builder],
        activate: Callable[[Builder, Sequence[Term]], Term],
    ) -> None:
        self._define = define
        self._activate = activate
        self._names: dict[tuple[Primitive, int, bool], str] = {}

    def write(
        self, code: Builder, primitive: Primitive, operands: Operands, give: Callable[[Term], None]
    ) -> None:
        """`give` takes a result and leaves the block. The code ends where only Python can say."""
        _write_cases(code, primitive, operands, give)
        values = [value for value, _ in operands]
        if primitive.cases and not any(Kind.OTHER in kinds for _, kinds in operands):
            return
        unsettled = code.label("unsettled")
        for value, kinds in operands:
            if primitive.is_strict and kinds & Kind.SPECIAL:
                is_special = code.call(base.is_special, value)
                code.unless(code.emit(f"icmp eq {is_special}, 0"), unsettled)
        if result := self._on_lists(code, primitive, values):
            if primitive.is_strict:
                code.unless(code.is_true(word(code.head(result))), unsettled)
            give(result)
            code.start(code.label())
        code.fall_into(unsettled)

    def _on_lists(self, code: Builder, primitive: Primitive, values: list[Term]) -> Term | None:
        if primitive in _FIRST_OPERAND:
            return values[0]
        if primitive in _FUNCTIONS:
            return code.call(_FUNCTIONS[primitive], *values)
        if primitive is OPERATORS["list"]:
            return list_of(code, lists.gather, values)
        if primitive is instances.LENGTH_IN_STEP:
            count = code.call(lists.length, values[0])
            for items in values[1:]:
                count = code.call(lists.in_step, count, items)
            return count
        if primitive is SITE or primitive.detail:
            return self._for_calls(code, primitive.detail or ("captured", -1), values)
        if primitive.spreads and len(values) <= 2:
            operation = self._operation(primitive, len(values))
            return code.call(nested.spread, operation, *[*values, constant(UNSETTLED)][:2])
        name = _library_name(primitive)
        if name in _WITH_OPERATORS:
            function, symbols, last = _WITH_OPERATORS[name]
            operations = (self._operation(OPERATORS[each], 2, True) for each in symbols.split())
            return code.call(
                function, *operations, *values, *([] if last is None else [constant(last)])
            )
        return self._on_atoms(code, primitive, values)

    def _for_calls(self, code: Builder, detail: tuple[str, object], values: list[Term]) -> Term:
        match detail:
            case "activate", int(site):
                return self._activate(code, [constant(Value(INTEGER, site)), *values])
            case "captured", int(position):
                activation = word(code.word(values[0]))
                return code.call(
                    base.read, code.plus(activation, tables.KEYS + 16 * (position + 1))
                )
            case "is deeper", tuple(depths):
                truth = "0"
                for value, depth in zip(values, depths, strict=True):
                    truth = code.emit(f"or {code.call(nested.is_deeper, value, depth)}, {truth}")
                return code.call(base.boolean, word(truth))
            case "instances", tuple(depths):
                wanted = [constant(Value(INTEGER, depth)) for depth in depths]
                rows = (list_of(code, lists.pushed, each) for each in (values, wanted))
                return code.call(nested.instances, *rows)
        raise AssertionError(detail)

    def _on_atoms(self, code: Builder, primitive: Primitive, values: list[Term]) -> Term | None:
        """What is left once the cases have failed, and nothing spreads."""
        if primitive in _COMPARISONS:
            return code.call(nested.compare_texts, *values, _TEXT_OUTCOMES[OPERATIONS[primitive]])
        if primitive in _EQUALITIES:
            same = code.call(nested.equal, self._operation(OPERATORS["=="], 2, True), *values)
            return same if OPERATIONS[primitive] == "==" else code.call(nested.negated, same)
        name = _library_name(primitive)
        return code.call(_IN_LIBRARY[name], *values) if name in _IN_LIBRARY else None

    def _operation(self, primitive: Primitive, arity: int, is_cases_only: bool = False) -> Term:
        """The address of a function that applies it to two scalars, or to the first."""
        key = primitive, arity, is_cases_only
        if key not in self._names:
            name = self._names[key] = f"@operation{len(self._names)}"
            code = self._define(f"{VALUE} {name}(ptr %state, {VALUE} %left, {VALUE} %right)")
            values = [Term(VALUE, "%left"), Term(VALUE, "%right")][:arity]
            operands = [(value, Kind.ANY) for value in values]
            _write_cases(code, primitive, operands, lambda result: code.do(f"ret {result}"))
            rest = None if is_cases_only else self._on_atoms(code, primitive, values)
            code.do(f"ret {rest or constant(UNSETTLED)}")
        return word(f"ptrtoint (ptr {self._names[key]} to i64)")


def _write_cases(
    code: Builder, primitive: Primitive, operands: Operands, give: Callable[[Term], None]
) -> None:
    def finish(result: Pair) -> None:
        give(code.pair(code.emit(f"zext i8 {result.mark} to i64"), result.word))

    if primitive.cases:
        pairs = [
            (Pair(code.emit(f"trunc i64 {code.head(value)} to i8"), code.word(value)), kinds)
            for value, kinds in operands
        ]
        write_cases(code, primitive, pairs, finish)
