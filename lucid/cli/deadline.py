"""`--timeout`. The engine watches the clock as it works, but can't while it waits or calls out."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager
from math import inf
from typing import NoReturn

from eductor.errors import LimitError
from lucid.session import Session

_LONGEST_ALARM = 10**8
_GRACE_SECONDS = 0.2


class _Alarm(BaseException):
    """Not an Exception, so that it passes through the user's own code."""


def _ring(*_: object) -> NoReturn:
    raise _Alarm


@contextmanager
def alarm(seconds: float | None) -> Iterator[None]:
    """Interrupts whatever is still going on just after the deadline, where the system can."""
    if seconds is None or not 0 < seconds < inf or not hasattr(signal, "setitimer"):
        yield
        return
    earlier_handler = signal.signal(signal.SIGALRM, _ring)
    signal.setitimer(signal.ITIMER_REAL, min(seconds, _LONGEST_ALARM) + _GRACE_SECONDS)
    try:
        yield
    except _Alarm:
        raise LimitError(f"no answer came within the timeout of {seconds:g} s") from None
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, earlier_handler)


@contextmanager
def deadline(session: Session) -> Iterator[None]:
    """Start the engine's clock, with an alarm behind it."""
    session.start_clock()
    with alarm(session.options.timeout):
        yield
