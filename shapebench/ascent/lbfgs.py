"""Riemannian L-BFGS from one start."""

from typing import NamedTuple

import numpy as np

from ..contracts.objective import Objective
from ..harness.monitor import Monitor
from ..model.arrays import Array
from .charts import Point, Scaling, Unitary

_PAIRS = 12
_ARMIJO = 1e-4
_CURVATURE = 0.9
_TRIALS = 30
_LONGEST_ANGLE = 2.0
# A step that promises less than this fraction of the value is lost in rounding.
_ROUNDING = 1e-15


class Memory:
    """The last few steps S and gradient changes Y, in the compact form of Byrd, Nocedal and
    Schnabel: a direction costs a few matrix products, where the two-loop recursion costs dozens.
    """

    def __init__(self, dimension: int) -> None:
        self._steps, self._changes = np.zeros((2, _PAIRS, dimension))
        # The inverse of the triangle of S Yᵀ, with rows and columns in the ring's order.
        self._inverse = np.zeros((_PAIRS, _PAIRS))
        self._products = np.zeros(_PAIRS)
        self.count = 0

    def push(self, step: Array, change: Array, product: float) -> None:
        slot = self.count % _PAIRS
        self._inverse[slot] = 0
        self._inverse[:, slot] = self._inverse.dot(self._steps.dot(change)) / -product
        self._inverse[slot, slot] = 1 / product
        self._steps[slot], self._changes[slot], self._products[slot] = step, change, product
        self.count += 1

    def direction(self, gradient: Array, scaling: Scaling, gain: float) -> Array:
        if not self.count:
            return gain * scaling(gradient)
        first = self._inverse.dot(self._steps.dot(gradient))
        middle = gain * scaling(gradient - first.dot(self._changes))
        second = (self._products * first - self._changes.dot(middle)).dot(self._inverse)
        return middle + second.dot(self._steps)


class _State(NamedTuple):
    point: Point
    value: float
    moment: Array
    gradient: Array


def maximise(
    chart: Unitary, cores: Array, objective: Objective, monitor: Monitor, precondition: bool
) -> Array:
    """Ascend from `cores` until the monitor says to stop."""
    point = chart.at(cores)
    value, slope = objective.evaluate(point.h)
    moment = chart.moment(point, slope)
    state = _State(point, value, moment, chart.gradient(moment))
    monitor.begin(value, objective)
    memory, gain = Memory(len(state.gradient)), 1.0
    scaling: Scaling = chart.scaling(moment) if precondition else _unscaled
    while True:
        direction = memory.direction(state.gradient, scaling, gain)
        found = _search(chart, objective, state, direction)
        if found is None and memory.count:
            memory = Memory(len(direction))
            continue
        step, following = found or (direction, state)
        if monitor.step(following.point.h, following.value):
            return chart.cores(following.point)
        if precondition:
            scaling = chart.scaling(following.moment)
        change = state.gradient - following.gradient
        if (product := float(step.dot(change))) > 0:
            memory.push(step, change, product)
            gain = product / float(change.dot(scaling(change)))
        state = following


def _search(
    chart: Unitary, objective: Objective, state: _State, direction: Array
) -> tuple[Array, _State] | None:
    """A step along `direction` that meets the weak Wolfe conditions, or at least Armijo's."""
    slope = float(state.gradient.dot(direction))
    if not slope > 0:
        return None
    longest = _LONGEST_ANGLE / float(np.abs(direction).max())
    length, found, shortened = min(1.0, longest), None, False
    for _ in range(_TRIALS):
        if length * slope <= _ROUNDING * abs(state.value):
            break
        step = direction if length == 1 else length * direction
        point = chart.moved(state.point, step)
        value, euclidean = objective.evaluate(point.h)
        rise = value - state.value
        if not rise >= _ARMIJO * length * slope:
            if found:
                break
            # The top of the parabola through the two values and the slope.
            length *= max(0.05, min(0.5, length * slope / (2 * (length * slope - rise))))
            shortened = True
            continue
        moment = chart.moment(point, euclidean)
        gradient = chart.gradient(moment)
        found = step, _State(point, value, moment, gradient)
        if shortened or length >= longest or gradient.dot(direction) <= _CURVATURE * slope:
            break
        length = min(4 * length, longest)
    return found


def _unscaled(tangent: Array) -> Array:
    return tangent
