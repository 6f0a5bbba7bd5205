"""Which columns hold a price of electricity, and their values per MWh."""

import re
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from compare.reading import units
from compare.reading.tables import Column, Table
from compare.reading.tables.numbers import CURRENCY_CODES, unit_in_cells
from compare.reading.tables.text import listed, quoted, vocabulary, words
from fidelity.support.errors import InputError
from fidelity.support.quantities import J_PER_MWH, Floats

# German and the Nordic languages join words, as in "Börsenpreis".
_PRICE = re.compile(r"\w*(prices?|preise?|pris(er)?|prijs|prijzen|hinta)|(price|preis)\w+")
_PRICE_WORDS = vocabulary("prix precio precios preco prezzo prezzi cena lambda λ")
_MARKET_WORDS = vocabulary("lmp lbmp rrp mcp smp spp pun spot auction")
_OTHER_PRICES = vocabulary(
    "hydrogen h2 gas coal oil carbon co2 eua heat oxygen water congestion loss losses version"
)
_QUANTITIES = vocabulary(
    "mw kw gw w mwh kwh gwh volume volumen load demand totaldemand generation production "
    "consumption last verbrauch erzeugung wind solar temperature capacity flow id ptid"
)
NO_PRICES = _OTHER_PRICES | _QUANTITIES
FEES = vocabulary(
    "fee fees tariff tarif tax taxes levy levies charge charges surcharge markup margin premium "
    "netzentgelt netzentgelte entgelt umlage umlagen steuer nettleie avgift"
)
_UNIT_WORDS = vocabulary("unit units currency uom einheit wahrung valuta")
_LARGEST_PRICE = 1e8
_EXAMPLES = "like --unit EUR/MWh or --unit ct/kWh or --unit SEK/kWh"

_SIGNS = {"€": "eur", "â‚¬": "eur", "£": "gbp", "¥": "jpy", "円": "jpy", "₹": "inr", "¢": "ct"}
_SIGNS |= {"GBp": "pence", "GBX": "pence", "$": "dollar", "/": "per"}
_DOLLARS = {"A": "aud", "AU": "aud", "C": "cad", "CA": "cad", "NZ": "nzd", "US": "usd", "R": "brl"}
_NAMES_OF_MONEY = {
    **{code: code.lower() for code in CURRENCY_CODES},
    "EUR": "eur euro euros eurocent eurocents eurct ceur",
    "GBP": "gbp pence pounds",
    "CHF": "chf rp rappen",
    "PLN": "pln zł",
    "CZK": "czk kc",
    "$": "dollar dollars",
    "kr": "kr øre",
}
_CURRENCIES = {name: code for code, names in _NAMES_OF_MONEY.items() for name in names.split()}
_HUNDREDTHS = vocabulary(
    "ct cts cent cents centimes eurocent eurocents eurct ceur pence øre rp rappen snt"
)
# Short words mean money only directly before the energy: "p/kWh", "c€/kWh", "öre/kWh".
_SHORT_NAMES = {"c": "cent", "gr": "cent", "p": "pence", "ore": "øre"}
_SHORT_NAMES |= {"ft": "huf", "lei": "ron", "rs": "inr", "tl": "try", "z3": "pln"}  # zł in cp1252
_BEFORE_ENERGY = re.compile(r"\w+(?= (?:eur |dollar )?(?:per )?(?:[km] ?wh|kg)\b)")
_PER_OTHER = re.compile(r"\bper (?:mw|kw|kg|t|tco2|tonne|therm|mmbtu|gj|mj|n?m3)\b")
_SCALED = re.compile(r"\b(?:[kKTM]|1[., ]?000 ?)(?:EUR|€|USD|\$)|(?:/|per) ?10+ ?[kM](?:g|Wh)")


class Priced(NamedTuple):
    per_mwh: Floats
    currency: str
    currency_assumed: bool


class PriceUnit(NamedTuple):
    """What a text says of a price's unit. Any part may be unsaid."""

    text: str
    currencies: frozenset[str]
    """Codes, and "$" or "kr" for money that several countries have."""
    energies: frozenset[units.Unit]
    hundredths: bool
    foreign: bool
    """Whether it is per something other than energy, or scaled by a number."""

    @property
    def names_money(self) -> bool:
        return bool(self.currencies) or self.hundredths

    def __bool__(self) -> bool:
        return self.names_money or bool(self.energies)


@lru_cache(maxsize=4096)
def price_unit(text: str) -> PriceUnit:
    spelt = re.sub(r"\b([A-Z]{1,2})\$", lambda m: f" {_DOLLARS.get(m[1], 'dollar')} ", text)
    spelt = re.sub("Ã[¢£¥]", "", spelt)  # Accented letters after a round trip through Excel.
    for sign, name in _SIGNS.items():
        spelt = spelt.replace(sign, f" {name} ")
    spelt = _BEFORE_ENERGY.sub(lambda x: _SHORT_NAMES.get(x[0], x[0]), " ".join(words(spelt)))
    energies = {x for x in units.units_in(spelt) if x.kind == "energy" and "Wh" in x.symbol}
    currencies = {_CURRENCIES[word] for word in spelt.split() if word in _CURRENCIES}
    hundredths = not _HUNDREDTHS.isdisjoint(spelt.split())
    if not (currencies or hundredths):
        currencies = set(re.findall(r"(?:^|[(\[])([A-Z]{3}) ?/ ?[kM]Wh", text))
    foreign = bool(_SCALED.search(text) or (not energies and _PER_OTHER.search(spelt)))
    return PriceUnit(text, frozenset(currencies), frozenset(energies), hundredths, foreign)


def says_price(column: Column) -> bool:
    return column.says(_PRICE_WORDS) or any(map(_PRICE.fullmatch, column.words))


def is_price(column: Column, *, among_sums: bool = False) -> bool:
    """Whether it is named as the price of electricity. `among_sums` a currency is not enough."""
    unit = price_unit(column.name)
    # A shared axis label such as "EUR/MWh, EUR/tCO2" does not make a column a carbon price.
    names = words(re.sub(r"(?i)/ ?t ?CO2", "", column.name))
    is_term = column.says(_MARKET_WORDS) and not column.says(_QUANTITIES)
    is_per_energy = unit.energies and re.search(r"(?i)(/|per)[ _]?[km]_?wh", column.name)
    is_money = unit.names_money and (unit.energies or not among_sums)
    is_named = bool(is_money or is_per_energy or says_price(column) or is_term)
    return is_named and not unit.foreign and _OTHER_PRICES.isdisjoint(names)


def _given_unit(option: str | None) -> PriceUnit:
    unit, (money, slash, _) = price_unit(option or ""), (option or "").partition("/")
    understood = unit.names_money or not money.strip() or price_unit(money).energies
    if option and not (unit and understood and not unit.foreign and (unit.energies or not slash)):
        raise InputError(f"--unit {quoted(option)} is not a unit of price. Write it {_EXAMPLES}.")
    return unit


def stated_units(table: Table, prices: Column) -> list[PriceUnit]:
    """What the cells, the header and any column of units say, completed from the titles."""
    found = [price_unit(unit_in_cells(prices)), price_unit(prices.name)]
    for column in (each for each in table.columns if each is not prices and each.sample):
        first = price_unit(column.sample[0])
        is_unit = first.names_money and first.energies and first.text[0].isalpha()
        if is_unit or column.says(_UNIT_WORDS):
            if len({price_unit(label)[1:] for label in column.distinct[:50]}) > 1:
                choices = (f"{column.name}={label}" for label in column.distinct)
                raise table.ask(f"column {quoted(column.name)} mixes units", "--rows", choices)
            found += [first] if first.names_money or not found[1].energies else []
    titles = [x for x in map(price_unit, table.titles) if x.names_money or "/" in x.text]
    if not any(unit.energies for unit in found):
        found += filter(None, titles)
    elif not any(unit.names_money for unit in found):
        found += [unit for unit in titles if unit.names_money]
    return [unit for unit in found if unit or unit.foreign]


def per_mwh(
    table: Table, column: Column, values: Floats, option: str | None, usual_currency: str | None
) -> Priced:
    """Prices per MWh in whole currency units. The option outranks what the file states."""
    given, stated = _given_unit(option), stated_units(table, column)
    texts, notes = listed(unit.text for unit in stated or [given]), table.notes

    def refusal(cause: str) -> InputError:
        return table.error(f"{cause}. Give the unit, {_EXAMPLES}.")

    if (in_cells := unit_in_cells(column)) and not price_unit(in_cells) and not given:
        raise refusal(f"{quoted(in_cells)} in {quoted(column.name)} is not a unit of price")
    if any(unit.foreign for unit in stated) and not given.energies:
        raise refusal(f"{texts} is not a price per MWh or kWh, and --unit only relabels it")
    energies = given.energies or {x for unit in stated for x in unit.energies}
    currencies = given.currencies or {x for unit in stated for x in unit.currencies}
    currencies = currencies - {"$", "kr"} or currencies
    if len(energies) > 1 or len(currencies) > 1:
        raise refusal(f"{texts} names more than one unit")
    # "--unit GBP" names the currency and leaves a header's pence as they are.
    sets_scale = given.hundredths or (given.names_money and given.energies)
    hundredths = any(unit.hundredths for unit in ([given] if sets_scale else stated))
    if given and stated:
        notes.assume(f"Took the unit from --unit {quoted(option)}; the file has {texts}.")

    sizes = np.abs(values[~np.isnan(values)])
    if sizes.max() > _LARGEST_PRICE:
        raise table.error(f"{sizes.max():g} is too large for a price. Correct it or --column.")
    currency = min(currencies, default="")
    typical, high, money = np.median(sizes), np.quantile(sizes, 0.95), currency or "EUR"
    # A model's marginal cost is in whole units of whatever money.
    is_scale_known = currency or hundredths or "marginal" in column.words
    if hundredths and not energies:
        raise refusal(f"{texts} does not say per kWh or per MWh")
    if not energies:
        others = [f"{money}/kWh"] if typical < 2 and sizes.max() < 10 else []
        if typical < 20 and high < 50 and not (currency or usual_currency):
            others.append("ct/kWh")
        if others and (sizes % 1).any():
            cause = f"no unit is stated, and prices around {typical:.3g} may well be per kWh"
            raise table.ask(cause, "--unit", [*others, f"{money}/MWh"])
        notes.assume("No unit of energy is stated; took prices as per MWh. --unit overrides it.")
    elif [x.symbol for x in energies] == ["kWh"] and typical > 1 and not is_scale_known:
        cause = f"{texts} names no known money, and {typical:.3g} per kWh may be in hundredths"
        raise table.error(f"{cause}. Give --unit ct/kWh, or the currency, like --unit INR/kWh.")
    (energy,) = energies or units.units("MWh")
    if (factor := round((0.01 if hundredths else 1) * J_PER_MWH / energy.factor, 9)) != 1:
        notes.repair(f"Multiplied by {factor:g}, for prices per MWh in whole units of money.")
    if assumed := currency in ("", "$"):
        cause = 'The currency is only given as "$"' if currency else "No currency is stated"
        currency = usual_currency or ("USD" if currency else "EUR")
        notes.assume(f"{cause}; took it as {currency}. --unit overrides it.")
    return Priced(values * factor, currency, assumed)


def per_kg(table: Table, column: Column) -> float:
    """What turns a column's prices of hydrogen into whole money per kg. Silence means per kg."""
    text, kinds = f"{column.name} {unit_in_cells(column)}", ("amount", "energy")
    money, below = price_unit(text), re.search(r"(?:/|\bper )(\w+)", units.plain_spelling(text))
    named = units.unit_in(text, kinds) or units.unit_named("kg")
    per = units.unit_named(below[1]) if below else named
    # In "price_t" the t is as likely the step as a tonne.
    is_open = per is not None and per.symbol == "t" and not (below or money.names_money)
    if per is None or per.kind not in kinds or is_open or _SCALED.search(text):
        cause = f"{quoted(column.name)} is in no known unit of a price of hydrogen"
        raise table.error(f"{cause}. Head it like EUR/kg, EUR/t, EUR/Nm3 or EUR/MWh LHV.")
    kg = per.factor
    if per.kind == "energy":
        if (basis := units.heating_value_in(text)) is None:
            raise table.error(f"{quoted(column.name)} names no heating value. Add LHV or HHV.")
        kg /= units.HEATING_VALUES_J_KG[basis]
    return (0.01 if money.hundredths else 1) / kg
