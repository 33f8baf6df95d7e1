"""The exceptions that a caller can meet. Error *values* are in `eductor.values`."""

from collections.abc import Iterable

from eductor.spans import Span, annotate
from eductor.values import Error


class LucidError(Exception):
    """The base of every exception that Lucid raises."""


class CompileError(LucidError):
    """The program's text is wrong. `line` and `column` count from 1."""

    def __init__(self, message: str, span: Span, *hints: str) -> None:
        super().__init__(message, span, *hints)
        self.message = message
        self.line = span.line
        self.column = span.column

    def __str__(self) -> str:
        return annotate(*self.args)


class InputError(LucidError):
    """A name is unbound, or an input, a file or an option can't be used."""


class EvaluationError(LucidError):
    """An error value was demanded. It is kept in `error`."""

    def __init__(self, error: Error) -> None:
        super().__init__(error)
        self.error = error

    def __str__(self) -> str:
        return self.error.explain()


class CycleError(LucidError):
    """A variable demands itself at the same context."""


class LimitError(LucidError):
    """The run went past its deadline, its memory, or a limit on the size of a value."""


class WorkerError(LucidError):
    """A worker process was lost."""


def suggest(name: str, known: Iterable[str]) -> list[str]:
    """A "did you mean" hint for a misspelt name, or no hint where nothing is close."""
    from difflib import get_close_matches

    by_folded = {candidate.casefold(): candidate for candidate in known if candidate != name}
    close = get_close_matches(name.casefold(), by_folded, n=1)
    return [f"did you mean `{by_folded[match]}`?" for match in close]
