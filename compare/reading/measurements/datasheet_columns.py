"""Which of a datasheet's columns hold the load and the hydrogen that it makes, in which units."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from compare.reading.tables import Column, Table
from compare.reading.tables.layout import IDLE_LABEL
from compare.reading.tables.numbers import is_number, unit_in_cells
from compare.reading.tables.text import quoted, words
from compare.reading.units import (
    CONSUMPTION,
    FLOW,
    HEATING_VALUES_J_KG,
    LARGEST_FRACTION,
    YIELD,
    Unit,
    heating_value_in,
    kinds_of,
    only_plausible,
    plain_spelling,
    stated_unit,
    unit_in,
    unit_offers,
    units,
)
from fidelity.support.errors import InputError
from fidelity.support.quantities import Floats

POWER, SHARE, OUTPUT_SHARE, BARE_LOAD = "power", "share", "share of output", "bare load"
EFFICIENCY, HYDROGEN_POWER, BARE_EFFICIENCY = "efficiency", "hydrogen power", "bare efficiency"
# Each in order of preference. A bare column states no unit.
LOAD_ROLES = (POWER, SHARE, BARE_LOAD, OUTPUT_SHARE, FLOW, HYDROGEN_POWER)
EFFICIENCY_ROLES = (CONSUMPTION, YIELD, EFFICIENCY, FLOW, HYDROGEN_POWER, BARE_EFFICIENCY)
LOAD_UNITS = units("%", "pu", "MW", "kW", "kg/h")
EFFICIENCY_UNITS = units("kWh/kg", "kWh/Nm3", "kg/h", "Nm3/h", "%", "pu", "kg/MWh", "MW")

_EFFICIENCY = re.compile(r"efficien|efficacite|effizienz|wirkungsgrad|rendement|\b(eff|eta|η)\b")
_CONSUMPTION = re.compile(r"cons[uo]m|verbrauch|bedarf|spe[cz]ifi|\b(sec|energy|energie)\b")
_HYDROGEN = re.compile(r"\b(h2|hydrogen|wasserstoff|produ[ck]t|output|flow|debit|erzeugung)")
_LOAD = re.compile(
    r"\b(part|teil)?(load|last)\b|leistung|\b(charge|power|puissance|input|capacit|set ?point"
    r"|operating|betriebspunkt|utili[sz]|turn ?down|p\b|pel\b)"
)
_OTHER = re.compile(
    r"water(?! electro)|wasser(?!stoff|elektro)|oxyg|sauerstoff|nitrogen|steam(?! electro)|dampf"
    r"|vapeur|warme|chaleur|cool|kuhl|farad|stromwirk|purity|reinheit|purete|loss|verlust|perte"
    r"|degrad|rectifier|compress|error|uncert|\b(eau|o2|co2|heat|aux\w*|bop|stdev|sd)\b"
)
_ELECTRICAL = re.compile(r"volt|spannung|current|courant|\bstrom\b")
_ASIDE = re.compile(r"(?i)(?<=\w).?[\[(].*|\b(in[ck]l|ex[ck]l|with|mit|ohne|avec|sans).*")
_USUAL_CONSUMPTION = dict(zip(EFFICIENCY_UNITS, [(33, 100), (3, 9)], strict=False))


def unit_of(column: Column) -> Unit | None:
    kinds = kinds_of(EFFICIENCY_UNITS)
    return unit_in(unit_in_cells(column), kinds) or unit_in(column.name, kinds)


def may_be_read(column: Column) -> bool:
    """Whether it has numbers, and no name of something else."""
    subject, unit = " ".join(words(_ASIDE.sub("", column.name))), unit_of(column)
    is_electrical = _ELECTRICAL.search(subject) and (unit is None or unit.kind == "share")
    return any(map(is_number, column.sample)) and not (_OTHER.search(subject) or is_electrical)


def role_of(column: Column) -> str | None:
    name, kind = " ".join(column.words), unit.kind if (unit := unit_of(column)) else None
    if not may_be_read(column):
        return None
    if kind in (CONSUMPTION, YIELD, FLOW):
        return kind
    is_efficiency = _names_efficiency(column)
    is_output = _HYDROGEN.search(name) and not (_LOAD.search(name) or _CONSUMPTION.search(name))
    if kind == "power":
        return HYDROGEN_POWER if is_efficiency or is_output else POWER
    if kind == "share":
        of_output = _HYDROGEN.search(name) and "load" not in name
        return EFFICIENCY if is_efficiency else OUTPUT_SHARE if of_output else SHARE
    # Without a unit, "H2" after another word is as likely part of a maker's name.
    if is_efficiency or _CONSUMPTION.search(name) or (is_output and _HYDROGEN.match(name)):
        return BARE_EFFICIENCY
    return BARE_LOAD if _LOAD.search(name) else None


def _names_efficiency(column: Column) -> bool:
    return bool(_EFFICIENCY.search(" ".join(column.words)) or heating_value_in(column.name))


def is_of_the_stack(column: Column) -> bool:
    return column.says(("stack", "dc", "cell", "zelle", "pile")) or "stack" in column.name.lower()


def candidates(columns: Sequence[Column], roles: Sequence[str]) -> list[Column]:
    """The columns of the first role that any has. The whole plant's outrank the stack's."""
    ranks = {
        column: (role in (BARE_LOAD, BARE_EFFICIENCY), is_of_the_stack(column), roles.index(role))
        for column in columns
        if (role := role_of(column)) in roles
    }
    return [column for column, rank in ranks.items() if rank == min(ranks.values())]


def is_datasheet(table: Table) -> bool:
    return bool(candidates(table.columns, EFFICIENCY_ROLES))


def upright(table: Table) -> Table:
    """The table with a row for each point, if it has a row for each quantity."""
    points = [
        c for c in table.columns if any(is_number(x) or IDLE_LABEL.fullmatch(x) for x in c.cells)
    ]
    labels = [column for column in table.columns if column not in points]
    if not labels or not points or len(table) >= 100 or is_datasheet(table):
        return table
    across = [[c.name, *c.cells] if points[-1].named else c.cells for c in (*labels, *points)]
    rows, split = zip(*across, strict=True), len(labels)
    columns = tuple(Column(" ".join(row[:split]).strip(), row[split:]) for row in rows)
    places = np.array([table.columns.index(column) + 1 for column in points])
    turned = replace(table, columns=columns, lines=places, row_noun="column")
    return turned if is_datasheet(turned) else table


def load_unit_of(table: Table, column: Column, values: Floats, rated_w: float | None) -> Unit:
    """A share, a power or a flow of hydrogen."""

    def holds_full_load(unit: Unit) -> bool:
        """Only such a table says what its other loads are shares of."""
        share = unit.si(values) / (1.0 if unit.kind == "share" else rated_w or np.nan)
        return bool(np.isclose(share, 1).any() and np.nanmax(share) <= LARGEST_FRACTION)

    # For a plant of 1 MW, shares and MW are the same reading.
    plausible, option = list(filter(holds_full_load, LOAD_UNITS[:4]))[:1], "--load-unit"
    stated = stated_unit(table, column, values, LOAD_UNITS, option)
    return stated or only_plausible(table, column, values, plausible, LOAD_UNITS[:4], option)


def efficiency_unit_of(table: Table, column: Column, values: Floats) -> Unit:
    """Of hydrogen per energy or time, or a share or power that needs a heating value."""
    if unit := stated_unit(table, column, values, EFFICIENCY_UNITS, "--unit"):
        return unit
    if re.search(r"(?<![a-z])m3", plain_spelling(column.name)):
        normal = "kWh/Nm3" if "wh" in column.name.lower() else "Nm3/h"
        raise table.error(
            f"{quoted(column.name)} does not say at which temperature a m³ is counted. Give "
            f"--unit {normal} (0 °C, as is usual) or --unit {normal.replace('N', 'S')} (15 °C)."
        )
    plausible = plausible_efficiency_units(column, values)
    advice = _for_a_share(column, plausible)
    return only_plausible(table, column, values, plausible, EFFICIENCY_UNITS[:6], "--unit", advice)


def plausible_efficiency_units(column: Column, values: Floats) -> list[Unit]:
    typical = float(np.median(values[values > 0])) if (values > 0).any() else np.nan
    found = [unit for unit, (low, high) in _USUAL_CONSUMPTION.items() if low < typical < high]
    shares = units("%") if 20 < typical < 100 else []
    shares = units("pu") if typical < LARGEST_FRACTION else shares
    if "/" in column.name or heating_value_in(column.name):
        return [] if "/" in column.name else shares
    if _names_efficiency(column):
        return found + shares
    name = " ".join(column.words)
    shares = [] if _HYDROGEN.match(name) else shares
    return found if _CONSUMPTION.search(name) else found + shares + units("kg/h", "Nm3/h")


def what_else_to_give(column: Column, values: Floats) -> str:
    """For a message that asks for a column, so that its answer is enough."""
    choices = [unit] if (unit := unit_of(column)) else plausible_efficiency_units(column, values)
    advice = f". Add its unit: {unit_offers('--unit', choices)}" if choices[1:] else ""
    return advice + _for_a_share(column, choices)


def _for_a_share(column: Column, choices: list[Unit]) -> str:
    is_open = any(unit.kind == "share" for unit in choices) and not heating_value_in(column.name)
    return ". For a share, add --heating-value lower or --heating-value higher" if is_open else ""


def of_hydrogen(table: Table, column: Column, unit: Unit, option: str | None) -> Unit:
    """A share or a power that counts the hydrogen's heating value, as a yield or a flow."""
    stated, given = heating_value_in(column.name), heating_value_in(option or "")
    if option is not None and given is None:
        raise InputError(f"--heating-value {quoted(option)} is not known. Give lower or higher.")
    if stated and given and stated != given:
        cause = f"{quoted(column.name)} is on the {stated} heating value, not the {given}"
        raise table.error(f"{cause}. Leave the option out, or correct the heading.")
    # A remark's "lower" or "higher" need not be about a heating value.
    vague = r"(?i)\b(lower|higher|upper|h[uios])\b(?! (heat|cal))"
    basis = given or stated or heating_value_in(re.sub(vague, "", " ".join(table.titles)))
    if basis is None:
        raise table.error(
            f"{quoted(column.name)} does not say which heating value it is on, and they differ by "
            "18%. Give --heating-value lower or --heating-value higher."
        )
    kind, factor = YIELD if unit.kind == "share" else FLOW, unit.factor / HEATING_VALUES_J_KG[basis]
    return Unit(f"{unit.symbol} on the {basis} heating value", kind, factor)
