"""Channels for the tests: awkward random ones, and those of the reference optima."""

import csv
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag
from scipy.stats import unitary_group

import shapebench as sb

DATA = Path(__file__).parent / "data"


def gaussian(rng, *shape):
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / np.sqrt(2)


def channel(nt, ns, nr, direct=True, seed=0):
    """Links of comparable strength."""
    rng = np.random.default_rng(seed)
    links = gaussian(rng, nr, nt), gaussian(rng, ns, nt), gaussian(rng, nr, ns) / ns
    return sb.Channel(links[0] if direct else None, *links[1:])


def awkward(seed):
    """A channel with links of low rank, of integers, of repeated singular values or of zeros, at
    very different scales, and a group size for it.
    """
    rng = np.random.default_rng(seed)
    nt, nr = rng.integers(1, 5, 2)
    ns = int(rng.choice([1, 2, 3, 4, 6, 12]))

    def link(*shape):
        a = gaussian(rng, *shape)
        kinds = [np.outer(a[:, 0], a[0]), np.round(1.5 * a.real), np.eye(*shape), 0 * a, *[a] * 8]
        return kinds[rng.integers(len(kinds))] * 10.0 ** rng.choice([0, 0, 0, 0, -1, 1, -12, 6])

    made = sb.Channel(link(nr, nt) if rng.random() < 0.6 else None, link(ns, nt), link(nr, ns))
    return made, int(rng.choice([d for d in range(1, ns + 1) if ns % d == 0] + [ns]))


def haar(rng, ns, group_size, symmetric=False):
    """A dense feasible Θ that owes nothing to the product's own generator."""
    if group_size == 1:
        return np.diag(np.exp(2j * np.pi * rng.random(ns)))
    blocks = [unitary_group.rvs(group_size, random_state=rng) for _ in range(ns // group_size)]
    return block_diag(*[u @ u.T if symmetric else u for u in blocks])


def shaped(made, theta):
    return made.direct + made.backward @ theta @ made.forward


class Reference(NamedTuple):
    name: str
    problem: str
    group_size: int
    symmetric: bool
    best_known: float
    authors_code: float
    prototype_gap: float

    @property
    def channel(self):
        with np.load(DATA / "channels.npz") as stored:
            links = (
                stored.get(f"{self.name}_{link}") for link in ("direct", "forward", "backward")
            )
            return sb.Channel(*links)

    def shortfall(self, value, target=None):
        """By what fraction `value` is worse than the target, which defaults to the best known."""
        target = self.best_known if target is None else target
        if "sense=min" in self.problem:
            return (value - target) / np.linalg.norm(self.channel.direct) ** 2
        return (target - value) / self.best_known

    def solve(self, **keywords):
        surface = {"group_size": self.group_size, "symmetric": self.symmetric}
        return sb.solve(self.problem, self.channel, **surface, **keywords)


@cache
def references():
    with (DATA / "values.csv").open(encoding="utf-8") as stream:
        return [
            Reference(
                row["channel"],
                row["problem"],
                int(row["group_size"]),
                row["symmetric"] == "True",
                *(float(row[key] or "nan") for key in Reference._fields[4:]),
            )
            for row in csv.DictReader(stream)
        ]
