"""The limit on the length of a list or a text."""

from eductor.errors import LimitError

LONGEST_SEQUENCE = 10**8


def refuse_above_limit(name: str, length: int) -> None:
    if length > LONGEST_SEQUENCE:
        raise LimitError(f"`{name}` would give a list or text longer than {LONGEST_SEQUENCE:,}")
