"""`--timeout`. The engine watches the clock as it works, but can't while it waits or calls out."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager
from math import inf
from typing import NoReturn

from lucid.session import Session

_LONGEST_ALARM = 10**8
_GRACE_SECONDS = 0.2


class _Alarm(BaseException):
    """Not an Exception, so that it passes through the user's own code."""


def _ring(*_: object) -> NoReturn:
    raise _Alarm


@contextmanager
def deadline(session: Session) -> Iterator[None]:
    """Start the clock, with an alarm behind it where the system has one."""
    session.start_clock()
    if session.options.timeout == inf or not hasattr(signal, "setitimer"):
        yield
        return
    earlier_handler = signal.signal(signal.SIGALRM, _ring)
    signal.setitimer(
        signal.ITIMER_REAL, min(session.options.timeout, _LONGEST_ALARM) + _GRACE_SECONDS
    )
    try:
        yield
    except _Alarm:
        raise session.engine.monitor.too_slow() from None
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, earlier_handler)
