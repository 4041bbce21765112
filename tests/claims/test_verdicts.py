"""Each kind of claim can hold, fail and stay open."""

import numpy as np
import pandas as pd
import pytest

from shapebench.claims.cases import Case
from shapebench.claims.decision import decide
from shapebench.claims.model import Claim

BEST = {"solver": "auto", "sense": "max"}
FULL = BEST | {"group_size": "full"}


@pytest.mark.parametrize(
    ("table", "verdict"),
    [
        # Beating means larger for a maximum and smaller for a minimum, in one claim.
        ({"of": "auto", "beats": "identity"}, "reproduced"),
        ({"of": "identity", "beats": "auto"}, "contradicted"),
        ({"of": BEST, "beats": "identity", "by": 0.2}, "reproduced"),
        ({"of": BEST, "beats": "identity", "by": 50}, "contradicted"),
        ({"of": BEST, "beats": "identity", "improvement": True}, "improved"),
        ({"of": "identity", "beats": "auto", "measure": "iterations"}, "reproduced"),
        ({"of": BEST, "measure": "gap", "at_most": 1e-9, "every_draw": True}, "reproduced"),
        ({"of": "identity", "measure": "gap", "at_most": 0.01}, "contradicted"),
        ({"of": FULL, "over": {"group_size": 1}, "at_least": 1, "at_most": 2}, "reproduced"),
        ({"of": FULL, "over": {"group_size": 1}, "at_most": 1}, "contradicted"),
        ({"of": FULL, "minus": {"measure": "direct_value"}, "at_least": 0}, "reproduced"),
        ({"of": BEST, "grows_with": "ns"}, "reproduced"),
        ({"of": BEST, "grows_with": "group_size"}, "reproduced"),
        ({"of": BEST, "falls_with": "ns"}, "contradicted"),
        ({"of": {"solver": "identity"}, "grows_with": "group_size"}, "contradicted"),
        ({"of": "auto", "beats": "identity", "by": 50, "somewhere": True}, "contradicted"),
        ({"of": "auto", "beats": "identity", "by": 0.5, "somewhere": True}, "reproduced"),
    ],
)
def test_a_verdict_follows_the_rows(finding, table, verdict):
    assert finding(**table).verdict == verdict


def test_a_weaker_claim_qualifies_only_if_it_holds(finding):
    false = {"of": "auto", "over": "identity", "at_least": 1}
    kept = finding(**false, otherwise={"of": {"sense": "max"}, "claim": "For a maximum."})
    assert kept.verdict == "qualified"
    assert "For a maximum." in kept.evidence
    lost = finding(of=BEST, falls_with="ns", otherwise={"at_most": 0, "claim": "It is negative."})
    assert lost.verdict == "contradicted"


@pytest.mark.parametrize("table", [{"of": "auto"}, {"of": "identity"}])
def test_too_few_draws_decide_neither_way(finding, rows, table):
    other = "identity" if table["of"] == "auto" else "auto"
    assert finding(rows[rows["draw"] < 4], **table, beats=other).verdict == "inconclusive"
    assert finding(**table, beats=other, min_draws=13).verdict == "inconclusive"


def test_one_draw_refutes_a_claim_about_every_draw(finding, rows):
    table = {"of": BEST, "measure": "gap", "at_most": 1e-9, "every_draw": True}
    assert finding(rows[rows["draw"] < 1], **table).verdict == "inconclusive"
    rows.loc[(rows["draw"] == 7) & (rows["ns"] == 8), "gap"] = 1e-3
    found = finding(rows, **table)
    assert found.verdict == "contradicted"
    assert "1×8×1, draw 7" in found.counterexample.text


@pytest.mark.parametrize("status", ["failed", "infeasible"])
def test_a_claim_is_not_upheld_on_the_trials_that_survive(finding, rows, status):
    rows.loc[(rows["solver"] == "auto") & (rows["draw"] == 3), "status"] = status
    assert finding(rows, of="auto", beats="identity").verdict == "inconclusive"
    counted = finding(rows, of="auto", beats="identity", count_infeasible=True)
    assert counted.verdict == ("reproduced" if status == "infeasible" else "inconclusive")


def test_points_agree_only_if_all_are_met_and_the_test_is_sharp(finding, rows):
    own = rows[(rows["solver"] == "auto") & (rows["sense"] == "max") & (rows["surface"] == "full")]
    points = list(own.groupby("ns")["value"].mean().items())
    table = {"of": FULL, "along": "ns", "resolution": 1.0}
    assert finding(**table, points=points).verdict == "reproduced"
    assert finding(**table, points=[points[0], (8, 3 * points[1][1])]).verdict == "contradicted"
    assert finding(**table, points=[*points, (16, 1.0)]).verdict == "inconclusive"
    assert finding(**table | {"resolution": 0.01}, points=points).verdict == "inconclusive"


def test_a_difference_that_is_in_the_noise_is_inconclusive(finding, rows):
    noise = np.random.default_rng(1).normal(1, 0.1, len(rows))
    assert finding(rows.assign(value=noise), of="auto", beats="identity").verdict == "inconclusive"


def _matches(rng, shift, their_draws):
    """Forty points, each a mean of `their_draws` draws, against our means of twenty."""
    theirs = 10 + rng.standard_normal(40) / their_draws**0.5 + np.eye(40)[0] * shift
    claim = Claim(points=list(enumerate(theirs.tolist())), along="x", draws=their_draws)
    terms = [pd.Series(10 + rng.standard_normal(20)) for _ in theirs]
    cases = [Case("", {"x": x}, t, t, pd.DataFrame(), 0) for x, t in enumerate(terms)]
    return decide(claim, cases, 0.0).verdict


def test_a_true_curve_is_rarely_contradicted_and_one_wrong_point_is_found():
    rng = np.random.default_rng(0)
    # With no allowance for their draws or for the forty points, nearly every run would fail.
    assert sum(_matches(rng, 0, 4) == "contradicted" for _ in range(60)) <= 2
    assert all(_matches(rng, 2.5, 100) == "contradicted" for _ in range(5))
