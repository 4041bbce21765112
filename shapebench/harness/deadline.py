"""Interrupting a solver that ignores the monitor, within this process."""

import ctypes
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_REPEAT_SECONDS = 0.1


class Overdue(BaseException):
    """Not an Exception, so that a solver's own handlers let it through."""


def with_grace(time_limit: float) -> float:
    """When to interrupt: late enough for a solver that heeds the monitor to return its Θ."""
    return 1.1 * time_limit + 0.5


@contextmanager
def deadline(seconds: float | None) -> Iterator[None]:
    """Raise Overdue in the body after `seconds`. Compiled code finishes its call first."""
    if seconds is None or seconds > 1e8:
        yield
    elif hasattr(signal, "setitimer") and threading.current_thread() is threading.main_thread():
        yield from _by_signal(seconds)
    else:
        yield from _by_timer(seconds)


def _by_signal(seconds: float) -> Iterator[None]:
    def interrupt(*_: object) -> None:
        raise Overdue

    handler = signal.signal(signal.SIGALRM, interrupt)
    pending = signal.setitimer(signal.ITIMER_REAL, seconds, _REPEAT_SECONDS)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, *pending)
        signal.signal(signal.SIGALRM, handler)


def _by_timer(seconds: float) -> Iterator[None]:
    target = (ctypes.c_ulong(threading.get_ident()), ctypes.py_object(Overdue))
    timer = threading.Timer(seconds, ctypes.pythonapi.PyThreadState_SetAsyncExc, target)
    timer.start()
    try:
        yield
    finally:
        timer.cancel()
