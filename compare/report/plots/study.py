"""Figures of a study, against the hydrogen price: profit, break-even and the gain from heat."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from compare.analysis.figures.json_figures import Figures
from compare.analysis.studies.document import StudyDocument
from compare.report.plots import style
from compare.report.saved import Drawable, SavedRun, saved_of
from compare.writing.tables.study_table import is_starred
from compare.writing.wording import heat_label
from fidelity.plants.parts import HEAT_CASES
from fidelity.support.errors import InputError, require_choice

_LABELS = ("prices", "plant", "fit", "segments", "shape", "breakpoints", "heat")
_REALISED: dict[str, Any] = {"linestyle": "", "marker": "x", "markersize": 5.5, "zorder": 3}


def plot_break_even(ax: Axes, result: Drawable, **where: str | int) -> None:
    """Profit against hydrogen price per heat case, with the required profit and break-even.

    `where` narrows the rows to one price file, plant and fit, as in `plant="pem", segments=4`.
    """
    rows = _chosen(saved_of(result), where)
    low, high = _draw(ax, rows, "claimed_profit_per_day", "realised_profit_per_day")
    keys = {}
    for heat, line in _by_heat(rows).items():
        colour = _look(heat)["color"]
        required = np.array([row["required_profit_per_day"] or [None] * 2 for row in line], float)
        prices = [row["hydrogen_price"] for row in line]
        dashed = {"color": colour, "linewidth": 0.8, "dashes": (4, 2)}
        ax.plot(prices, required, **dashed, marker="_" * (len(set(prices)) == 1), markersize=12)
        ax.fill_between(prices, *required.T, color=colour, alpha=0.1, linewidth=0)
        if not np.isnan(required).all():
            keys["Required"] = dashed
        ends = {x for row in line for x in row["break_even_hydrogen_price"] or () if x is not None}
        for price in sorted(x for x in ends if low <= x <= high):
            keys["Break-even"] = {"color": colour, "linewidth": 0.8, "linestyle": ":"}
            ax.axvline(price, **keys["Break-even"])
    for label, look in sorted(keys.items(), reverse=True):
        ax.plot([], [], label=label, **look)[0].set_color(style.GREY)
    ax.set_ylabel(f"Claimed profit ({style.literal(rows[0]['currency'])}/day)")
    style.legend_above(ax, 3)


def plot_heat_gain(ax: Axes, result: Drawable, **where: str | int) -> None:
    """The profit that external heat adds, against hydrogen price. `where` narrows the rows."""
    rows = heated(_chosen(saved_of(result), where))
    if not rows:
        raise InputError("No row has a gain from heat. Run the study with --heat low or high.")
    _draw(ax, rows, "heat_gain_percent", "realised_heat_gain_percent")
    ax.axhline(0, color=style.GREY, linewidth=0.6, zorder=1)
    ax.set_ylabel("Claimed gain from heat (%)")
    style.legend_above(ax, 3)


def heated(rows: Sequence[Figures]) -> list[Figures]:
    return [x for x in rows if x["heat"] != "none" and x["heat_gain_percent"] is not None]


def panels(rows: Sequence[Figures]) -> list[dict[str, Any]]:
    """The `where` of each figure. Tuning chooses a shape per case, so only its count matters."""
    found = [
        {
            key: row[key]
            for key in _LABELS[: 4 if row["fit"] == "tuned" else 6]
            if row.get(key) is not None
        }
        for row in rows
    ]
    return list({tuple(where.values()): where for where in found}.values())


def matching(rows: Sequence[Figures], where: dict[str, Any]) -> list[Figures]:
    """A curve with breakpoints of the user's is apart from an even one with as many segments."""
    where = {"breakpoints": None} | where if "shape" in where else where
    return [row for row in rows if all(str(row.get(key)) == str(x) for key, x in where.items())]


def _chosen(study: SavedRun, where: dict[str, str | int]) -> list[Figures]:
    study.needing(StudyDocument, "a study: the result of study()")
    rows: list[Figures] = study.summary["rows"]
    if not rows:
        raise InputError("No case of this study finished. See its failures.")
    for key, value in where.items():
        require_choice("label", key, _LABELS)
        require_choice(key, str(value), dict.fromkeys(str(row.get(key)) for row in rows))
        rows = [row for row in rows if str(row.get(key)) == str(value)]
    rows = matching(rows, where) or rows
    first, *others = panels(rows)
    if others:
        key = next(key for key in _LABELS if first.get(key) != others[0].get(key))
        raise InputError(
            f"The rows differ in {key}, and a figure shows one. Add, say, {key}={first.get(key)!r}."
        )
    return rows


def _by_heat(rows: Sequence[Figures]) -> dict[str, list[Figures]]:
    by_price = sorted(rows, key=lambda row: row["hydrogen_price"])
    return {row["heat"]: matching(by_price, {"heat": row["heat"]}) for row in rows}


def _look(heat: str) -> dict[str, Any]:
    """The same for a heat case in every figure."""
    position = HEAT_CASES.index(heat) if heat in HEAT_CASES else len(HEAT_CASES)
    return style.look(position, linestyle="-", linewidth=1.0, markersize=3.5)


def _draw(ax: Axes, rows: Sequence[Figures], claimed: str, realised: str) -> tuple[float, float]:
    """A line per heat case, and the prices at the ends of the axis."""
    for heat, line in _by_heat(rows).items():
        prices, look = [row["hydrogen_price"] for row in line], _look(heat)
        values = np.array([[row[claimed], row.get(realised)] for row in line], float)
        if len(set(prices)) < len(prices):  # Two fits of one name form no curve.
            look["linestyle"] = ""
        label = "claimed" if line[0].get("plant_kind") == "curve" else heat_label(heat)
        ax.plot(prices, values[:, 0], **look, label=style.literal(label[0].upper() + label[1:]))
        ax.plot(prices, values[:, 1], **_REALISED, color=look["color"])
        for row in (row for row in line if is_starred(row, realised)):
            ax.annotate(" *", (row["hydrogen_price"], row[realised]), color=look["color"])
    if any(row.get(realised) is not None for row in rows):
        ax.plot([], [], **_REALISED, color=style.GREY, label="Realised")
    ax.set_xlabel(f"Hydrogen price ({style.literal(rows[0]['currency'])}/kg)")
    style.grouped(ax.yaxis)
    prices = [row["hydrogen_price"] for row in rows]
    margin = 0.05 * (max(prices) - min(prices)) or 0.5
    return ax.set_xlim(min(prices) - margin, max(prices) + margin)
