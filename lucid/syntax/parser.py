# ruff: noqa: F811, F821 - SLY supplies `_`, and gathers the rules that share a name.
# mypy: disable-error-code="name-defined, no-redef, untyped-decorator, misc, no-any-return"
"""Tokens to a syntax tree, by an LALR(1) grammar with no conflicts."""

from types import SimpleNamespace
from typing import Any, ClassVar, NoReturn, TypeAlias

from sly.yacc import YaccProduction as Rule

from eductor.errors import CompileError
from eductor.spans import Span, Text
from eductor.values import Error
from lucid.syntax import spaces, tree
from lucid.syntax.dialects import DIALECTS, INDEXICAL, Dialect
from lucid.syntax.lexer import TOKEN_TYPES, Token, tokenize
from lucid.syntax.mistakes import DEPTHS_HINT, diagnose
from lucid.syntax.phrases import phrases
from lucid.syntax.tables import ParserWithSavedTables
from lucid.syntax.tree import Declaration, Expression, Name

Arm: TypeAlias = tuple[Expression, Expression]
Parameter: TypeAlias = tuple[Name, int | None]

_DEEPEST_PARAMETER = 32

# In lower case, since SLY takes any upper-case name in a parser's body for a token.
_terminals = {
    "NAME",
    "LITERAL",
    "WORD",
    "DIMENSIONS",
    "IS_CURRENT",
    "AT_BRACE",
    "FOR",
    "ONLY_IF",
    "INCLUDE",
    "DEFINITIONS",
    "LOOSE_FILTER",
    "LOOSE_JOIN",
    "LOOSE_WORD",
    "LEFT_POWER",
} | {type for type in TOKEN_TYPES.values() if type.isupper()}


class Parser(ParserWithSavedTables):
    tokens: ClassVar = _terminals
    # The LOOSE and LEFT levels are where a dialect puts operators that it groups otherwise.
    precedence = (
        ("left", "WHERE"),
        ("left", "LOOSE_FILTER"),
        ("right", "FOLLOW"),
        ("left", "FILTER"),
        ("right", "LOOSE_JOIN"),
        ("left", "OR"),
        ("left", "AND"),
        ("right", "NOT"),
        ("nonassoc", "COMPARE"),
        ("right", "JOIN"),
        ("right", "LOOSE_WORD"),
        ("left", "+", "-"),
        ("left", "MULTIPLY"),
        ("right", "NEGATE"),
        ("left", "LEFT_POWER"),
        ("right", "POWER"),
        ("right", "SHIFT", "WORD"),
        ("left", "AT_BRACE", "["),
    )
    track_positions = False

    def __init__(self, tokens: list[Token], dialect: Dialect) -> None:
        self.dialect = dialect
        self.words = list(phrases(tokens, dialect))
        self.end = tokens[-1]

    def parsed(self) -> Any:
        return self.parse(
            SimpleNamespace(type=word.type, value=word, lineno=None, index=position, end=None)
            for position, word in enumerate(self.words)
        )

    def error(self, found: SimpleNamespace | None) -> NoReturn:
        position = found.index if found else len(self.words)
        stack = [symbol.value for symbol in self.symstack[1:] if isinstance(symbol.value, Token)]
        if not stack and self.words and self.words[0].type == "DEFINITIONS":
            stack = self.words[:1]  # they were complete, and something follows them
        raise diagnose(
            found=found.value if found else self.end,
            previous=self.words[position - 1] if position else None,
            stack=stack,
        )

    @_("expression", "expression ';'")
    def program(self, p: Rule) -> Expression:
        return p[0]

    @_("DEFINITIONS", "DEFINITIONS declarations last_semicolon")
    def program(self, p: Rule) -> list[Declaration]:
        return p[1] if len(p) > 1 else []

    @_("expression WHERE END", "expression WHERE declarations last_semicolon END")
    def expression(self, p: Rule) -> Expression:
        return tree.Where(p[0], p[2] if len(p) > 3 else [], _span(p))

    @_(
        "expression FOLLOW dimensions expression",
        "expression FILTER dimensions expression",
        "expression LOOSE_FILTER dimensions expression",
    )
    def expression(self, p: Rule) -> Expression:
        if p[1].value == "cby":
            return spaces.cby(p[0], p[3], _span(p))
        if p[1].value in self.dialect.infixes:
            return tree.Use(_name(p[1]), p[2], [p[0], p[3]], _span(p))
        return tree.ContextOperation(p[1].value, _only(p[2]), [p[0], p[3]], _span(p))

    @_("SHIFT dimensions expression")
    def expression(self, p: Rule) -> Expression:
        return tree.ContextOperation(p[0].value, _only(p[1]), [p[2]], _span(p))

    @_(
        "expression OR expression",
        "expression AND expression",
        "expression COMPARE expression",
        "expression JOIN expression",
        "expression LOOSE_JOIN expression",
        "expression '+' expression",
        "expression '-' expression",
        "expression MULTIPLY expression",
        "expression POWER expression",
        "expression LEFT_POWER expression",
    )
    def expression(self, p: Rule) -> Expression:
        return tree.Operation(p[1].value, [p[0], p[2]], _span(p))

    @_("NOT expression", "'-' expression %prec NEGATE")
    def expression(self, p: Rule) -> Expression:
        return tree.Operation("negate" if p[0].type == "-" else "not", [p[1]], _span(p))

    @_("WORD expression", "LOOSE_WORD expression")
    def expression(self, p: Rule) -> Expression:
        return tree.Use(_name(p[0]), [], [p[1]], _span(p))

    @_("expression AT_BRACE targets last_comma '}'")
    def expression(self, p: Rule) -> Expression:
        return tree.At(p[0], p[2], _span(p))

    @_("expression '[' expression ']'")
    def expression(self, p: Rule) -> Expression:
        return tree.Operation("element", [p[0], p[2]], _span(p))

    @_("NAME dimensions")
    def expression(self, p: Rule) -> Expression:
        return tree.Use(_name(p[0]), p[1], None, p[0].span.through((p[1] or [p[0]])[-1].span))

    @_("NAME dimensions '(' ')'", "NAME dimensions '(' expressions last_comma ')'")
    def expression(self, p: Rule) -> Expression:
        return tree.Use(_name(p[0]), p[1], p[3] if len(p) > 4 else [], _span(p))

    @_("'#' dimensions")
    def expression(self, p: Rule) -> Expression:
        return tree.Locator(_only(p[1]), p[0].span.through((p[1] or [p[0]])[-1].span))

    @_("LITERAL")
    def expression(self, p: Rule) -> Expression:
        return tree.Literal(p[0].value, p[0].span)

    @_("ERROR")
    def expression(self, p: Rule) -> Expression:
        return tree.Literal(Error("the program gave `error`", p[0].span), p[0].span)

    @_("'[' ']'", "'[' expressions last_comma ']'")
    def expression(self, p: Rule) -> Expression:
        return tree.Operation("list", p[1] if len(p) > 2 else [], _span(p))

    @_("'[' expression THROUGH expression ']'")
    def expression(self, p: Rule) -> Expression:
        return tree.Operation("..", [p[1], p[3]], _span(p))

    @_("'[' expression generators ']'", "'[' expression generators ONLY_IF expression ']'")
    def expression(self, p: Rule) -> Expression:
        return tree.Each(p[1], p[2], p[4] if len(p) > 4 else None, _span(p))

    @_("'(' expression ')'")
    def expression(self, p: Rule) -> Expression:
        p[1].span = _span(p)
        return p[1]

    @_("IF branches ELSE expression FI")
    def expression(self, p: Rule) -> Expression:
        return tree.Conditional(None, p[1], p[3], _span(p))

    @_("CASE expression OF arms default END")
    def expression(self, p: Rule) -> Expression:
        return tree.Conditional(p[1], p[3], p[4], _span(p))

    @_("COND arms default END")
    def expression(self, p: Rule) -> Expression:
        return tree.Conditional(None, p[1], p[2], _span(p))

    @_("expression THEN expression", "branches ELSEIF expression THEN expression")
    def branches(self, p: Rule) -> list[Arm]:
        return _grown(p, 3, (p[len(p) - 3], p[len(p) - 1]))

    @_("expression ':' expression", "arms ';' expression ':' expression")
    def arms(self, p: Rule) -> list[Arm]:
        return _grown(p, 3, (p[len(p) - 3], p[len(p) - 1]))

    @_("last_semicolon", "';' DEFAULT ':' expression last_semicolon")
    def default(self, p: Rule) -> Expression | None:
        return p[3] if len(p) > 1 else None

    @_("NAME ':' expression", "targets ',' NAME ':' expression")
    def targets(self, p: Rule) -> list[tuple[Name, Expression]]:
        return _grown(p, 3, (_name(p[len(p) - 3]), p[len(p) - 1]))

    @_("FOR expression", "generators FOR expression")
    def generators(self, p: Rule) -> list[tuple[Name, Expression]]:
        return _grown(p, 2, (p[len(p) - 2].value, p[len(p) - 1]))

    @_("expression", "expressions ',' expression")
    def expressions(self, p: Rule) -> list[Expression]:
        return _grown(p, 1, p[len(p) - 1])

    @_("NAME", "names ',' NAME")
    def names(self, p: Rule) -> list[Name]:
        return _grown(p, 1, _name(p[len(p) - 1]))

    @_("", "DIMENSIONS")
    def dimensions(self, p: Rule) -> list[Name]:
        return p[0].value if len(p) else []

    @_("", "';'")
    def last_semicolon(self, p: Rule) -> None:
        return None

    @_("", "','")
    def last_comma(self, p: Rule) -> None:
        return None

    @_("declaration", "declarations ';' declaration")
    def declarations(self, p: Rule) -> list[Declaration]:
        return _grown(p, 1, *p[len(p) - 1])

    @_("DIMENSION names")
    def declaration(self, p: Rule) -> list[Declaration]:
        return [tree.DimensionDeclaration(name) for name in p[1]]

    @_("NAME IS_CURRENT expression")
    def declaration(self, p: Rule) -> list[Declaration]:
        return [tree.CurrentDeclaration(_name(p[0]), p[2])]

    @_("NAME dimensions parameters '=' expression")
    def declaration(self, p: Rule) -> list[Declaration]:
        names = None if p[2] is None else [name for name, _ in p[2]]
        depths = {at: depth for at, (_, depth) in enumerate(p[2] or []) if depth is not None}
        return [tree.Definition(_name(p[0]), p[1], names, p[4], depths)]

    @_("SHIFT dimensions NAME '=' expression")
    def declaration(self, p: Rule) -> list[Declaration]:
        return [tree.HalfDefinition(_name(p[2]), p[0].value, _only(p[1]), p[4])]

    @_("SHIFT dimensions '(' NAME ')' '=' expression")
    def declaration(self, p: Rule) -> list[Declaration]:
        return [tree.HalfDefinition(_name(p[3]), p[0].value, _only(p[1]), p[6])]

    @_("DEFAULT NAME '=' expression")
    def declaration(self, p: Rule) -> list[Declaration]:
        return [tree.Definition(_name(p[1]), [], None, p[3], is_default=True)]

    @_("INCLUDE")
    def declaration(self, p: Rule) -> list[Declaration]:
        return [tree.Include(p[0].value)]

    @_("", "'(' ')'", "'(' parameter_list last_comma ')'")
    def parameters(self, p: Rule) -> list[Parameter] | None:
        return None if not len(p) else p[1] if len(p) > 2 else []

    @_("parameter", "parameter_list ',' parameter")
    def parameter_list(self, p: Rule) -> list[Parameter]:
        return _grown(p, 1, p[len(p) - 1])

    @_("NAME", "NAME ':' depth")
    def parameter(self, p: Rule) -> Parameter:
        return _name(p[0]), p[2] if len(p) > 1 else None

    @_("NAME", "'[' depth ']'")
    def depth(self, p: Rule) -> int:
        if len(p) == 1 and p[0].value != "s":
            raise CompileError(f"`{p[0].value}` is not a depth", p[0].span, DEPTHS_HINT)
        if len(p) > 1 and p[1] == _DEEPEST_PARAMETER:
            raise CompileError(f"a depth is at most {_DEEPEST_PARAMETER}", _span(p))
        return p[1] + 1 if len(p) > 1 else 0


def _span(p: Rule) -> Span:
    return p[0].span.through(p[len(p) - 1].span)


def _name(token: Token) -> Name:
    return Name(token.value, token.span)


def _only(dimensions: list[Name]) -> Name | None:
    return dimensions[0] if dimensions else None


def _grown(p: Rule, first_length: int, *items: object) -> list:  # type: ignore[type-arg]
    """A left-recursive rule's list with the new items. Its first form has `first_length` parts."""
    grown = p[0] if len(p) > first_length else []
    grown.extend(items)
    return grown


def parse(source: Text, dialect: Dialect = INDEXICAL) -> Expression:
    return _parse(source, dialect, [])


def parse_definitions(source: Text, dialect: Dialect = INDEXICAL) -> list[Declaration]:
    """A library file: what would stand between a `where` and its `end`."""
    return _parse(source, dialect, [Token("DEFINITIONS", None, Span(source, 0, 0))])


def _parse(source: Text, dialect: Dialect, opening: list[Token]) -> Any:
    try:
        return _parser(source, dialect, opening).parsed()
    except CompileError as mistake:
        others = (other for other in DIALECTS.values() if other not in (dialect, INDEXICAL))
        for other in others:
            if _gets_past(mistake.args[1], other, opening):
                hint = f"if this is {other.title}, {other.advice}"
                raise CompileError(*mistake.args, hint) from None
        raise


def _parser(source: Text, dialect: Dialect, opening: list[Token]) -> Parser:
    tokens = [*opening, *tokenize(source, dialect)]
    if not tokens:
        hint = "a program is one expression, such as `0 fby 1`"
        raise CompileError("the program is empty", Span(source, 0, 0), hint)
    end = tokens[-1].span.end
    return Parser([*tokens, Token("$end", None, Span(source, end, end))], dialect)


def _gets_past(mistake: Span, dialect: Dialect, opening: list[Token]) -> bool:
    """Whether the dialect can read the line that has the mistake."""
    try:
        parser = _parser(mistake.text, dialect, opening)
    except CompileError:
        return False
    # Almost anything in brackets is a list constant, but one with commas was hardly meant as one.
    if any(type(token.value) is tuple and "," in token.value for token in parser.words):
        return False
    try:
        parser.parsed()
    except CompileError as other:
        return bool(other.line > mistake.line)
    return True
