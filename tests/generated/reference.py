"""A plain evaluator of generated programs, straight from the language reference.

It shares nothing with the product: not the parser, an analysis or a primitive. A program is nested
tuples, as `programs.py` makes them. Arguments are closures, and contexts are dicts.
"""

import math
from itertools import count

EOD, ERROR = "<eod>", "<error>"


class TooLong(Exception):
    """The evaluation may never end, so it says nothing about the engines."""


class Scope(dict):
    def __init__(self, parent=None):
        self.parent = parent
        self.known = {}

    def __missing__(self, name):
        return self.parent[name]


def special(*values):
    if any(value is EOD for value in values):
        return EOD
    return ERROR if any(value is ERROR for value in values) else None


def is_number(value):
    return type(value) in (int, float)


def real(number):
    if abs(number) >= 2**1024 - 2**970:
        return math.inf if number > 0 else -math.inf
    return float(number)


def truncated(a, b):
    return abs(a) // abs(b) * (1 if (a < 0) == (b < 0) else -1)


def arithmetic(operator, a, b):
    if not (is_number(a) and is_number(b)):
        return ERROR
    if operator in ("/", "div", "mod", "%") and b == 0:
        return ERROR
    if type(a) is type(b) is int:
        if max(abs(a), abs(b)) > 2**900:
            raise TooLong
        if operator in ("div", "mod"):
            return truncated(a, b) if operator == "div" else a - b * truncated(a, b)
    else:
        a, b = real(a), real(b)
        if operator == "div":
            return math.copysign(math.trunc(a / b), a / b) if math.isfinite(a / b) else a / b
        if operator == "mod":
            return math.fmod(a, b) if not math.isinf(a) else math.nan
    if operator == "**":  # the exponent is a small whole literal
        try:
            return a**b
        except OverflowError:
            return math.copysign(math.inf, a if b % 2 else 1)
    return {
        "+": lambda: a + b,
        "-": lambda: a - b,
        "*": lambda: a * b,
        "/": lambda: a / b,
        "%": lambda: a % b,
    }[operator]()


def binary(operator, a, b):
    if found := special(a, b):
        return found
    if operator in ("==", "!="):
        return (is_number(a) == is_number(b) and a == b) == (operator == "==")
    if operator in ("<", "<=", ">", ">=", "min", "max"):
        if not (is_number(a) and is_number(b)):
            return ERROR
        if operator in ("min", "max"):
            if a != a or b != b:
                return math.nan
            return b if (b < a if operator == "min" else b > a) else a
        return {"<": a < b, "<=": a <= b, ">": a > b, ">=": a >= b}[operator]
    return arithmetic(operator, a, b)


def unary(operator, a):
    if operator == "iseod":
        return a is EOD
    if operator == "iserror":
        return EOD if a is EOD else a is ERROR
    if special(a):
        return a
    if operator == "isnumber":
        return is_number(a)
    if operator == "not":
        return (not a) if type(a) is bool else ERROR
    if not is_number(a):
        return ERROR
    if operator == "isnan":
        return a != a
    try:
        if operator in ("sqrt", "sin"):
            return getattr(math, operator)(real(a))
        return {"-": lambda x: -x, "abs": abs, "floor": math.floor, "round": round}[operator](a)
    except (ValueError, OverflowError):
        return ERROR


def coordinate(value):
    if special(value) or type(value) is int:
        return value
    return int(value) if type(value) is float and value.is_integer() else ERROR


class Reference:
    def __init__(self, program, inputs, fuel):
        """The program is a where clause, whose dimensions a caller's context may name."""
        self.fuel = fuel
        outer = Scope()
        outer["time"] = ("dimension", "time")
        for name, (data, dimensions) in inputs.items():
            outer[name] = ("input", data, dimensions)
        _, self.subject, dimensions, definitions = program
        self.scope = self.enter({d: d for d in dimensions}, definitions, outer, None)
        self.origin = dict.fromkeys(["time", *dimensions], 0)

    def at(self, **context):
        try:
            return self.value(self.subject, self.scope, self.origin | context)
        except RecursionError:
            raise TooLong from None

    def enter(self, dimensions, definitions, outer, time):
        scope = Scope(outer)
        for name, identity in dimensions.items():
            scope[name] = ("dimension", identity)
        for kind, name, *rest in definitions:
            if kind == "current":
                scope[name] = ("current", rest[0], outer, time)
            else:
                scope[name] = (kind, *rest, scope)
        return scope

    def value(self, expression, scope, context):
        self.fuel -= 1
        if self.fuel < 0:
            raise TooLong
        kind, *parts = expression
        return getattr(self, f"_{kind}")(scope, context, *parts)

    def _literal(self, scope, context, value):
        return value

    def _name(self, scope, context, name):
        match scope[name]:
            case ("dimension", identity):
                return context[identity]
            case ("variable", body, home):
                key = (id(body), frozenset(context.items()))
                if key not in home.known:
                    home.known[key] = self.value(body, home, context)
                return home.known[key]
            case ("current", body, home, time):
                return self.value(body, home, context | {"time": time})
            case ("input", data, dimensions):
                for dimension in dimensions:
                    if not 0 <= context[dimension] < len(data):
                        return EOD
                    data = data[context[dimension]]
                return ERROR if data is None else data

    def _unary(self, scope, context, operator, a):
        return unary(operator, self.value(a, scope, context))

    def _binary(self, scope, context, operator, a, b):
        return binary(operator, self.value(a, scope, context), self.value(b, scope, context))

    def _logic(self, scope, context, operator, a, b):
        decider = operator == "or"
        if (left := self.value(a, scope, context)) is decider:
            return decider
        if (right := self.value(b, scope, context)) is decider:
            return decider
        return special(left, right) or (not decider if type(left) is type(right) is bool else ERROR)

    def _if(self, scope, context, condition, then, otherwise):
        test = self.value(condition, scope, context)
        if type(test) is not bool:
            return special(test) or ERROR
        return self.value(then if test else otherwise, scope, context)

    def _rescue(self, scope, context, function, a, b):
        value = self.value(a, scope, context)
        caught = EOD if function == "if_eod" else ERROR
        return self.value(b, scope, context) if value is caught else value

    def _at(self, scope, context, body, targets):
        moves = {scope[d][1]: coordinate(self.value(to, scope, context)) for d, to in targets}
        return special(*moves.values()) or self.value(body, scope, context | moves)

    def _along(self, scope, context, operator, name, *operands):
        dimension = scope[name][1]
        now = context[dimension]

        def operand(index, at):
            return self.value(operands[index], scope, context | {dimension: at})

        match operator:
            case "first" | "next" | "prev":
                return operand(0, {"first": 0, "next": now + 1, "prev": now - 1}[operator])
            case "fby":
                return operand(0, now) if now <= 0 else operand(1, now - 1)
            case "before":
                return operand(1, now) if now >= 0 else operand(0, now + 1)
            case "wvr" if now < 0:
                return EOD
            case "within":
                return operand(0, now) if operand(1, now) <= now < operand(2, now) else EOD
            case "cyclic":
                at = coordinate(binary("%", now, operand(1, now)))
                return special(at) or operand(0, at)
        trues = 0
        for at in count():
            if operator == "upon" and at >= now:
                return operand(0, trues)
            test = operand(1, at)
            if type(test) is not bool:
                return special(test) or ERROR
            trues += test
            if test and (operator == "asa" or (operator == "wvr" and trues == now + 1)):
                return operand(0, at)
        return None

    def _fold(self, scope, context, function, name, body, *bounds):
        bounds = [coordinate(self.value(bound, scope, context)) for bound in bounds]
        if found := special(*bounds):
            return found
        elements = []
        for at in range(*bounds) if bounds else count():
            element = self.value(body, scope, context | {scope[name][1]: at})
            if element is EOD:
                if bounds:
                    return EOD
                break
            if function in ("all", "any", "find"):
                if type(element) is not bool:
                    return ERROR
                if element == (function != "all"):
                    return at if function == "find" else element
            elif not bounds and (type(element) is bool) != (function == "count"):
                return ERROR
            elements.append((at, element))
        return self._combined(function, elements)

    def _combined(self, function, elements):
        values = [value for _, value in elements]
        if function in ("all", "any", "find"):
            return {"all": True, "any": False, "find": EOD}[function]
        if function == "count":
            return sum(values) if all(type(value) is bool for value in values) else ERROR
        if not all(map(is_number, values)):
            return ERROR
        if function in ("sum", "product", "mean"):
            total = int(function == "product")
            for value in values:
                total = arithmetic("*" if function == "product" else "+", total, value)
            return (
                total
                if function != "mean"
                else arithmetic("/", total, len(values))
                if values
                else EOD
            )
        if not values:
            return EOD
        nans = [(at, value) for at, value in elements if value != value]
        choose = min if function.endswith("min") else max
        at, best = nans[0] if nans else choose(elements, key=lambda pair: pair[1])
        return at if function.startswith("arg") else best

    def _where(self, scope, context, subject, dimensions, definitions):
        own = {name: object() for name in dimensions}
        inner = self.enter(own, definitions, scope, context["time"])
        return self.value(subject, inner, context | dict.fromkeys(own.values(), 0))

    def _call(self, scope, context, name, dimensions, arguments):
        _, formals, parameters, body, home = scope[name]
        inner = Scope(home)
        for formal, actual in zip(formals, dimensions, strict=True):
            inner[formal] = scope[actual]
        for parameter, argument in zip(parameters, arguments, strict=True):
            inner[parameter] = ("variable", argument, scope)
        return self.value(body, inner, context)
