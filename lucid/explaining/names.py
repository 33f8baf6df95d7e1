"""Checks the names that a filter or a breakpoint gives against those of the whole program."""

from collections.abc import Iterator

from eductor.errors import InputError, suggest
from lucid.scopes.checked import Checked
from lucid.scopes.scope import Role, Symbol


def declared(checked: Checked) -> Iterator[Symbol]:
    """What the user's own text declares, in any clause."""
    for scope in checked.prelude.descendants():
        yield from (s for s in scope.symbols.values() if checked.owns(s.name.span))


def expect_traceable(name: str, checked: Checked) -> None:
    names = [symbol.name.text for symbol in declared(checked) if symbol.role is not Role.DIMENSION]
    _expect("variable or function", name, [*names, *checked.resolution.free])


def expect_dimension(name: str, checked: Checked) -> None:
    names = [symbol.name.text for symbol in declared(checked) if symbol.role is Role.DIMENSION]
    if name not in checked.root.symbols:
        _expect("dimension", name, ["time", *names])


def _expect(what: str, name: str, known: list[str]) -> None:
    if name not in known:
        hints = suggest(str(name), known) or [
            f"it has: {', '.join(dict.fromkeys(known)) or 'none'}"
        ]
        raise InputError(f"the program has no {what} `{name}`; {hints[0]}")
