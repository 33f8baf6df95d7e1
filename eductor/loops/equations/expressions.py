"""The expressions of equations. Equal expressions are one object, so sharing is found by `is`."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from enum import Enum
from itertools import count
from typing import Any, TypeAlias
from weakref import WeakValueDictionary

from eductor.analysis.kinds import result_kinds
from eductor.core import Dimension
from eductor.primitives import Primitive, Reduction
from eductor.primitives.reductions import Accumulation, Search, Selection
from eductor.spans import Span
from eductor.values import Kind, kind_of

_serial_numbers = count()
_interned: "WeakValueDictionary[tuple[Any, ...], Expr]" = WeakValueDictionary()


@dataclass(eq=False, slots=True)
class Symbol:
    name: str
    serial: int = field(default_factory=_serial_numbers.__next__, init=False)


@dataclass(eq=False, slots=True)
class Index(Symbol):
    """The coordinate of an array or of a fold, along a dimension of the program.

    That of a fold has the name of the variable that the fold was written in, as its `owner`.
    """

    dimension: Dimension
    owner: str = ""


@dataclass(eq=False, slots=True)
class Size(Symbol):
    """An integer that planning knows, and that compiled code takes as an argument."""

    is_positive: bool = False


@dataclass(eq=False, slots=True, repr=False)
class Array:
    """What an equation defines. The last index of one that `is_search` runs until it is decided.

    `variable` numbers the program's variable that it is, if it is one. The last `scattered` indices
    have no loops: the equation is a sum of `Keyed` elements, which fills all those cells at once.
    """

    name: str
    span: Span
    indices: tuple[Index, ...]
    kind: Kind
    variable: int | None = None
    is_search: bool = False
    scattered: int = 0

    @property
    def loop_indices(self) -> tuple[Index, ...]:
        return self.indices[: len(self.indices) - self.scattered]


@dataclass(eq=False, slots=True, repr=False)
class Input:
    """Data that is read where it lies. `outside` is its value beyond its extents."""

    name: str
    number: int
    extents: tuple[Size, ...]
    kind: Kind
    outside: "Const"


class Special(Enum):
    """A constant that is not a number or a boolean.

    Loops leave an unknown value to point eduction. A read that falls below or above the domain
    that was guessed for it is unknown too.
    """

    EOD = "eod"
    ERROR = "error"
    MISSING = "missing"
    UNKNOWN = "unknown"
    BELOW = "below"
    ABOVE = "above"


class _Interning(type):
    def __call__(cls, *fields: Any) -> Any:
        # Python takes 0.0, -0.0 and False for equal, and their texts tell them apart.
        key = (cls, repr(fields[0])) if cls is Const else (cls, *fields)
        node = _interned.get(key)
        if node is None:
            node = _interned[key] = super().__call__(*fields)
        return node


class Expr(metaclass=_Interning):
    """`kind` is what it may be, apart from `eod` and errors. `free` are its unbound indices.

    One that `is_static` depends on indices and sizes alone, and not on data.
    """

    parts: "tuple[Expr, ...]"
    kind: Kind
    free: frozenset[Index]
    is_static: bool
    has_access: bool
    has_fold: bool
    depth: int
    serial: int

    def _describe(self, kind: Kind, *parts: "Expr", is_static: bool = True) -> None:
        self.parts, self.kind, self.serial = parts, kind, next(_serial_numbers)
        self.free, self.is_static, self.depth = frozenset(), is_static, 1
        self.has_access = self.has_fold = False
        for part in parts:
            self.free |= part.free
            self.is_static &= part.is_static
            self.has_access |= part.has_access
            self.has_fold |= part.has_fold
            self.depth = max(self.depth, part.depth + 1)


Place: TypeAlias = tuple[Expr, ...]


@dataclass(eq=False, repr=False)
class Affine(Expr):
    """A sum of multiples of symbols, in the order of their serial numbers, and a constant."""

    terms: tuple[tuple[Symbol, int], ...]
    constant: int

    def __post_init__(self) -> None:
        self._describe(Kind.INTEGER)
        self.free = frozenset(symbol for symbol, _ in self.terms if isinstance(symbol, Index))

    def coefficient(self, symbol: Symbol) -> int:
        return next((factor for own, factor in self.terms if own is symbol), 0)


@dataclass(eq=False, repr=False)
class Test(Expr):
    """Whether an affine form is zero or more."""

    form: Affine

    def __post_init__(self) -> None:
        self._describe(Kind.BOOLEAN, self.form)


@dataclass(eq=False, repr=False)
class Const(Expr):
    """Any constant but a small integer, which is an `Affine` with no terms."""

    value: int | float | bool | Special

    def __post_init__(self) -> None:
        self._describe(Kind.NONE if isinstance(self.value, Special) else kind_of(self.value))


@dataclass(eq=False, repr=False)
class Scalar(Expr):
    """An argument that planning never looks at."""

    number: int
    of_kind: Kind

    def __post_init__(self) -> None:
        self._describe(self.of_kind, is_static=False)


@dataclass(eq=False, repr=False)
class Load(Expr):
    array: Array
    place: Place

    def __post_init__(self) -> None:
        self._describe(self.array.kind, *self.place, is_static=False)
        self.has_access = True


@dataclass(eq=False, repr=False)
class Read(Expr):
    input: Input
    place: Place

    def __post_init__(self) -> None:
        self._describe(self.input.kind, *self.place, is_static=False)
        self.has_access = True


@dataclass(eq=False, repr=False)
class Last(Expr):
    """In the place of a search's array: wherever the search ended, from `start` on."""

    start: Expr

    def __post_init__(self) -> None:
        self._describe(Kind.INTEGER, self.start)


@dataclass(eq=False, repr=False)
class If(Expr):
    condition: Expr
    then: Expr
    otherwise: Expr

    def __post_init__(self) -> None:
        kind = self.then.kind | self.otherwise.kind
        self._describe(kind, self.condition, self.then, self.otherwise)


@dataclass(eq=False, repr=False)
class Guard(If):
    """A choice whose condition keeps accesses in bounds, so only the chosen arm may be run."""


@dataclass(eq=False, repr=False)
class Logic(Expr):
    """`or` when `decider` is true, and `and` when it is false."""

    decider: bool
    left: Expr
    right: Expr

    def __post_init__(self) -> None:
        self._describe(Kind.BOOLEAN, self.left, self.right)


@dataclass(eq=False, repr=False)
class Apply(Expr):
    primitive: Primitive
    operands: tuple[Expr, ...]

    def __post_init__(self) -> None:
        kinds = result_kinds(self.primitive, tuple(operand.kind for operand in self.operands))
        self._describe(kinds & (Kind.NUMBER | Kind.BOOLEAN), *self.operands)


@dataclass(eq=False, repr=False)
class Fold(Expr):
    """The body reduced over an index, from `start` up to `stop`, or else until `eod`.

    One that `is_filled` is known to have at least one element.
    """

    reduction: Reduction
    index: Index
    body: Expr
    start: Expr
    stop: Expr | None
    is_filled: bool

    def __post_init__(self) -> None:
        bounds = (self.start, self.stop) if self.stop else (self.start,)
        self._describe(self._kind(), self.body, *bounds, is_static=False)
        self.free -= {self.index}
        self.has_fold = True

    def _kind(self) -> Kind:
        match self.reduction:
            case Accumulation(finish=None):
                return Kind.INTEGER | self.body.kind & Kind.REAL
            case Accumulation():
                return Kind.REAL
            case Selection(gives_coordinate=False):
                return self.body.kind
            case Search(gives_coordinate=False):
                return Kind.BOOLEAN
        return Kind.INTEGER


@dataclass(eq=False, repr=False)
class Keyed(Expr):
    """An element of a scatter: `value` for the cell at `keys` if `condition` holds, else `zero`."""

    value: Expr
    zero: Expr
    condition: Expr
    keys: Place

    def __post_init__(self) -> None:
        kind = self.value.kind | self.zero.kind
        self._describe(kind, self.value, self.zero, self.condition, *self.keys)


@dataclass(eq=False, repr=False)
class Foreign(Expr):
    """An operation that only point eduction can do. It demands all of its operands."""

    reason: str
    span: Span
    operands: tuple[Expr, ...]

    def __post_init__(self) -> None:
        self._describe(Kind.NUMBER | Kind.BOOLEAN, *self.operands, is_static=False)


TRUE, FALSE = Const(True), Const(False)
END, ERROR, UNKNOWN = Const(Special.EOD), Const(Special.ERROR), Const(Special.UNKNOWN)
MISSING = Const(Special.MISSING)


def nodes(root: Expr, enters: Callable[[Expr], bool] = lambda _: True) -> Iterator[Expr]:
    """Each distinct node once, outer ones first. The parts of one that it `enters` are visited."""
    seen, waiting = {root}, [root]
    while waiting:
        yield (node := waiting.pop())
        if enters(node):
            fresh = [part for part in dict.fromkeys(node.parts) if part not in seen]
            seen.update(fresh)
            waiting += reversed(fresh)


def loads(root: Expr) -> list[Load]:
    return [node for node in nodes(root, lambda node: node.has_access) if isinstance(node, Load)]
