"""How a cell spells a date, a time of day or an interval.

pandas and dateutil refuse intervals, 24:00 and other languages' months, and read UTC+2 as -02:00.
"""

import re
from collections.abc import Sequence
from functools import lru_cache

from compare.reading.tables.text import words
from compare.reading.tables.zones import ABBREVIATIONS, DAY, HOUR

_MONTH_NAMES = (
    "january januar janvier januari enero gennaio janner",
    "february februar fevrier februari febrero febbraio",
    "march marz mrz mars maart mrt marzo",
    "april avril abril aprile",
    "may mai mei mayo maggio maj",
    "june juni juin junio giugno",
    "july juli juillet julio luglio",
    "august aout augustus agosto",
    "september septembre septiembre settembre",
    "october oktober octobre octubre ottobre",
    "november novembre noviembre",
    "december dezember decembre diciembre dicembre",
)

# The patterns match a cell's shape, in which every digit is 0, since a column has few shapes.
_TO_SHAPE = str.maketrans("123456789\xa0\u202f\u2212", "000000000  -")
_MONTH, _ORDINAL = r"[^\W\d_]{3,10}\.?", "00?(?:st|nd|rd|th)?"
_DATES = (
    *(rf"(?:0000{x}00?{x}00?|00?{x}00?{x}(?:0000|00))\.?" for x in ("- ?", "/ ?", r"\. ?", " ")),
    rf"{_ORDINAL}[-./ ]{{0,2}}{_MONTH}[-,/ ]{{0,2}}(?:0000|00)",
    rf"{_MONTH}[- ]{_ORDINAL}[-, ]{{1,2}}0000",
    rf"0000[-/ ]{_MONTH}[-/ ]00?",
    r"0000年00?月00?日",
    r"00000000(?=[t _:]0)",
)
_DATE = "|".join(_DATES)
_WEEKDAY = r"(?:mon|tue|wed|thu|fri|sat|sun|mo|di|mi|do|fr|sa|so)[a-z]*\.?,? "
_AT = rf"(?:[t_:]|,? (?:- (?!{_DATE})|at |klo?\.? ?)?)"
_HALF = r"(?: ?[ap]\.?m\.?)"
_CLOCK = rf"00?(?:[ab]?:|h)00(?::00(?:[.,]0+)?)?{_HALF}?|00?{_HALF}"  # 2A and 2B: a doubled hour
_CLOCK_AFTER_DATE = rf"00?(?:(?:[.–-]| [–-] )?00(?:[.-]?00)?)?{_HALF}?"
_OFFSET = r"(?: ?\(?(?:utc|gmt) ?| )?[-+]00?(?::?00)?\)?(?:\[[\w/+-]+\]| \(?[a-z]{3,4}\)?$)?"
_LABEL = "|".join(ABBREVIATIONS)
_ZONE = rf"{_OFFSET}| ?\(?(?:z|(?:{_LABEL})(?:/(?:{_LABEL}))?)\)?"
_DATED = rf"(?:{_WEEKDAY})?({_DATE})(?:{_AT}({_CLOCK}|{_CLOCK_AFTER_DATE})(?: uhr)?({_ZONE})?)?"
_UNDATED = rf"()({_CLOCK})(?: uhr)?((?! ?-)(?:{_ZONE}))?"
_TO = r" ?(?:[-–—/]|to|bis) ?"
_STAMPS = (  # Each has groups for a date, a time of day and a zone, twice.
    rf"{_DATED}(?:{_TO}{_DATED})?",
    rf"{_DATED}{_TO}{_UNDATED}",
    rf"{_UNDATED}(?:{_TO}{_UNDATED})?",
    r"()(00?)() ?[-–] ?()(00?)()(?: ?(?:uhr|h))?",
)
_NO_STAMP = (slice(0),) * 6


def is_stamp(cell: str) -> bool:
    """Whether the cell is spelt like a date, a time of day or an interval."""
    return _spans(cell.translate(_TO_SHAPE)) != _NO_STAMP


def split_stamps(cells: Sequence[str]) -> list[list[str]]:
    """The cells' dates, times of day and zones, then those of their intervals' ends, as text."""
    spans = [_spans(cell.translate(_TO_SHAPE)) for cell in cells]
    return [[cell[x[n]] for cell, x in zip(cells, spans, strict=True)] for n in range(6)]


@lru_cache(maxsize=4096)
def _spans(shape: str) -> tuple[slice, ...]:
    for pattern in _STAMPS if "0" in shape else ():
        match = re.fullmatch(pattern, shape, re.IGNORECASE)
        if match and (month_in(match[1]) or not re.search(_MONTH, match[1])):
            return tuple(slice(*span) for span in match.regs[1:])
    return _NO_STAMP


def month_in(text: str) -> int | None:
    """The month whose name begins with the text's first word."""
    stem = "".join(words("".join(re.findall(_MONTH, text)[:1])))
    months = [n for n, names in enumerate(_MONTH_NAMES, start=1) if f" {stem}" in f" {names}"]
    return months[0] if len(months) == 1 else None


def clock_of(text: str) -> int:
    """Seconds since midnight; more than a day for an impossible time."""
    pattern = r"(?i)^(\d\d?)(?:\D*(\d\d))?(?:\D?(\d\d[.,\d]*))? ?([ap]?)\D*$"
    *parts, half = re.findall(pattern, text)[0]
    hour, minute, second = (round(float(part.replace(",", ".") or 0)) for part in parts)
    if minute > 59 or second > 60 or (half and hour > 12):
        return 2 * DAY
    hour = hour % 12 + (12 if half in "pP" else 0) if half else hour
    return hour * HOUR + minute * 60 + second
