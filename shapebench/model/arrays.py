"""The array type, and the check that users' numbers pass on their way in."""

from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError

Array = NDArray[Any]


def complex_array(data: object, name: str) -> Array:
    """A read-only, finite, complex copy of `data`."""
    try:
        raw = np.asarray(data.toarray() if hasattr(data, "toarray") else data)
    except ValueError:
        raise InputError(f"{name} is ragged. Give rows of equal length.") from None
    if raw.dtype.kind not in "biufc":
        raise InputError(f"{name} is not numeric (it is a {type(data).__name__}). Give an array.")
    array = np.array(raw, dtype=complex, order="C")
    if not np.isfinite(array).all():
        raise InputError(f"{name} holds NaN or infinity. Give finite numbers only.")
    array.flags.writeable = False
    return array


def whole_number(value: object, name: str, least: int = 1) -> int:
    """`value` as an int. MATLAB's counts are doubles, so 4.0 is accepted."""
    if isinstance(value, float | np.floating) and float(value).is_integer():
        value = int(value)
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}.")
    return int(value)


def shape_text(shape: tuple[int, ...]) -> str:
    return "×".join(map(str, shape)) or "a scalar"
