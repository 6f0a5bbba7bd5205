"""Finds the columns that tell the time, and what each of them tells."""

import re
from collections import Counter
from dataclasses import dataclass, field
from weakref import WeakKeyDictionary

from compare.reading.tables.spellings import shape_of, spell
from compare.reading.tables.table import Column, Table
from compare.reading.tables.text import vocabulary
from compare.reading.times.stamps import numeric_kind

HOUR_WORDS = vocabulary(
    "hour hours hr he hb hourending hourbeginning stunde std heure heures uur ora hora time "
    "timme tunti godzina hodina"
)
_PERIOD_WORDS = vocabulary(
    "period periode periodo sp settlementperiod interval quarter qh mtu isp ptu tp viertelstunde"
)
TIME_WORDS = HOUR_WORDS | vocabulary(
    "date datum dato data fecha day tag datetime timestamp stamp zeit zeitstempel tijd snapshot "
    "epoch unix utc start end dt ts t"
)
_END_WORDS = vocabulary(
    "end ends ending ended he hourending to until till bis ende fin fine hasta tot eind slut til "
    "enddate endtime intervalend"
)
_START_WORDS = vocabulary(
    "start starts starting begin beginning hb hourbeginning from von beginn debut van"
)
BOOKKEEPING_WORDS = vocabulary(
    "created updated published publish publication issued modified retrieved lastchanged "
    "generated exported downloaded printed erstellt"
)
_NOT_A_DATE_WORDS = vocabulary("price w elapsed duration")
_CALENDAR_WORDS = {
    "year": vocabulary("year yr jahr annee jaar ano anno"),
    "month": vocabulary("month monat mois maand mes mese"),
    "day": vocabulary("day tag jour dag dia giorno"),
}
_FILLER_WORDS = (
    vocabulary(
        "delivery settlement trading trade opr operating market of the day no nr number id index "
        "local utc gmt cet cest est ept cpt ppt h"
    )
    | _END_WORDS
    | _START_WORDS
)
PERIOD_NUMBER = re.compile(r"(?:he|h|hour)? ?0*([0-9]{1,3})(?:[.,]0+)? ?([abx*h]?)", re.IGNORECASE)


@dataclass
class Roles:
    """The time columns of a table, in the file's order."""

    moments: list[Column] = field(default_factory=list)
    """A date and a time of day in one cell."""
    dates: list[Column] = field(default_factory=list)
    clocks: list[Column] = field(default_factory=list)
    calendar: dict[str, Column] = field(default_factory=dict)
    """Year, month and day as numbers."""
    hours: list[Column] = field(default_factory=list)
    periods: list[Column] = field(default_factory=list)
    minutes: list[Column] = field(default_factory=list)
    repeat_flags: list[Column] = field(default_factory=list)
    zone_labels: list[Column] = field(default_factory=list)
    bookkeeping: list[Column] = field(default_factory=list)
    numeric: dict[Column, str] = field(default_factory=dict)
    """The `numeric_kind` of dates and moments that are written as numbers."""

    @property
    def columns(self) -> list[Column]:
        return [
            *self.moments, *self.dates, *self.clocks, *self.calendar.values(), *self.hours,
            *self.periods, *self.minutes, *self.repeat_flags, *self.zone_labels, *self.bookkeeping,
        ]  # fmt: skip

    @property
    def has_times(self) -> bool:
        return bool(self.moments or self.dates or self.clocks or self.calendar)

    @property
    def has_times_of_day(self) -> bool:
        return bool(self.moments or self.clocks or self.hours or self.periods)


_FOUND: WeakKeyDictionary[Table, Roles] = WeakKeyDictionary()


def marks_end(column: Column) -> bool:
    return bool(_END_WORDS.intersection(column.words)) and not marks_start(column)


def marks_start(column: Column) -> bool:
    return bool(_START_WORDS.intersection(column.words))


def find_roles(table: Table) -> Roles:
    """The table's time columns. Each stage asks for them, so they are found only once."""
    if table in _FOUND:
        return _FOUND[table]
    roles = Roles()
    for position, column in enumerate(table.columns):
        if sample := column.sample():
            _assign(roles, column, sample, is_first=position == 0)
    if len(roles.calendar) < len(_CALENDAR_WORDS):
        roles.calendar = {}
    if not roles.has_times and _begins_with_calendar(table):
        roles.calendar = dict(zip(_CALENDAR_WORDS, table.columns, strict=False))
        roles.periods = [table.columns[3]]
    return _FOUND.setdefault(table, roles)


def _assign(roles: Roles, column: Column, sample: list[str], *, is_first: bool) -> None:
    names = set(column.words)
    essence = {word for word in names if not word.isdigit()} - _FILLER_WORDS
    spellings = [pair[0] for cell in sample if (pair := spell(shape_of(cell)))]
    kinds = Counter((spelling.has_date, spelling.has_clock) for spelling in spellings)
    may_be_time = names & TIME_WORDS or (is_first and not column.named)
    numeric = numeric_kind(sample) if may_be_time and names.isdisjoint(_NOT_A_DATE_WORDS) else None
    if numeric == "serial" and (not names & TIME_WORDS or names & {"s", "sec", "seconds"}):
        numeric = None

    if 2 * len(spellings) > len(sample) or numeric:
        if numeric:
            roles.numeric[column] = numeric
        if names & BOOKKEEPING_WORDS:
            roles.bookkeeping.append(column)
        elif not numeric and 2 * kinds[False, True] > len(spellings):
            roles.clocks.append(column)
        elif _has_time_of_day(column, numeric):
            roles.moments.append(column)
        else:
            roles.dates.append(column)
    elif "".join(column.words) in ("timezone", "tz", "zeitzone"):
        roles.zone_labels.append(column)
    elif names & {"dst", "dstflag", "repeated"} and len(set(sample)) <= 2:
        roles.repeat_flags.append(column)
    elif all(re.fullmatch(r"[0-9]{1,4}(?:[.,]0+)?", c) for c in sample) and (
        part := _calendar_part(names)
    ):
        roles.calendar.setdefault(part, column)
    elif 2 * sum(bool(PERIOD_NUMBER.fullmatch(cell)) for cell in sample) > len(sample):
        if essence <= HOUR_WORDS and names & HOUR_WORDS:
            roles.hours.append(column)
        elif essence and essence <= _PERIOD_WORDS | HOUR_WORDS:
            roles.periods.append(column)
        elif essence and essence <= {"minute", "minutes"}:
            roles.minutes.append(column)


def _calendar_part(names: set[str]) -> str | None:
    essence = names - (_FILLER_WORDS - {"day"})
    return next((p for p, words in _CALENDAR_WORDS.items() if essence and essence <= words), None)


def _has_time_of_day(column: Column, numeric: str | None) -> bool:
    """Spreadsheets write plain dates with a midnight, so only another time counts."""
    if numeric == "epoch":
        return True
    if numeric:
        pattern = r"\d+[.,]0*[1-9]" if numeric == "serial" else r"\d{8}0*[1-9]"
        return any(re.match(pattern, cell) for cell in column.cells)
    for cell in dict.fromkeys(column.cells):
        start, end = spell(shape_of(cell)) or (None, None)
        if start and start.has_clock:
            clock = "".join(cell[slice(*start.spans.get(p, (0, 0)))] for p in ("hour", "minute"))
            midnight = "12" if start.text.get("half") == "a" else ""
            if clock.removeprefix(midnight).strip("0") or end:
                return True
    return False


def _begins_with_calendar(table: Table) -> bool:
    """Whether columns without names hold year, month, day and period, in that order."""
    ranges = ((1990, 2100), (1, 12), (1, 31), (0, 300))
    return len(table.columns) > len(ranges) and all(
        not column.named
        and all(re.fullmatch("[0-9]{1,4}", c) and low <= int(c) <= high for c in column.sample())
        for column, (low, high) in zip(table.columns, ranges, strict=False)
    )
