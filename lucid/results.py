"""A run's values along `time` as a data frame."""

from collections.abc import Sequence
from typing import Any

from eductor.conversion import to_python
from eductor.errors import EvaluationError, InputError
from eductor.sources.columns import Mark
from eductor.sources.packed import Packed, joined, types_in
from eductor.values import EOD, EndOfData, Error, Nothing, Value
from lucid.frames import Masked
from lucid.session import Session
from lucid.tables import Result, Table, empty_table


def frame_of(
    session: Session, table: Table | None, names: Sequence[str], keeps_errors: bool
) -> Any:
    """It has no more rows than the table, and leaves out any at the end that are all `eod`."""
    wanted: dict[str, str | None] = {name: name for name in names} or {"value": None}
    if len(wanted) < len(names):
        raise InputError("a frame can't have two columns of one name")
    own = {
        label: index
        for label, name in wanted.items()
        if table is not None and isinstance(name, str) and name not in session.lowered.variables
        if (index := table.find(name)) is not None
    }
    computed = {label: name for label, name in wanted.items() if label not in own}
    varies = {label: session.varies_in(name, "time") for label, name in computed.items()}
    is_aligned = table is not None and (bool(own) or any(varies.values()))
    length = len(table) if table is not None and is_aligned else None if any(varies.values()) else 1
    parts: dict[str, list[Sequence[Value]]] = {label: [] for label in computed}
    rows = 0
    streams = [label for label in computed if varies[label]]
    region = session.stream_extent(0) if length is None else {"time": range(length)}
    if streams:
        session.engine.foresee((length or 0) * len(session.plan.variables))
        demanded = [computed[label] for label in streams]
        for columns in session.batches(demanded, {}, "time", length, length is None, region, True):
            rows += len(columns[0])
            for label, column in zip(streams, columns, strict=True):
                parts[label].append(column)
                _check(column, keeps_errors)
    if own or not streams:
        rows = length or 0
    else:
        rows -= min(map(_trailing_eods, (parts[label] for label in streams)))
    for label in computed.keys() - streams:
        _check(value := session.values(computed[label], {}), keeps_errors)
        parts[label] = [value * rows]
    results = {
        label: own[label] if label in own else _result(parts[label], rows) for label in wanted
    }
    maker = empty_table(session.inputs.values()) if table is None else table
    return maker.frame(results, rows if is_aligned else None)


def _check(column: Sequence[Value], keeps_errors: bool) -> None:
    """An error that no input gave is a fault in the program, so it isn't passed off as a gap."""
    if keeps_errors or Error not in types_in(column):
        return
    is_packed = isinstance(column, Packed)
    places = column.positions_of(Mark.ERROR).tolist() if isinstance(column, Packed) else []
    for value in map(column.__getitem__, places) if is_packed else column:
        if type(value) is Error and (value.span or value.cause):
            raise EvaluationError(value) from value.cause


def _trailing_eods(parts: Sequence[Sequence[Value]]) -> int:
    count = 0
    for part in reversed(parts):
        if isinstance(part, Packed):
            break
        for value in reversed(part):
            if value is not EOD:
                return count
            count += 1
    return count


def _result(parts: Sequence[Sequence[Value]], rows: int) -> Result:
    """The first rows as one column, with a gap for each `eod` and error."""
    kept = []
    for part in parts:
        kept.append(part[:rows])
        rows -= len(kept[-1])
    if numbers := joined(kept, set().union(*map(types_in, filter(None, kept)))):
        values, is_gap = Packed(numbers.values, numbers.marks).unmarked()
        return Masked(values.copy() if len(kept) == 1 else values, is_gap)  # not a block's own
    gaps = (EndOfData, Error, Nothing)
    return [None if type(v) in gaps else to_python(v) for part in kept for v in part]
