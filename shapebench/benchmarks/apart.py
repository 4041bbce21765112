"""Running a measurement in a process of its own, so that its peak memory is its own."""

from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from math import nan
from multiprocessing import get_context
from pathlib import Path
from typing import Any, TypeVar

Value = TypeVar("Value")


def apart(function: Callable[..., Value], *arguments: Any) -> tuple[Value, float]:
    """What `function` returns, and the process's peak resident megabytes (NaN off Linux)."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(_measured, function, *arguments).result()


def _measured(function: Callable[..., Value], *arguments: Any) -> tuple[Value, float]:
    return function(*arguments), _peak_megabytes()


def _peak_megabytes() -> float:
    # Not getrusage, whose peak starts from that of the parent process.
    with suppress(OSError):
        for line in Path("/proc/self/status").read_text(encoding="utf-8").splitlines():
            if line.startswith("VmHWM:"):
                return int(line.split()[1]) * 1024 / 1e6
    return nan
