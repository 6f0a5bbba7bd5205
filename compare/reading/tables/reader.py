"""From a file to a table, whatever its format."""

import re
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from compare.reading.tables.formats.archive import ZIP, unpack
from compare.reading.tables.formats.delimited import delimited_rows
from compare.reading.tables.formats.entsoe import price_document
from compare.reading.tables.formats.html import html_rows
from compare.reading.tables.formats.json_records import json_rows
from compare.reading.tables.formats.source import decode, read_bytes, source_name
from compare.reading.tables.formats.workbook import workbook_rows
from compare.reading.tables.formats.xml_records import is_xml, parse_xml, xml_rows
from compare.reading.tables.layout import lay_out
from compare.reading.tables.long_form import select_rows
from compare.reading.tables.notes import Notes
from compare.reading.tables.numbers import decimal_mark
from compare.reading.tables.table import Row, Table
from fidelity.support.errors import InputError


def read_table(
    path: str | Path,
    notes: Notes | None = None,
    *,
    sheet: str | None = None,
    decimal: str | None = None,
    rows: Iterable[str] | None = None,
) -> Table:
    """Read delimited text, an .xlsx workbook, an HTML table, or JSON or XML records, packed or not.

    The content decides the format, not the file's extension. Each of `rows` is COLUMN=VALUE.
    """
    notes, source = notes or Notes(), source_name(path)
    content, sheet = unpack(read_bytes(path), source, sheet, notes)
    return select_rows(_parse(content, source, sheet, decimal_mark(decimal), notes), rows)


def _parse(content: bytes, source: str, sheet: str | None, mark: str | None, notes: Notes) -> Table:
    def of_records(rows: list[Row], titles: list[str]) -> Table:
        table = lay_out(rows, source, None, notes)
        return replace(table, titles=(*table.titles, *titles), row_noun="record")

    if content.startswith(ZIP):
        return lay_out(workbook_rows(content, source, sheet, notes), source, None, notes)
    text = decode(content, source, notes)
    if sheet is not None:
        raise InputError(f"{source} is not a workbook, so it has no sheets. Leave out --sheet.")
    if is_xml(text):
        root = parse_xml(text, source)
        if root.tag.endswith("MarketDocument"):
            return price_document(root, source, notes)
        return of_records(*xml_rows(root, source))
    if re.match(r"\s*<(?:[!?]|html|head|body|meta|table|div|style)", text, re.IGNORECASE):
        return lay_out(html_rows(text, source), source, None, notes)
    if re.match(r"\s*(?:\[\s*)?\{", text):
        return of_records(*json_rows(text, source, notes))
    rows, separator = delimited_rows(text, source, mark)
    return lay_out(rows, source, separator, notes)
