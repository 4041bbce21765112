"""Refreshes docs/validation.md from a run: python -m shapebench.studies.paper.digest DIR docs."""

import re
import shutil
import sys
from pathlib import Path

_FINDINGS = re.compile(r"(?<=<!-- findings -->\n).*?(?=<!-- end -->)", re.DOTALL)
_FIGURE = re.compile(r"figures/validation-([\w-]+\.png)")


def refresh(run: Path, docs: Path) -> None:
    """Copy the report's summary into the page, and the figures that the page shows beside it."""
    report, page = (run / "report.md").read_text(encoding="utf-8"), docs / "validation.md"
    summary = report.partition("## Summary\n\n")[2].partition("\n## ")[0]
    text = page.read_text(encoding="utf-8")
    (docs / "figures").mkdir(exist_ok=True)
    for name in _FIGURE.findall(text):
        shutil.copyfile(run / "figures" / name, docs / "figures" / f"validation-{name}")
    page.write_text(_FINDINGS.sub(lambda _: summary, text), encoding="utf-8")


if __name__ == "__main__":
    refresh(*map(Path, sys.argv[1:]))
