"""Figures of a study: against the hydrogen price, the plant's size and the heat source's."""

from collections.abc import Callable, Iterator, Sequence
from itertools import chain
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from compare.analysis.studies import answers
from compare.analysis.studies.document import Row, StudyDocument
from compare.analysis.studies.labels import (
    DIMENSIONS,
    HEAT_SIZE,
    MODEL,
    PRICE,
    SIZE,
    grouped,
    model_names,
)
from compare.report.plots import style
from compare.report.saved import Drawable, saved_of
from compare.writing.wording import heat_label
from fidelity.plants.parts import HEAT_CASES
from fidelity.support.errors import InputError, require_choice
from fidelity.support.quantities import Floats

Where = str | float
_Rows = Sequence[Row]

_LABELS = (*(x for x in DIMENSIONS if x != MODEL), "segments", "shape", "fit", "breakpoints")
_REALISED: dict[str, Any] = {"linestyle": "", "marker": "x", "markersize": 5.5, "zorder": 3}
_TRUE: dict[str, Any] = {"color": style.INK, "marker": "o", "markersize": 2.5, "zorder": 2.5}


def plot_break_even(ax: Axes, result: Drawable, **where: Where) -> None:
    """Profit against hydrogen price per heat case, with the required profit and break-even.

    `where` narrows the rows to one price file, plant and fit, as in `plant="pem", segments=4`.
    """
    draw_break_even(ax, _only(price_panels(_narrowed(result, where))))


def plot_heat_gain(ax: Axes, result: Drawable, **where: Where) -> None:
    """The profit that external heat adds, against hydrogen price. `where` narrows the rows."""
    panels = gain_panels(_narrowed(result, where))
    draw_heat_gain(ax, _only(panels, "a gain from heat", "--heat low or high"))


def plot_net_value(ax: Axes, result: Drawable, **where: Where) -> None:
    """Net value against size, as each model claims it and at the optimum. Rings mark the picks."""
    panels = size_panels(_narrowed(result, where))
    draw_net_value(ax, _only(panels, "net values to compare", "several --rated-power-mw"))


def plot_heat_worth(ax: Axes, result: Drawable, **where: Where) -> None:
    """What each further MW of the heat source adds to the profit. `where` narrows the rows."""
    panels = heat_panels(_narrowed(result, where))
    draw_heat_worth(ax, _only(panels, "heat sources to compare", "several --heat-source-mw"))


def price_panels(rows: _Rows) -> list[list[Row]]:
    """The rows of each figure."""
    return grouped(rows, "heat", HEAT_SIZE, PRICE)


def gain_panels(rows: _Rows) -> list[list[Row]]:
    return price_panels([row for row in rows if row.heat_gain_percent is not None])


def size_panels(rows: _Rows) -> list[list[Row]]:
    return grouped(chain(*answers.size_lines(rows)), SIZE, MODEL)


def heat_panels(rows: _Rows) -> list[list[Row]]:
    return grouped(chain(*answers.heat_lines(rows)), HEAT_SIZE, MODEL)


def draw_break_even(ax: Axes, rows: _Rows) -> None:
    low, high = _against_price(ax, rows, "claimed_profit_per_day", "realised_profit_per_day")
    keys = {}
    for line, look in _by_heat(rows):
        colour, prices = look["color"], [row.hydrogen_price for row in line]
        required = np.array(
            [x.claimed.required_profit_per_day or [np.nan] * 2 for x in line], float
        )
        dashed = {"color": colour, "linewidth": 0.8, "dashes": (4, 2)}
        ax.plot(prices, required, **dashed, marker="_" if len(prices) == 1 else "", markersize=12)
        ax.fill_between(prices, *required.T, color=colour, alpha=0.1, linewidth=0)
        if not np.isnan(required).all():
            keys["Required"] = dashed
        ends = {x for row in line for x in row.break_even_hydrogen_price or ()}
        for price in sorted(x for x in ends if low <= x <= high):
            keys["Break-even"] = {"color": colour, "linewidth": 0.8, "linestyle": ":"}
            ax.axvline(price, **keys["Break-even"])
    for label, look in sorted(keys.items(), reverse=True):
        ax.plot([], [], label=label, **look)[0].set_color(style.GREY)
    _finish(ax, rows, "Hydrogen price ($/kg)", "Claimed profit ($/day)")


def draw_heat_gain(ax: Axes, rows: _Rows) -> None:
    _against_price(ax, rows, "heat_gain_percent", "realised_heat_gain_percent")
    style.zero_line(ax)
    _finish(ax, rows, "Hydrogen price ($/kg)", "Claimed gain from heat (%)")


def draw_net_value(ax: Axes, rows: _Rows) -> None:
    for sizes, ranges, look in _models_and_optimum(
        rows, SIZE, lambda x: x.claimed.net_value_per_day, lambda x: x.optimum_net_value_per_day
    ):
        ax.plot(sizes, values := ranges.max(axis=1), **look)
        ring = {"markersize": 9, "markerfacecolor": "none", "color": look["color"]}
        ax.plot(sizes[values.argmax()], values.max(), "o", **ring)
    ax.plot([], [], "o", markersize=7, markerfacecolor="none", color=style.GREY, label="Highest")
    style.zero_line(ax)
    ax.margins(0.06)
    _finish(ax, rows, "Rated power (MW)", "Net value ($/day)", columns=2)


def draw_heat_profit(ax: Axes, rows: _Rows) -> None:
    for sizes, profits, look in _models_and_optimum(
        rows, HEAT_SIZE, lambda x: x.claimed_profit_per_day, lambda x: x.optimum_profit_per_day
    ):
        ax.plot(sizes, profits, **look)
    _finish(ax, rows, "Heat source (MW)", "Profit ($/day)", columns=2)


def draw_heat_worth(ax: Axes, rows: _Rows) -> None:
    for sizes, worths, look in _models_and_optimum(
        rows, HEAT_SIZE, lambda x: x.heat_worth("claimed"), lambda x: x.heat_worth("optimum")
    ):
        look["marker"] = ""
        ax.plot(sizes.repeat(2)[1:-1], worths[1:].repeat(2), **look)
    style.zero_line(ax)
    _finish(ax, rows, "Heat source (MW)", "Each further MW\n($/day)", columns=2)


def _models_and_optimum(
    rows: _Rows, size: str, claimed: Callable[[Row], object], optimum: Callable[[Row], object]
) -> Iterator[tuple[Floats, Floats, dict[str, Any]]]:
    """The sizes, values and look of a line for each model's claim, and one for any optimum."""
    lines, names = grouped(rows, size), model_names(rows)
    series = [
        (line, claimed, _look(at, "--", label=style.literal(f"{names[line[0].model]}, claimed")))
        for at, line in enumerate(lines)
    ]
    if all(row.optimum_profit_per_day is not None for row in lines[0]):
        series.append((lines[0], optimum, _TRUE | {"label": "Optimum"}))
    for line, value, look in series:
        sizes = np.array([getattr(row, size) for row in line], float)
        yield sizes, np.array(list(map(value, line)), float), look


def _look(position: int, linestyle: str, **others: str) -> dict[str, Any]:
    return style.look(position, linestyle=linestyle, linewidth=1.0, markersize=3.5, **others)


def _narrowed(result: Drawable, where: dict[str, Where]) -> list[Row]:
    rows = saved_of(result).needing(StudyDocument, "a study: the result of study()").rows
    if not rows:
        raise InputError("No case of this study finished. See its failures.")
    for key, value in where.items():
        require_choice("label", key, _LABELS)
        require_choice(key, _text(value), dict.fromkeys(_text(getattr(row, key)) for row in rows))
        rows = [row for row in rows if _text(getattr(row, key)) == _text(value)]
    # A shape alone means the even curve, not one with as many breakpoints of the user's.
    return [row for row in rows if "shape" in where and not row.breakpoints] or rows


def _text(label: object) -> str:
    """Whole cells give a size only nearly."""
    return f"{label:.3g}" if isinstance(label, float) else str(label)


def _only(panels: Sequence[list[Row]], what: str = "", remedy: str = "") -> list[Row]:
    if not panels:
        raise InputError(f"No row has {what}. Run the study with {remedy}.")
    first, other = panels[0][0], panels[-1][0]
    for key in _LABELS:
        if (value := getattr(first, key)) != getattr(other, key):
            example = _text(value) if isinstance(value, float) else repr(value)
            raise InputError(
                f"The rows differ in {key}, and a figure shows one. Add, say, {key}={example}."
            )
    return panels[0]


def _by_heat(rows: _Rows) -> list[tuple[list[Row], dict[str, Any]]]:
    """A heat case looks the same in every figure, unless there are several sources."""
    lines = [sorted(x, key=lambda row: row.hydrogen_price) for x in grouped(rows, PRICE)]
    cases = [*HEAT_CASES, "custom"]
    places = [cases.index(x[0].heat) if x[0].heat in cases else len(cases) for x in lines]
    if len(set(places)) < len(places):
        places = list(range(len(lines)))
    return [(line, _look(at, "-")) for line, at in zip(lines, places, strict=True)]


def _against_price(ax: Axes, rows: _Rows, claimed: str, realised: str) -> tuple[float, float]:
    """A line per heat case, and the prices at the ends of the axis."""
    for line, look in _by_heat(rows):
        first, prices = line[0], [row.hydrogen_price for row in line]
        values = np.array([[getattr(row, claimed), getattr(row, realised)] for row in line], float)
        label = heat_label(first.heat) if first.has_heat_case else "claimed"
        label += "" if first.heat_source_mw is None else f", {first.heat_source_mw:g} MW"
        ax.plot(prices, values[:, 0], **look, label=style.literal(label[0].upper() + label[1:]))
        ax.plot(prices, values[:, 1], **_REALISED, color=look["color"])
        for row in (row for row in line if row.is_starred(realised)):
            ax.annotate(" *", (row.hydrogen_price, getattr(row, realised)), color=look["color"])
    if any(getattr(row, realised) is not None for row in rows):
        ax.plot([], [], **_REALISED, color=style.GREY, label="Realised")
    prices = [row.hydrogen_price for row in rows]
    margin = 0.05 * (max(prices) - min(prices)) or 0.5
    return ax.set_xlim(min(prices) - margin, max(prices) + margin)


def _finish(ax: Axes, rows: _Rows, across: str, up: str, columns: int = 3) -> None:
    ax.set_xlabel(style.literal(across.replace("$", rows[0].currency)))
    style.finish(ax, up.replace("$", rows[0].currency), columns)
