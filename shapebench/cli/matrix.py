"""Which solver takes which problem, found by asking each about small instances."""

import contextlib
from dataclasses import dataclass
from itertools import product

from ..contracts.instance import Instance
from ..contracts.problem import Problem
from ..contracts.registry import Entry, Kind, installed, resolve
from ..contracts.solver import Solver
from ..errors import InputError
from ..model.scenario import Scenario
from ..report.formats import MISSING
from ..report.table import Row, Table
from .output import Record
from .plain import WIDTH, plain_text

_CAPTION = "Which solves which, with default options."
_NOTE = (
    "yes: every kind of instance that was tried. some: only some group sizes, only with or "
    "without a direct channel or symmetry, or only one antenna; compare gives the reason. Large "
    "instances may still be declined."
)


@dataclass(frozen=True)
class Matrix:
    """`answers` has "yes", "some" or "no" for each solver and problem."""

    problems: list[str]
    answers: dict[str, list[str]]

    @classmethod
    def asked(cls) -> "Matrix":
        samples = {entry.spec: _samples(entry.item) for entry in _working("problem")}
        answers = {
            solver.spec: [_answer(solver.item, instances) for instances in samples.values()]
            for solver in _working("solver")
        }
        return cls(list(samples), answers)

    def table(self) -> Table:
        return self._part(range(len(self.problems)), _CAPTION, _NOTE)

    def plain(self) -> str:
        """In as many tables as it takes to fit the width."""
        room = WIDTH - max(map(len, ["solver", *self.answers]))
        parts: list[list[int]] = [[]]
        for column in range(len(self.problems)):
            needed = sum(max(len(self.problems[i]), 4) + 2 for i in [*parts[-1], column])
            if parts[-1] and needed > room:
                parts.append([])
            parts[-1].append(column)
        return "\n".join(
            plain_text(self._part(part, _CAPTION * (part is parts[0]), _NOTE * (part is parts[-1])))
            for part in parts
        )

    def records(self) -> list[Record]:
        return [{"solver": s} | dict(zip(self.problems, row)) for s, row in self.answers.items()]

    def _part(self, columns: range | list[int], caption: str, note: str) -> Table:
        rows = [
            Row.of(solver, *(MISSING if row[i] == "no" else row[i] for i in columns))
            for solver, row in self.answers.items()
        ]
        header = ["solver", *(self.problems[i] for i in columns)]
        return Table(header, rows, caption=caption, note=note, text_columns=range(len(header)))


def _working(kind: Kind) -> list[Entry]:
    """All but the broken ones, and those that need an option to be set."""
    entries = []
    for name in installed(kind):
        with contextlib.suppress(Exception, SystemExit):
            entries.append(resolve(kind, name))
    return entries


def _samples(problem: Problem) -> list[Instance]:
    """On several pairs only if the problem needs them, or takes their number as an option."""
    instances, both = [], (True, False)
    for pairs in (2,) if hasattr(problem, "pairs") else (1, 2):
        for antennas, direct, size, mirrored in product((2, 1), both, (1, "full"), both):
            channel = Scenario(antennas, 4, antennas, direct, pairs=pairs).draw()
            with contextlib.suppress(InputError):
                instances.append(Instance(problem, channel, size, mirrored))
        if instances:
            break
    return instances


def _answer(solver: Solver, instances: list[Instance]) -> str:
    taken = set()
    for instance in instances:
        try:
            taken.add(not solver.declines(instance))
        except Exception:
            taken.add(False)
        if len(taken) == 2:
            return "some"
    return "yes" if True in taken else "no"
