"""The commands. Each imports its numerics only when it runs, so that --help answers at once."""

from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from ..errors import InputError
from .assess import assess
from .benchmark import benchmark
from .check import check
from .compare import compare
from .listing import listing
from .region import region
from .report import report
from .run import run
from .solve import solve
from .streams import say
from .validate import validate


class _Command(TyperCommand):
    """Explains the words that are left over, which a stray space or a lost quote makes."""

    allow_extra_args = True

    def invoke(self, ctx: Any) -> Any:
        if ctx.args:
            raise InputError(
                f"{' '.join(ctx.args)!r} belongs to no option. An option takes one word: put "
                'double quotes round a spec, as in --problem "rate[power_db=10]", repeat '
                "--problem and --solver for each, and write a list as in --group-size 1,4,full."
            )
        return super().invoke(ctx)


def _version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        say(f"shapebench {version('shapebench')}")
        raise typer.Exit


# Rich's markup would swallow the square brackets of specs in the help.
app = typer.Typer(
    add_completion=False,
    pretty_exceptions_enable=False,
    no_args_is_help=True,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["--help", "-h"], "max_content_width": 100},
)


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, help="Show the version and exit.")
    ] = False,
) -> None:
    """Compare optimisers for beyond-diagonal reconfigurable surfaces, with proven gaps.

    Start with `shapebench compare`. Results go to standard output and progress to standard error.
    Exit status: 0 done, 1 a trial or a check failed, 2 bad input.
    """


for command in (compare, solve, assess, region, run, report, validate, check, benchmark):
    app.command(cls=_Command)(command)
app.command("list", cls=_Command)(listing)
