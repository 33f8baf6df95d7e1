"""Inputs whose values are made, or arrive, as they are demanded."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress

from eductor.errors import InputError, LimitError, LucidError
from eductor.sources.columns import Columns, has_faults
from eductor.sources.source import PagedSource, Source
from eductor.values import EOD, Error, Value
from warehouse.paged_file import PagedFile
from warehouse.spool import Spool

_SAMPLE = 256  # values, from which the type of those to come is judged
_LISTED = 1024  # values of a packed page that are made into a list at once


class NotYet(Exception):
    """The value has not arrived, and this demand is not one that may wait for it."""


class CallableSource(Source):
    def __init__(self, name: str, function: Callable[..., Value]) -> None:
        super().__init__(name)
        self._function = function
        self._corrections: dict[tuple[int, ...], Value] = {}

    def value(self, *coordinates: int) -> Value:
        if coordinates in self._corrections:
            return self._corrections[coordinates]
        return self._function(*coordinates)

    def correct(self, coordinates: tuple[int, ...], value: Value) -> None:
        self._corrections[coordinates] = value


class StreamSource(PagedSource):
    """Batches of values that come once, pulled only as far as demanded and then spooled.

    While `may_pull` is false, a read past what has arrived raises `NotYet`. A stream that
    `is_trickle` has batches of one value, and one that `is_on_disk` never has to wait for them.
    """

    def __init__(
        self,
        name: str,
        batches: Iterator[Sequence[Value]],
        budget: int,
        is_trickle: bool = False,
        is_on_disk: bool = False,
    ) -> None:
        super().__init__(name)
        self.is_trickle = is_trickle
        self.is_on_disk = is_on_disk
        self.may_pull = True
        self.spool: Spool | PagedFile = Spool(budget)
        self._batches: Iterator[Sequence[Value]] | None = batches
        self._types: set[type] = set()
        self._failure: LucidError | None = None
        self._start = 0
        self._page: list[Value] = []

    @property
    def has_ended(self) -> bool:
        return self._batches is None

    def value(self, *coordinates: int) -> Value:
        offset = coordinates[0] - self._start
        if 0 <= offset < len(self._page):
            return self._page[offset]
        if page := self.page(coordinates[0]):
            self._start, self._page = page
            return self._page[coordinates[0] - self._start]
        return EOD

    def page(self, position: int) -> tuple[int, list[Value]] | None:
        if not self._reaches(position):
            return None
        start, page = self.spool.page(position)
        if type(page) is list:
            return start, page
        offset = (position - start) // _LISTED * _LISTED
        return start + offset, list(page[offset : offset + _LISTED])

    def run_from(self, position: int) -> Sequence[Value] | None:
        """The values from a position to the end of their page, in the form that they came in."""
        if not self._reaches(position):
            return None
        start, page = self.spool.page(position)
        return page[position - start :]

    def columns(self, rows: range | None = None) -> Columns | None:
        """These of the values that have arrived, or else a sample of them.

        Their type suits all that have been asked for so far.
        """
        from eductor.sources.packed import joined, types_in

        rows = self._sample() if rows is None else rows
        position, stop, parts = rows.start, min(rows.stop, self.spool.length), []
        while position < stop:
            start, page = self.spool.page(position)
            parts.append(part := page[position - start : stop - start])
            self._types |= types_in(part)
            if Error in self._types and isinstance(part, list) and has_faults(part):
                self._types.add(object)
            position = start + len(page)
        columns = joined(parts, self._types)
        if columns is None:
            self._types.add(object)
        return columns

    def correct(self, coordinates: tuple[int, ...], value: Value) -> None:
        if self.page(coordinates[0]) is None:
            raise self._outside(coordinates)
        self.spool.replace(coordinates[0], value)
        self._page = []

    def read_ahead(self, position: int) -> None:
        """Pull up to a position that may never be demanded, so a failure waits until it is."""
        if self.is_on_disk and self.may_pull:
            with suppress(InputError):
                self._reaches(position)

    def _reaches(self, position: int) -> bool:
        while position >= self.spool.length and self._batches:
            self._pull(self._batches)
        return 0 <= position < self.spool.length

    def _sample(self) -> range:
        return range(max(0, self.spool.length - _SAMPLE), self.spool.length)

    def _pull(self, batches: Iterator[Sequence[Value]]) -> None:
        if not self.may_pull:
            raise NotYet
        if self._failure:
            raise self._failure.with_traceback(None)  # else each raise would lengthen it
        try:
            batch = next(batches, None)
        except BaseException as failure:
            # A generator that has raised looks finished, which must not pass for `eod`.
            place = f"the input `{self.name}` failed at position {self.spool.length}"
            known = isinstance(failure, InputError)
            self._failure = InputError(str(failure) if known else f"{place}: {failure!r}")
            if known or not isinstance(failure, Exception) or isinstance(failure, LimitError):
                raise
            raise self._failure from failure
        if batch is None:
            self._batches = None
        else:
            self._keep(batch)

    def _keep(self, batch: Sequence[Value]) -> None:
        assert isinstance(self.spool, Spool)
        try:
            self.spool.extend(batch)
        except OSError as fault:
            message = f"the input `{self.name}` can't spill to the temporary folder: {fault}"
            raise LimitError(message) from fault


class FileSource(StreamSource):
    """A stream that is all there already, in a file whose pages are loaded as they are demanded."""

    def __init__(self, name: str, pages: PagedFile) -> None:
        super().__init__(name, iter(()), budget=0)
        self.spool, self._batches = pages, None

    def _sample(self) -> range:
        return range(self._start, self._start + _SAMPLE)


class FedSource(StreamSource):
    """A stream whose owner pushes its values. One that hasn't been pushed is `NotYet`."""

    def __init__(self, name: str, budget: int) -> None:
        super().__init__(name, iter(()), budget)

    def push(self, value: Value) -> None:
        self._keep([value])

    def end(self) -> None:
        self._batches = None

    def _pull(self, batches: Iterator[Sequence[Value]]) -> None:
        raise NotYet(self.name)


class DealtSource(PagedSource):
    """The elements of a long fold, which `supply` gets from workers if that pays."""

    supply: Callable[[int], tuple[int, list[Value]]]

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self._start = 0
        self._page: list[Value] = []

    def value(self, *coordinates: int) -> Value:
        start, values = self.page(coordinates[0])
        return values[coordinates[0] - start]

    def page(self, position: int) -> tuple[int, list[Value]]:
        if not 0 <= position - self._start < len(self._page):
            self._start, self._page = self.supply(position)
        return self._start, self._page
