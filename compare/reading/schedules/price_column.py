"""A schedule's prices: those in its own column, or given ones beside which these are a check."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from compare.reading.prices import PriceReading
from compare.reading.prices.units import Priced, parse_unit, parse_unit_option, to_mwh
from compare.reading.schedules.timing import (
    Steps,
    aligned_prices,
    differing,
)
from compare.reading.tables import Column, Notes, Table, is_numeric, read_numbers
from compare.reading.tables.text import counted, listed, quoted, vocabulary
from fidelity.support.errors import InputError

_PRICE = re.compile(r"price|preis|prix|prijs|pris\b|precio|\b(lmp|spot|lambda|λ)\b")
_OTHER_PRICES = vocabulary("hydrogen h2 kg gas heat co2 carbon oxygen water")
_PER_KG_WORDS = vocabulary("h2 hydrogen price preis eur")
_MOST_PER_KG = 20  # Without a unit, a higher price may be per MWh.


def price_columns(table: Table, taken: list[Column], name: str | None) -> list[Column]:
    if name is not None:
        return [table.column(name)]

    def is_price(column: Column) -> bool:
        unit = parse_unit(column.name)
        is_named = _PRICE.search(" ".join(column.words)) or (unit.names_money and unit.energies)
        return bool(is_named) and _OTHER_PRICES.isdisjoint(column.words) and not unit.foreign

    return [c for c in table.columns if c not in taken and is_price(c) and is_numeric(c)]


def own_prices(
    table: Table,
    columns: list[Column],
    taken: list[Column],
    unit: str | None,
    decimal: str | None,
    notes: Notes,
) -> Priced:
    if len(columns) != 1:
        cause = f"{len(columns)} columns may hold" if columns else "no column is named like"
        free = columns or [c for c in table.columns if c not in taken and is_numeric(c)]
        choice = f", or choose --column from {listed(c.name for c in free)}" * bool(free)
        raise InputError(
            f"{table.source}: {cause} the price of electricity. Give --prices FILE{choice}."
        )
    numbers = read_numbers(table, columns[0], notes, decimal=decimal)
    if np.isnan(numbers.values).all():
        raise InputError(f"{table.source}: {quoted(columns[0].name)} is empty. Give --prices FILE.")
    stated = [parse_unit(numbers.unit), parse_unit(columns[0].name)]
    return to_mwh(numbers.values, parse_unit_option(unit), stated, None, table.source, notes)


def own_reading(table: Table, column: Column, own: Priced, steps: Steps) -> PriceReading:
    per_mwh = steps.values(table, column, own.per_mwh, "Fill it, or give --prices")
    series = pd.Series(per_mwh, index=steps.starts, name="price_per_mwh")
    reading = PriceReading(series, steps.step, own.currency, table.source, column.name)
    return replace(reading, currency_assumed=own.currency_assumed)


def given_reading(
    own: Priced | None, steps: Steps, source: str, notes: Notes
) -> tuple[PriceReading, bool]:
    """The given price of each step, and whether the schedule was made for others."""
    prices, per_mwh = steps.prices, aligned_prices(steps, source, notes)
    assert prices is not None
    other = differing(own.per_mwh[steps.rows] if own else per_mwh, per_mwh)
    if other.any():
        notes.assume(
            f"The schedule's own prices differ from those of {prices.source} in "
            f"{counted(int(other.sum()), 'step')}, first at "
            f"{steps.starts[int(other.argmax())]:%Y-%m-%d %H:%M}; used the latter.",
            caution=True,
        )
    series = pd.Series(per_mwh, index=steps.starts, name="price_per_mwh")
    return replace(prices, series=series, step=steps.step), bool(other.any())


def own_hydrogen_price(
    table: Table, steps: Steps, decimal: str | None, notes: Notes
) -> float | None:
    """Per kg, if one column holds it and it is constant."""
    found = [
        column
        for column in table.columns
        if _PRICE.search(" ".join(column.words)) and {"h2", "hydrogen"} & {*column.words}
    ]
    if len(found) != 1:
        return None
    try:
        numbers = read_numbers(table, found[0], Notes(), decimal=decimal)
        values = steps.values(table, found[0], numbers.values, "")
    except InputError:  # The score can do without it.
        return None
    if np.ptp(values):
        notes.assume(
            f"{quoted(found[0].name)} varies, but the score has one --hydrogen-price. Its errors "
            "and regret include that difference.",
            caution=True,
        )
        return None
    is_per_kg = {*found[0].words} <= _PER_KG_WORDS and 0 < values[0] < _MOST_PER_KG
    return float(values[0]) if is_per_kg or "kg" in found[0].words else None
