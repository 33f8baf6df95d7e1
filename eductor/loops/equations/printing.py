"""Equations as text."""

from collections import Counter

from eductor.loops.equations.expressions import (
    Affine,
    Apply,
    Array,
    Const,
    Expr,
    Fold,
    Foreign,
    If,
    Keyed,
    Last,
    Load,
    Logic,
    Read,
    Scalar,
    Special,
    Test,
    nodes,
)
from eductor.loops.equations.system import System

_DEEPEST_REPEATED = 3


def show_system(system: System) -> str:
    return "\n".join(f"{show_array(a)} = {show(body)}" for a, body in system.equations.items())


def show_array(array: Array) -> str:
    return f"{array.name}[{', '.join(index.name for index in array.indices)}]"


def show(root: Expr) -> str:
    """A large part that is used twice gets a name, so that the text is no larger than the graph."""
    uses = Counter(part for node in nodes(root) for part in node.parts)
    names: dict[Expr, str] = {}
    definitions = []

    def text(node: Expr) -> str:
        if node in names:
            return names[node]
        own = _show_node(node, [text(part) for part in node.parts])
        if uses[node] < 2 or node.depth <= _DEEPEST_REPEATED:
            return own
        names[node] = f"#{len(names)}"
        definitions.append(f"\n    where {names[node]} = {own}")
        return names[node]

    return text(root) + "".join(definitions)


def _show_node(node: Expr, parts: list[str]) -> str:
    match node:
        case Affine(terms, constant):
            words = [f"{'' if f == 1 else '-' if f == -1 else f'{f}*'}{s.name}" for s, f in terms]
            words += [str(constant)] if constant or not terms else []
            return " + ".join(words).replace("+ -", "- ")
        case Test():
            return f"{parts[0]} >= 0"
        case Const(value):
            return value.value if isinstance(value, Special) else repr(value).lower()
        case Scalar(number):
            return f"${number}"
        case Load(named) | Read(named):
            return f"{named.name}[{', '.join(parts)}]"
        case Keyed():
            return f"{parts[0]} to [{', '.join(parts[3:])}] if {parts[2]}"
        case Last():
            return "last"
        case If():
            return "if {} then {} else {} fi".format(*parts)
        case Logic(decider):
            return f"({parts[0]} {'or' if decider else 'and'} {parts[1]})"
        case Apply(primitive) if len(parts) == 2 and not primitive.name.isidentifier():
            return f"({parts[0]} {primitive.name} {parts[1]})"
        case Apply(primitive):
            return f"{primitive.name}({', '.join(parts)})"
        case Fold(reduction, index):
            return f"{reduction.name}.{index.name}({', '.join(parts)})"
    assert isinstance(node, Foreign)
    return f"python({', '.join(parts)})"
