"""Tables I and II beside the published ones. Times stand only as ratios within one machine."""

import pandas as pd
from scipy import stats

from shapebench.claims.model import Selection
from shapebench.claims.selection import select
from shapebench.report.document import Block
from shapebench.report.formats import counted, number
from shapebench.report.statistics import ALPHA
from shapebench.report.table import Cell, Row, Table

from .published import table

_TIMES = "The published times come from MATLAB on another machine, so only ratios are compared."


def table_one(rows: pd.DataFrame) -> list[Block]:
    lines = _published("complexity_algorithm")
    each = "geodesic-rcg[update=parallel]"
    theirs = {
        "Geodesic, one block after another": {"solver": "geodesic-rcg", "start": "identity"},
        "Geodesic, a step for each block": {"solver": each, "start": "identity"},
        "Pymanopt, from a random start": {"solver": "pymanopt-rcg", "start": "random"},
    }
    equal = {
        "Geodesic, one step for all blocks": "geodesic-rcg[update=unified]",
        "Geodesic, a step for each block": each,
        "Geodesic, one block after another": "geodesic-rcg",
        "One step for all, with a QR retraction": "geodesic-rcg[update=unified,map=qr]",
        "Pymanopt": "pymanopt-rcg",
        "Our solver (auto)": "auto",
    }
    lines += _ours(
        rows, "Ours, as the authors did: only the geodesic method from the identity", theirs
    )
    same_start = {name: {"solver": solver, "start": "identity"} for name, solver in equal.items()}
    lines += _ours(rows, "Ours, on equal footing: all from the identity", same_start)
    note = (
        "The authors' script takes one gradient, as “a step for each block” does, and then loops "
        "over the blocks. Manopt's count may include the start; ours never do."
    )
    return [_table("table-1", "Table I", rows, lines, note)]


def table_two(rows: pd.DataFrame) -> list[Block]:
    sizes: dict[str, int | str] = {"Diagonal": 1, "Fully connected": "full"}
    methods = {
        f"{name}, {words}": {"solver": solver, "group_size": size}
        for solver, words in (("alternating", "alternating"), ("auto", "our solver (auto)"))
        for name, size in sizes.items()
    }
    lines = _published("complexity_bond") + _ours(rows, "Ours", methods)
    note = "The alternating design counts rounds, and our solver the steps of all its starts."
    return [_table("table-2", "Table II", rows, lines, note)]


def _table(name: str, caption: str, rows: pd.DataFrame, lines: list[Row], note: str) -> Table:
    header = [t for ns in sorted(set(rows["ns"])) for t in (f"Iterations, N_S = {ns}", "Time")]
    draws = counted(rows["draw"].nunique(), "draw")
    note = (
        f"Means of {draws}, with 95% intervals. Time is relative to the first line of each group. "
        f"{_TIMES} {note}"
    )
    return Table(["Method", *header], lines, name, caption, note)


def _published(name: str) -> list[Row]:
    entries = table(name)
    wide = entries.pivot(index="series", columns=["quantity", "x"], values="y")
    wide = wide.loc[entries["series"].unique()]
    times = wide["time_ms"] / wide["time_ms"].iloc[0]
    return [
        Row.of(
            method,
            *(number(x) for pair in zip(steps, times.loc[method]) for x in pair),
            group="Published",
        )
        for method, steps in wide["iterations"].iterrows()
    ]


def _ours(rows: pd.DataFrame, group: str, methods: dict[str, Selection]) -> list[Row]:
    by_size = {name: select(rows, selection).groupby("ns") for name, selection in methods.items()}
    unit = next(iter(by_size.values()))["seconds"].mean()
    lines = []
    for name, own in by_size.items():
        steps, times = own["iterations"], own["seconds"].mean() / unit
        halves = stats.t.isf(ALPHA / 2, steps.count() - 1) * steps.sem()
        cells = [
            cell
            for mean, half, time in zip(steps.mean(), halves, times)
            for cell in (Cell(number(mean), f"± {number(half, 2)}"), Cell(number(time)))
        ]
        lines.append(Row.of(name, *cells, group=group))
    return lines
