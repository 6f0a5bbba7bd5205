"""Numbers as people and spreadsheets spell them. One spelling must fit the whole column."""

import re
from collections.abc import Iterable
from dataclasses import replace
from functools import lru_cache
from statistics import mode
from typing import NamedTuple

import numpy as np

from compare.reading.tables.table import BLANKS, Column, Table
from compare.reading.tables.text import listed, printable, quoted, vocabulary
from fidelity.support.quantities import Floats

CURRENCY_CODES = vocabulary(
    "AUD BAM BGN BRL CAD CHF CLP CNY COP CZK DKK EUR GBP HRK HUF INR JPY KRW MKD MXN NOK NZD PHP "
    "PLN RON RSD RUB SEK SGD TRY UAH USD ZAR"
)
_SIGNS = "€£$¥¢₹円"
_CELL = re.compile(
    rf"(?P<early_sign>[-+(]?) ?(?P<before>(?:[A-Z]{{0,2}}[{_SIGNS}] ?){{1,2}}"
    rf"|(?:{'|'.join(sorted(CURRENCY_CODES))}|kr\.?) ?)?(?P<sign>[-+(]?) ?"
    r"(?P<digits>[.,]?\d(?:[\d.,' ]*\d)?\.?)(?P<exponent>[eE][-+]?\d+)?(?P<late_sign>[-)]?) ?"
    rf"(?P<after>(?:[^\W\d_]|[{_SIGNS}%°])[^\d()]{{0,11}}[23]?)?(?P<close>\)?)"
)
_PLAIN = {0xFEE0 + code: code for code in b"+,-.0123456789"} | str.maketrans(  # full-width, too
    {"\u2212": "-", "\u2013": "-", "\u2011": "-", "’": "'"} | dict.fromkeys("\xa0\u202f\u2009", " ")
)
_SIGN_OF = {"": 1, "+": 1, "-": -1, "()": -1}
_LONGEST_NUMBER = 60
_DIGITS = {
    mark: re.compile(
        rf"(?:\d*|[1-9]\d{{0,2}}(?P<group>[{other}' ])\d{{3}}(?:(?P=group)\d{{3}})*)"
        rf"(?:[{mark}]\d*)?"
    )
    for mark, other in (".,", ",.")
}
_USUAL = re.compile(r"-?[0-9]+([.,])(?:[0-9]{1,2}|[0-9]{4,})")  # Most cells, so matched first.
EITHER_WAY = re.compile(r"-?[1-9]\d{0,2}[.,]\d{3}")


class _Number(NamedTuple):
    by_mark: dict[str, float]
    """Its value with each decimal mark that its digits allow."""
    unit: str


@lru_cache(maxsize=4096)
def _parse(cell: str) -> _Number | None:
    cell = "0" if cell in ("Eps", "EPS") else cell  # how GAMS writes a zero that it keeps
    if usual := _USUAL.fullmatch(cell):
        return _Number({usual[1]: float(cell.replace(",", "."))}, "")
    if len(cell) >= _LONGEST_NUMBER or not (match := _CELL.fullmatch(cell.translate(_PLAIN))):
        return None
    sign = _SIGN_OF.get(match["early_sign"] + match["sign"] + match["late_sign"] + match["close"])
    marks = [mark for mark, digits in _DIGITS.items() if digits.fullmatch(match["digits"])]
    if sign is None or not marks:
        return None
    digits = {x: re.sub(rf"[^\d{x}]", "", match["digits"]).replace(",", ".") for x in marks}
    values = {x: sign * float(digits[x] + (match["exponent"] or "")) for x in marks}
    units = f"{match['before'] or ''} {match['after'] or ''}".split()
    return _Number(values, " ".join(dict.fromkeys(units)))


def is_number(cell: str) -> bool:
    """Whether some spelling makes the cell a number."""
    return _parse(cell) is not None


def is_numeric(column: Column) -> bool:
    """Whether most of the column's filled cells are numbers."""
    return 2 * sum(map(is_number, column.sample)) > len(column.sample)


def unit_in_cells(column: Column) -> str:
    """That of most of its numbers. Spreadsheets often format only some cells as money."""
    units = [number.unit for cell in column.sample if (number := _parse(cell))]
    return mode([unit for unit in units if unit and unit in _SIGNS] or units or [""])


def cell_text(value: object) -> str:
    """A typed value as a cell. A number cannot then be taken for one with a thousands mark."""
    text = "" if value is None else str(value).strip()
    if isinstance(value, float):
        return f"{text}0" if EITHER_WAY.fullmatch(text) else text.removesuffix(".0")
    return text


def typed_table(
    file: Table, names: Iterable[str], values: Iterable[Iterable[object]], row_noun: str
) -> Table:
    """From columns of typed values. Its rows are numbered in place of lines."""
    cells = [list(map(cell_text, column)) for column in values]
    columns = tuple(map(Column, map(printable, names), cells))
    lines = np.arange(len(cells[0]) if cells else 0) + 1
    return replace(file, columns=columns, lines=lines, row_noun=row_noun)


def read_numbers(table: Table, column: Column, usual_mark: str | None = None) -> Floats:
    """NaN where blank. Any cell that is neither blank nor a finite number is refused."""
    cells = [cell for cell in dict.fromkeys(column.cells) if cell not in BLANKS]
    numbers = {cell: number for cell in cells if (number := _parse(cell))}
    cause = "is not a number. Correct or empty it, or download the file again."
    table.refuse_cells(column, (cell for cell in cells if cell not in numbers), cause)
    mark = table.options.decimal_mark or usual_mark
    cause = "does not fit --decimal. Leave the option out."
    if (telling := [cell for cell in cells if len(numbers[cell].by_mark) == 1]) and not mark:
        (mark,) = numbers[telling[0]].by_mark
        cause = f"has another decimal mark than {quoted(telling[0])}. Use only one."
    table.refuse_cells(column, (x for x in telling if mark not in numbers[x].by_mark), cause)
    mark = mark or _mark_from_context(table, column, numbers)

    is_money = not {number.unit for number in numbers.values()}.isdisjoint(_SIGNS)
    alike = [cell for cell in cells if numbers[cell].unit or not is_money]
    odd = (cell for cell in alike if numbers[cell].unit != numbers[alike[0]].unit)
    table.refuse_cells(column, odd, f"is not written like {listed(alike[:1])}. Use one unit.")
    value = {cell: number.by_mark[mark] for cell, number in numbers.items()}
    values = np.array([value.get(cell, np.nan) for cell in column.cells], dtype=np.float64)
    table.refuse(column, np.isinf(values), "is too large. Correct it.")
    return values


def _mark_from_context(table: Table, column: Column, numbers: dict[str, _Number]) -> str:
    """The decimal mark of cells like 1.234, from the other columns or else from the separator."""
    if not (marked := [cell for cell, x in numbers.items() if x.by_mark["."] != x.by_mark[","]]):
        return "."
    samples = (_parse(cell) for other in table.columns for cell in other.sample)
    marks = {min(x.by_mark) for x in samples if x and len(x.by_mark) == 1}
    if len(marks) != 1:
        marks = {"," if "," in cell else "." for cell in marked}
        # Thousands marks would leave smaller numbers bare; three fixed decimals leave none bare.
        is_fixed = len(marked) == len(numbers) and marks == {"," if table.separator == ";" else "."}
        if not (is_fixed or (marks == {"."} and table.separator == ",")):
            cause = "may have a thousands mark. Give --decimal point or --decimal comma."
            table.refuse_cells(column, marked, cause)
    if table.separator != ",":
        table.notes.assume(f"Took {listed(marks)} as the decimal mark in {quoted(marked[0])}.")
    return marks.pop()
