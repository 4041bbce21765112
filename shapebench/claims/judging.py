"""A study's rows decide its claims."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ..errors import InputError
from .cases import Sheet
from .counterexample import counterexample
from .decision import Decision, decide
from .finding import Finding, Verdict
from .model import Claim
from .wording import evidence, statement


def judge(claim: Claim, sheet: Sheet, manifest: Mapping[str, Any]) -> Finding:
    """A claim that fails is qualified if what it says `otherwise` holds."""
    decision, test = _decision(claim, sheet), statement(claim)
    words = claim.claim or test
    finding = Finding(claim.id, words, decision.verdict, evidence(decision), claim.place, test)
    if claim.beside and not claim.shape_only and decision.verdict != Verdict.INCONCLUSIVE:
        agreed = sum(outcome.holds for outcome in decision.outcomes)
        finding = replace(finding, compared=len(decision.outcomes), agreed=agreed)
    if decision.verdict == Verdict.CONTRADICTED:
        finding = replace(finding, counterexample=counterexample(decision, sheet.rows, manifest))
        if (weaker := claim.weaker()) is not None:
            finding = _qualified(finding, _decision(weaker, sheet))
            words = weaker.claim if finding.verdict == Verdict.QUALIFIED else words
    if finding.verdict == Verdict.CONTRADICTED:
        words = f"We do not find this: “{words}”"
    place = claim.place and f"{claim.place}: "
    return replace(finding, headline=place + words) if claim.headline else finding


def _decision(claim: Claim, sheet: Sheet) -> Decision:
    try:
        return decide(claim, sheet.cases(claim), sheet.tie)
    except InputError as error:
        # The claim was checked against the plan, so its trials are skipped or yet to run.
        return Decision(claim, Verdict.INCONCLUSIVE, [], str(error))


def _qualified(failed: Finding, weaker: Decision) -> Finding:
    verdict, lead = {
        Verdict.CONTRADICTED: (Verdict.CONTRADICTED, "This fails too"),
        Verdict.INCONCLUSIVE: (Verdict.INCONCLUSIVE, "Undecided is"),
    }.get(weaker.verdict, (Verdict.QUALIFIED, "What holds"))
    return replace(
        failed,
        verdict=verdict,
        evidence=f"As stated it fails. {failed.evidence} {lead}: {weaker.claim.claim} "
        + evidence(weaker),
        test=f"{failed.test} Failing that: {statement(weaker.claim)}",
    )
