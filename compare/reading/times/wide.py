"""Turns a table with a row for each day and a column for each hour into one row for each step."""

import re
from dataclasses import replace
from itertools import chain

import numpy as np

from compare.reading.tables.notes import Notes
from compare.reading.tables.numbers import is_numeric
from compare.reading.tables.spellings import is_stamp
from compare.reading.tables.table import Column, Table
from compare.reading.times.roles import find_roles

_NUMBERED = re.compile(
    r"(?P<word>[^\W\d]{0,12}(?:[ _-][^\W\d]{1,9})?)"
    r"[ _.-]{0,2}(?P<number>\d{1,3}) ?(?P<pass>[abx*h]?)",
    re.IGNORECASE,
)
_FEWEST_HOURS = 23


def stack_hours(table: Table, notes: Notes) -> Table:
    """The long form of a day-by-hour table; any other table as it is."""
    if (roles := find_roles(table)).has_times_of_day:
        return table
    names = {c: re.sub(r" \(column \d+\)$", "", c.name) for c in table.columns if c.named}
    steps = {column: name for column, name in names.items() if is_stamp(name)}
    heading = "time"
    if len(steps) < _FEWEST_HOURS:
        matches = {c: m for c, name in names.items() if (m := _NUMBERED.fullmatch(name))}
        if len({match["number"] for match in matches.values()}) < _FEWEST_HOURS:
            return table
        steps = {column: match["number"] for column, match in matches.items()}
        heading = "hour"
    kept = [
        c for c in table.columns if c not in steps and (c in roles.columns or not is_numeric(c))
    ]
    days = [title for title in table.titles if is_stamp(title)]
    if not roles.has_times and len(days) == 1:
        kept.append(Column("date", days * len(table)))
    notes.assume(f"Each row holds a day, in {len(steps)} columns of steps.")

    repeated = replace(table, columns=tuple(kept)).take(np.repeat(range(len(table)), len(steps)))
    by_row = zip(*(column.cells for column in steps), strict=True)
    stacked = (
        Column(heading, [*steps.values()] * len(table)),
        Column("price", list(chain.from_iterable(by_row))),
    )
    return replace(repeated, columns=repeated.columns + stacked)
