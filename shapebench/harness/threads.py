"""Holding the numerical libraries to one thread."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

from threadpoolctl import ThreadpoolController

_scanned: dict[int, ThreadpoolController] = {}


def _controller() -> ThreadpoolController:
    # A scan takes milliseconds, so repeat it only after an import, which may load a library.
    modules = len(sys.modules)
    if modules not in _scanned:
        _scanned.clear()
        _scanned[modules] = ThreadpoolController()
    return _scanned[modules]


@contextmanager
def one_thread() -> Iterator[None]:
    with _controller().limit(limits=1):
        yield


def blas_threads() -> int:
    """The most threads that any loaded BLAS would use now."""
    return max((i["num_threads"] for i in _controller().select(user_api="blas").info()), default=1)
