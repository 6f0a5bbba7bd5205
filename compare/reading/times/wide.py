"""Turns a table with a column for each hour, or for each day, into one with a row for each step."""

import re
from collections import defaultdict
from dataclasses import replace

import numpy as np
import pandas as pd

from compare.reading.tables import Column, Table, is_numeric
from compare.reading.tables.spellings import is_stamp
from compare.reading.tables.text import listed
from compare.reading.times.roles import find_roles
from compare.reading.times.stamps import read_stamps
from compare.reading.times.written import title_date

_NUMBERED = re.compile(r"(?i)([^\W\d]{0,12}(?:[ _-][^\W\d]{1,9})?)[ _.-]{0,2}(\d{1,3}) ?[abx*h]?")
_QUARTER = re.compile(r"(?i)h(?:our)? ?(\d\d?)[ab]? ?q([1-4])")
_FEWEST_HOURS = 23


def stacked(table: Table, noun: str) -> Table:
    """Its values in a column called `noun`. Any other table stays as it is."""
    roles, day = find_roles(table), title_date(table)
    names = {c: re.sub(r" \(column \d+\)$", "", c.name) for c in table.columns if c.named}
    by_day = roles.has_times_of_day and not roles.has_dates
    by_step = not roles.has_times_of_day and (roles.has_dates or day)
    labels = _days(table, names, day) if by_day else _steps(names) if by_step else {}
    if not labels:
        return table
    kept = [c for c in table.columns if c in roles.columns or not (c in labels or is_numeric(c))]
    if left_out := [c.name for c in table.columns if c not in kept and c not in labels]:
        table.notes.repair(f"Left out {listed(left_out, 6)} beside the columns of {noun}s.")
    table.notes.assume(f"Each {'column' if by_day else 'row'} of {noun}s holds a day.")

    rows, headings = np.meshgrid(range(len(table)), np.array([*labels.values()], dtype=object))
    cells = np.array([column.cells for column in labels], dtype=object)
    rows, headings, cells = (x.ravel("C" if by_day else "F") for x in (rows, headings, cells))
    repeated = replace(table, columns=tuple(kept)).take(rows)
    times = Column("date" if by_day else "hour", list(headings))
    return replace(repeated, columns=(*repeated.columns, times, Column(noun, list(cells))))


def _steps(names: dict[Column, str]) -> dict[Column, str]:
    """The columns that are headed by times, or by numbers after one word, as in "Hour 3"."""
    by_word = defaultdict[str | None, dict[Column, str]](dict)
    for column, name in names.items():
        if is_stamp(name):
            by_word[None][column] = name
        elif match := _QUARTER.fullmatch(name):
            by_word["quarter"][column] = f"{int(match[1]) - 1}:{15 * (int(match[2]) - 1):02}"
        elif match := _NUMBERED.fullmatch(name):
            by_word[match[1].lower()][column] = match[2]
    days = [each for each in by_word.values() if len(set(each.values())) >= _FEWEST_HOURS]
    return days[0] if len(days) == 1 else {}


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
    return {column: x for column, x in spelt.items() if is_stamp(x) and len(x) > 7}
