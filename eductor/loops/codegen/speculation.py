"""What a kernel takes for granted. If it finds otherwise it stops, and another is compiled."""

from collections.abc import Set
from dataclasses import dataclass, replace

from eductor.loops.control import Word

_FIRST_MARGIN = 2**10
_WIDEST_MARGIN = 2**28


@dataclass(frozen=True, slots=True)
class Speculation:
    """One that `is_narrow` expects a table's integers to be small.

    Unless it `keeps_marks`, it expects no stored value to be an error or unknown, nor `eod` if
    nothing tests for that. `below` and `above` widen the guess at where loads that follow data
    will fall.
    """

    is_narrow: bool = True
    keeps_marks: bool = False
    below: int = 0
    above: int = 0

    def weakened(self, signals: Set[Word]) -> "Speculation | None":
        """What to try after a kernel has raised these signals, if anything might do better."""
        if Word.TOO_WIDE in signals:
            return replace(self, is_narrow=False) if self.is_narrow else None
        below = max(_FIRST_MARGIN, 8 * self.below) if Word.BELOW in signals else self.below
        above = max(_FIRST_MARGIN, 8 * self.above) if self.above else 1
        above = above if Word.ABOVE in signals else self.above
        has_missed = (below, above) != (self.below, self.above)
        if has_missed and max(below, above) <= _WIDEST_MARGIN:
            return replace(self, below=below, above=above)
        # Perhaps only points that nobody demands are affected, however wide the guess.
        return Speculation(self.is_narrow, True) if signals and not self.keeps_marks else None
