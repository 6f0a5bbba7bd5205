"""Finds the column that sets the load, and what it measures in which unit."""

import re
from typing import NamedTuple

import numpy as np

from compare.reading.schedules.choices import Choices
from compare.reading.tables import Column, Table
from compare.reading.tables.numbers import unit_in_cells
from compare.reading.tables.text import quoted, vocabulary, words
from compare.reading.units import (
    Unit,
    given_unit,
    kinds_of,
    only_plausible,
    plain_spelling,
    stated_unit,
    unit_in,
    unit_named,
    unit_offers,
    units,
)
from fidelity.market.schedule_rules import ROUNDING
from fidelity.plants.electrolyser import Electrolyser
from fidelity.plants.loads import CURRENT_DENSITY, STACK_POWER, TOTAL_POWER
from fidelity.plants.stack_plant import Plant
from fidelity.support.quantities import Floats

AS_TOTAL_POWER = (
    "Took {} as the plant's total power, with compressor, heating and cooling. If it is the "
    "stack's alone, give --quantity stack-power."
)

_POWERS, _SHARES = units("MW", "kW", "W", "MWh", "kWh"), units("pu", "%")
# In order of preference: the earlier leave less to the physics to decide.
_UNITS = {
    "current-density": units("A/m2", "kA/m2", "A/cm2", "mA/cm2"),
    "current": units("A", "kA"),
    "stack-power": _POWERS + _SHARES,
    "total-power": _POWERS,
    "power": _POWERS + _SHARES,
}
QUANTITIES = tuple(_UNITS)[:4]
_ANY_UNIT = list(dict.fromkeys(unit for each in reversed(_UNITS.values()) for unit in each))
_KINDS = kinds_of(_ANY_UNIT)

_DEVICE = re.compile(r"ele[ck]trol[yi]|\b(ely|elz|pem|pemel|soe|soec|ael|p2h|p2g|pth2|stack)\b")
_FLOW = re.compile(r"\('([^']+)', '([^']+)'\)|^([^>]+)->(.+)")
_CURRENT = vocabulary("current amperage stromstarke i")
_DENSITY = vocabulary("density currentdensity stromdichte j")
_ENERGY = vocabulary("consumption consumed energy energie verbrauch stromverbrauch electricity")
_SHARE = vocabulary("share fraction factor ratio relative utilisation utilization auslastung")
_STACK = vocabulary("stack dc stackleistung stackpower")
_TOTAL = vocabulary("total grid ac plant system gesamt gesamtleistung totalpower")
_POWER = (_ENERGY | _SHARE) | vocabulary(
    "power leistung leistungsaufnahme stackleistung gesamtleistung stackpower totalpower p p0 pel "
    "load demand dispatch flow input setpoint puissance vermogen"
)
_VAGUE = vocabulary("p i j demand dispatch flow input energy electricity factor ratio")
_FILLERS = vocabulary("el elec electric electrical in of the mean planned optimal scheduled")
OTHER_WORDS = vocabulary(
    "price prices preis cost costs profit revenue temperature temp heat heating heater cooling "
    "compressor hydrogen h2 kg wind solar pv battery storage soc curtailment curtailed export "
    "sold efficiency voltage water oxygen p1 p2 aux auxiliary bop standby min max nom nominal "
    "rated capacity available reserve output cell production produced pressure loss losses "
    "degradation start starts startup shut shutdown status wasserstoff hydrogene waterstof "
    "cumulative lhv hhv"
)
# Words of other quantities that only describe the load: PyPSA-Eur's "H2 Electrolysis", say.
_ASIDES = re.compile(
    r"\b(h2|hydrogen|water) (?=ele[ck]trol)|(?<=power)[ -]to[ -](h2|hydrogen|gas)\b"
    r"|\b(incl|including|inkl)\b[^\[(]*|\bcell (?=current)|\bcurrent (?=power|load|consum)"
)
_ROOM = (0.5, 1.5)  # times the plant's lowest and highest load, for a unit to be plausible
_LEAST_PEAK_SHARE = 0.25


class Control(NamedTuple):
    """SI values under the name that the scored table gives them, and a phrase for the user."""

    name: str
    values: Floats
    described: str


def names_electrolyser(name: str) -> bool:
    spelt = plain_spelling(name)
    return bool(_DEVICE.search(spelt)) and not re.search(r"\b(bus|out|output)\b", spelt)


def flow_ends(column: Column) -> tuple[str, str, str] | None:
    """oemof names a flow by its origin and its target. The third part is the rest of the name."""
    if not (flow := _FLOW.search(column.name)):
        return None
    origin, target = (plain_spelling(end) for end in flow.groups() if end)
    return origin, target, column.name[flow.end() :]


def _words(column: Column) -> set[str]:
    return set(words(_ASIDES.sub("", plain_spelling(column.name)))) if column.named else set()


def _unit(column: Column) -> Unit | None:
    """A lone "A" outside brackets is as likely a label, as in "Electrolyser A"."""
    name = re.sub(r"(?i)[ _]a$", "", column.name)
    return unit_in(unit_in_cells(column), _KINDS) or unit_in(name, _KINDS)


def _quantity_of(column: Column) -> str | None:
    """What the name says that the column measures; "power" leaves open of what."""
    names, kind = _words(column), unit.kind if (unit := _unit(column)) else None
    if kind == "current density" or (names & _DENSITY and kind not in ("power", "energy")):
        return "current-density"
    if kind == "current" or (kind is None and names & _CURRENT):
        return "current"
    if not (kind or names & _POWER or names_electrolyser(column.name)):
        return None
    return "stack-power" if names & _STACK else "total-power" if names & _TOTAL else "power"


def may_be_load(column: Column) -> bool:
    if ends := flow_ends(column):
        return names_electrolyser(ends[1]) and OTHER_WORDS.isdisjoint(words(ends[0] + ends[2]))
    is_mains = _quantity_of(column) == "current" and column.says(("grid", "ac", "mains"))
    return OTHER_WORDS.isdisjoint(_words(column)) and not is_mains


def _names_only_a_load(column: Column) -> bool:
    """Whether every word is known. "Stack wear (%)" must not outrank "Power (MW)"."""
    names = _words(column) - _FILLERS - _STACK - _TOTAL - _CURRENT - _DENSITY - _POWER
    is_plain = all(x.isdecimal() or unit_named(x) or _DEVICE.search(x) for x in names)
    return is_plain or bool(flow_ends(column))


def likely_loads(columns: list[Column], plant: Electrolyser, quantity: str | None) -> list[Column]:
    """Those of the most telling quantity. A bare "P" tells nothing: it may be a price."""
    told = [c for c in columns if _unit(c) or not _words(c) <= _VAGUE]
    named = {column: each for column in told if (each := _quantity_of(column))}
    wanted = list(_UNITS) if isinstance(plant, Plant) else ["total-power", "power", *_UNITS]
    wanted = [quantity, "power"] if quantity else wanted
    groups = ([column for column in named if named[column] == each] for each in wanted)
    best = next(filter(None, groups), [])
    if own := [column for column in best if column.name in (CURRENT_DENSITY, TOTAL_POWER)]:
        return own
    if not quantity and best and named[best[0]] == "total-power":
        # "grid power" may be a whole site's, so it does not outrank the electrolyser's own column.
        best += [column for column in named if named[column] == "power"]
    best = [column for column in best if names_electrolyser(column.name)] or best
    if len(best) != 1 or quantity or _names_only_a_load(best[0]):
        return best
    return list(named) if len(named) > 1 or names_electrolyser(best[0].name) else []


def interpret(
    table: Table, column: Column, values: Floats, plant: Electrolyser, seconds: int, given: Choices
) -> Control:
    """The column's numbers as a current density, or as a stack or total power."""
    values, name, notes = _positive(table, values, column), quoted(column.name), table.notes
    quantity, has_stack = given.quantity or _quantity_of(column), isinstance(plant, Plant)
    usual = _UNITS[given.quantity] if given.quantity else _ANY_UNIT
    if unit := given_unit(given.load_unit, "--load-unit", usual):
        notes.assume(f"Read {name} in {unit.symbol}, as --load-unit says.")
    else:
        usual = _UNITS[quantity] if quantity else usual if has_stack else _UNITS["power"]
        stated = stated_unit(table, column, values, usual, "--load-unit")
        if not stated and (other := _unit(column)):
            cause = f"{name} is in {other.symbol}, which is not a unit of {quantity}"
            raise table.error(f"{cause}. Check --load-column and --quantity, or give --load-unit.")
        if not (stated or quantity or given.load_column):
            # Hydrogen, money and much else have a size that suits some unit of load.
            cause = f"{name} names neither a quantity nor a unit"
            raise table.error(f"{cause}. For a load, give {unit_offers('--load-unit', usual)}.")
        _require_total_power(table, column, plant, quantity)
        plausible = [] if stated else _plausible_units(column, values, usual, plant, seconds)
        unit = stated or only_plausible(table, column, values, plausible, usual, "--load-unit")
    if quantity is None or unit.kind not in kinds_of(_UNITS[quantity]):
        quantity = next(x for x in reversed(_UNITS) if unit.kind in kinds_of(_UNITS[x]))
    _require_total_power(table, column, plant, quantity)

    if unit.kind == "share":
        rated = f"{'stack' if has_stack else 'plant'}'s rated power"
        notes.assume(f"Took {name} as a share of the {rated}, {plant.rated_power_w / 1e6:.4g} MW.")
        quantity = "stack-power" if has_stack else "total-power"
    elif quantity == "power":
        quantity = "total-power"
        if has_stack:
            notes.assume(AS_TOTAL_POWER.format(name))
    if unit.kind == "energy":
        notes.assume(f"Took {name} as the energy of each step.")
    held = {"stack-power": STACK_POWER, "total-power": TOTAL_POWER}.get(quantity, CURRENT_DENSITY)
    what = "stack current" if quantity == "current" else quantity.replace("-", " ")
    return Control(held, _converted(values, unit, plant, seconds), f"{what} in {unit.symbol}")


def _require_total_power(
    table: Table, column: Column, plant: Electrolyser, quantity: str | None
) -> None:
    if not isinstance(plant, Plant) and quantity not in (None, "power", "total-power"):
        what = f"{table.source}: {quoted(column.name)}, a {str(quantity).replace('-', ' ')},"
        remedy = "Choose the plant's whole power with --load-column and --quantity total-power"
        raise plant.needs_stack(what, remedy)


def _positive(table: Table, values: Floats, column: Column) -> Floats:
    """Mixed signs stay, so that the score refuses the negative steps one by one."""
    if values.max() > -ROUNDING * values.min() or not values.any():
        return values
    if "p1" in words(table.source):
        raise table.error(
            f"{quoted(column.name)} is negative, as a link's hydrogen is in PyPSA's p1. "
            "Score its p0, the electricity; or rename the file if this is electricity."
        )
    table.notes.assume(f"{quoted(column.name)} counts consumption as negative; reversed its sign.")
    return 0.0 - values


def _converted(values: Floats, unit: Unit, plant: Electrolyser, seconds: float) -> Floats:
    if unit.kind == "current" and isinstance(plant, Plant):
        # The cells are in series, so the stack's current is that of each.
        return unit.si(values) / plant.cell_area_m2
    return unit.si(values) * {"share": plant.rated_power_w, "energy": 1 / seconds}.get(unit.kind, 1)


def _plausible_units(
    column: Column, values: Floats, usual: list[Unit], plant: Electrolyser, seconds: float
) -> list[Unit]:
    """Those in which the loads lie near the plant's range."""
    is_share, may_be_energy = column.says(_SHARE), column.says(_ENERGY) and seconds != 3600
    usual = [x for x in usual if x.kind == "share" or not is_share] or usual
    if not len(running := values[values > ROUNDING * values.max()]):
        return usual[:1]  # Zero is zero in any unit.
    by_peak, throughout = [], []
    for unit in (x for x in usual if x.kind != "energy" or may_be_energy):
        limits = plant.load_range(CURRENT_DENSITY)
        if "current" not in unit.kind:
            limits = plant.load_range(STACK_POWER)[0], plant.load_range(TOTAL_POWER)[1]
        low, high = np.multiply(limits, _ROOM)
        converted = _converted(running, unit, plant, seconds)
        # Small numbers could always be percentages, so a share must come near full load.
        least_peak = _LEAST_PEAK_SHARE * plant.rated_power_w if unit.kind == "share" else low
        if least_peak <= converted.max() <= high:
            by_peak.append(unit)
            # Standby power and a missing minimum load put a few values low in the right unit too.
            throughout += [unit] if np.median(converted) >= low else []
    plausible = throughout or by_peak
    # Up to 100 is as likely the MW of a larger plant as a percentage.
    return plausible if is_share or any(unit.kind != "share" for unit in plausible) else []
