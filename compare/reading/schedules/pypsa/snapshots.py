"""The times of a network's snapshots, and the hours for which each counts."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from compare.reading.schedules.pypsa.network import SNAPSHOTS_FILE, Network, snapshots_in
from compare.reading.tables import Column, Table, limits
from compare.reading.times.roles import find_roles
from fidelity.support.quantities import Floats, Integers


def time_columns(snapshots: pd.DataFrame, rows: Integers) -> list[Column]:
    """The time of each row, and its investment period if there are several."""
    cells = _written_times(snapshots)[rows]
    if len(rows) > len(snapshots):
        first, second = (pd.Timestamp(x) for x in _written_times(snapshots)[:2])
        step = (second - first) / int((rows == 0).sum())
        cells = pd.date_range(first, periods=len(rows), freq=step).astype(str)
    columns = [Column("snapshot", cells.tolist())]
    if "period" in snapshots and snapshots["period"].nunique() > 1:
        columns.append(Column("period", snapshots["period"].astype(str).to_numpy()[rows].tolist()))
    return columns


def _written_times(snapshots: pd.DataFrame) -> "pd.Index[str]":
    name = next((x for x in ("timestep", "snapshot") if x in snapshots), snapshots.columns[0])
    return pd.Index([str(time) for time in snapshots[name]])


def weightings(network: Network) -> Floats:
    """The hours for which each snapshot counts in the objective."""
    given = network.snapshots.filter(["objective", "weightings"])
    if given.columns.empty:
        return np.ones(len(network.snapshots))
    hours = pd.to_numeric(given.iloc[:, 0], errors="coerce").to_numpy(float)
    if not len(hours) or not np.isfinite(hours).all():
        raise network.error("it lacks snapshots or their weightings. Export it again.")
    return hours


def even_rows(network: Network, hours: Floats) -> tuple[Integers, tuple[float, float]]:
    """The snapshot of each step, and the least and most hours for which a step counts.

    Snapshots of unequal length, as time segmentation makes them, are cut into equal steps.
    """
    minutes = np.round(60 * hours).astype(np.int64)
    written = _written_times(network.snapshots)
    starts = pd.to_datetime(written, format="ISO8601", errors="coerce", utc=True)
    spacing = (starts[1:] - starts[:-1]) / pd.Timedelta(minutes=1)
    step = int(np.gcd.reduce(minutes))
    is_segmented = minutes.min() > 0 and np.ptp(minutes) and np.array_equal(spacing, minutes[:-1])
    if not is_segmented or minutes.sum() > step * limits.MAX_STEPS:
        return np.arange(len(hours)), (float(hours.min()), float(hours.max()))
    network.notes.assume(f"The snapshots differ in length; cut them into steps of {step} min.")
    return np.repeat(np.arange(len(hours)), minutes // step), (step / 60, step / 60)


def with_snapshots(table: Table, folder: Path) -> Table:
    """A series of an export numbers its rows; this puts their times in place of the numbers."""
    numbers = [cell.removesuffix(".0") for cell in table.columns[0].cells]
    if table.columns[0].named or not all(map(str.isdecimal, numbers)):
        return table
    if find_roles(table).has_times or not (folder / SNAPSHOTS_FILE).is_file():
        return table
    snapshots = snapshots_in(folder)
    rows = snapshots.index.get_indexer(pd.Index(numbers)).astype(np.int64)
    if sorted(rows) != list(range(len(snapshots))):
        return table
    table.notes.assume(f"The times are those in the {SNAPSHOTS_FILE} beside it.")
    return replace(table, columns=(*time_columns(snapshots, rows), *table.columns[1:]))
