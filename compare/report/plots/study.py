"""Figures of a study: against the hydrogen price, the plant's size and the heat source's."""

from collections.abc import Sequence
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
    rows = [row for row in _narrowed(result, where) if row.heat_gain_percent is not None]
    draw_heat_gain(ax, _only(price_panels(rows), "a gain from heat", "--heat low or high"))


def plot_net_value(ax: Axes, result: Drawable, **where: Where) -> None:
    """Net value against size, as each model claims it and at the optimum. Rings mark the picks."""
    panels = size_panels(_narrowed(result, where))
    draw_net_value(ax, _only(panels, "net values to compare", "several --rated-power-mw"))


def plot_heat_worth(ax: Axes, result: Drawable, **where: Where) -> None:
    """What each further MW of the heat source adds to the profit. `where` narrows the rows."""
    panels = heat_panels(_narrowed(result, where))
    draw_heat_worth(ax, _only(panels, "heat sources to compare", "several --heat-source-mw"))


def price_panels(rows: Sequence[Row]) -> list[list[Row]]:
    """The rows of each figure."""
    return grouped(rows, "heat", HEAT_SIZE, PRICE)


def size_panels(rows: Sequence[Row]) -> list[list[Row]]:
    return grouped((row for line in answers.size_lines(rows) for row in line), SIZE, MODEL)


def heat_panels(rows: Sequence[Row]) -> list[list[Row]]:
    return grouped((row for line in answers.heat_lines(rows) for row in line), HEAT_SIZE, MODEL)


def draw_break_even(ax: Axes, rows: Sequence[Row]) -> None:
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


def draw_heat_gain(ax: Axes, rows: Sequence[Row]) -> None:
    _against_price(ax, rows, "heat_gain_percent", "realised_heat_gain_percent")
    ax.axhline(0, color=style.GREY, linewidth=0.6, zorder=1)
    _finish(ax, rows, "Hydrogen price ($/kg)", "Claimed gain from heat (%)")


def draw_net_value(ax: Axes, rows: Sequence[Row]) -> None:
    def draw(line: Sequence[Row], ranges: Sequence[Any], label: str, look: dict[str, Any]) -> None:
        sizes, values = np.array([x.rated_power_mw for x in line]), np.array(ranges).max(axis=1)
        ax.plot(sizes, values, **look, label=style.literal(label))
        ring = {"markersize": 9, "markerfacecolor": "none", "color": look["color"]}
        ax.plot(sizes[values.argmax()], values.max(), "o", **ring)

    lines = grouped(rows, SIZE)
    for position, line in enumerate(lines):
        claims = [row.claimed.net_value_per_day for row in line]
        draw(line, claims, f"{model_names(rows)[line[0].model]}, claimed", _claimed_look(position))
    if all(true := [row.optimum_net_value_per_day for row in lines[0]]):
        draw(lines[0], true, "Optimum", _TRUE)
    ax.plot([], [], "o", markersize=7, markerfacecolor="none", color=style.GREY, label="Highest")
    ax.axhline(0, color=style.GREY, linewidth=0.6, zorder=1)
    ax.margins(0.06)
    _finish(ax, rows, "Rated power (MW)", "Net value ($/day)", columns=2)


def draw_heat_profit(ax: Axes, rows: Sequence[Row]) -> None:
    for line, key, look in _heat_series(rows):
        profits = [getattr(row, f"{key}_profit_per_day") for row in line]
        ax.plot(_sources(line), profits, **look)
    _finish(ax, rows, "Heat source (MW)", "Profit ($/day)", columns=2)


def draw_heat_worth(ax: Axes, rows: Sequence[Row]) -> None:
    for line, kind, look in _heat_series(rows):
        worths = np.array([row.heat_worth(kind) for row in line[1:]], float)
        look["marker"] = ""
        ax.plot(_sources(line).repeat(2)[1:-1], worths.repeat(2), **look)
    ax.axhline(0, color=style.GREY, linewidth=0.6, zorder=1)
    _finish(ax, rows, "Heat source (MW)", "Each further MW\n($/day)", columns=2)


def _sources(rows: Sequence[Row]) -> Floats:
    return np.array([row.heat_source_mw for row in rows], float)


def _heat_series(rows: Sequence[Row]) -> list[tuple[list[Row], str, dict[str, Any]]]:
    """Each model's claim, and the optimum if there is one."""
    lines = grouped(rows, HEAT_SIZE)
    series = [
        (x, "claimed", _claimed_look(at) | {"label": f"{model_names(rows)[x[0].model]}, claimed"})
        for at, x in enumerate(lines)
    ]
    if all(row.optimum_profit_per_day is not None for row in lines[0]):
        series.append((lines[0], "optimum", _TRUE | {"label": "Optimum"}))
    return series


def _claimed_look(position: int) -> dict[str, Any]:
    return style.look(position, linestyle="--", linewidth=1.0, markersize=3.5)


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


def _by_heat(rows: Sequence[Row]) -> list[tuple[list[Row], dict[str, Any]]]:
    """A heat case looks the same in every figure, unless there are several sources."""
    lines = [sorted(x, key=lambda row: row.hydrogen_price) for x in grouped(rows, PRICE)]
    cases = [*HEAT_CASES, "custom"]
    places = [cases.index(x[0].heat) if x[0].heat in cases else len(cases) for x in lines]
    if len(set(places)) < len(places):
        places = list(range(len(lines)))
    looks = (style.look(at, linestyle="-", linewidth=1.0, markersize=3.5) for at in places)
    return list(zip(lines, looks, strict=True))


def _against_price(
    ax: Axes, rows: Sequence[Row], claimed: str, realised: str
) -> tuple[float, float]:
    """A line per heat case, and the prices at the ends of the axis."""
    for line, look in _by_heat(rows):
        first, prices = line[0], [row.hydrogen_price for row in line]
        values = np.array([[getattr(row, claimed), getattr(row, realised)] for row in line], float)
        label = "claimed" if first.plant_kind == "curve" else heat_label(first.heat)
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


def _finish(ax: Axes, rows: Sequence[Row], across: str, up: str, columns: int = 3) -> None:
    currency = style.literal(rows[0].currency)
    ax.set(xlabel=across.replace("$", currency), ylabel=up.replace("$", currency))
    style.grouped(ax.yaxis)
    style.legend_above(ax, columns)
