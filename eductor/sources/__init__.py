"""Inputs, as the engine reads them: a value at each tuple of coordinates, `eod` outside."""

from eductor.sources.lazy import (
    CallableSource,
    DealtSource,
    FedSource,
    FileSource,
    NotYet,
    StreamSource,
)
from eductor.sources.source import PagedSource, Source
from eductor.sources.tables import ArraySource, ListSource

__all__ = [
    "ArraySource",
    "CallableSource",
    "DealtSource",
    "FedSource",
    "FileSource",
    "ListSource",
    "NotYet",
    "PagedSource",
    "Source",
    "StreamSource",
]
