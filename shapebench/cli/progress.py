"""Progress on standard error. Runs that are short show none."""

import sys
from collections.abc import Iterable, Iterator
from time import monotonic
from typing import TypeVar

from .streams import note

Item = TypeVar("Item")

QUIET_SECONDS = 2.0
_TERMINAL_SECONDS, _LOG_SECONDS = 0.2, 10.0
_WIDTH = 60


def tracked(items: Iterable[Item], total: int, noun: str = "trials") -> Iterator[Item]:
    """`items`, with one line that is rewritten on a terminal, and a line now and then in a log.

    It writes only between items. A bar's drawing thread would slow the solver on the clock.
    """
    began, live, shown = monotonic(), sys.stderr is not None and sys.stderr.isatty(), False
    due = QUIET_SECONDS
    try:
        for done, item in enumerate(items, 1):
            yield item
            if (spent := monotonic() - began) >= due and done < total:
                left = _span(spent * (total - done) / done)
                line = f"{done}/{total} {noun} in {_span(spent)}, about {left} left"
                note(f"{line:{_WIDTH}}" if live else line, end="\r" if live else "\n")
                due, shown = spent + (_TERMINAL_SECONDS if live else _LOG_SECONDS), True
    finally:
        if live and shown:
            note(" " * _WIDTH, end="\r")


def _span(seconds: float) -> str:
    return f"{seconds:.0f} s" if seconds < 120 else f"{seconds / 60:.0f} min"
