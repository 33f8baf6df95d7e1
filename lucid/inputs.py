"""Turns what a caller gives for a program's free names into sources that the engine can read."""

from collections.abc import (
    AsyncIterable,
    Callable,
    Collection,
    Iterable,
    Iterator,
    Mapping,
    Sequence,
    Set,
)
from dataclasses import dataclass
from functools import partial
from typing import Any

from eductor.conversion import ALREADY_VALUES, from_python
from eductor.core import Constant, Dimension, Node, Read
from eductor.errors import InputError, suggest
from eductor.loops.replays import Given
from eductor.primitives.row import Primitive, host_primitive
from eductor.sources import (
    ArraySource,
    CallableSource,
    FedSource,
    FileSource,
    ListSource,
    Source,
    StreamSource,
)
from eductor.spans import annotate
from eductor.values import Error, Value
from lucid.frames import Masked, is_array, is_numeric, is_table, plain
from lucid.scopes.resolver import Free
from warehouse.paged_file import PagedFile


@dataclass(frozen=True, eq=False)
class Input:
    """Data over named dimensions: an array, nested lists, or a callable given the coordinates.

    With `dims=()` it is one constant, such as a list.
    """

    data: object
    dims: Sequence[str] = ("time",)


class Feed:
    """Stands for an input whose values will come through `Run.push`."""


@dataclass(frozen=True, eq=False)
class Batches:
    """A stream that a file reader has already turned into Lucid's values.

    Only a file on disk has `expected_rows`.
    """

    batches: Iterator[Sequence[Value]]
    expected_rows: int = 0


@dataclass(frozen=True, eq=False)
class Shown:
    """A table's column that the program doesn't use, but that can be asked for by its name."""

    data: object


class InputBindings:
    def __init__(
        self,
        given: Mapping[str, object],
        functions: Collection[str],
        free: Iterable[Free],
        budget: int,
    ) -> None:
        self._hosts: dict[str, Primitive] = {}
        self.sources: dict[str, Source] = {}
        self._constants: dict[str, Value] = {}
        self._dimensions: dict[str, tuple[str, ...]] = {}
        self._defaulted: list[str] = []
        self._budget = budget
        self.expected_rows = 0  # of the longest file, as far as that can be told
        self.shown = [name for name, data in given.items() if isinstance(data, Shown)]
        for name, data in given.items():
            if isinstance(data, Shown):
                self._bind(name, data.data)
        for use in free:
            name = use.name.text
            if use.is_function:
                if name not in functions:
                    hints = use.suggestions([*functions]) or [
                        "define it, or give it as a host function: `--functions FILE.py`"
                    ]
                    raise InputError(
                        annotate(f"nothing defines the function `{name}`", use.name.span, *hints)
                    )
                self._hosts[name] = host_primitive(name)
                continue
            if name not in given and use.has_default:
                self._defaulted.append(name)
                continue
            if name not in given:
                hints = use.suggestions([*given]) or [
                    f"define it, or give it as an input: `--input {name}=FILE` or `--set {name}=1`"
                ]
                raise InputError(annotate(f"nothing defines `{name}`", use.name.span, *hints))
            self._bind(name, given[name])

    @property
    def constants(self) -> Iterable[Value]:
        return self._constants.values()

    def has(self, name: str) -> bool:
        return name in self._constants or name in self._dimensions

    def input(self, free: Free, dimension_named: Callable[[str], Dimension | None]) -> Node:
        name = free.name.text
        if name in self._constants:
            return Constant(self._constants[name], name)
        dimensions = []
        for wanted in self._dimensions[name]:
            dimension = dimension_named(wanted)
            if dimension is None:
                message = f"the input `{name}` lies along `{wanted}`, which is not a dimension here"
                hints = suggest(wanted, free.visible_dimensions()) or [f"add `dimension {wanted};`"]
                raise InputError(annotate(message, free.name.span, *hints))
            dimensions.append(dimension)
        return Read(self.sources[name], tuple(dimensions))

    def correct(
        self, name: str, given: object, context: Mapping[str, int]
    ) -> tuple[Source, tuple[int, ...]] | None:
        """Change one value, and say which. None if the program must be compiled anew."""
        known = [*dict.fromkeys([*self._constants, *self._dimensions, *self._defaulted])]
        if name not in known:
            hints = suggest(name, known) or [f"its inputs are: {', '.join(known) or 'none'}"]
            raise InputError(f"the program has no input `{name}`; {hints[0]}")
        dimensions = self._dimensions.get(name, ())
        if set(context) != set(dimensions):
            wanted = ", ".join(f"{dimension}=..." for dimension in dimensions) or "no coordinates"
            raise InputError(f"to correct a value of `{name}`, give {wanted}")
        if not dimensions:
            self._constants[name] = from_python(given, lambda: f"the input `{name}`")
            return None
        at = tuple(context[dimension] for dimension in dimensions)
        if replacement := self.sources[name].correct(at, input_value(given, name, dimensions, at)):
            self.sources[name] = replacement
            return None
        return self.sources[name], at

    def given(self) -> Given | None:
        """The inputs as a replay takes them, if all are numbers or arrays of them."""
        if not all(type(value) in (int, float, bool) for value in self._constants.values()):
            return None
        arrays = {name: source.dense for name, source in self.sources.items()}
        if any(array is None for array in arrays.values()):
            return None
        return Given.of(self._constants | arrays, self._dimensions)

    def function(self, free: Free) -> Primitive:
        return self._hosts[free.name.text]

    def _bind(self, name: str, given: object) -> None:
        if not isinstance(given, Input):
            is_stream = isinstance(given, Iterable | Feed | Batches) and not isinstance(given, str)
            is_stream = is_stream and getattr(given, "ndim", 1) != 0
            if given is Feed:
                raise InputError(f"give the input `{name}` as lucid.Feed(), with its parentheses")
            if isinstance(given, AsyncIterable):
                raise InputError(
                    f"the input `{name}` is asynchronous; push its values to a lucid.Feed()"
                )
            if callable(given) and not is_stream:
                raise InputError(
                    f'give the callable `{name}` as lucid.Input({name}, dims=("time",))'
                )
            given = Input(given, ("time",) if is_stream else ())
        dimensions = (given.dims,) if isinstance(given.dims, str) else given.dims
        if not (
            isinstance(dimensions, list | tuple) and all(isinstance(d, str) for d in dimensions)
        ):
            raise InputError(f"the dims of the input `{name}` must be names, not {given.dims!r}")
        dimensions = tuple(dimensions)
        if len(set(dimensions)) < len(dimensions):
            raise InputError(f"the input `{name}` names one dimension twice")
        if dimensions:
            self._dimensions[name] = dimensions
            self.sources[name] = self._source(name, given.data, dimensions)
        else:
            self._constants[name] = from_python(given.data, lambda: f"the input `{name}`")

    def _source(self, name: str, data: Any, dimensions: tuple[str, ...]) -> Source:
        def value(item: object, *coordinates: int) -> Value:
            return input_value(item, name, dimensions, coordinates)

        rank = len(dimensions)
        if is_table(data) and rank == 1:
            raise InputError(f"the input `{name}` is a table; give one of its columns")
        data = plain(data)
        array = data.values if isinstance(data, Masked) else data
        if is_array(array):
            if array.ndim != rank:
                raise InputError(
                    f"the input `{name}` has {array.ndim} axes, but is given {rank} "
                    f"({', '.join(dimensions)}); name each in lucid.Input(data, dims=...)"
                )
            if isinstance(data, Masked):
                from eductor.sources.masked import MaskedSource

                return MaskedSource(name, array, data.is_gap, partial(value, None))
            if is_numeric(data):
                return ArraySource(name, data)
            data = list(data)
        if isinstance(data, list | tuple):
            return ListSource(name, _rows(name, data, rank, value, ()), rank)
        if callable(data) and not isinstance(data, Iterable):
            return CallableSource(name, lambda *at: _called(name, data, dimensions, at))
        if rank == 1 and isinstance(data, Feed):
            return FedSource(name, self._budget)
        if rank == 1 and isinstance(data, Batches):
            self.expected_rows = max(self.expected_rows, data.expected_rows)
            return StreamSource(name, data.batches, self._budget, is_on_disk=data.expected_rows > 0)
        if rank == 1 and isinstance(data, PagedFile):
            self.expected_rows = max(self.expected_rows, data.length)
            return FileSource(name, data)
        if rank == 1 and isinstance(data, Iterable) and not isinstance(data, Mapping | Set | bytes):
            singly = (
                [item if type(item) in ALREADY_VALUES else value(item, at)]
                for at, item in enumerate(data)
            )
            return StreamSource(name, singly, self._budget, is_trickle=True)
        raise InputError(
            f"the input `{name}`, of type {type(data).__name__}, can't lie along "
            f"{', '.join(dimensions)}; for one constant, use lucid.Input(data, dims=())"
        )


def input_value(
    item: object, name: str, dimensions: Sequence[str], coordinates: Sequence[int]
) -> Value:
    if type(item) in ALREADY_VALUES:
        return item

    def place() -> str:
        context = ", ".join(f"{d}={at}" for d, at in zip(dimensions, coordinates, strict=True))
        return f"the input `{name}` at {context}"

    return from_python(item, place)


def _rows(
    name: str, data: Any, rank: int, value: Callable[..., Value], outer: tuple[int, ...]
) -> list[Any]:
    if not (isinstance(data, list | tuple | range) or is_array(data)):
        place = "".join(f"[{coordinate}]" for coordinate in outer)
        raise InputError(f"the input `{name}` isn't nested deeply enough: {name}{place} is no list")
    if rank > 1:
        return [_rows(name, row, rank - 1, value, (*outer, at)) for at, row in enumerate(data)]
    if ALREADY_VALUES.issuperset(map(type, data)):
        return list(data)
    return [value(item, *outer, at) for at, item in enumerate(data)]


def _called(
    name: str, function: Callable[..., object], dimensions: Sequence[str], at: Sequence[int]
) -> Value:
    try:
        return input_value(function(*at), name, dimensions, at)
    except Exception as failure:
        context = dict(zip(dimensions, at, strict=True))
        return Error(f"the input `{name}` raised {failure!r}", None, context, failure)
