"""A table from a workbook: .xlsx, .xls or .ods."""

import io
import re
import zipfile
from datetime import date, datetime, timedelta
from itertools import chain, takewhile

import pandas as pd

from compare.reading.tables import limits
from compare.reading.tables.layout import Row, holds_value, lay_out
from compare.reading.tables.numbers import cell_text
from compare.reading.tables.spellings import month_in
from compare.reading.tables.table import Table
from compare.reading.tables.text import listed, name_key

OLD_WORKBOOK = b"\xd0\xcf\x11\xe0"
_ROWS_TO_JUDGE = 200


def workbook_table(file: Table, content: bytes, name: str | None) -> Table:
    """The chosen sheet, or the only table, which may span a sheet for each month or year."""
    from python_calamine import CalamineWorkbook

    with file.parsing("the workbook is damaged or encrypted"):
        _require_compact(file, content)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        names = book.sheet_names
        if name is not None:
            alike = [name] if name in names else [x for x in names if name_key(x) == name_key(name)]
            names = [file.only_part(alike, names)]
        sheets = (book.get_sheet_by_name(x, load_merged_cells=False) for x in names)
        values = {sheet.name: sheet.to_python(skip_empty_area=False) for sheet in sheets}

    def rows(sheet: str, last: int | None = None) -> list[Row]:
        return [(n, list(map(_text, row))) for n, row in enumerate(values[sheet][:last], start=1)]

    heads = {sheet: [cells for _, cells in rows(sheet, _ROWS_TO_JUDGE)] for sheet in names}
    sizes = {sheet: sum(any(map(holds_value, x)) for x in heads[sheet]) for sheet in names}
    # A cover sheet has a stray date or version; anything longer may be the data.
    tables = [sheet for sheet in names if sizes[sheet] >= min(max(sizes.values()), 4)]
    headers = [list(takewhile(lambda x: not any(map(holds_value, x)), heads[s])) for s in tables]
    if not (all(map(_is_period, tables)) and all(x and x == headers[0] for x in headers)):
        file.only_part(tables, tables)
    if len(names) > 1:
        file.notes.assume(f"The table is on {listed(tables)}; --sheet chooses a sheet.")
    return lay_out(file, chain.from_iterable(map(rows, tables)))


def _require_compact(file: Table, content: bytes) -> None:
    """A stray cell far out would make the library fill the whole rectangle up to it."""
    if not content.startswith(OLD_WORKBOOK):
        archive = zipfile.ZipFile(io.BytesIO(content))
        for name in filter(re.compile(r"xl/worksheets/[^/]+$").match, archive.namelist()):
            filled = re.findall(rb'<c r="([A-Z]+)(\d+)"[^<>/]*>', archive.read(name))
            letters = max((x for x, _ in filled), key=lambda x: (len(x), x), default=b"")
            width = sum(26**n * (code - ord("@")) for n, code in enumerate(letters[::-1]))
            file.require_within(width and width * int(filled[-1][1]), limits.MAX_CELLS)


def _is_period(name: str) -> bool:
    match = re.fullmatch(r"(?:([^\W\d_]{3,})|(?:19|20)\d\d)(?:[ _-]\d{1,4})?", name.strip())
    return bool(match and (not match[1] or month_in(match[1])))


def _text(value: object) -> str:
    """Times filled down by a formula drift by fractions of a second."""
    if isinstance(value, date) and value.year <= 1900:
        # "24:00" is stored as the first day of the calendar.
        value = pd.Timestamp(value) - pd.Timestamp(1899, 12, 31)
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    if isinstance(value, datetime):
        return (value + timedelta(milliseconds=500)).isoformat(" ", "seconds")
    return cell_text(value)
