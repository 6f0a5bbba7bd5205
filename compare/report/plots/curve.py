"""Figures of hydrogen against power: the plant's curve with a fit's chords, and where it runs."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from compare.analysis.figures.documents import PlantDocument
from compare.report.plots import style
from compare.report.saved import Drawable, SavedRun, saved_of
from fidelity.support.errors import require_choice
from fidelity.support.quantities import KILO, MEGA, Floats

QUANTITIES = ("hydrogen", "consumption")
_POINTS = 200
_LOAD_BINS = 20
_MOST_MARKED = 25
_POWER_LABEL = "Total power (MW)"


def plot_curve(ax: Axes, result: Drawable, run: str | int, quantity: str = "hydrogen") -> None:
    """The plant's "hydrogen" or "consumption" against total power, with a run's chords.

    A stack plant's curve is its steady one. An outside schedule has points, not chords.
    """
    saved = saved_of(result)
    require_choice("quantity", quantity, QUANTITIES)
    model, truth = saved.run(run).model, saved.known_plant.load_curve

    def shown(power_mw: Floats, kg_h: Floats) -> Floats:
        return (
            kg_h if quantity == "hydrogen" else KILO * power_mw / np.where(kg_h > 0, kg_h, np.nan)
        )

    power = np.linspace(*truth.power_range, _POINTS) / MEGA
    label = "Steady curve" if saved.needing(PlantDocument, "a plant").has_stack else "True curve"
    true = shown(power, 3600 * truth.hydrogen_at(power * MEGA))
    ax.plot(power, true, **style.SCHEDULES["Optimum"], label=label)
    if model and model.curve:
        corners, heights = np.transpose([(x.power_mw, x.hydrogen_kg_h) for x in model.curve])
        power = np.union1d(np.linspace(corners[0], corners[-1], _POINTS), corners)
        marked = np.flatnonzero(np.isin(power, corners) & (len(corners) <= _MOST_MARKED)).tolist()
        line: dict[str, Any] = {"color": style.VERMILION, "linewidth": 1.0, "markersize": 3}
        fitted = shown(power, np.interp(power, corners, heights))
        ax.plot(power, fitted, "o-", **line, markevery=marked, label="Segments")
    if not model and len(claims := claimed_points(saved, run)):
        dots: dict[str, Any] = {"color": style.VERMILION, "markersize": 3, "label": "Claimed"}
        ax.plot(claims[:, 0], shown(*claims.T), "o", **dots)
    ax.set_ylabel("Hydrogen\n(kg/h)" if quantity == "hydrogen" else "Electricity\n(kWh/kg)")
    ax.set_xlabel(_POWER_LABEL)
    style.grouped(ax.yaxis)
    style.legend_above(ax)


def plot_load_hours(ax: Axes, result: Drawable, run: str | int) -> None:
    """The hours of production at each total power: the run's, beside the optimum's."""
    saved = saved_of(result)
    name = saved.run(run).name
    low, high = saved.known_plant.load_curve.power_range
    edges = np.linspace(low, high, _LOAD_BINS + 1)
    own = "Planned" if saved.schedule("realised", name) is None else "Realised"
    tables = {label: saved.schedule(label.lower(), name) for label in (own, "Optimum")}
    drawn = {label: table for label, table in tables.items() if table is not None}
    step_hours = saved.planned.inputs.prices.step_minutes / 60
    width = 0.86 * (edges[1] - edges[0]) / len(drawn)
    for at, (label, table) in enumerate(drawn.items()):
        power = table.total_power_w[table.state == "production"].clip(low, high)
        hours = step_hours * np.histogram(power, edges)[0]
        colour = style.SCHEDULES[label]["color"]
        starts = (edges[:-1] + at * width) / MEGA
        ax.bar(starts, hours, width / MEGA, align="edge", color=colour, label=label)
    ax.set(xlabel=_POWER_LABEL, ylabel="Production\n(h)")
    style.grouped(ax.yaxis)
    style.legend_above(ax)


def claimed_points(saved: SavedRun, run: str | int) -> Floats:
    """Rows of MW and kg/h at which a plan produces, if it has both. Near twins are left out."""
    plan = saved.schedule("planned", str(run))
    if plan is None or not {"total_power_w", "hydrogen_kg"} <= set(plan):
        return np.empty((0, 2))
    points = plan.loc[plan.state == "production", ["total_power_w", "hydrogen_kg"]].dropna()
    distinct = ~(points / points.max() * _POINTS).round().duplicated()
    scale = (1 / MEGA, 60 / saved.planned.inputs.prices.step_minutes)
    return np.asarray(points[distinct].to_numpy() * scale, dtype=np.float64)
