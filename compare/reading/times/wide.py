"""Turns a table with a column for each hour, or for each day, into one with a row for each step."""

import re
from collections import defaultdict
from dataclasses import replace
from itertools import chain

import numpy as np
import pandas as pd

from compare.reading.tables import Column, Table, is_numeric
from compare.reading.tables.spellings import is_stamp
from compare.reading.tables.text import listed
from compare.reading.times.roles import find_roles
from compare.reading.times.stamps import read_stamps
from compare.reading.times.written import title_date

_NUMBERED = re.compile(r"(?i)([^\W\d]{0,12}(?:[ _-][^\W\d]{1,9})?)[ _.-]{0,2}(\d{1,3}) ?[abx*h]?")
_FEWEST_HOURS = 23


def stacked(table: Table, noun: str) -> Table:
    """Its values in a column called `noun`. Any other table stays as it is."""
    roles, day = find_roles(table), title_date(table)
    names = {c: re.sub(r" \(column \d+\)$", "", c.name) for c in table.columns if c.named}
    by_day = roles.has_times_of_day and not roles.has_dates
    if by_day:
        heading, labels = "date", _days(table, names, day)
    elif not roles.has_times_of_day and (roles.has_dates or day):
        heading, labels = _steps(names)
    else:
        return table
    if not labels:
        return table
    others = [c for c in table.columns if c not in labels]
    kept = [c for c in others if c in roles.columns or not is_numeric(c)]
    if left_out := [c.name for c in others if c not in kept]:
        table.notes.repair(f"Left out {listed(left_out, 6)} beside the columns of {noun}s.")
    table.notes.assume(f"Each {'column' if by_day else 'row'} of {noun}s holds a day.")

    rows, columns = np.indices((len(table), len(labels))).reshape(2, -1)
    if by_day:
        columns, rows = np.indices((len(labels), len(table))).reshape(2, -1)
    cells, headings = list(chain.from_iterable(c.cells for c in labels)), list(labels.values())
    repeated = replace(table, columns=tuple(kept)).take(rows)
    values = Column(noun, [cells[n] for n in columns * len(table) + rows])
    times = Column(heading, [headings[n] for n in columns])
    return with_title_date(replace(repeated, columns=(*repeated.columns, times, values)))


def with_title_date(table: Table) -> Table:
    """The hours of a single day may have their date only above them."""
    roles = find_roles(table)
    if roles.has_times or not roles.has_times_of_day or (day := title_date(table)) is None:
        return table
    table.notes.assume(f"The date, {day}, is from the title.")
    return replace(table, columns=(*table.columns, Column("date", [day] * len(table))))


def _steps(names: dict[Column, str]) -> tuple[str, dict[Column, str]]:
    """The columns that are headed by times, or by numbers after one word, as in "Hour 3"."""
    if len(times := {c: name for c, name in names.items() if is_stamp(name)}) >= _FEWEST_HOURS:
        return "time", times
    by_word = defaultdict[str, dict[Column, str]](dict)
    for column, name in names.items():
        if match := _NUMBERED.fullmatch(name):
            by_word[match[1].lower()][column] = match[2]
    days = [each for each in by_word.values() if len(set(each.values())) >= _FEWEST_HOURS]
    return "hour", days[0] if len(days) == 1 else {}


def _days(table: Table, names: dict[Column, str], title: str | None) -> dict[Column, str]:
    """The columns that are headed by dates. "Tue 11/06" is that nearest to the title's date."""
    dates = {}
    if title and any(re.fullmatch(r"[A-Za-z]{3} \d\d/\d\d", name) for name in names.values()):
        middle = read_stamps(table.take([0]), Column("title", [title])).date[0]
        for days in sorted(range(-183, 184), key=abs, reverse=True):
            day = pd.Timestamp(middle, unit="s") + pd.Timedelta(days=days)
            for spelling in (f"{day:%m/%d}", f"{day:%d/%m}"):
                dates[f"{day.day_name()[:3]} {spelling}".lower()] = f"{day:%Y-%m-%d}"
    spelt = {column: dates.get(name.lower(), name) for column, name in names.items()}
    return {column: name for column, name in spelt.items() if is_stamp(name) and len(name) > 7}
