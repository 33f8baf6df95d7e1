"""The containers of NumPy, pandas and Polars, recognised without importing any of them."""

import sys
from typing import Any


def is_array(data: object) -> bool:
    return "numpy" in sys.modules and isinstance(data, sys.modules["numpy"].ndarray)


def plain(data: Any) -> Any:
    """A series, a table or a masked array as a NumPy array if that loses nothing, or as lists."""
    library = type(data).__module__.partition(".")[0]
    if library == "pandas" and hasattr(data, "isna"):
        return _from_pandas(data)
    if library == "polars" and hasattr(data, "rows"):
        return data.rows()
    if library == "polars" and hasattr(data, "null_count"):
        is_number = data.dtype.is_float() or data.dtype.is_integer()
        fits = is_number and not data.null_count() and "128" not in str(data.dtype)
        return data.to_numpy() if fits else data.to_list()
    if is_array(data):
        return data.tolist() if hasattr(data, "mask") else sys.modules["numpy"].asarray(data)
    return data


def _from_pandas(data: Any) -> Any:
    """pandas writes a missing real as NaN, and rounds integers that share an array with reals."""
    missing = sys.modules["numpy"].asarray(data.isna())
    is_mixed = data.ndim > 1 and data.dtypes.nunique() > 1
    if not (missing.any() or is_mixed):
        return data.to_numpy()
    if data.ndim == 1 and str(data.dtype) == "category":
        categorical = getattr(data, "array", data)
        names = categorical.categories.tolist()
        return [None if code < 0 else names[code] for code in categorical.codes]
    objects = data.astype(object).to_numpy(object, copy=True)
    objects[missing] = None
    return objects.tolist()
