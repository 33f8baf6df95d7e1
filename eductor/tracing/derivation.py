"""The tree of values that one value came from, cut to a size that can be read.

The tree grows breadth first until it has its allowance of lines. The way to the origin of an error
or an `eod` is always followed. Each variable's recurrence is folded the first time that it is met.
"""

from collections import deque
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from eductor.core import Variable
from eductor.tracing.descent import Descender
from eductor.tracing.labels import Label, Labeller, Site
from eductor.tracing.oracle import Oracle
from eductor.tracing.reads import Read, Reader, is_special
from eductor.values import Value

_LONGEST_UNFOLDED = 2


@dataclass(eq=False, slots=True)
class Derivation:
    """`remark` says that an error or an `eod` arose here, or why `reads` is not the whole story."""

    label: Label
    value: Value
    reads: "list[Derivation | Gap]" = field(default_factory=list)
    remark: Literal["origin", "repeated", "cut", None] = None


class Gap(NamedTuple):
    """Values left out: a reader's other `reads`, or the `steps` of a recurrence.

    Steps that were `sampled` were not each looked at, and `unfinished` ones go on past `last`.
    """

    kind: Literal["reads", "steps", "sampled", "unfinished"]
    length: int
    first: Label
    last: Label


class _Bud(NamedTuple):
    derivation: Derivation
    site: Site
    above: frozenset[Variable]
    is_blamed: bool


def derive(oracle: Oracle, site: Site, lines: int) -> Derivation:
    return _Deriver(oracle, lines).tree(site)


class _Deriver:
    def __init__(self, oracle: Oracle, lines: int) -> None:
        self.oracle = oracle
        self.reader = Reader(oracle)
        self.descender = Descender(self.reader)
        self.labeller = Labeller(oracle.plan)
        self.lines_left = lines
        self.opened: set[Site] = set()
        self.folded: set[Variable] = set()
        self.buds: deque[_Bud] = deque()

    def tree(self, site: Site) -> Derivation:
        value = self.oracle.value(site)
        root = self.bud(Read(site, value), frozenset(), is_special(value))
        while self.buds:
            self.grow(self.buds.popleft())
        return root

    def label(self, source: Site | Label) -> Label:
        return self.labeller(*source) if isinstance(source, Site) else source

    def bud(self, read: Read, above: frozenset[Variable], is_blamed: bool) -> Derivation:
        self.lines_left -= 1
        derivation = Derivation(self.label(read.source), read.value)
        if isinstance(read.source, Site):
            bud = _Bud(derivation, read.source, above, is_blamed)
            (self.buds.appendleft if is_blamed else self.buds.append)(bud)
        elif is_special(read.value):
            derivation.remark = "origin"
        return derivation

    def grow(self, bud: _Bud) -> None:
        derivation, site, variable = bud.derivation, bud.site, bud.site.variable
        recurs = variable in bud.above
        is_unwanted = self.lines_left <= 0 or (recurs and variable in self.folded)
        if site in self.opened:
            derivation.remark = "repeated" if self.reader.reads(site).shown else None
        elif is_unwanted and not bud.is_blamed:
            derivation.remark = "cut" if self.reads_anything(variable) else None
        elif not (recurs and self.fold(bud)):
            self.open(bud)

    def reads_anything(self, variable: Variable) -> bool:
        return bool(self.oracle.plan.dependencies.demands[variable])

    def open(self, bud: _Bud) -> None:
        self.opened.add(bud.site)
        derivation, reads = bud.derivation, self.reader.reads(bud.site)
        above = bud.above | {bud.site.variable}
        for read in reads.shown:
            if isinstance(read, Read):
                is_blamed = bud.is_blamed and read is reads.culprit
                derivation.reads.append(self.bud(read, above, is_blamed))
            else:
                ends = self.label(read.first), self.label(read.last)
                derivation.reads.append(Gap("reads", read.length, *ends))
        if not reads.is_whole:
            derivation.remark = "cut"
        elif is_special(derivation.value) and reads.culprit is None:
            derivation.remark = "origin"

    def fold(self, bud: _Bud) -> bool:
        descent = self.descender.descend(bud.site)
        if descent.is_finished and descent.length <= _LONGEST_UNFOLDED:
            return False
        self.folded.add(bud.site.variable)
        reads, first = bud.derivation.reads, self.label(descent.second)
        if not descent.is_finished:
            reads.append(Gap("unfinished", descent.length, first, self.label(descent.end)))
            return True
        kind: Literal["sampled", "steps"] = "sampled" if descent.is_sampled else "steps"
        end = Read(descent.end, self.oracle.value(descent.end))
        reads.append(Gap(kind, descent.length - 1, first, self.label(descent.last_but_one)))
        reads.append(self.bud(end, bud.above - {bud.site.variable}, bud.is_blamed))
        return True
