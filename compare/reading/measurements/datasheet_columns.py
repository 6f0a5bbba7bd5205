"""Which of a datasheet's columns hold the load, and which the hydrogen that it makes."""

import re
from collections.abc import Sequence
from dataclasses import replace
from statistics import mode

import numpy as np

from compare.reading.measurements.hydrogen_units import (
    CONSUMPTION,
    FLOW,
    YIELD,
    heating_value_in,
    ratio_in,
)
from compare.reading.tables import Column, Table
from compare.reading.tables.layout import IDLE_LABEL
from compare.reading.tables.numbers import is_number
from compare.reading.tables.text import words
from compare.reading.units import Unit, unit_in, units

POWER, SHARE, OUTPUT_SHARE, BARE_LOAD = "power", "share", "share of output", "bare load"
EFFICIENCY, HYDROGEN_POWER, BARE_EFFICIENCY = "efficiency", "hydrogen power", "bare efficiency"
# Each in order of preference. A bare column states no unit.
LOAD_ROLES = (POWER, SHARE, BARE_LOAD, OUTPUT_SHARE, FLOW, HYDROGEN_POWER)
EFFICIENCY_ROLES = (CONSUMPTION, YIELD, EFFICIENCY, FLOW, HYDROGEN_POWER, BARE_EFFICIENCY)

_EFFICIENCY = re.compile(r"efficien|efficacite|effizienz|wirkungsgrad|rendement|\b(eff|eta|η)\b")
_CONSUMPTION = re.compile(r"cons[uo]m|verbrauch|bedarf|spe[cz]ifi|\b(sec|energy|energie)\b")
_HYDROGEN = re.compile(r"h2|hydrogen|wasserstoff|produ[ck]t|output|flow|debit|erzeugung")
_LOAD = re.compile(
    r"load|last|charge|power|leistung|puissance|input|capacit|set ?point|operating|betriebspunkt"
    r"|utili[sz]|turn ?down|\bp(el)?\b"
)
_OTHER = re.compile(
    r"water(?! electro)|wasser(?!stoff|elektro)|oxyg|sauerstoff|nitrogen|steam(?! electro)|dampf"
    r"|vapeur|warme|chaleur|cool|kuhl|farad|stromwirk|purity|reinheit|purete|loss|verlust|perte"
    r"|degrad|rectifier|compress|error|uncert|\b(eau|o2|co2|heat|aux\w*|bop|stdev|sd)\b"
)
_ELECTRICAL = re.compile(r"volt|spannung|current|courant|\bstrom\b")
_ASIDE = re.compile(r"(?i)(?<=\w).?[\[(].*|\b(in[ck]l|ex[ck]l|with|mit|ohne|avec|sans).*")
_OF_THE_STACK = re.compile(r"stack|\b(dc|cell|zelle|pile)\b")


def unit_of(column: Column) -> Unit | None:
    """The unit that most of a column's cells state, or else its name."""
    in_cells = [re.sub(r"^[-+\d.,' ]+", "", cell) for cell in column.sample() if is_number(cell)]
    for text in (mode(in_cells or [""]), column.name * column.named):
        # In "% of 20 MW" the unit is the first.
        if unit := ratio_in(text) or (units("%")[0] if "%" in text else unit_in(text)):
            return unit
    return None


def role_of(column: Column) -> str | None:
    if not any(map(is_number, column.sample())):
        return None
    subject = " ".join(words(_ASIDE.sub("", column.name)))
    if _OTHER.search(subject):
        return None
    name, unit = " ".join(column.words), unit_of(column)
    kind = unit.kind if unit else None
    if kind in (CONSUMPTION, YIELD, FLOW):
        return kind
    if _ELECTRICAL.search(subject) and kind != "power":
        return None
    is_efficiency = names_efficiency(column)
    is_output = _HYDROGEN.search(name) and not (_LOAD.search(name) or _CONSUMPTION.search(name))
    if kind == "power":
        return HYDROGEN_POWER if is_efficiency or is_output else POWER
    if kind == "share":
        if is_efficiency:
            return EFFICIENCY
        return OUTPUT_SHARE if _HYDROGEN.search(name) and "load" not in name else SHARE
    if is_efficiency or is_output or _CONSUMPTION.search(name):
        return BARE_EFFICIENCY
    return BARE_LOAD if _LOAD.search(name) else None


def names_consumption(column: Column) -> bool:
    return bool(_CONSUMPTION.search(" ".join(column.words)))


def names_efficiency(column: Column) -> bool:
    return bool(_EFFICIENCY.search(" ".join(column.words)) or heating_value_in(column.name))


def is_of_the_stack(column: Column) -> bool:
    return bool(_OF_THE_STACK.search(" ".join(column.words)))


def candidates(columns: Sequence[Column], roles: Sequence[str]) -> list[Column]:
    """The columns of the first role that any has. The whole plant's outrank the stack's."""
    ranks = {
        column: (role in (BARE_LOAD, BARE_EFFICIENCY) or is_of_the_stack(column), roles.index(role))
        for column in columns
        if (role := role_of(column)) in roles
    }
    return [column for column, rank in ranks.items() if rank == min(ranks.values())]


def is_datasheet(table: Table) -> bool:
    return bool(candidates(table.columns, EFFICIENCY_ROLES))


def upright(table: Table) -> Table:
    """The table with a row for each point, if it has a row for each quantity."""
    labels = [x for x in table.columns if not any(map(_is_figure, x.cells))]
    points = [x for x in table.columns if x not in labels]
    if not labels or len(table) >= 100 or is_datasheet(table):
        return table
    rows = [[column.name for column in table.columns]] if points and points[-1].named else []
    rows += [list(cells) for cells in zip(*(x.cells for x in table.columns), strict=True)]
    places = [table.columns.index(column) for column in points]
    columns = tuple(
        Column(
            " ".join(row[table.columns.index(label)] for label in labels).strip(),
            [row[at] for at in places],
        )
        for row in rows
    )
    turned = replace(table, columns=columns, lines=np.add(places, 1), row_noun="column")
    return turned if is_datasheet(turned) else table


def _is_figure(cell: str) -> bool:
    return is_number(cell) or bool(IDLE_LABEL.fullmatch(cell))
