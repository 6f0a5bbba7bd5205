"""Finds the columns that tell the time, and what each of them tells."""

import re
from dataclasses import dataclass, field
from weakref import WeakKeyDictionary

from compare.reading.tables import Column, Table
from compare.reading.tables.layout import STEP_LABEL
from compare.reading.tables.spellings import shape_of, spell
from compare.reading.tables.text import vocabulary
from compare.reading.times.stamps import COUNT, numeric_kind

_HOUR_WORDS = vocabulary(
    "hour hours hr he hb hourending hourbeginning stunde std heure heures uur ora hora time "
    "timme tunti godzina hodina"
)
_PERIOD_WORDS = vocabulary(
    "period periode periodo sp settlementperiod interval quarter qh mtu isp ptu tp viertelstunde"
)
TIME_WORDS = _HOUR_WORDS | vocabulary(
    "date datum dato data fecha day tag datetime timestamp stamp zeit zeitstempel tijd snapshot "
    "epoch unix utc start end dt ts t"
)
_COUNTER_WORDS = TIME_WORDS | vocabulary("step steps timestep snapshots index period row n nr no")
_END_WORDS = vocabulary(
    "end ends ending ended he hourending to until till bis ende fin fine hasta tot eind slut til "
    "enddate endtime intervalend"
)
_START_WORDS = vocabulary(
    "start starts starting begin beginning hb hourbeginning from von beginn debut van snapshot"
)
BOOKKEEPING_WORDS = vocabulary(
    "created updated published publish publication issued modified retrieved lastchanged "
    "generated exported downloaded printed erstellt"
)
_FILLER_WORDS = (_END_WORDS | _START_WORDS) | vocabulary(
    "delivery settlement trading trade opr operating market of the no nr number id index "
    "local utc gmt cet cest est ept cpt ppt h"
)
_CALENDAR_WORDS = {
    "year": vocabulary("year yr jahr annee jaar ano anno"),
    "month": vocabulary("month monat mois maand mes mese"),
    "day": vocabulary("day tag jour dag dia giorno"),
}
_CALENDAR_RANGES = (range(1990, 2101), range(1, 13), range(1, 32), range(301))
_ZONE_LABELS = re.compile(r"\b(?:time ?zone|tz|zeitzone|fuseau|(?:utc|gmt) ?offset)\b")
PERIODS_PER_HOUR = (1, 2, 4, 12)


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

    @property
    def has_dates(self) -> bool:
        return bool(self.moments or self.dates or len(self.calendar) == len(_CALENDAR_WORDS))

    @property
    def has_times(self) -> bool:
        return self.has_dates or bool(self.clocks)

    @property
    def has_times_of_day(self) -> bool:
        return bool(self.moments or self.clocks or self.hours or self.periods)


_FOUND: WeakKeyDictionary[Table, Roles] = WeakKeyDictionary()


def marks_end(column: Column) -> bool:
    """Not so in "Time converted to UTC"."""
    names = re.sub(r"\w+ed to\b", "", " ".join(column.words)).split()
    return not _END_WORDS.isdisjoint(names) and not marks_start(column)


def marks_start(column: Column) -> bool:
    return column.says(_START_WORDS)


def find_roles(table: Table) -> Roles:
    """The table's time columns. Each stage asks for them, so they are found only once."""
    if table in _FOUND:
        return _FOUND[table]
    roles = Roles()
    if _begins_with_calendar(table):
        roles.calendar = dict(zip(_CALENDAR_WORDS, table.columns, strict=False))
        roles.periods, roles.columns = [table.columns[3]], list(table.columns[:4])
    for column in table.columns[len(roles.columns) :]:
        is_first = column is table.columns[0] and len(table.columns) > 1
        if column.sample and (kind := _kind_of(roles, column, is_first)) is not None:
            kind.append(column)
            roles.columns.append(column)
    if roles.dates and not roles.has_times_of_day and len(roles.dates[0].distinct) < len(table):
        # Whatever its language, a column that counts through each day holds the periods.
        roles.periods = [c for c in table.columns if _counts_a_day(c)][:1]
        roles.columns += roles.periods
    return _FOUND.setdefault(table, roles)


def _kind_of(roles: Roles, column: Column, is_first: bool) -> list[Column] | None:
    """The list that a column belongs in, if it tells the time."""
    names, sample = set(column.words), column.sample
    spellings = [pair[0] for cell in sample if (pair := spell(shape_of(cell)))]
    may_be_time = column.says(TIME_WORDS) or (is_first and not column.named)
    numeric = may_be_time and not names & {"price", "w", "elapsed", "duration"}
    kind = numeric_kind(sample) if numeric else None
    if kind == "serial" and (not column.named or names & {"s", "sec", "seconds"}):
        kind = None
    if kind or 2 * len(spellings) > len(sample):
        if names & BOOKKEEPING_WORDS:
            return []
        if 2 * sum("year" not in each.spans for each in spellings) > len(spellings):
            return roles.clocks
        return roles.moments if _has_time_of_day(column, kind) else roles.dates
    if _ZONE_LABELS.search(" ".join(column.words)) or set(sample) == {"UTC"}:
        return roles.zone_labels
    if names & {"dst", "dstflag", "repeated"} and len(set(sample)) <= 2:
        return roles.repeat_flags
    if 2 * sum(bool(COUNT.fullmatch(cell)) for cell in sample) <= len(sample):
        return None
    essence = {word for word in names if not word.isdigit()} - _FILLER_WORDS
    for part, words in _CALENDAR_WORDS.items():
        if essence and essence <= words and part not in roles.calendar:
            roles.calendar[part] = column
            return []
    essence -= {"day"}
    is_small = not any(re.match(r"[1-9]\d{3}", cell) for cell in sample)
    if is_small and essence <= _HOUR_WORDS and names & _HOUR_WORDS:
        return roles.hours
    if is_small and essence and essence <= _PERIOD_WORDS | _HOUR_WORDS:
        return roles.periods
    if essence and essence <= {"minute", "minutes"}:
        return roles.minutes
    is_named = names and names <= _COUNTER_WORDS
    return roles.counters if is_named or (is_first and _numbers_rows(column)) else None


def _numbers_rows(column: Column) -> bool:
    """Under another name, a few rows of 1, 2, 3 could as well be loads or prices."""
    if not all(map(str.isdecimal, column.cells)):
        return all(map(STEP_LABEL.fullmatch, column.cells))
    numbers = sorted(int(cell[:18]) for cell in column.cells)
    if column.named and (len(numbers) <= 20 or numbers[0] > 1 or numbers[-1] > len(numbers)):
        return False
    return len(set(numbers)) == len(numbers) > (numbers[-1] - numbers[0]) / 2


def _counts_a_day(column: Column) -> bool:
    if not all(map(str.isdecimal, column.distinct)) or not column.distinct:
        return False
    numbers = sorted(map(int, column.distinct))
    is_a_day = len(numbers) in [hours * n for hours in (23, 24, 25) for n in PERIODS_PER_HOUR]
    return is_a_day and numbers[0] <= 1 and numbers[-1] - numbers[0] == len(numbers) - 1


def _has_time_of_day(column: Column, numeric: str | None) -> bool:
    """Spreadsheets write plain dates with a midnight, so only another time counts."""
    if numeric:
        pattern = {"epoch": "", "serial": r"\d+[.,]0*[1-9]", "compact": r"\d{8}0*[1-9]"}[numeric]
        return any(re.match(pattern, cell) for cell in column.cells)
    for cell in dict.fromkeys(column.cells):
        start, end = spell(shape_of(cell)) or (None, None)
        if start and "hour" in start.spans:
            clock = "".join(cell[slice(*start.spans.get(p, (0, 0)))] for p in ("hour", "minute"))
            if end or clock.removeprefix("12" if start.text.get("half") == "a" else "").strip("0"):
                return True
    return False


def _begins_with_calendar(table: Table) -> bool:
    """Whether columns without names hold year, month, day and period, in that order."""
    return len(table.columns) > len(_CALENDAR_RANGES) and all(
        not column.named and all(x.isdecimal() and int(x[:9]) in allowed for x in column.sample)
        for column, allowed in zip(table.columns, _CALENDAR_RANGES, strict=False)
    )
