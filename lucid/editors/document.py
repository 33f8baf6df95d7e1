"""A program being edited: its mistakes, and what its names mean. Places are offsets in its text."""

import re
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

from eductor.errors import CompileError, LucidError
from eductor.spans import Span, Text
from lucid.editors import vocabulary
from lucid.editors.outline import Variation, variations
from lucid.scopes.checked import Checked, check
from lucid.scopes.resolver import Free, Meaning
from lucid.scopes.scope import Role, Scope, Symbol
from lucid.syntax import tree

_NAME = re.compile(vocabulary.NAME_PATTERN)
_AFTER_DOT = re.compile(rf"(?<!\.)\.\s*(?:{vocabulary.NAME_PATTERN})?\Z")
_PLACE = re.compile(r"--> .*:(\d+):(\d+)$", re.MULTILINE)
_NOTE = re.compile(r"^ += (.*)$", re.MULTILINE)


class Problem(NamedTuple):
    message: str
    start: int
    end: int
    is_error: bool


class Document:
    """One version of the text. If it has an error, completion draws on the last sound one."""

    def __init__(self, source: str, previous: "Document | None" = None) -> None:
        self.content = re.sub(r"\r\n?", "\n", source)
        self._checked: Checked | None = None
        try:
            # The compiler would drop a byte order mark, and so shift every offset.
            self._checked = check(Text("<editor>", re.sub(r"\A\ufeff", " ", self.content)))
            self.problems = list(map(self._warning, self._checked.warnings()))
        except CompileError as failure:
            message, span, *hints = failure.args
            self.problems = [Problem("\n".join([message, *hints]), span.start, span.end, True)]
        earlier = previous._last_sound if previous else None
        self._last_sound: Checked | None = self._checked or earlier

    def describe(self, offset: int) -> tuple[str, Span] | None:
        """A sentence about the name at the offset, and the name's place."""
        if found := self._named_at(offset):
            name, meaning = found
            return self._description(name.text, meaning), name.span
        return None

    def definition(self, offset: int) -> Span | None:
        match self._named_at(offset):
            case name, Symbol(name=declared) if declared.span.text is name.span.text:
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

    def _warning(self, annotated: str) -> Problem:
        """The compiler gives a warning as text, laid out by `annotate`."""
        message = "\n".join([annotated.partition("\n")[0], *_NOTE.findall(annotated)])
        place = _PLACE.search(annotated)
        line, column = map(int, place.groups()) if place else (1, 1)
        start = sum(len(text) + 1 for text in self.content.split("\n")[: line - 1]) + column - 1
        word = _NAME.match(self.content, start)
        return Problem(message, start, word.end() if word else start + 1, False)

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
        match meaning:
            case Free(is_function=True):
                return f"`{name}` is a host function"
            case Free():
                return f"`{name}` is an input, taken here to vary in time"
            case Symbol(role=Role.FUNCTION, definition=tree.Definition() as definition):
                return f"`{_heading(definition)}` is a function"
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


def _heading(definition: tree.Definition) -> str:
    heading = ".".join(name.text for name in [definition.name, *definition.dimensions])
    if definition.parameters is None:
        return heading
    return f"{heading}({', '.join(parameter.text for parameter in definition.parameters)})"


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
