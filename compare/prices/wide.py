"""Turns a table with a row for each day and a column for each hour into one row for each step."""

import re

import numpy as np

from compare.tables.notes import Notes
from compare.tables.numbers import is_numeric
from compare.tables.roles import Roles
from compare.tables.spellings import is_stamp
from compare.tables.table import BLANKS, Column, Table

_NUMBERED = re.compile(
    r"(?P<word>[^\W\d]{0,12}(?:[ _-][^\W\d]{1,9})?)"
    r"[ _.-]{0,2}(?P<number>\d{1,3}) ?(?P<pass>[abx*h]?)",
    re.IGNORECASE,
)
_FEWEST_HOURS = 23


def stack_hours(table: Table, roles: Roles, notes: Notes) -> Table:
    """The long form of a day-by-hour table; any other table as it is."""
    if roles.moments or roles.clocks or roles.hours or roles.periods:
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
    if not roles.has_times and (day := _title_day(table)):
        kept.append(Column("date", [day] * len(table)))
    notes.assume(f"Each row holds a day, in {len(steps)} columns of steps.")

    # Columns for the repeated hour stand empty on all other days.
    cells = [
        (row, label, column.cells[row])
        for row in range(len(table))
        for column, label in steps.items()
    ]
    rows = [row for row, _, _ in cells]
    repeated = Table(table.source, tuple(kept), table.lines).take(rows)
    stacked = (
        Column(heading, [label for _, label, _ in cells]),
        Column("price", [cell if cell not in BLANKS else "" for _, _, cell in cells]),
    )
    lines = np.asarray(repeated.lines)
    return Table(table.source, repeated.columns + stacked, lines, table.titles, table.separator)


def _title_day(table: Table) -> str | None:
    days = [title for title in table.titles if is_stamp(title)]
    return days[0] if len(days) == 1 else None
