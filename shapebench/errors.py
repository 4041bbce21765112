"""The errors that users meet, and the wording that they share."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Bad input. The message names the cause and the fix."""


class Unsupported(Exception):
    """A solver declines an instance. The message is its reason."""


class BoundViolation(RuntimeError):
    """A feasible value lies beyond a bound, so the bound or the value is wrong."""


def unknown(kind: str, name: object, valid: Iterable[str]) -> InputError:
    """The error for a name that is not among `valid`, with the nearest one that is."""
    choices = list(valid)
    by_lower = {choice.lower(): choice for choice in choices}
    near = get_close_matches(str(name).lower(), by_lower, n=1, cutoff=0.5)
    hint = f" Did you mean {by_lower[near[0]]!r}?" if near else ""
    listing = f" Choose from: {', '.join(choices)}." if choices else " There are none to set."
    return InputError(f"Unknown {kind} {name!r}.{hint}{listing}")
