"""Figures of a week: power by source, the store, heat and modules."""

import datetime
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from compare.report.plots import steps, style
from compare.report.saved import Drawable, SavedRun, saved_of
from fidelity.support.errors import InputError, require_choice
from fidelity.support.quantities import MEGA

_DAYS = 7
_COLOURS = {
    "Renewable": style.GREEN,
    "Imported": style.VERMILION,
    "Exported": "#BFE0F2",
    "Curtailed": "#C4C4C4",
}


def plot_site_power(
    ax: Axes,
    result: Drawable,
    run: str | int,
    schedule: str = "planned",
    day: str | datetime.date | None = None,
) -> None:
    """The plant's power by source, below the surplus: "planned", "realised" or "optimum".

    The week starts on `day`; by default it is that of the run's largest regret.
    """
    saved = saved_of(result)
    tables = _needed(saved, run, day, "renewable_w", "a site")
    require_choice("schedule", schedule, [label.lower() for label in tables])
    flows = {label: _flows(table) for label, table in tables.items()}
    edges = steps.step_edges(saved, tables[schedule.capitalize()])
    below = np.zeros(len(edges) - 1)
    for source, power in flows[schedule.capitalize()].items():
        if any(each[source].max() > 1e-6 for each in flows.values()):  # the same in every panel
            look: dict[str, Any] = {"color": _COLOURS[source], "linewidth": 0, "label": source}
            ax.stairs(below + power, edges.to_pydatetime(), baseline=below, fill=True, **look)
            below = below + power.to_numpy()
    ax.set_ylim(0, 1.04 * max(1e-3, *(np.max(sum(each.values())) for each in flows.values())))
    ax.set_ylabel(f"{schedule.capitalize()}\n(MW)")
    steps.date_axis(ax, edges)
    if ax.patches:
        style.legend_above(ax, 3 if len(ax.patches) < 4 else 2)


def plot_store(
    ax: Axes,
    result: Drawable,
    run: str | int,
    day: str | datetime.date | None = None,
) -> None:
    """The store's level after each step of that week: planned, realised and optimal."""
    saved = saved_of(result)
    for label, table in _needed(saved, run, day, "store_kg", "a site").items():
        edges = steps.step_edges(saved, table)
        line: dict[str, Any] = style.SCHEDULES[label] | {"label": label, "drawstyle": "steps-post"}
        ax.plot(edges[1:].to_pydatetime(), table.store_kg, **line)
    ax.set_ylabel("Store\n(kg)")
    style.at_least(ax, 1.0)
    style.grouped(ax.yaxis)
    steps.date_axis(ax, edges)
    style.legend_above(ax, 3)


def plot_heat(
    ax: Axes,
    result: Drawable,
    run: str | int,
    schedule: str = "realised",
    day: str | datetime.date | None = None,
) -> None:
    """That week's heat: available, taken, made up by the heater, and below zero, sold."""
    saved = saved_of(result)
    tables = _needed(saved, run, day, "heat_sold_w", "a [heat_source] or [heat_sink]")
    require_choice("schedule", schedule, [label.lower() for label in tables])
    table = tables[schedule.capitalize()]
    edges = steps.step_edges(saved, table)
    taken, backup, sold = (
        table[f"{x}_w"] / MEGA for x in ("external_heat", "backup_heat", "heat_sold")
    )
    areas = {
        "Taken": ("external_heat_w", 0 * taken, taken, style.ORANGE),
        "Backup": ("backup_heat_w", taken, taken + backup, style.VERMILION),
        "Sold": ("heat_sold_w", 0 * sold, -sold, style.SKY),
    }
    for label, (column, start, end, colour) in areas.items():
        if any(each[column].max() > 1 for each in tables.values()):  # the same in every panel
            look: dict[str, Any] = {"color": colour, "linewidth": 0, "label": label, "fill": True}
            ax.stairs(end, edges.to_pydatetime(), baseline=start, **look)
    if "heat_available_w" in table:
        line: dict[str, Any] = {"color": style.INK, "linewidth": 0.8, "label": "Available"}
        ax.stairs(table.heat_available_w / MEGA, edges.to_pydatetime(), baseline=None, **line)
    ax.axhline(0, color=style.GREY, linewidth=0.6)
    ax.set_ylabel(f"{schedule.capitalize()} heat\n(MW)")
    style.grouped(ax.yaxis)
    steps.date_axis(ax, edges)
    if ax.patches:
        style.legend_above(ax, 4)


def plot_modules(
    ax: Axes, result: Drawable, run: str | int, day: str | datetime.date | None = None
) -> None:
    """The modules that produce in each step of that week: planned, realised and optimal."""
    saved = saved_of(result)
    for label, table in _needed(saved, run, day, "modules_producing", "modules").items():
        edges = steps.step_edges(saved, table)
        line: dict[str, Any] = style.SCHEDULES[label] | {"label": label, "baseline": None}
        ax.stairs(table.modules_producing, edges.to_pydatetime(), **line)
    ax.set_ylabel("Modules\nproducing")
    ax.set_ylim(bottom=-0.05 * ax.get_ylim()[1])
    ax.yaxis.set_major_locator(MaxNLocator(5, integer=True))
    steps.date_axis(ax, edges)
    style.legend_above(ax, 3)


def worst_week(saved: SavedRun, name: str) -> pd.Timestamp:
    """The first of the seven local days with the most regret; without an optimum, the first."""
    if "regret" not in steps.errors_known(saved, name):
        return pd.Timestamp(steps.local_days(next(iter(saved.schedules.values())))[0])
    regret = steps.step_errors(saved, name, "regret")
    daily = regret.groupby(steps.local_days(regret)).sum()
    weekly = np.convolve(daily, np.ones(min(_DAYS, len(daily))), "valid")
    return pd.DatetimeIndex(daily.index)[int(weekly.round(6).argmax())]


def week_schedules(
    saved: SavedRun, run: str | int, day: str | datetime.date | None, column: str
) -> dict[str, pd.DataFrame]:
    """Those that have this column. Another tool's schedule, for one, knows no site."""
    name = saved.run(run).name
    first = worst_week(saved, name) if day is None else steps.date_of(day)
    tables = steps.day_schedules(saved, name, first, _DAYS)
    return {label: table for label, table in tables.items() if column in table}


def _needed(
    saved: SavedRun, run: str | int, day: str | datetime.date | None, column: str, what: str
) -> dict[str, pd.DataFrame]:
    if not (saved.planned and (tables := week_schedules(saved, run, day, column))):
        raise InputError(f"This figure needs a run with {what}, and this one has none.")
    return tables


def _flows(table: pd.DataFrame) -> dict[str, "pd.Series[float]"]:
    own = table.renewable_w - table.export_w - table.curtailed_w
    watts = (own, table.import_w, table.export_w, table.curtailed_w)
    return {source: power / MEGA for source, power in zip(_COLOURS, watts, strict=True)}
