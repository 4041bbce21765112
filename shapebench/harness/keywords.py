"""Explaining a call whose arguments do not fit, where Python would give a bare TypeError."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import ParamSpec, TypeVar

from ..errors import InputError, unknown

_Arguments = ParamSpec("_Arguments")
_Value = TypeVar("_Value")


def explained(function: Callable[_Arguments, _Value]) -> Callable[_Arguments, _Value]:
    parameters = inspect.signature(function).parameters.values()
    leading = [p.name for p in parameters if p.kind is not p.KEYWORD_ONLY]
    keywords = [p.name for p in parameters if p.kind is p.KEYWORD_ONLY]

    @wraps(function)
    def checked(*given: _Arguments.args, **named: _Arguments.kwargs) -> _Value:
        if len(given) > len(leading):
            raise InputError(
                f"{function.__name__} takes only {', '.join(leading)} by position. Name the rest, "
                "as in group_size=4."
            )
        for name in named:
            if name not in leading and name not in keywords:
                raise InputError(
                    f"{unknown(f'keyword of {function.__name__}:', name, keywords)} The options "
                    'of a problem or a solver go in its spec, as in "rate[power_db=10]".'
                )
        return function(*given, **named)

    return checked
