"""Figures of hydrogen against power: the plant's curve with a fit's chords, and where it runs."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from compare.report.plots import style
from compare.report.saved import Drawable
from compare.report.shown_run import ShownRun
from fidelity.support.errors import require_choice
from fidelity.support.quantities import KILO, MEGA, Floats

QUANTITIES = {"hydrogen": "Hydrogen\n(kg/h)", "consumption": "Electricity\n(kWh/kg)"}
_POINTS = 200
_LOAD_BINS = 20
_MOST_MARKED = 25
_POWER_LABEL = "Total power (MW)"


def plot_curve(ax: Axes, result: Drawable, run: str | int, quantity: str = "hydrogen") -> None:
    """The plant's "hydrogen" or "consumption" against total power, with a run's chords.

    A stack plant's curve is its steady one. An outside schedule has points, not chords.
    """
    own = ShownRun.of(result, run)
    require_choice("quantity", quantity, QUANTITIES)
    model, plant = own.figures.model, own.saved.known_plant
    truth = plant.load_curve

    def shown(power_mw: Floats, kg_h: Floats) -> Floats:
        return (
            kg_h if quantity == "hydrogen" else KILO * power_mw / np.where(kg_h > 0, kg_h, np.nan)
        )

    power = np.linspace(*truth.power_range, _POINTS) / MEGA
    true = shown(power, 3600 * truth.hydrogen_at(power * MEGA))
    look: dict[str, Any] = style.SCHEDULES["optimum"] | {"label": plant.curve_name.capitalize()}
    ax.plot(power, true, **look)
    if model and model.curve:
        corners, heights = np.transpose([(x.power_mw, x.hydrogen_kg_h) for x in model.curve])
        power = np.union1d(np.linspace(corners[0], corners[-1], _POINTS), corners)
        marked = np.flatnonzero(np.isin(power, corners) & (len(corners) <= _MOST_MARKED)).tolist()
        line: dict[str, Any] = {"color": style.VERMILION, "linewidth": 1.0, "markersize": 3}
        fitted = shown(power, np.interp(power, corners, heights))
        ax.plot(power, fitted, "o-", **line, markevery=marked, label="Segments")
    if not model and len(claims := claimed_points(own)):
        dots: dict[str, Any] = {"color": style.VERMILION, "markersize": 3, "label": "Claimed"}
        ax.plot(claims[:, 0], shown(*claims.T), "o", **dots)
    ax.set_xlabel(_POWER_LABEL)
    style.finish(ax, QUANTITIES[quantity])


def plot_load_hours(ax: Axes, result: Drawable, run: str | int) -> None:
    """The hours of production at each total power: the run's, beside the optimum's."""
    shown = ShownRun.of(result, run)
    tables, step_hours = shown.schedules, shown.saved.planned.inputs.prices.step_minutes / 60
    low, high = shown.saved.known_plant.load_curve.power_range
    edges = np.linspace(low, high, _LOAD_BINS + 1)
    own = "realised" if "realised" in tables else "planned"
    kinds = [kind for kind in (own, "optimum") if kind in tables]
    width = 0.86 * (edges[1] - edges[0]) / len(kinds)
    for at, kind in enumerate(kinds):
        power = tables[kind].total_power_w[tables[kind].state == "production"].clip(low, high)
        hours, colour = step_hours * np.histogram(power, edges)[0], style.SCHEDULES[kind]["color"]
        starts = (edges[:-1] + at * width) / MEGA
        ax.bar(starts, hours, width / MEGA, align="edge", color=colour, label=kind.capitalize())
    ax.set_xlabel(_POWER_LABEL)
    style.finish(ax, "Production\n(h)")


def claimed_points(run: ShownRun) -> Floats:
    """Rows of MW and kg/h at which a plan produces, if it has both. Near twins are left out."""
    plan = run.schedules.get("planned")
    if plan is None or not {"total_power_w", "hydrogen_kg"} <= set(plan):
        return np.empty((0, 2))
    points = plan.loc[plan.state == "production", ["total_power_w", "hydrogen_kg"]].dropna()
    distinct = ~(points / points.max() * _POINTS).round().duplicated()
    scale = (1 / MEGA, 60 / run.saved.planned.inputs.prices.step_minutes)
    return np.asarray(points[distinct].to_numpy() * scale, dtype=np.float64)
