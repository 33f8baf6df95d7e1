"""The containers of NumPy, pandas and Polars, recognised without importing any of them."""

import sys
from inspect import getattr_static
from typing import Any

_PANDAS_COLUMNS = [
    ("pandas", "Series"),
    ("pandas", "Index"),
    ("pandas.api.extensions", "ExtensionArray"),
]


def is_array(data: object) -> bool:
    return _is_a(data, "numpy", "ndarray")


def is_table(data: object) -> bool:
    """Whether it has columns. The look-up is static: a series has its labels as attributes."""
    return getattr_static(data, "columns", None) is not None


def plain(data: Any) -> Any:
    """A series, a table or a masked array as a NumPy array if that loses nothing, or as lists.

    A missing value becomes None, and changes the type of no other value.
    """
    if _is_a(data, "pandas", "DataFrame"):
        return _from_pandas_table(data)
    if _is_a(data, "pandas", "MultiIndex"):
        return data.tolist()
    if any(_is_a(data, *kind) for kind in _PANDAS_COLUMNS):
        return data.to_numpy() if _is_numeric(data) else _from_pandas_column(data)
    if _is_a(data, "polars", "DataFrame"):
        return data.rows()
    if _is_a(data, "polars", "Series"):
        is_number = data.dtype.is_float() or data.dtype.is_integer()
        fits = is_number and not data.null_count() and "128" not in str(data.dtype)
        return data.to_numpy() if fits else data.to_list()
    if _is_a(data, "numpy.ma", "MaskedArray"):
        return _from_masked(data)
    return sys.modules["numpy"].asarray(data) if is_array(data) else data


def _is_a(data: object, module: str, name: str) -> bool:
    return isinstance(data, getattr(sys.modules.get(module), name, ()))


def _is_numeric(column: Any) -> bool:
    """Whether a pandas column holds only booleans or numbers, with none missing."""
    return column.dtype.kind in "biuf" and not column.isna().any()


def _from_pandas_table(table: Any) -> Any:
    """Column by column, since pandas rounds integers that share an array with reals."""
    columns = [column for _, column in table.items()]
    if table.dtypes.nunique() <= 1 and all(map(_is_numeric, columns)):
        return table.to_numpy()
    return [*zip(*map(_from_pandas_column, columns), strict=True)]


def _from_pandas_column(column: Any) -> list[Any]:
    if _is_a(column.dtype, "pandas", "CategoricalDtype"):  # a gap would make integers reals
        categorical = getattr(column, "array", column)
        names = categorical.categories.tolist()
        return [None if code < 0 else names[code] for code in categorical.codes.tolist()]
    pairs = zip(column.tolist(), column.isna().tolist(), strict=True)
    return [None if is_missing else value for value, is_missing in pairs]


def _from_masked(array: Any) -> Any:
    if array.dtype.kind not in "mM" or not array.ndim:
        return array.tolist()
    # `tolist` would turn times into integers. A masked element is known to be missing as it is.
    return [_from_masked(row) for row in array] if array.ndim > 1 else list(array)
