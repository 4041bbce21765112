"""A document's files: the page, the Markdown, and each figure and table by itself."""

import json
import re
from collections.abc import Iterator
from hashlib import sha256
from pathlib import Path

from .document import DataFile, Document, Figure
from .formats import slug
from .markdown import to_markdown
from .page import to_html
from .table import Table, records_csv

_LEDGER = ".report-files.json"
_OURS = re.compile(r"(figures|tables)/[a-z0-9-]+\.(pdf|png|tex|csv)")


def write_document(folder: Path, document: Document) -> Path:
    """Write `document` into `folder`, and return the path of its page.

    A figure or table left by an earlier report is removed, unless someone has edited it since.
    """
    written: dict[str, str] = {}
    for name, content in _files(document):
        if name in written:
            raise ValueError(f"Two blocks would both be saved as {name}. Rename one.")
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
        written[name] = sha256(content).hexdigest()
    for name, digest in _earlier(folder).items():
        path = folder / name
        stale = name not in written and _OURS.fullmatch(name) and path.is_file()
        if stale and sha256(path.read_bytes()).hexdigest() == digest:
            path.unlink()
    (folder / _LEDGER).write_text(json.dumps(written, indent=1), encoding="utf-8")
    return folder / "report.html"


def _files(document: Document) -> Iterator[tuple[str, bytes]]:
    for block in document.blocks():
        if isinstance(block, Figure):
            yield f"figures/{slug(block.name)}.pdf", block.pdf
            yield f"figures/{slug(block.name)}.png", block.png
        elif isinstance(block, Table) and block.name:
            yield f"tables/{slug(block.name)}.tex", block.to_latex().encode()
            yield f"tables/{slug(block.name)}.csv", block.to_csv().encode()
        elif isinstance(block, DataFile):
            yield f"tables/{slug(block.name)}.csv", records_csv(block.records).encode()
    yield "report.md", to_markdown(document).encode()
    yield "report.html", to_html(document).encode()


def _earlier(folder: Path) -> dict[str, str]:
    try:
        ledger = json.loads((folder / _LEDGER).read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return {}
    return ledger if isinstance(ledger, dict) else {}
