"""A program being edited: its mistakes, and what its names mean. Places are offsets in its text."""

import re
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

from eductor.errors import CompileError, LucidError
from eductor.spans import Span, Text
from lucid.editors import vocabulary
from lucid.editors.outline import Variation, variations
from lucid.editors.reference import entries_by_name
from lucid.scopes.checked import Checked, check
from lucid.scopes.libraries import NO_LIBRARY, Library
from lucid.scopes.resolver import Free, Meaning
from lucid.scopes.scope import Role, Scope, Symbol
from lucid.syntax import tree
from lucid.syntax.dialects import INDEXICAL, Dialect
from lucid.syntax.lexer import tokenize
from lucid.syntax.parser import parse, parse_definitions

_NAME = re.compile(vocabulary.NAME_PATTERN)
_AFTER_DOT = re.compile(rf"(?<!\.)\.\s*(?:{vocabulary.NAME_PATTERN})?\Z")


class Problem(NamedTuple):
    """Its span may be in an included file."""

    message: str
    span: Span
    is_error: bool


class Document:
    """One version of the text. If it has an error, completion draws on the last sound one."""

    def __init__(
        self,
        source: str,
        previous: "Document | None" = None,
        dialect: Dialect = INDEXICAL,
        library: Library = NO_LIBRARY,
    ) -> None:
        self.content = re.sub(r"\r\n?", "\n", source)
        self._checked: Checked | None = None
        # The compiler would drop a byte order mark, and so shift every offset.
        text = Text("<editor>", re.sub(r"\A\ufeff", " ", self.content))
        try:
            checked = self._checked = check(text, (), dialect, library, _program_or_library)
            is_library = checked.expression.span.end == 0
            warnings = checked.cautions() if is_library else checked.warnings()
            self.problems = [Problem("\n".join([m, *hs]), span, False) for m, span, hs in warnings]
        except CompileError as failure:
            message, span, *hints = failure.args
            self.problems = [Problem("\n".join([message, *hints]), span, True)]
        earlier = previous._last_sound if previous else None
        self._last_sound: Checked | None = self._checked or earlier

    def describe(self, offset: int) -> tuple[str, Span] | None:
        """Markdown about the name or the operator at the offset, and its place."""
        if found := self._named_at(offset):
            name, meaning = found
            return self._description(name.text, meaning), name.span
        if self._checked:
            for token in tokenize(self._checked.text, self._checked.resolution.dialect):
                entry = entries_by_name().get(token.spelling) if token.type != "NAME" else None
                if entry and token.span.start <= offset <= token.span.end:
                    return entry.as_markdown(), token.span
        return None

    def definition(self, offset: int) -> Span | None:
        """It may be in an included file."""
        match self._named_at(offset):
            case _, Symbol(name=declared) if self._checked and self._checked.owns(declared.span):
                return declared.span
        return None

    def completions(self, offset: int) -> dict[str, Role | None]:
        """The words that can be written at the offset, each with its role if it has one."""
        checked = self._last_sound or vocabulary.empty_program()
        scope = _scope_at(checked, _offset_before_edit(offset, self.content, checked.text.content))
        words: dict[str, Role | None] = dict.fromkeys(vocabulary.PRIMITIVE_NAMES, Role.FUNCTION)
        for name, free in checked.resolution.free.items():
            words[name] = Role.FUNCTION if free.is_function else Role.VARIABLE
        for outer in reversed(list(scope.outwards())):
            words |= {name: symbol.role for name, symbol in outer.symbols.items()}
        if _AFTER_DOT.search(self.content, self.content.rfind("\n", 0, offset) + 1, offset):
            words = {name: role for name, role in words.items() if role is Role.DIMENSION}
        else:
            words |= dict.fromkeys(vocabulary.KEYWORDS | vocabulary.CONSTANT_WORDS)
        # Names written since the text was last sound are known only by their spelling.
        known = {*_NAME.findall(checked.text.content), *vocabulary.KEYWORDS, *words}
        for word in _NAME.finditer(self.content):
            if word[0] not in known and not word.start() <= offset <= word.end():
                words[word[0]] = Role.VARIABLE
        return words

    def _named_at(self, offset: int) -> tuple[tree.Name, Meaning] | None:
        if self._checked is None:
            return None
        scopes = self._checked.prelude.descendants()
        declared = [(symbol.name, symbol) for scope in scopes for symbol in scope.symbols.values()]
        for name, meaning in [*self._checked.resolution.meanings.items(), *declared]:
            text, start, end = name.span
            is_here = text is self._checked.text and start <= offset <= end
            # Operators such as `sby` name a dimension that isn't in the text.
            if is_here and text.content[start:end] == name.text:
                return name, meaning
        return None

    def _description(self, name: str, meaning: Meaning) -> str:
        assert self._checked
        is_own = isinstance(meaning, Symbol) and self._checked.owns(meaning.name.span)
        if not (is_own or isinstance(meaning, Free)) and name in entries_by_name():
            return entries_by_name()[name].as_markdown()
        match meaning:
            case Free(is_function=True):
                return f"`{name}` is a host function"
            case Free():
                return f"`{name}` is an input, taken here to vary in time"
            case Symbol(role=Role.FUNCTION, definition=tree.Definition() as definition):
                span = definition.name.span
                origin = f", from {span.line_name}" if span.text.included_at else ""
                return f"`{definition.heading}` is a function{origin}"
            case Symbol():
                phrases = [phrase for symbol, phrase in self._variations if symbol is meaning]
                return f"`{name}` {', or '.join(phrases) or f'is {meaning.role.value}'}"
        return f"`{name}` is a built-in function"

    @cached_property
    def _variations(self) -> list[Variation]:
        assert self._checked
        try:
            return variations(self._checked, {})
        except LucidError:  # It is too large to lower, but its names can still be described.
            return []


def _program_or_library(text: Text, dialect: Dialect) -> tree.Expression:
    """A library file becomes a clause with an empty span. Of two errors, the later is reported."""
    try:
        return parse(text, dialect)
    except CompileError as as_program:
        try:
            declarations = parse_definitions(text, dialect)
        except CompileError as as_library:
            is_library = as_library.args[1].start > as_program.args[1].end
            raise (as_library if is_library else as_program) from None
        if not declarations:
            raise
    return tree.Where(tree.Literal((), Span(text, 0, 0)), declarations, Span(text, 0, 0))


def _scope_at(checked: Checked, offset: int) -> Scope:
    around = (
        scope
        for scope, span in _extents(checked)
        if span.text is checked.text and span.start <= offset <= span.end
    )
    return max(around, key=lambda scope: scope.depth, default=checked.prelude)


def _extents(checked: Checked) -> Iterator[tuple[Scope, Span]]:
    for clause, scope in checked.resolution.clauses.items():
        yield scope, clause.span
        for symbol in scope.symbols.values():
            if symbol.inner and symbol.definition:
                yield symbol.inner, symbol.name.span.through(symbol.definition.body.span)


def _offset_before_edit(offset: int, edited: str, original: str) -> int:
    """Where the offset was in the original. One within the changed part was at its start."""
    same_start = _shared_length(edited, original)
    same_end = _shared_length(edited[same_start:][::-1], original[same_start:][::-1])
    if offset > len(edited) - same_end:
        return offset - len(edited) + len(original)
    return min(offset, same_start)


def _shared_length(one: str, other: str) -> int:
    differences = (at for at, (a, b) in enumerate(zip(one, other, strict=False)) if a != b)
    return next(differences, min(len(one), len(other)))
