"""Figures from the schedules: one day, and when and at which prices the errors arise."""

import datetime
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.ticker import MaxNLocator

from compare.analysis.amounts import NO_MONEY
from compare.report.plots import style
from compare.report.plots.counts import require_optimum
from compare.report.saved import Drawable, SavedRun, saved_of
from compare.writing.wording import signed
from fidelity.plants.states import STATES
from fidelity.support.errors import InputError, require_choice
from fidelity.support.quantities import MEGA

DAY_QUANTITIES = ("price", "power", "state", "temperature")
_HOUR = pd.Timedelta(hours=1)
_MOST_POINTS = 1500


def plot_day(
    ax: Axes,
    result: Drawable,
    run: str | int,
    quantity: str = "temperature",
    day: str | datetime.date | None = None,
) -> None:
    """One local day's "price", "power", "state" or "temperature": planned, realised and optimal.

    By default, the day of the run's largest estimation error, or if it has none, regret.
    """
    saved = saved_of(result)
    require_choice("quantity", quantity, DAY_QUANTITIES)
    name = saved.run(run).name
    date = worst_day(saved, name)[0] if day is None else date_of(day)
    tables = day_schedules(saved, name, date)
    edges = step_edges(saved, first := next(iter(tables.values())))
    hours = ((edges - edges[0]) / _HOUR).to_numpy()  # elapsed, for days of 23 and 25 hours
    column = _column(quantity, tables)
    if not any(column in table for table in tables.values()):
        raise InputError("No schedule of this run has a temperature. Choose another quantity.")

    if quantity == "price":
        ax.stairs(first.price_per_mwh, hours, baseline=None, color=style.INK, linewidth=1.0)
        ax.set_ylabel(f"Price\n({style.literal(saved.planned.currency)}/MWh)")
    for label, table in tables.items():
        line: dict[str, Any] = style.SCHEDULES[label] | {"label": label}
        if column not in table:
            continue
        if quantity == "power":
            ax.stairs(table[column] / MEGA, hours, baseline=None, **line)
            ax.set_ylabel(f"{column.partition('_')[0].capitalize()} power\n(MW)")
        elif quantity == "state":
            ax.stairs([-STATES.index(x) for x in table.state], hours, baseline=None, **line)
            ax.set_yticks(-np.arange(len(STATES)), STATES)
            ax.set_ylim(0.6 - len(STATES), 0.4)
        elif quantity == "temperature":
            ax.plot(hours, [*table.temperature_k, table.end_temperature_k.iloc[-1]], **line)
            ax.set_ylabel("Temperature\n(K)")
    if quantity != "state":
        style.at_least(ax, 1.0)
        style.grouped(ax.yaxis)
    if quantity != "price":
        style.legend_above(ax, 3)
    _clock_ticks(ax, edges)
    ax.set(xlim=(0, hours[-1]), xlabel=f"{date:%Y-%m-%d}, {style.literal(str(edges.tz))}")


def plot_error_by_time(
    ax: Axes, result: Drawable, error: str = "regret", runs: Sequence[str | int] = ()
) -> None:
    """Each run's "regret" or "estimation_error", summed from the start to each moment."""
    saved = saved_of(result)
    shown = [saved.run(name) for name in runs] or saved.scored.runs
    for position, run in enumerate(shown):
        steps = step_errors(saved, run.name, error)
        edges, total = step_edges(saved, steps), np.append(0.0, steps.cumsum())
        kept = np.unique(np.linspace(0, len(steps), _MOST_POINTS).round().astype(int))
        label = style.literal(saved.label(run))
        ax.plot(
            edges[kept].to_pydatetime(), total[kept], **style.look(position, marker=""), label=label
        )
    date_axis(ax, edges)
    _label_error(ax, saved, error, "Cumulative ")


def plot_error_by_price(
    ax: Axes, result: Drawable, error: str = "regret", runs: Sequence[str | int] = ()
) -> None:
    """Each run's "regret" or "estimation_error", summed over the steps in each range of prices."""
    saved = saved_of(result)
    shown = [saved.run(name) for name in runs] or saved.scored.runs
    prices = next(iter(saved.schedules.values())).price_per_mwh.to_numpy()
    # Rare extremes go in the outer ranges, which are open.
    low, high = np.percentile(prices, [1, 99])
    ticks = MaxNLocator(9, steps=[1, 2, 5, 10]).tick_values(low, max(high, low + 1))
    cuts = np.round(ticks, 9)[1:-1]
    ranges, width = np.searchsorted(cuts, prices, side="right"), 0.84 / len(shown)
    for position, run in enumerate(shown):
        ax.bar(
            np.arange(len(cuts) + 1) + 0.08 + position * width,
            np.bincount(ranges, step_errors(saved, run.name, error), len(cuts) + 1),
            width,
            align="edge",
            color=style.look(position)["color"],
            label=style.literal(saved.label(run)),
        )
    labels = ["−∞", *(signed(f"{cut + 0.0:g}") for cut in cuts), "∞"]
    ax.set_xticks(range(len(labels)), labels)
    ax.set_xlim(0, len(cuts) + 1)
    ax.set_xlabel(f"Electricity price ({style.literal(saved.planned.currency)}/MWh)")
    _label_error(ax, saved, error, "")


def step_errors(saved: SavedRun, name: str, error: str) -> "pd.Series[float]":
    """The difference in each step's profit. Over the horizon it adds up to the run's error."""
    require_choice("error", error, ("regret", "estimation_error"))
    if error == "regret":
        require_optimum(saved.planned)
    reference = saved.schedule("optimum" if error == "regret" else "planned", name)
    realised = saved.schedule("realised", name)
    if reference is None or realised is None or error not in errors_known(saved, name):
        raise InputError(f"The run {name} has no {error.replace('_', ' ')} for each step.")
    return reference.profit - realised.profit


def errors_known(saved: SavedRun, name: str) -> list[str]:
    """Those of "estimation_error" and "regret" that the schedules give for each step."""
    run = saved.run(name)
    kinds = {"estimation_error": "planned", "regret": "optimum"}
    return [
        error
        for error, kind in kinds.items()
        if getattr(run, error, None) is not None and saved.schedule(kind, name) is not None
    ]


def worst_day(saved: SavedRun, name: str) -> tuple[pd.Timestamp, str, float]:
    """The local day of the largest estimation error, or if there is none, of the largest regret.

    With it come which error that is, and its amount.
    """
    for error in errors_known(saved, name) or ["estimation_error"]:
        steps = step_errors(saved, name, error)
        daily = steps.groupby(local_days(steps)).sum()
        if daily.abs().max() >= NO_MONEY:
            break
    at = int(daily.abs().round(6).argmax())  # Rounding noise must not choose among equal days.
    return daily.index[at], error, float(daily.iloc[at])


def day_schedules(
    saved: SavedRun, name: str, date: pd.Timestamp, days: int = 1
) -> dict[str, pd.DataFrame]:
    """The steps of so many local days in each schedule that there is, by its label."""
    found = {label: saved.schedule(label.lower(), name) for label in style.SCHEDULES}
    tables = {label: table for label, table in found.items() if table is not None}
    dates = local_days(next(iter(tables.values())))
    if date not in dates:
        raise InputError(
            f"No step starts on {date:%Y-%m-%d}. Give a day from {dates[0]:%Y-%m-%d} to "
            f"{dates[-1]:%Y-%m-%d}."
        )
    within = (dates >= date) & (dates < date + pd.Timedelta(days=days))
    return {label: table[within] for label, table in tables.items()}


def varying_quantities(tables: dict[str, pd.DataFrame]) -> list[str]:
    """Those whose panel would show more than one flat line."""

    def varies(quantity: str) -> bool:
        column = _column(quantity, tables)
        if not (lines := [table[column] for table in tables.values() if column in table]):
            return False
        values = pd.concat(lines)
        if quantity == "state":
            return bool(values.nunique() > 1)
        return bool(values.max() - values.min() > 1e-3 * values.abs().max())

    return list(filter(varies, DAY_QUANTITIES))


def date_axis(ax: Axes, edges: pd.DatetimeIndex) -> None:
    locator = AutoDateLocator(edges.tz, minticks=3, maxticks=8)  # type: ignore[no-untyped-call]
    ax.xaxis.set_major_locator(locator)
    dates = ConciseDateFormatter(locator, edges.tz, show_offset=False)  # type: ignore[no-untyped-call]
    ax.xaxis.set_major_formatter(dates)
    ax.margins(x=0)
    ax.set_xlabel(" to ".join(dict.fromkeys(f"{x:%Y-%m-%d}" for x in edges[[0, -2]])))


def _column(quantity: str, tables: dict[str, pd.DataFrame]) -> str:
    """The power is the stack's, unless the plan knows only the total."""
    if quantity == "power":
        total = any("total_power_w" in x and "stack_power_w" not in x for x in tables.values())
        return "total_power_w" if total else "stack_power_w"
    return {"price": "price_per_mwh", "state": "state", "temperature": "end_temperature_k"}[
        quantity
    ]


def date_of(day: str | datetime.date) -> pd.Timestamp:
    try:
        return pd.Timestamp(datetime.date.fromisoformat(str(day)[:10]))
    except ValueError:
        raise InputError(f"Cannot read {day!r} as a day. Write it as 2019-06-08.") from None


def local_days(steps: "pd.DataFrame | pd.Series[float]") -> pd.DatetimeIndex:
    return pd.DatetimeIndex(steps.index).tz_localize(None).normalize()


def step_edges(saved: SavedRun, steps: "pd.DataFrame | pd.Series[float]") -> pd.DatetimeIndex:
    """The start of each step, and the end of the last."""
    starts = pd.DatetimeIndex(steps.index)
    step = pd.Timedelta(minutes=saved.planned.inputs.prices.step_minutes)
    return pd.DatetimeIndex(starts.append(starts[-1:] + step))


def _clock_ticks(ax: Axes, edges: pd.DatetimeIndex) -> None:
    span = (edges[-1] - edges[0]) / _HOUR
    quarters = pd.date_range(edges[0], edges[-1], freq="15min")
    minutes = next(x for x in (15, 30, 60, 120, 180, 360, 1440, np.inf) if span * 60 / x <= 5)
    ticks = quarters[(quarters.hour * 60 + quarters.minute) % minutes == 0]
    ticks = ticks if len(ticks) > 1 else edges[[0, -1]]
    ax.set_xticks((ticks - edges[0]) / _HOUR, ticks.strftime("%H:%M"))


def _label_error(ax: Axes, saved: SavedRun, error: str, prefix: str) -> None:
    words = (prefix + error.replace("_", " ")).capitalize()
    ax.set_ylabel(f"{words} ({style.literal(saved.planned.currency)})")
    ax.axhline(0, color=style.GREY, linewidth=0.6, zorder=1)
    style.at_least(ax, 0.1)
    style.grouped(ax.yaxis)
    longest = max(map(len, ax.get_legend_handles_labels()[1]))
    style.legend_above(ax, 3 if longest < 13 else 1)
