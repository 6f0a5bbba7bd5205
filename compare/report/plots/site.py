"""Figures of a week on a site: the plant's power by source, and the store's level."""

import datetime
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from compare.report.plots import steps, style
from compare.report.saved import SavedRun, comparison_of, run_named
from fidelity.support.errors import InputError, require_choice
from fidelity.support.quantities import MEGA

if TYPE_CHECKING:
    from compare.analysis.comparison import Comparison

_DAYS = 7
_COLOURS = {
    "Renewable": style.GREEN,
    "Imported": style.VERMILION,
    "Exported": "#BFE0F2",
    "Curtailed": "#C4C4C4",
}


def plot_site_power(
    ax: Axes,
    result: "Comparison | SavedRun",
    run: str | int,
    schedule: str = "planned",
    day: str | datetime.date | None = None,
) -> None:
    """The plant's power by source, below the surplus: "planned", "realised" or "optimum".

    The week starts on `day`; by default it is that of the run's largest regret.
    """
    saved = comparison_of(result)
    tables = week_schedules(saved, run, day)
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
    result: "Comparison | SavedRun",
    run: str | int,
    day: str | datetime.date | None = None,
) -> None:
    """The store's level after each step of that week: planned, realised and optimal."""
    saved = comparison_of(result)
    for label, table in week_schedules(saved, run, day).items():
        edges = steps.step_edges(saved, table)
        line: dict[str, Any] = style.SCHEDULES[label] | {"label": label, "drawstyle": "steps-post"}
        ax.plot(edges[1:].to_pydatetime(), table.store_kg, **line)
    ax.set_ylabel("Store\n(kg)")
    style.at_least(ax, 1.0)
    style.grouped(ax.yaxis)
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
    saved: SavedRun, run: str | int, day: str | datetime.date | None
) -> dict[str, pd.DataFrame]:
    """Those that know the site, which another tool's schedule does not."""
    if not saved.summary.get("site"):
        raise InputError("This run has no site. Run it with --site.")
    name = run_named(saved, run)["name"]
    first = worst_week(saved, name) if day is None else steps.date_of(day)
    tables = steps.day_schedules(saved, name, first, _DAYS)
    return {label: table for label, table in tables.items() if "renewable_w" in table}


def _flows(table: pd.DataFrame) -> dict[str, "pd.Series[float]"]:
    own = table.renewable_w - table.export_w - table.curtailed_w
    watts = (own, table.import_w, table.export_w, table.curtailed_w)
    return {source: power / MEGA for source, power in zip(_COLOURS, watts, strict=True)}
