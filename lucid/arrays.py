"""Values as a NumPy array, of the narrowest type that loses nothing."""

from typing import Any

import numpy as np
from numpy.typing import NDArray


def as_array(values: list[Any], shape: tuple[int, ...]) -> NDArray[Any]:
    types = set(map(type, values))
    dtype: type = object
    if types == {bool}:
        dtype = bool
    elif types == {int}:
        dtype = np.int64 if min(values) >= -(2**63) and max(values) < 2**63 else object
    elif types <= {int, float}:
        is_exact = int not in types or all(type(v) is float or abs(v) <= 2**53 for v in values)
        dtype = float if is_exact else object
    return np.fromiter(values, dtype, len(values)).reshape(shape)
