"""Colours, labels and SVG output, shared by all figures."""

import io
import re
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib.style
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from compare.reading.tables.text import printable
from compare.writing.wording import signed
from fidelity.support.quantities import Floats

# Okabe and Ito's palette, which stays distinct in the common kinds of colour blindness.
BLUE, VERMILION, GREEN, ORANGE = "#0072B2", "#D55E00", "#009E73", "#E69F00"
PURPLE, SKY, GREY, INK = "#CC79A7", "#56B4E9", "#777777", "#1A1A1A"
LIGHT, PALE = "#C4C4C4", "#E9E9E9"
_COLOURS = (BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY, GREY)
_MARKERS = "os^Dv"
_DASHES = ("-", "--", "-.", ":")

SCHEDULES: dict[str, dict[str, Any]] = {
    "optimum": {"label": "Optimum", "color": LIGHT, "linewidth": 3.8},
    "realised": {"label": "Realised", "color": BLUE, "linewidth": 1.2},
    "planned": {"label": "Planned", "color": VERMILION, "linewidth": 1.2, "ls": (0, (3, 1.6))},
}

COLUMN = (3.5, 2.8)  # inches: one column of a journal's page
CURRENT_LABEL = "Current density (kA/m²)"
TEMPERATURE_LABEL = "Temperature (K)"

_RC = {
    "font.size": 8,
    "axes.titlesize": 8.5,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "lines.linewidth": 1.3,
    "lines.markersize": 4.5,
    "xtick.major.width": 0.6,
    "ytick.major.width": 0.6,
    "svg.hashsalt": "h2fid",  # Without it, the ids in an SVG are random.
}
_SCREEN_DPI = 150
_DRAWING = threading.Lock()  # Matplotlib's settings belong to the whole process.


class _ShownFigure(Figure):
    """A notebook shows it once, whether or not pyplot has been imported."""

    def _repr_png_(self) -> bytes:
        self.savefig(content := io.BytesIO(), format="png")
        return content.getvalue()


@contextmanager
def _our_style() -> Iterator[None]:
    with _DRAWING, matplotlib.style.context(["default", _RC]), warnings.catch_warnings():
        # Captions repeat each name, so a letter that the font lacks loses nothing.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def figure_of(draw: Callable[[Figure], object], size: tuple[float, float]) -> Figure:
    """As the report has it."""
    with _our_style():
        draw(figure := _ShownFigure(figsize=size, dpi=_SCREEN_DPI, layout="constrained"))
        figure.draw_without_rendering()  # Ticks take their style when they are first drawn.
    return figure


def svg(draw: Callable[[Figure], object], size: tuple[float, float] = COLUMN) -> str:
    """What `draw` puts on a new figure: the same bytes whatever the user's settings."""
    with _our_style():
        figure, text = Figure(figsize=size, layout="constrained"), io.StringIO()
        draw(figure)
        # savefig would draw everything twice.
        canvas: Any = FigureCanvasSVG(figure)
        canvas.print_svg(text, metadata={"Date": None, "Creator": "h2fid"})
    # A clip path's id is a hash of its place, whose last bits the layout solver does not repeat.
    content = text.getvalue()
    for at, name in enumerate(re.findall(r'<clipPath id="(\w+)"', content)):
        content = content.replace(name, f"clip{at}")
    return content


def look(position: int, **changes: Any) -> dict[str, Any]:
    """Colour, marker and dashes of a series, so that it can be told apart in grey too."""
    return {
        "color": _COLOURS[position % len(_COLOURS)],
        "marker": _MARKERS[position % len(_MARKERS)],
        "linestyle": _DASHES[position % len(_DASHES)],
        **changes,
    }


def literal(text: str, longest: int = 48) -> str:
    """A name as Matplotlib must show it: `$` starts no formula, and `_` hides no legend entry."""
    text = printable(text)
    text = text if len(text) <= longest else text[: longest - 1] + "…"
    return (f" {text}" if text.startswith("_") else text).replace("$", r"\$")


def finish(ax: Axes, label: str, columns: int = 2, *, least_span: float = 0.0) -> None:
    """Label the vertical axis, and put any legend above it in so many columns.

    The `least_span` keeps rounding noise from filling the axis.
    """
    ax.set_ylabel("\n".join(literal(line, 80) for line in label.split("\n")))
    low, high = ax.get_ylim()
    if high - low < least_span:
        ax.set_ylim((low + high - least_span) / 2, (low + high + least_span) / 2)
    grouped(ax.yaxis)
    if ax.get_legend_handles_labels()[1]:
        legend_above(ax, columns)


def legend(ax: Axes, columns: int, loc: str, **options: Any) -> None:
    tight = {"handlelength": 1.8, "columnspacing": 1.1, "labelspacing": 0.3, "handletextpad": 0.5}
    options |= tight | {"loc": loc}
    ax.legend(ncols=columns, frameon=False, fontsize="small", **options)


def legend_above(ax: Axes, columns: int) -> None:
    """Outside the data, which it then cannot hide."""
    legend(ax, columns, "lower left", bbox_to_anchor=(0, 1.01), borderaxespad=0, borderpad=0.1)


def grouped(axis: Axis) -> None:
    """Tick labels in full, with thousands marks as in the table."""
    axis.set_major_formatter(FuncFormatter(lambda x, _: signed(f"{round(x, 9) + 0.0:,.10g}")))


def date_axis(ax: Axes, edges: pd.DatetimeIndex) -> None:
    locator = AutoDateLocator(edges.tz, minticks=3, maxticks=8)  # type: ignore[no-untyped-call]
    ax.xaxis.set_major_locator(locator)
    dates = ConciseDateFormatter(locator, edges.tz, show_offset=False)  # type: ignore[no-untyped-call]
    ax.xaxis.set_major_formatter(dates)
    ax.margins(x=0)
    ax.set_xlabel(" to ".join(dict.fromkeys(f"{x:%Y-%m-%d}" for x in edges[[0, -2]])))


def zero_line(ax: Axes) -> None:
    ax.axhline(0, color=GREY, linewidth=0.6, zorder=1)


def tolerated(ax: Axes, lowest: float, percent: float) -> None:
    if percent:
        label = f"Within {percent:g}%"
        ax.axhspan(lowest, percent, color=PALE, linewidth=0, zorder=0, label=label)


def mark_broken(ax: Axes, points: Sequence[tuple[float, float]]) -> None:
    """Of temperature, or the user's. A figure may be shown without the report's warnings."""
    if points:
        ax.plot(*np.transpose(points), "x", color=INK, markersize=9, label="Breaks a limit")


def beside(ax: Axes, text: str, point: tuple[float, float], rise: float, anchor: str) -> None:
    """Small text to the right of a point, and `rise` points above it."""
    ax.annotate(text, point, (5, rise), textcoords="offset points", va=anchor, fontsize="small")


def stacked(rows: Floats) -> Floats:
    """Where each value starts if the rows are stacked: upwards, or if it is negative, downwards."""
    above, below = (x.cumsum(0) - x for x in (rows.clip(min=0), rows.clip(max=0)))
    return np.asarray(np.where(rows < 0, below, above))
