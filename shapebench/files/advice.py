"""Commands that would fit a file's shapes, for messages. They are offered and never acted on."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import product
from pathlib import Path

from ..shell import shell_word
from .layout import ROLES, Layout, fit, usual
from .stored import Stored

_MAX_TRIED = 24


def suggestion(
    main: Path | None, known: Mapping[str, Stored], arrays: list[Stored], draw_axis: str | None
) -> str:
    """A command that keeps the `known` links and takes the rest from `arrays`, if any fits."""
    best = max(_layouts(known, _varied(arrays), draw_axis), key=_plausibility, default=None)
    if best is None:
        return ""
    links = {role: str(link.stored.selector) for role, link in best.links.items()}
    words = ["shapebench", "compare", *([str(main)] if main else []), "--problem", "power"]
    for role in ROLES:
        words += [f"--{role}", links.get(role, "none")]
    words += ["--draw-axis", draw_axis] if draw_axis else []
    return (
        "\nShapes cannot show which link is which, nor whether one needs ' (conjugate transpose) "
        "or .' (transpose), so check this against your code. It would fit:\n  "
        + " ".join(map(shell_word, words))
    )


def could_be_direct(array: Stored, layout: Layout) -> Iterator[Layout]:
    """The layouts in which `array`, either way up, is the direct link."""
    links = {role: link.stored for role, link in layout.links.items()}
    if not any(_overlap(array, link) for link in links.values()):
        for direct in _both_ways(array):
            wider = fit({"direct": direct, **links}, layout.links["forward"].axis)
            if wider is not None and wider.size == layout.size:
                yield wider


def _layouts(
    known: Mapping[str, Stored], arrays: list[Stored], draw_axis: str | None
) -> Iterator[Layout]:
    def options(role: str) -> list[Stored]:
        return [known[role]] if role in known else arrays

    for forward, backward in product(options("forward"), options("backward")):
        if _overlap(forward, backward) and not {"forward", "backward"} <= known.keys():
            continue
        for pair in product(_both_ways(forward), _both_ways(backward)):
            if (layout := fit(dict(zip(ROLES[1:], pair)), draw_axis)) is None:
                continue
            if "direct" not in known:
                yield layout
            nt, _, nr = layout.size
            for direct in options("direct"):
                reading = usual("direct", direct)
                if "direct" in known or (reading and {*reading.shape} == {nt, nr}):
                    yield from could_be_direct(direct, layout)


def _plausibility(layout: Layout) -> tuple[int, ...]:
    nt, ns, nr = layout.size
    links = layout.links.values()
    return (
        ns > max(nt, nr),
        sum(1 if link.draws == layout.draws else -1 for link in links) * (layout.draws > 1),
        len(links),
        layout.is_usual,
        nt >= nr,
        -sum(link.stored.selector.transposed for link in links),
        ns,
    )


def _varied(arrays: list[Stored]) -> list[Stored]:
    """Few enough arrays to try every triple: up to three of each shape, stacks first."""
    by_size: dict[str, list[Stored]] = {}
    for array in sorted(arrays, key=lambda a: not (a.cells or len(a.shape) > 2)):
        by_size.setdefault(array.size_text, []).append(array)
    return [array for same in by_size.values() for array in same[:3]][:_MAX_TRIED]


def _both_ways(array: Stored) -> list[Stored]:
    flip = not array.selector.transposed
    flipped = replace(array.selector, transposed=flip, conjugated=flip)
    return [array, replace(array, selector=flipped)]


def _overlap(one: Stored, other: Stored) -> bool:
    """Whether they are the same array, or one is a part of the other."""
    short, long = sorted((one.selector.name, other.selector.name), key=len)
    return one.selector.file == other.selector.file and (
        short == long or long.startswith((short + "{", short + "("))
    )
