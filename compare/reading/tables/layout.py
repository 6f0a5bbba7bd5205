"""Tells titles, header rows, data and footers apart."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import zip_longest

import numpy as np

from compare.reading.tables.notes import Notes
from compare.reading.tables.numbers import is_number
from compare.reading.tables.spellings import is_stamp
from compare.reading.tables.table import BLANKS, Column, Row, Table
from compare.reading.tables.text import counted, printable, quoted
from fidelity.support.errors import InputError

IDLE_LABEL = re.compile(
    r"(?:(?:hot|warm|cold)[ -]?)?stand[ -]?by|idle|off|bereitschaft|leerlauf|aus|veille|arr[eê]t",
    re.IGNORECASE,
)
"""A datasheet's row may name a state in place of a load."""

_UNIT = re.compile(
    r"[\[(].*[\])]|.*(?:/ ?(?:[kmg]wh|c?m)|\bc?m[-⁻^]|°).*"
    r"|[mk]?[avw]h?|k|c|deg ?c|%|-|s|h|bar|kg(?:/\w+)?|eur|[€£$]",
    re.IGNORECASE,
)
_SPREADSHEET_ERROR = re.compile(r"#[A-Z/0]+[!?]|#N/A|#NV|##+")
# oemof names the levels of its header thus. Alone above the times, "to" would mark ends of steps.
_LEVELS = (("from", "to"), ("to", "type"))
_COLUMNS_TO_JUDGE = 60
_MOST_HEADER_ROWS = 8
_MOST_REMARKS = 100
_LONGEST_NAME = 300
_LONGEST_TITLE = 1000


def holds_value(cell: str) -> bool:
    return is_number(cell) or is_stamp(cell)


def lay_out(rows: list[Row], source: str, separator: str | None, notes: Notes) -> Table:
    """The table among a file's rows."""
    cells_of = [cells for _, cells in rows]
    first, last = _extent(cells_of, _find_key(cells_of, source))
    if footer := rows[last:]:
        notes.repair(
            f"Left out {counted(len(footer), 'line')} below the table, "
            f"from line {footer[0][0]}: {quoted(' '.join(footer[0][1]))}."
        )

    above = cells_of[:first]
    header_count = _count_header_rows(above, Counter(map(len, cells_of[first:last])))
    titles, header = above[: first - header_count], above[first - header_count :]
    repeats = above[-_MOST_HEADER_ROWS:]
    body = [row for row in rows[first:last] if row[1] not in repeats and not _is_comment(row[1])]
    if skipped := last - first - len(body):
        notes.repair(f"Left out {counted(skipped, 'line')} of comments or repeated headers.")
    if not body:
        raise _no_table(source)
    if separator == ",":
        _refuse_split_cells(body, header, source)
    remarks = titles[:_MOST_REMARKS] + cells_of[last:][:_MOST_REMARKS]
    return Table(
        source=source,
        columns=_columns(header, body),
        lines=np.array([line for line, _ in body], dtype=np.int64),
        titles=tuple(_clean(" ".join(cells), _LONGEST_TITLE) for cells in remarks),
        separator=separator,
    )


def _is_comment(cells: list[str]) -> bool:
    return cells[0].startswith("#") and not _SPREADSHEET_ERROR.fullmatch(cells[0])


def _no_table(source: str) -> InputError:
    return InputError(
        f"{source} holds no rows of numbers or times. "
        "It should be a CSV file or workbook with one row for each step or point."
    )


@dataclass(frozen=True)
class _Key:
    """The column that marks a row as data: the first of times, else the first of numbers."""

    position: int
    holds_times: bool
    values_per_row: int

    def cell(self, cells: list[str]) -> str:
        return cells[self.position] if self.position < len(cells) else ""

    def others(self, cells: list[str]) -> list[str]:
        return cells[: self.position] + cells[self.position + 1 : _COLUMNS_TO_JUDGE]

    def marks(self, cells: list[str]) -> bool:
        return (is_stamp if self.holds_times else is_number)(self.cell(cells))

    def marks_full_row(self, cells: list[str]) -> bool:
        others = self.others(cells)
        return self.marks(cells) and (self.values_per_row < 2 or any(map(holds_value, others)))

    def is_damaged(self, cells: list[str]) -> bool:
        """Whether this is data with a bad key, which must not pass for a header or a footer."""
        cell = self.cell(cells)
        if not self.holds_times and IDLE_LABEL.fullmatch(cell):
            # Beside other names it heads a schedule's column.
            return any(other in BLANKS - {""} or is_number(other) for other in self.others(cells))
        is_value = cell[:1].isdigit() or cell in BLANKS - {""} or _SPREADSHEET_ERROR.fullmatch(cell)
        has_values = self.values_per_row < 2 or any(map(is_number, self.others(cells)))
        return bool(is_value) and has_values


def _find_key(rows: list[list[str]], source: str) -> _Key:
    sample = [cells[:_COLUMNS_TO_JUDGE] for cells in rows[:: len(rows) // 101 + 1]]
    sample = [cells for cells in sample if any(map(holds_value, cells))]
    if not sample:
        raise _no_table(source)
    # Settings above a short table have one value each, and must not outvote it.
    fuller = [cells for cells in sample if sum(map(holds_value, cells)) > 1]
    if 4 * len(fuller) >= len(sample):
        sample = fuller
    stamps = Counter(n for cells in sample for n, cell in enumerate(cells) if is_stamp(cell))
    numbers = Counter(n for cells in sample for n, cell in enumerate(cells) if is_number(cell))
    most = max((stamps + numbers).values())
    usual = sorted(n for n, count in (stamps + numbers).items() if 4 * count >= 3 * most)
    timed = [n for n in usual if stamps[n] > numbers[n]]
    return _Key((timed or usual)[0], bool(timed), len(usual))


def _extent(rows: list[list[str]], key: _Key) -> tuple[int, int]:
    """The first row of data, and the row after the last."""

    def is_data(n: int) -> bool:
        return key.marks(rows[n]) or key.is_damaged(rows[n])

    def follows_header(n: int) -> bool:
        """Numbers under a row of as many names are data, unless they are a day's hours."""
        is_named = (
            n > 0 and len(rows[n - 1]) == len(rows[n]) and not any(map(holds_value, rows[n - 1]))
        )
        return is_named and 0 < sum(map(is_number, key.others(rows[n]))) < 23

    first = next((n for n, cells in enumerate(rows) if key.marks_full_row(cells)), None)
    if first is None:
        first = next(n for n, cells in enumerate(rows) if key.marks(cells))
    while first and (is_data(first - 1) or follows_header(first - 1)):
        first -= 1
    last = len(rows)
    while not is_data(last - 1):
        lacks_only_key = not key.cell(rows[last - 1]) and is_number(rows[last - 1][-1])
        if lacks_only_key and not key.holds_times:
            break
        last -= 1
    return first, last


def _count_header_rows(above: list[list[str]], widths: Counter[int]) -> int:
    """Rows are added upwards until every column has a name of its own that is more than a unit."""
    width = widths.most_common(1)[0][0]
    count = min(1, len(above))
    if count and width > 1 and len(above[-1]) == 1 and (len(above) == 1 or len(above[-2]) == 1):
        return 0
    while count < min(len(above), _MOST_HEADER_ROWS):
        top, candidate = above[-count], above[-count - 1]
        names = list(zip_longest(*above[-count:], fillvalue=""))
        filled = [name for name in names if any(name)]
        only_units = 2 * sum(bool(_UNIT.fullmatch(cell)) for cell in top) >= sum(map(bool, top))
        fills_blank = any(
            cell and not any(name) for cell, name in zip_longest(candidate, names, fillvalue="")
        )
        is_title = len(candidate) == 1 and width > 1
        is_setting = candidate[0].endswith(":") or candidate[0].startswith("#")
        incomplete = len(set(filled)) < len(filled) or (fills_blank and len(candidate) >= width)
        incomplete |= (candidate[0], top[0]) in _LEVELS
        if is_title or is_setting or not (only_units or incomplete):
            break
        count += 1
    return count


def _refuse_split_cells(body: list[Row], header: list[list[str]], source: str) -> None:
    """More cells than names usually means that decimal commas were taken for separators."""
    width = max(map(len, header), default=0)
    for line, cells in body if header else ():
        if len(cells) > width and any(cell[:1].isdigit() for cell in cells[width:]):
            raise InputError(
                f"{source}, line {line}: {quoted(','.join(cells))} has {len(cells)} cells under "
                f"{counted(width, 'name')}. If commas are both decimal marks and separators, save "
                "the file with semicolons; otherwise name every column."
            )


def _clean(text: str, longest: int = _LONGEST_NAME) -> str:
    return " ".join(printable(text[:longest]).split())


def _columns(header: list[list[str]], body: list[Row]) -> tuple[Column, ...]:
    header = [list(cells) for cells in header]
    if header and len(set(filter(None, header[-1]))) < sum(map(bool, header[-1])):
        # A merged cell above repeated names covers the columns to its right.
        for cells in header[:-1]:
            cells += [""] * (len(header[-1]) - len(cells))
            for n in range(1, len(cells)):
                cells[n] = cells[n] or cells[n - 1]
    names = [
        _clean(" ".join(dict.fromkeys(parts))).lstrip("# ")
        for parts in zip_longest(*header, fillvalue="")
    ]
    uses = Counter(names)
    by_column = list(zip_longest(*(cells for _, cells in body), fillvalue=""))
    columns = []
    for n, (name, filled) in enumerate(zip_longest(names, by_column), start=1):
        if not name and not any(filled or ()):
            continue
        label = f"{name} (column {n})" if name and uses[name] > 1 else name or f"column {n}"
        columns.append(Column(label, filled or ("",) * len(body), named=bool(name)))
    return tuple(columns)
