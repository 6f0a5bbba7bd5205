"""Which of a laboratory's columns hold temperature, current and voltage."""

import re
from dataclasses import replace

from compare.reading.tables import Column, Table, is_numeric
from compare.reading.tables.text import vocabulary
from compare.reading.units import plain_spelling, unit_in, unit_named, units

TEMPERATURE, CURRENT, VOLTAGE = "temperature", "current", "voltage"
UNITS = {
    TEMPERATURE: units("K", "C"),
    CURRENT: units("A/m2", "A/cm2", "mA/cm2", "kA/m2", "A", "mA"),
    VOLTAGE: units("V", "mV"),
}
ROLE_OF_KIND = {unit.kind: role for role, usual in UNITS.items() for unit in usual}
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
    spelt, unit = plain_spelling(bare.name), unit_in(bare.name, ROLE_OF_KIND)
    is_time = re.search(r"[\[(/ ](s|min|h)[\])]?$", spelt)
    if not column.named or not column.sample or bare.says(_OTHER_WORDS) or is_time:
        return None
    named = [role for role, pattern in _NAMES.items() if pattern.search(spelt)]
    if bare is not column and not named:  # a heading like "60 °C" or "cell A, 60 °C"
        return CURRENT if unit and unit.kind == "current density" else VOLTAGE
    by_unit = ROLE_OF_KIND[unit.kind] if unit and is_numeric(column) else None
    return by_unit if by_unit in named or not named else named[0]


def names_a_density(column: Column) -> bool:
    return bool(_DENSITY.search(plain_spelling(column.name)))


def columns_for(
    table: Table, role: str, name: str | None = None, *, of_a_stack: bool = False
) -> list[Column]:
    if name is not None:
        return [table.column(name, f"--{role}-column")]
    found = [column for column in table.columns if _role(column) == role]
    if role == CURRENT:
        return [c for c in found if unit_in(c.name, ["current density"])] or found
    if role == VOLTAGE and not any(temperatures_in(column.name) for column in found):
        return [column for column in found if ("stack" in column.words) == of_a_stack] or found
    return found


def only_column(table: Table, role: str, likely: list[Column]) -> Column:
    """A column that is named like nothing is offered, but never taken unasked."""
    advice = ", or --temperature, like 80C" if role == TEMPERATURE and not likely else ""
    possible = [c for c in table.columns if is_numeric(c) and _role(c) in (None, role)]
    options = replace(table, columns=tuple(possible) or table.columns)
    return options.choose(f"the {role}", f"--{role}-column", likely, likely, advice)


def curves_side_by_side(
    currents: list[Column], voltages: list[Column]
) -> list[tuple[float, Column, Column]]:
    """Temperature, current and voltage of each curve, if the headers give the temperatures."""
    curves = []
    for position, voltage in enumerate(voltages if len(currents) in (1, len(voltages)) else ()):
        current = currents[position % len(currents)]
        names = f"{voltage.name}; {current.name if len(currents) == len(voltages) else ''}"
        if len(kelvin := temperatures_in(names)) != 1:
            return []
        curves.append((kelvin.pop(), current, voltage))
    return curves
