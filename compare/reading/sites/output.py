"""The column of a profile that holds a plant's output, and its unit."""

import re
from dataclasses import dataclass

import numpy as np

from compare.reading.prices.columns import is_counter, is_price
from compare.reading.tables import Column, Notes, Numbers, Table, is_numeric
from compare.reading.tables.table import matching
from compare.reading.tables.text import listed, quoted, vocabulary, words
from compare.reading.times.roles import find_roles
from fidelity.support.errors import InputError

UNITS = '"capacity factor", "%", "MW", "kW", "W", or "MWh" or "kWh" for the energy of each step'
HIGHEST_FACTOR = 1.1  # Cold panels in bright sun pass their rating a little.

_MEGA_IN = {"": 1e-6, "k": 1e-3, "m": 1.0, "g": 1e3}
_PER_CAPACITY = re.compile(r"(?<![a-z])([kmg]?)w(h?)[ _]?(?:/|per)[ _]?([kmg]?)wp?(?![a-z])")
# After a number of its own, as in "Farm 50 MW", the unit is that of a size.
_POWER = re.compile(r"(?<![a-z\d])(?<!\d )([kmg]?)w(h?)(?:e|el|ac|dc)?(?![a-z])")
_WEATHER = re.compile(r"m/s|/ ?m[2²^]|°|speed|irradia|temperat|direction")
_FACTOR_WORDS = vocabulary("factor factors cf pu capacityfactor availability")
_SOURCE_WORDS = vocabulary(
    "wind solar pv photovoltaic photovoltaik sun onshore offshore generation production output "
    "power electricity renewable erzeugung"
)
_SINK_WORDS = vocabulary("load demand consumption verbrauch")


@dataclass(frozen=True)
class OutputUnit:
    """`scale` turns values into MW, or into capacity factors if they are `relative`."""

    name: str
    scale: float
    relative: bool = False
    is_energy: bool = False


CAPACITY_FACTOR = OutputUnit("capacity factors", 1.0, relative=True)


def unit_in(text: str) -> OutputUnit | None:
    spelt = re.sub(r"(?<=[a-z]{2})(?=[kMG]W)|(?<=[A-Z]{2}\d) ?", "_", text).lower()
    if ratio := _PER_CAPACITY.search(spelt):
        scale = _MEGA_IN[ratio[1]] / _MEGA_IN[ratio[3]]
        return OutputUnit("output per capacity", scale, relative=True, is_energy=bool(ratio[2]))
    if re.search(r"%|percent|(?<![a-z])pct", spelt):
        return OutputUnit("% of the capacity", 0.01, relative=True)
    if not _FACTOR_WORDS.isdisjoint(words(text)) or "p.u" in spelt:
        return CAPACITY_FACTOR
    if powers := _POWER.findall(spelt):
        prefix, hours = powers[-1]
        name = f"{prefix.upper().replace('K', 'k')}W{hours}"
        return OutputUnit(name + " per step" * len(hours), _MEGA_IN[prefix], is_energy=bool(hours))
    return None


def read_unit(
    table: Table, column: Column, numbers: Numbers, key: str | None, usual: str | None, notes: Notes
) -> OutputUnit:
    """The user's unit, else the file's, else the publisher's, else capacity factors."""
    if key is not None:
        if (unit := unit_in(key)) is None:
            raise InputError(f"unit {quoted(key)} is not known. Choose from {UNITS}.")
        return unit
    place = f"{table.source}: column {quoted(column.name)}"
    if is_price(column) or _WEATHER.search(f"{column.name} {numbers.unit}".lower()):
        raise InputError(
            f"{place} seems to hold prices or weather, not a plant's output. Choose another "
            f"`column`; if it is output, give its `unit`: {UNITS}."
        )
    if unit := unit_in(numbers.unit) or unit_in(column.name) or unit_in(usual or ""):
        return unit
    if np.nanquantile(numbers.values, 0.99) > HIGHEST_FACTOR:
        raise InputError(
            f"{place} names no unit, and its values reach {np.nanmax(numbers.values):g}, but a "
            f"capacity factor is not above 1. Give its `unit`: {UNITS}."
        )
    notes.assume("No unit is stated; took the values as capacity factors. `unit` overrides it.")
    return CAPACITY_FACTOR


def choose_output(table: Table, name: str | None, usual: Column | None, notes: Notes) -> Column:
    """The user's column, else the publisher's, else the only one that can be output."""
    times = find_roles(table).columns
    numeric = [c for c in table.columns if c not in times and is_numeric(c) and not is_counter(c)]
    candidates = [c for c in numeric if not is_price(c) and not _WEATHER.search(c.name.lower())]
    if name is not None:
        matches = matching(table.columns, name)
        matches = [column for column in matches if column in candidates] or matches
        cause = f"{len(matches)} columns match" if matches else "no column matches"
        cause += f" {quoted(name)}"
    else:
        named = [c for c in candidates if _is_named_as_output(c)]
        matches = [usual] if usual else named or candidates
        cause = f"{len(matches)} columns may hold the output"
    if len(matches) == 1 and matches[0].sample():
        if name is None and not usual and len(candidates) > 1:
            others = listed((column.name for column in candidates if column not in matches), 4)
            notes.assume(f"The output is in {quoted(matches[0].name)}, not {others}.")
        return matches[0]
    if len(matches) == 1:
        cause = f"column {quoted(matches[0].name)} has no values"
    if not candidates:
        raise InputError(
            f"{table.source} has no column of output among {listed(table.names)}. Download the "
            "power of a wind or solar plant, not the weather."
        )
    choices = matches if len(matches) > 1 else candidates
    raise InputError(
        f"{table.source}: {cause}. Choose `column` from {listed(c.name for c in choices)}."
    )


def _is_named_as_output(column: Column) -> bool:
    names = set(column.words)
    return bool(names & _SOURCE_WORDS or unit_in(column.name)) and not names & _SINK_WORDS
