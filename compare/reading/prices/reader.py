"""Reads prices of electricity, forecasts of them, and prices of hydrogen."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from compare.reading.prices.price_file import PriceFile, PriceReader
from compare.reading.prices.reading import PriceReading
from compare.reading.prices.units import per_kg, per_mwh, says_price, stated_units
from compare.reading.series.grid import Steps, Timed, on_grid, runs, show_moment, without_gaps
from compare.reading.series.period import Period
from compare.reading.tables import Column, Options, Table
from compare.reading.tables.numbers import unit_in_cells
from compare.reading.tables.table import warn_in_python
from compare.reading.tables.zones import DAY, HOUR, instants_of, wall_at
from compare.reading.units import price_unit
from fidelity.support.errors import InputError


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
    encoding: str | None = None,
) -> PriceReading:
    """Read a market's price file. Each keyword is the command-line option of the same name.

    A file that is damaged, or that could be read in more than one way, raises `InputError`.
    What puts the prices in doubt is an `InputWarning`.
    """
    reading = _read(PriceFile(Path(path), Period.parse(start, end, step), Options.among(locals())))
    warn_in_python(reading.cautions)
    return reading


def read_forecast(
    path: str | Path | None, prices: PriceReading, column: str | None = None
) -> PriceReading:
    """A forecast on the steps of the prices. Without a `path` it is a column of their file."""
    failures = []
    for file in _files_beside(path, prices, column):
        try:
            forecast = _read(file, prices)
        except InputError as error:
            failures.append(error)
        else:
            warn_in_python(forecast.cautions)
            return forecast
    raise failures[0]


def read_hydrogen_prices(
    path: str | Path | None, prices: PriceReading, column: str | None = None
) -> pd.Series[float]:
    """Per kg, on the steps of the prices. Without a `path` it is a column of their file."""
    reader = _HydrogenPriceReader(_files_beside(path, prices, column)[0], prices.timed.steps)
    table, chosen = reader.table, reader.choose("--hydrogen-price-column", column)
    values = reader.numbers(chosen, "--hydrogen-price-column") * per_kg(table, chosen)
    money = price_unit(f"{chosen.name} {unit_in_cells(chosen)}").currencies - {"$", "kr"}
    _require_currency(table, min(money, default=prices.currency), prices)
    series = on_grid(table, reader.axis(chosen, values), values, reader.noun)
    series.steps.require_cover(table, prices.timed.steps, "its prices")
    values = without_gaps(table, series, prices.timed.steps, reader.noun)
    warn_in_python(table.notes.cautions)
    return pd.Series(values, prices.series.index, name="hydrogen_price")


class _HydrogenPriceReader(PriceReader):
    def is_possible(self, column: Column) -> bool:
        return True

    def likely(self, columns: list[Column]) -> list[Column]:
        priced = [c for c in columns if says_price(c) or price_unit(c.name).names_money]
        return [column for column in priced if column.says(("hydrogen", "h2", "kg"))]


def _files_beside(
    path: str | Path | None, prices: PriceReading, column: str | None
) -> list[PriceFile]:
    """Another file is read by what it states, and failing that with the options of the prices."""
    first, last = prices.series.index[[0, -1]]
    period = Period(first.date(), last.date())
    options = replace(prices.file.options if prices.file else Options(), column=column)
    if path is not None:
        shared = ("column", "unit", "timezone", "fill_gaps")
        plain = Options(**{name: getattr(options, name) for name in shared})
        return [PriceFile(Path(path), period, each) for each in dict.fromkeys((plain, options))]
    if prices.file is None or column is None:
        raise InputError("A column needs a price file, and a price file a column. Give both.")
    return [prices.file._replace(options=replace(options, timezone=str(first.tz)))]


def _read(file: PriceFile, beside: PriceReading | None = None) -> PriceReading:
    reader = PriceReader(file, beside.timed.steps if beside else None)
    flag = "--forecast-column" if beside else "--column"
    table, column = reader.table, reader.choose(flag, file.options.column)
    values, usual = reader.numbers(column, flag), reader.market_for(column).currency
    unit, main_file = file.options.unit, beside.file if beside else file
    if main_file and main_file.path.resolve() != file.path.resolve():
        # The prices' --unit does not overrule what another file states.
        unit = None if stated_units(table, column) else unit
    priced = per_mwh(table, column, values, unit, usual)
    series = on_grid(table, reader.axis(column, values), priced.per_mwh, reader.noun)
    if beside:
        if priced.currency_assumed and not usual:
            priced = priced._replace(currency=beside.currency)
        _require_currency(table, priced.currency, beside)
        series.steps.require_cover(table, steps := beside.timed.steps, "its prices")
    else:
        steps = file.period.steps_within(table, series.steps)
    money = {"currency": priced.currency, "currency_assumed": priced.currency_assumed}
    file = file._replace(path=file.path.resolve())
    return reading_of(table, series, steps, column=column.name, file=file, **money)


def _require_currency(table: Table, currency: str, prices: PriceReading) -> None:
    if currency != prices.currency:
        cause = f"it is in {currency}, and {prices.source} in {prices.currency}"
        raise table.error(f"{cause}. Convert one of them, or correct its heading.")


def reading_of(table: Table, prices: Timed, steps: Steps, **fields: Any) -> PriceReading:
    """The prices on these steps, with all that was noted of their table."""
    values, notes = without_gaps(table, prices, steps, "price"), table.notes
    # Publishers write zero for "no price" too, but it can be real.
    firsts, ends = runs(values == 0).T
    seconds, wall, zone = (ends - firsts) * steps.seconds, wall_at(steps.starts), steps.zone
    doubled = np.less(*instants_of(wall[firsts], zone))
    doubled &= np.less(*instants_of(wall[ends - 1], zone))
    for rows, what in (
        (firsts[seconds >= DAY], "a day or more of zeros"),
        (firsts[doubled & (seconds >= HOUR)], "zeros in the doubled hour of a clock change"),
    ):
        if len(rows):
            kept = f"Kept {what} as real prices, first at {show_moment(steps.starts[rows[0]])}"
            notes.assume(f"{kept}. If they stand for missing ones, empty them.", caution=True)
    return PriceReading(
        pd.Series(values, steps.starts, name="price_per_mwh"),
        steps.step,
        source=table.source,
        assumptions=tuple(notes.assumptions),
        repairs=tuple(notes.repairs),
        cautions=tuple(notes.cautions),
        whole=prices,
        **fields,
    )
