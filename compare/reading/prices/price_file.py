"""Finds the prices in a file: their zone, their auction, their column and their market."""

import re
from dataclasses import replace
from zoneinfo import ZoneInfo

from compare.reading.prices.markets import Market, market_of
from compare.reading.prices.reading import PriceFile
from compare.reading.prices.units import FEES, NO_PRICES, is_price, says_price
from compare.reading.series.grid import Steps
from compare.reading.series.reader import SeriesReader
from compare.reading.tables import Column, Notes, Table, is_numeric, read_table
from compare.reading.tables.long_form import labels_meant, rows_with, series_offers
from compare.reading.tables.table import matching
from compare.reading.tables.text import listed, name_key, quoted, vocabulary, words
from compare.reading.times.clock import Habits
from compare.reading.times.roles import find_roles

_AREAS = vocabulary("area pricearea zone bzn country region regionid node pnode hub location point")
_AROUND = vocabulary("anrainer neighbours neighbors neighbouring neighboring")
# A word in a column's name, and its labels for other auctions than the main day-ahead one.
_OTHER_AUCTIONS = {"contract": r"(?i)intraday|A0[2-9]", "sequence": r"\D*(?!0*1$)\d+"}


class PriceReader(SeriesReader):
    noun = "price"

    def __init__(self, file: PriceFile, beside: Steps | None = None) -> None:
        table = read_table(file.path, file.options, Notes(concerns=file.period.includes))
        self.market = market_of([*table.titles, *table.names, file.options.zone or ""])
        table, in_rows, in_names = _rows_of_zone(table)
        super().__init__(_main_auction(table), file.period, beside)
        self.figures = list(filter(_may_be_figures, self.roles.others))
        for name in in_names:
            self.figures = self._columns_of_zone(name)
        areas = filter(_is_area, _label_columns(self.table))
        several = [c for c in areas if len(set(map(name_key, c.distinct))) > 1]
        self.require_one_series(several[:1], [*in_rows, *in_names])

    def choose(self, option: str, name: str | None) -> Column:
        if not self.figures:
            raise self.table.error(f"none of {listed(self.table.names)} holds numbers. Check it.")
        possible, likely = self.candidates()
        if name is not None:
            return self.table.column(name, option, matching(likely, name) or self.figures)
        figures = replace(self.table, columns=tuple(self.figures))
        return figures.choose("the price", option, possible, likely)

    def candidates(self) -> tuple[list[Column], list[Column]]:
        """The columns that no name rules out, and those of them that are named as the price."""
        usual = [c for c in self.figures if "".join(c.words) in self.market.prices]
        codes = [c for c in self.figures if self.figures[1:] and len("".join({*c.sample})) == 1]
        others = [c for c in self.figures if c in codes or c.says(NO_PRICES)]
        possible = [c for c in self.figures if c in usual or is_price(c) or c not in others]
        named = [c for c in possible if is_price(c) and (says_price(c) or not c.says(FEES))]
        likely = [c for c in named if c.name == "price_per_mwh"] or usual or named
        return possible, [column for column in likely if column.sample] or likely

    def market_for(self, prices: Column) -> Market:
        areas = [cell for c in self.table.columns if _is_area(c) for cell in c.sample[:1]]
        headings = [x for x in (*self.table.names, *self.table.titles) if "BZN|" in x.upper()]
        return self.market.within([*areas, prices.name, *headings])

    def habits(self, column: Column) -> Habits:
        if not (market := self.market_for(column)).timezone:
            return super().habits(column)
        is_ended = any("".join(each.words) == market.ends for each in self.roles.moments)
        return Habits(ZoneInfo(market.timezone), market.longest_ended if is_ended else 0)

    def _columns_of_zone(self, name: str) -> list[Column]:
        """Where zones stand side by side. "∅ Anrainer DE/LU" is the zones around DE/LU."""
        table = self.table
        near = [c for c in self.figures if _AROUND & {*words(name)} or not c.says(_AROUND)]
        if found := matching(list(filter(is_price, near)), name) or matching(near, name):
            return found
        headings = [Column(text, ()) for text in (*table.titles, *table.names)]
        if len(self.figures) == 1 and matching(headings, name):
            return self.figures
        choices = [label for column in _label_columns(table) for label in column.distinct]
        choices += [column.name for column in self.candidates()[0] if self.figures[1:]]
        cause = f"it does not name the zone {quoted(name)}"
        raise table.ask(cause, "--zone", choices) if choices else table.error(f"{cause}. Omit it.")


def _may_be_figures(column: Column) -> bool:
    """A damaged or empty price column counts, so that it is refused; "PriceArea" does not."""
    is_text = column.sample and all(cell[0].isalpha() for cell in column.sample)
    return is_numeric(column) or (is_price(column) and not is_text)


def _is_area(column: Column) -> bool:
    return column.says(_AREAS) and "time" not in column.words


def _label_columns(table: Table) -> list[Column]:
    """The columns that may say which series a row belongs to."""
    codes = (["sequence"], ["id"], ["zone"])
    return [c for c in find_roles(table).others if c.words[-1:] in codes or not is_numeric(c)]


def _rows_of_zone(table: Table) -> tuple[Table, list[str], list[str]]:
    """The rows with the labels that --zone lists, those labels, and its other names."""
    if (zone := table.options.zone) is None:
        return table, [], []
    labels, columns = _label_columns(table), dict[Column, str]()
    names = [zone] if any(labels_meant(column, zone) for column in labels) else zone.split(",")
    for name in names:
        if found := [c for c in labels if c not in columns and labels_meant(c, name)]:
            columns[found[0]] = name
    rows = rows_with(table, {c: labels_meant(c, x) for c, x in columns.items()})
    return rows, list(columns.values()), [name for name in names if name not in columns.values()]


def _main_auction(table: Table) -> Table:
    for word, pattern in _OTHER_AUCTIONS.items():
        for column in (each for each in table.columns if word in each.words):
            others = [label for label in column.distinct if re.fullmatch(pattern, label)]
            if len(others) == len(set(column.cells)):
                sentence = f"These prices are of {listed(others)}, not the main day-ahead auction."
                table.notes.assume(sentence, caution=True)
            elif others:
                choices = series_offers([Column(column.name, others)])
                table.notes.assume(f"Read the main day-ahead auction. For another, give {choices}.")
                return _main_auction(rows_with(table, {column: {*column.cells} - {*others}}))
    return table
