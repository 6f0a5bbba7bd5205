"""From a file to a table, whatever its format."""

import re
from dataclasses import replace
from pathlib import Path

from compare.tables.delimited import delimited_rows
from compare.tables.layout import lay_out
from compare.tables.markup import html_rows
from compare.tables.notes import Notes
from compare.tables.numbers import decimal_mark
from compare.tables.records import json_rows
from compare.tables.source import decode, is_zip, read_bytes, source_name
from compare.tables.table import Table
from compare.tables.workbook import workbook_rows
from fidelity.errors import InputError


def read_table(
    path: str | Path,
    notes: Notes | None = None,
    *,
    sheet: str | None = None,
    decimal: str | None = None,
) -> Table:
    """Read delimited text, an .xlsx workbook, an HTML table or JSON records.

    The content decides the format, not the file's extension.
    """
    content = read_bytes(path)
    return parse_table(content, source_name(path), notes or Notes(), sheet=sheet, decimal=decimal)


def parse_table(
    content: bytes, source: str, notes: Notes, *, sheet: str | None, decimal: str | None
) -> Table:
    mark = decimal_mark(decimal)
    if is_zip(content):
        return lay_out(workbook_rows(content, source, sheet, notes), source, None, notes)
    text = decode(content, source, notes)
    if sheet is not None:
        raise InputError(f"{source} is not a workbook, so it has no sheets. Leave out --sheet.")
    if re.match(r"\s*<(?:[!?]|html|head|body|meta|table|div|style)", text, re.IGNORECASE):
        return lay_out(html_rows(text, source), source, None, notes)
    if re.match(r"\s*(?:\[\s*)?\{", text):
        return replace(
            lay_out(json_rows(text, source, notes), source, None, notes), row_noun="record"
        )
    rows, separator = delimited_rows(text, source, mark)
    return lay_out(rows, source, separator, notes)
