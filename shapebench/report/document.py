"""What a report is made of. All text is plain: each renderer escapes it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

from .table import Table

if TYPE_CHECKING:
    from pandas import DataFrame


@dataclass(frozen=True)
class Heading:
    """A heading inside a section."""

    text: str


@dataclass(frozen=True)
class Paragraph:
    """`warning` sets it off, for what a reader must know before quoting a number."""

    text: str
    warning: bool = False


@dataclass(frozen=True)
class Bullets:
    """With `headed`, each item is bold up to its first colon."""

    items: Sequence[str]
    headed: bool = False

    def split(self) -> list[tuple[str, str]]:
        """Each item as its bold head, which may be empty, and the rest."""
        parts = [item.partition(": ") if self.headed else ("", "", "") for item in self.items]
        return [
            (head + ":", rest) if rest else ("", item)
            for item, (head, _, rest) in zip(self.items, parts)
        ]


@dataclass(frozen=True)
class Figure:
    """A finished drawing. `name` is the stem of its files."""

    name: str
    caption: str
    png: bytes = field(repr=False)
    pdf: bytes = field(repr=False)


@dataclass(frozen=True, eq=False)
class DataFile:
    """Records too many for a page. They are saved as CSV, and `text` says what they are."""

    name: str
    text: str
    records: DataFrame


@dataclass(frozen=True)
class Folded:
    """Detail that the page shows on a click."""

    title: str
    blocks: Sequence[Block]


Block = Heading | Paragraph | Bullets | Table | Figure | DataFile | Folded


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]


@dataclass(frozen=True)
class Document:
    title: str
    subtitle: str
    sections: Sequence[Section]

    def with_section(self, section: Section, position: int) -> Document:
        """A copy with `section` inserted, as by `list.insert`."""
        sections = [*self.sections[:position], section, *self.sections[position:]]
        return replace(self, sections=sections)

    def blocks(self) -> Iterator[Block]:
        """Every block in reading order, the folded ones too."""
        for section in self.sections:
            yield from _unfolded(section.blocks)


def _unfolded(blocks: Sequence[Block]) -> Iterator[Block]:
    for block in blocks:
        yield block
        if isinstance(block, Folded):
            yield from _unfolded(block.blocks)
