"""A study's progress on standard error: a bar on a terminal, and a line now and then in a log."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta
from time import monotonic

from .streams import note

_TERMINAL_SECONDS, _LOG_SECONDS = 0.2, 10.0
_CELLS, _WIDTH = 24, 78


class _Bar:
    def __init__(self) -> None:
        self.live = sys.stderr is not None and sys.stderr.isatty()
        self._first: tuple[int, float] | None = None
        self._shown: float | None = None

    def update(self, done: int, planned: int) -> None:
        now, pause = monotonic(), _TERMINAL_SECONDS if self.live else _LOG_SECONDS
        if self._shown is not None:
            # The pace is taken from the first new trial on, after the workers have started.
            self._first = self._first or (done, now)
            if now - self._shown < pause and done < planned:
                return
        self._shown, filled = now, _CELLS * done // planned
        line = f"[{'#' * filled:-<{_CELLS}}] {done:,}/{planned:,} trials"
        if self._first and self._first[0] < done < planned:
            left = (now - self._first[1]) * (planned - done) / (done - self._first[0])
            line += f", about {timedelta(seconds=round(left))} left"
        if self.live and done < planned:
            note(line.ljust(_WIDTH), end="\r")
        else:
            note(line.ljust(_WIDTH * self.live))


@contextmanager
def progress_bar() -> Iterator[Callable[[int, int], None]]:
    """A function of the finished trials and the planned ones."""
    bar = _Bar()
    try:
        yield bar.update
    finally:
        if bar.live:
            note(" " * _WIDTH, end="\r")
