"""Finds the columns that tell the time, and what each of them tells."""

import re
from dataclasses import dataclass, field

from compare.reading.tables import Column, Table
from compare.reading.tables.layout import STEP_LABEL
from compare.reading.tables.spellings import clock_of
from compare.reading.tables.text import vocabulary, words
from compare.reading.tables.zones import HOUR
from compare.reading.times.stamps import COUNT, SERIAL, TIMES_OF_DAY, numeric_kind, parts_of

_HOUR_WORDS = vocabulary(
    "hour hours hr hh he hb hourending hourbeginning stunde std heure heures uur ora hora time "
    "timme tunti godzina hodina"
)
_PERIOD_WORDS = vocabulary(
    "period periode periodo sp settlementperiod interval quarter qh mtu isp ptu tp viertelstunde"
)
TIME_WORDS = _HOUR_WORDS | vocabulary(
    "date datum dato data fecha day tag datetime timestamp stamp zeit zeitstempel uhrzeit tijd "
    "snapshot epoch unix utc start end dt ts t hhmm yyyymmdd"
)
_COUNTER_WORDS = TIME_WORDS | vocabulary("step steps timestep snapshots index period row n nr no")
_END_WORDS = vocabulary(
    "end ends ending ended he hourending to until till bis ende fin fine hasta tot eind slut til "
    "enddate endtime intervalend"
)
_START_WORDS = vocabulary(
    "start starts starting begin beginning hb hourbeginning from von beginn debut van snapshot"
)
_BOOKKEEPING_WORDS = vocabulary(
    "created updated published publish publication issued modified retrieved lastchanged "
    "generated exported downloaded printed erstellt"
)
_FILLER_WORDS = (_END_WORDS | _START_WORDS) | vocabulary(
    "delivery settlement trading trade opr operating market of the no nr number id index column "
    "local utc gmt cet cest est et ept cpt ppt h"
)
_CALENDAR_WORDS = {
    "year": vocabulary("year yr yyyy jahr annee jaar ano anno"),
    "month": vocabulary("month mm mo monat mois maand mes mese"),
    "day": vocabulary("day dd dy tag jour dag dia giorno"),
}
_CALENDAR_RANGES = (range(1990, 2101), range(1, 13), range(1, 32), range(301))
_ZONE_LABELS = re.compile(r"\b(?:time ?zone|tz|zeitzone|fuseau|(?:utc|gmt) ?offset)\b")
# "Hours ending" speaks of each step, and "the period ending 31 March" of the file.
_ENDS = re.compile(
    r"(?i)^(?!.*(start|begin)).*(intervallende|\bends? of (\S+ ){0,2}(hour|period|interval|step)"
    r"|(hour|period|interval|step|time|stamp)s?[ -]ending)s?\b(?![ :=]*(on |is )?(\w{3,9} )?\d)"
)
WHOLE_DAYS = {hours * n: HOUR // n for hours in (23, 24, 25) for n in (1, 2, 4, 12)}
"""How many periods a day may have, and the seconds that each then lasts."""


@dataclass
class Roles:
    """The time columns of a table, in the file's order."""

    moments: list[Column] = field(default_factory=list)
    """A date and a time of day in one cell."""
    dates: list[Column] = field(default_factory=list)
    clocks: list[Column] = field(default_factory=list)
    calendar: dict[str, Column] = field(default_factory=dict)
    hours: list[Column] = field(default_factory=list)
    periods: list[Column] = field(default_factory=list)
    minutes: list[Column] = field(default_factory=list)
    repeat_flags: list[Column] = field(default_factory=list)
    zone_labels: list[Column] = field(default_factory=list)
    counters: list[Column] = field(default_factory=list)
    """They number the rows."""
    columns: list[Column] = field(default_factory=list)
    """All of the above, and times of publication."""
    others: list[Column] = field(default_factory=list)

    @property
    def has_dates(self) -> bool:
        return bool(self.moments or self.dates or len(self.calendar) == len(_CALENDAR_WORDS))

    @property
    def has_times(self) -> bool:
        return self.has_dates or bool(self.clocks)

    @property
    def has_times_of_day(self) -> bool:
        return bool(self.moments or self.clocks or self.hours or self.periods)


def marks_of(column: Column) -> str | None:
    """Whether its name says "start" or "end", which "Time converted to UTC" does not."""
    names = re.sub(r"\w+ed to\b", "", " ".join(column.words)).split()
    return "start" if column.says(_START_WORDS) else "end" if _END_WORDS & {*names} else None


def stated_marks(table: Table, column: Column) -> str | None:
    """Which end of a step its times mark, if the option, its name or a title says."""
    titles = filter(_ENDS.search, titles_of(table))
    return table.options.stamps or marks_of(column) or ("end" if any(titles) else None)


def titles_of(table: Table) -> list[str]:
    """Without those that say when the file was made, which is on the maker's clock."""
    return [title for title in table.titles if _BOOKKEEPING_WORDS.isdisjoint(words(title))]


def find_roles(table: Table) -> Roles:
    roles, first = Roles(), list(table.columns[: len(_CALENDAR_RANGES)])
    if table.columns[len(first) :] and all(map(_is_unnamed_within, first, _CALENDAR_RANGES)):
        calendar = dict(zip(_CALENDAR_WORDS, first, strict=False))
        roles = Roles(calendar=calendar, periods=first[-1:], columns=first)
    for column in table.columns[len(roles.columns) :]:
        is_first = column is table.columns[0] and len(table.columns) > 1
        if column.sample and (role := _role_of(roles, column, is_first)) is not None:
            role.append(column)
            roles.columns.append(column)
    if roles.dates and not roles.has_times_of_day and len(roles.dates[0].distinct) < len(table):
        # Whatever its language, a column that counts through each day holds the periods.
        roles.periods = [c for c in table.columns if _count_in(c) in WHOLE_DAYS][:1]
        roles.columns += roles.periods
    roles.others = [column for column in table.columns if column not in roles.columns]
    return roles


def _role_of(roles: Roles, column: Column, is_first: bool) -> list[Column] | None:
    """The list that a column belongs in, if it tells the time."""
    names, sample = set(column.words), column.sample
    dates, clocks, *_ = parts_of(column, sample)
    are_dated = [bool(date) for date, clock in zip(dates, clocks, strict=True) if date or clock]
    if 2 * len(are_dated) > len(sample) and _may_be_times(roles, column, is_first):
        if names & _BOOKKEEPING_WORDS:
            return []
        if 2 * sum(are_dated) < len(are_dated):
            return roles.clocks
        # Spreadsheets write plain dates with a midnight, so only another time counts.
        _, clocks, _, _, ends, _ = parts_of(column, [*sample, *column.distinct[:30]])
        return roles.moments if any(ends) or any(x and clock_of(x) for x in clocks) else roles.dates
    if _ZONE_LABELS.search(" ".join(column.words)) or set(sample) == {"UTC"}:
        return roles.zone_labels
    if names & {"dst", "dstflag", "repeated"} and len(set(sample)) <= 2:
        return roles.repeat_flags
    if 2 * sum(bool(COUNT.fullmatch(cell)) for cell in sample) <= len(sample):
        return None
    essence = {word for word in names if not word.isdigit()} - _FILLER_WORDS
    for part, terms in _CALENDAR_WORDS.items():
        if essence and essence <= terms and part not in roles.calendar:
            roles.calendar[part] = column
            return []
    essence -= {"day"}
    is_small = not any(re.match(r"[1-9]\d{3}", cell) for cell in sample)
    if is_small and essence <= _HOUR_WORDS and names & _HOUR_WORDS:
        return roles.hours
    if is_small and essence and essence <= _PERIOD_WORDS | _HOUR_WORDS:
        return roles.periods
    if essence and essence <= {"minute", "minutes", "mm", "mi"}:
        return roles.minutes
    is_named = names and names <= _COUNTER_WORDS
    return roles.counters if is_named or (is_first and _numbers_rows(column)) else None


def _may_be_times(roles: Roles, column: Column, is_first: bool) -> bool:
    """Plain numbers are times only under a fitting name, and times of day only after a date."""
    names = set(column.words)
    if (kind := numeric_kind(column)) is None:
        return True
    if kind in TIMES_OF_DAY:
        is_named = names & TIME_WORDS and names <= TIME_WORDS | _FILLER_WORDS and names != {"t"}
        return bool(is_named) and roles.has_dates and len(column.distinct) > 2
    if not column.named or (kind == SERIAL and names & {"s", "sec", "seconds"}):
        return is_first and kind != SERIAL
    return column.says(TIME_WORDS) and not names & {"price", "w", "elapsed", "duration"}


def _is_unnamed_within(column: Column, allowed: range) -> bool:
    return not column.named and all(x.isdecimal() and int(x[:9]) in allowed for x in column.sample)


def _count_in(column: Column) -> int:
    """How many numbers it has, if they count on from 0 or 1 without a hole; else 0."""
    numbers = {int(cell[:18]) if cell.isdecimal() else -1 for cell in column.distinct}
    return len(numbers) if numbers - {0} == {*range(1, len(numbers - {0}) + 1)} else 0


def _numbers_rows(column: Column) -> bool:
    """Under another name, a few rows of 1, 2, 3 could as well be loads or prices."""
    if column.named or not all(map(str.isdecimal, column.cells)):
        is_count = _count_in(column) == len(column.cells) > 20
        return is_count or all(map(STEP_LABEL.fullmatch, column.cells))
    numbers = [int(cell[:18]) for cell in column.cells]  # pandas' index, perhaps of some rows
    return len(set(numbers)) == len(numbers) > (max(numbers) - min(numbers)) / 2
