"""Refuses steps without a price, or fills them on request."""

from __future__ import annotations

import numpy as np
import pandas as pd

from compare.prices.period import step_of
from compare.tables.notes import Notes
from compare.tables.text import counted
from fidelity.errors import InputError

LONGEST_FILL_HOURS = 6
_GAPS_SHOWN = 8
_NINES = (999, 9999, 99999, 999999)


def close_gaps(
    chosen: pd.Series[float], whole: pd.Series[float], fill: bool, source: str, notes: Notes
) -> pd.Series[float]:
    """The chosen part of the whole series, without gaps. Gaps outside it do not matter."""
    if not chosen.isna().any():
        return chosen
    step = step_of(whole)
    edges = np.flatnonzero(np.diff(whole.isna().to_numpy(), prepend=False, append=False))
    firsts, ends = edges[::2], edges[1::2]
    offset = (chosen.index[0] - whole.index[0]) // step
    inside = (ends > offset) & (firsts < offset + len(chosen))
    firsts, ends = firsts[inside], ends[inside]
    too_long = ends - firsts > pd.Timedelta(hours=LONGEST_FILL_HOURS) / step

    def describe(which: np.ndarray) -> str:
        spans = [
            f"{_moment(whole.index[first])} for {counted(end - first, 'step')}"
            for first, end in zip(firsts[which][:_GAPS_SHOWN], ends[which], strict=False)
        ]
        more = int(which.sum()) - len(spans)
        return "; ".join(spans) + (f"; and {more} more" if more else "")

    every = np.ones(len(firsts), dtype=bool)
    if not fill or too_long.any():
        shown = too_long if fill else every
        filling = (
            f"; --fill-gaps fills only gaps of up to {LONGEST_FILL_HOURS} hours"
            if too_long.any()
            else ", or give --fill-gaps to interpolate"
        )
        raise InputError(
            f"{source} has {counted(int(shown.sum()), 'gap')} without prices, from "
            f"{describe(shown)}. Choose --start and --end to avoid the gaps{filling}."
        )
    notes.repair(
        f"Filled {counted(int(chosen.isna().sum()), 'step')} in {counted(len(firsts), 'gap')} "
        f"by linear interpolation, from {describe(every)}.",
        caution=True,
    )
    return whole.interpolate().iloc[offset : offset + len(chosen)]


def note_placeholders(prices: pd.Series[float], notes: Notes) -> None:
    """Point out values that publishers use for "no price". They could be real, so they stay."""
    values = prices.to_numpy()
    edges = np.flatnonzero(np.diff(values == 0, prepend=False, append=False))
    long_runs = edges[::2][edges[1::2] - edges[::2] >= pd.Timedelta(days=1) / step_of(prices)]
    nines = np.flatnonzero(np.isin(np.abs(values), _NINES))
    for rows, what in ((long_runs, "a day or more of zeros"), (nines, "values like 9999")):
        if len(rows):
            notes.assume(
                f"Kept {what} as real prices, first at {_moment(prices.index[rows[0]])}; "
                "they may stand for missing ones."
            )


def _moment(time: pd.Timestamp) -> str:
    in_utc = f"{time.tz_convert('UTC'):%Y-%m-%d %H:%M} UTC"
    return f"{time:%Y-%m-%d %H:%M} ({in_utc})" if time.utcoffset() else in_utc
