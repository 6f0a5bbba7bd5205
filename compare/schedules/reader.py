"""Reads a schedule file: its load, its states, its times and its prices."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from compare.prices import PriceReading
from compare.prices.period import Period
from compare.prices.units import Priced, parse_unit, parse_unit_option, to_mwh
from compare.schedules.control import choose_control, interpret
from compare.schedules.origin import origin_unit
from compare.schedules.states import read_states, state_columns
from compare.schedules.timing import Steps, Timing, aligned_prices, counter_columns, differing
from compare.tables import Column, Notes, Table, TimeOptions, is_numeric, read_numbers, read_table
from compare.tables.roles import find_roles
from compare.tables.table import BLANKS, Floats
from compare.tables.text import counted, listed, quoted, vocabulary
from fidelity.errors import InputError
from fidelity.plant import Plant
from fidelity.rules import ROUNDING

_KEPT = ("heating_w", "cooling_w", "temperature_k", "cold_start", "profit")
_PRICE = re.compile(r"price|preis|prix|prijs|pris\b|precio|\b(lmp|spot|lambda|λ)\b")
_OTHER_PRICES = vocabulary("hydrogen h2 kg gas heat co2 carbon oxygen water")
_LEVELS = vocabulary("content level soc temperature")
_TABLE_OPTION = re.compile(r"--(?=(?:timezone|sheet|decimal|date-order|stamps|time-column)\b)")


@dataclass(frozen=True, eq=False)
class ScheduleReading:
    """A schedule in SI units with its prices per MWh, both on the starts of the steps.

    `schedule` has one of `current_density_a_m2`, `stack_power_w` and `total_power_w`. If the file
    has them, it also has `state`, `heating_w`, `cooling_w`, `temperature_k`, `cold_start` and
    `profit`. `load` says what `column` was read as, like "total power in MW".
    """

    schedule: pd.DataFrame
    price_reading: PriceReading
    source: str
    column: str
    load: str
    assumptions: tuple[str, ...] = ()

    @property
    def prices(self) -> pd.Series[float]:
        """The price of each step, ready for a `Scenario`."""
        return self.price_reading.series

    def one_line(self) -> str:
        """How the schedule was read, in one line."""
        first, last, prices = self.schedule.index[0], self.schedule.index[-1], self.price_reading
        return (
            f"{self.source}, column {quoted(self.column)} as {self.load}, "
            f"{'with' if 'state' in self.schedule else 'without'} states: "
            f"{counted(len(self.schedule), 'step')} of {prices.step.total_seconds() / 60:g} min, "
            f"{first:%Y-%m-%d} to {last:%Y-%m-%d} ({first.tz}), "
            f"mean price {self.prices.mean():.2f} {prices.currency}/MWh"
        )


def read_schedule(
    path: str | Path,
    plant: Plant,
    *,
    prices: PriceReading | None = None,
    load_column: str | None = None,
    load_unit: str | None = None,
    quantity: str | None = None,
    state_column: str | None = None,
    states: str | None = None,
    price_column: str | None = None,
    price_unit: str | None = None,
    start: str | None = None,
    end: str | None = None,
    step: str | None = None,
    timezone: str | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    stamps: str | None = None,
    time_column: str | None = None,
) -> ScheduleReading:
    """Read any tool's schedule. docs/schedules.md gives the option that each keyword stands for.

    Without `prices`, the file's own price column is used. A file that is damaged, or that could be
    read in more than one way, raises `InputError`. The plant's rules are left to the score.
    """
    if not isinstance(plant, Plant):
        raise InputError("The plant must be a Plant, such as fidelity.preset('pem').")
    if not isinstance(prices, PriceReading | None):
        raise InputError("prices must be what read_prices returns. Give that, or leave it out.")
    period, notes = Period.parse(start, end, step), Notes()
    with _in_schedule_terms():
        time_options = TimeOptions(timezone, date_order, stamps, time_column)
        table = read_table(path, notes, sheet=sheet, decimal=decimal)
        table = _without_closing_row(table, notes)
        source, roles = table.source, find_roles(table)

        taken = [*roles.columns, *counter_columns(table)]
        taken += [table.column(load_column, "--load-column")] if load_column else []
        price_columns = _price_columns(table, taken, price_column)
        state_sources = state_columns(table, taken + price_columns, state_column)
        taken += price_columns + state_sources
        load = choose_control(table, taken, load_column, quantity, notes)
        numbers = read_numbers(table, load, notes, decimal=decimal)
        if np.isnan(numbers.values).all():
            raise InputError(f"{source}: {quoted(load.name)} is empty. Choose --load-column.")

        own = None
        # Beside given prices the file's own only serve as a check, so their faults do not count.
        with suppress(InputError) if prices else nullcontext():
            said = Notes() if prices else notes
            price_unit = price_unit or origin_unit(Path(path))
            own = _own_prices(table, price_columns, price_unit, decimal, said)
        timing = Timing(table, roles, load, period, time_options, prices)
        steps = timing.steps(own.per_mwh if own else None, notes)

        values = _filled(table, load, numbers.values, steps, "Write 0 for a step without load")
        chosen, seconds = replace(numbers, values=values), steps.step.total_seconds()
        control = interpret(source, load, chosen, plant, seconds, quantity, load_unit, notes)
        columns: dict[str, object] = {control.name: control.values}
        running = control.values > ROUNDING * control.values.max()
        of_states = replace(table, columns=tuple(state_sources)).take(steps.rows)
        if (state := read_states(of_states, running, plant, states, notes)) is not None:
            columns["state"] = state
        columns |= _kept_columns(table, steps, decimal, notes)

        if prices is None:
            assert own is not None
            priced = _own_reading(table, price_columns[0], own, steps)
        else:
            priced = _given_reading(prices, own, steps, source, notes)
    assumptions = tuple(map(_reworded, (*notes.assumptions, *notes.repairs)))
    schedule = pd.DataFrame(columns, index=steps.starts)
    return ScheduleReading(schedule, priced, source, load.name, control.described, assumptions)


def _without_closing_row(table: Table, notes: Notes) -> Table:
    """oemof ends on a row for the end of the last step, empty but for the levels of stores."""
    timing = [*find_roles(table).columns, *counter_columns(table)]
    flows = [c for c in table.columns if c not in timing and _LEVELS.isdisjoint(c.words)]
    only_there = any(BLANKS.isdisjoint(column.cells[:-1]) for column in flows)
    if len(table) < 2 or not only_there or any(c.cells[-1] not in BLANKS for c in flows):
        return table
    notes.repair(f"Left out {table.row_noun} {table.lines[-1]}, which only ends the last step.")
    return table.take(range(len(table) - 1))


def _reworded(text: str) -> str:
    """The table reader names the options of price files; a schedule has its own."""
    return _TABLE_OPTION.sub("--schedule-", text).replace("choose one with --zone or ", "")


@contextmanager
def _in_schedule_terms() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(_reworded(str(error))) from None


def _own_reading(table: Table, column: Column, own: Priced, steps: Steps) -> PriceReading:
    per_mwh = _filled(table, column, own.per_mwh, steps, "Fill it, or give --prices")
    series = pd.Series(per_mwh, index=steps.starts, name="price_per_mwh")
    reading = PriceReading(series, steps.step, own.currency, table.source, column.name)
    return replace(reading, currency_assumed=own.currency_assumed)


def _given_reading(
    prices: PriceReading, own: Priced | None, steps: Steps, source: str, notes: Notes
) -> PriceReading:
    per_mwh = aligned_prices(prices, steps, source, notes)
    if own and (other := differing(own.per_mwh[steps.rows], per_mwh)).any():
        notes.assume(
            f"The schedule's own prices differ from those of {prices.source} in "
            f"{counted(int(other.sum()), 'step')}, first at "
            f"{steps.starts[int(other.argmax())]:%Y-%m-%d %H:%M}; used the latter."
        )
    series = pd.Series(per_mwh, index=steps.starts, name="price_per_mwh")
    return replace(prices, series=series, step=steps.step)


def _price_columns(table: Table, taken: list[Column], name: str | None) -> list[Column]:
    if name is not None:
        return [table.column(name)]

    def is_price(column: Column) -> bool:
        unit = parse_unit(column.name)
        is_named = _PRICE.search(" ".join(column.words)) or (unit.names_money and unit.energies)
        return bool(is_named) and _OTHER_PRICES.isdisjoint(column.words) and not unit.foreign

    return [c for c in table.columns if c not in taken and is_price(c) and is_numeric(c)]


def _own_prices(
    table: Table, columns: list[Column], unit: str | None, decimal: str | None, notes: Notes
) -> Priced:
    if len(columns) != 1:
        cause = f"{len(columns)} columns may hold" if columns else "no column is named like"
        choices = listed(column.name for column in columns or table.columns)
        raise InputError(
            f"{table.source}: {cause} the price of electricity. "
            f"Give --prices FILE, or choose --column from {choices}."
        )
    numbers = read_numbers(table, columns[0], notes, decimal=decimal)
    if np.isnan(numbers.values).all():
        raise InputError(f"{table.source}: {quoted(columns[0].name)} is empty. Give --prices FILE.")
    stated = [parse_unit(numbers.unit), parse_unit(columns[0].name)]
    return to_mwh(numbers.values, parse_unit_option(unit), stated, None, table.source, notes)


def _filled(table: Table, column: Column, values: Floats, steps: Steps, remedy: str) -> Floats:
    if (empty := np.isnan(values[steps.rows])).any():
        raise InputError(
            f"{table.place(steps.rows[empty.argmax()])}: column {quoted(column.name)} has no value "
            f"({counted(int(empty.sum()), 'step')} in all). {remedy}."
        )
    return values[steps.rows]


def _kept_columns(
    table: Table, steps: Steps, decimal: str | None, notes: Notes
) -> dict[str, Floats]:
    """The score needs none of these, so a damaged one is left out instead of refused."""
    kept = {}
    for column in table.columns:
        if (name := "_".join(column.words)) in _KEPT:
            try:
                values = read_numbers(table, column, notes, decimal=decimal).values
                kept[name] = _filled(table, column, values, steps, "")
            except InputError:
                notes.repair(f"Left out {quoted(column.name)}, which lacks a number in some step.")
    return kept
