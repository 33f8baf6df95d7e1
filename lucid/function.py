"""A program as a Python function of its inputs."""

import sys
from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import partial
from inspect import Parameter, Signature
from keyword import iskeyword
from typing import TYPE_CHECKING, Any

from eductor.errors import InputError, suggest
from eductor.loops.replays import Shortcut
from eductor.monitor import Deadline
from lucid.inputs import Input

if TYPE_CHECKING:
    from lucid.runs import Run

_MOST_SHORTCUTS = 64
_NUMBERS = (float, int, bool)


class _Defaulted:
    def __repr__(self) -> str:
        return "<the program's default>"


class Function:
    """`Program.function` makes one. Each call is a run of its own.

    Once a call has run in compiled loops, a later one with inputs of the same types and shapes goes
    straight to the same code.
    """

    def __init__(
        self,
        program: Any,
        show: str | None,
        at: Mapping[str, int | range] | None,
        dims: Mapping[str, Sequence[str]],
        options: Mapping[str, Any],
    ) -> None:
        self._made_from = program, show, None if at is None else dict(at), dict(dims), dict(options)
        _, self._show, self._at, self._dims, _ = self._made_from
        self._start: Callable[..., Run] = partial(program.start, **options)
        self._required, self._known = set(program.inputs), {*program.inputs, *program.defaults}
        self._timeout = options.get("timeout")
        self._shortcuts: dict[Hashable, Shortcut] = {}
        for name in self._dims.keys() - self._known:
            raise InputError(f"`dims` names `{name}`, {self._not_an_input(name)}")
        self.__name__ = self.__qualname__ = show or "program"
        self.__doc__ = (
            f"Computes {f'`{show}` in ' if show else ''}this Lucid program:\n\n{program.source}"
        )
        self.__signature__ = _signature(program.inputs, program.defaults)

    def __call__(self, /, **inputs: Any) -> Any:
        key = self._key(inputs)
        if shortcut := self._shortcuts.get(key):
            answer = shortcut.take(inputs, Deadline(self._timeout).check, None)
            if answer is not None:
                return answer
        self._check_names(inputs)
        given = {n: Input(v, self._dims[n]) if n in self._dims else v for n, v in inputs.items()}
        with self._start(given) as run:
            answer, shortcut = run._answer(self._show, self._at)
            if key is not None and shortcut and run._reads_in_place(inputs):
                if len(self._shortcuts) >= _MOST_SHORTCUTS:
                    self._shortcuts.clear()
                self._shortcuts[key] = shortcut
        return answer

    def _key(self, inputs: dict[str, Any]) -> Hashable:
        """The inputs' types and shapes, if all are numbers or NumPy arrays. Else None.

        NumPy's own numbers are changed to Python's, in place.
        """
        numpy, key = sys.modules.get("numpy"), []
        for name, value in inputs.items():
            kind: Hashable = type(value)  # type: ignore[assignment]
            if numpy and kind is numpy.ndarray and value.ndim:
                kind = value.dtype, value.shape, value.strides
            elif numpy and kind in (numpy.float64, numpy.int64):
                value = inputs[name] = value.item()
                kind = type(value)  # type: ignore[assignment]
            elif kind not in _NUMBERS:
                return None
            key.append((name, kind))
        return tuple(key)

    def _check_names(self, inputs: Mapping[str, object]) -> None:
        for name in inputs.keys() - self._known:
            raise ArgumentError(f"the function is given `{name}`, {self._not_an_input(name)}")
        if missing := sorted(self._required - inputs.keys()):
            raise ArgumentError(f"the function needs {', '.join(f'`{name}`' for name in missing)}")

    def _not_an_input(self, name: str) -> str:
        listed = f"its inputs are: {', '.join(sorted(self._known)) or 'none'}"
        return (
            f"which is not an input of the program; {(suggest(name, self._known) or [listed])[0]}"
        )

    def __get__(self, instance: object, owner: type | None = None) -> "Function":
        """With this, `help` takes it for a function, and shows its signature."""
        return self

    def __reduce__(self) -> tuple[type["Function"], tuple[Any, ...]]:
        return Function, self._made_from

    def __repr__(self) -> str:
        return f"<lucid.Function {self.__name__}{self.__signature__}>"


class ArgumentError(InputError, TypeError):
    """A function was called with the wrong names."""


def _signature(required: Sequence[str], defaulted: Sequence[str]) -> Signature:
    """A name that Python doesn't allow as a parameter can still be given through `**`."""
    defaults = dict.fromkeys(required, Parameter.empty) | dict.fromkeys(defaulted, _Defaulted())
    allowed = [name for name in defaults if name.isidentifier() and not iskeyword(name)]
    parameters = [
        Parameter(name, Parameter.KEYWORD_ONLY, default=defaults[name]) for name in allowed
    ]
    if len(allowed) < len(defaults):
        others = "others" + "_" * max(map(len, defaults)) * ("others" in defaults)
        parameters.append(Parameter(others, Parameter.VAR_KEYWORD))
    return Signature(parameters)
