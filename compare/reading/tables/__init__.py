"""The common reader of tables: text cells under their names, in any format and layout.

A `Table` carries the user's `Options` and the `Notes` of what reading it has assumed or repaired.
"""

from compare.reading.tables.notes import Notes
from compare.reading.tables.numbers import is_numeric, read_numbers
from compare.reading.tables.options import Options
from compare.reading.tables.reader import read_table
from compare.reading.tables.table import BLANKS, Column, Table
from compare.reading.tables.text import csv_safe, printable

__all__ = [
    "BLANKS",
    "Column",
    "Notes",
    "Options",
    "Table",
    "csv_safe",
    "is_numeric",
    "layout",
    "limits",
    "long_form",
    "notes",
    "numbers",
    "options",
    "printable",
    "read_numbers",
    "read_table",
    "spellings",
    "table",
    "text",
    "zones",
]
