"""Why a run gave no output."""

from collections.abc import Iterator, Mapping

from eductor.sources import Source, StreamSource
from eductor.spans import annotate
from lucid.reading.source import STANDARD_INPUT, Spec
from lucid.scopes.checked import Checked
from lucid.session import Session
from lucid.syntax.lexer import tokenize

_SILENT = "the first value is `eod`, so there is no output"
_FILTER = "a filter gives `eod` if its input ends before its condition has held"
_HINTS = {
    "prev": "an input is `eod` before its start; fill that with `if_eod(prev x, x)`",
    **dict.fromkeys(("wvr", "whenever", "asa"), _FILTER),
}


def empty_files(session: Session, specs: Mapping[str, Spec]) -> list[str]:
    """A message for each file that has turned out to have no rows."""
    paths = [
        "standard input" if spec.path == STANDARD_INPUT else spec.path
        for name, spec in specs.items()
        if (source := session.sources.get(name.partition(".")[0])) and _length(source) == 0
    ]
    return [f"{path} has no rows of data" for path in dict.fromkeys(paths)]


def first_is_eod(session: Session) -> str:
    """`x - prev x` ends before it starts, which surprises everyone once."""
    checked: Checked = session.checked
    for token in tokenize(checked.text, checked.resolution.dialect):
        if token.spelling in _HINTS:
            return annotate(_SILENT, token.span, _HINTS[token.spelling])
    return annotate(_SILENT, None, *_extents(session), "`lucid why` shows where it came from")


def _extents(session: Session) -> Iterator[str]:
    for name, source in session.sources.items():
        length = _length(source)
        ends = "" if length is None else f" and after {length - 1:,}"
        yield f"`{name}` is `eod` before position 0{ends}"
    if session.sources:
        yield "fill that with `if_eod`, or start later with `--at time=K --demand N`"


def _length(source: Source) -> int | None:
    if isinstance(source, StreamSource):
        return source.spool.length if source.has_ended else None
    return source.shape[0] if source.shape else None
