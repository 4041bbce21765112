"""What the suite finds."""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import StrEnum


class Outcome(StrEnum):
    PASS = "pass"
    FAIL = "FAIL"
    WARN = "warn"
    SKIP = "skip"


@dataclass(frozen=True)
class Finding:
    check: str
    outcome: Outcome
    reason: str = ""

    @classmethod
    def of(cls, check: str, faults: Iterable[str], passed: str = "") -> "Finding":
        """A failure for the first of `faults`. The rest are never computed."""
        fault = next(iter(faults), None)
        return cls(check, Outcome.FAIL, fault) if fault else cls(check, Outcome.PASS, passed)


@dataclass(frozen=True)
class Verdict:
    kind: str
    spec: str
    findings: tuple[Finding, ...]

    @property
    def failures(self) -> list[Finding]:
        return [finding for finding in self.findings if finding.outcome is Outcome.FAIL]


def described(error: BaseException) -> str:
    return f"{type(error).__name__}: {error}"
