"""Findings as blocks of a report."""

from collections import Counter
from collections.abc import Sequence

from ..report.document import Block, Bullets, Folded, Paragraph
from ..report.formats import counted, listed
from ..report.table import Cell, Row, Table
from .finding import Finding, Verdict


def tally(findings: Sequence[Finding]) -> str:
    """As in "3 claims: 2 reproduced and 1 qualified"."""
    counts = Counter(finding.verdict for finding in findings)
    parts = [f"{counts[verdict]} {verdict}" for verdict in Verdict if counts[verdict]]
    return counted(len(findings), "claim") + (f": {listed(parts, len(parts))}" if parts else "")


def finding_blocks(findings: Sequence[Finding]) -> list[Block]:
    """The verdicts, then what was tested, then how to replay each counterexample."""
    if not findings:
        return []
    rows = [
        Row.of(
            Cell(f.claim, f"({', '.join(filter(None, [f.place, f.id]))})"),
            Cell(f.verdict.value, bold=True),
            f.evidence,
        )
        for f in findings
    ]
    blocks: list[Block] = [Table(("Claim", "Verdict", "Evidence"), rows, text_columns=(0, 1, 2))]
    if tests := [f"{f.id}: {f.test}" for f in findings if f.test and f.test != f.claim]:
        blocks.append(Folded("What was tested", [Bullets(tests, headed=True)]))
    for finding in findings:
        if finding.counterexample is not None:
            text = f"{finding.counterexample.text} Replay it from this report's folder:"
            steps: list[Block] = [Paragraph(text), Bullets(finding.replay)]
            blocks.append(Folded(f"Counterexample to {finding.id}", steps))
    return blocks
