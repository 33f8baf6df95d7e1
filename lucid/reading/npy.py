"""Reads NumPy's `.npy` files by mapping them into memory. Pickles are never loaded."""

from collections.abc import Sequence
from tokenize import TokenError
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eductor.errors import InputError
from lucid.reading.columns import Column, find_column
from lucid.reading.encoding import unreadable
from lucid.reading.source import Source


def npy_columns(source: Source, columns: Sequence[Column]) -> list[NDArray[Any] | None]:
    fields = _map(source).dtype.names or ()
    return [None if c.is_absent(fields) else npy_array(source, c.name, 1) for c in columns]


def npy_array(source: Source, column: str | None, rank: int) -> NDArray[Any]:
    """The array, or a field of it by name, or a column of a matrix by number."""
    array = _map(source)
    if fields := array.dtype.names:
        array = array[fields[find_column(column, fields, source)]]
    elif column and array.ndim == 2:
        numbers = [str(number + 1) for number in range(array.shape[1])]
        array = array[:, find_column(column, numbers, source)]
    elif column:
        raise InputError(f"{source.name} has no column `{column}`: its shape is {array.shape}")
    if rank == 1 and array.shape[1:] == (1,):
        array = array[:, 0]
    if array.ndim != rank:
        hint = "; write NAME.i.j=FILE, or FILE:1 for a column" if array.ndim > rank == 1 else ""
        axes = "1 axis" if rank == 1 else f"{rank} axes"
        raise InputError(f"{source.name} has shape {array.shape}, but the input has {axes}{hint}")
    if array.dtype.kind not in "biufU":
        raise InputError(
            f"{source.name} holds {array.dtype}, not integers, reals, booleans or text"
        )
    if source.options.numeric_markers and array.dtype.kind in "iuf":
        return np.ma.MaskedArray(array, source.options.is_marked(array))
    return array


def _map(source: Source) -> NDArray[Any]:
    if not source.is_plain_file:
        raise InputError(
            f"can't read .npy data from {source.name}; it has to be a regular file, uncompressed"
        )
    try:
        return np.asarray(np.lib.format.open_memmap(source.path, mode="r"))
    except OSError as error:
        raise unreadable(source.name, error) from None
    except (ValueError, SyntaxError, TokenError, OverflowError) as error:
        if "Python objects" in str(error):
            problem = "holds pickled Python objects, which aren't safe to load"
        elif "file size" in str(error):
            problem = "is cut short"
        else:
            problem = "isn't a valid .npy file"
        raise InputError(f"{source.name} {problem}") from None
