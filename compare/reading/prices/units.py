"""Currencies, cents and units of energy."""

import itertools
import re
from dataclasses import dataclass, replace

import numpy as np

from compare.reading.tables.notes import Notes
from compare.reading.tables.numbers import CURRENCY_CODES
from compare.reading.tables.table import Column, Table
from compare.reading.tables.text import listed, quoted, vocabulary, words
from fidelity.support.errors import InputError
from fidelity.support.quantities import Floats

_SIGNS = {"€": " eur ", "â‚¬": " eur ", "£": " gbp ", "¥": " jpy ", "₹": " inr ", "¢": " ct "}
_DOLLARS = {"A": "aud", "AU": "aud", "C": "cad", "CA": "cad", "NZ": "nzd", "US": "usd", "R": "brl"}
_CURRENCIES = {code.lower(): code for code in CURRENCY_CODES} | {
    **dict.fromkeys(("euro", "euros", "eurocent", "eurocents", "eurct", "ceur"), "EUR"),
    **dict.fromkeys(("pence", "pounds"), "GBP"),
    "zł": "PLN",
    "kc": "CZK",
    "rp": "CHF",
    "rappen": "CHF",
}
_HUNDREDTHS = vocabulary(
    "ct cts cent cents centimes eurocent eurocents eurct ceur pence øre rp rappen snt"
)
_MWH_IN = {"kwh": 1e-3, "mwh": 1.0, "gwh": 1e3, "wh": 1e-6}
_OTHER_MEASURES = vocabulary("mw kw kg t tco2 tonne therm mmbtu gj mj m3")
_UNIT_WORDS = vocabulary("unit units currency uom einheit wahrung valuta")
_LARGEST_PRICE = 1e8
_EXAMPLES = "like --unit EUR/MWh, --unit ct/kWh or --unit SEK/kWh"


@dataclass(frozen=True)
class Unit:
    """What a text says of a price's unit. Any part may be unsaid."""

    text: str = ""
    currencies: frozenset[str] = frozenset()
    """Codes, and "$" or "kr" for money that several countries have."""
    energies: frozenset[str] = frozenset()
    hundredths: bool = False
    foreign: bool = False
    """Whether it is per something other than energy, or in thousands."""

    @property
    def names_money(self) -> bool:
        return bool(self.currencies) or self.hundredths

    def __bool__(self) -> bool:
        return self.names_money or bool(self.energies)


def parse_unit(text: str) -> Unit:
    spelt = re.sub(r"\b([A-Z]{1,2})\$", lambda m: f" {_DOLLARS.get(m[1], 'dollar')} ", text)
    spelt = re.sub("Ã[¢£¥]", "", spelt)  # Accented letters after a round trip through Excel.
    for sign, name in (_SIGNS | {"$": " dollar ", "/": " per "}).items():
        spelt = spelt.replace(sign, name)
    # Tools that tidy names write MWh as m_wh.
    parts = re.sub(r"\b([kmg]) wh\b", r"\1wh", " ".join(words(spelt))).split()
    currencies = {_CURRENCIES[part] for part in parts if part in _CURRENCIES}
    energies = {part for part in parts if part in _MWH_IN}
    hundredths = not _HUNDREDTHS.isdisjoint(parts)
    # Short words mean money only directly before the energy: "p/kWh", "c€/kWh", "öre/kWh".
    if lead := re.search(r"\b(c|p|ore|gr) (?:eur |dollar )?(?:per )?[km]wh\b", " ".join(parts)):
        hundredths = True
        currencies |= {"GBP"} if lead[1] == "p" else set()
    if not currencies:
        currencies = {"$"} if "dollar" in parts else set()
        currencies |= {"kr"} if {"kr", "øre"} & set(parts) or (lead and lead[1] == "ore") else set()
    if not currencies and not hundredths:
        codes = re.findall(r"[(\[]([A-Z]{3}) ?/ ?[kM]Wh|^([A-Z]{3}) ?/ ?[kM]Wh", text)
        currencies = {"".join(code) for code in codes}
    per = {after for before, after in itertools.pairwise(parts) if before == "per"}
    in_thousands = re.search(r"\b(?:[kKTM](?:EUR|€|USD|\$)|1[., ]?000 ?(?:EUR|€|USD|\$))", text)
    foreign = bool(in_thousands) or (not energies and not per.isdisjoint(_OTHER_MEASURES))
    return Unit(text, frozenset(currencies), frozenset(energies), hundredths, foreign)


def parse_unit_option(option: str | None) -> Unit:
    if option is None:
        return Unit()
    unit = parse_unit(option)
    money = option.partition("/")[0].strip()
    understood = unit.names_money or money.lower() in ("", *_MWH_IN, "per kwh", "per mwh")
    if not unit or not understood or unit.foreign or ("/" in option and not unit.energies):
        raise InputError(f"--unit {quoted(option)} is not a unit of price. Write it {_EXAMPLES}.")
    return unit


def stated_units(table: Table, prices: Column, in_cells: str, given: Unit) -> list[Unit]:
    """What the cells, the header and any unit column say, completed from the titles."""
    if in_cells and not parse_unit(in_cells) and not given:
        raise InputError(
            f"{table.source}: the numbers in {quoted(prices.name)} are followed by "
            f"{quoted(in_cells)}, which is not a unit of price. Check --column, or give --unit."
        )
    texts = [in_cells, prices.name]
    for column in table.columns:
        if column is not prices and not _UNIT_WORDS.isdisjoint(column.words):
            labels = column.distinct
            kinds = {replace(parse_unit(label), text="") for label in labels[:50]}
            if len(kinds) > 1:
                raise InputError(
                    f"{table.source}: column {quoted(column.name)} mixes the units "
                    f"{listed(labels)}. Choose the rows of one with --rows COLUMN=VALUE."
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


@dataclass(frozen=True, eq=False)
class Priced:
    per_mwh: Floats
    currency: str
    currency_assumed: bool


def to_mwh(
    values: Floats,
    option: Unit,
    stated: list[Unit],
    usual_currency: str | None,
    source: str,
    notes: Notes,
) -> Priced:
    """Prices per MWh in whole currency units. The option outranks what the file states."""

    def refusal(cause: str) -> InputError:
        return InputError(f"{source}: {cause}. Give the unit, {_EXAMPLES}.")

    texts = " and ".join(quoted(unit.text) for unit in stated if unit or unit.foreign)
    if any(unit.foreign for unit in stated) and not option.energies:
        raise refusal(f"{texts} is not a price per MWh or kWh")
    energies = option.energies or frozenset().union(*(unit.energies for unit in stated))
    currencies = option.currencies or frozenset().union(*(unit.currencies for unit in stated))
    currencies = currencies - {"$", "kr"} or currencies
    if len(energies) > 1 or len(currencies) > 1:
        raise refusal(f"{texts or quoted(option.text)} names more than one unit")
    # "--unit GBP" names the currency and leaves a header's pence as they are.
    sets_scale = option.hundredths or (option.names_money and bool(option.energies))
    hundredths = any(unit.hundredths for unit in ([option] if sets_scale else stated))
    if option and texts:
        notes.assume(f"Took the unit from --unit {quoted(option.text)}; the file has {texts}.")

    sizes = np.abs(values[~np.isnan(values)])
    if sizes.max() > _LARGEST_PRICE:
        raise InputError(f"{source}: {sizes.max():g} is too large for a price. Check --column.")
    if not energies:
        if hundredths:
            raise refusal(f"{texts or quoted(option.text)} does not say per kWh or per MWh")
        if np.median(sizes) < 2 and sizes.max() < 10 and (sizes % 1).any():
            raise refusal(
                f"no unit of energy is stated, and prices around {np.median(sizes):.3g} look "
                "more like prices per kWh than per MWh"
            )
        like_cents = bool(2 <= np.median(sizes) < 20 and sizes.max() < 50 and (sizes % 1).any())
        notes.assume(
            "No unit of energy is stated; took the prices as per MWh"
            f"{', though they may as well be ct/kWh' * like_cents}. --unit overrides it.",
            caution=like_cents,
        )
    energy = min(energies, default="mwh")
    factor = round((0.01 if hundredths else 1) / _MWH_IN[energy], 9)
    if factor != 1:
        per = energy.replace("mwh", "MWh").replace("kwh", "kWh").replace("gwh", "GWh")
        notes.repair(
            f"Multiplied by {factor:g} to turn {'hundredths' if hundredths else 'prices'} "
            f"per {per} into prices per MWh."
        )

    currency = min(currencies, default="")
    assumed = currency in ("", "$")
    if assumed:
        cause = 'The currency is only given as "$"' if currency else "No currency is stated"
        currency = usual_currency or ("USD" if currency else "EUR")
        notes.assume(f"{cause}; took it as {currency}. --unit overrides it.")
    return Priced(values * factor, currency, assumed)
