"""Colours, labels and SVG output, shared by all figures."""

import io
import re
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from compare.reading.tables.text import printable
from compare.writing.wording import signed

# Okabe and Ito's palette, which stays distinct in the common kinds of colour blindness.
BLUE, VERMILION, GREEN, ORANGE = "#0072B2", "#D55E00", "#009E73", "#E69F00"
PURPLE, SKY, GREY, INK = "#CC79A7", "#56B4E9", "#777777", "#1A1A1A"
PALE = "#E9E9E9"
_COLOURS = (BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY, GREY)
_MARKERS = "os^Dv"
_DASHES = ("-", "--", "-.", ":")

SCHEDULES: dict[str, dict[str, Any]] = {
    "Optimum": {"color": "#C4C4C4", "linewidth": 3.8},
    "Realised": {"color": BLUE, "linewidth": 1.2},
    "Planned": {"color": VERMILION, "linewidth": 1.2, "linestyle": (0, (3, 1.6))},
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


def legend(ax: Axes, columns: int, loc: str, **options: Any) -> None:
    tight = {"handlelength": 1.8, "columnspacing": 1.1, "labelspacing": 0.3, "handletextpad": 0.5}
    options |= tight | {"loc": loc}
    ax.legend(ncols=columns, frameon=False, fontsize="small", **options)


def legend_above(ax: Axes, columns: int = 2, **options: Any) -> None:
    """Outside the data, which it then cannot hide."""
    place = {"bbox_to_anchor": (0, 1.01), "borderaxespad": 0, "borderpad": 0.1}
    legend(ax, columns, "lower left", **place, **options)


def grouped(axis: Axis) -> None:
    """Tick labels in full, with thousands marks as in the table."""
    axis.set_major_formatter(FuncFormatter(lambda x, _: signed(f"{round(x, 9) + 0.0:,.10g}")))


def logarithmic(axis: Axis) -> None:
    """Plain labels at 1, 2 and 5, or only at powers of ten if there are many."""
    low, high = axis.get_view_interval()
    axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 500 * low else (1,)))
    axis.set_minor_formatter(NullFormatter())
    grouped(axis)


def at_least(ax: Axes, span: float) -> None:
    """Keep rounding noise from filling the vertical axis."""
    low, high = ax.get_ylim()
    if high - low < span:
        ax.set_ylim((low + high - span) / 2, (low + high + span) / 2)
