"""A table as text cells, before anything is taken for a number or a time."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from compare.reading.tables import limits
from compare.reading.tables.text import listed, quoted, words
from fidelity.support.errors import InputError
from fidelity.support.quantities import Booleans, Integers

Row = tuple[int, list[str]]
"""A line number and that line's trimmed cells."""

BLANKS = frozenset(
    spelling
    for marker in (
        *("", "-", "--", "---", "–", "—", "n/a", "n/e", "na", "n.a.", "#n/a", "#nv", "<na>"),
        *("nan", "nat", "null", "none", "missing"),
    )
    for spelling in (
        marker,
        marker.upper(),
        marker.title(),
        marker.title()[:-1] + marker[-1:].upper(),
    )
)
"""Cells that say that there is no value."""

_SAMPLE_SIZE = 60


@dataclass(frozen=True, eq=False)
class Column:
    """Trimmed cells under a name that joins all header rows, units included.

    A column without a header is named by its position: "column 3".
    """

    name: str
    cells: Sequence[str]
    named: bool = True

    @cached_property
    def words(self) -> list[str]:
        return words(self.name) if self.named else []

    @cached_property
    def distinct(self) -> list[str]:
        """The different cells that are not blank, in sorted order."""
        return sorted(set(self.cells) - BLANKS)

    def sample(self) -> list[str]:
        """Some cells that are not blank, from all over the column."""
        return self._sample

    @cached_property
    def _sample(self) -> list[str]:
        filled = [cell for cell in self.cells if cell not in BLANKS]
        return filled[:: len(filled) // _SAMPLE_SIZE + 1]


@dataclass(frozen=True, eq=False)
class Table:
    """Columns of equal length, with the line of the file that each row came from."""

    source: str
    columns: tuple[Column, ...]
    lines: Integers
    titles: tuple[str, ...] = ()
    """The lines of text above the header, then those below the data."""
    separator: str | None = None
    row_noun: str = "line"
    """What `lines` counts, in formats whose lines mean nothing."""

    def __len__(self) -> int:
        return len(self.lines)

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    def place(self, row: int | np.integer) -> str:
        """Where a row is, for the start of a message."""
        return f"{self.source}, {self.row_noun} {self.lines[row]}"

    def fault(self, column: Column, row: int | np.integer, cause: str) -> InputError:
        cell, name = quoted(column.cells[int(row)]), quoted(column.name)
        return InputError(f"{self.place(row)}: {cell} in column {name} {cause}")

    def refuse(self, column: Column, bad: Booleans | Integers, cause: str) -> None:
        """Refuse the first of the bad rows, flagged or numbered, if there is one."""
        if len(rows := np.arange(len(self))[bad]):
            raise self.fault(column, rows.min(), cause)

    def take(self, rows: Iterable[int] | Integers) -> "Table":
        """The table with only these rows."""
        chosen = [int(row) for row in rows]
        columns = (replace(c, cells=[c.cells[row] for row in chosen]) for c in self.columns)
        return replace(self, columns=tuple(columns), lines=self.lines[chosen])

    def column(self, name: str, option: str = "--column") -> Column:
        """The one column that `name` means, by its whole name or else by whole words of it."""
        matches = matching(self.columns, name)
        if len(matches) == 1:
            return matches[0]
        found = f"{len(matches)} columns match" if matches else "no column matches"
        choices = listed(column.name for column in matches or self.columns)
        raise InputError(f"{self.source}: {found} {option} {quoted(name)}. Choose from {choices}.")


def matching(columns: Sequence[Column], name: str) -> list[Column]:
    """The columns that match `name` most closely."""
    wanted = " ".join(words(name))
    exact = [column for column in columns if column.name == name.strip()]
    if exact or not wanted:
        return exact
    spelt = {column: " ".join(words(column.name)) for column in columns}
    same = [c for c, text in spelt.items() if text.replace(" ", "") == wanted.replace(" ", "")]
    before_unit = [c for c in columns if " ".join(words(re.split(r"[(\[]", c.name)[0])) == wanted]
    return same or before_unit or [c for c, text in spelt.items() if f" {wanted} " in f" {text} "]


def collect_rows(rows: Iterable[Row], source: str) -> list[Row]:
    """The rows that hold something, without empty cells at their ends, within the limits."""
    kept: list[Row] = []
    widest = 0
    for count, (line, cells) in enumerate(rows, start=1):
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            kept.append((line, cells))
            widest = max(widest, len(cells))
        if count > limits.MAX_ROWS:
            excess = f"{limits.MAX_ROWS:,} rows"
        elif widest > limits.MAX_COLUMNS:
            excess = f"{limits.MAX_COLUMNS:,} columns"
        elif widest * len(kept) > limits.MAX_CELLS:
            excess = f"{limits.MAX_CELLS:,} cells"
        else:
            continue
        raise InputError(
            f"{source}, line {line}: the table passes the limit of {excess}. "
            "Export a shorter period or fewer columns."
        )
    return kept
