"""Where the parts of a date, a time or an interval sit in a cell.

Cells are matched by their shape, in which every digit is 0. A column has few shapes, so the
patterns run a few times and the digits are then read by position, for all rows at once.
"""

import re
from functools import lru_cache
from typing import NamedTuple

from compare.reading.tables.text import words
from compare.reading.tables.zones import ABBREVIATIONS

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
_NAME = r"(?P<name>[^\W\d_]{3,10})\.?"
_WEEKDAY = re.compile(r"(?:mon|tue|wed|thu|fri|sat|sun|mo|di|mi|do|fr|sa|so)[a-z]*\.?,? ")
_DATES = [
    re.compile(pattern)
    for pattern in (
        r"(?P<year>0000)([-/.]) ?(?P<month>00?)\2 ?(?P<day>00?)(?!0)\.?",
        r"(?P<first>00?)([-/.]) ?(?P<second_field>00?)\2 ?(?P<year>0000|00)(?!0)\.?",
        rf"(?P<day>00?)(?:st|nd|rd|th)?[-./ ]{{0,2}}{_NAME}[-,/ ]{{0,2}}(?P<year>0000|00)(?!0)",
        rf"{_NAME}[- ](?P<day>00?)(?:st|nd|rd|th)?[-, ]{{1,2}}(?P<year>0000)(?!0)",
        rf"(?P<year>0000)[-/ ]{_NAME}[-/ ](?P<day>00?)(?!0)",
        r"(?P<year>0000)(?P<month>00)(?P<day>00)(?=[t _:-]0)",
    )
]
_BEFORE_CLOCK = re.compile(r"t|,? (?:- |at |klo?\.? ?)?|[_:]")
_HALF = r"(?: ?(?P<half>[ap])\.?m\.?| uhr)?"
_CLOCK = re.compile(
    rf"(?P<hour>00?)(?:[ab]?:|h)(?P<minute>00)"  # Some call the doubled hour 2A and 2B.
    rf"(?::(?P<second>00)(?:[.,](?P<fraction>0+))?)?(?!0){_HALF}"
)
_CLOCK_AFTER_DATE = re.compile(
    rf"(?P<hour>00?)(?:(?:[.–-]| [–-] )?(?P<minute>00)(?:[.-]?(?P<second>00))?)?"
    rf"(?![0:]|(?<= [–-] 00)[./-]0){_HALF}"
)
_HOUR_AND_HALF = re.compile(r"(?P<hour>00?) ?(?P<half>[ap])\.?m\.?")
_OFFSET = re.compile(
    r"(?: ?\(?(?:utc|gmt) ?| )?(?P<sign>[-+])(?P<offset_hour>00?)(?::?(?P<offset_minute>00))?\)?"
    r"(?![0:./]|-0)(?:\[[\w/+-]+\]| \(?[a-z]{3,4}\)?$)?"
)
_ZONE = f"(?:{'|'.join(ABBREVIATIONS).lower()})"
_LABEL = re.compile(rf" ?\(?(?P<label>z|{_ZONE}(?:/{_ZONE})?)\b\)?")
_BETWEEN = re.compile(r" ?(?:[-–—/]|to|bis) ?")
_HOUR_RANGE = re.compile(r"(?P<hour>00?) ?[-–] ?(?P<end>00?)(?: ?(?:uhr|h))?")
_TO_SHAPE = str.maketrans("123456789\xa0\u202f\u2212", "000000000  -")
_LONGEST_STAMP = 100


class Spelling(NamedTuple):
    """The character spans of one point in time, and the parts that its shape already tells."""

    spans: dict[str, tuple[int, int]]
    text: dict[str, str]
    month: int | None = None


def shape_of(cell: str) -> str:
    return cell.translate(_TO_SHAPE)


def is_stamp(cell: str) -> bool:
    """Whether the cell is spelt like a date, a time of day or an interval."""
    return spell(shape_of(cell)) is not None


@lru_cache(maxsize=4096)
def spell(shape: str) -> tuple[Spelling, Spelling | None] | None:
    """The spelling of a cell's time and, for an interval, of its end."""
    text = shape.lower()
    if len(text) != len(shape) or len(text) > _LONGEST_STAMP:
        return None
    if hours := _HOUR_RANGE.fullmatch(text):
        return Spelling({"hour": hours.span("hour")}, {}), Spelling({"hour": hours.span("end")}, {})
    start, position = _point(text, 0)
    if start is None:
        return None
    if position == len(text):
        return start, None
    between = _BETWEEN.match(text, position)
    end, position = _point(text, between.end()) if between else (None, 0)
    return (start, end) if end and position == len(text) else None


def _point(text: str, position: int) -> tuple[Spelling | None, int]:
    weekday = _WEEKDAY.match(text, position)
    date_at = weekday.end() if weekday else position
    date = next(filter(None, (pattern.match(text, date_at) for pattern in _DATES)), None)
    if date:
        gap = _BEFORE_CLOCK.match(text, date.end())
        patterns, clock_at = ((_CLOCK, _CLOCK_AFTER_DATE), gap.end()) if gap else ((), 0)
    else:
        patterns, clock_at = (_CLOCK, _HOUR_AND_HALF), position
    clock = next(filter(None, (pattern.match(text, clock_at) for pattern in patterns)), None)
    if date and clock and text[clock.end() : clock.end() + 2] in (".0", "/0"):
        clock = None  # The digits begin a second date.
    zone = clock and (_OFFSET.match(text, clock.end()) or _LABEL.match(text, clock.end()))
    if zone and not date and zone.groupdict().get("sign") == "-":
        zone = None  # "00:00-01:00" is an interval.

    matches = [match for match in (date, clock, zone) if match]
    found = [(name, m) for m in matches for name, part in m.groupdict().items() if part]
    parts = {name: match[name] for name, match in found}
    month = month_named(parts["name"]) if "name" in parts else None
    if not matches or ("name" in parts and month is None):
        return None, position
    return Spelling({name: m.span(name) for name, m in found}, parts, month), matches[-1].end()


def month_named(name: str) -> int | None:
    stem = "".join(words(name))
    months = [n for n, names in enumerate(_MONTH_NAMES, start=1) if f" {stem}" in f" {names}"]
    return months[0] if len(months) == 1 else None
