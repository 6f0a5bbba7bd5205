"""What bidding zones and publishers' terms tell about a file's clock and currency."""

import re
from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple

from compare.reading.tables.text import words
from compare.reading.tables.zones import DAY

# A European city's zone, then the names and codes of the bidding zones that keep its time.
_AREAS = """
    Amsterdam nl netherlands niederlande, Athens gr greece, Belgrade rs serbia 10YCS-SERB,
    Berlin de germany deutschland A82H A63L A83F, Bratislava sk slovakia, Bucharest ro romania,
    Brussels be belgium belgien belpex, Budapest hu hungary ungarn, Copenhagen dk denmark danemark,
    Dublin ie ireland A59C, Helsinki fi finland, Lisbon pt portugal, London gb uk britain,
    Ljubljana si slovenia slowenien, Madrid es spain, Oslo no norway norwegen A48H,
    Paris fr france frankreich, Prague cz czechia tschechien, Riga lv latvia,
    Rome it italy italien A73I A70O A71M A788 A74G A75E A885 A893 10Y1001C--00096J,
    Sofia bg bulgaria 10YCA-BULG, Stockholm se sweden schweden A44P A45N A46L A47J,
    Tallinn ee estonia A39I, Vienna at austria osterreich, Vilnius lt lithuania,
    Warsaw pl poland polen, Zagreb hr croatia, Zurich ch switzerland schweiz
"""
_ZONE_OF_AREA = {
    area: f"Europe/{city}" for city, *areas in map(str.split, _AREAS.split(",")) for area in areas
}


class Market(NamedTuple):
    """A market's conventions, which apply where its files are silent."""

    timezone: str = ""
    currency: str | None = None
    ends: str | None = None
    """The name of a column whose times mark the end of each step."""
    longest_ended: int = DAY
    """That holds for steps of up to this many seconds."""
    prices: tuple[str, ...] = ()
    """Names of the column of whole prices, where other names would mislead."""

    def within(self, areas: Iterable[str]) -> "Market":
        """Where the publisher's habits are silent, those of the first bidding zone named apply."""
        zone = self.timezone or next(filter(None, map(_zone_of_area, areas)), "")
        # Elsewhere in Europe the auctions clear in euros, whatever the country's own money.
        currency = self.currency or ("GBP" if zone == "Europe/London" else None)
        return self._replace(timezone=zone, currency=currency)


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
    "hoep": Market("Etc/GMT+5", "CAD", prices=("hoep",)),
    "rce": Market("Europe/Warsaw", "PLN", ends="dtime", prices=("rce", "rcepln")),
    "受渡日": Market("Asia/Tokyo", "JPY"),
    "middlenight": Market("Europe/Brussels"),  # one of EPEX's blocks
    "pun": Market("Europe/Rome"),
}


def market_of(texts: Iterable[str]) -> Market:
    """The market whose terms appear in a file's titles or column names."""
    terms = {term for x in map(words, texts) for term in (*x, *map("".join, pairwise(x)))}
    return next((market for term, market in _MARKET_OF_TERM.items() if term in terms), Market())


def _zone_of_area(text: str) -> str | None:
    """The time zone of the one bidding zone or country that a text names."""
    if re.fullmatch(r"\d\dY[-\w]{13,14}", text):  # An Energy Identification Code.
        parts = (text, text[:10], text.removeprefix("10Y1001A1001"), text[3:5].lower())
        # All of Europe's day-ahead auctions run by the clock of Brussels.
        return next(filter(None, map(_ZONE_OF_AREA.get, parts)), "Europe/Brussels")
    # Among other words two letters count only as capitals, because of "at", "be", "it" and "no".
    text = text.upper() if len(text) <= len("dk1") else text
    codes = re.findall(r"(?<![A-Za-z])([A-Z]{2})\d?(?![A-Za-z])", text)
    areas = [*map(str.lower, codes), *(word for word in words(text) if len(word) > 2)]
    return next((_ZONE_OF_AREA[area] for area in areas if area in _ZONE_OF_AREA), None)
