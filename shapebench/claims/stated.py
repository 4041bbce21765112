"""From `[[claims]]` tables to claims, with one clear message for a table that is wrong."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from ..errors import InputError, unknown
from ..report.formats import slug
from .model import Claim

_SHAPES = {
    "points": 'points must be [[x, y], ...], or {file = "points.csv"}.',
    "series": 'series must name the rows of each curve, as in {Mine = "my-solver"}.',
    **{
        key: f'{key} must be a solver, or a table such as {{solver = "auto", ns = 64}}.'
        for key in ("of", "beats", "over", "minus")
    },
}


def parse_claims(tables: Sequence[Mapping[str, Any]], folder: Path) -> list[Claim]:
    """Each claim with an id of its own, and with the points of its file in `folder` read."""
    claims: dict[str, Claim] = {}
    for number, table in enumerate(tables, 1):
        try:
            claim = _parsed({"id": f"claim-{number}", **table}, folder)
            if slug(claim.id) in claims:
                raise InputError("An earlier claim has this id. Give each its own.")
        except InputError as error:
            raise InputError(f"In claim {table.get('id') or number}: {error}") from None
        claims[slug(claim.id)] = claim
    return list(claims.values())


def _parsed(table: dict[str, Any], folder: Path) -> Claim:
    try:
        claim = Claim.model_validate(table).loaded(folder)
        if (weaker := claim.weaker()) and claim.otherwise and "points" in claim.otherwise:
            otherwise = claim.otherwise | {"points": weaker.loaded(folder).points}
            claim = claim.model_copy(update={"otherwise": otherwise})
    except ValidationError as error:
        raise _explained(error) from None
    return claim


def _explained(error: ValidationError) -> InputError:
    # A misspelt key explains the missing one, so it comes first.
    fault = min(error.errors(), key=lambda fault: fault["type"] != "extra_forbidden")
    key = str(fault["loc"][0]) if fault["loc"] else ""
    if fault["type"] == "extra_forbidden":
        return unknown("key", key, Claim.model_fields)
    if fault["type"] == "value_error":
        cause = fault["ctx"]["error"]
        return _explained(cause) if isinstance(cause, ValidationError) else InputError(str(cause))
    wanted = fault["msg"].removeprefix("Input should be ").partition(", unable")[0]
    return InputError(_SHAPES.get(key, f"{key} must be {wanted}, not {fault['input']!r:.100}."))
