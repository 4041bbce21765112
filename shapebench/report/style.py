"""The look of every figure: IEEE column width, and one colour and marker for each solver."""

import io
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from typing import Any, Literal

import matplotlib.figure
import matplotlib.style
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.font_manager import findfont, get_font
from matplotlib.lines import Line2D

from .document import Figure
from .formats import shortened
from .text import one_line

COLUMN_INCHES = 3.5
_DPI, _FONT = 220, "STIXGeneral"
_LEGEND_LETTERS = 62
# From the colour-blind-safe schemes of Okabe and Ito, and of Paul Tol. There are nine colours and
# ten markers, so ninety solvers pass before a pair comes round again.
_COLOURS = "#0072B2 #D55E00 #009E73 #CC79A7 #E69F00 #332288 #56B4E9 #882255 #999933".split()  # noqa: SIM905
_MARKERS = "os^DvPX<>p"
_RC: dict[str, Any] = {
    # Like IEEE's Times, shipped with Matplotlib, and quick to embed.
    "font.family": _FONT,
    "mathtext.fontset": "stix",
    "font.size": 8.5,
    "legend.fontsize": 7.5,
    "legend.frameon": False,
    "legend.labelspacing": 0.3,
    "legend.columnspacing": 1.0,
    "legend.handletextpad": 0.4,
    "axes.formatter.use_mathtext": True,
    "axes.linewidth": 0.6,
    "axes.grid": True,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-3, 5),
    "grid.color": "#e4e7eb",
    "grid.linewidth": 0.5,
    "lines.linewidth": 1.0,
    "lines.markersize": 3.8,
    **{
        f"{axis}tick.major.{key}": size
        for axis in "xy"
        for key, size in [("size", 2.5), ("width", 0.6)]
    },
    # IEEE refuses Type 3 fonts.
    "pdf.fonttype": 42,
}


@dataclass(frozen=True)
class Look:
    colour: str
    marker: str = ""
    line: Literal["-", "--", ":", "-."] = "-"


NO_SURFACE, BOUND = Look("#777777", line=":"), Look("#000000", line="--")


def looks(names: Iterable[str]) -> dict[str, Look]:
    """A different look for each name. Make these once, and use them in every figure."""
    return {
        name: Look(
            _COLOURS[i % len(_COLOURS)],
            _MARKERS[i % len(_MARKERS)],
            "-." if i // len(_COLOURS) % 2 else "-",
        )
        for i, name in enumerate(dict.fromkeys(names))
    }


def label_text(text: str, width: int = _LEGEND_LETTERS, lines: int = 3) -> str:
    """Plain text as a label of about `lines` lines. A letter that the font lacks is U+XXXX."""
    known = _letters()
    plain = "".join(c if ord(c) in known else f"U+{ord(c):04X}" for c in one_line(text))
    wrapped = textwrap.fill(shortened(plain, lines * width), width, break_on_hyphens=False)
    return wrapped.replace("$", r"\$")


@cache
def _letters() -> frozenset[int]:
    return frozenset(get_font(findfont(_FONT)).get_charmap())


@contextmanager
def canvas(height: float = 2.1) -> Iterator[Axes]:
    """Axes in the house style. Call `finished` inside the block. No window or global is touched."""
    with (
        matplotlib.style.context(["default", sns.axes_style("ticks"), _RC]),
    ):
        figure = matplotlib.figure.Figure((COLUMN_INCHES, height), _DPI, layout="constrained")
        FigureCanvasAgg(figure)
        axes = figure.add_subplot()
        sns.despine(ax=axes)
        yield axes


def add_legend(axes: Axes, entries: Sequence[tuple[str, Look]]) -> None:
    """A legend under the axes, where it hides nothing. The figure grows to hold it."""
    figure = _figure_of(axes)
    handles = [
        Line2D([], [], color=look.colour, marker=look.marker, ls=look.line, markeredgewidth=0)
        for _, look in entries
    ]
    for columns in (3, 2, 1):
        figure.legends.clear()
        legend = figure.legend(
            handles, ["-"] * len(handles), loc="outside lower center", ncols=columns
        )
        # Set afterwards, since Matplotlib may drop a label that starts with an underscore.
        for text, (label, _) in zip(legend.get_texts(), entries):
            text.set_text(label_text(label))
        box = legend.get_window_extent()
        if box.width / _DPI < COLUMN_INCHES - 0.05:
            break
    figure.set_figheight(figure.get_figheight() + box.height / _DPI + 0.05)


def finished(axes: Axes, name: str, caption: str) -> Figure:
    """The drawing as PNG and PDF, with the same bytes for the same data."""
    figure, png, pdf = _figure_of(axes), io.BytesIO(), io.BytesIO()
    if engine := figure.get_layout_engine():
        # Laid out once here, and not again for each format.
        engine.execute(figure)
        figure.set_layout_engine(None)
    figure.savefig(png, format="png", dpi=_DPI)
    figure.savefig(pdf, format="pdf", metadata={"CreationDate": None})
    return Figure(name, caption, png.getvalue(), pdf.getvalue())


def _figure_of(axes: Axes) -> matplotlib.figure.Figure:
    assert isinstance(axes.figure, matplotlib.figure.Figure)
    return axes.figure
