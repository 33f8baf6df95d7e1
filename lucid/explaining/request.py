"""What a caller asks of a trace."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from os import PathLike
from typing import Any, Protocol, TypeAlias

FORMATS = ("text", "jsonl", "dot", "html", "perfetto")


class Writable(Protocol):
    def write(self, text: str, /) -> object: ...


Destination: TypeAlias = str | PathLike[str] | Writable | Callable[[dict[str, Any]], object]


@dataclass(frozen=True)
class Trace:
    """Where a trace goes, and which demands are in it.

    `to` is a path, an open text file, or a callable that is given a dictionary for each demand as
    it ends. A path's suffix picks the `format` if none is given. A demand is kept if its variable
    is among `only`, its context has the coordinates in `where`, and at most `depth` others wait
    for it.
    """

    to: Destination
    format: str | None = None
    only: Collection[str] = ()
    where: Mapping[str, int | range] | None = None
    depth: int | None = None
