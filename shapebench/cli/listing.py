"""shapebench list."""

from enum import StrEnum
from typing import Annotated

import typer

from . import options as o
from .streams import say


class Part(StrEnum):
    PROBLEMS = "problems"
    SOLVERS = "solvers"
    MATRIX = "matrix"
    SCENARIO = "scenario"
    STUDIES = "studies"


Which = Annotated[Part | None, typer.Argument(case_sensitive=False, help="One part. Default: all.")]
Form = Annotated[o.Format, typer.Option("--format", case_sensitive=False)]


def listing(part: Which = None, form: Form = o.Format.TABLE) -> None:
    """List the problems, solvers and studies, and which solves which."""
    from .inventory import Inventory
    from .matrix import Matrix
    from .output import show
    from .race import users_output_aside

    with users_output_aside():
        sections = [
            Matrix.asked() if each is Part.MATRIX else Inventory.of(each.value)
            for each in ([part] if part else Part)
        ]
    if form is o.Format.TABLE:
        say("\n".join(section.plain() for section in sections), end="")
    else:
        # The matrix has fields of its own, so its records come only when it is asked for.
        listed = [s for s in sections if part or isinstance(s, Inventory)]
        records = [record for section in listed for record in section.records()]
        show(form, (section.table() for section in sections), records)
