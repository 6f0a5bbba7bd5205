"""Reads a price file, stage by stage."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from compare.prices.columns import choose_column, value_columns
from compare.prices.entsoe import is_xml, price_document
from compare.prices.gaps import close_gaps, note_placeholders
from compare.prices.grid import on_grid
from compare.prices.markets import Market, market_of, zone_of_area
from compare.prices.period import Period, resample, select_days, step_of
from compare.prices.reading import PriceReading
from compare.prices.series import (
    columns_of_zone,
    first_sequence,
    is_area,
    refuse_several_series,
    select_zone,
)
from compare.prices.units import Unit, parse_unit, parse_unit_option, to_mwh
from compare.prices.untimed import counted_axis
from compare.prices.wide import stack_hours
from compare.tables import Column, Habits, Notes, Table, TimeOptions, read_numbers, time_axis
from compare.tables.reader import parse_table
from compare.tables.roles import Roles, find_roles
from compare.tables.source import decode, is_zip, read_bytes, source_name
from compare.tables.table import BLANKS
from compare.tables.text import listed, quoted, vocabulary
from compare.tables.written import refuse_lost_times
from fidelity.errors import InputError

_UNIT_WORDS = vocabulary("unit units currency uom einheit wahrung valuta")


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
    """Read a market's price file. Each keyword is the command-line option of the same name.

    A file that is damaged, or that could be read in more than one way, raises `InputError`.
    """
    period = Period.parse(start, end, step)
    time_options = TimeOptions(timezone, date_order, stamps, time_column)
    local_zone = time_options.zone
    given_unit = parse_unit_option(unit)
    notes = Notes()

    table = _load(path, sheet, decimal, notes)
    source = table.source
    market = market_of([*table.titles, *table.names, zone or ""])
    table, roles, prices = _one_series(table, column, zone, market, notes)
    numbers = read_numbers(table, prices, notes, decimal=decimal)
    if np.isnan(numbers.values).all():
        raise InputError(
            f"{source}: column {quoted(prices.name)} holds no prices. "
            "Choose another --column, or download a period that has been published."
        )

    habits = _habits(table, roles, prices, market)
    axis = time_axis(
        table, notes, time_options, values=numbers.values, habits=habits, roles=roles
    ) or counted_axis(table, prices, period, local_zone, notes)
    stated_units = _stated_units(table, prices, numbers.unit, given_unit)
    priced = to_mwh(numbers.values, given_unit, stated_units, market.currency, source, notes)

    whole = on_grid(table, axis, priced.per_mwh, period.step, notes)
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
    )


def _load(path: str | Path, sheet: str | None, decimal: str | None, notes: Notes) -> Table:
    content, source = read_bytes(path), source_name(path)
    if not is_zip(content) and b"<" in content[:200]:
        text = decode(content, source, notes)
        if is_xml(text):
            return price_document(text, source, notes)
    return parse_table(content, source, notes, sheet=sheet, decimal=decimal)


def _one_series(
    table: Table, column: str | None, zone: str | None, market: Market, notes: Notes
) -> tuple[Table, Roles, Column]:
    """The rows and the column that hold the chosen prices, one row for each step."""
    roles = find_roles(table)

    def narrowed(new: Table) -> tuple[Table, Roles]:
        return (table, roles) if new is table else (new, find_roles(new))

    chosen, zones_in_names = select_zone(table, roles, zone)
    table, roles = narrowed(chosen)
    table, roles = narrowed(stack_hours(table, roles, notes))
    table, roles = narrowed(first_sequence(table, roles, notes))
    refuse_several_series(table, roles)
    refuse_lost_times(table, roles)
    candidates = columns_of_zone(table, roles, value_columns(table, roles.columns), zones_in_names)
    return table, roles, choose_column(table, candidates, column, market, notes)


def _habits(table: Table, roles: Roles, prices: Column, market: Market) -> Habits:
    areas = [cell for column in table.columns if is_area(column) for cell in column.sample()[:1]]
    headings = [text for text in (*table.names, *table.titles) if "BZN|" in text.upper()]
    zones = map(zone_of_area, (*areas, prices.name, *headings))
    ends = any("".join(column.words) == market.ends for column in roles.moments)
    return Habits(market.timezone or next(filter(None, zones), None), "end" if ends else None)


def _stated_units(table: Table, prices: Column, in_cells: str, given: Unit) -> list[Unit]:
    """What the cells, the header and any unit column say, completed from the titles."""
    if in_cells and not parse_unit(in_cells) and not given:
        raise InputError(
            f"{table.source}: the numbers in {quoted(prices.name)} are followed by "
            f"{quoted(in_cells)}, which is not a unit of price. Check --column, or give --unit."
        )
    texts = [in_cells, prices.name]
    for column in table.columns:
        if column is not prices and not _UNIT_WORDS.isdisjoint(column.words):
            labels = sorted(set(column.cells) - BLANKS)
            if (
                len(
                    {(u.currencies, u.energies, u.hundredths) for u in map(parse_unit, labels[:50])}
                )
                > 1
            ):
                raise InputError(
                    f"{table.source}: column {quoted(column.name)} mixes the units "
                    f"{listed(labels)}. Choose the rows of one with --zone."
                )
            if labels and (
                parse_unit(labels[0]).names_money or not parse_unit(prices.name).energies
            ):
                texts.append(labels[0])
    units = list(map(parse_unit, texts))
    titles = [
        unit for unit in map(parse_unit, table.titles) if unit.names_money or "/" in unit.text
    ]
    if not any(unit.energies for unit in units):
        units += [unit for unit in titles if unit]
    elif not any(unit.names_money for unit in units):
        units += [unit for unit in titles if unit.names_money]
    return units
