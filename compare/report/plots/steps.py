"""Figures from the schedules: one day, and when and at which prices the errors arise."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from compare.report.plots import style
from compare.report.saved import Drawable, saved_of
from compare.report.shown_run import Day, ShownRun
from compare.writing.wording import signed
from fidelity.plants.states import STATES
from fidelity.support.errors import InputError, require_choice
from fidelity.support.quantities import MEGA

_HOUR = pd.Timedelta(hours=1)
_MOST_POINTS = 1500


def plot_day(
    ax: Axes,
    result: Drawable,
    run: str | int,
    quantity: str = "temperature",
    day: Day | None = None,
) -> None:
    """One local day's "price", "power", "state" or "temperature": planned, realised and optimal.

    By default, the day of the run's largest estimation error, or if it has none, regret.
    """
    shown = ShownRun.of(result, run)
    tables, edges = shown.days(shown.worst_day()[0] if day is None else day)
    require_choice("quantity", quantity, columns := _columns(tables))
    column = columns[quantity]
    lines = [(x, style.SCHEDULES[kind]) for kind, x in tables.items() if column in x]
    if not lines:
        raise InputError("No schedule of this run has a temperature. Choose another quantity.")
    hours = ((edges - edges[0]) / _HOUR).to_numpy()  # elapsed, for days of 23 and 25 hours

    if quantity == "price":
        ax.stairs(lines[0][0][column], hours, baseline=None, color=style.INK, linewidth=1.0)
        style.finish(ax, f"Price\n({shown.saved.planned.currency}/MWh)", least_span=1.0)
    elif quantity == "power":
        for table, look in lines:
            ax.stairs(table[column] / MEGA, hours, baseline=None, **look)
        style.finish(ax, f"{column.partition('_')[0].capitalize()} power\n(MW)", 3, least_span=1.0)
    elif quantity == "temperature":
        for table, look in lines:
            ax.plot(hours, [*table.temperature_k, table[column].iloc[-1]], **look)
        style.finish(ax, "Temperature\n(K)", 3, least_span=1.0)
    else:
        for table, look in lines:
            ax.stairs([-STATES.index(x) for x in table.state], hours, baseline=None, **look)
        ax.set_yticks(-np.arange(len(STATES)), STATES)
        ax.set_ylim(0.6 - len(STATES), 0.4)
        style.legend_above(ax, 3)
    _clock_ticks(ax, edges)
    ax.set(xlim=(0, hours[-1]), xlabel=f"{edges[0]:%Y-%m-%d}, {style.literal(str(edges.tz))}")


def plot_error_by_time(
    ax: Axes, result: Drawable, error: str = "regret", runs: Sequence[str | int] = ()
) -> None:
    """Each run's "regret" or "estimation_error", summed from the start to each moment."""
    shown = _shown(result, runs)
    edges = shown[0].saved.edges
    kept = np.unique(np.linspace(0, len(edges) - 1, _MOST_POINTS).round().astype(int))
    for position, run in enumerate(shown):
        total = np.append(0.0, run.error(error).by_step.cumsum())
        look = style.look(position, marker="", label=style.literal(run.label))
        ax.plot(edges[kept].to_pydatetime(), total[kept], **look)
    style.date_axis(ax, edges)
    _finish(ax, shown, f"Cumulative {shown[0].error(error).words}")


def plot_error_by_price(
    ax: Axes, result: Drawable, error: str = "regret", runs: Sequence[str | int] = ()
) -> None:
    """Each run's "regret" or "estimation_error", summed over the steps in each range of prices."""
    shown = _shown(result, runs)
    currency = shown[0].saved.planned.currency
    prices = next(iter(shown[0].schedules.values())).price_per_mwh.to_numpy()
    # Rare extremes go in the outer ranges, which are open.
    low, high = np.percentile(prices, [1, 99])
    ticks = MaxNLocator(9, steps=[1, 2, 5, 10]).tick_values(low, max(high, low + 1))
    cuts = np.round(ticks, 9)[1:-1]
    ranges, width = np.searchsorted(cuts, prices, side="right"), 0.84 / len(shown)
    for position, run in enumerate(shown):
        ax.bar(
            np.arange(len(cuts) + 1) + 0.08 + position * width,
            np.bincount(ranges, run.error(error).by_step, len(cuts) + 1),
            width,
            align="edge",
            color=style.look(position)["color"],
            label=style.literal(run.label),
        )
    labels = ["−∞", *(signed(f"{cut + 0.0:g}") for cut in cuts), "∞"]
    ax.set_xticks(range(len(labels)), labels)
    ax.set(xlim=(0, len(cuts) + 1), xlabel=f"Electricity price ({style.literal(currency)}/MWh)")
    _finish(ax, shown, shown[0].error(error).words.capitalize())


def varying_quantities(tables: Mapping[str, pd.DataFrame]) -> list[str]:
    """Those whose panel would show more than one flat line."""

    def varies(column: str) -> bool:
        if not (lines := [table[column] for table in tables.values() if column in table]):
            return False
        values = pd.concat(lines)
        if column == "state":
            return bool(values.nunique() > 1)
        return bool(values.max() - values.min() > 1e-3 * values.abs().max())

    return [quantity for quantity, column in _columns(tables).items() if varies(column)]


def _columns(tables: Mapping[str, pd.DataFrame]) -> dict[str, str]:
    """Of each quantity. The power is the stack's, unless the plan knows only the total."""
    is_total = any("total_power_w" in x and "stack_power_w" not in x for x in tables.values())
    return {
        "price": "price_per_mwh",
        "power": "total_power_w" if is_total else "stack_power_w",
        "state": "state",
        "temperature": "end_temperature_k",
    }


def _clock_ticks(ax: Axes, edges: pd.DatetimeIndex) -> None:
    span = (edges[-1] - edges[0]) / _HOUR
    quarters = pd.date_range(edges[0], edges[-1], freq="15min")
    minutes = next(x for x in (15, 30, 60, 120, 180, 360, 1440, np.inf) if span * 60 / x <= 5)
    ticks = quarters[(quarters.hour * 60 + quarters.minute) % minutes == 0]
    ticks = ticks if len(ticks) > 1 else edges[[0, -1]]
    ax.set_xticks((ticks - edges[0]) / _HOUR, ticks.strftime("%H:%M"))


def _shown(result: Drawable, names: Sequence[str | int]) -> list[ShownRun]:
    saved = saved_of(result)
    return [ShownRun.of(saved, x) for x in names or [run.name for run in saved.scored.runs]]


def _finish(ax: Axes, shown: Sequence[ShownRun], words: str) -> None:
    style.zero_line(ax)
    columns = 3 if max(len(run.label) for run in shown) < 13 else 1
    style.finish(ax, f"{words} ({shown[0].saved.planned.currency})", columns, least_span=0.1)
