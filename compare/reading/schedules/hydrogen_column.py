"""Finds the hydrogen that a schedule claims to make, and its unit."""

import re
from dataclasses import dataclass

import numpy as np

from compare.reading.measurements.hydrogen_units import (
    FLOW,
    HEATING_VALUES_J_KG,
    NORMAL_DENSITY_KG_M3,
    heating_value_in,
    ratio_in,
)
from compare.reading.schedules.load_column import flow_ends, names_electrolyser
from compare.reading.tables import Column, Notes, Table, is_numeric
from compare.reading.tables.text import listed, quoted, vocabulary
from compare.reading.units import plain_spelling, unit_in
from fidelity.support.errors import InputError
from fidelity.support.quantities import J_PER_MWH, LOWER_HEATING_VALUE_J_KG, Floats

HYDROGEN = "hydrogen_kg"
KG_PER_MWH = J_PER_MWH / LOWER_HEATING_VALUE_J_KG
HIGHER_PER_LOWER = HEATING_VALUES_J_KG["higher"] / HEATING_VALUES_J_KG["lower"]

_AMOUNTS = {"kg": ("kg", 1.0), "t": ("t", 1e3), "nm3": ("Nm³", NORMAL_DENSITY_KG_M3)}
_USUAL = ("kg/h", "MW_LHV", "kW_LHV", "t/h", "Nm3/h", "kg")
_HYDROGEN_WORDS = re.compile(r"\b(h2|hydrogen|hydrogène|wasserstoff|waterstof)")
_NOT_MADE = vocabulary(
    "price preis cost costs revenue profit eur usd value demand load store storage stored tank "
    "level soc sold sales delivered vented shortfall cumulative cum pressure temperature purity "
    "efficiency status state electrolysis import export min max"
)
# Efficiencies on the lower heating value. The usual ones are narrow enough to tell units apart.
_USUAL_EFFICIENCY, _POSSIBLE_EFFICIENCY = (0.35, 1.02), (0.1, 1.5)


@dataclass(frozen=True)
class HydrogenUnit:
    symbol: str
    kg: float
    is_rate: bool = True
    """Whether it is `kg` in an hour, not in a step."""

    def kg_per_step(self, hours: float) -> float:
        return self.kg * (hours if self.is_rate else 1.0)


def hydrogen_unit_in(text: str) -> HydrogenUnit | None:
    """The unit that a name or an option spells. A heating value is the lower unless it says not."""
    spelt = re.sub(r"(?<=[a-z3])(?:h2|[lh]hv)\b", "", plain_spelling(text))
    if ratio := ratio_in(text):
        return HydrogenUnit(ratio.symbol, 3600 * ratio.factor) if ratio.kind == FLOW else None
    if amount := re.search(r"\b(kg|nm3)(p?h\b)?\b|\b(t(?:onnes?)?)\W*$", spelt):
        symbol, kg = _AMOUNTS[amount[1] or "t"]
        return HydrogenUnit(symbol + "/h" * bool(amount[2]), kg, is_rate=bool(amount[2]))
    if (unit := unit_in(spelt)) and unit.kind in ("power", "energy"):
        basis, is_rate = heating_value_in(text) or "lower", unit.kind == "power"
        kg = unit.factor * (3600 if is_rate else 1) / HEATING_VALUES_J_KG[basis]
        return HydrogenUnit(f"{unit.symbol}_{basis[0].upper()}HV", kg, is_rate)
    return None


def required_hydrogen_unit(text: str, option: str) -> HydrogenUnit:
    if (unit := hydrogen_unit_in(text)) is None:
        raise InputError(
            f"{option} {quoted(text)} is not a unit of hydrogen. "
            f"Choose from {', '.join(_USUAL)} and MW_HHV."
        )
    return unit


def hydrogen_column(
    table: Table, taken: list[Column], name: str | None, notes: Notes
) -> Column | None:
    """The column that the user names, else the only one that can be the hydrogen made."""
    if name is not None:
        return None if name.lower() == "none" else table.column(name, "--hydrogen-column")
    found = [c for c in table.columns if c not in taken and _is_made(c) and is_numeric(c)]
    found = [column for column in found if column.name == HYDROGEN] or found
    if len(found) > 1:
        notes.assume(
            f"Left out the schedule's own hydrogen, which may be in "
            f"{listed(column.name for column in found)}. Choose one with --hydrogen-column."
        )
    return found[0] if len(found) == 1 else None


def _is_made(column: Column) -> bool:
    if ends := flow_ends(column):
        return names_electrolyser(ends[0]) and "heat" not in ends[1] and "flow" in ends[2]
    return bool(_HYDROGEN_WORDS.search(plain_spelling(column.name))) and _NOT_MADE.isdisjoint(
        column.words
    )


def unit_of_hydrogen(
    column: Column,
    values: Floats,
    stated: str,
    option: str | None,
    power_w: Floats,
    hours: float,
    notes: Notes,
) -> HydrogenUnit | None:
    """As the option or the file says, or else the only unit that makes a possible efficiency."""
    if option is not None:
        return required_hydrogen_unit(option, "--hydrogen-unit")
    mwh = power_w.sum() * hours * 3600 / J_PER_MWH
    said = hydrogen_unit_in(stated)
    candidates = [said] if said else [required_hydrogen_unit(x, "") for x in _USUAL]
    low, high = np.multiply(_POSSIBLE_EFFICIENCY if said else _USUAL_EFFICIENCY, mwh * KG_PER_MWH)
    possible = {
        unit.kg_per_step(hours): unit
        for unit in reversed(candidates)
        if low <= values.sum() * unit.kg_per_step(hours) <= high
    }
    if not values.any() and not mwh:
        return candidates[0]
    if len(possible) != 1:
        cause = "suits its power in several units" if possible else "suits its power in no unit"
        if said:
            cause = f"is too far from what its power can make to be {said.symbol}"
        notes.assume(
            f"Left out the schedule's own hydrogen, {quoted(column.name)}, which {cause}. "
            "Give --hydrogen-unit or --hydrogen-column.",
            caution=True,
        )
        return None
    (unit,) = possible.values()
    if unit.symbol.endswith("LHV") and not heating_value_in(stated):
        notes.assume(
            f"Took {quoted(column.name)} as {unit.symbol[:-4]} of the lower heating value, "
            f"{1e3 / KG_PER_MWH:.2f} kWh/kg. If it is the higher, give --hydrogen-unit "
            f"{unit.symbol[:-4]}_HHV."
        )
    elif not said:
        notes.assume(f"{quoted(column.name)} suits the schedule's power only as {unit.symbol}.")
    return unit
