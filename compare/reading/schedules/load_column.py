"""Finds the column that sets the load, and what it measures in which unit."""

import re

import numpy as np

from compare.reading.quantities import OTHER, Headings, Quantity, Rule, kinds_of, says, unit_of
from compare.reading.schedules.timing import Placed, Request
from compare.reading.tables import Column, Table
from compare.reading.tables.text import quoted, vocabulary, words
from compare.reading.units import Unit, unit_named, units
from fidelity.market.schedule_rules import ROUNDING
from fidelity.plants.loads import CURRENT_DENSITY, STACK_POWER, TOTAL_POWER
from fidelity.plants.stack_plant import Plant
from fidelity.support.quantities import Floats

# Each quantity's scored column and units. The earlier leave less to the physics to decide.
_FORMS = {
    "current-density": (CURRENT_DENSITY, "A/m2 kA/m2 A/cm2 mA/cm2"),
    "current": (CURRENT_DENSITY, "A kA"),
    "stack-power": (STACK_POWER, "MW kW W MWh kWh pu %"),
    "total-power": (TOTAL_POWER, "MW kW W MWh kWh"),
    "power": (TOTAL_POWER, "MW kW W MWh kWh pu %"),  # Its name leaves open of what.
}
_ANY_UNIT = "MW kW W MWh kWh pu % A kA A/m2 kA/m2 A/cm2 mA/cm2"
QUANTITIES = tuple(_FORMS)[:4]
_ROOM = (0.5, 1.5)  # times the plant's lowest and highest load, for a unit to be plausible
_LEAST_PEAK_SHARE = 0.25

DEVICE = "*ele[ck]trol[yi]* ely elz pem pemel soe soec ael aec p2h p2g p2x ptg ptx pth2 stack"
OTHER_WORDS = (
    "prices? preis costs? profit revenue temp(erature)? heat(ing|er)? cooling compressor kg wind "
    "solar pv battery storage soc curtail(ment|ed) export sold efficiency voltage water oxygen p1 "
    "p2 aux(iliary)? bop min max nom(inal)? rated capacity available reserve output cell produced "
    "pressure loss(es)? degradation starts? startup shut(down)? cumulative lhv hhv"
)
_DENSITY, _CURRENT = "density currentdensity stromdichte j", "current amperage stromstarke i"
_ENERGY = "consum(ption|ed) energ(y|ie) (strom)?verbrauch electricity"
_SHARE = "share fraction factor ratio relative utili[sz]ation auslastung"
_STACK = "stack(power|leistung)? dc"
_TOTAL = "total(power)? grid ac plant system gesamt(leistung)?"
_POWER = f"{_ENERGY} {_SHARE} (stack|total)?power (stack|gesamt)?leistung leistungsaufnahme p p0 "
_POWER += "pel load demand dispatch flow input setpoint puissance vermogen"
_VAGUE = vocabulary("p i j demand dispatch flow input energy electricity factor ratio")
_KNOWN = f"{DEVICE} {_DENSITY} {_CURRENT} {_STACK} {_TOTAL} {_POWER} "
_KNOWN += r"el elec electric(al)? in of the mean planned optimal scheduled \d+"
_HEADINGS = Headings(
    rules=(
        Rule("current-density", "A/m2"),
        Rule("current-density", "A %", _DENSITY),
        Rule("current", "A"),
        Rule("power", "MW MWh %"),
        Rule("power", words="current_(power|load|consum*)"),
        Rule("current-density", words=_DENSITY),
        Rule("current", words=_CURRENT),
        Rule("power", words=f"{_POWER} {DEVICE}"),
    ),
    others=f"{OTHER_WORDS} h2 hydrogene? wasserstoff waterstof production standby status",
    # PyPSA-Eur's "H2 Electrolysis", say.
    asides=r"\b(h2|hydrogen|water) (?=ele[ck]trol)|(?<=power)[ -]to[ -](h2|hydrogen|gas)\b"
    r"|\b(incl|including|inkl)\b[^\[(]*|\bcell (?=current)",
)


def names_electrolyser(name: str) -> bool:
    return says(name, DEVICE) and not says(name, "bus out output")


def flow_ends(column: Column) -> list[str]:
    """oemof names a flow by its origin and its target. The third part is the rest of the name."""
    flow = re.search(r"\('([^']+)', '([^']+)'\)|^([^>]+)->(.+)", column.name)
    return [*filter(None, flow.groups()), column.name[flow.end() :]] if flow else []


def _quantity_of(column: Column, unit: Unit | None = None) -> str | None:
    """What it measures, if it is the load."""
    subject, found = _HEADINGS.subject(column), _HEADINGS.by_rules(column, unit)
    if found == "power" and says(subject, f"{_STACK} {_TOTAL}"):
        return "stack-power" if says(subject, _STACK) else "total-power"
    return found


def _meaning(column: Column) -> str | None:
    found, is_other = _quantity_of(column), _HEADINGS.meaning(column) == OTHER
    if ends := flow_ends(column):
        is_other = not names_electrolyser(ends[1]) or says(ends[0] + ends[2], _HEADINGS.others)
    is_mains = found == "current" and says(column.name, "grid ac mains")
    return OTHER if is_other or is_mains else found


LOAD = Quantity("the load", _ANY_UNIT, _meaning, list(_FORMS), "--load-column", "--load-unit")


def load_column(table: Table, free: list[Column], request: Request) -> Column:
    """Of the most telling quantity, or that asked for. A bare "P" may as well be a price."""
    named, asked = [c for c in free if _meaning(c) in _FORMS], request.quantity
    named = [c for c in named if unit_of(c, _ANY_UNIT) or not _VAGUE.issuperset(c.words)]
    wanted = [x for x in _FORMS if _FORMS[x][0] in request.plant.loads] + list(_FORMS)
    best = LOAD._replace(meanings=[asked, "power"] if asked else wanted).likely(named)
    if not asked and best and _meaning(best[0]) == "total-power":
        # "grid power" may be a whole site's, so it does not outrank the electrolyser's own column.
        best += [column for column in named if _meaning(column) == "power"]
        best += [c for c in free if says(best[0].name, "grid") and says(c.name, "p(ower)?_h2")]
    ours = [column for column in best if column.name in (CURRENT_DENSITY, TOTAL_POWER)]
    best = ours or [column for column in best if names_electrolyser(column.name)] or best
    # With a word that is not known, as in "Stack wear (%)", it must not outrank "Power (MW)".
    parts = words(_HEADINGS.subject(best[0])) if len(best) == 1 and not flow_ends(best[0]) else []
    if not (asked or all(says(word, _KNOWN) or unit_named(word) for word in parts)):
        best = named if named[1:] or names_electrolyser(best[0].name) else []
    return LOAD.choose(table, free, best)


def interpret(placed: Placed, column: Column, numbers: Floats) -> tuple[str, Floats, str]:
    """The scored column that it gives, its values in SI units, and a phrase for the user."""
    table, given, notes, name = placed.table, placed.request, placed.notes, quoted(column.name)
    values = placed.values(column, numbers, "Write 0 where there is no load")
    # Mixed signs stay, so that the score refuses the negative steps one by one.
    if values.any() and values.max() <= -ROUNDING * values.min():
        if says(table.source, "p1"):
            cause = f"{name} is negative, as a link's hydrogen is in PyPSA's p1"
            raise table.error(f"{cause}. Score its p0; or rename the file if this is electricity.")
        notes.assume(f"{name} counts consumption as negative; reversed its sign.")
        values = 0.0 - values
    said, plant = unit_named(given.load_unit or "") or unit_of(column, _ANY_UNIT), given.plant
    quantity = given.quantity or _quantity_of(column, said)
    held, symbols = _FORMS[quantity or "power"]
    if quantity and held not in plant.loads:
        remedy = "Choose the plant's whole power with --load-column and --quantity total-power"
        raise plant.needs_stack(f"{table.source}: {name}, a {quantity.replace('-', ' ')},", remedy)
    load = LOAD._replace(symbols=symbols) if quantity or STACK_POWER not in plant.loads else LOAD
    if said and not given.load_unit and said.kind not in kinds_of(load.symbols):
        cause = f"{name} is in {said.symbol}, which is not a unit of {quantity}"
        raise table.error(f"{cause}. Check --load-column and --quantity, or give --load-unit.")
    if not (quantity or given.load_column or given.load_unit):
        # Hydrogen, money and much else have a size that suits some unit of load.
        cause = f"{name} names neither a quantity nor a unit"
        raise table.error(f"{cause}. For a load, give {load.offers()}.")
    plausible = _plausible_units(placed, column, values, units(*load.symbols.split()))
    unit = load.unit(table, column, values, given.load_unit, plausible)

    quantity = quantity or str(_quantity_of(column, unit))
    if unit.kind == "share":
        rated = f"{plant.rated_part}'s rated power, {plant.rated_power_w / 1e6:.4g} MW"
        notes.assume(f"Took {name} as a share of the {rated}.")
        quantity = next(x for x in _FORMS if _FORMS[x][0] == plant.rated_load)
    elif unit.kind == "energy":
        notes.assume(f"Took {name} as the energy of each step.")
    if quantity == "power" and STACK_POWER in plant.loads:
        notes.assume(
            f"Took {name} as the plant's total power, with compressor, heating and cooling. If it "
            "is the stack's alone, give --quantity stack-power."
        )
    what = {"current": "stack current", "power": "total power"}.get(quantity, quantity)
    described = f"{what.replace('-', ' ')} in {unit.symbol}"
    return _FORMS[quantity][0], _converted(placed, values, unit), described


def _converted(placed: Placed, values: Floats, unit: Unit) -> Floats:
    plant, seconds = placed.request.plant, placed.steps.seconds
    if unit.kind == "current" and isinstance(plant, Plant):
        # The cells are in series, so the stack's current is that of each.
        return unit.si(values) / plant.cell_area_m2
    return unit.si(values) * {"share": plant.rated_power_w, "energy": 1 / seconds}.get(unit.kind, 1)


def _plausible_units(placed: Placed, column: Column, load: Floats, usual: list[Unit]) -> list[Unit]:
    """Those in which the loads lie near the plant's range."""
    plant, is_share, fitting = placed.request.plant, says(column.name, _SHARE), {}
    may_be_energy = says(column.name, _ENERGY) and placed.steps.seconds != 3600
    usual = [x for x in usual if x.kind == "share" or not is_share] or usual
    if not len(running := load[load > ROUNDING * load.max()]):
        return usual[:1]  # Zero is zero in any unit.
    powers = plant.load_range(STACK_POWER)[0], plant.load_range(TOTAL_POWER)[1]
    for unit in (x for x in usual if x.kind != "energy" or may_be_energy):
        limits = plant.load_range(CURRENT_DENSITY) if "current" in unit.kind else powers
        (low, high), converted = np.multiply(limits, _ROOM), _converted(placed, running, unit)
        # Small numbers could always be percentages, so a share must come near full load.
        least_peak = _LEAST_PEAK_SHARE * plant.rated_power_w if unit.kind == "share" else low
        if least_peak <= converted.max() <= high:
            # Standby power and a missing minimum load put a few values low in the right unit too.
            fitting[unit] = np.median(converted) >= low
    plausible = [unit for unit, throughout in fitting.items() if throughout] or list(fitting)
    # Up to 100 is as likely the MW of a larger plant as a percentage.
    return plausible if is_share or any(unit.kind != "share" for unit in plausible) else []
