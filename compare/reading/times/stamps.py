"""A column of dates, times or intervals, as written: no time zone is applied here."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, tzinfo
from functools import partial

import numpy as np

from compare.reading.tables import BLANKS, Column, Table
from compare.reading.tables.spellings import clock_of, month_in, split_stamps
from compare.reading.tables.table import DATE_ORDERS
from compare.reading.tables.text import quoted
from compare.reading.tables.zones import DAY, HOUR, SUMMER_ABBREVIATIONS, offset_in, zones_in_text
from compare.reading.times.steps import ABSENT
from fidelity.support.quantities import Integers

COUNT = re.compile(r"(?i)(?:[a-z]{1,8}[ _]?)?0*([0-9]{1,11})(?:[.,]0+)? ?[abx*h]?")
"""The number of a row, hour or period, like 7, t7, HE 07 or 2A."""

COMPACT, UNIX, SERIAL = "dates without marks", "Unix time", "a spreadsheet's day numbers"
TIMES_OF_DAY = HHMM, FRACTION = "hours and minutes", "fractions of a day"
_NUMERIC_TIMES = {
    COMPACT: r"(19|20)\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])([0-2]\d([0-5]\d){0,2})?",
    UNIX: r"([6-9]\d{8}|[1-4]\d{9})(\d{3}){0,3}([.,]\d+)?",
    SERIAL: r"[3-7]\d{4}([.,]\d+)?",
    HHMM: r"(([01]?\d|2[0-4])?[0-5])?[05]",
    FRACTION: r"0([.,]\d+)?|1([.,]0+)?|\d[.,]\d+[eE]-0*[1-9]",
}


@dataclass
class Stamps:
    """What a file says of each row's time, in seconds or ABSENT."""

    column: Column
    date: Integers
    clock: Integers
    end: Integers
    """The time of day at which the step ends."""
    offset: Integers
    summer: Integers
    """1 or 0 where a label, like CEST or CET, tells."""
    zones: list[tzinfo]
    """What the file calls its clock, likeliest first."""
    kind: str = "clock"
    """Or "number", for numbered periods, or "day", for rows that have only a date."""
    local_offset: Integers | None = None
    """From a column of local times beside this one."""

    @property
    def wall(self) -> Integers:
        return self.date + np.maximum(self.clock, 0)

    @property
    def instants(self) -> Integers:
        """Times without an offset count as UTC."""
        return self.wall - np.where(self.offset == ABSENT, 0, self.offset)


def read_stamps(table: Table, column: Column) -> Stamps:
    if kind := numeric_kind(column):
        table.notes.assume(f"Read column {quoted(column.name)} as {kind}.")
    dates, clocks, labels, end_dates, ends, end_labels = parts_of(column, column.cells)
    clock, end = _each(clock_of, clocks), _each(clock_of, ends)
    unread = [n for n, x in enumerate(column.cells) if not (dates[n] or clocks[n] or x in BLANKS)]
    cause = "is not a date or time. Write it like 2024-03-01 14:00."
    table.refuse(column, np.array([*unread, *np.flatnonzero(clock > DAY)], dtype=int), cause)
    date = _dates(table, column, dates, end_dates)

    # An interval may name its zone once, at its end.
    labels = labels if any(labels) else end_labels
    offset = _each(lambda label: offset_in(re.sub(r"(?i)\bz\b", "+0", label)), labels)
    summer = _each(lambda label: label.strip(" ()").upper() in SUMMER_ABBREVIATIONS, labels)
    summer = summer if 1 in summer else np.full(len(table), ABSENT)
    named = "" if offset.max() > ABSENT else " ".join(sorted(set(labels)))
    if not (zones := zones_in_text(named)) and named.strip():
        raise table.error(f"column {quoted(column.name)} mixes the zones {quoted(named)}. Use one.")
    # In "2024-03-01 14-15" the seeming minute is the next hour, but for a change of the clock.
    hour, minute = np.divmod(clock // 60, 60)
    if re.search("[-–]", clocks[0]) and ((minute - hour) % 24 == 1).mean() > 0.9:
        clock, end = np.where(clock == ABSENT, ABSENT, hour * HOUR), minute * HOUR
    # In "2024-03-01 14:00-15:00" the seeming offset moves with the clock: it ends an interval.
    spans = (-offset - clock) % DAY
    moves = ABSENT < offset.min() <= offset.max() <= 0 and np.ptp(offset[:3]) > 0
    if moves and np.median(spans) <= HOUR and spans.max() <= 2 * HOUR:
        offset, end = np.full(len(table), ABSENT), -offset
    if (offset != ABSENT).any():
        is_wrong = (abs(offset) > 14 * HOUR) & (np.maximum(date, clock) != ABSENT)
        table.refuse(column, is_wrong, "has no offset from UTC, or a wrong one. Correct the row.")
    return Stamps(column, date, clock, end, offset, summer, zones)


def whole_numbers(table: Table, column: Column) -> Integers:
    numbers = _each(lambda x: int(m[1]) if (m := COUNT.fullmatch(x)) else None, column.cells)
    table.refuse(column, numbers == ABSENT, "is not a whole number. Correct the row.")
    return numbers


def _each(read: Callable[[str], int | None], texts: Sequence[str]) -> Integers:
    """A year has few different dates and times of day, so each is read once."""
    values = {text: x for text in set(texts) if text and (x := read(text)) is not None}
    return np.array([values.get(text, ABSENT) for text in texts], dtype=np.int64)


def numeric_kind(column: Column) -> str | None:
    """Which kind of time a column's plain numbers could be."""
    cells = column.distinct[:: len(column.distinct) // 60 + 1]
    kinds = (x for x, form in _NUMERIC_TIMES.items() if all(re.fullmatch(form, c) for c in cells))
    return next(kinds, None) if cells else None


def parts_of(column: Column, cells: Sequence[str]) -> list[list[str]]:
    """`split_stamps` of some of its cells, which may be plain numbers."""
    kind = numeric_kind(column)
    return split_stamps([_spelt_out(kind, cell) for cell in cells] if kind else cells)


def _spelt_out(kind: str, cell: str) -> str:
    if not re.fullmatch(_NUMERIC_TIMES[kind], cell):
        return cell
    number = float(cell.replace(",", "."))
    if kind == COMPACT:
        return f"{cell[:8]} {cell[8:12] or 0}"
    if kind == UNIX:  # in seconds, or in thousandths of them, and so on
        seconds = number / 1000 ** (len(str(int(number))) // 3 - 3)
        return str(datetime.fromtimestamp(round(seconds), UTC))
    if kind == SERIAL:
        return str(datetime(1899, 12, 30) + timedelta(minutes=round(1440 * number)))
    hour, minute = divmod(int(number), 100) if kind == HHMM else divmod(round(1440 * number), 60)
    return f"{hour}:{minute:02}"


def _date_of(order: str, text: str) -> int:
    """Its midnight, or ABSENT. `order` applies where the spelling leaves it open."""
    numbers = [text[:4], text[4:6], text[6:]] if text.isdecimal() else re.findall(r"\d+", text)
    if len(numbers) == 2:
        numbers, order = [numbers[0], str(month_in(text) or 0), numbers[1]], "dmy"
    order = "ymd" if len(numbers[0]) == 4 else order
    year, month, day = (int(numbers[order.index(part)]) for part in "ymd")
    year += 2000 if year < 70 else 1900 if year < 100 else 0
    with suppress(ValueError):
        if 1900 <= year <= 2200:
            return int(datetime(year, month, day, tzinfo=UTC).timestamp())
    return ABSENT


def _dates(table: Table, column: Column, texts: Sequence[str], ends: Sequence[str]) -> Integers:
    is_open = _each(lambda text: re.match(r"\d\d?\W+\d", text) is not None, texts)
    order, dated = table.options.date_order, is_open != ABSENT
    if order is None and 1 in is_open:
        order = _date_order(table, column, {*texts, *ends} - {""}, int(is_open.argmax()))
    date = _each(partial(_date_of, order or "dmy"), texts)
    cause = "is not a date from 1900 to 2200" + (f" with the {DATE_ORDERS[order]}" if order else "")
    table.refuse(column, dated & (date == ABSENT), f"{cause}. Correct it.")
    if not table.options.date_order and {-1, 1} <= set(np.sign(np.diff(date[dated])).tolist()):
        cause = "is spelt unlike the dates before it, and the days are out of order. A spreadsheet "
        cause += "has probably swapped days and months: download the file again."
        table.refuse(column, dated & (is_open != is_open[dated][0]), cause)
    return date


def _date_order(table: Table, column: Column, days: set[str], example: int) -> str:
    """Which of 01/02/24 is the day: the only valid order, else the only one without many jumps."""
    readings = {order: [_date_of(order, day) for day in days] for order in DATE_ORDERS}
    order = min(readings, key=lambda each: readings[each].count(ABSENT))
    valid = [each for each in readings if ABSENT not in readings[each]]
    if all(readings[each] == readings[order] for each in valid):
        return order
    unbroken = [x for x in valid if 10 * sum(np.diff(np.unique(readings[x])) > DAY) < len(days)]
    if len(unbroken) == 1:
        order, reason = unbroken[0], "only then do the days follow on"
    elif order == "dmy" and re.search(r"\d\. ?\d\d?\. ?\d", column.cells[example]):
        reason = "they have dots"
    else:
        choices = " or ".join(f"--date-order {each} ({DATE_ORDERS[each]})" for each in valid)
        raise table.fault(column, example, f"has several readings. Give {choices}.")
    table.notes.assume(f"Dates have the {DATE_ORDERS[order]}: {reason}.")
    return order
