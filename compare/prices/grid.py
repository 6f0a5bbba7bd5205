"""Puts timed prices on an even grid. Steps without a price stay NaN."""

from __future__ import annotations

import numpy as np
import pandas as pd

from compare.prices.period import even_index
from compare.tables.axis import TimeAxis
from compare.tables.notes import Notes
from compare.tables.table import Floats, Integers, Table
from compare.tables.text import counted
from compare.tables.written import usual_step
from compare.tables.zones import DAY, HOUR
from fidelity.errors import InputError


def on_grid(
    table: Table, axis: TimeAxis, values: Floats, step: pd.Timedelta | None, notes: Notes
) -> pd.Series[float]:
    """The prices from the first to the last that is given, at the file's shortest step.

    `step` is only needed for a single row that does not state its length.
    """
    values = values[axis.rows]
    filled = ~np.isnan(values)
    starts = axis.starts.tz_convert(None).to_numpy("datetime64[s]").astype(np.int64)
    lengths = _lengths(table, axis, starts, filled, step, notes)[filled]
    times, rows = axis.starts[filled], axis.rows[filled]
    begins = starts[filled]
    for count, side in (
        (int((starts < begins[0]).sum()), f"before {times[0]:%Y-%m-%d %H:%M}"),
        (int((starts >= begins[-1] + lengths[-1]).sum()), f"after {times[-1]:%Y-%m-%d %H:%M}"),
    ):
        if count:
            notes.repair(f"Left out {counted(count, 'row')} without prices {side}.")

    grid = int(np.gcd.reduce(lengths))
    if grid % 60 or lengths.max() > DAY + HOUR:
        raise InputError(
            f"{table.place(rows[0])}: steps of {lengths.max() / 60:g} min are not market periods. "
            "Use times in whole minutes, at most a day apart, and check --date-order."
        )
    overlapping = np.concatenate([[False], np.diff(begins) < lengths[:-1]])
    if (misplaced := overlapping | ((begins - begins[0]) % grid != 0)).any():
        n = int(misplaced.argmax())
        raise InputError(
            f"{table.place(rows[n])}: {times[n]:%Y-%m-%d %H:%M:%S} does not follow the step of "
            f"{lengths[n - 1] / 60:g} min that starts at {times[n - 1]:%Y-%m-%d %H:%M:%S}. "
            "Correct the time or delete the row."
        )
    if lengths.max() > grid:
        changes = np.flatnonzero(np.diff(lengths)) + 1
        notes.repair(
            f"The step changes from {lengths[0] // 60} to {lengths[changes[0]] // 60} min at "
            f"{times[changes[0]]:%Y-%m-%d %H:%M}; "
            f"repeated prices to make {grid // 60}-minute steps."
        )

    slots, widths = (begins - begins[0]) // grid, lengths // grid
    count = int(slots[-1] + widths[-1])
    index = even_index(times[0], count, pd.Timedelta(seconds=grid), table.source)
    owner = np.searchsorted(slots, np.arange(count), side="right") - 1
    covered = np.arange(count) < (slots + widths)[owner]
    return pd.Series(np.where(covered, values[filled][owner], np.nan), index, name="price_per_mwh")


def _lengths(
    table: Table,
    axis: TimeAxis,
    starts: Integers,
    filled: np.ndarray,
    step: pd.Timedelta | None,
    notes: Notes,
) -> Integers:
    """How long each row's price holds, in seconds."""
    stated = np.flatnonzero(axis.lengths)
    if len(stated):
        previous = np.searchsorted(stated, np.arange(len(starts)), side="right") - 1
        lengths = axis.lengths[stated[np.maximum(previous, 0)]]
    elif len(starts) > 1:
        lengths = _spacing(starts)
    elif step is not None:
        lengths = np.array([int(step.total_seconds())])
    else:
        raise InputError(f"{table.source} has one row, which shows no step. Give --step, like 1h.")

    # Hourly prices in a quarter-hourly export leave the other rows of each hour blank.
    before_blank = filled & np.append(~filled[1:], False)
    if before_blank.sum() > 2:
        held = np.zeros_like(lengths)
        held[filled] = _spacing(starts[filled])
        longer = before_blank & (held > lengths) & (held <= HOUR) & (starts % 900 == 0)
        if longer.sum() > 2:
            notes.assume(
                f"Only one row in each {held[longer][0] // 60} min has a price; "
                "it holds for that whole time."
            )
            lengths = np.where(longer, held, lengths)
    return lengths


def _spacing(starts: Integers) -> Integers:
    """Lengths from the distances between starts.

    A run of longer steps that opens the file is an older resolution. Later on it is a run of gaps.
    """
    distances = np.diff(starts)
    lengths = np.full(len(starts), usual_step(starts))
    # A step counts once it comes three times in a row, so that a stray time makes no resolution.
    steady = np.flatnonzero((distances[:-2] == distances[1:-1]) & (distances[:-2] == distances[2:]))
    steady = steady[distances[steady] <= max(HOUR, lengths[0])]
    if not len(steady):
        return np.full(len(starts), distances.min() if len(distances) < 8 else lengths[0])
    shortest_so_far = np.minimum.accumulate(distances[steady])
    latest = np.searchsorted(steady, np.arange(len(starts)), side="right") - 1
    lengths = shortest_so_far[np.maximum(latest, 0)]
    if distances[0] < lengths[0] and (distances[: steady[0]] % distances[0] == 0).all():
        lengths = np.minimum(lengths, distances[0])
    return lengths
