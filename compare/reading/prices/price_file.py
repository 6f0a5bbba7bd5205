"""Finds the prices in a file, and their times."""

from dataclasses import dataclass, replace
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np

from compare.reading.prices.bidding_zones import (
    columns_of_zone,
    first_sequence,
    is_area,
    refuse_several_zones,
    select_zone,
)
from compare.reading.prices.columns import choose_column, value_columns
from compare.reading.prices.markets import CURRENCY_OF_ZONE, Market, market_of, zone_of_area
from compare.reading.prices.period import Period
from compare.reading.prices.untimed import counted_axis
from compare.reading.tables import Column, Notes, Numbers, Table, read_numbers, read_table
from compare.reading.tables.text import quoted
from compare.reading.times.axis import TimeAxis, time_axis
from compare.reading.times.placing import Habits, TimeOptions
from compare.reading.times.roles import find_roles
from compare.reading.times.wide import stack_hours
from compare.reading.times.written import refuse_lost_times
from fidelity.support.errors import InputError


@dataclass(frozen=True)
class PriceFile:
    """A file with the options that say how to read it, so that other columns get the same times."""

    path: Path
    period: Period
    times: TimeOptions
    column: str | None
    zone: str | None
    rows: tuple[str, ...]
    sheet: str | None
    decimal: str | None

    def open(self, notes: Notes) -> tuple[Table, TimeAxis, Column, Numbers, Market]:
        """The chosen series, with one row for each step, and the market that it comes from."""
        local_zone = self.times.zone
        table = read_table(self.path, notes, sheet=self.sheet, decimal=self.decimal, rows=self.rows)
        market = market_of([*table.titles, *table.names, self.zone or ""])
        table, in_names = select_zone(table, self.zone)
        table = first_sequence(stack_hours(table, notes), notes)
        refuse_several_zones(table)
        refuse_lost_times(table)
        candidates = columns_of_zone(table, value_columns(table), in_names)
        column = choose_column(table, candidates, self.column, market, notes)
        numbers = read_numbers(table, column, notes, decimal=self.decimal)
        if np.isnan(numbers.values).all():
            raise InputError(
                f"{table.source}: column {quoted(column.name)} holds no prices. "
                "Choose another --column, or download a period that has been published."
            )
        market = _with_area(market, table, column)
        is_ended = any("".join(each.words) == market.ends for each in find_roles(table).moments)
        zone = ZoneInfo(market.timezone) if market.timezone else None
        habits = Habits(zone, market.longest_ended if is_ended else 0)
        axis = time_axis(table, notes, self.times, values=numbers.values, habits=habits)
        axis = axis or counted_axis(table, column, self.period, local_zone, notes)
        return table, axis, column, numbers, market


def _with_area(market: Market, table: Table, prices: Column) -> Market:
    """Where the publisher's habits are silent, those of the bidding zone apply."""
    if market.timezone:
        return market
    areas = [cell for column in table.columns if is_area(column) for cell in column.sample()[:1]]
    headings = [text for text in (*table.names, *table.titles) if "BZN|" in text.upper()]
    zone = next(filter(None, map(zone_of_area, (*areas, prices.name, *headings))), "")
    return replace(market, timezone=zone, currency=market.currency or CURRENCY_OF_ZONE.get(zone))
