"""Finds the column that sets the load, and what it measures in which unit."""

import re
from dataclasses import dataclass

import numpy as np

from compare.reading.schedules.choices import Choices
from compare.reading.tables import Column, Notes, Numbers, Table, is_numeric
from compare.reading.tables.text import listed, quoted, vocabulary, words
from compare.reading.units import (
    Unit,
    only_plausible,
    plain_spelling,
    stated_unit,
    unit_in,
    unit_named,
    units,
)
from fidelity.market.schedule_rules import ROUNDING
from fidelity.plants.electrolyser import Electrolyser
from fidelity.plants.stack_plant import Plant
from fidelity.simulation.merit import CURRENT_DENSITY, STACK_POWER, TOTAL_POWER
from fidelity.support.errors import InputError, require_choice
from fidelity.support.quantities import Floats

AS_TOTAL_POWER = (
    "Took {} as the plant's total power, with compressor, heating and cooling. If it is the "
    "stack's alone, give --quantity stack-power."
)

# In order of preference: the earlier leave less to the physics to decide.
_KINDS = {
    "current-density": ("current density",),
    "current": ("current",),
    "stack-power": ("power", "energy", "share"),
    "total-power": ("power", "energy"),
    "power": ("power", "energy", "share"),
}
QUANTITIES = tuple(_KINDS)[:4]
_USUAL_UNITS = {
    "current density": ("A/m²", "kA/m²", "A/cm²", "mA/cm²"),
    "current": ("A", "kA"),
    "power": ("W", "kW", "MW"),
    "share": ("pu", "%"),
}
_DEVICE = re.compile(r"ele[ck]trol[yi]|\b(ely|elz|pem|pemel|soe|soec|ael|p2h|p2g|pth2|stack)\b")
_FLOW = re.compile(r"\('([^']+)', '([^']+)'\)|^([^>]+)->(.+)")
_BUS = re.compile(r"\b(bus|out|output)\b")
_DENSITY = re.compile(r"current ?density|stromdichte|\bj\b")
_CURRENT = re.compile(r"\b(current|amperage|stromstärke)\b|^i\b")
_POWER = re.compile(
    r"power|leistung|\b(p|p0|pel|load|consumption|demand|dispatch|flow|electricity|energy|input|"
    r"setpoint|puissance|vermogen|verbrauch)\b"
)
_ENERGY = re.compile(r"consum|energ|verbrauch|electricity")
_SHARE = re.compile(r"\b(share|fraction|factor|ratio|relative|utili[sz]ation|auslastung)\b")
_STACK_WORDS = vocabulary("stack dc stackleistung")
_TOTAL_WORDS = vocabulary("total grid ac plant system gesamt gesamtleistung")
_OTHER_WORDS = vocabulary(
    "price prices preis cost costs profit revenue temperature temp heat heating heater cooling "
    "compressor hydrogen h2 kg wind solar pv battery storage soc curtailment curtailed export "
    "sold efficiency voltage water oxygen p1 p2 aux auxiliary bop standby min max nom nominal "
    "rated capacity available reserve output cell production produced pressure loss losses "
    "degradation start starts startup shut shutdown status wasserstoff hydrogene waterstof"
)
_FILLERS = vocabulary("el elec electric electrical in of the mean planned optimal scheduled")
# Words of other quantities that only describe the load: PyPSA-Eur's "H2 Electrolysis", say.
_ASIDES = re.compile(
    r"\b(h2|hydrogen|water) (?=ele[ck]trol)|(?<=power)[ -]to[ -](h2|hydrogen|gas)\b"
    r"|\b(incl|including|inkl)\b[^\[(]*"
)
_ROOM = (0.5, 1.5)  # times the plant's lowest and highest load, for a unit to be plausible
_LEAST_PEAK_SHARE = 0.25


@dataclass(frozen=True, eq=False)
class Control:
    """SI values under the name that the scored table gives them, and a phrase for the user."""

    name: str
    values: Floats
    described: str


def names_electrolyser(name: str) -> bool:
    spelt = plain_spelling(name)
    return bool(_DEVICE.search(spelt)) and not _BUS.search(spelt)


def flow_ends(column: Column) -> tuple[str, str, str] | None:
    """oemof names a flow by its origin and its target. The third part is the rest of the name."""
    if not (flow := _FLOW.search(column.name)):
        return None
    origin, target = (plain_spelling(end) for end in flow.groups() if end)
    return origin, target, column.name[flow.end() :]


def _quantity_of(column: Column) -> str | None:
    """What the name says that the column measures; "power" leaves open of what."""
    spelt, names = plain_spelling(column.name), set(column.words)
    in_cells = re.sub(r"^[-+\d.,e ]*", "", "".join(column.sample()[:1]))
    unit = unit_named(in_cells) or unit_in(column.name)
    kind = unit.kind if unit else None
    if kind == "current density" or (_DENSITY.search(spelt) and kind not in _KINDS["total-power"]):
        return "current-density"
    # A lone "A" may be a label, as in "Electrolyser A".
    in_amperes = kind == "current" and (in_cells or re.search(r"[\[(]|ka\b|amp", spelt))
    if kind not in _KINDS["power"] and (in_amperes or _CURRENT.search(spelt)):
        return "current"
    if kind not in _KINDS["power"] and not any(x.search(spelt) for x in (_POWER, _DEVICE, _SHARE)):
        return None
    if names & _TOTAL_WORDS and not names & _STACK_WORDS:
        return "total-power"
    return "stack-power" if names & _STACK_WORDS else "power"


def _is_other(column: Column) -> bool:
    names = set(words(_ASIDES.sub("", plain_spelling(column.name))))
    if ends := flow_ends(column):
        origin, target, rest = ends
        if not names_electrolyser(target):
            return True
        names = set(words(origin + rest))
    if _quantity_of(column) in ("current-density", "current"):
        names -= {"cell"}
    return bool(names & _OTHER_WORDS)


def _names_only_a_load(column: Column) -> bool:
    """Whether every word is known. "Stack wear (%)" must not outrank "Power (MW)"."""
    if _quantity_of(column) == "current-density" or _FLOW.search(column.name):
        return True
    known = _FILLERS | _STACK_WORDS | _TOTAL_WORDS
    return all(
        word in known
        or word.isdecimal()
        or unit_named(word)
        or any(pattern.search(word) for pattern in (_DEVICE, _CURRENT, _POWER, _SHARE))
        for word in words(_ASIDES.sub("", plain_spelling(column.name)))
    )


def choose_control(
    table: Table, taken: list[Column], plant: Electrolyser, choices: Choices, notes: Notes
) -> Column:
    """The column that the user names, else the only one of the most telling quantity."""
    if (quantity := choices.quantity) is not None:
        require_choice("--quantity", quantity, QUANTITIES)
    if choices.load_column is not None:
        return table.column(choices.load_column, "--load-column")
    numeric = [column for column in table.columns if column not in taken and is_numeric(column)]
    possible = [column for column in numeric if not _is_other(column)]
    named = {column: each for column in possible if (each := _quantity_of(column))}
    wanted = list(_KINDS) if isinstance(plant, Plant) else ["total-power", "power", *_KINDS]
    wanted = [quantity, "power"] if quantity else wanted
    best = next((found for each in wanted if (found := [c for c in named if named[c] == each])), [])
    if own := [column for column in best if column.name in (CURRENT_DENSITY, TOTAL_POWER)]:
        return own[0]
    if not quantity and best and named[best[0]] == "total-power":
        # "grid power" may be a whole site's, so it does not outrank the electrolyser's own column.
        best += [column for column in named if named[column] == "power"]
    best = best or possible
    best = [column for column in best if _DEVICE.search(plain_spelling(column.name))] or best
    if len(best) == 1 and not quantity and best[0] in named and not _names_only_a_load(best[0]):
        best = list(named)
    if len(best) != 1:
        cause = f"{len(best)} columns may hold" if best else "no column seems to hold"
        names = listed(column.name for column in best or numeric or table.columns)
        raise InputError(
            f"{table.source}: {cause} the electrolyser's current or power. "
            f"Choose --load-column from {names}."
        )
    if others := [column.name for column in named if column is not best[0]]:
        notes.assume(
            f"The load is in {quoted(best[0].name)}, not {listed(others, 4)}. "
            "--load-column overrides it."
        )
    return best[0]


def interpret(
    source: str,
    column: Column,
    numbers: Numbers,
    plant: Electrolyser,
    step_seconds: float,
    choices: Choices,
    notes: Notes,
) -> Control:
    """The column's numbers as a current density, or as a stack or total power."""
    values = _positive(source, numbers.values, column, notes)
    quantity, has_stack = choices.quantity, isinstance(plant, Plant)
    unit = _given_unit(choices.load_unit, quantity)
    asked, quantity = quantity, quantity or (_quantity_of(column) if column.named else None)
    if not has_stack:
        _require_total_power(source, column, plant, quantity, unit)
        quantity = quantity and "power"
    kinds = _KINDS[quantity] if quantity else (*_USUAL_UNITS, "energy")
    if unit is not None:
        notes.assume(f"Read {quoted(column.name)} in {unit.symbol}, as --load-unit says.")
    else:
        unit = _stated(source, column, numbers.unit, kinds, asked)
    if unit is None and quantity is None:
        # Hydrogen, money and much else have a size that suits some unit of load.
        raise InputError(
            f"{source}: {quoted(column.name)} names neither a quantity nor a unit. If it is the "
            "load, give --load-unit, like MW, A/m2 or %; if not, choose --load-column."
        )
    if unit is None:
        is_share = "share" in kinds and _SHARE.search(plain_spelling(column.name))
        plausible = _plausible_units(values, ("share",) if is_share else kinds, plant)
        if not is_share and all(each.kind == "share" for each in plausible):
            plausible = []  # Up to 100 is as likely the MW of a larger plant as a percentage.
        if _ENERGY.search(plain_spelling(column.name)) and step_seconds != 3600:
            plausible += _better_as_energy(values, plausible, plant, step_seconds)
        unit = only_plausible(source, column, values, plausible, plant.name, "--load-unit", notes)
    if quantity is None or unit.kind not in kinds:
        quantity = next(name for name in reversed(_KINDS) if unit.kind in _KINDS[name])

    if unit.kind == "share":
        quantity = "stack-power"
        notes.assume(
            f"Took {quoted(column.name)} as a share of the {'stack' if has_stack else 'plant'}'s "
            f"rated power, {plant.rated_power_w / 1e6:.4g} MW."
        )
    if not has_stack:
        _require_total_power(source, column, plant, None, unit)
        quantity = "total-power"
    elif quantity == "power":
        quantity = "total-power"
        notes.assume(AS_TOTAL_POWER.format(quoted(column.name)))
    if unit.kind == "energy":
        notes.assume(f"Took {quoted(column.name)} as the energy of each step.")
    name = {"stack-power": STACK_POWER, "total-power": TOTAL_POWER}.get(quantity, CURRENT_DENSITY)
    converted = _converted(values, unit, plant) / (step_seconds if unit.kind == "energy" else 1)
    what = "stack current" if quantity == "current" else quantity.replace("-", " ")
    return Control(name, converted, f"{what} in {unit.symbol}")


def _require_total_power(
    source: str, column: Column, plant: Electrolyser, quantity: str | None, unit: Unit | None
) -> None:
    remedy = "Choose the plant's whole power with --load-column and --quantity total-power"
    if unit is not None and "current" in unit.kind:
        quantity = unit.kind
    if quantity not in (None, "power", "total-power"):
        what = f"{source}: {quoted(column.name)}, a {str(quantity).replace('-', ' ')},"
        raise plant.needs_stack(what, remedy)


def _given_unit(option: str | None, quantity: str | None) -> Unit | None:
    if option is None:
        return None
    unit = unit_named(option)
    kinds = _KINDS[quantity] if quantity else (*_USUAL_UNITS, "energy")
    if unit is None or unit.kind not in kinds:
        usual = ", ".join(symbol for kind in kinds for symbol in _USUAL_UNITS.get(kind, ("MWh",)))
        raise InputError(
            f"--load-unit {quoted(option)} is not a unit of {quantity or 'a load'}. "
            f"Choose from {usual}."
        )
    return unit


def _stated(
    source: str, column: Column, in_cells: str, kinds: tuple[str, ...], asked: str | None
) -> Unit | None:
    in_name = unit_in(column.name) if column.named else None
    if in_name and in_name.kind not in kinds and len(in_name.symbol) > 1:
        raise InputError(
            f"{source}: {quoted(column.name)} is in {in_name.symbol}, which is not a unit of "
            f"{asked or kinds[0]}. Check --load-column and --quantity, or give --load-unit."
        )
    return stated_unit(source, column, in_cells, kinds, "--load-unit")


def _positive(source: str, values: Floats, column: Column, notes: Notes) -> Floats:
    """Mixed signs stay, so that the score refuses the negative steps one by one."""
    if values.max() > -ROUNDING * values.min() or not values.any():
        return values
    if "p1" in words(source):
        raise InputError(
            f"{source}: {quoted(column.name)} is negative, as a link's hydrogen is in PyPSA's p1. "
            "Score its p0, the electricity; or rename the file if this is electricity."
        )
    notes.assume(f"{quoted(column.name)} counts consumption as negative; reversed its sign.")
    return 0.0 - values


def _converted(values: Floats, unit: Unit, plant: Electrolyser) -> Floats:
    if unit.kind == "current" and isinstance(plant, Plant):
        # The cells are in series, so the stack's current is that of each.
        return unit.si(values) / plant.cell_area_m2
    return unit.si(values) * (plant.rated_power_w if unit.kind == "share" else 1.0)


def load_range(plant: Electrolyser, name: str) -> tuple[float, float]:
    """The least and the most of a scored column in production, at any temperature."""
    if not isinstance(plant, Plant):
        return plant.load_curve.power_range
    from fidelity.scoring.held_power import power_range

    return plant.current_density_range if name == CURRENT_DENSITY else power_range(plant, name)


def _plausible_units(values: Floats, kinds: tuple[str, ...], plant: Electrolyser) -> list[Unit]:
    candidates = [unit for kind in kinds for unit in units(*_USUAL_UNITS.get(kind, ()))]
    running = values[values > ROUNDING * values.max()]
    if not len(running):
        return candidates[:1]  # Zero is zero in any unit.
    by_peak, throughout = [], []
    for unit in candidates:
        limits = load_range(plant, CURRENT_DENSITY)
        if "current" not in unit.kind:
            limits = load_range(plant, STACK_POWER)[0], load_range(plant, TOTAL_POWER)[1]
        low, high = np.multiply(limits, _ROOM)
        # Small numbers could always be percentages, so a share must come near full load.
        least_peak = _LEAST_PEAK_SHARE * plant.rated_power_w if unit.kind == "share" else low
        converted = _converted(running, unit, plant)
        if least_peak <= converted.max() <= high:
            by_peak.append(unit)
            # Standby power and a missing minimum load put a few values low in the right unit too.
            if np.median(converted) >= low:
                throughout.append(unit)
    return throughout or by_peak


def _better_as_energy(
    values: Floats, plausible: list[Unit], plant: Electrolyser, step_seconds: float
) -> list[Unit]:
    """The units of energy per step that bring the peak nearer to rated power than any of these."""

    def distance(unit: Unit) -> float:
        peak = unit.si(values).max() / (step_seconds if unit.kind == "energy" else 1)
        return float(abs(peak / plant.rated_power_w - 1))

    nearest = min((distance(x) for x in plausible if x.kind == "power"), default=0.0)
    return [unit for unit in units("kWh", "MWh") if distance(unit) < min(nearest, _ROOM[1] - 1)]
