"""A program that has been parsed and resolved, inside the prelude."""

from collections.abc import Container
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from unicodedata import normalize

from eductor.errors import CompileError
from eductor.spans import Span, Text, annotate
from lucid.scopes.resolver import Resolution, resolve
from lucid.scopes.scope import Role, Scope, Symbol
from lucid.syntax import tree
from lucid.syntax.dialects import SPACES
from lucid.syntax.parser import parse

LONGEST_SOURCE = 2_000_000


@dataclass(frozen=True, slots=True)
class Checked:
    """`root` declares `time` and the spaces. The prelude is inside it, and the program in that."""

    text: Text
    expression: tree.Expression
    resolution: Resolution
    root: Scope

    @property
    def prelude(self) -> Scope:
        return self.root.children[0]

    @property
    def outermost(self) -> dict[str, Symbol]:
        """What the outermost clause declares."""
        if isinstance(self.expression, tree.Where):
            return self.resolution.clauses[self.expression].symbols
        return {}

    def warnings(self) -> list[str]:
        unused = [
            annotate(f"`{name}` is never used", symbol.name.span)
            for scope in self.prelude.descendants()
            for name, symbol in scope.symbols.items()
            if symbol.name.span.text is self.text
            and not (symbol.is_used or name == "_")
            # A variable of the outermost clause can be asked for by name.
            and not (symbol.role is Role.VARIABLE and scope.symbols is self.outermost)
        ]
        return self.resolution.warnings + unused


def check(text: Text, hosts: Container[str] = ()) -> Checked:
    if len(text.content) > LONGEST_SOURCE:
        message = f"the program is longer than {LONGEST_SOURCE:,} characters"
        raise CompileError(message, Span(text, 0, 0), "give data as an input, not as text")
    content = text.content.removeprefix("\ufeff").replace("\r\n", "\n").replace("\r", "\n")
    text = Text(text.name, content if content.isascii() else normalize("NFC", content))
    expression = parse(text)
    resolution, root = Resolution(), Scope(None)
    for name in ("time", *SPACES):
        root.declare(tree.Name(name, _prelude().span), Role.DIMENSION)
    resolve(_prelude(), root, resolution)
    resolve(expression, root.children[0], resolution, hosts)
    return Checked(text, expression, resolution, root)


@cache
def _prelude() -> tree.Expression:
    path = Path(__file__).parent.parent / "prelude.ipl"
    return parse(Text("<prelude>", path.read_text(encoding="utf-8")))
