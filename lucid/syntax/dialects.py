"""The dialects: each is a table of its differences, which the one front end reads."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from eductor.errors import InputError
from lucid.syntax.spaces import FIELD_OPERATORS


@dataclass(frozen=True, eq=False)
class Dialect:
    """A token type stands for a level of precedence in the parser's table."""

    name: str
    title: str
    # Token types in place of the usual ones, by spelling.
    keywords: Mapping[str, str] = field(default_factory=dict)
    # Functions that are written between their operands, or before their operand, with the token
    # type of each. Anywhere else they are names.
    infixes: Mapping[str, str] = field(default_factory=dict)
    prefixes: Mapping[str, str] = field(default_factory=dict)
    # Keywords of ours that are names, except where only the keyword makes sense.
    unreserved: frozenset[str] = frozenset()
    # The quote that opens a string, if the dialect has POP-2's data: words, and list constants.
    string_quote: str | None = None
    # Definitions that join the prelude.
    prelude: str = ""
    # Whether variables named `rows` and `columns` say how much to print.
    has_pronouns: bool = False

    def defines(self, name: str) -> bool:
        """Whether the name is in its prelude."""
        return name in re.findall(r"^ *(\w+)", self.prelude, re.MULTILINE)

    @property
    def advice(self) -> str:
        return f'use `--dialect {self.name}`, or dialect="{self.name}" in Python'


def _typed(type: str, spellings: str) -> dict[str, str]:
    return dict.fromkeys(spellings.split(), type)


_PREFIXES = _typed("WORD", "iseod iserror isnumber isatom islist isnull isword isstring hd tl")
_OURS_ALONE = frozenset(
    {"dimension", "nothing", "prev", "before", "cby", "lt", "le", "gt", "ge", *FIELD_OPERATORS}
)

INDEXICAL = Dialect("indexical", "Indexical Lucid", prefixes=_PREFIXES)

PLUCID = Dialect(
    "plucid",
    "pLucid",
    keywords=_typed("LOOSE_FILTER", "asa wvr whenever upon attime @")
    | _typed("LOOSE_JOIN", ":: <>")
    | _typed("LEFT_POWER", "**"),
    prefixes=_PREFIXES
    | _typed("WORD", "abs sqrt sin cos tan log log10 length mkword mkstring isnil chr ord"),
    unreserved=_OURS_ALONE,
    string_quote="`",
    prelude="""
        isnil(x) = isnull x;
        chr(x) = code_char(x);
        ord(x) = char_code(substr(x, 1, 1));
        prev(x) = prev x;
    """,
)

PYLUCID = Dialect(
    "pylucid",
    "pyLucid",
    keywords=_typed("WHERE", "whereloop") | _typed("LOOSE_JOIN", "::"),
    infixes=_typed("FILTER", "atspace swvr upn while") | _typed("FOLLOW", "ybf"),
    prefixes=_PREFIXES
    | _typed("WORD", "init succ pre id sin cos tan exp log log2 sqrt isnil iseos")
    | _typed("LOOSE_WORD", "abs"),
    unreserved=_OURS_ALONE
    | {"upon", "whenever", "case", "cond", "of", "default", "elseif", "error", "nil"},
    string_quote="'",
    prelude="""
        sindex = space0;
        init(x) = first.space0 x;
        succ(x) = next.space0 x;
        atspace(x, n) = x @.space0 n;
        swvr(x, p) = x wvr.space0 p;
        pre(x) = prev x;
        ybf(x, y) = x before y;
        upn(x, p) = x upon p;
        while(x, p) = if so_far then x else eod fi where so_far = p fby so_far and next p; end;
        id(x) = x;
        isnil(x) = isnull x;
        nil = [];
        eos = eod;
        iseos(x) = iseod x;
        phi = 1.618033988749895;
    """,
    has_pronouns=True,
)

DIALECTS = {dialect.name: dialect for dialect in (INDEXICAL, PLUCID, PYLUCID)}


def dialect_named(name: str | None) -> Dialect:
    if name is None:
        return INDEXICAL
    if not isinstance(name, str) or name not in DIALECTS:
        raise InputError(f"`dialect` must be one of {', '.join(DIALECTS)}, not {name!r}")
    return DIALECTS[name]
