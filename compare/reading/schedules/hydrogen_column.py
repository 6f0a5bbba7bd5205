"""The hydrogen that a schedule claims to make, and the price that it gives it."""

import re
from contextlib import suppress
from dataclasses import replace

import numpy as np

from compare.reading.prices.units import per_kg, says_price
from compare.reading.quantities import OTHER, Quantity, says, unit_of
from compare.reading.schedules.load_column import DEVICE, flow_ends, names_electrolyser
from compare.reading.schedules.origin import HIGHER_PER_LOWER, Origin
from compare.reading.schedules.timing import Placed
from compare.reading.tables import Column
from compare.reading.tables.numbers import unit_in_cells
from compare.reading.tables.text import offers, quoted
from compare.reading.units import FLOW, HEATING_VALUES_J_KG, Unit, heating_value_in, units
from fidelity.support.errors import InputError
from fidelity.support.quantities import Floats

HYDROGEN = "hydrogen_kg"
_USUAL_UNITS = units("kg", "Nm3/h", "t/h", "kW", "MW", "kg/h")
_UNITS = "kg/h MW_LHV MW_HHV kW_LHV MWh_LHV t/h Nm3/h kg"
_NAME = re.compile(r"\b(h2|hydrogene?|wasserstoff|waterstof|(?<=oly[sz]er )output(?= kg))")
_MADE = f"{DEVICE} prod(uction|uced|uktion)? erzeugung made out(put)? flow rate mass total net "
_MADE += "generat(ion|ed) planned claimed m q p m?dot of in per h s t hour step"
_NOT_MADE = "price preis costs? revenue profit eur usd value demand load stor(e|ed|age) tank level "
_NOT_MADE += "soc sold sales delivered vented shortfall cum(ulative)? pressure temperature purity "
_NOT_MADE += "efficiency status state electrolysis import export min max h2o"
# Efficiencies on the lower heating value. The usual ones are narrow enough to tell units apart.
_USUAL_EFFICIENCY, _POSSIBLE_EFFICIENCY = (0.35, 1.02), (0.1, 1.5)
_MOST_PER_KG = 20  # Without a unit, a higher price of hydrogen may be per MWh.


def _meaning(column: Column) -> str | None:
    """Without a unit of hydrogen, a word that is not known may make it a name, like "AcmeH2"."""
    rest, is_named = _NAME.subn("", name := " ".join(column.words))
    if ends := flow_ends(column):
        is_output = names_electrolyser(ends[0]) and "heat" not in ends[1] and "flow" in ends[2]
        return "made" if is_output else OTHER
    if not is_named or says(name, _NOT_MADE):
        return OTHER
    is_made = unit_of(column, _UNITS) or all(says(x, _MADE) or units(x) for x in rest.split())
    return HYDROGEN if column.name == HYDROGEN else "made" if is_made else None


_OPTIONS = ("--hydrogen-column", "--hydrogen-unit")
MADE = Quantity("its hydrogen", _UNITS, _meaning, (HYDROGEN, "made"), *_OPTIONS)


def kg_in_step(unit: Unit, text: str, seconds: float = 3600) -> float:
    """What one of this unit comes to, on the heating value that the text names, else the lower."""
    amount = unit.factor * (seconds if unit.kind in (FLOW, "power") else 1)
    is_energy = unit.kind in ("power", "energy")
    return amount / HEATING_VALUES_J_KG[heating_value_in(text) or "lower"] if is_energy else amount


def kg_per_hour(text: str, option: str) -> float:
    if (unit := unit_of(Column(text, ()), _UNITS)) is None:
        raise InputError(f"{option} {quoted(text)} is not a unit of hydrogen, like kg/h or MW_LHV.")
    return kg_in_step(unit, text)


def own_hydrogen(
    placed: Placed, free: list[Column], power_w: Floats, origin: Origin
) -> tuple[dict[str, Floats], Origin]:
    """Any claim, and the origin with its hydrogen in kg. A claim in doubt is left out."""
    table, name, given = placed.table, placed.request.hydrogen_column, placed.request.hydrogen_unit
    cash, origin = origin.cash_flow, replace(origin, cash_flow=None)
    origin = origin if origin.witness else _with_price(placed, free, origin)
    if name is not None:
        found = table.column_or_none(name, MADE.column_option, free)
    elif len(found := MADE.likely(free)) == 1:
        found = [MADE.choose(table, free, found)]
    elif choices := offers(MADE.column_option, (c.name for c in free if _meaning(c) != OTHER)):
        table.notes.assume(f"Left out what may be its own hydrogen. To compare it, give {choices}.")
    if len(found) != 1 or (made := placed.if_whole(found[0])) is None:
        return {}, origin
    made = -made if made.sum() < 0 else made
    try:
        kg = _kg_per_unit(placed, found[0], made, power_w, origin.is_pypsa)
    except InputError as error:
        if given and not units(given):
            raise
        table.notes.assume(f"Left out the claim of hydrogen in {error}", caution=True)
        return {}, origin
    if made.any() or given or unit_of(found[0], _UNITS):  # Zeros suit any unit.
        per_hour, at = kg * 3600 / placed.steps.seconds, table.lines[placed.rows] - 1
        origin = replace(origin, cash_flow=cash and (cash[0][at], cash[1][at] * per_hour))
        if (price := origin.price_per_hydrogen_unit) is not None:
            origin = replace(origin, hydrogen_price=price / per_hour)
    return {HYDROGEN: made * kg}, origin


def _kg_per_unit(
    placed: Placed, column: Column, made: Floats, power_w: Floats, is_pypsa: bool
) -> float:
    table, name, seconds = placed.table, quoted(column.name), placed.steps.seconds
    given = placed.request.hydrogen_unit
    column = replace(column, name=re.sub(r"(?i)/ ?(time ?)?step", "", column.name))
    text = given or f"{column.name} {unit_in_cells(column)}"

    def suits(unit: Unit, efficiency: tuple[float, float]) -> bool:
        low, high = np.multiply(efficiency, power_w.sum() * seconds / HEATING_VALUES_J_KG["lower"])
        return bool(low <= made.sum() * kg_in_step(unit, text, seconds) <= high)

    distinct = {round(kg_in_step(x, text, seconds), 9): x for x in _USUAL_UNITS}
    plausible = [unit for unit in distinct.values() if suits(unit, _USUAL_EFFICIENCY)]
    unit = MADE.unit(table, column, made, given, plausible if made.any() else plausible[:1])
    if not (given or suits(unit, _POSSIBLE_EFFICIENCY)):
        cause = f"{name} is too far from what its power can make to be {unit.symbol}"
        raise table.error(f"{cause}. Give --hydrogen-unit or --hydrogen-column.")
    kg, lower, higher = kg_in_step(unit, text, seconds), f"{unit.symbol}_LHV", f"{unit.symbol}_HHV"
    if unit.kind in ("power", "energy") and not heating_value_in(text):
        # The lower is PyPSA's convention. Elsewhere the higher may give what the plant makes.
        curve = placed.request.plant.load_curve
        true = np.interp(power_w, curve.power, curve.hydrogen, 0).sum() * seconds
        low, high = true * HIGHER_PER_LOWER**0.5, true * HIGHER_PER_LOWER**1.5
        if not is_pypsa and low < made.sum() * kg < high:
            cause = f"{name} names no heating value, and the higher fits the plant best"
            raise table.ask(cause, "--hydrogen-unit", [lower, higher])
        remedy = f"If it is the higher, give --hydrogen-unit {higher}"
        table.notes.assume(f"Took {name} as {unit.symbol} of the lower heating value. {remedy}.")
    return kg


def _with_price(placed: Placed, free: list[Column], origin: Origin) -> Origin:
    """If one column holds it."""
    found = [column for column in free if says_price(column) and column.says(("h2", "hydrogen"))]
    if len(found) != 1 or (values := placed.if_whole(found[0])) is None:
        return origin
    if np.ptp(values):
        return replace(origin, hydrogen_price_varies=True)
    is_bare = set(found[0].words) <= {"h2", "hydrogen", "price", "preis", "eur"}
    if "kg" in found[0].words or (is_bare and 0 < values[0] < _MOST_PER_KG):
        with suppress(InputError):
            return replace(origin, hydrogen_price=float(values[0]) * per_kg(placed.table, found[0]))
    return origin
