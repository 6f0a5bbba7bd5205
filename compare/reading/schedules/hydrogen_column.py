"""Finds the hydrogen that a schedule claims to make, and its unit."""

import re
from typing import NamedTuple

import numpy as np

from compare.reading.schedules.load_column import flow_ends, names_electrolyser
from compare.reading.tables import Column, Table
from compare.reading.tables.text import offers, quoted, vocabulary, words
from compare.reading.units import FLOW, HEATING_VALUES_J_KG, heating_value_in, unit_in, units_in
from fidelity.support.errors import InputError
from fidelity.support.quantities import J_PER_MWH, LOWER_HEATING_VALUE_J_KG, Floats

HYDROGEN = "hydrogen_kg"
KG_PER_MWH = J_PER_MWH / LOWER_HEATING_VALUE_J_KG
HIGHER_PER_LOWER = HEATING_VALUES_J_KG["higher"] / HEATING_VALUES_J_KG["lower"]

_USUAL = ("kg/h", "MW_LHV", "kW_LHV", "t/h", "Nm3/h", "kg")
_HYDROGEN = re.compile(r"(?:h2|hydrogene?|wasserstoff|waterstof)(.*)")
_MADE = vocabulary(
    "production produced prod produktion erzeugung made output out flow rate mass generation "
    "generated total net planned claimed m q p mdot dot of in per h s t hour step"
)
_NOT_MADE = vocabulary(
    "price preis cost costs revenue profit eur usd value demand load store storage stored tank "
    "level soc sold sales delivered vented shortfall cumulative cum pressure temperature purity "
    "efficiency status state electrolysis import export min max"
)
# Efficiencies on the lower heating value. The usual ones are narrow enough to tell units apart.
_USUAL_EFFICIENCY, _POSSIBLE_EFFICIENCY = (0.35, 1.02), (0.1, 1.5)


class HydrogenUnit(NamedTuple):
    symbol: str
    kg: float
    is_rate: bool
    """Whether it is `kg` in an hour, not in a step."""

    def kg_per_step(self, hours: float) -> float:
        return self.kg * (hours if self.is_rate else 1.0)


def hydrogen_unit_in(text: str) -> HydrogenUnit | None:
    """The unit that a name or an option spells. A heating value is the lower unless it says not."""
    if (unit := unit_in(text, (FLOW, "amount", "power", "energy"))) is None:
        return None
    symbol, kg, is_rate = unit.symbol, unit.factor, unit.kind in (FLOW, "power")
    if unit.kind in ("power", "energy"):
        basis = heating_value_in(text) or "lower"
        symbol, kg = f"{symbol}_{basis[0].upper()}HV", kg / HEATING_VALUES_J_KG[basis]
    return HydrogenUnit(symbol, kg * (3600 if is_rate else 1), is_rate)


def required_hydrogen_unit(text: str, option: str) -> HydrogenUnit:
    if (unit := hydrogen_unit_in(text)) is None:
        choices = f"Choose from {', '.join(_USUAL)} and MW_HHV"
        raise InputError(f"{option} {quoted(text)} is not a unit of hydrogen. {choices}.")
    return unit


def hydrogen_column(table: Table, free: list[Column], name: str | None) -> Column | None:
    """The column that the user names, else the only one that is named as the hydrogen made."""
    if name is not None:
        return next(iter(table.column_or_none(name, "--hydrogen-column", free)), None)
    possible = list(filter(_may_be_made, free))
    likely = [c for c in possible if c.name == HYDROGEN] or list(filter(_is_made, possible))
    if len(likely) == 1:
        return table.choose("its hydrogen", "--hydrogen-column", possible, likely)
    if possible:  # The score can do without it.
        choices = offers("--hydrogen-column", (column.name for column in possible))
        table.notes.assume(f"Left out what may be its own hydrogen. To compare it, give {choices}.")
    return None


def _may_be_made(column: Column) -> bool:
    if ends := flow_ends(column):
        return names_electrolyser(ends[0]) and "heat" not in ends[1] and "flow" in ends[2]
    return any(map(_HYDROGEN.fullmatch, column.words)) and not column.says(_NOT_MADE)


def _is_made(column: Column) -> bool:
    """Whether it has a unit of hydrogen, or no word that could make it a name, like "AcmeH2"."""
    rest = words(" ".join(_HYDROGEN.sub(r"\1", word) for word in column.words))
    strange = [x for x in rest if not (x in _MADE or names_electrolyser(x) or units_in(x))]
    return bool(flow_ends(column) or not strange or hydrogen_unit_in(column.name))


def unit_of_hydrogen(
    table: Table, stated: str, values: Floats, power_w: Floats, hours: float
) -> HydrogenUnit | None:
    """As the file says, or else the only unit that makes a possible efficiency."""
    said, mwh = hydrogen_unit_in(stated), power_w.sum() * hours * 3600 / J_PER_MWH
    candidates = [said] if said else [required_hydrogen_unit(x, "") for x in _USUAL]
    if not values.any() and not mwh:
        return candidates[0]
    low, high = np.multiply(_POSSIBLE_EFFICIENCY if said else _USUAL_EFFICIENCY, mwh * KG_PER_MWH)
    in_kg = {round(unit.kg_per_step(hours), 9): unit for unit in reversed(candidates)}
    possible = [unit for kg, unit in in_kg.items() if low <= values.sum() * kg <= high]
    name = quoted(stated)
    if len(possible) != 1:
        cause = f"suits its power in {'several units' if possible else 'no unit'}"
        cause = f"is too far from what its power can make to be {said.symbol}" if said else cause
        left_out = f"Left out the schedule's own hydrogen, {name}, which {cause}"
        table.notes.assume(f"{left_out}. Give --hydrogen-unit or --hydrogen-column.", caution=True)
        return None
    symbol, _, basis = possible[0].symbol.partition("_")
    if basis and not heating_value_in(stated):
        table.notes.assume(
            f"Took {name} as {symbol} of the lower heating value, {1e3 / KG_PER_MWH:.2f} kWh/kg. "
            f"If it is the higher, give --hydrogen-unit {symbol}_HHV."
        )
    elif not said:
        table.notes.assume(f"{name} suits the schedule's power only as {symbol}.")
    return possible[0]
