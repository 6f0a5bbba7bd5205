"""Figures of a week: power by source, the store, heat and modules."""

from collections.abc import Callable

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from compare.report.plots import style
from compare.report.saved import Drawable
from compare.report.shown_run import Day, Days, ShownRun
from fidelity.support.errors import InputError, require_choice
from fidelity.support.quantities import MEGA

_COLOURS = {
    "Renewable": style.GREEN,
    "Imported": style.VERMILION,
    "Exported": "#BFE0F2",
    "Curtailed": style.LIGHT,
    "Taken": style.ORANGE,
    "Backup": style.VERMILION,
    "Sold": style.SKY,
}


def plot_site_power(
    ax: Axes, result: Drawable, run: str | int, schedule: str = "planned", day: Day | None = None
) -> None:
    """The plant's power by source, below the surplus: "planned", "realised" or "optimum".

    The week starts on `day`; by default it is that of the run's largest regret.
    """
    week = _week(result, run, day, "renewable_w", "a site")
    _areas(ax, week, schedule, _power_flows)
    highest = max((x.renewable_w + x.import_w).max() for x in week.schedules.values()) / MEGA
    ax.set_ylim(0, 1.04 * max(highest, 1e-3))
    _finish(ax, week, f"{schedule.capitalize()}\n(MW)", 3 if len(ax.patches) < 4 else 2)


def plot_store(ax: Axes, result: Drawable, run: str | int, day: Day | None = None) -> None:
    """The store's level after each step of that week: planned, realised and optimal."""
    week = _week(result, run, day, "store_kg", "a site")
    for kind, table in week.schedules.items():
        ends = week.edges[1:].to_pydatetime()
        ax.plot(ends, table.store_kg, drawstyle="steps-post", **style.SCHEDULES[kind])
    _finish(ax, week, "Store\n(kg)", 3, least_span=1.0)


def plot_heat(
    ax: Axes, result: Drawable, run: str | int, schedule: str = "realised", day: Day | None = None
) -> None:
    """That week's heat: available, taken, made up by the heater, and below zero, sold."""
    week = _week(result, run, day, "heat_sold_w", "a [heat_source] or [heat_sink]")
    _areas(ax, week, schedule, _heat_flows)
    if "heat_available_w" in (table := week.schedules[schedule]):
        available, edges = table.heat_available_w / MEGA, week.edges.to_pydatetime()
        ax.stairs(available, edges, baseline=None, color=style.INK, lw=0.8, label="Available")
    style.zero_line(ax)
    _finish(ax, week, f"{schedule.capitalize()} heat\n(MW)", 4)


def plot_modules(ax: Axes, result: Drawable, run: str | int, day: Day | None = None) -> None:
    """The modules that produce in each step of that week: planned, realised and optimal."""
    week = _week(result, run, day, "modules_producing", "modules")
    for kind, table in week.schedules.items():
        edges = week.edges.to_pydatetime()
        ax.stairs(table.modules_producing, edges, baseline=None, **style.SCHEDULES[kind])
    ax.set_ylim(bottom=-0.05 * ax.get_ylim()[1])
    ax.yaxis.set_major_locator(MaxNLocator(5, integer=True))
    _finish(ax, week, "Modules\nproducing", 3)


def _week(result: Drawable, run: str | int, day: Day | None, column: str, what: str) -> Days:
    if not (week := ShownRun.of(result, run).week(column, day)).schedules:
        raise InputError(f"This figure needs a run with {what}, and this one has none.")
    return week


def _power_flows(table: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "Renewable": table.renewable_w - table.export_w - table.curtailed_w,
            "Imported": table.import_w,
            "Exported": table.export_w,
            "Curtailed": table.curtailed_w,
        }
    )


def _heat_flows(table: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame(
        {"Taken": table.external_heat_w, "Backup": table.backup_heat_w, "Sold": -table.heat_sold_w}
    )


def _areas(
    ax: Axes, week: Days, schedule: str, flows_w: Callable[[pd.DataFrame], pd.DataFrame]
) -> None:
    """A schedule's flows, stacked. Each that any schedule has is drawn, so panels are alike."""
    require_choice("schedule", schedule, week.schedules)
    largest_w = pd.concat(map(flows_w, week.schedules.values())).abs().max()
    flows = flows_w(week.schedules[schedule]).loc[:, largest_w > 1] / MEGA
    edges = week.edges.to_pydatetime()
    for name, start in zip(flows.columns, style.stacked(flows.to_numpy().T), strict=True):
        end, colour = start + flows[name], _COLOURS[name]
        ax.stairs(end, edges, baseline=start, fill=True, color=colour, linewidth=0, label=name)


def _finish(ax: Axes, week: Days, label: str, columns: int, least_span: float = 0.0) -> None:
    style.date_axis(ax, week.edges)
    style.finish(ax, label, columns, least_span=least_span)
