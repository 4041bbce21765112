"""The dominant-mode baseline (github.com/matteonerini/optimization-of-bdris)."""

import numpy as np

from shapebench import Solver
from shapebench.contracts.instance import Instance
from shapebench.contracts.solver import Answer
from shapebench.harness.monitor import Monitor
from shapebench.model.linalg import nearest_unitary, phase, svd
from shapebench.model.reduction import reduce
from shapebench.model.surface import Surface


class DominantMode(Solver):
    """Maximises σ_1, whatever the problem, by turns in Θ and in H's leading singular vectors.

    For fixed u and v, a symmetric unitary block attains ‖B_gᴴ u‖ ‖F_g v‖, as any unitary one can.
    """

    def declines(self, instance: Instance) -> str | None:
        if not instance.problem.landscape(instance.links).outward:
            return "only strengthens the channel, which does not suit this problem"
        return None

    def solve(self, instance: Instance, start: Surface, monitor: Monitor) -> Answer:
        with monitor.building():
            cut = reduce(instance.links, instance.symmetric, compact=True)
        left, sigma, right = svd(instance.links.shaped(start))
        monitor.begin(sigma[0])
        cores = None
        while not monitor.exhausted:
            mode = left[:, :1] @ right[:1]
            # The surface's paths add to the direct one in phase.
            mode *= phase(np.array([np.vdot(mode, cut.links.direct)]))
            cores = nearest_unitary(cut.links.pull(mode), instance.symmetric)
            left, sigma, right = svd(h := cut.links.h(cores))
            monitor.tally.evaluations += 1
            if monitor.step(h, sigma[0]):
                break
        return start if cores is None else cut.lift(cores)
