"""Tells titles, header rows, data and footers apart."""

import re
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from itertools import zip_longest

import numpy as np

from compare.reading.tables import limits
from compare.reading.tables.numbers import is_number
from compare.reading.tables.spellings import split_stamp
from compare.reading.tables.table import BLANKS, Column, Table
from compare.reading.tables.text import counted, printable, quoted

Row = tuple[int, list[str]]
"""A line number and that line's trimmed cells."""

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
# oemof names the levels of its header thus. Alone above the times, "to" would mark ends of steps.
_LEVELS = (("from", "to"), ("to", "type"))
_COLUMNS_TO_JUDGE, _MOST_HEADER_ROWS, _MOST_TITLES = 60, 8, 100


def holds_value(cell: str) -> bool:
    return is_number(cell) or split_stamp(cell) is not None


def lay_out(file: Table, given: Iterable[Row]) -> Table:
    """The table among a file's rows."""
    rows = []
    for line, cells in given:
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            rows.append((line, cells))
    cells_of = [cells for _, cells in rows]
    widest = max(map(len, cells_of), default=0)
    file.require_within(widest, limits.MAX_COLUMNS, "columns")
    file.require_within(widest * len(rows), limits.MAX_CELLS)
    key = _find_key(file, cells_of)
    first, last = _extent(cells_of, key)
    end = _end_of_header(cells_of[:first], len(cells_of[first])) if key.counts else first
    for left_out, where in ((rows[end:first], "above"), (rows[last:], "below")):
        if left_out:
            file.notes.repair(
                f"Left out {counted(len(left_out), 'line')} {where} the data, "
                f"from line {left_out[0][0]}: {quoted(' '.join(left_out[0][1]))}."
            )

    above = [[re.sub(r"^Unnamed: \d+\w*$", "", x) for x in cells] for cells in cells_of[:end]]
    width = Counter(map(len, cells_of[first:last])).most_common(1)[0][0]
    top = end - _count_header_rows(above, width)
    repeats = above[-_MOST_HEADER_ROWS:]
    body = [row for row in rows[first:last] if row[1] not in repeats and not _is_comment(row[1])]
    if skipped := last - first - len(body):
        file.notes.repair(f"Left out {counted(skipped, 'line')} of comments or repeated headers.")
    if not body:
        raise file.error("it holds only comments. Give a table with a row for each step or point.")
    if not (header := above[top:]):
        whole = [cells for _, cells in body if cells[0].lstrip("-").isdecimal()]
        if whole == [["0"]] == [body[0][1]]:
            raise file.error("its 0 may be the header that pandas writes. Write a name, or 0.0.")
        file.notes.assume(f"The table has no header, so line {body[0][0]} is data.")
    remarks = above[:top][:_MOST_TITLES] + cells_of[last:][:_MOST_TITLES]
    titles = tuple(_clean(" ".join(cells), 1000) for cells in remarks)
    lines = np.array([line for line, _ in body], dtype=np.int64)
    table = replace(file, columns=_columns(header, body), lines=lines, titles=titles)

    names = max(map(len, header), default=widest)
    for row, (_, cells) in enumerate(body if file.separator == "," and widest > names else ()):
        if any(cell[:1].isdigit() for cell in cells[names:]):
            raise table.error(
                f"it has {len(cells)} cells under {counted(names, 'name')}. If commas are both "
                "decimal marks and separators, save it with semicolons; else name every column.",
                row,
            )
    return table


def _is_comment(cells: list[str]) -> bool:
    return cells[0].startswith("#") and not _SPREADSHEET_ERROR.fullmatch(cells[0])


@dataclass(frozen=True)
class _Key:
    """The column that marks a row as data: the first of times or steps, else of numbers."""

    position: int
    marks: Callable[[str], object]
    values_per_row: int
    counts: bool = False
    """Whether it labels the steps, as t1, t2, t3, so that rows like "Total" are none."""

    def split(self, cells: list[str]) -> tuple[str, list[str]]:
        at = self.position
        return "".join(cells[at : at + 1]), cells[:at] + cells[at + 1 : _COLUMNS_TO_JUDGE]

    def is_full(self, cells: list[str]) -> bool:
        cell, others = self.split(cells)
        return bool(self.marks(cell)) and (self.values_per_row < 2 or any(map(holds_value, others)))

    def is_data(self, cells: list[str]) -> bool:
        """Data with a damaged key counts, for it must not pass for a header or a footer."""
        cell, others = self.split(cells)
        if self.marks(cell) or self.counts:
            return bool(self.marks(cell))
        if self.marks is is_number and IDLE_LABEL.fullmatch(cell):
            # Beside other names it heads a schedule's column.
            return any(other in BLANKS - {""} or is_number(other) for other in others)
        is_value = cell[:1].isdigit() or cell in BLANKS - {""} or _SPREADSHEET_ERROR.fullmatch(cell)
        return bool(is_value) and (self.values_per_row < 2 or any(map(is_number, others)))


def _find_key(file: Table, rows: list[list[str]]) -> _Key:
    sample = [cells[:_COLUMNS_TO_JUDGE] for cells in rows[:: len(rows) // 101 + 1]]
    if not (sample := [cells for cells in sample if any(map(holds_value, cells))]):
        raise file.error("it holds no rows of numbers or times. Give a row for each step or point.")
    # Settings above a short table have one value each, and must not outvote it.
    fuller = [cells for cells in sample if sum(map(holds_value, cells)) > 1]
    sample = fuller if 4 * len(fuller) >= len(sample) else sample
    stamps = Counter(n for cells in sample for n, cell in enumerate(cells) if split_stamp(cell))
    numbers = Counter(n for cells in sample for n, cell in enumerate(cells) if is_number(cell))
    most = max((stamps + numbers).values())
    usual = sorted(n for n, count in (stamps + numbers).items() if 4 * count >= 3 * most)
    if timed := [n for n in usual if stamps[n] > numbers[n]]:
        return _Key(timed[0], split_stamp, len(usual))
    if 2 * sum(bool(STEP_LABEL.fullmatch(cells[0])) for cells in sample) >= len(sample):
        return _Key(0, STEP_LABEL.fullmatch, 2, counts=True)
    return _Key(usual[0], is_number, len(usual))


def _extent(rows: list[list[str]], key: _Key) -> tuple[int, int]:
    """The first row of data, and the row after the last."""

    def begins_data(n: int) -> bool:
        """Names beside a row's number are a header. Numbers under as many names are data."""
        others = key.split(rows[n])[1]
        if key.marks is is_number and len(others) > 1 and all(x[:1].isalpha() for x in others):
            return key.is_data(rows[n]) and (key.values_per_row < 3 or bool(BLANKS & {*others}))
        names = rows[n - 1] if n else []
        is_named = len(names) / 2 < len(rows[n]) <= len(names) and not any(map(holds_value, names))
        are_values = 0 < sum(map(is_number, others)) < 23  # More are the hours of a day.
        return key.is_data(rows[n]) or bool(is_named and are_values and not key.counts)

    first = next((n for n, cells in enumerate(rows) if key.is_full(cells)), None)
    if first is None:
        first = next(n for n, cells in enumerate(rows) if key.is_data(cells))
    while first and begins_data(first - 1):
        first -= 1
    last = len(rows)
    while not key.is_data(cells := rows[last - 1]):
        if key.marks is is_number and not key.split(cells)[0] and is_number(cells[-1]):
            break  # It lacks only its key.
        last -= 1
    return first, last


def _end_of_header(above: list[list[str]], width: int) -> int:
    """Figures between the names and the first step describe whole columns, as totals do."""
    end = len(above)
    while end > 1 and len(above[end - 2]) == width and any(map(is_number, above[end - 1])):
        end -= 1
    return end


def _count_header_rows(above: list[list[str]], width: int) -> int:
    """Rows are added upwards until every column has a name of its own that is more than a unit."""
    count = min(1, len(above))
    if count and width > 1 and len(above[-1]) == 1 and (len(above) == 1 or len(above[-2]) == 1):
        return 0
    while count < min(len(above), _MOST_HEADER_ROWS):
        top, candidate = above[-count], above[-count - 1]
        names = list(zip_longest(*above[-count:], fillvalue=""))
        filled = [name for name in names if any(name)]
        only_units = 2 * sum(bool(_UNIT.fullmatch(cell)) for cell in top) >= sum(map(bool, top))
        fills_blank = any(x and not any(y) for x, y in zip_longest(candidate, names, fillvalue=""))
        is_title = len(candidate) == 1 and width > 1
        is_setting = candidate[0].endswith(":") or candidate[0].startswith("#")
        incomplete = len(set(filled)) < len(filled) or (fills_blank and len(candidate) >= width)
        incomplete |= (candidate[0], top[0]) in _LEVELS
        if is_title or is_setting or not (only_units or incomplete):
            break
        count += 1
    return count


def _clean(text: str, longest: int = 300) -> str:
    return " ".join(printable(text[:longest]).split())


def _columns(header: list[list[str]], body: list[Row]) -> tuple[Column, ...]:
    if header and len(set(filter(None, lowest := header[-1]))) < sum(map(bool, lowest)):
        # A merged cell above repeated names covers the columns to its right.
        for cells in header[:-1]:
            cells += [""] * (len(lowest) - len(cells))
            for n in range(1, len(cells)):
                cells[n] = cells[n] or cells[n - 1]
    parts = zip_longest(*header, fillvalue="")
    names = [_clean(" ".join(dict.fromkeys(each))).lstrip("# ") for each in parts]
    uses, by_column = Counter(names), zip_longest(*(cells for _, cells in body), fillvalue="")
    columns = []
    for n, (name, filled) in enumerate(zip_longest(names, by_column), start=1):
        label = f"{name} (column {n})" if name and uses[name] > 1 else name or f"column {n}"
        if name or any(filled or ()):
            columns.append(Column(label, filled or ("",) * len(body), named=bool(name)))
    return tuple(columns)
