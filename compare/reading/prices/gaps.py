"""Refuses steps without a price, or fills them on request."""

from __future__ import annotations

import numpy as np
import pandas as pd

from compare.reading.tables.notes import Notes
from compare.reading.tables.text import counted
from compare.reading.tables.zones import HOUR, instants_of, wall_at
from compare.reading.times.grid import (
    LONGEST_FILL_HOURS,
    runs,
    show_moment,
    show_runs,
    step_of,
    with_short_gaps_filled,
)
from fidelity.support.errors import InputError

_NINES = (999, 9999, 99999, 999999)


def close_gaps(
    chosen: pd.Series[float], whole: pd.Series[float], fill: bool, source: str, notes: Notes
) -> pd.Series[float]:
    """The chosen part of the whole series, without gaps. Gaps outside it do not matter."""
    if not chosen.isna().any():
        return chosen
    filled, offset = with_short_gaps_filled(whole), whole.index.searchsorted(chosen.index[0])
    gaps = runs(whole.isna().to_numpy())
    gaps = gaps[(gaps[:, 1] > offset) & (gaps[:, 0] < offset + len(chosen))]
    too_long = gaps[filled.isna().to_numpy()[gaps[:, 0]]]
    if len(shown := too_long if fill else gaps):
        filling = (
            f"; --fill-gaps fills only gaps of up to {LONGEST_FILL_HOURS} hours"
            if len(too_long)
            else ", or give --fill-gaps to interpolate"
        )
        # A wrong year leaves one row on its own, beyond a long gap.
        lone = [0] * (1 in too_long[:, 0]) + [-1] * (len(whole) - 1 in too_long[:, 1])
        typo = (
            f" Check the date of the lone price at {show_moment(whole.index[lone[0]])}."
            if lone
            else ""
        )
        raise InputError(
            f"{source} has {counted(len(shown), 'gap')} without prices, from "
            f"{show_runs(whole.index, shown)}.{typo} "
            f"Choose --start and --end to avoid the gaps{filling}."
        )
    notes.repair(
        f"Filled {counted(int(chosen.isna().sum()), 'step')} in {counted(len(gaps), 'gap')} "
        f"by linear interpolation, from {show_runs(whole.index, gaps)}.",
        caution=True,
    )
    return filled.iloc[offset : offset + len(chosen)]


def note_placeholders(prices: pd.Series[float], notes: Notes) -> None:
    """Point out values that publishers use for "no price". They could be real, so they stay."""
    starts, values = pd.DatetimeIndex(prices.index), prices.to_numpy()
    assert starts.tz is not None
    firsts, ends = runs(values == 0).T
    seconds = (ends - firsts) * step_of(prices).total_seconds()
    wall = wall_at(starts)
    doubled = np.less(*instants_of(wall[firsts], starts.tz))
    doubled &= np.less(*instants_of(wall[ends - 1], starts.tz))
    for rows, what in (
        (firsts[seconds >= 24 * HOUR], "a day or more of zeros"),
        (firsts[doubled & (seconds >= HOUR)], "zeros in the doubled hour of a clock change"),
        (np.flatnonzero(np.isin(np.abs(values), _NINES)), "values like 9999"),
    ):
        if len(rows):
            notes.assume(
                f"Kept {what} as real prices, first at {show_moment(starts[rows[0]])}. They may "
                "stand for missing ones: if so, empty those cells.",
                caution=True,
            )
