"""A document as one HTML page that needs no other file, no script and no network."""

import re
from base64 import b64encode

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from .document import Document
from .formats import slug


def to_html(document: Document) -> str:
    environment = Environment(
        loader=PackageLoader("shapebench.report", ""),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "slug": slug,
        "kind": lambda block: type(block).__name__,
        "base64": lambda data: b64encode(data).decode("ascii"),
        "breakable": _breakable,
    }
    return environment.get_template("page.html.jinja").render(document=document)


def _breakable(text: str) -> Markup:
    """Let a long spec wrap between its options."""
    return Markup("<wbr>").join(re.split(r"(?<=,)(?=[a-z])", text))
