"""The arrays in a file, as selectors, and the names whose role is beyond doubt."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import islice
from math import prod
from pathlib import Path

from ..errors import InputError
from .formats import OpenFiles
from .nodes import Cell, Matrix, Node, Other, Struct, describe
from .selector import Selector, follow, index, member
from .stored import Stored

# G, H, F, Hr, W and E are left out: authors give them different roles.
NAMES = {
    "direct": ("direct", "Hd", "H_d", "Hdir", "HRT", "H_RT", "H_BU"),
    "forward": ("forward", "H_f", "HIT", "H_IT", "H_BI", "H1"),
    "backward": ("backward", "H_b", "HRI", "H_RI", "H_IU", "H2"),
}
_ROLE_OF = {name.lower(): role for role, names in NAMES.items() for name in names}
_MAX_FOUND, _MAX_DEPTH, _MAX_LISTED = 5000, 6, 60
# A cell of up to this many items may hold links side by side, rather than draws.
_SHORT = 6


@dataclass(frozen=True)
class Found:
    """Something in a file that a selector can name."""

    selector: Selector
    node: Node
    draw_axis: str

    @property
    def role(self) -> str | None:
        return role_of(re.split(r"[./]", self.selector.name)[-1] or self.selector.file.stem)

    def mentions(self, role: str) -> bool:
        """Whether any step is named for `role`, as in `direct.actual`."""
        return role in map(role_of, re.split(r"[./{(]", self.selector.name))

    def stored(self) -> Stored:
        return Stored.of(self.selector, self.node, self.draw_axis)


def role_of(name: str) -> str | None:
    return _ROLE_OF.get(name.lower().removesuffix("_all"))


def contents(files: OpenFiles, file: Path, is_main: bool = True) -> list[Found]:
    document = files.document(file)

    def selector(name: str) -> Selector:
        label = name if is_main and name else f"{file}:{name}".removesuffix(":")
        return Selector(label, file, name)

    walk = islice(_walk("", document.root, _MAX_DEPTH), _MAX_FOUND)
    return [Found(selector(name), node, document.draw_axis) for name, node in walk]


def pick(files: OpenFiles, selector: Selector, name: str) -> Stored:
    """What `selector` names. A bare file gives its only array, or the one called `name`."""
    document = files.document(selector.file)
    if selector.name or not isinstance(document.root, Struct):
        return Stored.of(selector, follow(document.root, selector), document.draw_axis)
    found = contents(files, selector.file, is_main=False)
    named = [item for item in found if name in {item.role, item.selector.name.lower()}]
    options = [item.stored() for item in named] or candidates(found)
    if len(options) != 1 or role_of(options[0].selector.name) not in {name, None}:
        raise InputError(
            f"Say which array of {selector.file} is {name}, as {selector.label}:NAME.\n"
            + listing(found)
        )
    own = options[0].selector
    return replace(options[0], selector=replace(selector, label=own.label, name=own.name))


def candidates(found: list[Found]) -> list[Stored]:
    """The arrays that could be links. A workspace's real scalars are its settings."""
    arrays = []
    for item in found:
        with suppress(InputError):
            stored = item.stored()
            is_scalar = prod(stored.shape) == 1 and not stored.cells
            if not stored.is_empty and (not is_scalar or stored.load()[0].imag.any()):
                arrays.append(stored)
    return arrays


def listing(found: list[Found]) -> str:
    """A table of the candidates, with stacks and cells first as they are likeliest to be links."""
    arrays = sorted(candidates(found), key=lambda a: not (a.cells or len(a.shape) > 2))
    rows = [(array.selector.label, array.size_text) for array in arrays]
    others = [(item.selector.label, describe(item.node)) for item in found]
    rows = rows + [row for row in others if "pickled" in row[1]] or others
    if not rows:
        return "It holds no arrays."
    shown = rows[:_MAX_LISTED]
    width = max(len(label) for label, _ in shown)
    lines = [f"  {label:{width}}  {size}" for label, size in shown]
    more = [f"  and {len(rows) - len(shown)} more"] * (len(rows) > len(shown))
    return "\n".join(["It holds:", *lines, *more])


def _walk(name: str, node: Node, depth: int) -> Iterator[tuple[str, Node]]:
    if depth == 0:
        return
    if isinstance(node, Struct):
        for field in node.names:
            yield from _walk(f"{name}.{field}" if name else field, node.field(field), depth - 1)
    elif isinstance(node, Cell) and node.count:
        for step, part in _parts(name, node):
            yield from _walk(name + step, part, depth - 1) if step else [(name, part)]
    else:
        yield name, node


def _parts(name: str, cell: Cell) -> Iterator[tuple[str, Node]]:
    """The useful next steps into a cell. The empty step is the cell itself, as draws."""
    first = cell.item(0)
    if not cell.is_list:
        yield "", cell
        if len(cell.shape) == 2 and not cell.spread:
            pattern = "{},:" if cell.shape[0] < cell.shape[1] else ":,{}"
            for i in range(min(*cell.shape, _SHORT)):
                yield f"{{{pattern.format(i + 1)}}}", index(cell, pattern.format(i + 1), name)
        return
    items = [cell.item(i) for i in range(min(cell.count, _SHORT))]
    structs = [item for item in items if isinstance(item, Struct)]
    if len(structs) == len(items) and len({struct.names for struct in structs}) == 1:
        yield from ((f".{field}", member(cell, field, name)) for field in structs[0].names)
        return
    is_uniform = len(set(map(describe, items))) == 1
    if is_uniform and isinstance(first, Cell) and first.count <= _SHORT:
        spread = replace(cell, spread=True)
        for i in range(1, first.count + 1):
            yield f"{'' if cell.spread else '{:}'}{{{i}}}", index(spread, str(i), name)
        return
    is_side_by_side = not is_uniform or (cell.count in {2, 3} and isinstance(first, Matrix))
    if is_uniform or cell.spread:
        yield "", cell if isinstance(first, Matrix) else Other(f"a cell of {describe(first)}")
    if is_side_by_side and not cell.spread:
        yield from ((f"{{{i}}}", item) for i, item in enumerate(items, 1))
