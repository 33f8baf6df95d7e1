"""Random programs, as nested tuples and as Lucid text."""

from dataclasses import dataclass, replace
from itertools import count
from math import nan

from tests.generated.reference import EOD, ERROR

LARGE = [2**31, 2**53 + 1, 2**62, 2**63 - 1, -(2**63), 2**64, 3037000500, 1e308]
COMPARISONS = ["==", "!=", "<", "<=", ">", ">="]


def literal(value):
    return ("literal", value)


def name(text):
    return ("name", text)


@dataclass(frozen=True)
class Visible:
    dimensions: tuple = ("time",)
    values: tuple = ()
    functions: tuple = ()  # (name, how many dimensions, how many parameters)


class Generator:
    """Mostly well-typed and well-founded, with enough of everything else."""

    def __init__(self, random):
        self.random = random
        self.numbers = count()

    def chance(self, probability):
        return self.random.random() < probability

    def pick(self, *choices):
        return self.random.choice(choices)

    def fresh(self, prefix, how_many):
        return tuple(f"{prefix}{next(self.numbers)}" for _ in range(how_many))

    def program(self):
        inputs = {
            "xs": ([self.pick(1, 2, 5, -3, 2.5, None, 7, 4, 0) for _ in range(30)], ("time",)),
            "grid": (
                [[self.random.randint(-4, 9) for _ in range(7)] for _ in range(8)],
                ("i", "j"),
            ),
        }
        return self.clause(
            Visible(values=tuple(inputs)), self.pick(2, 2, 2, 2, 3), ("i", "j"), is_outermost=True
        ), inputs

    def clause(self, outer, depth, dimensions, is_outermost=False):
        seen = replace(outer, dimensions=outer.dimensions + dimensions)
        definitions = []
        if not is_outermost and self.chance(0.4):
            (frozen,) = self.fresh("Z", 1)
            definitions.append(("current", frozen, self.number(outer, depth - 1)))
            seen = replace(seen, values=(*seen.values, frozen))
        for _ in range(self.random.randint(2, 4) if is_outermost else self.random.randint(0, 2)):
            definition, seen = (self.function if self.chance(0.35) else self.variable)(seen, depth)
            definitions.append(definition)
        return ("where", self.number(seen, depth), dimensions, definitions)

    def variable(self, seen, depth):
        (own,) = self.fresh("v", 1)
        after = replace(seen, values=(*seen.values, own, own))
        body = self.number(seen, depth - 1)
        if self.chance(0.6):
            step = ("binary", self.pick("+", "*", "-"), name(own), self.number(after, depth - 1))
            if self.chance(0.15):  # soon past 64 bits
                step = ("binary", "*", step, literal(self.pick(*LARGE[:3])))
            step = step if self.chance(0.6) else self.number(after, depth)
            body = ("along", "fby", self.pick(*seen.dimensions), body, step)
        return ("variable", own, body), after

    def function(self, seen, depth):
        (own,) = self.fresh("f", 1)
        formals = self.fresh("p", self.pick(0, 0, 1, 2))
        parameters = self.fresh("a", self.pick(1, 1, 2))
        inner = replace(
            seen, dimensions=seen.dimensions + formals * 2, values=seen.values + parameters * 3
        )
        if self.chance(0.5):
            body, fuel = self.number(inner, depth), ()
        else:
            fuel = self.fresh("n", 1)
            body = self.recursion(own, len(formals), parameters, fuel[0], inner, depth)
        signature = (own, len(formals), len(parameters), bool(fuel))
        after = replace(seen, functions=(*seen.functions, signature))
        return ("function", own, formals, fuel + parameters, body), after

    def recursion(self, own, formal_count, parameters, fuel, seen, depth):
        """A body that calls itself on a smaller first argument, perhaps in a clause of its own."""
        local = self.fresh("d", self.pick(0, 1))
        inner = replace(seen, dimensions=seen.dimensions + local * 3, values=(*seen.values, fuel))
        smaller = ("binary", "-", name(fuel), literal(1))
        dimensions = [self.pick(*inner.dimensions) for _ in range(formal_count)]

        def call():
            arguments = [self.argument(inner, parameters) for _ in parameters]
            return ("call", own, dimensions, [smaller, *arguments])

        step = call()
        if self.chance(0.25):
            step = ("binary", self.pick("+", "-", "max"), step, call())
        if self.chance(0.6):
            step = ("at", step, [(self.pick(*inner.dimensions), self.coordinate(inner, 1))])
        if self.chance(0.6):
            step = ("binary", self.pick("+", "*"), step, self.number(inner, 1))
        base = self.argument(inner, parameters, depth - 1)
        body = ("if", ("binary", "<=", name(fuel), literal(0)), base, step)
        return ("where", body, local, []) if local else body

    def argument(self, seen, parameters, depth=2):
        """Often an accumulator, which can be passed by value."""
        if self.chance(0.5):
            return self.number(seen, depth)
        operator = self.pick("+", "-", "*", "*", "mod", "/")
        return ("binary", operator, name(self.pick(*parameters)), self.leaf(seen))

    def leaf(self, seen):
        if self.chance(0.55) and seen.values:
            return name(self.pick(*seen.values))
        if self.chance(0.5):
            return name(self.pick(*seen.dimensions))
        if self.chance(0.15):
            return literal(self.pick(*LARGE, EOD, ERROR, True, -0.0, nan))
        return literal(self.pick(0, 1, 1, 2, 3, -1, -7, 0.5, 2.0))

    def coordinate(self, seen, depth):
        if self.chance(0.3):
            return self.number(seen, depth - 1)
        small = literal(self.random.randint(-1, 4))
        return (
            small if self.chance(0.5) else ("binary", "+", name(self.pick(*seen.dimensions)), small)
        )

    def test(self, seen, depth):
        match self.random.randrange(12) if depth > 0 else 0:
            case 1 | 2:
                return (
                    "logic",
                    self.pick("and", "or"),
                    self.test(seen, depth - 1),
                    self.test(seen, depth - 1),
                )
            case 3:
                return (
                    "unary",
                    self.pick("iseod", "iserror", "isnumber", "isnan"),
                    self.number(seen, depth - 1),
                )
            case 4:
                return ("unary", "not", self.test(seen, depth - 1))
            case 5:
                return self.fold(seen, depth, self.pick("all", "any"), self.test)
            case 6 if self.chance(0.3):
                return self.number(seen, depth - 1)
        return ("binary", self.pick(*COMPARISONS), self.number(seen, depth - 1), self.leaf(seen))

    def fold(self, seen, depth, function, element):
        dimension = self.pick(*seen.dimensions)
        body = element(seen, depth - 1)
        bounds = [self.coordinate(seen, depth) for _ in range(self.pick(0, 1, 1, 2))]
        if not bounds:
            body = ("if", ("binary", "<", name(dimension), literal(4)), body, literal(EOD))
        return ("fold", function, dimension, body, *bounds)

    def number(self, seen, depth):
        if depth <= 0:
            return self.leaf(seen)
        dimension = self.pick(*seen.dimensions)

        def part():
            return self.number(seen, depth - 1)

        match self.random.randrange(20):
            case 0 | 1 | 2 | 3:
                operators = ["+", "-", "*", "+", "-", "*", "/", "div", "mod", "%", "min", "max"]
                return ("binary", self.pick(*operators), part(), part())
            case 4:
                return ("unary", self.pick("-", "abs", "floor", "round", "sqrt", "sin"), part())
            case 5 | 6:
                return ("if", self.test(seen, depth - 1), part(), part())
            case 7:
                return ("along", self.pick("first", "next", "prev"), dimension, part())
            case 8:
                return ("along", self.pick("fby", "fby", "before"), dimension, part(), part())
            case 9 | 10:
                rescue = ("binary", "==", ("binary", "%", name(dimension), literal(3)), literal(2))
                test = ("logic", "or", self.test(seen, depth - 1), rescue)
                return ("along", self.pick("asa", "wvr", "upon"), dimension, part(), test)
            case 11:
                moved = dict.fromkeys([dimension, self.pick(*seen.dimensions)])
                # Two formals may be one dimension, which can't be given two coordinates at once.
                moved = [dimension] if any(d.startswith("p") for d in moved) else moved
                return ("at", part(), [(d, self.coordinate(seen, depth)) for d in moved])
            case 12:
                numeric = ["sum", "product", "min", "max", "mean", "argmin", "argmax"]
                if self.chance(0.7):
                    return self.fold(seen, depth, self.pick(*numeric), self.number)
                return self.fold(seen, depth, self.pick("count", "find"), self.test)
            case 13:
                return self.clause(seen, depth - 1, self.fresh("d", self.pick(0, 1, 1)))
            case 14:
                return ("rescue", self.pick("if_eod", "if_error"), part(), part())
            case 15:
                return ("binary", "**", part(), literal(self.pick(0, 2, 3, 7)))
            case 16 | 17 | 18 if seen.functions:
                function, formal_count, parameter_count, is_recursive = self.pick(*seen.functions)
                of_any_kind = ("binary", "min", self.leaf(seen), literal(4))
                fuel = [self.pick(literal(1), literal(3), name(dimension), of_any_kind)]
                arguments = [*fuel * is_recursive, *(part() for _ in range(parameter_count))]
                return (
                    "call",
                    function,
                    [self.pick(*seen.dimensions) for _ in range(formal_count)],
                    arguments,
                )
        return self.leaf(seen)


def text(expression):
    match expression:
        case ("literal", value):
            words = {EOD: "eod", ERROR: "error", nan: "(1e999 - 1e999)"}
            return words.get(value) or f"({str(value).lower()})"
        case ("name", name):
            return name
        case ("unary", operator, a):
            return f"({operator}({text(a)}))"
        case ("binary", "min" | "max" as function, a, b) | ("rescue", function, a, b):
            return f"{function}({text(a)}, {text(b)})"
        case ("binary" | "logic", operator, a, b):
            return f"({text(a)} {operator} {text(b)})"
        case ("if", condition, then, otherwise):
            return f"if {text(condition)} then {text(then)} else {text(otherwise)} fi"
        case ("at", body, targets):
            return f"({text(body)})@{{{', '.join(f'{d}: {text(to)}' for d, to in targets)}}}"
        case ("along", operator, dimension, a):
            return f"({operator}.{dimension} {text(a)})"
        case ("along", "cyclic" | "within" as function, dimension, *arguments):
            return text(("call", function, [dimension], arguments))
        case ("along", operator, dimension, a, b):
            return f"({text(a)} {operator}.{dimension} {text(b)})"
        case ("fold", function, dimension, *arguments):
            return text(("call", function, [dimension], arguments))
        case ("call", function, dimensions, arguments):
            return f"{'.'.join([function, *dimensions])}({', '.join(map(text, arguments))})"
        case ("where", subject, dimensions, definitions):
            lines = [f"dimension {', '.join(dimensions)}"] if dimensions else []
            lines += map(text, definitions)
            return f"({text(subject)} where\n" + "".join(f"  {line};\n" for line in lines) + "end)"
        case ("variable", name, body):
            return f"{name} = {text(body)}"
        case ("current", name, body):
            return f"{name} is current {text(body)}"
        case ("function", name, formals, parameters, body):
            return f"{'.'.join([name, *formals])}({', '.join(parameters)}) = {text(body)}"
    raise AssertionError(expression)
