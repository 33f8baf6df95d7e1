"""Every primitive, described once, in tables that every analysis and back end reads.

`OPERATORS` and `FUNCTIONS` are the pointwise ones, by spelling and by name. `REDUCTIONS` are the
folds, and `library` has the functions that are loaded only when a program names one. A new one
is a new row in the module that it belongs to.
"""

from eductor.primitives import arithmetic, comparison, draws, maths, sequences
from eductor.primitives.reductions import REDUCTIONS, Reduction
from eductor.primitives.row import Primitive

_MODULES = (arithmetic, comparison, draws, maths, sequences)
OPERATORS: dict[str, Primitive] = {k: row for m in _MODULES for k, row in m.OPERATORS.items()}
FUNCTIONS: dict[str, Primitive] = {row.name: row for m in _MODULES for row in m.FUNCTIONS}

# What an analysis knows a row as: `lt` is "<". It must not go by a primitive's own name, which
# a function of the user's may share.
OPERATIONS: dict[Primitive, str] = {
    row: comparison.SYMBOLS.get(row.name, row.name)
    for row in (*OPERATORS.values(), *FUNCTIONS.values())
}

__all__ = ["FUNCTIONS", "OPERATIONS", "OPERATORS", "REDUCTIONS", "Primitive", "Reduction"]
