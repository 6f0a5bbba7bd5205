"""Rows from an .xlsx workbook."""

import io
import re
import warnings
from collections.abc import Iterator
from datetime import datetime, time, timedelta
from itertools import chain, takewhile
from typing import Any

from compare.reading.tables.layout import holds_value
from compare.reading.tables.notes import Notes
from compare.reading.tables.numbers import exact_text
from compare.reading.tables.table import Row, collect_rows
from compare.reading.tables.text import listed, printable, quoted
from fidelity.support.errors import InputError

_ROWS_TO_JUDGE = 200
_PERIOD = re.compile(
    r"(?:jan(?:uary)?|feb(?:ruary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?|aug(?:ust)?"
    r"|sep(?:tember)?|oct(?:ober)?|nov(?:ember)?|dec(?:ember)?|(?:19|20)\d\d)(?:[ _-]\d{1,4})?",
    re.IGNORECASE,
)


def workbook_rows(content: bytes, source: str, sheet: str | None, notes: Notes) -> list[Row]:
    """The rows of the chosen sheet, or of the only table, which may span a sheet for each month."""
    import openpyxl  # Parses XML through defusedxml, so entities are refused.

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # About styles and extensions, which are not read.
            book = openpyxl.load_workbook(
                io.BytesIO(content), read_only=True, data_only=True, keep_links=False
            )
            chosen = _choose_sheets(book.worksheets, source, sheet, notes)
            return collect_rows(chain.from_iterable(map(_rows, chosen)), source)
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its parsers raise.
        raise InputError(
            f"{source} is a damaged workbook ({printable(str(error))[:150]}). "
            "Download it again, or save it as CSV."
        ) from None


def _choose_sheets(sheets: list[Any], source: str, name: str | None, notes: Notes) -> list[Any]:
    if name is not None:
        for sheet in sheets:
            if sheet.title.strip().casefold() == name.strip().casefold():
                return [sheet]
        raise InputError(
            f"{source} has no sheet {quoted(name)}. "
            f"Choose --sheet from {listed(sheet.title for sheet in sheets)}."
        )
    if len(sheets) == 1:
        return sheets
    sizes = [_rows_of_values(sheet) for sheet in sheets]
    # A cover sheet has a stray date or version; anything longer may be the data.
    tables = [s for s, size in zip(sheets, sizes, strict=True) if size >= min(max(sizes), 4)]
    if len(tables) > 1:
        names = [sheet.title.strip() for sheet in tables]
        if all(map(_PERIOD.fullmatch, names)) and _share_a_header(tables):
            notes.assume(f"Joined the sheets {listed(names)}; --sheet chooses one.")
            return tables
        raise InputError(
            f"{source} has several sheets that may hold the table. "
            f"Choose --sheet from {listed(names)}."
        )
    notes.assume(f"Read sheet {quoted(tables[0].title)}, the only one with a table.")
    return tables


def _share_a_header(sheets: list[Any]) -> bool:
    def header(sheet: Any) -> list[list[str]]:
        rows = (cells for _, cells in _rows(sheet, _ROWS_TO_JUDGE))
        return list(takewhile(lambda cells: not any(map(holds_value, cells)), rows))

    first, *others = map(header, sheets)
    return bool(first) and all(other == first for other in others)


def _rows_of_values(sheet: Any) -> int:
    return sum(any(map(holds_value, cells)) for _, cells in _rows(sheet, _ROWS_TO_JUDGE))


def _rows(sheet: Any, last: int | None = None) -> Iterator[Row]:
    sheet.reset_dimensions()  # Some exporters declare fewer rows than they write.
    for line, values in enumerate(sheet.iter_rows(max_row=last, values_only=True), start=1):
        yield line, ["" if value is None else _text(value) for value in values]


def _text(value: object) -> str:
    if isinstance(value, float):
        return exact_text(value)
    if isinstance(value, time):
        value = datetime.combine(datetime.min, value) - datetime.min
    if isinstance(value, datetime) and value.year <= 1900:
        value -= datetime(1899, 12, 31)  # "24:00" is stored as the first day of the calendar.
    # Times filled down by a formula drift by fractions of a second.
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    if isinstance(value, datetime):
        return (value + timedelta(milliseconds=500)).isoformat(" ", "seconds")
    return str(value).strip()
