"""An array of numbers with gaps."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eductor.sources.columns import Columns, Mark
from eductor.sources.packed import Packed, gap_marks
from eductor.sources.source import PagedSource, Source
from eductor.sources.tables import ListSource, can_hold, element_kind
from eductor.values import EOD, Kind, Value

_PAGE_LENGTH = 4096


class MaskedSource(PagedSource):
    """The values are read where they lie. `gap` gives the error at a gap's coordinates."""

    is_inert = True

    def __init__(
        self, name: str, values: NDArray[Any], is_gap: NDArray[np.bool_], gap: Callable[..., Value]
    ) -> None:
        super().__init__(name)
        self._values = values
        self._marks = gap_marks(is_gap)
        self._gap = gap
        self._is_ours = False
        self.shape = values.shape
        self.kinds = element_kind(values) | Kind.SPECIAL

    def value(self, *coordinates: int) -> Value:
        try:
            if min(coordinates) < 0:
                return EOD
            is_gap = self._marks.item(coordinates)
        except (IndexError, OverflowError, ValueError):
            return EOD
        return self._gap(*coordinates) if is_gap else self._values.item(coordinates)

    def page(self, position: int) -> tuple[int, list[Value]] | None:
        if not 0 <= position < self.shape[0]:
            return None
        start = position - position % _PAGE_LENGTH
        rows = slice(start, start + _PAGE_LENGTH)
        return start, Packed(self._values[rows], self._marks[rows], self._gap, start).tolist()

    def columns(self) -> Columns:
        return Columns(self._values, self._marks, Mark.ERROR)

    def correct(self, coordinates: tuple[int, ...], value: Value) -> Source | None:
        if not all(0 <= at < length for at, length in zip(coordinates, self.shape, strict=True)):
            raise self._outside(coordinates)
        if not can_hold(self._values, value):
            items = self._values.astype(object)
            for gap in np.argwhere(self._marks).tolist():
                items[tuple(gap)] = self._gap(*gap)
            lists = ListSource(self.name, items.tolist(), len(self.shape))
            return lists.correct(coordinates, value) or lists
        if not self._is_ours:
            self._values, self._is_ours = self._values.copy(order="K"), True
        self._values[coordinates], self._marks[coordinates] = value, 0
        return None
