"""The statistical rules that turn a claim's cases into a verdict (docs/claims.md)."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import inf, isclose, isfinite

import numpy as np

from ..report.statistics import ALPHA
from .cases import Case
from .finding import Verdict
from .model import Claim

# The chance of contradicting a true claim, which is shared among its cases.
WRONGLY_CONTRADICTED = 0.01
_ROUNDING = 1e-12


@dataclass(frozen=True, eq=False)
class Outcome:
    """What one case says. A smaller `margin` is nearer to failing.

    A case that is compared with a point has its `target`, and the `tolerance` that was allowed,
    of which `noise` is for the draws.
    """

    case: Case
    holds: bool
    fails: bool
    margin: float
    target: float | None = None
    tolerance: float = 0.0
    noise: float = 0.0


@dataclass(frozen=True, eq=False)
class Decision:
    """`doubt` says why the verdict is inconclusive."""

    claim: Claim
    verdict: Verdict
    outcomes: Sequence[Outcome]
    doubt: str = ""

    @property
    def failures(self) -> list[Outcome]:
        return [outcome for outcome in self.outcomes if outcome.fails]


def decide(claim: Claim, cases: Sequence[Case], tie: float) -> Decision:
    """`tie` is the relative difference within which two values are equal."""
    matching = claim.near is not None or claim.points is not None
    doubt = ""
    if matching:
        outcomes, doubt = _matches(claim, cases)
    else:
        outcomes = [_limited(claim, case, len(cases), tie) for case in cases]
    enough, refuted = (any, all) if claim.somewhere else (all, any)
    if outcomes and refuted(outcome.fails for outcome in outcomes):
        return Decision(claim, Verdict.CONTRADICTED, outcomes)
    if not doubt and enough(outcome.holds for outcome in outcomes):
        return Decision(
            claim, Verdict.IMPROVED if claim.improvement else Verdict.REPRODUCED, outcomes
        )
    return Decision(claim, Verdict.INCONCLUSIVE, outcomes, _doubt(claim, cases, doubt))


def _doubt(claim: Claim, cases: Sequence[Case], known: str) -> str:
    if lost := sum(case.lost for case in cases):
        return f"Trials that failed, are infeasible or lack this measure: {lost}."
    if (fewest := min(case.draws for case in cases)) < claim.min_draws:
        return f"A verdict needs at least {claim.min_draws} draws, not {fewest}."
    return known or "The intervals are too wide to tell. More draws may decide it."


def _limited(claim: Claim, case: Case, count: int, tie: float) -> Outcome:
    low, high = claim.limits
    if case.steps:
        low = tie * abs(case.steps[0].mean)
    elif claim.beats is not None and not claim.by:
        low = tie
    strict = bool(case.steps) or (claim.beats is not None and not claim.by)

    def room(least: float, most: float) -> float:
        """How far inside the limits a range is."""
        above = inf if low == -inf else least - low + (0 if strict else _ROUNDING * abs(low))
        below = inf if high == inf else high - most + _ROUNDING * abs(high)
        return min(above, below)

    def inside(margin: float) -> bool:
        return margin > 0 or (margin == 0 and not strict)

    sound = case.draws >= claim.min_draws
    if claim.every_draw:
        margin = room(case.each.min(), case.each.max()) if case.draws else inf
        return Outcome(case, sound and not case.lost and inside(margin), not inside(margin), margin)
    # Holding in all cases needs no allowance for their number, but holding in one does.
    half = case.half_width(ALPHA / (count if claim.somewhere else 1))
    wide = case.half_width(WRONGLY_CONTRADICTED / count)
    sound = sound and isfinite(half)
    holds = sound and not case.lost and inside(room(case.mean - half, case.mean + half))
    fails = sound and not inside(room(case.mean + wide, case.mean - wide))
    return Outcome(case, holds, fails, room(case.mean, case.mean) if case.draws else inf)


def _matches(claim: Claim, cases: Sequence[Case]) -> tuple[list[Outcome], str]:
    """Agreement counts only if every point is covered, and the test is fine enough to fail."""
    pairs, uncovered = _paired(claim, cases)
    outcomes = []
    for case, target in pairs:
        noise = case.half_width(WRONGLY_CONTRADICTED / len(pairs), claim.draws)
        tolerance = noise + (claim.within + _ROUNDING) * abs(target)
        miss, sound = abs(case.mean - target), case.draws >= claim.min_draws and isfinite(noise)
        holds, fails = sound and not case.lost and miss <= tolerance, sound and miss > tolerance
        margin = -miss / (abs(target) or 1.0) if case.draws else inf
        outcomes.append(Outcome(case, holds, fails, margin, target, tolerance, noise))
    if uncovered:
        return outcomes, f"No trial lies at {claim.along} = {uncovered[0]:g}, where a point does."
    if (blur := relative(outcomes, "noise")) > claim.resolution:
        return outcomes, (
            f"The draws leave {blur:.1%} of doubt at a typical point, and agreement counts from "
            f"{claim.resolution:.1%} down."
        )
    return outcomes, ""


def relative(outcomes: Sequence[Outcome], width: str) -> float:
    """The median `noise` or `tolerance`, as a share of the numbers compared."""
    sizes = [max(abs(o.target or 0.0), abs(o.case.mean)) or 1.0 for o in outcomes]
    return float(np.median([getattr(o, width) / size for o, size in zip(outcomes, sizes)]))


def _paired(claim: Claim, cases: Sequence[Case]) -> tuple[list[tuple[Case, float]], list[float]]:
    """Each case with the number that it should match, and the places of points that none meets."""
    if claim.near is not None:
        return [(case, claim.near) for case in cases], []
    pairs, uncovered = [], []
    for name, points in claim.curves.items():
        own = [case for case in cases if case.series == name]
        for x, y in points:
            met = [case for case in own if isclose(case.setting[str(claim.along)], x, rel_tol=1e-6)]
            met = own if claim.is_level(name) else met
            pairs += [(case, y) for case in met]
            uncovered += [] if met else [x]
    return pairs, uncovered
