import autograd
import numpy as np
import pytest

import shapebench as sb
from shapebench.contracts.registry import resolve
from shapebench.contracts.smoothing import Blended
from tests.cases import gaussian

SPECS = [
    "power",
    "power[sense=min]",
    "pareto",
    "pareto[weights=(0.5,-1,2)]",
    "rate[power_db=10,noise_db=0]",
    "rate[power_db=-8,noise_db=0]",
    "dof",
    "dof[sense=min]",
    "leakage[pairs=2]",
    "sum-rate[pairs=2,noise_db=0,weights=(1,2)]",
    "condition-number",
    "smallest-singular-value",
]


def bound_to(spec, shape):
    made = sb.Channel(None, np.eye(shape[1]), np.eye(*shape))
    return resolve("problem", spec).item.bind(made)


def differences(value, h, step=1e-6):
    slopes = np.zeros_like(h)
    for index in np.ndindex(h.shape):
        for unit in (1, 1j):
            nudge = np.zeros_like(h)
            nudge[index] = unit * step
            slopes[index] += unit * (value(h + nudge) - value(h - nudge)) / (2 * step)
    return slopes


def assert_gradient(problem, h):
    value, gradient = problem.evaluate(h)
    assert value == pytest.approx(problem.value(h))
    assert problem.values(np.stack([h, 2 * h]))[0] == pytest.approx(value)
    np.testing.assert_allclose(gradient, differences(problem.value, h), atol=1e-6)


@pytest.mark.parametrize("spec", SPECS)
@pytest.mark.parametrize("shape", [(4, 4), (4, 6), (6, 4)])
def test_gradients_match_differences_and_autograd(spec, shape):
    h = gaussian(np.random.default_rng(0), *shape)
    problem = bound_to(spec, shape).stand_in(h)
    assert_gradient(problem, h)
    assert problem.traced(h) == pytest.approx(problem.value(h))
    np.testing.assert_allclose(
        problem.gradient(h), autograd.grad(problem.traced)(h).conj(), atol=1e-10
    )


def test_lemma_1_is_the_gradient_for_a_held_precoder():
    rng = np.random.default_rng(1)
    h, w = gaussian(rng, 3, 4), gaussian(rng, 4, 2)
    held = resolve("problem", "rate[noise_db=3]").item.with_precoder(w)
    covariance = w @ w.conj().T / 10**0.3
    received = np.eye(3) + h @ covariance @ h.conj().T
    assert held.value(h) == pytest.approx(np.log2(np.linalg.det(received).real))
    lemma = 2 / np.log(2) * np.linalg.solve(received, h @ covariance)
    np.testing.assert_allclose(held.gradient(h), lemma, atol=1e-12)


@pytest.mark.parametrize(
    ("spec", "meetings"),
    [
        # A maximum can sit only where the weights rise, so only those kinks are rounded.
        ("pareto[weights=(0,1)]", [[2, 2, 1]]),
        ("pareto[weights=(1,-2,1)]", [[2, 1, 1]]),
        ("smallest-singular-value", [[2, 2, 1], [2, 1, 1]]),
    ],
)
def test_smoothed_problems_have_gradients_where_singular_values_meet(spec, meetings):
    basis = np.linalg.qr(gaussian(np.random.default_rng(2), 3, 3)).Q
    for sigma in (*meetings, [1.01, 1, 0.98]):
        h = basis * sigma
        stage = bound_to(spec, (3, 3)).smoothed(h, 1.0)
        assert_gradient(stage, h)
        assert not isinstance(stage, Blended) or stage.refined(h, 0).width < stage.width


@pytest.mark.parametrize("spec", ["power", "pareto", "rate[noise_db=0]"])
def test_symmetric_functions_have_gradients_at_repeated_singular_values(spec):
    h = np.linalg.qr(gaussian(np.random.default_rng(3), 3, 3)).Q
    problem = bound_to(spec, (3, 3))
    assert_gradient(problem, h)
    np.testing.assert_allclose(
        problem.gradient(h), autograd.grad(problem.traced)(h).conj(), atol=1e-10
    )
