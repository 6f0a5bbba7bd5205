"""Reads one renewable's profile, as MW in each step of the prices."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from compare.reading.prices.price_file import PriceFile
from compare.reading.sites.alignment import Steps, align
from compare.reading.sites.keys import Renewable
from compare.reading.sites.made_up import MADE_UP
from compare.reading.sites.output import OutputUnit, choose_output, read_unit
from compare.reading.sites.plausibility import is_solar, note_night_output, within_bounds
from compare.reading.sites.publishers import Publisher, publisher_of
from compare.reading.sites.timing import Timing
from compare.reading.tables import Column, Notes, Numbers, Table, read_numbers, read_table
from compare.reading.tables.long_form import refuse_several_series
from compare.reading.tables.numbers import is_number
from compare.reading.tables.text import quoted
from compare.reading.tables.zones import HOUR
from compare.reading.times.grid import on_grid
from compare.reading.times.roles import find_roles
from fidelity.support.errors import InputError
from fidelity.support.quantities import Floats


@dataclass(frozen=True, eq=False)
class Profile:
    factors: Floats
    capacity_mw: float
    source: str
    reading: str
    notes: Notes

    def how_read(self) -> str:
        notes = self.notes
        said = [each for each in (*notes.assumptions, *notes.repairs) if each not in notes.cautions]
        size = f"{self.capacity_mw:g} MW, mean capacity factor {self.factors.mean():.4f}"
        return " ".join([f"{self.source}, {self.reading}: {size}.", *said])

    def doubts(self) -> list[str]:
        return [f"{self.source}: {caution}" for caution in self.notes.cautions]


def made_up_profile(renewable: Renewable, steps: Steps) -> Profile:
    assert renewable.profile is not None
    if renewable.capacity_mw is None:
        raise InputError("A synthetic profile has no size of its own. Add capacity_mw.")
    parts = np.add.outer(steps.standard_times, np.arange(0, steps.seconds, 900))
    factors = MADE_UP[renewable.profile](np.floor(parts / HOUR)).mean(axis=1)
    return Profile(factors, renewable.capacity_mw, renewable.profile, "made-up weather", Notes())


def read_profile(
    path: Path, renewable: Renewable, steps: Steps, price_file: PriceFile | None
) -> Profile:
    """`price_file` is given if the profile is one of its columns, on the same rows and times."""
    notes = Notes(concerns=partial(steps.are_near, any_year=renewable.any_year))
    if price_file:
        table, axis, *_ = price_file.open(Notes(concerns=notes.concerns))
        publisher, decimal = Publisher(), price_file.decimal
        timing = Timing(table, steps)
    else:
        decimal = renewable.decimal
        table = read_table(path, notes, sheet=renewable.sheet, decimal=decimal, rows=renewable.rows)
        publisher = publisher_of(table)
        timing = Timing.of(publisher.with_clock(table), steps)
        table, axis = timing.table, None
        notes.concerns = partial(steps.are_near, any_year=renewable.any_year or timing.is_typical)
        refuse_several_series(table, find_roles(table).columns)

    usual = publisher.output_in(table)
    column = choose_output(table, renewable.column, usual, notes)
    numbers = _numbers(table, column, decimal, notes)
    usual_unit = publisher.unit if column is usual else None
    unit = read_unit(table, column, numbers, renewable.unit, usual_unit, notes)
    axis = axis or timing.axis(column, numbers.values, renewable.times, notes)
    step = pd.Timedelta(seconds=steps.seconds)
    values = numbers.values * unit.scale
    series = on_grid(table, axis, values, step, notes, noun="value", totals=unit.is_energy)
    stated_mw = renewable.profile_capacity_mw or publisher.capacity_mw(table)
    own_mw = _own_capacity(series, unit, renewable, stated_mw, notes)
    try:
        factors = align(
            series / own_mw, steps, renewable, table.source, notes, is_typical=timing.is_typical
        )
    except InputError as error:
        raise InputError(f"{error}{_damage(table, column)}") from None
    factors = within_bounds(factors, steps, table.source, unit, notes)
    if is_solar(series, [column.name, publisher.name, *table.titles[:1], table.source]):
        note_night_output(factors, float(series.max()) / own_mw, steps, notes)

    reading = f"column {quoted(column.name)} as {unit.name}"
    if not unit.relative:
        reading += f" of a {own_mw:g} MW plant" if stated_mw else f", at most {own_mw:g} MW"
    reading += f" ({', '.join(filter(None, (publisher.name, f'times in {axis.starts.tz}')))})"
    capacity = own_mw if renewable.capacity_mw is None else renewable.capacity_mw
    return Profile(factors, capacity, table.source, reading, notes)


def _damaged_cells(column: Column) -> set[str]:
    return {cell for cell in column.distinct if not is_number(cell)}


def _numbers(table: Table, column: Column, decimal: str | None, notes: Notes) -> Numbers:
    """A cell that is no number becomes a gap, which matters only where there are prices."""
    damaged = _damaged_cells(column)
    if len(damaged) < len(column.distinct) / 2:
        column = replace(column, cells=["" if cell in damaged else cell for cell in column.cells])
    return read_numbers(table, column, notes, decimal=decimal)


def _damage(table: Table, column: Column) -> str:
    if not (damaged := _damaged_cells(column)):
        return ""
    row = min(map(column.cells.index, damaged))
    return (
        f" Cells that are not numbers count as gaps, such as {quoted(column.cells[row])} on "
        f"{table.row_noun} {table.lines[row]}."
    )


def _own_capacity(
    power_mw: pd.Series[float],
    unit: OutputUnit,
    renewable: Renewable,
    stated_mw: float | None,
    notes: Notes,
) -> float:
    """The size of the plant whose power the profile gives; 1 if it gives capacity factors."""
    if unit.relative:
        if renewable.capacity_mw is None:
            raise InputError(
                f"The profile holds {unit.name}, and no size. Add capacity_mw, or if the values "
                'are power, unit = "MW".'
            )
        return 1.0
    if stated_mw:
        return stated_mw
    peak = float(power_mw.max())
    if peak <= 0:
        raise InputError("The profile has no output at all. Check `column`.")
    if renewable.capacity_mw is not None and renewable.capacity_mw != peak:
        notes.assume(
            f"The file does not say how large its plant is, so its highest output, {peak:g} MW, "
            f"was scaled to capacity_mw, by {renewable.capacity_mw / peak:.4g}. Few plants reach "
            "their capacity: give profile_capacity_mw, or leave out capacity_mw to keep the "
            "power as it is.",
            caution=True,
        )
    return peak
