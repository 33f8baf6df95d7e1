"""The answer to "why is this value what it is?", as a tree of text."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, TypeAlias

from eductor.conversion import to_python
from eductor.tracing.derivation import Derivation, Gap, derive
from eductor.tracing.labels import Label, Site
from eductor.tracing.oracle import Oracle
from eductor.tracing.reads import Reader
from eductor.values import EOD, Error, describe_context
from lucid.explaining.phrases import callee, counted, equation, line_of, printable, title
from lucid.lowering.lower import SUBJECT
from lucid.session import Session

# Where the value of the named input at some coordinates is stored, if that is known.
Origins: TypeAlias = Callable[[str, Sequence[int]], str | None]

LINES = 40
_DEEPEST_INDENT = 120
_WIDEST_ALIGNED = 72


class Why:
    """One value, and the values that it came from. `str` gives the tree."""

    def __init__(self, derivation: Derivation, origins: Origins = lambda *_: None) -> None:
        self._origins = origins
        self.value: Any = to_python(derivation.value)
        rows = list(self._rows(derivation))
        widths = (len(text) for text, note in rows if note and len(text) <= _WIDEST_ALIGNED)
        width = max(widths, default=0)
        lines = [f"{text:<{width}}   {note}".rstrip() for text, note in rows]
        if type(self.value) is Error:
            lines += ["", *map(printable, f"error: {self.value.explain()}".split("\n"))]
        self._text = "\n".join(lines)

    def __repr__(self) -> str:
        return self._text

    def _rows(self, root: Derivation) -> Iterator[tuple[str, str]]:
        waiting: list[tuple[Derivation | Gap, str, str]] = [(root, "", "")]
        while waiting:
            node, branch, trunk = waiting.pop()
            if isinstance(node, Gap):
                yield branch + _gap(node), ""
                continue
            yield branch + equation(node.label, node.value), self._note(node)
            trunk = trunk[-_DEEPEST_INDENT:]
            for place, read in enumerate(reversed(node.reads)):
                fork, onward = ("├─ ", "│  ") if place else ("└─ ", "   ")
                waiting.append((read, trunk + fork, trunk + onward))

    def _note(self, node: Derivation) -> str:
        label, place = node.label, line_of(node.label.span)
        if label.role == "input":
            if node.value is EOD:
                return "outside the input, so eod arises here"
            place = printable(self._origins(label.name, [*label.context.values()]) or "input")
        elif label.role != "variable":
            place += {"host": ", host function", "parameter": ", parameter"}.get(label.role, "")
        match node.remark:
            case "origin":
                return f"{place}: {'eod' if node.value is EOD else 'the error'} arises here"
            case "repeated":
                return f"{place}, explained elsewhere"
            case "cut":
                return f"{place} …"
        return place


def _gap(gap: Gap) -> str:
    def where(label: Label) -> str:
        return title(label) if label.arguments else describe_context(label.context)

    ends = f", from {where(gap.first)} to {where(gap.last)}" if where(gap.first) else ""
    name = gap.first.name if gap.first.arguments else callee(gap.first)
    match gap.kind:
        case "reads":
            return f"… {gap.length:,} more of {name}{ends}"
        case "unfinished":
            last = f", past {where(gap.last)}" if where(gap.last) else ""
            return f"… more than {counted(gap.length, 'step')} of {name}{last}"
    sampled = " (sampled)" if gap.kind == "sampled" else ""
    return f"… {counted(gap.length, 'step')} of {name}{ends}{sampled}"


def oracle_for(explained: Session) -> Oracle:
    choice = "python" if explained.options.engine == "python" else "auto"
    return Oracle(explained.engine, [*explained.sources.values()], choice)


def explain(
    explained: Session,
    name: str | None,
    context: Mapping[str, int],
    origins: Origins = lambda *_: None,
    lines: int = LINES,
) -> Why:
    scan, oracle = explained.scan(name, context), oracle_for(explained)
    site = Site(scan.variable, scan.first)
    if not site.variable.is_named and site.variable.name != SUBJECT:
        # A clause with `is current` is entered through a variable of the compiler's.
        ((site, _),) = Reader(oracle).reads(site).sites()
    return Why(derive(oracle, site, lines), origins)
