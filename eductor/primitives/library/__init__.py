"""The less common functions. A module is loaded once a program names one of them."""

from functools import cache
from importlib import import_module

from eductor.primitives.row import Primitive

_NAMES_IN = {
    "scalars": """xor nor nand select plusp minusp zerop oddp evenp negate diff rem lshift rshift
        isqrt ln expt btoi code_char char_code float trunc rand""",
    "summaries": """sum product mean min max count all any plus_reduce max_reduce min_reduce
        or_reduce and_reduce max_index min_index plus_scan max_scan min_scan or_scan and_scan""",
    "building": """dist iota iseq elt rep append cons vtup vsep subseq drop take partition flatten
        bottop transpose""",
    "everyday": """number round sign hypot erf erfc expm1 log1p bit_and bit_or bit_xor bit_not
        bit_count""",
    "reordering": "get cond_get permute put const_put cond_put rotate pack pack_index split sort",
}
LIBRARY = {name: module for module, names in _NAMES_IN.items() for name in names.split()}


@cache
def library_function(name: str) -> Primitive:
    rows: list[Primitive] = import_module(f"{__name__}.{LIBRARY[name]}").FUNCTIONS
    return next(row for row in rows if row.name == name)
