"""What bidding zones and publishers' terms tell about a file's clock and currency."""

import itertools
import re
from collections.abc import Iterable
from dataclasses import dataclass

from compare.reading.tables.text import words
from compare.reading.tables.zones import DAY

_AREAS = {
    "Europe/Amsterdam": "nl netherlands niederlande",
    "Europe/Athens": "gr greece",
    "Europe/Belgrade": "rs serbia",
    "Europe/Berlin": "de germany deutschland",
    "Europe/Bratislava": "sk slovakia",
    "Europe/Brussels": "be belgium belgien belpex",
    "Europe/Bucharest": "ro romania",
    "Europe/Budapest": "hu hungary ungarn",
    "Europe/Copenhagen": "dk denmark danemark",
    "Europe/Dublin": "ie ireland",
    "Europe/Helsinki": "fi finland",
    "Europe/Lisbon": "pt portugal",
    "Europe/Ljubljana": "si slovenia slowenien",
    "Europe/London": "gb uk britain",
    "Europe/Madrid": "es spain",
    "Europe/Oslo": "no norway norwegen",
    "Europe/Paris": "fr france frankreich",
    "Europe/Prague": "cz czechia tschechien",
    "Europe/Riga": "lv latvia",
    "Europe/Rome": "it italy italien",
    "Europe/Sofia": "bg bulgaria",
    "Europe/Stockholm": "se sweden schweden",
    "Europe/Tallinn": "ee estonia",
    "Europe/Vienna": "at austria osterreich",
    "Europe/Vilnius": "lt lithuania",
    "Europe/Warsaw": "pl poland polen",
    "Europe/Zagreb": "hr croatia",
    "Europe/Zurich": "ch switzerland schweiz",
}
_ZONE_OF_AREA = {area: zone for zone, areas in _AREAS.items() for area in areas.split()}
# Elsewhere in Europe the auctions clear in euros, whatever the country's own money.
CURRENCY_OF_ZONE = {"Europe/London": "GBP"}
# Energy Identification Codes that do not begin with "10Y" and their country.
_COUNTRY_OF_CODE = {
    "de": "82H 63L 83F",
    "se": "44P 45N 46L 47J",
    "no": "48H",
    "ee": "39I",
    "ie": "59C",
    "it": "73I 70O 71M 788 74G 75E 885 893",
}


@dataclass(frozen=True)
class Market:
    """A market's conventions, which apply where its files are silent."""

    timezone: str = ""
    currency: str | None = None
    ends: str | None = None
    """The name of a column whose times mark the end of each step."""
    longest_ended: int = DAY
    """That holds for steps of up to this many seconds."""
    prices: tuple[str, ...] = ()
    """Names of the column of whole prices, where other names would mislead."""


# Terms that only one market uses, written without spaces or case.
_MARKET_OF_TERM = {
    "lmptype": Market("America/Los_Angeles", "USD", prices=("mw", "value", "prc")),
    "rrp": Market("Australia/Brisbane", "AUD", ends="settlementdate"),
    "settlementpoint": Market("America/Chicago", "USD"),
    "ercot": Market("America/Chicago", "USD"),
    "lbmp": Market("America/New_York", "USD", ends="timestamp", longest_ended=900),
    "pnodeid": Market("America/New_York", "USD", prices=("totallmpda", "totallmprt")),
    "oprdt": Market("America/Los_Angeles", "USD"),
    "settlementlocation": Market("America/Chicago", "USD", ends="interval"),
    "losscomponent": Market("America/New_York", "USD"),
    "lmp": Market(currency="USD"),
    "settlementperiod": Market("Europe/London", "GBP"),
    "elspot": Market("Europe/Oslo"),
    "marginalpdbc": Market("Europe/Madrid"),
    "otecr": Market("Europe/Prague", prices=("price",)),
    "periodresolution": Market("Europe/Prague", prices=("price",)),
    "n2ex": Market("Europe/London", "GBP"),
    "pun": Market("Europe/Rome"),
}


def market_of(texts: Iterable[str]) -> Market:
    """The market whose terms appear in a file's titles or column names."""
    terms = set()
    for text in texts:
        parts = words(text)
        terms |= {*parts, *map("".join, itertools.pairwise(parts))}
    return next((market for term, market in _MARKET_OF_TERM.items() if term in terms), Market())


def zone_of_area(text: str) -> str | None:
    """The time zone of the one bidding zone or country that a text names."""
    if code := re.fullmatch(r"10Y(?:([A-Z]{2})|1001A1001A(\w{3})).*", text):
        countries = [c for c, codes in _COUNTRY_OF_CODE.items() if code[2] in codes.split()]
        return _ZONE_OF_AREA.get(countries[0] if countries else (code[1] or "").lower())
    # Among other words two letters count only as capitals, because of "at", "be", "it" and "no".
    text = text.upper() if len(text) <= len("dk1") else text
    codes = re.findall(r"(?<![A-Za-z])([A-Z]{2})\d?(?![A-Za-z])", text)
    names = [word for word in words(text) if len(word) > 2]
    areas = [*(code.lower() for code in codes), *names]
    return next((_ZONE_OF_AREA[area] for area in areas if area in _ZONE_OF_AREA), None)
