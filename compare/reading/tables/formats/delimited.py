"""A table from text with separators."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, islice

from compare.reading.tables.layout import STEP_LABEL, Row, holds_value, lay_out
from compare.reading.tables.table import Table

_DECLARATION = re.compile(r'"?sep=([^\r\n"])"?[;,\t]*(?=[\r\n])', re.IGNORECASE)
_COMMA_NUMBER = re.compile(r"(-?[\d.]+)(?:,\d+)?")
# Spaces before a time of day or a unit may belong to the cell; the second pattern keeps them.
_SPACES = (re.compile(r"\s+(?![\[(])"), re.compile(r"\s+(?![\[(]|\d\d?:\d\d)"))
_QUOTED_THEN_SPACE = re.compile(r'"[^"]*" +[^\s,;|]')
_LINES_TO_JUDGE = 2000


def delimited_table(file: Table, text: str) -> Table:
    if declared := _DECLARATION.match(text):
        text = text[declared.end() :]
    head = (line.strip(" \n")[:5000] for line in islice(io.StringIO(text, None), _LINES_TO_JUDGE))
    sample = [line for line in head if line and not line.startswith("#")]
    separator = declared[1] if declared else _separator(sample, file.options.decimal_mark)
    file = replace(file, separator=separator)
    rows = _split(file, text)
    if separator == " " and not _QUOTED_THEN_SPACE.match(sample[-1]):
        pattern = min(_SPACES, key=lambda p: len({len(p.split(line)) for line in sample}))
        numbered = enumerate(io.StringIO(re.sub("# +", "#", text), newline=None), start=1)
        rows = ((n, [c.strip('"') for c in pattern.split(line.strip())]) for n, line in numbered)
    # Between commas, a cell too many may be half of a number.
    is_printed = re.match(r'".*\n"', text) or (separator == " " and text.startswith(" "))
    return lay_out(file, _with_row_names(rows) if is_printed and separator != "," else rows)


def _with_row_names(rows: Iterator[Row]) -> Iterator[Row]:
    """R and printed tables put no heading over the rows' labels, so theirs is one cell short."""
    (line, names), *below = islice(rows, _LINES_TO_JUDGE)
    data = [cells for _, cells in below if cells and cells[-1]]
    are_labelled = all(x[0].isdecimal() or STEP_LABEL.fullmatch(x[0]) for x in data)
    if are_labelled and {len(cells) for cells in data} == {len(names) + 1}:
        names = ["", *names]
    return chain([(line, names)], below, rows)


def _separator(sample: list[str], decimal: str | None) -> str | None:
    """The separator that leaves the most numbers and times whole; None for a single column."""
    data = [line for line in sample if re.search(r"\d", line)][-30:]

    def values(rows: list[list[str]]) -> int:
        return sum(holds_value(_trim(cell)) for row in rows for cell in row[:30])

    if data and all(map(_QUOTED_THEN_SPACE.match, data)):
        return " "
    scores: Counter[str] = Counter()
    for separator in "\t;,|":
        rows = [next(csv.reader([x], delimiter=separator, skipinitialspace=True)) for x in data]
        if rows and 2 * sum(len(row) > 1 for row in rows) >= len(rows):
            # Commas also split decimals, so they must do clearly better than a rival.
            scores[separator] = values(rows) * (2 if separator == "," else 3)
    best = max(scores, key=scores.__getitem__, default=None)
    if best == "," and decimal != "." and _is_one_column(sample, decimal):
        return None
    is_quoted = any('",' in line or ',"' in line for line in data)
    if best in (None, ",") and not is_quoted and 2 * values([[line] for line in data]) <= len(data):
        by_spaces, by_commas = values([line.split() for line in data]), scores[","] // 2
        if by_commas <= len(data) < by_spaces - by_commas:
            return " "
    return best


def _is_one_column(sample: list[str], decimal: str | None) -> bool:
    """Whether lines like "45,3" are numbers with decimal commas, not two cells."""
    matches = [_COMMA_NUMBER.fullmatch(line) for line in sample]
    first = next((row for row, match in enumerate(matches) if match), None)
    if first is None or not all(matches[first:]) or (first and "," in sample[first - 1]):
        return False
    wholes = [match[1] for match in matches if match]
    is_counter = wholes in ([str(n + base) for n in range(len(wholes))] for base in (0, 1))
    return bool(first or decimal) or not is_counter


def _split(file: Table, text: str) -> Iterator[Row]:
    separator = file.separator or "\x1f"
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True)
    trim = _trim if "'" in text or '="' in text else str.strip
    line = 1
    try:
        for cells in reader:
            if reader.line_num > line and any(cell.count("\n") > 5 for cell in cells):
                raise csv.Error("a cell runs over many lines")
            yield line, list(map(trim, cells))
            line = reader.line_num + 1
    except csv.Error as error:
        cause = f"line {line} is not a row of a table ({error})"
        raise file.error(f"{cause}. Look for a quotation mark that is never closed.") from None


def _trim(cell: str) -> str:
    """A cell without padding or the wrappers that keep a spreadsheet from converting it."""
    cell = cell.strip()
    if cell.startswith('="') and cell.endswith('"'):
        return cell[2:-1].strip()
    return cell[1:].removesuffix("'") if cell.startswith("'") else cell
