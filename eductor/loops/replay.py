"""Runs a kernel again on other inputs of the same types and shapes, with no planning at all.

A `Recipe` is plain data, so it can be kept on disk. It says how to work out each of the kernel's
arguments from the inputs, and what must be true of them for the kernel to be right.
"""

import ctypes
import mmap
import struct
from array import array
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, TypeAlias

from eductor.errors import LimitError
from eductor.loops.control import CLAIM_BYTES, FAILURES, PARTS_PER_THREAD
from eductor.loops.threads import Code, yield_address
from eductor.primitives import FUNCTIONS, OPERATORS
from eductor.primitives.row import Fault
from eductor.sources.columns import Mark, as_array
from eductor.values import Value

# The name of an input, or a constant alone in a tuple, or a primitive's name and its operands.
Formula: TypeAlias = str | tuple[Any, ...]
Inputs: TypeAlias = Mapping[str, Any]  # numbers and NumPy arrays, by name

ROWS = OPERATORS | FUNCTIONS
_NO_FAILURE = array("q", [0] * len(FAILURES))
_FORMATS = {"<f8": "d", "<i8": "q", "|b1": "?"}
_MOST_SPARE = 2**24  # bytes of scratch memory that are kept for the next call


class Recipe(NamedTuple):
    """`words` are the arguments, before scalars and addresses are put in.

    Each of the `scalars` has its formula, its type's name, the range that an integer must lie in,
    and its words. `decisions` are formulas, each with the value that the program was simplified
    for. `tables` have a name, the range of their integers, and a word. `scratch`, `values` and
    `marks` list the words that take an address, each with an offset.
    """

    code: str  # the digest of its text
    words: tuple[int, ...]
    scalars: tuple[tuple[Formula, str, tuple[int, int], tuple[int, ...]], ...]
    decisions: tuple[tuple[Formula, bool], ...]
    tables: tuple[tuple[str, tuple[int, int] | None, int], ...]
    scratch: tuple[tuple[int, int], ...]
    scratch_size: int
    claims: tuple[int, ...]
    yields: tuple[int, ...]
    values: tuple[tuple[int, int], ...]
    marks: tuple[tuple[int, int], ...]
    dtype: str
    lengths: tuple[int, ...]  # of the result, in the order of memory
    threads: int
    is_brief: bool
    tallies: tuple[tuple[str, float, int | None], ...]  # points, for each count in a word if any
    notes: tuple[tuple[str, str], ...]


class _Workspace:
    """The arguments and the scratch memory of one call at a time."""

    def __init__(self, recipe: Recipe) -> None:
        self.words = array("q", recipe.words)
        self.reals = memoryview(self.words).cast("B").cast("d")
        self.address, _ = self.words.buffer_info()
        self.claims = CLAIM_BYTES * PARTS_PER_THREAD * recipe.threads
        options = {"flags": mmap.MAP_PRIVATE} if hasattr(mmap, "MAP_PRIVATE") else {}
        self.memory = mmap.mmap(-1, recipe.scratch_size + self.claims + 16, **options)
        base = ctypes.addressof(ctypes.c_char.from_buffer(self.memory))
        self.start = self.words[:]
        places = [(word, base + offset) for word, offset in recipe.scratch]
        places += [(word, base + recipe.scratch_size) for word in recipe.claims]
        places += [(word, yield_address()) for word in recipe.yields]
        self.cell = recipe.scratch_size + self.claims  # for a result of one value, and its mark
        places += [(word, base + self.cell + offset) for word, offset in recipe.values]
        places += [(word, base + self.cell + 8 + offset) for word, offset in recipe.marks]
        for word, address in places:
            self.start[word] = address


class Replay:
    """Any number of threads may call it at once. None from a call means that it doesn't apply."""

    def __init__(self, recipe: Recipe, code: Code, new_array: Callable[..., Any] | None) -> None:
        self.recipe = recipe
        self.code = code
        self._new_array = new_array
        self._spare: list[_Workspace] = []

    def value(
        self, inputs: Inputs, poll: Callable[[], None], counts: dict[str, int] | None
    ) -> Value | None:
        """The one value. The points that it took are added to `counts`."""
        recipe = self.recipe
        if not (space := self._filled(inputs)):
            return None
        has_run = self._ran(space, poll, inputs, counts)
        (value,) = struct.unpack_from(_FORMATS[recipe.dtype], space.memory, space.cell)
        mark = space.memory[space.cell + 8] if recipe.marks else 0
        self._release(space)
        return None if not has_run or mark > Mark.INTEGER else int(value) if mark else value

    def array(
        self,
        inputs: Inputs,
        poll: Callable[[], None],
        counts: dict[str, int] | None,
        ends_at_eod: bool,
    ) -> Any:
        """The values, with their axes in the order of memory."""
        import numpy as np

        recipe, new = self.recipe, self._new_array or np.empty
        if not (space := self._filled(inputs)):
            return None
        values = new(recipe.lengths, recipe.dtype)
        marks = new(recipe.lengths, "u1") if recipe.marks else None
        for result, places in ((values, recipe.values), (marks, recipe.marks)):
            for word, offset in places:
                space.words[word] = result.ctypes.data + offset  # type: ignore[union-attr]
        has_run = self._ran(space, poll, (inputs, values, marks), counts)
        self._release(space)
        return as_array(values, marks, 0 if ends_at_eod else None) if has_run else None

    def _filled(self, inputs: Inputs) -> _Workspace | None:
        recipe = self.recipe
        try:
            space = self._spare.pop()
        except IndexError:
            space = _Workspace(recipe)
        words = space.words
        words[:] = space.start
        for formula, kind, (low, high), places in recipe.scalars:
            scalar = _value_of(formula, inputs)
            if type(scalar).__name__ != kind or (kind == "int" and not low <= scalar <= high):
                return None
            for word in places:
                (space.reals if kind == "float" else words)[word] = scalar
        if any(_value_of(formula, inputs) is not value for formula, value in recipe.decisions):
            return None
        for name, bounds, word in recipe.tables:
            table = inputs[name]
            if bounds and not bounds[0] <= int(table.min()) <= int(table.max()) <= bounds[1]:
                return None
            words[word] = table.ctypes.data
        return space

    def _ran(
        self,
        space: _Workspace,
        poll: Callable[[], None],
        alive: object,
        counts: dict[str, int] | None,
    ) -> bool:
        recipe, words = self.recipe, space.words
        if recipe.threads == 1 and recipe.is_brief:
            self.code.function(space.address, 0)
        else:
            space.memory[recipe.scratch_size : space.cell] = bytes(space.claims)
            for _ in self.code.run(
                words, recipe.threads, None if recipe.is_brief else poll, (alive, space)
            ):
                pass
        if words[FAILURES[0] : FAILURES[-1] + 1] != _NO_FAILURE:
            return False
        for name, points, word in recipe.tallies if counts is not None else ():
            assert counts is not None
            counts[name] = counts.get(name, 0) + round(
                points * (1 if word is None else words[word])
            )
        return True

    def _release(self, space: _Workspace) -> None:
        if self.recipe.scratch_size <= _MOST_SPARE:
            self._spare.append(space)


def _value_of(formula: Formula, inputs: Inputs) -> Value:
    """None if it is an error, or too large."""
    if isinstance(formula, str):
        return inputs[formula]
    if len(formula) == 1:
        return formula[0]
    operands = [_value_of(operand, inputs) for operand in formula[1:]]
    try:
        return None if None in operands else ROWS[formula[0]].meaning(*operands)
    except (Fault, LimitError):
        return None
