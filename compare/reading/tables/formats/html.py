"""Rows from an HTML table, which some sites hand out under the name .xls."""

from html.parser import HTMLParser

from compare.reading.tables import limits
from compare.reading.tables.table import Row, collect_rows
from fidelity.support.errors import InputError


class _TableParser(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.rows: list[list[list[str]]] = []
        self.lines: list[int] = []
        self._cell: list[str] = []
        self.cell_count = 0

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag == "tr":
            self.rows.append([])
            self.lines.append(self.getpos()[0])
        elif tag in ("td", "th") and self.rows and self.cell_count <= limits.MAX_CELLS:
            span = dict(attrs).get("colspan") or ""
            width = max(int(span), 1) if span.isdecimal() and len(span) < 4 else 1
            self._cell = []
            self.cell_count += width
            self.rows[-1] += [self._cell, *[[]] * (width - 1)]
        elif tag == "br":
            self._cell.append(" ")

    def handle_endtag(self, tag: str) -> None:
        if tag in ("td", "th", "tr", "table"):
            self._cell = []

    def handle_data(self, data: str) -> None:
        self._cell.append(data)


def html_rows(text: str, source: str) -> list[Row]:
    parser = _TableParser()
    try:
        parser.feed(text)
    except (AssertionError, ValueError):  # How html.parser rejects malformed declarations.
        parser.rows.clear()
    if parser.cell_count > limits.MAX_CELLS:
        raise InputError(
            f"{source} passes the limit of {limits.MAX_CELLS:,} cells. Export a shorter period."
        )
    if not parser.rows:
        raise InputError(
            f"{source} is a web page or XML without a table, perhaps an error page. "
            "Download the data as CSV or .xlsx."
        )
    cells = ([" ".join("".join(cell).split()) for cell in row] for row in parser.rows)
    return collect_rows(zip(parser.lines, cells, strict=True), source)
