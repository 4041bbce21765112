"""The weights that a sweep visits."""

import math
from itertools import product

Direction = tuple[int, ...]


def directions(dimensions: int, steps: int) -> list[Direction]:
    """Whole-number weights on the surface of the cube [−steps, steps], in lowest terms.

    They run from equal weights to their opposite. Any `steps` includes the axes and the diagonals,
    and every direction of its divisors. Two dimensions have 8 `steps` directions.
    """
    cube = product(range(steps, -steps - 1, -1), repeat=dimensions)
    surface = [point for point in cube if max(map(abs, point)) == steps > 0]
    lowest = [tuple(x // math.gcd(*point) for x in point) for point in surface]
    return sorted(lowest, key=lambda weights: -round(sum(weights) / math.hypot(*weights), 12))
