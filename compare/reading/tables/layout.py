"""Tells titles, header rows, data and footers apart."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from itertools import zip_longest
from statistics import mode

import numpy as np

from compare.reading.tables import limits
from compare.reading.tables.numbers import is_number
from compare.reading.tables.spellings import is_stamp
from compare.reading.tables.table import BLANKS, Column, Table
from compare.reading.tables.text import counted, printable, quoted

Row = tuple[int, list[str]]
"""A line number and that line's trimmed cells."""
Cells = Sequence[str]

IDLE_LABEL = re.compile(
    r"(?i)(?:(?:hot|warm|cold)[ -]?)?stand[ -]?by|idle|off|bereitschaft|leerlauf|aus|veille|arr.t"
)
"""A datasheet's row may name a state in place of a load."""
STEP_LABEL = re.compile(r"(?i)(?:t|ts|step|timestep|hour)[ _]?\d+")
_UNIT = re.compile(
    r"(?i)[\[(].*[\])]|.*(?:/ ?(?:[kmg]wh|c?m)|\bc?m[-⁻^]|°).*"
    r"|[mk]?[avw]h?|k|c|deg ?c|%|-|s|h|bar|kg(?:/\w+)?|eur|[€£$]"
)
_SPREADSHEET_ERROR = re.compile(r"#[A-Z/0]+[!?]|#N/A|#NV|##+")
_COMMENT = re.compile(f"(?!(?:{_SPREADSHEET_ERROR.pattern})$)#")
# oemof names the levels of its header thus. Alone above the times, "to" would mark ends of steps.
_LEVELS = (("from", "to"), ("to", "type"))
_COLUMNS_TO_JUDGE, _MOST_HEADER_ROWS, MOST_TITLES = 60, 8, 100


def holds_value(cell: str) -> bool:
    return is_number(cell) or is_stamp(cell)


def lay_out(file: Table, given: Iterable[Row]) -> Table:
    """The table among a file's rows."""
    lines, rows = [], []
    for line, cells in given:
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            lines.append(line)
            rows.append(tuple(cells))
    widest = max(map(len, rows), default=0)
    file.require_within(widest, limits.MAX_COLUMNS, "columns")
    file.require_within(widest * len(rows), limits.MAX_CELLS)
    end, first, last = _Key(file, rows).extent(rows)
    above = [tuple(re.sub(r"^Unnamed: \d+\w*$", "", x) for x in cells) for cells in rows[:end]]
    top = end - _count_header_rows(above, mode(map(len, rows[first:last])))
    header, repeats = above[top:], above[-_MOST_HEADER_ROWS:]

    kept = [n for n in range(first, last) if not (rows[n] in repeats or _COMMENT.match(rows[n][0]))]
    if not (body := [rows[n] for n in kept]):
        raise file.error("it holds only comments. Give a table with a row for each step or point.")
    if left_out := sorted({*range(end, len(rows))} - {*kept}):
        what = f"{counted(len(left_out), 'line')} of totals, comments, headers or footers"
        text = quoted(" ".join(rows[left_out[0]]))
        file.notes.repair(f"Left out {what}, from line {lines[left_out[0]]}: {text}.")
    if not header:
        if [x for x in body if x[0].lstrip("-").isdecimal()] == [("0",)] == body[:1]:
            raise file.error("its 0 may be the header that pandas writes. Write a name, or 0.0.")
        file.notes.assume(f"The table has no header, so line {lines[kept[0]]} is data.")
    comments = [rows[n] for n in left_out if n < last and rows[n] not in header]
    remarks = above[:top][:MOST_TITLES] + (comments + rows[last:])[:MOST_TITLES]
    titles = tuple(_clean(" ".join(cells), 1000) for cells in remarks)
    table = replace(file, columns=_columns(header, body), lines=np.take(lines, kept), titles=titles)

    names = max(map(len, header), default=widest)
    for row, found in enumerate(body if file.separator == "," and widest > names else ()):
        if any(cell[:1].isdigit() for cell in found[names:]):
            cause = f"it has {len(found)} cells under {counted(names, 'name')}"
            remedy = "If commas are both decimal marks and separators, save it with semicolons"
            raise table.error(f"{cause}. {remedy}; else name every column.", row)
    return table


class _Key:
    """The column that marks a row as data: the first of times or steps, else of numbers."""

    def __init__(self, file: Table, rows: Sequence[Cells]) -> None:
        sample = [cells[:_COLUMNS_TO_JUDGE] for cells in rows[:: len(rows) // 101 + 1]]
        if not (sample := [cells for cells in sample if any(map(holds_value, cells))]):
            raise file.error("it holds no rows of numbers or times. Give a row for each step.")
        # Settings above a short table have one value each, and must not outvote it.
        fuller = [cells for cells in sample if sum(map(holds_value, cells)) > 1]
        sample = fuller if 4 * len(fuller) >= len(sample) else sample
        values = Counter(n for cells in sample for n, x in enumerate(cells) if holds_value(x))
        stamps = Counter(n for cells in sample for n, x in enumerate(cells) if is_stamp(x))
        usual = sorted(n for n in values if 4 * values[n] >= 3 * max(values.values()))
        timed = [n for n in usual if 2 * stamps[n] > values[n]]
        steps = sum(bool(STEP_LABEL.fullmatch(cells[0])) for cells in sample)
        self.counts = not timed and 2 * steps >= len(sample)
        """Whether it labels the steps, as t1, t2, t3, so that rows like "Total" are none."""
        self.position = 0 if self.counts else (timed or usual)[0]
        self.values_per_row = 2 if self.counts else len(usual)
        self.marks: Callable[[str], object]
        self.marks = STEP_LABEL.fullmatch if self.counts else is_stamp if timed else is_number

    def extent(self, rows: Sequence[Cells]) -> tuple[int, int, int]:
        """The row after the header, the first row of data, and the row after the last."""
        found = (n for x in (self._is_full, self._is_data) for n, row in enumerate(rows) if x(row))
        first, last = next(found), len(rows)
        while first and self._begins_data(rows[first - 1], rows[first - 2] if first > 1 else ()):
            first -= 1
        while not self._ends_data(rows[last - 1]):
            last -= 1
        # Figures between the names and the first step describe whole columns, as totals do.
        end, width = first, len(rows[first]) if self.counts else None
        while end > 1 and len(rows[end - 2]) == width and any(map(is_number, rows[end - 1])):
            end -= 1
        return end, first, last

    def _split(self, cells: Cells) -> tuple[str, Cells]:
        at = self.position
        return "".join(cells[at : at + 1]), [*cells[:at], *cells[at + 1 : _COLUMNS_TO_JUDGE]]

    def _is_full(self, cells: Cells) -> bool:
        cell, others = self._split(cells)
        return bool(self.marks(cell)) and (self.values_per_row < 2 or any(map(holds_value, others)))

    def _is_data(self, cells: Cells) -> bool:
        """Data with a damaged key counts, for it must not pass for a header or a footer."""
        cell, others = self._split(cells)
        if self.marks(cell) or self.counts:
            return bool(self.marks(cell))
        if self.marks is is_number and IDLE_LABEL.fullmatch(cell):
            # Beside other names it heads a schedule's column.
            return any(other in BLANKS - {""} or is_number(other) for other in others)
        is_value = cell[:1].isdigit() or cell in BLANKS - {""} or _SPREADSHEET_ERROR.fullmatch(cell)
        return bool(is_value) and (self.values_per_row < 2 or any(map(is_number, others)))

    def _begins_data(self, cells: Cells, above: Cells) -> bool:
        """Names beside a row's number are a header. Numbers under as many names are data."""
        others = self._split(cells)[1]
        if self.marks is is_number and len(others) > 1 and all(x[:1].isalpha() for x in others):
            return self._is_data(cells) and (self.values_per_row < 3 or bool(BLANKS & {*others}))
        is_named = len(above) / 2 < len(cells) <= len(above) and not any(map(holds_value, above))
        are_values = 0 < sum(map(is_number, others)) < 23  # More are the hours of a day.
        return self._is_data(cells) or (is_named and are_values and not self.counts)

    def _ends_data(self, cells: Cells) -> bool:
        lacks_key = self.marks is is_number and not self._split(cells)[0] and is_number(cells[-1])
        return lacks_key or self._is_data(cells)


def _count_header_rows(above: Sequence[Cells], width: int) -> int:
    """Rows are added upwards until every column has a name of its own that is more than a unit."""
    if not above or (width > 1 and all(len(cells) == 1 for cells in above[-2:])):
        return 0
    count = 1
    while count < min(len(above), _MOST_HEADER_ROWS):
        top, candidate = above[-count], above[-count - 1]
        names = list(zip_longest(*above[-count:], fillvalue=""))
        filled = [name for name in names if any(name)]
        only_units = 2 * sum(bool(_UNIT.fullmatch(cell)) for cell in top) >= sum(map(bool, top))
        fills_blank = any(x and not any(y) for x, y in zip_longest(candidate, names, fillvalue=""))
        is_title = len(candidate) == 1 < width or re.match(r"#|.*:$", candidate[0])
        incomplete = len(set(filled)) < len(filled) or (fills_blank and len(candidate) >= width)
        if is_title or not (only_units or incomplete or (candidate[0], top[0]) in _LEVELS):
            break
        count += 1
    return count


def _clean(text: str, longest: int = 300) -> str:
    return " ".join(printable(text[:longest]).split())


def _columns(header: Sequence[Cells], body: Sequence[Cells]) -> tuple[Column, ...]:
    parts = [list(each) for each in zip_longest(*header, fillvalue="")]
    if header and len(set(filter(None, header[-1]))) < sum(map(bool, header[-1])):
        # A merged cell above repeated names covers the columns to its right.
        for n in range(1, len(parts)):
            for level in range(len(header) - 1):
                parts[n][level] = parts[n][level] or parts[n - 1][level]
    names = [_clean(" ".join(dict.fromkeys(each))).lstrip("# ") for each in parts]
    columns = []
    for n, (name, cells) in enumerate(zip_longest(names, zip_longest(*body, fillvalue="")), 1):
        label = f"{name} (column {n})" if name and names.count(name) > 1 else name or f"column {n}"
        if name or any(cells or ()):
            columns.append(Column(label, cells or ("",) * len(body), named=bool(name)))
    return tuple(columns)
