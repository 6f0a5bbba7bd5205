"""Reads prices of electricity, forecasts of them, and prices of hydrogen."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import pandas as pd

from compare.reading.prices.price_file import PriceReader
from compare.reading.prices.reading import PriceFile, PriceReading, reading_of
from compare.reading.prices.units import per_kg, per_mwh, price_unit, says_price, stated_units
from compare.reading.series.grid import Steps, Timed, on_grid, without_gaps
from compare.reading.series.period import Period
from compare.reading.tables import Column, Options, Table
from compare.reading.tables.numbers import unit_in_cells
from compare.reading.tables.table import warn_in_python
from fidelity.support.errors import InputError

_SHARED_OPTIONS = ("column", "unit", "timezone", "fill_gaps")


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
    file = PriceFile(Path(path), Period.parse(start, end, step), Options.among(locals()))
    reading = _read(file)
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
            warn_in_python(forecast.cautions)
            return forecast
        except InputError as error:
            failures.append(error)
    raise failures[0]


def read_hydrogen_prices(
    path: str | Path | None, prices: PriceReading, column: str | None = None
) -> "pd.Series[float]":
    """Per kg, on the steps of the prices. Without a `path` it is a column of their file."""
    reader = _HydrogenPriceReader(_files_beside(path, prices, column)[0], prices.timed.steps)
    table, chosen = reader.table, reader.choose("--hydrogen-price-column", column)
    values = reader.numbers(chosen, "--hydrogen-price-column") * per_kg(table, chosen)
    money = price_unit(f"{chosen.name} {unit_in_cells(chosen)}").currencies - {"$", "kr"}
    series = on_grid(table, reader.axis(chosen, values), values, reader.noun)
    steps = _steps_of(prices, table, series, min(money, default=prices.currency))
    values = without_gaps(table, series, steps, reader.noun)
    warn_in_python(table.notes.cautions)
    return pd.Series(values, prices.series.index, name="hydrogen_price")


class _HydrogenPriceReader(PriceReader):
    def candidates(self) -> tuple[list[Column], list[Column]]:
        priced = [c for c in self.figures if says_price(c) or price_unit(c.name).names_money]
        return self.figures, [column for column in priced if column.says(("hydrogen", "h2", "kg"))]


def _files_beside(
    path: str | Path | None, prices: PriceReading, column: str | None
) -> list[PriceFile]:
    """Another file is read by what it states, and failing that with the options of the prices."""
    first, last = prices.series.index[[0, -1]]
    given = replace(prices.file.options if prices.file else Options(), column=column)
    if path is not None:
        plain = Options(**{name: getattr(given, name) for name in _SHARED_OPTIONS})
        return [PriceFile(Path(path), Period(first.date(), last.date()), x) for x in (plain, given)]
    if prices.file is None or column is None:
        raise InputError("A column needs a price file, and a price file a column. Give both.")
    return [prices.file._replace(options=replace(given, timezone=str(first.tz)))]


def _read(file: PriceFile, beside: PriceReading | None = None) -> PriceReading:
    reader = PriceReader(file, beside.timed.steps if beside else None)
    flag, unit = "--forecast-column" if beside else "--column", file.options.unit
    table, column = reader.table, reader.choose(flag, file.options.column)
    values, usual = reader.numbers(column, flag), reader.market_for(column).currency
    file = file._replace(path=file.path.resolve())
    if beside and beside.file and beside.file.path != file.path and stated_units(table, column):
        unit = None  # The prices' --unit does not overrule what another file states.
    values, currency, assumed = per_mwh(table, column, values, unit, usual)
    series = on_grid(table, reader.axis(column, values), values, reader.noun)
    if beside:
        currency = beside.currency if assumed and not usual else currency
        steps = _steps_of(beside, table, series, currency)
    else:
        steps = file.period.steps_within(table, series.steps)
    money = {"currency": currency, "currency_assumed": assumed}
    return reading_of(table, series, steps, column=column.name, file=file, **money)


def _steps_of(prices: PriceReading, table: Table, series: Timed, currency: str) -> Steps:
    """The steps of the prices, for a series that covers them and is in their currency."""
    if currency != prices.currency:
        cause = f"it is in {currency}, and {prices.source} in {prices.currency}"
        raise table.error(f"{cause}. Convert one of them, or correct its heading.")
    series.steps.require_cover(table, prices.timed.steps, "its prices")
    return prices.timed.steps
