"""The common reader of tables: prices, other tools' schedules and laboratory curves.

`read_table` gives text cells under their names. `read_numbers` and `time_axis` interpret them,
and record in `Notes` what they assumed or repaired. Bad input raises `InputError`.
"""

from compare.reading.tables.notes import Notes
from compare.reading.tables.numbers import Numbers, is_numeric, read_numbers
from compare.reading.tables.reader import read_table
from compare.reading.tables.table import Column, Table
from compare.reading.tables.text import csv_safe, printable

__all__ = [
    "Column",
    "Notes",
    "Numbers",
    "Table",
    "csv_safe",
    "is_numeric",
    "layout",
    "limits",
    "long_form",
    "notes",
    "numbers",
    "printable",
    "read_numbers",
    "read_table",
    "spellings",
    "table",
    "text",
    "zones",
]
