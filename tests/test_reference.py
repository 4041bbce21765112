"""The solvers and the bounds against independently computed optima."""

import numpy as np
import pytest

import shapebench as sb
from tests.cases import references


def test_our_solver_reaches_the_best_known_and_the_bounds_close_on_it():
    results = {case: case.solve(solver="subspace-lbfgs") for case in references()}
    for case, result in results.items():
        assert result.status == "converged", case
        assert result.infeasibility < 1e-10, case
        assert case.shortfall(result.value) < 1e-5, case
        assert not case.shortfall(result.value, case.authors_code) > 1e-6, case
        assert case.shortfall(result.bound) <= 0, case
        assert case.shortfall(result.analytic_bound) <= case.shortfall(result.bound), case
        assert not result.gap > case.prototype_gap + 1e-3, case

    def median_gap(problem):
        return np.median(
            [r.gap for c, r in results.items() if c.problem == problem and not c.symmetric]
        )

    assert median_gap("power") < 1e-6
    for power in (-10, 0, 20):
        assert median_gap(f"rate[power_db={power},noise_db=-75]") < 0.03


@pytest.mark.parametrize("solver", ["geodesic-rcg", "pymanopt-rcg", "power-iteration"])
def test_the_papers_solvers_reach_the_best_known_power(solver):
    cases = [c for c in references() if c.problem.startswith("power") and not c.symmetric]
    for case in (c for c in cases if c.channel.has_direct):
        result = case.solve(solver=solver, tolerance=1e-10, certify=False)
        assert case.shortfall(result.value) < 1e-4, case


@pytest.mark.parametrize(("ns", "published"), [(16, 6.493), (64, 9.003), (256, 12.98)])
def test_algorithm_1_takes_the_iterations_of_table_1(ns, published):
    channels = [sb.Scenario(ns=ns).draw(0, draw) for draw in range(80)]
    rows = sb.compare(
        "pareto", channels, solvers="geodesic-rcg", group_size=16, tolerance=1e-4, certify=False
    )
    assert rows.iterations.mean() == pytest.approx(published, rel=0.25)
