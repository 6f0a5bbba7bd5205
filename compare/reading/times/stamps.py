"""A column of dates, times or intervals, as written: no time zone is applied here."""

import re
from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from compare.reading.tables.notes import Notes
from compare.reading.tables.spellings import Spelling, shape_of, spell
from compare.reading.tables.table import BLANKS, Column, Table
from compare.reading.tables.text import quoted
from compare.reading.tables.zones import DAY, HOUR, SUMMER_ABBREVIATIONS
from fidelity.support.quantities import Booleans, Integers

ABSENT = -(2**40)
"""In place of a part that a cell does not have."""

DATE_ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_FIELDS = ("year", "month", "day", "first", "second_field", "clock", "offset", "summer")
_FIRST_YEAR, _LAST_YEAR = 1900, 2200
_EXCEL_EPOCH_DAYS = 25569
_Parts = dict[str, Integers | int]


@dataclass(frozen=True, eq=False)
class Stamps:
    """For each row, in seconds or ABSENT: its date, time of day, UTC offset and interval length.

    `summer` is 1 or 0 where an abbreviation such as CEST or CET follows the time.
    """

    date: Integers
    clock: Integers
    offset: Integers
    length: Integers
    summer: Integers
    labels: frozenset[str] = frozenset()

    @classmethod
    def of(cls, wall: Integers, *, utc: bool = False) -> "Stamps":
        absent = np.full(len(wall), ABSENT)
        offset = np.zeros_like(absent) if utc else absent
        return cls(wall // DAY * DAY, wall % DAY, offset, absent, absent)

    @property
    def wall(self) -> Integers:
        return self.date + np.maximum(self.clock, 0)


def dates_of(year: Integers, month: Integers, day: Integers) -> Integers:
    """Midnights in seconds; ABSENT for a day that the calendar does not have."""
    valid = (year >= _FIRST_YEAR) & (year <= _LAST_YEAR) & (month >= 1) & (month <= 12) & (day >= 1)
    months = np.where(valid, (year - 1970) * 12 + month - 1, 0).astype("datetime64[M]")
    first = months.astype("datetime64[D]").astype(np.int64)
    following = (months + np.timedelta64(1, "M")).astype("datetime64[D]").astype(np.int64)
    return np.where(valid & (day <= following - first), (first + day - 1) * DAY, ABSENT)


def read_stamps(table: Table, column: Column, notes: Notes, date_order: str | None) -> Stamps:
    """Parse a column of text. Blank cells have every part ABSENT."""
    rows_of_shape: dict[str, list[int]] = defaultdict(list)
    for row, shape in enumerate(shape_of("\0".join(column.cells)).split("\0")[: len(table)]):
        rows_of_shape[shape].append(row)
    start, end = ({name: np.full(len(table), ABSENT) for name in _FIELDS} for _ in range(2))
    labels = set()
    bad = np.zeros(len(table), dtype=bool)
    for shape, rows in rows_of_shape.items():
        if shape in BLANKS:
            continue
        spellings = spell(shape)
        if spellings is None:
            bad[rows] = True
            break
        cells = np.array([column.cells[row] for row in rows], dtype=f"U{len(shape)}")
        digits = cells.view(np.uint32).reshape(len(rows), -1)
        for spelling, fields in zip(spellings, (start, end), strict=True):
            if spelling is not None:
                parts, impossible = _read_parts(spelling, digits)
                bad[rows] |= impossible
                for name, values in parts.items():
                    fields[name][rows] = values
                labels.update(spelling.text.get("label", "z").upper().split("/"))
    table.refuse(column, bad, "is not a date or time. Write it like 2024-03-01 14:00.")

    order = _date_order(table, column, start, end, notes, date_order)
    date, end_date = _dates(start, order), _dates(end, order)
    table.refuse(
        column,
        (start["year"] != ABSENT) & (date == ABSENT),
        f"is not a date from {_FIRST_YEAR} to {_LAST_YEAR}"
        + (f" with the {DATE_ORDERS[order]}" if (start["first"] != ABSENT).any() else "")
        + (". Correct it or --date-order." if date_order else ". Correct it."),
    )
    # An interval may name its offset once, at its end.
    clock = start["clock"]
    offset = np.where(start["offset"] != ABSENT, start["offset"], end["offset"])
    length = np.where(
        (end_date != ABSENT) & (date != ABSENT),
        end_date + np.maximum(end["clock"], 0) - date - np.maximum(clock, 0),
        np.where(end["clock"] != ABSENT, (end["clock"] - clock - 1) % DAY + 1, ABSENT),
    )
    if _minutes_are_ends(column, clock):
        length = np.where(clock == ABSENT, ABSENT, HOUR)
        clock = np.where(clock == ABSENT, ABSENT, clock // HOUR * HOUR)
    if _offsets_are_ends(clock, offset):
        offset, length = np.full(len(table), ABSENT), (-offset - clock) % DAY
    table.refuse(
        column, (offset != ABSENT) & (abs(offset) > 14 * HOUR), "has an impossible offset."
    )
    return Stamps(date, clock, offset, length, start["summer"], frozenset(labels - {"Z"}))


def _minutes_are_ends(column: Column, clock: Integers) -> bool:
    """In "2024-03-01 14-15" the seeming minute is the next hour, but for a change of the clock."""
    hour, minute = np.divmod(clock[clock != ABSENT] // 60, 60)
    if not len(hour) or not re.fullmatch(r"[^:]*\d ?[-–] ?\d\d\D*", column.cells[0]):
        return False
    return bool(((minute - hour) % 24 == 1).mean() > 0.9)


def _offsets_are_ends(clock: Integers, offset: Integers) -> bool:
    """In "2024-03-01 14:00-15:00" the seeming offset moves with the clock: it ends an interval."""
    if (offset == ABSENT).any() or offset.max() > 0 or len(set(offset[:3].tolist())) < 2:
        return False
    lengths = (-offset - clock) % DAY
    return bool(np.median(lengths) <= HOUR and lengths.max() <= 2 * HOUR)


def _read_parts(spelling: Spelling, digits: np.ndarray) -> tuple[_Parts, Booleans]:
    def number(name: str) -> Integers:
        first, last = spelling.spans.get(name, (0, 0))
        chosen = digits[:, first : min(last, first + 6)].astype(np.int64) - ord("0")
        return np.asarray(chosen @ 10 ** np.arange(chosen.shape[1])[::-1], dtype=np.int64)

    parts: _Parts = {name: number(name) for name in _FIELDS if name in spelling.spans}
    if spelling.month:
        parts["month"] = spelling.month
    hour, minute, second = number("hour"), number("minute"), number("second")
    impossible = (minute > 59) | (second > 59) | (hour * 60 + minute > 24 * 60)
    if half := spelling.text.get("half"):
        impossible |= hour > 12
        hour = hour % 12 + (12 if half == "p" else 0)
    if spelling.has_clock:
        scale = 10 ** min(len(spelling.text.get("fraction", "")), 6)
        parts["clock"] = hour * HOUR + minute * 60 + second + (2 * number("fraction") >= scale)
    label = spelling.text.get("label", "").upper()
    if sign := spelling.text.get("sign"):
        size = number("offset_hour") * HOUR + number("offset_minute") * 60
        parts["offset"] = size if sign == "+" else -size
    elif label == "Z":
        parts["offset"] = 0
    elif label and "/" not in label:
        parts["summer"] = label in SUMMER_ABBREVIATIONS
    return parts, impossible


def _dates(fields: dict[str, Integers], order: str) -> Integers:
    first, second, year = fields["first"], fields["second_field"], fields["year"]
    open_order = first != ABSENT
    month = np.where(open_order, first if order == "mdy" else second, fields["month"])
    day = np.where(open_order, {"dmy": first, "mdy": second, "ymd": year}[order], fields["day"])
    if order == "ymd":
        year = np.where(open_order, first, year)
    century = np.where((year < 0) | (year >= 100), 0, np.where(year < 70, 2000, 1900))
    return dates_of(year + century, month, day)


def _date_order(
    table: Table,
    column: Column,
    start: dict[str, Integers],
    end: dict[str, Integers],
    notes: Notes,
    option: str | None,
) -> str:
    """Which of 01/02/2024 is the day: the only valid order, else the only one without jumps."""
    open_order = start["first"] != ABSENT
    if option or not open_order.any():
        return option or "dmy"
    example = column.cells[int(open_order.argmax())]
    dated = start["year"] != ABSENT
    dates = {order: _dates(start, order)[dated] for order in DATE_ORDERS}
    dotted = re.search(r"\d\. ?\d\d?\. ?\d", example) is not None
    if dotted or "/" in example or start["year"][open_order].max() > 31:
        del dates["ymd"]
    faults = {order: int((days == ABSENT).sum()) for order, days in dates.items()}
    valid = [order for order in dates if not faults[order]]
    if not valid:
        return min(faults, key=faults.__getitem__)

    def jumps(order: str) -> int:
        days = np.unique(np.concatenate([dates[order], _dates(end, order)]))
        return int((np.diff(days[days != ABSENT]) > DAY).sum())

    if all((dates[order] == dates[valid[0]]).all() for order in valid):
        chosen = valid[0]
    elif len(unbroken := [order for order in valid if not jumps(order)]) == 1:
        chosen = unbroken[0]
        notes.assume(f"Dates have the {DATE_ORDERS[chosen]}: only then do the days follow on.")
    elif dotted:
        chosen = "dmy"
        notes.assume("Dates with dots have the day first.")
    else:
        choices = " or ".join(f"--date-order {order} ({DATE_ORDERS[order]})" for order in valid)
        table.refuse(column, open_order, f"can be read in several ways. Give {choices}.")
    steps = np.diff(dates[chosen])
    if (dated & ~open_order).any() and (steps > 0).any() and (steps < 0).any():
        table.refuse(
            column,
            dated & (open_order != open_order[dated][0]),
            "is spelt unlike the dates before it, and the days are out of order. A spreadsheet "
            "has probably swapped days and months: download the file again.",
        )
    return chosen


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


def read_numeric_stamps(table: Table, column: Column, kind: str, notes: Notes) -> Stamps:
    """Parse a column of numbers of the given `numeric_kind`."""
    fits = {cell: numeric_kind([cell]) for cell in set(column.cells)}
    allowed = (kind, "compact") if kind == "epoch" else (kind,)
    bad = np.array([fits[cell] not in allowed for cell in column.cells])
    table.refuse(column, bad, "is not a time like the others. Correct it.")
    if kind == "compact":
        padded = [cell.ljust(12, "0") for cell in column.cells]
        cells = [f"{c[:4]}-{c[4:6]}-{c[6:8]} {c[8:10]}:{c[10:12]}" for c in padded]
        return read_stamps(table, Column(column.name, cells), notes, None)
    numbers = np.array([float(cell.replace(",", ".")) for cell in column.cells])
    if kind == "epoch":
        notes.assume(f"Column {quoted(column.name)} counts time from 1970 in UTC.")
        seconds = numbers / 1000 ** np.floor(np.log10(numbers / 6e8) / 3)
        return Stamps.of(np.rint(seconds).astype(np.int64), utc=True)
    notes.assume(f"Column {quoted(column.name)} holds a spreadsheet's day numbers, from 1900.")
    return Stamps.of(np.rint((numbers - _EXCEL_EPOCH_DAYS) * 1440).astype(np.int64) * 60)
