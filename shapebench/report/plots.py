"""The kinds of plot, drawn from tidy frames. They know nothing of studies."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.axis import Axis as Ruler
from matplotlib.ticker import FixedLocator, FuncFormatter, LogLocator, MaxNLocator, NullLocator

from .style import Look, add_legend, label_text

_MOST_MARKERS, _MOST_TICKS = 9, 7
# Leads the eye from a row's name to its marks.
_RULE = "#c9ced6"


@dataclass(frozen=True)
class Axis:
    """`scale` is "linear", "log", or "symlog" for counts from zero. `limits` fix the range."""

    label: str
    scale: Literal["linear", "log", "symlog"] = "linear"
    limits: tuple[float, float] | None = None


def curves(
    axes: Axes,
    points: pd.DataFrame,
    looks: Mapping[str, Look],
    x: Axis,
    y: Axis,
    steps: bool = False,
) -> None:
    """A line for each `series` through its `x` and `y`, from `low` to `high` if given.

    That range is a band about `steps`, and otherwise a bar. `looks` orders the legend.
    An `x` with text or infinity is spaced evenly, as it first appears.
    """
    points = points[np.isfinite(points["y"])]
    if points.empty:
        axes.text(0.5, 0.5, "No finite point to draw", ha="center")
        axes.set_axis_off()
        return
    names = None
    if not pd.api.types.is_any_real_numeric_dtype(points["x"]) or np.isinf(points["x"]).any():
        codes, names = pd.factorize(points["x"].astype(str))
        points = points.assign(x=codes)
    points = points.astype({"x": float, "series": object}).sort_values("x", kind="stable")
    drawn = [name for name in looks if name in set(points["series"])]
    sns.lineplot(
        points.reset_index(drop=True),
        x="x",
        y="y",
        hue="series",
        hue_order=drawn,
        palette={name: looks[name].colour for name in drawn},
        estimator=None,
        sort=False,
        legend=False,
        drawstyle="steps-post" if steps else "default",
        ax=axes,
    )
    for index, (name, line) in enumerate(zip(drawn, axes.lines[-len(drawn) :])):
        look, own = looks[name], points[points["series"] == name]
        every = math.ceil(len(own) / _MOST_MARKERS)
        # Staggered, so that lines which coincide still show each marker.
        line.set(marker=look.marker or "", markevery=(index % every, every), linestyle=look.line)
        line.set(markeredgewidth=0.25, zorder=3 if look.marker else 4)
        if not steps and len(drawn) > 1:
            # Each marker is smaller than the one under it, so that equal values all show.
            line.set(markersize=5.8 - 2.6 * index / (len(drawn) - 1))
        if len(own) == 1 and not look.marker:
            line.set(marker="_", markersize=14, markeredgewidth=1, markeredgecolor=look.colour)
        if "low" in own and own["low"].notna().any():
            at, low, high = own[["x", "low", "high"]].to_numpy(float).T
            if steps:
                axes.fill_between(at, low, high, color=look.colour, alpha=0.13, lw=0, step="post")
            else:
                axes.vlines(at, low, high, color=look.colour, alpha=0.7, lw=0.6)
    _dress(axes, x, y)
    _tick_points(axes, points["x"].unique(), names)
    add_legend(axes, [(name, looks[name]) for name in drawn])


def strips(axes: Axes, points: pd.DataFrame, looks: Mapping[str, Look], x: Axis) -> None:
    """A labelled row of dots at `x` for each `series`, with a bar at its `median`."""
    drawn = [name for name in looks if name in set(points["series"])]
    row = points["series"].astype(object).map({name: i for i, name in enumerate(drawn)})
    jitter = np.random.default_rng(0).uniform(-0.14, 0.14, len(points))
    for index, name in enumerate(drawn):
        own = (row == index).to_numpy()
        look = looks[name]
        sns.scatterplot(
            x=points["x"].to_numpy()[own],
            y=index + jitter[own],
            color=look.colour,
            marker=look.marker,
            s=9,
            alpha=0.6,
            linewidth=0,
            ax=axes,
        )
        axes.vlines(points["median"].to_numpy()[own][0], index - 0.22, index + 0.22, "black", lw=1)
    _name_rows(axes, drawn, x)


def ranks(
    axes: Axes,
    points: pd.DataFrame,
    levels: Mapping[str, float],
    looks: Mapping[str, Look],
    x: Axis,
) -> None:
    """A labelled row for each `series` in turn: its `y` from `low` to `high`, across `levels`."""
    for index, point in enumerate(points.to_dict("records")):
        look = looks[point["series"]]
        axes.hlines(index, point["low"], point["high"], look.colour, lw=0.8)
        axes.plot(point["y"], index, color=look.colour, marker=look.marker, markeredgewidth=0)
    for name, level in levels.items():
        axes.axvline(level, color=looks[name].colour, linestyle=looks[name].line, lw=0.8)
    _name_rows(axes, list(points["series"]), x)
    if levels:
        add_legend(axes, [(name, looks[name]) for name in levels])


def _name_rows(axes: Axes, names: Sequence[str], x: Axis) -> None:
    backing = {"facecolor": "white", "edgecolor": "none", "alpha": 0.8, "pad": 0}
    for index, name in enumerate(names):
        label, across = label_text(name, lines=1), axes.get_yaxis_transform()
        axes.axhline(index, color=_RULE, lw=0.4, zorder=0)
        axes.text(0.01, index - 0.24, label, transform=across, size=8, bbox=backing)
    axes.set(ylim=(len(names) - 0.6, -0.75), yticks=[])
    _dress(axes, x, Axis(""))


def _dress(axes: Axes, x: Axis, y: Axis) -> None:
    axes.set(xlabel=label_text(x.label, 50), ylabel=label_text(y.label, 32))
    axes.set(**{name: axis.limits for name, axis in (("xlim", x), ("ylim", y)) if axis.limits})
    for ruler, axis, set_scale in (
        (axes.xaxis, x, axes.set_xscale),
        (axes.yaxis, y, axes.set_yscale),
    ):
        if axis.scale != "linear":
            set_scale(
                axis.scale, **({"linthresh": 1, "linscale": 0.4} if axis.scale == "symlog" else {})
            )
            axes.autoscale_view()
            _log_ticks(ruler, axis)


def _log_ticks(ruler: Ruler, axis: Axis) -> None:
    low, high = ruler.get_view_interval()
    if axis.scale == "log" and high < 3 * low:
        ruler.set_major_locator(MaxNLocator(4))
    elif axis.scale == "log":
        steps = (1.0, 2.0, 5.0) if high < 30 * low else (1.0, 3.0) if high < 300 * low else (1.0,)
        ruler.set_major_locator(LogLocator(subs=steps, numticks=_MOST_TICKS))
    elif high < 150:
        ruler.set_major_locator(FixedLocator([0, 1, 2, 5, 10, 20, 50, 100]))
    ruler.set_minor_locator(NullLocator())
    ruler.set_major_formatter(FuncFormatter(lambda value, _: _power_text(value, low, high)))


def _power_text(value: float, low: float, high: float) -> str:
    if value <= 0 or ((low <= 0 or low > 2e-3) and high < 5e4):
        return f"{value:g}"
    mantissa, exponent = f"{value:.2e}".split("e")
    factor = "" if float(mantissa) == 1 else rf"{float(mantissa):g}{{\times}}"
    return f"${factor}10^{{{int(exponent)}}}$"


def _tick_points(axes: Axes, positions: np.ndarray, names: pd.Index | None) -> None:
    """Put the ticks on the points, where they are names or a few short numbers."""
    if names is not None:
        shown = range(0, len(names), math.ceil(len(names) / _MOST_TICKS))
        width = max(6, 44 // len(shown))
        axes.set_xlim(-0.5, len(names) - 0.5)
        axes.set_xticks(shown, [label_text(names[i], width) for i in shown])
    elif len(positions) <= _MOST_TICKS and all(len(f"{p:g}") <= 5 for p in positions):
        axes.set_xticks(positions, [f"{p:g}".replace("-", "−") for p in positions])
