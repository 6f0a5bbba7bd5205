"""Tells titles, header rows, data and footers apart."""

import re
from collections import Counter
from itertools import zip_longest

import numpy as np

from compare.tables.notes import Notes
from compare.tables.numbers import is_number
from compare.tables.spellings import is_stamp
from compare.tables.table import BLANKS, Column, Row, Table
from compare.tables.text import counted, printable, quoted
from fidelity.errors import InputError

_UNIT = re.compile(
    r"[\[(].*[\])]|.*(?:/ ?(?:[kmg]wh|c?m)|\bc?m[-⁻^]|°).*|[mk]?[avw]h?|k|c|deg ?c|%|-|s|h|bar|kg(?:/\w+)?"
    r"|eur|[€£$]",
    re.IGNORECASE,
)
_MOST_HEADER_ROWS = 8
_LONGEST_NAME = 300


def holds_value(cell: str) -> bool:
    return is_number(cell) or is_stamp(cell)


def lay_out(rows: list[Row], source: str, separator: str | None, notes: Notes) -> Table:
    """The table among a file's rows."""
    key, key_is_time, values_per_row = _key_column(rows, source)

    def key_cell(row: Row) -> str:
        return row[1][key] if key < len(row[1]) else ""

    def is_keyed(row: Row) -> bool:
        return (is_stamp if key_is_time else is_number)(key_cell(row))

    def is_data(row: Row) -> bool:
        return is_keyed(row) and sum(map(holds_value, row[1][: key + 40])) >= min(2, values_per_row)

    def is_damaged_data(row: Row) -> bool:
        """A row with a bad key, which must be refused later and not pass for a header or footer."""
        if key_is_time:
            others = row[1][:key] + row[1][key + 1 :]
            begins_with_digit = key_cell(row)[:1].isdigit() or key_cell(row).startswith("#")
            return begins_with_digit and any(map(is_number, others))
        return key_cell(row) in BLANKS - {""} and not all(
            _UNIT.fullmatch(c) for c in row[1][1:] or "x"
        )

    first = next((n for n, row in enumerate(rows) if is_data(row)), None)
    if first is None:
        first = next(n for n, row in enumerate(rows) if is_keyed(row))
    while first and (is_keyed(rows[first - 1]) or is_damaged_data(rows[first - 1])):
        first -= 1
    last = len(rows)
    while not (is_keyed(rows[last - 1]) or is_damaged_data(rows[last - 1])):
        if not key_is_time and not key_cell(rows[last - 1]) and is_number(rows[last - 1][1][-1]):
            break
        last -= 1
    if footer := rows[last:]:
        notes.repair(
            f"Left out {counted(len(footer), 'line')} below the table, "
            f"from line {footer[0][0]}: {quoted(' '.join(footer[0][1]))}."
        )

    above = [cells for _, cells in rows[:first]]
    header_count = _count_header_rows(above, Counter(len(c) for _, c in rows[first:last]))
    titles, header = above[: first - header_count], above[first - header_count :]
    repeats = above[-_MOST_HEADER_ROWS:]
    body = [r for r in rows[first:last] if r[1] not in repeats and not r[1][0].startswith("# ")]
    if skipped := last - first - len(body):
        notes.repair(f"Left out {counted(skipped, 'line')} of comments or repeated headers.")
    if not body:
        raise _no_table(source)
    if separator == ",":
        _refuse_split_cells(body, header, source)
    return Table(
        source=source,
        columns=_columns(header, body),
        lines=np.array([line for line, _ in body], dtype=np.int64),
        titles=tuple(_clean(" ".join(cells)) for cells in titles[:100]),
        separator=separator,
    )


def _no_table(source: str) -> InputError:
    return InputError(
        f"{source} holds no rows of numbers or times. "
        "It should be a CSV file or workbook with one row for each step or point."
    )


def _key_column(rows: list[Row], source: str) -> tuple[int, bool, int]:
    """The column that marks a row as data: the first of times, else the first of numbers.

    Also whether it holds times, and how many columns usually hold a value.
    """
    sample = [cells[:60] for _, cells in rows[:: len(rows) // 101 + 1]]
    stamps = Counter(n for cells in sample for n, cell in enumerate(cells) if is_stamp(cell))
    numbers = Counter(n for cells in sample for n, cell in enumerate(cells) if is_number(cell))
    if not stamps and not numbers:
        raise _no_table(source)
    most = max((stamps + numbers).values())
    usual = sorted(n for n, count in (stamps + numbers).items() if 4 * count >= 3 * most)
    timed = [n for n in usual if stamps[n] > numbers[n]]
    return (timed or usual)[0], bool(timed), len(usual)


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


def _clean(text: str) -> str:
    return " ".join(printable(text[:_LONGEST_NAME]).split())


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
    for n, (name, cells) in enumerate(zip_longest(names, by_column), start=1):
        if not name and not any(cells or ()):
            continue
        label = f"{name} (column {n})" if name and uses[name] > 1 else name or f"column {n}"
        columns.append(Column(label, cells or ("",) * len(body), named=bool(name)))
    return tuple(columns)
