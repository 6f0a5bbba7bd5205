"""The common reader of tables: text cells under their names, in any format and layout.

A `Table` carries the user's `Options` and the `Notes` of what reading it has assumed or repaired.
"""

from compare.reading.tables.numbers import is_numeric, read_numbers
from compare.reading.tables.reader import read_table
from compare.reading.tables.table import BLANKS, Column, Notes, Options, Table

__all__ = [
    "BLANKS",
    "Column",
    "Notes",
    "Options",
    "Table",
    "is_numeric",
    "layout",
    "limits",
    "long_form",
    "numbers",
    "read_numbers",
    "read_table",
    "spellings",
    "table",
    "text",
    "zones",
]
