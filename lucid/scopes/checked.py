"""A program that has been parsed and resolved, inside the prelude."""

from collections.abc import Callable, Container, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import NamedTuple

from eductor.errors import CompileError
from eductor.spans import Span, Text
from lucid.scopes.cautions import Caution
from lucid.scopes.libraries import LONGEST_SOURCE, NO_LIBRARY, Includer, Library, normalised
from lucid.scopes.resolver import Free, Resolution, resolve
from lucid.scopes.scope import Role, Scope, Symbol
from lucid.syntax import tree
from lucid.syntax.dialects import DIALECTS, INDEXICAL, Dialect
from lucid.syntax.parser import parse, parse_definitions
from lucid.syntax.spaces import SPACES


class Sources(NamedTuple):
    """All that it takes to check a program again, anywhere, with no file opened."""

    text: Text
    dialect: str
    included: Mapping[str, Text]

    def check(self, hosts: Container[str]) -> "Checked":
        return check(self.text, hosts, DIALECTS[self.dialect], Library(files=self.included))


@dataclass(frozen=True, slots=True)
class Checked:
    """`root` declares `time` and the spaces. The prelude is inside it, and the program in that."""

    text: Text
    expression: tree.Expression
    resolution: Resolution
    root: Scope
    included: Mapping[str, Text]

    @property
    def sources(self) -> Sources:
        return Sources(self.text, self.resolution.dialect.name, self.included)

    @property
    def bindable(self) -> dict[str, Free]:
        """The names that a caller must bind, and those with defaults, which a caller may."""
        return self.resolution.defaults | self.resolution.free

    @property
    def prelude(self) -> Scope:
        return self.root.children[0]

    @property
    def outermost(self) -> dict[str, Symbol]:
        """What the outermost clause declares."""
        if isinstance(self.expression, tree.Where):
            return self.resolution.clauses[self.expression].symbols
        return {}

    def owns(self, span: Span) -> bool:
        """Whether the span is in the program or a file that it includes, and not in the prelude."""
        return span.in_program.text is self.text

    def cautions(self, inputs: Mapping[str, Sequence[str]] | None = None) -> list[Caution]:
        """What is legal, but almost surely not what was meant. `inputs` has their dimensions."""
        found = list(self.resolution.cautions)
        calls = self.resolution.calls
        if any(function.callees and self.owns(function.name.span) for function in calls):
            from lucid.scopes.captures import captures

            found += captures(self.resolution, self.root, inputs or {})
        # A file that is included twice has each of its own twice.
        once = {(c.message, c.span.text.name, c.span.start, c.span.end): c for c in found}
        return [caution for caution in once.values() if self.owns(caution.span)]

    def warnings(self, inputs: Mapping[str, Sequence[str]] | None = None) -> list[Caution]:
        """The cautions, and then what does no harm to a run."""
        unused = [
            Caution(f"`{name}` is never used", symbol.name.span)
            for scope in self.prelude.descendants()
            for name, symbol in scope.symbols.items()
            if symbol.name.span.text is self.text
            and not (symbol.is_used or name == "_")
            # A variable of the outermost clause can be asked for by name.
            and not (symbol.role is Role.VARIABLE and scope.symbols is self.outermost)
        ]
        return self.cautions(inputs) + self.resolution.lints + unused


def check(
    text: Text,
    hosts: Container[str] = (),
    dialect: Dialect = INDEXICAL,
    library: Library = NO_LIBRARY,
    parser: Callable[[Text, Dialect], tree.Expression] = parse,
) -> Checked:
    if len(text.content) > LONGEST_SOURCE:
        message = f"the program is longer than {LONGEST_SOURCE:,} characters"
        raise CompileError(message, Span(text, 0, 0), "give data as an input, not as text")
    text = Text(text.name, normalised(text.content))
    expression, prelude = parser(text, dialect), _prelude(dialect)
    resolution, root, includer = Resolution(dialect), Scope(None), Includer(library, dialect)
    for name in ("time", *SPACES):
        root.declare(tree.Name(name, prelude.span), Role.DIMENSION)
    resolve(prelude, root, resolution)
    resolve(expression, root.children[0], resolution, hosts, includer)
    return Checked(text, expression, resolution, root, includer.files)


@cache
def _prelude(dialect: Dialect) -> tree.Where:
    path = Path(__file__).parent.parent / "prelude.ipl"
    prelude = parse(Text("<prelude>", path.read_text(encoding="utf-8")))
    assert isinstance(prelude, tree.Where)
    prelude.declarations += parse_definitions(Text("<prelude>", dialect.prelude), dialect)
    return prelude
