"""From a file or a DataFrame to a table, whatever its format."""

import re
from pathlib import Path

import pandas as pd

from compare.reading.tables import limits
from compare.reading.tables.formats.delimited import delimited_table
from compare.reading.tables.formats.records import html_table, json_table, xml_table
from compare.reading.tables.formats.source import ZIP, decode, read_bytes, source_name, unpack
from compare.reading.tables.formats.workbook import OLD_WORKBOOK, workbook_table
from compare.reading.tables.long_form import select_rows
from compare.reading.tables.numbers import typed_table
from compare.reading.tables.table import Notes, Options, Table

_WEB_PAGE = re.compile(r"(?i)<(?:!doctype html|html|head|body|meta|table|div|style)\b")
_XML = re.compile(r"\s*<(?:[?!]|[\w:.-]+(?:\s[^<>]*)?>\s*<)")
_JSON = re.compile(r"\s*(?:\[\s*)?\{")


def read_table(
    source: str | Path | pd.DataFrame, options: Options | None = None, notes: Notes | None = None
) -> Table:
    """The content decides the format, not the file's extension."""
    name = "the DataFrame" if isinstance(source, pd.DataFrame) else source_name(source)
    file = Table(name, options=options or Options(), notes=notes or Notes())
    if not isinstance(source, pd.DataFrame):
        return select_rows(_parse(file, read_bytes(source)))
    frame = source.reset_index(allow_duplicates=True, drop=set(source.index.names) == {None})
    names = (" ".join(map(str, x)) if isinstance(x, tuple) else str(x) for x in frame.columns)
    return select_rows(typed_table(file, names, (x.tolist() for _, x in frame.items()), "row"))


def _parse(file: Table, content: bytes) -> Table:
    with file.parsing("the workbook or archive is damaged"):
        content, sheet = unpack(file, content, file.options.sheet)
    if content.startswith((ZIP, OLD_WORKBOOK)):
        return workbook_table(file, content, sheet)
    # Counting the marks between rows and cells takes a moment, where parsing takes minutes.
    is_markup = re.match(rb"[\s\x00\xef\xbb\xbf\xfe\xff]*(?:\[[\s\x00]*)?[<{]", content)
    rows = max(map(content.count, (b"{", b"<Point>", b"<tr") if is_markup else (b"\n", b"\r")))
    file.require_within(rows, limits.MAX_ROWS, "rows")
    if not (file.options.rows or file.options.zone):
        file.require_within(rows, limits.MAX_STEPS, "rows", ", or choose a series with --rows")
    file.require_within(max(map(content.count, (b",", b";", b"\t", b"</"))), limits.MAX_CELLS)

    text = decode(content, file.source, file.notes, file.options.encoding)
    if _JSON.match(text):
        return json_table(file, text, sheet)
    is_page = is_markup and _WEB_PAGE.search(text[:4000])
    if _XML.match(text) and not is_page:
        return xml_table(file, text, sheet)
    if sheet is not None:
        raise file.error("this is not a workbook, so it has no sheets. Leave out --sheet.")
    return html_table(file, text) if is_page else delimited_table(file, text)
