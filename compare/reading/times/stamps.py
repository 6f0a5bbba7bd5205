"""A column of dates, times or intervals, as written: no time zone is applied here."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from compare.reading.tables import BLANKS, Column, Table
from compare.reading.tables.spellings import Spelling, shape_of, spell
from compare.reading.tables.table import DATE_ORDERS
from compare.reading.tables.text import quoted
from compare.reading.tables.zones import DAY, HOUR, SUMMER_ABBREVIATIONS
from fidelity.support.quantities import Booleans, Integers

ABSENT = -(2**40)
"""In place of a part that a cell does not have."""
COUNT = re.compile(r"(?i)(?:[a-z]{1,8}[ _]?)?0*([0-9]{1,11})(?:[.,]0+)? ?[abx*h]?")
"""The number of a row, hour or period, like 7, t7, HE 07 or 2A."""

_FIELDS = ("year", "month", "day", "first", "second_field", "clock", "offset", "summer")
_FIRST_YEAR, _LAST_YEAR = 1900, 2200
_EXCEL_EPOCH_DAYS = 25569
_Fields = dict[str, Integers]


class Stamps(NamedTuple):
    """For each row, in seconds or ABSENT: its date, time of day, UTC offset and interval length.

    `summer` is 1 or 0 where one of the `labels`, such as CEST or CET, follows the time.
    """

    date: Integers
    clock: Integers
    offset: Integers
    length: Integers
    summer: Integers
    labels: frozenset[str] = frozenset()

    @classmethod
    def of(cls, wall: Integers) -> "Stamps":
        absent = np.full(len(wall), ABSENT)
        return cls(wall // DAY * DAY, wall % DAY, absent, absent, absent)

    def take(self, rows: Integers) -> "Stamps":
        date, clock, offset, length, summer = (part[rows] for part in self[:5])
        return Stamps(date, clock, offset, length, summer)

    @property
    def wall(self) -> Integers:
        return self.date + np.maximum(self.clock, 0)

    @property
    def instants(self) -> Integers:
        """Times without an offset count as UTC."""
        return self.wall - np.where(self.offset == ABSENT, 0, self.offset)


def usual_step(times: Integers) -> int:
    """The most common distance between neighbouring times; an hour if there is only one time."""
    steps, counts = np.unique(np.diff(np.unique(times)), return_counts=True)
    return int(steps[counts.argmax()]) if len(steps) else HOUR


def steady_steps(distances: Integers) -> Integers:
    """Where a distance comes three times in a row, which a stray time or a gap does not bring."""
    return np.flatnonzero((distances[:-2] == distances[1:-1]) & (distances[:-2] == distances[2:]))


def latest_of(marked: Integers, count: int) -> Integers:
    """For each of `count` rows, which of the marked rows came last; before any, the first."""
    return np.maximum(np.searchsorted(marked, np.arange(count), side="right") - 1, 0)


def dates_of(year: Integers, month: Integers, day: Integers) -> Integers:
    """Midnights in seconds; ABSENT for a day that the calendar does not have."""
    valid = (year >= _FIRST_YEAR) & (year <= _LAST_YEAR) & (month < 100) & (day < 100)
    at, codes = pd.factorize(np.where(valid, 10_000 * year + 100 * month + day, 0))
    dates = pd.to_datetime(codes.astype(str), format="%Y%m%d", errors="coerce")
    return np.where(dates.isna(), ABSENT, dates.to_numpy("datetime64[s]").astype(np.int64))[at]


def whole_numbers(table: Table, column: Column) -> Integers:
    number = {x: int(found[1]) for x in set(column.cells) if (found := COUNT.fullmatch(x))}
    numbers = np.array([number.get(cell, ABSENT) for cell in column.cells], dtype=np.int64)
    table.refuse(column, numbers == ABSENT, "is not a whole number. Correct the row.")
    return numbers


def read_stamps(table: Table, column: Column) -> Stamps:
    """Parse a column of text, or of numbers that have a `numeric_kind`. Blanks are ABSENT."""
    if kind := numeric_kind(column.sample):
        return _numeric_stamps(table, column, kind)
    start, end = ({name: np.full(len(table), ABSENT) for name in _FIELDS} for _ in range(2))
    labels, bad = set(), np.zeros(len(table), dtype=bool)
    shapes = pd.Series(shape_of("\0".join(column.cells)).split("\0"), dtype=object)
    for shape, rows in shapes.groupby(shapes).indices.items():
        if (spellings := spell(str(shape))) is None:
            bad[rows] = shape not in BLANKS
            continue
        cells = np.array([column.cells[int(row)] for row in rows])
        digits = cells.view(np.uint32).reshape(len(rows), -1)
        for spelling, fields in zip(spellings, (start, end), strict=True):
            if spelling is not None:
                bad[rows] |= _read_fields(spelling, digits, fields, np.asarray(rows))
                labels.update(spelling.text.get("label", "z").upper().split("/"))
    clock = start["clock"]
    bad |= clock > DAY
    table.refuse(column, bad, "is not a date or time. Write it like 2024-03-01 14:00.")

    order = _date_order(table, column, start, end)
    date, end_date = _dates(start, order), _dates(end, order)
    how = f" with the {DATE_ORDERS[order]}" if (start["first"] != ABSENT).any() else ""
    cause = f"is not a date from {_FIRST_YEAR} to {_LAST_YEAR}{how}. Correct it."
    table.refuse(column, (start["year"] != ABSENT) & (date == ABSENT), cause)
    # An interval may name its offset once, at its end.
    offset = np.where(start["offset"] != ABSENT, start["offset"], end["offset"])
    length = np.where(
        (end_date != ABSENT) & (date != ABSENT),
        end_date + np.maximum(end["clock"], 0) - date - np.maximum(clock, 0),
        np.where(end["clock"] != ABSENT, (end["clock"] - clock - 1) % DAY + 1, ABSENT),
    )
    # In "2024-03-01 14-15" the seeming minute is the next hour, but for a change of the clock.
    is_range = re.fullmatch(r"[^:]*\d ?[-–] ?\d\d\D*", column.cells[0]) and (clock >= 0).all()
    if is_range and ((clock // 60 % 60 - clock // HOUR) % 24 == 1).mean() > 0.9:
        clock, length = clock // HOUR * HOUR, np.full(len(table), HOUR)
    # In "2024-03-01 14:00-15:00" the seeming offset moves with the clock: it ends an interval.
    spans = (-offset - clock) % DAY
    moves = ABSENT < offset.min() <= offset.max() <= 0 and np.ptp(offset[:3]) > 0
    if moves and np.median(spans) <= HOUR and spans.max() <= 2 * HOUR:
        offset, length = np.full(len(table), ABSENT), spans
    table.refuse(column, (offset != ABSENT) & (abs(offset) > 14 * HOUR), "has a wrong UTC offset.")
    return Stamps(date, clock, offset, length, start["summer"], frozenset(labels - {"Z"}))


def _read_fields(spelling: Spelling, digits: np.ndarray, into: _Fields, rows: Integers) -> Booleans:
    """Fill in these rows, and tell which have an impossible time."""

    def number(name: str) -> Integers:
        first, last = spelling.spans.get(name, (0, 0))
        chosen = digits[:, first : min(last, first + 6)].astype(np.int64) - ord("0")
        return np.asarray(chosen @ 10 ** np.arange(chosen.shape[1])[::-1], dtype=np.int64)

    for name in spelling.spans.keys() & _FIELDS:
        into[name][rows] = number(name)
    if spelling.month:
        into["month"][rows] = spelling.month
    hour, minute, second = number("hour"), number("minute"), number("second")
    impossible: Booleans = (minute > 59) | (second > 59) | (hour > 25)
    if half := spelling.text.get("half"):
        impossible |= hour > 12
        hour = hour % 12 + (12 if half == "p" else 0)
    if "hour" in spelling.spans:
        rounds_up = 2 * number("fraction") >= 10 ** min(len(spelling.text.get("fraction", "")), 6)
        into["clock"][rows] = hour * HOUR + minute * 60 + second + rounds_up
    label, sign = spelling.text.get("label", "").upper(), spelling.text.get("sign")
    if sign or label == "Z":
        size = number("offset_hour") * HOUR + number("offset_minute") * 60
        into["offset"][rows] = -size if sign == "-" else size
    elif label and "/" not in label:
        into["summer"][rows] = label in SUMMER_ABBREVIATIONS
    return impossible


def _dates(fields: _Fields, order: str) -> Integers:
    first, second, year = fields["first"], fields["second_field"], fields["year"]
    open_order = first != ABSENT
    month = np.where(open_order, first if order == "mdy" else second, fields["month"])
    day = np.where(open_order, {"dmy": first, "mdy": second, "ymd": year}[order], fields["day"])
    year = np.where(open_order, first, year) if order == "ymd" else year
    century = np.where((year < 0) | (year >= 100), 0, np.where(year < 70, 2000, 1900))
    return dates_of(year + century, month, day)


def _date_order(table: Table, column: Column, start: _Fields, end: _Fields) -> str:
    """Which of 01/02/2024 is the day: the only valid order, else the only one without jumps."""
    open_order, dated = start["first"] != ABSENT, start["year"] != ABSENT
    if table.options.date_order or not open_order.any():
        return table.options.date_order or "dmy"
    example = column.cells[int(open_order.argmax())]
    dates = {order: _dates(start, order)[dated] for order in DATE_ORDERS}
    dotted = re.search(r"\d\. ?\d\d?\. ?\d", example) is not None
    if dotted or "/" in example or start["year"][open_order].max() > 31:
        del dates["ymd"]
    if not (valid := [order for order in dates if ABSENT not in dates[order]]):
        return min(dates, key=lambda order: (dates[order] == ABSENT).sum())

    def follow_on(order: str) -> bool:
        days = np.unique(np.concatenate([dates[order], _dates(end, order)]))
        return bool((np.diff(days[days != ABSENT]) <= DAY).all())

    if any((dates[order] != dates[valid[0]]).any() for order in valid):
        if len(unbroken := list(filter(follow_on, valid))) == 1:
            valid, reason = unbroken, "only then do the days follow on"
        elif dotted:
            valid, reason = ["dmy"], "they have dots"
        else:
            choices = " or ".join(f"--date-order {order} ({DATE_ORDERS[order]})" for order in valid)
            raise table.fault(column, open_order.argmax(), f"has several readings. Give {choices}.")
        table.notes.assume(f"Dates have the {DATE_ORDERS[valid[0]]}: {reason}.")
    if {-1, 1} <= set(np.sign(np.diff(dates[valid[0]])).tolist()):
        cause = "is spelt unlike the dates before it, and the days are out of order. A spreadsheet "
        cause += "has probably swapped days and months: download the file again."
        table.refuse(column, dated & (open_order != open_order[dated][0]), cause)
    return valid[0]


def numeric_kind(sample: list[str]) -> str | None:
    """Which kind of time plain numbers could be: compact (20240301), epoch or serial (Excel's)."""
    if not all(re.fullmatch(r"[0-9]{5,19}(?:[.,][0-9]{1,20})?", c) for c in sample):
        return None
    compact = r"(?:19|20)\d\d(?:0[1-9]|1[0-2])(?:0[1-9]|[12]\d|3[01])(?:[0-2]\d(?:[0-5]\d){0,2})?"
    if all(re.fullmatch(compact, cell) for cell in sample):
        return "compact"
    sizes = [float(cell.replace(",", ".")) for cell in sample]
    if any(6e8 * 1000**power < min(sizes) <= max(sizes) < 5e9 * 1000**power for power in range(4)):
        return "epoch"
    return "serial" if 30_000 < min(sizes) <= max(sizes) < 80_000 else None


def _numeric_stamps(table: Table, column: Column, kind: str) -> Stamps:
    allowed = (kind, "compact") if kind == "epoch" else (kind,)
    odd = [cell for cell in set(column.cells) if numeric_kind([cell]) not in allowed]
    table.refuse(column, np.isin(column.cells, odd), "is not a time like the others. Correct it.")
    if kind == "compact":
        padded = [cell.ljust(12, "0") for cell in column.cells]
        cells = [f"{c[:4]}-{c[4:6]}-{c[6:8]} {c[8:10]}:{c[10:12]}" for c in padded]
        return read_stamps(table, Column(column.name, cells))
    numbers = np.array([float(cell.replace(",", ".")) for cell in column.cells])
    if kind == "epoch":
        table.notes.assume(f"Column {quoted(column.name)} counts time from 1970 in UTC.")
        seconds = np.rint(numbers / 1000 ** np.floor(np.log10(numbers / 6e8) / 3)).astype(np.int64)
        return Stamps.of(seconds)._replace(offset=np.zeros_like(seconds))
    table.notes.assume(f"Column {quoted(column.name)} holds a spreadsheet's day numbers.")
    return Stamps.of(np.rint((numbers - _EXCEL_EPOCH_DAYS) * 1440).astype(np.int64) * 60)
