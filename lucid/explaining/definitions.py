"""The definitions that a REPL holds, as text, and the programs that it makes of them."""

import re
from collections.abc import Iterator

from pygments.token import Comment, Punctuation

from eductor.errors import CompileError, InputError, suggest
from eductor.spans import Text
from lucid.editors.highlighting import LucidLexer
from lucid.editors.vocabulary import NAME_PATTERN as NAME
from lucid.explaining.contexts import split_context
from lucid.syntax import tree
from lucid.syntax.dialects import INDEXICAL, Dialect
from lucid.syntax.parser import parse

_HEADING = re.compile(
    rf"dimension\b|default\b|include\s*[\"`]|{NAME}\s+is\s+current\b"
    rf"|(?:(?:first|next)(?:\s*\.\s*{NAME})?\s+)?{NAME}(?:\s*[.,]\s*{NAME})*\s*(?:\([^()=]*\))?\s*=(?!=)"
)
_CLOSERS = {"where": "end", "case": "end", "cond": "end", "if": "fi", "(": ")", "[": "]", "{": "}"}
_OPENING = "nil where "


def is_definition(entry: str) -> bool:
    return bool(_HEADING.match(_without_comments(entry).lstrip()))


def is_unfinished(entry: str, dialect: Dialect = INDEXICAL) -> bool:
    """Whether more lines could mend it: it is wrong at its very end, or leaves something open."""
    code = _without_comments(entry).rstrip()
    if not code or code.lstrip().startswith(":"):
        return False
    opening = _OPENING if is_definition(entry) else ""
    try:
        parse(Text("", f"{opening}{code}\nend" if opening else split_context(code)[0]), dialect)
    except CompileError as mistake:
        return mistake.args[1].start >= len(opening + code) or _is_open(code)
    return False


def _is_open(code: str) -> bool:
    """A closer also closes whatever is inside it, such as the `if` of a filter."""
    wanted: list[str] = []
    for _, _, word in LucidLexer().get_tokens_unprocessed(code):
        if word in _CLOSERS:
            wanted.append(_CLOSERS[word])
        elif word in wanted:
            while wanted.pop() != word:
                pass
    return bool(wanted)


class Definitions:
    def __init__(self, dialect: Dialect = INDEXICAL) -> None:
        self._dialect = dialect
        self._texts: dict[tuple[str, str], str] = {}  # by name, and by which half of it

    @property
    def names(self) -> list[str]:
        return list(dict.fromkeys(name for name, _ in self._texts))

    def __str__(self) -> str:
        return "\n".join(self._texts.values())

    def program(self, expression: str) -> str:
        """The expression, with the definitions that it needs. The others can't spoil it."""
        expression = expression.strip().removesuffix(";")
        parse(Text("<repl>", expression), self._dialect)
        needed = list(dict.fromkeys(re.findall(NAME, expression)))
        for word in needed:
            texts = (text for (name, _), text in self._texts.items() if name == word)
            needed += set(re.findall(NAME, " ".join(texts))).difference(needed)
        kept = [
            text
            for (name, half), text in self._texts.items()
            if name in needed or half in ("dimension", "include")
        ]
        return "\n".join([expression, "where", *kept, "end"]) if kept else expression

    def add(self, entry: str) -> None:
        try:
            self.load(Text("<repl>", f"{_OPENING}{entry}\nend"))
        except CompileError as mistake:
            # The same complaint, about the text as it was typed.
            _, span, *hints = mistake.args
            start, end = (min(at - len(_OPENING), len(entry)) for at in (span.start, span.end))
            typed = span._replace(text=Text("<repl>", entry), start=max(0, start), end=max(0, end))
            raise CompileError(mistake.message, typed, *hints) from None

    def load(self, program: Text) -> None:
        """Take the declarations of the outermost clause, in place of any with the same names."""
        content = program.content.removeprefix("\ufeff").replace("\r\n", "\n")
        clause = parse(Text(program.name, content), self._dialect)
        if not isinstance(clause, tree.Where):
            raise InputError(f"{program.name} has no clause, so it defines nothing")
        for declaration, text in zip(clause.declarations, _texts(clause), strict=True):
            name, half = declaration.name.text, getattr(declaration, "half", "")
            if isinstance(declaration, tree.DimensionDeclaration):
                half, text = "dimension", f"dimension {name};"
            if isinstance(declaration, tree.Include):
                self._texts[name, "include"] = text
                continue
            replaced = (
                "",
                "dimension",
                *((half,) if half in ("first", "next") else ("first", "next")),
            )
            for other in set(replaced) - {half}:
                self._texts.pop((name, other), None)
            self._texts[name, half] = text

    def forget(self, name: str) -> None:
        if name not in self.names:
            hints = suggest(name, self.names) or ["`:list` shows what is"]
            raise InputError(f"`{name}` is not defined; {hints[0]}")
        self._texts = {key: text for key, text in self._texts.items() if key[0] != name}


def _texts(clause: tree.Where) -> Iterator[str]:
    """The text of each declaration, which starts after the `;` or the `where` before its name."""
    content = _without_comments(clause.span.text.content)
    tokens = list(LucidLexer().get_tokens_unprocessed(content))
    marks = [
        (at, at + len(text))
        for at, kind, text in tokens
        if text in ("where", "whereloop") or (kind is Punctuation and text == ";")
    ]
    starts = [
        max(after for _, after in marks if after <= declaration.name.span.start)
        for declaration in clause.declarations
    ]
    stops = [*starts[1:], clause.span.end - len("end")]
    for start, stop in zip(starts, stops, strict=False):
        lines = content[start:stop].strip().removesuffix(";").split("\n")
        yield "\n".join(line.rstrip() for line in lines if line.strip()) + ";"


def _without_comments(text: str) -> str:
    """Each comment becomes spaces, so that every position stays where it was."""
    tokens = LucidLexer().get_tokens_unprocessed(text)
    return "".join(
        re.sub(r".", " ", part) if kind.parent is Comment else part for _, kind, part in tokens
    )
