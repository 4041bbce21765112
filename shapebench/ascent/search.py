"""Preconditioned L-BFGS on the reduced cores, from starts that suit the problem."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, islice

import numpy as np

from ..contracts.objective import Objective, Tally, steepness
from ..contracts.problem import Landscape, Precoded, Problem
from ..harness.monitor import Clock, Monitor, Status
from ..harness.settings import Settings
from ..model.arrays import Array
from ..model.linalg import gaussian, generic, nearest_unitary, random_unitary
from ..model.links import Links
from ..model.reduction import Reduction, reduce
from ..model.surface import Surface
from .charts import chart_for
from .lbfgs import maximise
from .stages import Summit, climb

SWEEPS = 2
_SETTLING = 5
_NUDGE = 0.02
_TIE = 1e-9
# Values of _dominance above which local optima are occasional, and common.
_OUTWEIGHING, _OVERWHELMING = 3, 12


@dataclass(frozen=True)
class Search:
    """`starts=None` lets the problem's landscape choose. `sweeps=0` turns the guided starts off."""

    starts: int | None = None
    reduce: bool = True
    precondition: bool = True
    sweeps: int = SWEEPS

    def run(
        self, links: Links, symmetric: bool, start: Surface, monitor: Monitor
    ) -> tuple[Surface, Array | None]:
        landscape = monitor.objective.problem.landscape(links)
        with monitor.building():
            cut = reduce(links, symmetric, landscape.outward) if self.reduce else Reduction(links)
            chart = chart_for(cut.links, symmetric)

        def ascend(cores: Array, objective: Objective) -> Array:
            return maximise(chart, cores, objective, monitor, self.precondition)

        summits, statuses = [], []
        for cores in self._starts(links, cut, symmetric, start, landscape, monitor):
            summits.append(climb(ascend, cores, cut.links, monitor, smooth=True))
            statuses.append(monitor.status)
            if monitor.exhausted:
                break
        best = 0
        if len(summits) > 1:
            best = int(np.argmax([_height(s, cut.links, monitor.objective) for s in summits]))
            if monitor.status == Status.CONVERGED:
                monitor.status = statuses[best]
        cores, precoder = summits[best]
        if not monitor.visits or (
            not start.is_identity
            and precoder is None
            and monitor.objective.value(links.shaped(start))
            > _height(summits[best], cut.links, monitor.objective)
        ):
            return start, None
        return cut.lift(cores), precoder

    def _starts(
        self,
        links: Links,
        cut: Reduction,
        symmetric: bool,
        start: Surface,
        landscape: Landscape,
        monitor: Monitor,
    ) -> Iterator[Array]:
        """The given start, unless it is the identity and there are guides; guided; random."""
        guides = landscape.guides if self.sweeps else ()
        given = [] if guides and start.is_identity else [start]

        def random() -> Iterator[Array]:
            while True:
                small, rng = cut.links, monitor.rng
                if guides and landscape.outward:
                    guide, h = guides[rng.integers(len(guides))], gaussian(rng, small.direct.shape)
                    yield self._swept(small, symmetric, guide, h, monitor)
                else:
                    yield random_unitary(rng, small.groups, small.size, symmetric)

        # Sweeps begin at H_D, nudged: real or diagonal links would keep them real or diagonal.
        nudge = _NUDGE * np.vdot(links.direct, links.direct).real ** 0.5 or 1.0
        first = links.direct + nudge * generic(links.direct.shape)
        guided = (self._swept(cut.links, symmetric, guide, first, monitor) for guide in guides)
        count = self.starts or len(given) + len(guides) + landscape.random_starts
        return islice(chain(map(cut.lower, given), guided, random()), count)

    def _swept(
        self, links: Links, symmetric: bool, guide: Problem, h: Array, monitor: Monitor
    ) -> Array:
        """K_g ← polar(B_gᴴ Y F_gᴴ) on all groups at once, which never lowers a convex guide."""
        objective = monitor.objective.of(guide)
        # Where Y leaves part of a core free, this decides it, and rounding does not.
        tie = _TIE / links.groups * generic((links.size, links.size))
        # A guide picks a basin only once it has settled, which takes longer with no H_D to follow.
        settling = objective is not monitor.objective and _dominance(links) > _OVERWHELMING
        for _ in range(self.sweeps * (_SETTLING if settling else 1)):
            cores = nearest_unitary(links.pull(objective.evaluate(h)[1]) + tie, symmetric)
            h = links.h(cores)
            if monitor.exhausted or monitor.record(h):
                break
        return cores


def _height(summit: Summit, links: Links, objective: Objective) -> float:
    problem = objective.problem
    if summit.precoder is not None and isinstance(problem, Precoded):
        objective = objective.of(problem.with_precoder(summit.precoder))
    return objective.value(links.h(summit.cores))


def outward_starts(links: Links) -> int:
    """How many random starts a convex objective needs beside its guided one.

    Local optima appear when many small groups outweigh the direct channel.
    """
    if links.groups == 1 or links.direct.size == 1:
        return 0
    dominance = _dominance(links)
    if dominance > _OVERWHELMING:
        return 7
    return 3 if links.size < max(links.nt, links.nr) and dominance > _OUTWEIGHING else 0


def _dominance(links: Links) -> float:
    """‖H_B‖ ‖H_F‖ / ‖H_D‖."""
    direct, backward, forward = (
        float(np.vdot(x, x).real) for x in (links.direct, links.wide, links.forward)
    )
    return (backward * forward / direct) ** 0.5 if direct else np.inf


def good_channel(problem: Problem, links: Links, unit: float, scale: float = 0.0) -> Array:
    """A near-optimal H on `links`, for a certificate to start from. It proves nothing itself."""
    norm = steepness(problem, unit, links.direct.shape)
    objective = Objective(problem, unit, norm, scale / norm, Tally())
    settings = Settings(tolerance=1e-12, max_iterations=1000)
    monitor = Monitor(objective, settings, settings.rng(0, 0), Clock())
    identity = Surface.identity(links.groups, links.size)
    return links.shaped(Search().run(links, False, identity, monitor)[0])
