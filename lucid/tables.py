"""A data frame or an Arrow stream whose columns are a program's inputs, and frames of results."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

from eductor.errors import InputError
from lucid.extras import is_installed, require
from lucid.frames import Masked, is_a
from lucid.inputs import Batches
from lucid.reading.columns import listed, matching
from lucid.scopes.resolver import Free

# A column of results: numbers, Python's objects with None for a gap, or a table's own by its index.
Result: TypeAlias = Masked | list[Any] | int


class Table(ABC):
    """`names` are those of its columns."""

    names: list[str]

    @abstractmethod
    def __len__(self) -> int: ...

    @abstractmethod
    def input(self, index: int, name: str) -> object:
        """A column, in a form that an input may have."""

    @abstractmethod
    def frame(self, columns: Mapping[str, Result], rows: int | None) -> Any:
        """A table of the same kind. Its rows are the first of this one's, unless `rows` is None."""

    def close(self) -> None:  # noqa: B027 - only a stream has anything to let go of
        """Let go of a stream, since a database may allow no other query while it is open."""

    def find(self, name: str) -> int | None:
        found = matching(name, self.names)
        if len(found) > 1:
            numbers = " and ".join(str(at + 1) for at in found)
            raise InputError(f"the table has `{name}` as columns {numbers}; rename one")
        return found[0] if found else None

    def inputs(self, free: Iterable[Free]) -> dict[str, object]:
        inputs = {}
        for use in free:
            name = use.name.text
            if (index := self.find(name)) is not None:
                inputs[name] = self.input(index, name)
            elif not use.has_default:
                hints = [f"its columns are {listed(self.names)}", *use.suggestions(self.names)]
                self.close()
                problem = f"nothing defines `{name}`, and the table has no such column"
                raise InputError("\n   = ".join([problem, *hints]))
        return inputs


def table_of(data: Any) -> Table | None:
    if is_a(data, "pandas", "DataFrame"):
        return _Pandas(data)
    if is_a(data, "polars", "DataFrame"):
        return _Polars(data)
    if is_a(data, "polars", "LazyFrame"):
        raise InputError("give a lazy frame's `collect()`, or its `collect_batches()` as a stream")
    if is_a(data, "pyarrow", "Table") or is_a(data, "pyarrow", "RecordBatch"):
        return _Arrow(data)
    return _ArrowStream(data) if hasattr(data, "__arrow_c_stream__") else None


def empty_table(inputs: Iterable[object]) -> Table:
    """For a run that was given no table: one of the kind of its series, or of any installed."""
    given = list(inputs)
    kinds = [kind for kind in ("pandas", "polars") if any(is_a(i, kind, "Series") for i in given)]
    kind = next(filter(is_installed, [*kinds, "pandas", "polars"]), None)
    if kind == "pandas":
        import pandas

        return _Pandas(pandas.DataFrame())
    if kind == "polars":
        import polars

        return _Polars(polars.DataFrame())
    require("pyarrow", "with neither pandas nor Polars, a frame")
    import pyarrow

    return _Arrow(pyarrow.table({}))


class _Pandas(Table):
    """The named levels of its index count as columns."""

    def __init__(self, frame: Any) -> None:
        self._frame = frame
        self.names = [".".join(map(str, n)) if type(n) is tuple else str(n) for n in frame.columns]
        self.names += [
            "" if level is None or str(level) in self.names else str(level)
            for level in frame.index.names
        ]

    def __len__(self) -> int:
        return len(self._frame)

    def input(self, index: int, name: str = "") -> Any:
        level = index - self._frame.shape[1]
        return (
            self._frame.iloc[:, index] if level < 0 else self._frame.index.get_level_values(level)
        )

    def frame(self, columns: Mapping[str, Result], rows: int | None) -> Any:
        import numpy as np
        import pandas as pd

        def array(result: Result) -> Any:
            if isinstance(result, int):
                return self.input(result).array[:rows].copy()
            if isinstance(result, list):
                is_mixed = len(set(map(type, result)) - {type(None)}) > 1 or int in map(
                    type, result
                )
                return pd.Series(result, dtype=object if is_mixed else None).array
            values, is_gap = result
            if is_gap is None or values.dtype.kind == "f":
                return values if is_gap is None else np.where(is_gap, np.nan, values)
            nullable = (
                pd.arrays.BooleanArray if values.dtype.kind == "b" else pd.arrays.IntegerArray
            )
            return nullable(values, is_gap)

        index = None if rows is None else self._frame.index[:rows]
        return pd.DataFrame({n: array(c) for n, c in columns.items()}, index, copy=False)


class _Polars(Table):
    def __init__(self, frame: Any) -> None:
        self._frame = frame
        self.names = frame.columns

    def __len__(self) -> int:
        return len(self._frame)

    def input(self, index: int, name: str) -> object:
        import polars as pl

        column = self._frame.to_series(index)
        if column.dtype.is_decimal():
            return column.cast(pl.String).cast(pl.Float64 if column.dtype.scale else pl.Int128)
        return column

    def frame(self, columns: Mapping[str, Result], rows: int | None) -> Any:
        import polars as pl

        def series(result: Result) -> Any:
            if isinstance(result, int):
                return self._frame.to_series(result)[:rows]
            if isinstance(result, Masked):
                values, is_gap = pl.Series(result.values), result.is_gap
                return values if is_gap is None else values.set(pl.Series(is_gap), None)
            is_mixed = len(set(map(type, result)) - {type(None)}) > 1
            try:
                return pl.Series(result, dtype=pl.Object if is_mixed else None)
            except (TypeError, OverflowError, pl.exceptions.PolarsError):
                return pl.Series(result, dtype=pl.Object)

        return pl.DataFrame({name: series(column) for name, column in columns.items()})


class _Arrow(Table):
    def __init__(self, table: Any) -> None:
        self._table = table
        self.names = table.schema.names

    def __len__(self) -> int:
        return len(self._table)

    def input(self, index: int, name: str) -> object:
        return self._column(index)

    def frame(self, columns: Mapping[str, Result], rows: int | None) -> Any:
        import pyarrow as pa

        from lucid.arrow import array_of, column_of

        def array(name: str, result: Result) -> Any:
            if isinstance(result, int):
                return self._column(result)[:rows]
            if isinstance(result, Masked):
                return array_of(*result)
            return column_of(result, lambda problem: InputError(f"`{name}` {problem}"))

        return pa.Table.from_arrays([array(*column) for column in columns.items()], [*columns])

    def _column(self, index: int) -> Any:
        return self._table.column(index)


class _ArrowStream(_Arrow):
    """Its batches are pulled only as far as they are demanded."""

    def __init__(self, stream: Any) -> None:
        require("pyarrow", "reading an Arrow stream")
        import pyarrow as pa

        from lucid.arrow import SharedBatches

        try:
            reader = pa.RecordBatchReader.from_stream(stream)
        except Exception as failure:
            raise InputError(f"{type(stream).__name__} gives no table: {failure}") from failure
        self._reader = reader
        self._batches = SharedBatches(reader, reader.schema, "the Arrow stream")
        self.names = reader.schema.names

    def __len__(self) -> int:
        return sum(map(len, self._batches))

    def close(self) -> None:
        self._reader.close()

    def input(self, index: int, name: str) -> object:
        from lucid.arrow import Places, pages_of

        places = Places(f"the input `{name}` at time=", "", 0)
        return Batches(pages_of(self._parts(index), places))

    def _column(self, index: int) -> Any:
        import pyarrow as pa

        parts = [pa.concat_arrays([part]) for part in self._parts(index)]  # free of their batches
        return pa.chunked_array(parts, self._batches.schema.types[index])

    def _parts(self, index: int) -> Iterable[Any]:
        return (batch.column(index) for batch in self._batches)
