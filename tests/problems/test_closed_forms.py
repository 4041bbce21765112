import numpy as np
import pytest

import shapebench as sb
from tests.cases import channel

SIZES = [(3, 3, 3), (2, 9, 4), (4, 5, 2), (4, 2, 3), (1, 4, 3), (2, 3, 4)]


def exact(problem, made, **keywords):
    return sb.solve(problem, made, solver="closed-form", certify=False, **keywords)


def single(sign, index):
    return sb.problems.Pareto((0,) * index + (sign,))


@pytest.mark.parametrize("size", SIZES)
def test_every_closed_form_attains_its_bound(size):
    singles = [single(sign, n) for sign in (1, -1) for n in range(min(size[0], size[2]))]
    named = ["power", "power[sense=min]", "rate[noise_db=0]", "pareto", "dof", "dof[sense=min]"]
    for problem in named + singles:
        result = exact(problem, channel(*size, direct=False))
        assert (result.status, result.analytic_gap < 1e-10) == ("done", True), problem


@pytest.mark.parametrize("group_size", [1, 2, 3, 12])
@pytest.mark.parametrize("symmetric", [False, True])
@pytest.mark.parametrize("direct", [0, 0.2, 5])
def test_the_siso_gain_is_the_sum_of_the_groups_norm_products(group_size, symmetric, direct):
    links = channel(1, 12, 1)
    made = sb.Channel(direct * 1j, links.forward, links.backward)
    b, f = (
        np.linalg.norm(x.reshape(-1, group_size), axis=1) for x in (made.backward, made.forward)
    )
    surface = {"group_size": group_size, "symmetric": symmetric}
    assert exact("pareto", made, **surface).value == pytest.approx(direct + b @ f, rel=1e-12)
    least = exact("power[sense=min]", made, **surface)
    assert least.status == "done"
    assert least.value == pytest.approx(max(direct - b @ f, 0) ** 2, abs=1e-12)
    mode = sb.solve("pareto", made, solver="dominant-mode", **surface)
    assert mode.analytic_gap < 1e-10


def test_one_strong_element_cannot_be_cancelled():
    result = exact("power[sense=min]", sb.Channel(1, [10, 1, 1], [1, 2j, 3]), group_size=1)
    assert result.value == pytest.approx((10 - 1 - 2 - 3) ** 2)
    assert result.analytic_gap < 1e-10


def test_example_3():
    backward = [[1, 1, 0, 0], [0, 0, 0, 0], [0, 0, 1, 0], [0, 0, 0, 0]]
    made = sb.Channel(None, np.diag([1, 1, 0, 0]), backward)
    for solver in ("closed-form", "subspace-lbfgs"):
        assert sb.solve("dof", made, solver=solver).value == 2
        assert sb.solve("dof[sense=min]", made, solver=solver).value == 0
    assert [sb.solve(f"dof[sense={s}]", made, group_size=1).value for s in ("max", "min")] == [1, 1]


def test_example_4():
    made = sb.Channel(None, np.diag([4, 0, 5]), np.diag([3, 2, 1]))
    for solver, accuracy in (("closed-form", 1e-12), ("subspace-lbfgs", 1e-5)):
        ranges = [
            [sign * sb.solve(single(sign, n), made, solver=solver).value for sign in (-1, 1)]
            for n in range(3)
        ]
        np.testing.assert_allclose(ranges, [[8, 15], [4, 10], [0, 0]], atol=accuracy)
    assert sb.solve("pareto", made, group_size=1).singular_values == pytest.approx([12, 5, 0])


def test_a_closed_form_is_offered_only_where_it_is_exact():
    free = channel(3, 6, 3, direct=False)
    assert exact("pareto[weights=(1,)]", free, symmetric=True).analytic_gap < 1e-10
    for made, keywords in [
        (free, {"symmetric": True}),
        (free, {"group_size": 3}),
        (channel(3, 6, 3), {}),
    ]:
        with pytest.raises(sb.Unsupported):
            exact("power", made, **keywords)


def test_a_direct_channel_changes_the_reachable_ranks():
    made = sb.Channel(np.diag([0, 0, 1.0]), np.eye(8, 3) * [1, 0, 0], np.eye(3, 8) * 3)
    assert sb.solve("dof", made).value == 2
    assert sb.solve("dof[sense=min]", made).value == 1
