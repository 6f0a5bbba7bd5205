"""Finds the prices in a file: their zone, their auction, their column and their market."""

import re
from pathlib import Path
from typing import NamedTuple
from zoneinfo import ZoneInfo

from compare.reading.prices.markets import CURRENCY_OF_ZONE, Market, market_of, zone_of_area
from compare.reading.prices.units import OTHER_PRICES, QUANTITIES, is_price
from compare.reading.series.grid import Steps
from compare.reading.series.period import Period
from compare.reading.series.reader import SeriesReader
from compare.reading.tables import Column, Notes, Options, Table, is_numeric, read_table
from compare.reading.tables.long_form import labels_meant, rows_with, series_offers
from compare.reading.tables.table import matching
from compare.reading.tables.text import listed, name_key, offers, quoted, vocabulary, words
from compare.reading.times.placing import Habits
from compare.reading.times.roles import find_roles

_AREA_WORDS = vocabulary(
    "area pricearea zone bzn country region regionid node pnode hub location point"
)
_AROUND_WORDS = vocabulary("anrainer neighbours neighbors neighbouring neighboring")
# A word in a column's name, and its labels for other auctions than the main day-ahead one.
_OTHER_AUCTIONS = {"contract": r"(?i)intraday|A0[2-9]", "sequence": r"\D*(?!0*1$)\d+"}


class PriceFile(NamedTuple):
    """A file with the options that say how to read it, so that other columns get the same times."""

    path: Path
    period: Period
    options: Options


class PriceReader(SeriesReader):
    noun = "price"

    def __init__(self, file: PriceFile, beside: Steps | None = None) -> None:
        table = read_table(file.path, file.options, Notes(concerns=file.period.includes))
        self.market = market_of([*table.titles, *table.names, file.options.zone or ""])
        table, in_rows, in_names = _rows_of_zone(table)
        super().__init__(_main_auction(table), file.period, beside)
        areas = filter(_is_area, _label_columns(self.table))
        several = [c for c in areas if len({name_key(label) for label in c.distinct}) > 1]
        for name in in_names:
            self.figures = self._columns_of_zone(name)
        self.require_one_series(several[:1], [*in_rows, *in_names])

    def may_be_figure(self, column: Column) -> bool:
        """A damaged or empty price column counts, so that it is refused; "PriceArea" does not."""
        is_text = column.sample and all(cell[0].isalpha() for cell in column.sample)
        return is_numeric(column) or (is_price(column) and not is_text)

    def is_possible(self, column: Column) -> bool:
        is_code = len("".join(set(column.sample))) == 1 and len(self.figures) > 1  # one digit
        is_other = is_code or column.says(QUANTITIES | OTHER_PRICES)
        return is_price(column) or "".join(column.words) in self.market.prices or not is_other

    def likely(self, columns: list[Column]) -> list[Column]:
        usual = ("pricepermwh", *self.market.prices)
        prices = [column for column in columns if "".join(column.words) in usual]
        prices = prices or list(filter(is_price, columns))
        return [column for column in prices if column.sample] or prices

    def market_for(self, prices: Column) -> Market:
        """Where the publisher's habits are silent, those of the bidding zone apply."""
        if (market := self.market).timezone:
            return market
        areas = [cell for c in self.table.columns if _is_area(c) for cell in c.sample[:1]]
        headings = [x for x in (*self.table.names, *self.table.titles) if "BZN|" in x.upper()]
        zone = next(filter(None, map(zone_of_area, (*areas, prices.name, *headings))), "")
        currency = market.currency or CURRENCY_OF_ZONE.get(zone)
        return market._replace(timezone=zone, currency=currency)

    def habits(self, column: Column) -> Habits:
        if not (market := self.market_for(column)).timezone:
            return super().habits(column)
        is_ended = any("".join(each.words) == market.ends for each in self.roles.moments)
        return Habits(ZoneInfo(market.timezone), market.longest_ended if is_ended else 0)

    def _columns_of_zone(self, name: str) -> list[Column]:
        """Where zones stand side by side. "∅ Anrainer DE/LU" is the zones around DE/LU."""
        table, is_around = self.table, not _AROUND_WORDS.isdisjoint(words(name))
        near = [c for c in self.figures if is_around or not c.says(_AROUND_WORDS)]
        if found := matching(list(filter(is_price, near)), name) or matching(near, name):
            return found
        headings = [Column(text, ()) for text in (*table.titles, *table.names)]
        if len(self.figures) == 1 and matching(headings, name):
            return self.figures
        labels = [c for c in _label_columns(table) if c.sample]
        labels = [c for c in labels if _is_area(c) or len(c.distinct) > 1] or labels
        choices = [label for column in labels for label in column.distinct]
        choices += [c.name for c in self.figures if self.figures[1:] and self.is_possible(c)]
        remedy = f"Give {offers('--zone', choices)}" if choices else "Leave out --zone"
        raise table.error(f"it does not name the zone {quoted(name)}. {remedy}.")


def _is_area(column: Column) -> bool:
    return column.says(_AREA_WORDS) and "time" not in column.words


def _label_columns(table: Table) -> list[Column]:
    """The columns that may say which series a row belongs to."""
    others = [column for column in table.columns if column not in find_roles(table).columns]
    codes = (["sequence"], ["id"], ["zone"])
    return [column for column in others if column.words[-1:] in codes or not is_numeric(column)]


def _rows_of_zone(table: Table) -> tuple[Table, list[str], list[str]]:
    """The rows with the labels that --zone lists, those labels, and its other names."""
    if (zone := table.options.zone) is None:
        return table, [], []
    labels, wanted, in_rows = _label_columns(table), {}, []
    names = [zone] if any(labels_meant(column, zone) for column in labels) else zone.split(",")
    for name in names:
        for column in labels:
            if column not in wanted and (meant := labels_meant(column, name)):
                wanted[column] = meant
                in_rows.append(name)
                break
    in_names = [name for name in names if name not in in_rows]
    return rows_with(table, wanted, f"--zone {quoted(zone)}"), in_rows, in_names


def _main_auction(table: Table) -> Table:
    for word, pattern in _OTHER_AUCTIONS.items():
        for column in (each for each in table.columns if word in each.words):
            others = [label for label in column.distinct if re.fullmatch(pattern, label)]
            if others and len(others) == len(set(column.cells)):
                sentence = f"These prices are of {listed(others)}, not the main day-ahead auction."
                table.notes.assume(sentence, caution=True)
            elif others:
                choices = series_offers([Column(column.name, others)])
                table.notes.assume(f"Read the main day-ahead auction. For another, give {choices}.")
                rows = [row for row, cell in enumerate(column.cells) if cell not in others]
                return _main_auction(table.take(rows))
    return table
