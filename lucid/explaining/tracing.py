"""Starts a traced session: checks the request, opens its destination and picks its format."""

import os
import sys
import weakref
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from eductor.errors import InputError
from eductor.spans import Text
from eductor.tracing.demands import Demand, Observer
from lucid.explaining.formats.base import Format
from lucid.explaining.formats.dot import Dot
from lucid.explaining.formats.explorer import Explorer
from lucid.explaining.formats.perfetto import Perfetto
from lucid.explaining.formats.records import JsonLines, record
from lucid.explaining.formats.tree import Tree
from lucid.explaining.names import expect_dimension, expect_traceable
from lucid.explaining.request import FORMATS, Destination, Trace
from lucid.explaining.traced import TracedSession
from lucid.options import Options, expect_one_of
from lucid.scopes.checked import Checked
from lucid.session import whole
from lucid.writing.destination import open_whole, unwritable

_WRITERS: dict[str, type[Format]] = dict(
    zip(FORMATS, (Tree, JsonLines, Dot, Explorer, Perfetto), strict=True)
)
_SUFFIXES = {
    ".jsonl": "jsonl",
    ".ndjson": "jsonl",
    ".dot": "dot",
    ".gv": "dot",
    ".html": "html",
    ".htm": "html",
    ".json": "perfetto",
}


def start_traced(
    checked: Checked,
    inputs: Mapping[str, object],
    functions: Mapping[str, Callable[..., object]],
    options: Options,
    trace: Trace | Destination | bool,
    check: Callable[[TracedSession], object] = lambda _: None,
) -> TracedSession:
    """The trace is complete once the session is closed, or else once it is collected.

    A session that fails to start, or fails the `check`, leaves no file.
    """
    if not isinstance(trace, Trace):
        trace = Trace(sys.stderr if isinstance(trace, bool) else trace)
    admits = _filter(trace, checked)
    with ExitStack() as opened:
        observer = _observer(trace, checked.text, opened)
        session = TracedSession(checked, inputs, functions, options, observer, admits)
        try:
            check(session)
        except BaseException:
            session.close()
            raise
        session.when_closed(weakref.finalize(session, opened.pop_all().close))
    return session


def _filter(trace: Trace, checked: Checked) -> Callable[[Demand], bool]:
    names = {trace.only} if isinstance(trace.only, str) else set(trace.only)
    for name in names:
        expect_traceable(name, checked)
    extents = {}
    for dimension, extent in (trace.where or {}).items():
        expect_dimension(dimension, checked)
        if not isinstance(extent, range):
            extent = range(whole(extent, f"the coordinate of `{dimension}`"), extent + 1)
        extents[dimension] = extent
    deepest = sys.maxsize if trace.depth is None else whole(trace.depth, "the depth of a trace")
    if deepest < 0:
        raise InputError(f"the depth of a trace can't be negative, as {deepest} is")

    def admits(demand: Demand) -> bool:
        if demand.depth > deepest or (names and demand.label.name not in names):
            return False
        context = demand.label.context
        return not extents or all(d in context and context[d] in at for d, at in extents.items())

    return admits


class _Callback:
    def __init__(self, function: Callable[[dict[str, Any]], object]) -> None:
        self.function = function

    def began(self, demand: Demand) -> None:
        pass

    def ended(self, demand: Demand) -> None:
        self.function(record(demand))


def _observer(trace: Trace, program: Text, opened: ExitStack) -> Observer:
    to, format = trace.to, trace.format
    if format is not None:
        expect_one_of("format", format, FORMATS)
    if isinstance(to, str | os.PathLike):
        format = format or _SUFFIXES.get(Path(to).suffix.lower())
        write = _writer(Path(to), opened)
    elif hasattr(to, "write"):
        write = to.write
    elif callable(to):
        return _Callback(to)
    else:
        raise InputError(
            f"a trace goes to a path, a text file or a callable, not to {type(to).__name__}"
        )
    writer = _WRITERS[format or "text"](write, program)
    opened.push(lambda failure, *_: None if failure else writer.close())
    return writer


def _writer(path: Path, opened: ExitStack) -> Callable[[str], object]:
    file = opened.enter_context(open_whole(path))

    def write(text: str) -> None:
        try:
            file.write(text.encode(errors="backslashreplace"))
        except BrokenPipeError:
            raise
        except OSError as fault:
            raise unwritable(str(path), fault) from None

    return write
