"""Compiles a small subset of Python to LLVM, so that the runtime needs no C compiler.

There are two types: `Value`, and a 64-bit word for all else. Arithmetic wraps, `//` and `%` round
towards zero, and `and` and `or` give 0 or 1. `memory[a]` is the word at an address, and `state.x`
is a field of the state, whose address every function takes first. A global name is a constant or a
function, and a parameter that is called is the address of a function that gives a `Value`.
"""

import ast
import inspect
import sys
from collections.abc import Callable, Iterable, Sequence
from functools import cache
from typing import Any, NamedTuple, TypeAlias

from eductor.native.assembler import Assembler
from eductor.recursion.runtime.base import FIELDS, Value

Function: TypeAlias = Callable[..., Any]

WORD, VALUE = "i64", "{i64, i64}"

_OPERATORS = {
    ast.Add: "add",
    ast.Sub: "sub",
    ast.Mult: "mul",
    ast.FloorDiv: "sdiv",
    ast.Mod: "srem",
    ast.LShift: "shl",
    ast.RShift: "ashr",
    ast.BitAnd: "and",
    ast.BitOr: "or",
    ast.BitXor: "xor",
}
_COMPARISONS = {
    ast.Eq: "eq",
    ast.NotEq: "ne",
    ast.Lt: "slt",
    ast.LtE: "sle",
    ast.Gt: "sgt",
    ast.GtE: "sge",
}


class Term(NamedTuple):
    """A value in LLVM IR."""

    type: str
    name: str

    def __str__(self) -> str:
        return f"{self.type} {self.name}"


def word(name: str | int) -> Term:
    return Term(WORD, str(name))


def constant(value: int | Value) -> Term:
    if isinstance(value, Value):
        return Term(VALUE, f"{{i64 {value.head}, i64 {value.word}}}")
    return word(int(value))


def symbol(function: Function) -> str:
    is_primitive = hasattr(function, "is_primitive")
    module = "" if is_primitive else function.__module__.rpartition(".")[2] + "."
    return f"lucid.{module}{function.__name__}"


def _type(annotation: object) -> str:
    return VALUE if annotation is Value else "void" if annotation is None else WORD


def heading(function: Function) -> str:
    types = {name: _type(annotation) for name, annotation in function.__annotations__.items()}
    returns = types.pop("return")
    parameters = "".join(f", {type} %{name}.given" for name, type in types.items())
    return f"{returns} @{symbol(function)}(ptr %state{parameters})"


class Builder(Assembler):
    """Writes a function that takes the state, and notes the runtime's functions that it calls."""

    def __init__(self, heading: str, declarations: dict[str, str], used: set[Function]) -> None:
        super().__init__(heading, declarations)
        self.used = used

    def call(self, function: Function, *arguments: Term | int) -> Term:
        if not hasattr(function, "is_primitive"):
            self.used.add(function)
        returns = _type(function.__annotations__["return"])
        return self.call_named(returns, f"@{symbol(function)}", arguments)

    def call_named(self, returns: str, callee: str, arguments: Iterable[Term | int]) -> Term:
        terms = "".join(f", {a if isinstance(a, Term) else word(a)}" for a in arguments)
        text = f"call {returns} {callee}(ptr %state{terms})"
        if returns == "void":
            self.do(text)
            return Term(returns, "")
        return Term(returns, self.emit(text))

    def pair(self, head: str | int, low: str | int) -> Term:
        half = self.emit(f"insertvalue {VALUE} undef, i64 {head}, 0")
        return Term(VALUE, self.emit(f"insertvalue {VALUE} {half}, i64 {low}, 1"))

    def head(self, value: Term) -> str:
        return self.emit(f"extractvalue {value}, 0")

    def word(self, value: Term) -> str:
        return self.emit(f"extractvalue {value}, 1")

    def plus(self, base: Term, offset: int | str) -> Term:
        return word(self.emit(f"add {base}, {offset}"))

    def field(self, name: str) -> str:
        return self.offset("%state", FIELDS[name], WORD)

    def is_true(self, term: Term) -> str:
        return self.emit(f"icmp ne {term}, 0")

    def get(self, type: str, pointer: str) -> Term:
        return Term(type, self.emit(f"load {type}, ptr {pointer}"))

    def put(self, term: Term, pointer: str) -> None:
        self.do(f"store {term}, ptr {pointer}")

    def choose(self, test: str, then: Callable[[], None], otherwise: Callable[[], None]) -> None:
        yes, no, done = self.label(), self.label(), self.label()
        self.branch(test, yes, no)
        for label, write in ((yes, then), (no, otherwise)):
            self.start(label)
            write()
            self.jump(done)
        self.start(done)

    def leave(self, instruction: str) -> None:
        """End the block. What is written next can't be reached."""
        self.do(instruction)
        self.start(self.label())


class _Translator:
    def __init__(self, function: Function) -> None:
        self.globals = function.__globals__
        self.used: set[Function] = set()
        traits = "alwaysinline" if hasattr(function, "is_inline") else "noinline"
        self.code = Builder(f"{heading(function)} nounwind {traits}", {}, self.used)
        self.locals: dict[str, tuple[str, str]] = {}  # each one's type and place
        *parameters, (_, returns) = function.__annotations__.items()
        for name, annotation in parameters:
            self.assign(ast.Name(name), Term(_type(annotation), f"%{name}.given"))
        self.block(_definitions(function.__module__)[function.__name__].body)
        self.code.do("ret void" if returns is None else "unreachable")

    def block(self, statements: Sequence[ast.stmt]) -> None:
        for statement in statements:
            self.statement(statement)

    def statement(self, node: ast.stmt) -> None:
        code = self.code
        match node:
            case ast.Expr(ast.Constant()):
                pass
            case ast.Expr(value):
                self.term(value)
            case ast.Assign([target], value):
                self.assign(target, self.term(value))
            case ast.AugAssign(target, operator, value):
                self.assign(target, self.term(ast.BinOp(target, operator, value)))
            case ast.Return(value):
                code.leave(f"ret {self.term(value) if value else 'void'}")
            case ast.If(test, then, otherwise):
                code.choose(
                    self.test(test), lambda: self.block(then), lambda: self.block(otherwise)
                )
            case ast.While(test, body):
                self.loop(lambda: self.test(test), lambda: self.block(body))
            case ast.For(target, ast.Call(ast.Name("range"), [*start, stop]), body):
                self.count(target, self.term(start[0]) if start else word(0), self.term(stop), body)
            case _:
                raise SyntaxError(f"not in the subset: {ast.unparse(node)}")

    def loop(self, test: Callable[[], str], body: Callable[[], None]) -> None:
        code = self.code
        top, done = code.label(), code.label()
        code.fall_into(top)
        code.unless(test(), done, is_likely=False)
        body()
        code.jump(top)
        code.start(done)

    def count(self, counter: ast.expr, start: Term, stop: Term, body: list[ast.stmt]) -> None:
        def round() -> None:
            self.block(body)
            self.assign(counter, self.code.plus(self.term(counter), 1))

        self.assign(counter, start)
        self.loop(lambda: self.code.emit(f"icmp slt {self.term(counter)}, {stop.name}"), round)

    def assign(self, target: ast.expr, term: Term) -> None:
        if isinstance(target, ast.Name) and target.id not in self.locals:
            self.locals[target.id] = term.type, self.code.local(term.type)
        type, place = self.place(target)
        if type != term.type:
            raise TypeError(f"`{ast.unparse(target)}` is given two types")
        self.code.put(term, place)

    def place(self, node: ast.expr) -> tuple[str, str]:
        match node:
            case ast.Name(name):
                return self.locals[name]
            case ast.Attribute(ast.Name("state"), name):
                return WORD, self.code.field(name)
            case ast.Subscript(ast.Name("memory"), address):
                return WORD, self.code.emit(f"inttoptr {self.term(address)} to ptr")
        raise SyntaxError(f"not in the subset: {ast.unparse(node)}")

    def test(self, node: ast.expr) -> str:
        return self.code.is_true(self.term(node))

    def term(self, node: ast.expr) -> Term:
        code = self.code
        match node:
            case ast.Constant(int(value)):
                return constant(value)
            case ast.Name(name) if name not in self.locals:
                return constant(self.globals[name])
            case ast.Attribute(value, "head" | "word" as part):
                return word((code.head if part == "head" else code.word)(self.term(value)))
            case ast.BinOp(left, operator, right):
                operands = f"{self.term(left)}, {self.term(right).name}"
                return word(code.emit(f"{_OPERATORS[type(operator)]} {operands}"))
            case ast.UnaryOp(ast.Not(), operand):
                return self.term(ast.Compare(operand, [ast.Eq()], [ast.Constant(0)]))
            case ast.UnaryOp(ast.USub() | ast.Invert() as sign, operand):
                start = ast.Constant(0 if isinstance(sign, ast.USub) else -1)
                return self.term(ast.BinOp(start, ast.Sub(), operand))
            case ast.Compare(left, [comparison], [right]):
                operands = f"{self.term(left)}, {self.term(right).name}"
                truth = code.emit(f"icmp {_COMPARISONS[type(comparison)]} {operands}")
                return word(code.emit(f"zext i1 {truth} to i64"))
            case ast.Compare(left, [first, second], [middle, right]):
                halves = (
                    ast.Compare(left, [first], [middle]),
                    ast.Compare(middle, [second], [right]),
                )
                return self.term(ast.BoolOp(ast.And(), [*halves]))
            case ast.BoolOp(operator, [first, *others]):
                is_and = isinstance(operator, ast.And)
                rest = ast.BoolOp(operator, others) if others else ast.Constant(is_and)
                arms = (rest, ast.Constant(0)) if is_and else (ast.Constant(1), rest)
                return self.term(ast.IfExp(first, *arms))
            case ast.IfExp(test, then, otherwise):
                result = ast.Name(code.label("choice."))
                code.choose(
                    self.test(test),
                    lambda: self.assign(result, self.term(then)),
                    lambda: self.assign(result, self.term(otherwise)),
                )
                return self.term(result)
            case ast.Call(ast.Name(name), arguments):
                return self.call(name, [*map(self.term, arguments)])
        return code.get(*self.place(node))

    def call(self, name: str, arguments: list[Term]) -> Term:
        code = self.code
        if name in self.locals:
            callee = code.emit(f"inttoptr {code.get(*self.locals[name])} to ptr")
            return code.call_named(VALUE, callee, arguments)
        if name == "Value":
            return code.pair(*(argument.name for argument in arguments))
        if name in ("min", "max"):
            left, right = arguments
            is_left = code.emit(f"icmp {'slt' if name == 'min' else 'sgt'} {left}, {right.name}")
            return word(code.emit(f"select i1 {is_left}, {left}, {right}"))
        return code.call(self.globals[name], *arguments)


@cache
def _definitions(module: str) -> dict[str, ast.FunctionDef]:
    tree = ast.parse(inspect.getsource(sys.modules[module]))
    return {node.name: node for node in tree.body if isinstance(node, ast.FunctionDef)}


@cache
def translate(function: Function) -> tuple[str, frozenset[Function]]:
    """Its definition in LLVM IR, and the functions that it calls."""
    translator = _Translator(function)
    return translator.code.text(), frozenset(translator.used)
