"""Reads a two-column CSV of times and prices."""

from pathlib import Path

import pandas as pd

from compare.prices.period import Period, even_index, resample, select_days, step_of
from compare.prices.reading import PriceReading
from compare.tables.notes import Notes
from fidelity.errors import InputError


def read_prices(
    path: str | Path,
    *,
    column: str | None = None,
    zone: str | None = None,
    timezone: str | None = None,
    unit: str | None = None,
    start: str | None = None,
    end: str | None = None,
    step: str | None = None,
    fill_gaps: bool = False,
    sheet: str | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    stamps: str | None = None,
    time_column: str | None = None,
) -> PriceReading:
    period, notes, source = Period.parse(start, end, step), Notes(), Path(path).name
    try:
        frame = pd.read_csv(path)
        name = column or next(c for c in frame.columns if "price" in c.lower())
        frame = frame.dropna(subset=[name])
        text = frame.iloc[:, 0]
        if "CET" in frame.columns[0]:
            wall = pd.DatetimeIndex(pd.to_datetime(text.str[:16], format="%d.%m.%Y %H:%M"))
            times = wall.tz_localize("Europe/Brussels", ambiguous="infer")
        else:
            times = pd.DatetimeIndex(pd.to_datetime(text, utc=True))
            times = times.tz_convert(timezone or pd.Timestamp(text.iloc[0]).tz or "UTC")
        index = even_index(times[0], len(times), times[1] - times[0], source)
        prices = pd.Series(frame[name].to_numpy(float), index, name="price_per_mwh")
    except (OSError, ValueError, StopIteration, IndexError) as error:
        raise InputError(f"{source} cannot be read: {error}") from error
    if not (index == times).all():
        raise InputError(f"{source}: the times are not evenly spaced.")
    prices = resample(select_days(prices, period, source, notes), period.step, source, notes)
    return PriceReading(
        prices, step_of(prices), "EUR", source, name, tuple(notes.assumptions), tuple(notes.repairs)
    )
