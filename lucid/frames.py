"""The containers of NumPy, pandas, Polars and Arrow, recognised without importing any of them."""

import sys
from inspect import getattr_static
from typing import Any, NamedTuple

_PANDAS_COLUMNS = [
    ("pandas", "Series"),
    ("pandas", "Index"),
    ("pandas.api.extensions", "ExtensionArray"),
]


class Masked(NamedTuple):
    """A NumPy array of numbers or booleans, and one that says which are missing, or None."""

    values: Any
    is_gap: Any


def is_array(data: object) -> bool:
    return is_a(data, "numpy", "ndarray")


def is_table(data: object) -> bool:
    """Whether it has columns. The look-up is static: a series has its labels as attributes."""
    return getattr_static(data, "columns", None) is not None


def is_numeric(array: Any) -> bool:
    return bool(array.dtype.kind in "biuf" and array.dtype.itemsize <= 8)


def plain(data: Any) -> Any:
    """A series, a table or a masked array as a NumPy array or `Masked`, or failing those as lists.

    In lists a missing value is None. It changes the type of no other value.
    """
    if is_a(data, "pandas", "DataFrame"):
        return _from_pandas_table(data)
    if is_a(data, "pandas", "MultiIndex"):
        return data.tolist()
    if any(is_a(data, *kind) for kind in _PANDAS_COLUMNS):
        numbers = _pandas_numbers(data)
        return _from_pandas_column(data) if numbers is None else _masked(*numbers)
    if is_a(data, "polars", "DataFrame"):
        return data.rows()
    if is_a(data, "polars", "Series"):
        return _from_polars_column(data)
    if is_a(data, "pyarrow", "Array") or is_a(data, "pyarrow", "ChunkedArray"):
        return _from_arrow_column(data)
    if is_a(data, "numpy.ma", "MaskedArray"):
        numpy = sys.modules["numpy"]
        if is_numeric(data) and data.ndim:
            return _masked(numpy.asarray(data.data), numpy.ma.getmaskarray(data))
        return _from_masked(data)
    return sys.modules["numpy"].asarray(data) if is_array(data) else data


def is_a(data: object, module: str, name: str) -> bool:
    return isinstance(data, getattr(sys.modules.get(module), name, ()))


def _masked(values: Any, is_gap: Any) -> Any:
    return Masked(values, is_gap) if is_gap.any() else values


def _pandas_numbers(column: Any) -> Masked | None:
    numpy = sys.modules["numpy"]
    dtype = getattr(column.dtype, "numpy_dtype", column.dtype)  # of a nullable or an Arrow column
    if not (isinstance(dtype, numpy.dtype) and dtype.kind in "biuf" and dtype.itemsize <= 8):
        return None
    is_gap = numpy.asarray(column.isna())
    is_plain = dtype is column.dtype or not is_gap.any()
    filler = {} if is_plain else {"na_value": dtype.type(0)}
    return Masked(column.to_numpy(dtype, **filler), is_gap)


def _from_polars_column(column: Any) -> Any:
    dtype = column.dtype
    is_flag = dtype == sys.modules["polars"].Boolean
    if not (is_flag or dtype.is_float() or dtype.is_integer()) or "128" in str(dtype):
        return column.to_list()
    if not column.null_count():
        return column.to_numpy()
    return Masked(column.fill_null(False if is_flag else 0).to_numpy(), column.is_null().to_numpy())


def _from_arrow_column(column: Any) -> Any:
    from lucid.arrow import numbers_of, objects_of, simplified

    if numbers := numbers_of(column := simplified(column)):
        return numbers[0] if numbers[1] is None else Masked(*numbers)
    return objects_of(column)


def _from_pandas_table(table: Any) -> Any:
    """Column by column, since pandas rounds integers that share an array with reals."""
    columns = [column for _, column in table.items()]
    dtypes = set(table.dtypes)
    is_uniform = len(dtypes) <= 1 and all(is_a(dtype, "numpy", "dtype") for dtype in dtypes)
    if is_uniform and is_numeric(array := table.to_numpy()):
        return _masked(array, table.isna().to_numpy(bool))
    return [*zip(*map(_from_pandas_column, columns), strict=True)]


def _from_pandas_column(column: Any) -> list[Any]:
    if is_a(column.dtype, "pandas", "CategoricalDtype"):  # a gap would make integers reals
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
