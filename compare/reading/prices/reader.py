"""Reads a price file, stage by stage."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from compare.reading.prices.gaps import close_gaps, note_placeholders
from compare.reading.prices.period import Period, resample, select_days
from compare.reading.prices.price_file import PriceFile
from compare.reading.prices.reading import PriceReading
from compare.reading.prices.units import parse_unit_option, stated_units, to_mwh
from compare.reading.tables import Notes
from compare.reading.times.grid import on_grid, step_of
from compare.reading.times.placing import TimeOptions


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
    rows: Iterable[str] | None = None,
) -> PriceReading:
    """Read a market's price file. Each keyword is the command-line option of the same name.

    A file that is damaged, or that could be read in more than one way, raises `InputError`.
    """
    period = Period.parse(start, end, step)
    times = TimeOptions(timezone, date_order, stamps, time_column)
    conditions = (rows,) if isinstance(rows, str) else tuple(rows or ())
    file = PriceFile(Path(path), period, times, column, zone, conditions, sheet, decimal)
    given_unit = parse_unit_option(unit)
    notes = Notes(concerns=period.includes)

    table, axis, prices, numbers, market = file.open(notes)
    source = table.source
    stated = stated_units(table, prices, numbers.unit, given_unit)
    priced = to_mwh(numbers.values, given_unit, stated, market.currency, source, notes)

    whole = on_grid(table, axis, priced.per_mwh, period.step, notes).rename("price_per_mwh")
    series = close_gaps(select_days(whole, period, source, notes), whole, fill_gaps, source, notes)
    note_placeholders(series, notes)
    series = resample(series, period.step, source, notes)
    return PriceReading(
        series=series,
        step=step_of(series),
        currency=priced.currency,
        source=source,
        column=prices.name,
        assumptions=tuple(notes.assumptions),
        repairs=tuple(notes.repairs),
        cautions=tuple(notes.cautions),
        currency_assumed=priced.currency_assumed,
        file=replace(file, path=file.path.resolve()),
    )
