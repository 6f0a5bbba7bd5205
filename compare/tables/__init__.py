"""The common reader of tables: prices, other tools' schedules and laboratory curves.

`read_table` gives text cells under their names. `read_numbers` and `time_axis` interpret them,
and record in `Notes` what they assumed or repaired. Bad input raises `InputError`.
"""

from compare.tables.axis import Habits, TimeAxis, TimeOptions, time_axis
from compare.tables.notes import Notes
from compare.tables.numbers import Numbers, is_numeric, read_numbers
from compare.tables.reader import read_table
from compare.tables.table import Column, Table
from compare.tables.text import csv_safe, printable

__all__ = [
    "Column",
    "Habits",
    "Notes",
    "Numbers",
    "Table",
    "TimeAxis",
    "TimeOptions",
    "csv_safe",
    "is_numeric",
    "printable",
    "read_numbers",
    "read_table",
    "time_axis",
]
