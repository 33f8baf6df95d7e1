"""Joins `first y = a; next y = b;` into `y = a fby b;`."""

from collections.abc import Iterable, Iterator

from eductor.errors import CompileError
from lucid.syntax import tree

_OTHER_HALF = {"first": "next", "next": "first"}


def join_halves(declarations: Iterable[tree.Declaration]) -> Iterator[tree.Declaration]:
    waiting: dict[str, tree.HalfDefinition] = {}
    for declaration in declarations:
        if not isinstance(declaration, tree.HalfDefinition):
            yield declaration
        elif declaration.half not in _OTHER_HALF:
            hint = "define its `first` and its `next`, or use `before`"
            message = f"`{declaration.half} {declaration.name.text}` can't be defined"
            raise CompileError(message, declaration.name.span, hint)
        elif earlier := waiting.pop(declaration.name.text, None):
            yield _joined(earlier, declaration)
        else:
            waiting[declaration.name.text] = declaration
    for name, half in waiting.items():
        hint = f"add `{_OTHER_HALF[half.half]} {name} = ...;`"
        raise CompileError(f"only `{half.half} {name}` is defined", half.name.span, hint)


def _joined(earlier: tree.HalfDefinition, later: tree.HalfDefinition) -> tree.Definition:
    name = later.name
    if earlier.half == later.half:
        raise CompileError(f"`{later.half} {name.text}` is defined twice", name.span)
    dimensions = {half.dimension.text if half.dimension else "time" for half in (earlier, later)}
    if len(dimensions) > 1:
        message = f"`first {name.text}` and `next {name.text}` name different dimensions"
        raise CompileError(message, name.span)
    first, following = (earlier, later) if earlier.half == "first" else (later, earlier)
    body = tree.ContextOperation(
        "fby", first.dimension, [first.body, following.body], following.body.span
    )
    return tree.Definition(earlier.name, [], None, body)
