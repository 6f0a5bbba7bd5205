"""Chooses the column of prices."""

import re

from compare.reading.prices.markets import Market
from compare.reading.prices.units import parse_unit
from compare.reading.tables.notes import Notes
from compare.reading.tables.numbers import is_numeric
from compare.reading.tables.table import Column, Table, matching
from compare.reading.tables.text import listed, quoted, vocabulary, words
from compare.reading.times.roles import find_roles
from fidelity.support.errors import InputError

_OWN_NAME = "price_per_mwh"
_PRICE_STEMS = ("price", "preis", "prix", "precio", "preco", "prezzo", "prijs", "pris", "hinta")
_PRICE_WORDS = vocabulary("lmp lbmp rrp mcp smp spp pun spot auction cena")
_OTHER_PRICES = vocabulary("hydrogen h2 gas coal oil carbon co2 eua congestion loss losses version")
_QUANTITIES = vocabulary(
    "mw kw gw w mwh kwh gwh volume volumen load demand totaldemand generation production "
    "consumption last verbrauch erzeugung wind solar temperature capacity flow id ptid"
)


def is_price(column: Column) -> bool:
    unit = parse_unit(column.name) if column.named else None
    if unit is None or unit.foreign:
        return False
    # A shared axis label such as "EUR/MWh, EUR/tCO2" does not make a column a carbon price.
    names = words(re.sub(r"/ ?t ?CO2", "", column.name, flags=re.IGNORECASE))
    says_price = any(stem in name for name in names for stem in _PRICE_STEMS)
    if not unit.names_money and not says_price and _PRICE_WORDS.isdisjoint(names):
        return False
    return _OTHER_PRICES.isdisjoint(names) and (
        unit.names_money or says_price or _QUANTITIES.isdisjoint(names)
    )


def is_counter(column: Column) -> bool:
    """Whether the column numbers the rows. In a few rows, 1, 2, 3 could as well be prices."""
    cells = list(column.cells)
    return len(cells) > (9 if column.named else 1) and any(
        cells[0] == str(first) and cells == [str(first + n) for n in range(len(cells))]
        for first in (0, 1)
    )


def value_columns(table: Table) -> list[Column]:
    """The columns that could hold prices. A damaged price column counts, so that it is refused."""
    times = find_roles(table).columns
    return [
        column
        for column in table.columns
        if column not in times
        and (is_numeric(column) or (is_price(column) and not _is_label(column)))
    ]


def _is_label(column: Column) -> bool:
    """Text under a name like "PriceArea"."""
    sample = column.sample()
    return bool(sample) and all(cell[0].isalpha() for cell in sample)


def choose_column(
    table: Table, candidates: list[Column], name: str | None, market: Market, notes: Notes
) -> Column:
    """The column that the user names, else the only one that can be the price of electricity."""
    if name is not None:
        matches = matching(candidates, name) or matching(table.columns, name)
        matches = [column for column in matches if is_price(column)] or matches
        if len(matches) != 1:
            found = f"{len(matches)} columns match" if matches else "no column matches"
            raise _choice(table, f"{found} --column {quoted(name)}", matches or candidates)
        return matches[0]
    if not candidates:
        raise InputError(
            f"{table.source} has no column of numbers among {listed(table.names)}. "
            "Check that the download holds prices."
        )
    if own := [column for column in candidates if column.name.lower() == _OWN_NAME]:
        return own[0]

    prices = [column for column in candidates if "".join(column.words) in market.prices]
    prices = prices or [column for column in candidates if is_price(column)]
    plausible = [column for column in prices if column.sample()] or prices
    if not plausible:
        plausible = [c for c in candidates if (_QUANTITIES | _OTHER_PRICES).isdisjoint(c.words)]
        plausible = [column for column in plausible if not is_counter(column)] or plausible
        varying = [c for c in candidates if len(set(c.cells)) > 1 and not is_counter(c)]
        if varying and set(varying).isdisjoint(plausible):
            plausible = []  # Only codes and row numbers are left, so the price is misnamed.
    if not plausible:
        raise _choice(table, "no column is named like a price of electricity", candidates)
    if len(plausible) > 1:
        raise _choice(table, f"{len(plausible)} columns may hold the prices", plausible)
    if others := [c.name for c in candidates if c is not plausible[0] and c.sample()]:
        notes.assume(f"The prices are in {quoted(plausible[0].name)}, not {listed(others, 4)}.")
    return plausible[0]


def _choice(table: Table, cause: str, columns: list[Column]) -> InputError:
    names = listed(column.name for column in columns or table.columns)
    return InputError(f"{table.source}: {cause}. Choose --column from {names}.")
