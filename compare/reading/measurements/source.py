"""A table of measurements, from a file or a DataFrame."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from compare.reading.tables import (
    Column,
    Notes,
    Numbers,
    Table,
    printable,
    read_numbers,
    read_table,
)
from compare.reading.tables.long_form import select_rows
from compare.reading.tables.numbers import exact_text


@dataclass(frozen=True)
class Measurements:
    """A table, with the record of what reading it has assumed and repaired so far."""

    table: Table
    notes: Notes
    decimal: str | None

    def numbers(self, column: Column, decimal: str | None = None) -> Numbers:
        """`decimal` is the mark to use unless the user gave one."""
        return read_numbers(self.table, column, self.notes, decimal=self.decimal or decimal)


def read_measurements(
    source: str | Path | pd.DataFrame,
    *,
    sheet: str | None = None,
    decimal: str | None = None,
    rows: Iterable[str] | None = None,
) -> Measurements:
    notes = Notes()
    if isinstance(source, pd.DataFrame):
        return Measurements(select_rows(_table_of(source), rows), notes, None)
    table = read_table(source, notes, sheet=sheet, decimal=decimal, rows=rows)
    return Measurements(table, notes, decimal)


def _table_of(frame: pd.DataFrame) -> Table:
    if any(name is not None for name in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    columns = (
        Column(
            printable(" ".join(map(str, name)) if isinstance(name, tuple) else str(name)),
            [exact_text(x) if type(x) is float else str(x).strip() for x in cells.tolist()],
        )
        for name, cells in frame.items()
    )
    rows = np.arange(1, len(frame) + 1)
    return Table("the DataFrame", tuple(columns), rows, separator=",", row_noun="row")
