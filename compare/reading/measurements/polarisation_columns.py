"""Which of a laboratory's columns hold temperature, current and voltage."""

import re

from compare.reading.tables import Column, Table, is_numeric
from compare.reading.tables.text import listed, vocabulary
from compare.reading.units import plain_spelling, unit_in, unit_named
from fidelity.support.errors import InputError
from fidelity.support.quantities import Floats

TEMPERATURE, CURRENT, VOLTAGE = "temperature", "current", "voltage"
KINDS = {
    TEMPERATURE: ("temperature",),
    CURRENT: ("current density", "current"),
    VOLTAGE: ("voltage",),
}
_NAMES = {
    TEMPERATURE: re.compile(r"\b(temp\w*|\w+temperatur\w*|t|tcell|tstack|theta|θ)\b"),
    CURRENT: re.compile(r"\b(current\w*|\w*strom\w*|courant|j|i|icell|jcell|cd)\b"),
    VOLTAGE: re.compile(r"\b(\w*volt\w*|\w*spannung|tension|potential|[uve](cell)?|ewe)\b"),
}
_DENSITY = re.compile(r"dens|dichte|\b(j|jcell|cd)\b")
_OTHER_WORDS = vocabulary(
    "time zeit elapsed std stdev sd sigma error err uncertainty ambient room power resistance hfr "
    "asr ir efficiency overpotential ocv reversible pressure flow"
)
_TEMPERATURE_IN_TEXT = re.compile(
    r"(?<![\d.,])(\d{1,4}(?:[.,]\d{1,2})?) ?((?:° ?|deg ?|o)?[ckf])(?![\w/])"
)


def temperatures_in(text: str) -> set[float]:
    found = _TEMPERATURE_IN_TEXT.findall(plain_spelling(text))
    spelt = ((float(number.replace(",", ".")), unit_named(unit)) for number, unit in found)
    return {number * unit.factor + unit.zero for number, unit in spelt if unit}


def without_temperature(column: Column) -> Column:
    """A name like "U at T = 60 °C" says when the column holds, not what it holds."""
    if not temperatures_in(column.name):
        return column
    rest = _TEMPERATURE_IN_TEXT.sub("", plain_spelling(column.name))
    return Column(re.sub(r"\bt(emp\w*)?\b", "", rest), column.cells)


def _role(column: Column) -> str | None:
    bare = without_temperature(column)
    if not column.named or not column.sample() or not _OTHER_WORDS.isdisjoint(bare.words):
        return None
    spelt, unit = plain_spelling(bare.name), unit_in(bare.name)
    if re.search(r"[\[(/ ](s|min|h)[\])]?$", spelt):
        return None
    named = [role for role, pattern in _NAMES.items() if pattern.search(spelt)]
    by_unit = [role for role, kinds in KINDS.items() if unit and unit.kind in kinds]
    if bare is not column and not named:  # a heading like "60 °C" or "cell A, 60 °C"
        return CURRENT if unit and unit.kind == "current density" else VOLTAGE
    agreed = [role for role in named if role in by_unit]
    return next(iter(agreed or named or (by_unit if is_numeric(column) else [])), None)


def names_a_density(column: Column) -> bool:
    return bool(_DENSITY.search(plain_spelling(column.name)))


def columns_for(
    table: Table, role: str, chosen: str | None, *, of_a_stack: bool = False
) -> list[Column]:
    if chosen is not None:
        return [table.column(chosen, f"--{role}-column")]
    found = [column for column in table.columns if _role(column) == role]
    if role == CURRENT:
        stated = ((column, unit_in(without_temperature(column).name)) for column in found)
        return [c for c, unit in stated if unit and unit.kind == "current density"] or found
    if role == VOLTAGE and not any(temperatures_in(column.name) for column in found):
        return [column for column in found if ("stack" in column.words) == of_a_stack] or found
    return found


def only_column(table: Table, role: str, columns: list[Column]) -> Column:
    if len(columns) == 1:
        return columns[0]
    cause = f"{len(columns)} columns may hold" if columns else "no column is named like"
    choices = listed(column.name for column in columns or table.columns)
    other = ", or give --temperature, like 80C" if role == TEMPERATURE and not columns else ""
    raise InputError(
        f"{table.source}: {cause} the {role}. Choose --{role}-column from {choices}{other}."
    )


def curves_side_by_side(
    currents: list[Column], voltages: list[Column]
) -> list[tuple[float | Floats, Column, Column]]:
    """Temperature, current and voltage of each curve, if the headers give the temperatures."""
    if len(currents) not in (1, len(voltages)):
        return []
    curves: list[tuple[float | Floats, Column, Column]] = []
    for position, voltage in enumerate(voltages):
        current = currents[position % len(currents)]
        kelvin = temperatures_in(voltage.name)
        if len(currents) == len(voltages):
            kelvin |= temperatures_in(current.name)
        if len(kelvin) != 1:
            return []
        curves.append((kelvin.pop(), current, voltage))
    return curves
