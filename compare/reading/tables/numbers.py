"""Numbers as people and spreadsheets spell them. One spelling must fit the whole column."""

import re
from functools import lru_cache
from statistics import mode
from typing import NamedTuple

import numpy as np

from compare.reading.tables.table import BLANKS, Column, Table
from compare.reading.tables.text import quoted, vocabulary
from fidelity.support.errors import InputError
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
_LONGEST_NUMBER = 60
_DIGITS = {
    mark: re.compile(
        rf"(?:\d*|[1-9]\d{{0,2}}(?P<group>[{other}' ])\d{{3}}(?:(?P=group)\d{{3}})*)"
        rf"(?:[{mark}]\d*)?"
    )
    for mark, other in (".,", ",.")
}
_USUAL = re.compile(r"-?[0-9]+[.,](?:[0-9]{1,2}|[0-9]{4,})")  # Most cells, so matched first.
EITHER_WAY = re.compile(r"-?[1-9]\d{0,2}[.,]\d{3}")


class _Spelling(NamedTuple):
    sign: str
    digits: str
    exponent: str
    unit: str
    marks: list[str]
    """The decimal marks that the digits allow."""


@lru_cache(maxsize=4096)
def _split(cell: str) -> _Spelling | None:
    if _USUAL.fullmatch(cell):
        return _Spelling("", cell, "", "", ["," if "," in cell else "."])
    if len(cell) >= _LONGEST_NUMBER or not (match := _CELL.fullmatch(cell.translate(_PLAIN))):
        return None
    signs = match["early_sign"] + match["sign"] + match["late_sign"] + match["close"]
    marks = [mark for mark, digits in _DIGITS.items() if digits.fullmatch(match["digits"])]
    if signs not in ("", "+", "-", "()") or not marks:
        return None
    sign = "" if signs in "+" else "-"
    unit = " ".join(dict.fromkeys(f"{match['before'] or ''} {match['after'] or ''}".split()))
    return _Spelling(sign, match["digits"], match["exponent"] or "", unit, marks)


def is_number(cell: str) -> bool:
    """Whether some spelling makes the cell a number."""
    return _split(cell) is not None


def is_numeric(column: Column) -> bool:
    """Whether most of the column's filled cells are numbers."""
    return 2 * sum(map(is_number, column.sample)) > len(column.sample)


def unit_in_cells(column: Column) -> str:
    """That of most of its numbers. Spreadsheets often format only some cells as money."""
    units = [found.unit for cell in column.sample if (found := _split(cell))]
    return mode([unit for unit in units if unit and unit in _SIGNS] or units or [""])


def cell_text(value: object) -> str:
    """A typed value as a cell. A number cannot then be taken for one with a thousands mark."""
    text = "" if value is None else str(value).replace("\0", "").strip()
    if isinstance(value, float):
        return f"{text}0" if EITHER_WAY.fullmatch(text) else text.removesuffix(".0")
    return text


def read_numbers(table: Table, column: Column, usual_mark: str | None = None) -> Floats:
    """NaN where blank. Any cell that is neither blank nor a finite number is refused."""
    mark = table.options.decimal_mark or usual_mark

    def refusal(cell: str, cause: str) -> InputError:
        return table.fault(column, column.cells.index(cell), cause)

    spellings: dict[str, _Spelling] = {}
    misfit: dict[str, str] = {}  # For each decimal mark, the first cell that rules it out.
    for cell in dict.fromkeys(column.cells):
        if cell in BLANKS:
            continue
        if (spelling := _split(cell)) is None:
            raise refusal(cell, "is not a number. Correct or empty it, or download the file again.")
        spellings[cell] = spelling
        for ruled_out in _DIGITS.keys() - spelling.marks:
            misfit.setdefault(ruled_out, cell)

    if mark in misfit:
        raise refusal(misfit[mark], "does not fit --decimal. Leave the option out.")
    if len(misfit) == len(_DIGITS):
        earlier, later = misfit.values()
        raise refusal(later, f"has another decimal mark than {quoted(earlier)}. Use only one.")
    mark = mark or next((m for m in _DIGITS if misfit and m not in misfit), None)
    if mark is None:
        marked = [cell for cell, s in spellings.items() if "." in s.digits or "," in s.digits]
        mark = _mark_from_context(table, marked, len(spellings)) if marked else "."
        if mark is None:
            remedy = "Say which mark is decimal: --decimal point or --decimal comma."
            raise refusal(marked[0], f"may have a decimal mark or a thousands mark. {remedy}")
        if marked and table.separator != ",":
            table.notes.assume(f"Took {quoted(mark)} as the decimal mark in {quoted(marked[0])}.")

    units = {s.unit: cell for cell, s in reversed(spellings.items())}
    if any(units.get(sign) for sign in _SIGNS):
        units.pop("", None)
    if len(units) > 1:
        first, odd = sorted(units.values(), key=column.cells.index)[:2]
        raise refusal(odd, f"is not written like {quoted(first)}. Use one unit throughout.")

    plain = str.maketrans(dict.fromkeys(".,' ") | {mark: "."})
    value = {
        c: float(s.sign + s.digits.translate(plain) + s.exponent) for c, s in spellings.items()
    }
    values = np.array([value.get(cell, np.nan) for cell in column.cells], dtype=np.float64)
    if np.isinf(values).any():
        raise refusal(column.cells[int(np.isinf(values).argmax())], "is too large. Correct it.")
    return values


def _mark_from_context(table: Table, marked: list[str], distinct_cells: int) -> str | None:
    """The decimal mark of cells like 1.234, from the other columns or else from the separator."""
    samples = (_split(cell) for column in table.columns for cell in column.sample)
    shown = {each.marks[0] for each in samples if each and len(each.marks) == 1}
    if len(shown) == 1:
        return shown.pop()
    # Thousands marks would leave smaller numbers bare; three fixed decimals leave none bare.
    all_marked = len(marked) == distinct_cells
    if all("," not in cell for cell in marked):
        return "." if table.separator == "," or (all_marked and table.separator != ";") else None
    return "," if table.separator == ";" and all_marked and "." not in "".join(marked) else None
