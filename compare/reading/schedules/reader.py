"""Reads a schedule: its load, its states, its times, its prices and what it claims."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from compare.reading.prices import PriceReading
from compare.reading.prices.period import Period
from compare.reading.schedules.choices import Choices
from compare.reading.schedules.hydrogen_column import (
    HYDROGEN,
    hydrogen_column,
    hydrogen_unit_in,
    unit_of_hydrogen,
)
from compare.reading.schedules.load_column import (
    Control,
    choose_control,
    interpret,
    load_range,
)
from compare.reading.schedules.origin import CashFlow, Origin, origin_beside
from compare.reading.schedules.price_column import (
    given_reading,
    own_hydrogen_price,
    own_prices,
    own_reading,
    price_columns,
)
from compare.reading.schedules.pypsa.network import network_of
from compare.reading.schedules.pypsa.snapshots import with_snapshots
from compare.reading.schedules.pypsa.table import link_table
from compare.reading.schedules.states import read_states, state_columns
from compare.reading.schedules.timing import (
    Steps,
    Timing,
    counter_columns,
)
from compare.reading.tables import Column, Notes, Numbers, Table, read_numbers, read_table
from compare.reading.tables.long_form import refuse_several_series, select_rows
from compare.reading.tables.table import BLANKS
from compare.reading.tables.text import counted, quoted, vocabulary
from compare.reading.times.placing import TimeOptions
from compare.reading.times.roles import find_roles
from fidelity.plants.electrolyser import Electrolyser
from fidelity.simulation.merit import CURRENT_DENSITY, TOTAL_POWER
from fidelity.support.errors import InputError
from fidelity.support.quantities import Floats

_KEPT = ("heating_w", "cooling_w", "temperature_k", "cold_start", "profit")
_LEVELS = vocabulary("content level soc temperature")
_TABLE_OPTION = re.compile(r"--(?=(?:timezone|sheet|decimal|date-order|stamps|time-column)\b)")


@dataclass(frozen=True, eq=False)
class ScheduleReading:
    """A schedule in SI units with its prices per MWh, both on the starts of the steps.

    `schedule` has one of `current_density_a_m2`, `stack_power_w` and `total_power_w`. If the file
    has them, it also has `state`, `heating_w`, `cooling_w`, `temperature_k`, `cold_start` and
    `profit`. `load` says what `column` was read as, like "total power in MW". `claims` has any
    `hydrogen_kg` that the file states, and any `total_power_w` beside a current. `cautions` are
    those of the assumptions that need a look.
    """

    schedule: pd.DataFrame
    price_reading: PriceReading
    source: str
    column: str
    load: str
    assumptions: tuple[str, ...] = ()
    cautions: tuple[str, ...] = ()
    claims: pd.DataFrame = field(default_factory=pd.DataFrame)
    origin: Origin = field(default_factory=Origin)
    path: Path | None = None

    @property
    def initial_state(self) -> str:
        """The state before the first step: a PyPSA link's own, and otherwise production."""
        return self.origin.initial_state or "production"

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
    path: str | Path | object,
    plant: Electrolyser,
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
    rows: Iterable[str] | None = None,
    hydrogen_column: str | None = None,
    hydrogen_unit: str | None = None,
    prices_around: Callable[[], PriceReading] | None = None,
) -> ScheduleReading:
    """Read any tool's schedule: a table, a PyPSA export, or a solved PyPSA Network.

    Keywords stand for the options of `h2fid score`. Without `prices`, the schedule's own are used.
    If `prices` are cut to `start` and `end`, `prices_around` can supply the hours by which a
    schedule on another clock passes them. A file that is damaged, or that could be read in more
    than one way, raises `InputError`. The plant's rules are left to the score.
    """
    if not isinstance(plant, Electrolyser):
        raise InputError(
            "The plant must be a Plant or a CurvePlant, such as fidelity.preset('pem')."
        )
    if not isinstance(prices, PriceReading | None):
        raise InputError("prices must be what read_prices returns. Give that, or leave it out.")
    choices = Choices(
        load_column=load_column,
        load_unit=load_unit,
        quantity=quantity,
        state_column=state_column,
        states=states,
        price_column=price_column,
        price_unit=price_unit,
        hydrogen_column=hydrogen_column,
        hydrogen_unit=hydrogen_unit,
    )
    period, notes = Period.parse(start, end, step), Notes()
    file = Path(path) if isinstance(path, str | Path) else None
    with _in_schedule_terms():
        options = TimeOptions(timezone, date_order, stamps, time_column)
        if network := network_of(path):
            table, choices, origin = link_table(network, plant, choices, notes)
            decimal = "point"
        else:
            assert file is not None
            table = read_table(file, notes, sheet=sheet, decimal=decimal)
            table = with_snapshots(_without_closing_row(table, notes), file.parent, notes)
            origin = origin_beside(file)
            options = replace(options, timezone=timezone or origin.timezone)
        reader = _Reader(select_rows(table, rows), plant, choices, origin, decimal, notes)
        return replace(reader.read(period, options, prices, prices_around), path=file)


def column_names(path: Path, sheet: str | None, decimal: str | None) -> list[str]:
    """The columns by which rows of this schedule can be chosen."""
    with _in_schedule_terms():
        if network := network_of(path):
            return [str(name) for name in network.snapshots]
        return read_table(path, sheet=sheet, decimal=decimal).names


@dataclass(frozen=True)
class _Reader:
    table: Table
    plant: Electrolyser
    choices: Choices
    origin: Origin
    decimal: str | None
    notes: Notes

    def read(
        self,
        period: Period,
        options: TimeOptions,
        prices: PriceReading | None,
        prices_around: Callable[[], PriceReading] | None,
    ) -> ScheduleReading:
        table, choices, notes = self.table, self.choices, self.notes
        source, roles = table.source, find_roles(table)
        taken = [*roles.columns, *counter_columns(table)]
        refuse_several_series(table, taken)
        taken += [table.column(choices.load_column, "--load-column")] if choices.load_column else []
        of_prices = price_columns(table, taken, choices.price_column)
        of_states = state_columns(table, taken + of_prices, choices.state_column)
        taken += of_prices + of_states
        load = choose_control(table, taken, self.plant, choices, notes)
        numbers = self._numbers(load)
        if np.isnan(numbers.values).all():
            raise InputError(f"{source}: {quoted(load.name)} is empty. Choose --load-column.")

        own = None
        # Beside given prices the file's own only serve as a check, so their faults do not count.
        with suppress(InputError) if prices else nullcontext():
            said = Notes() if prices else notes
            made = [x for x in table.columns if x.name == choices.hydrogen_column]
            own = own_prices(
                table, of_prices, [*taken, load, *made], self._price_unit, self.decimal, said
            )
        timing = Timing(table, roles, load, period, options, prices, prices_around)
        steps = timing.steps(numbers.values, own.per_mwh if own else None, notes)

        values = steps.values(table, load, numbers.values, "Write 0 for a step without load")
        chosen, seconds = replace(numbers, values=values), steps.step.total_seconds()
        control = interpret(source, load, chosen, self.plant, seconds, choices, notes)
        columns = {control.name: control.values, **self._states(of_states, control, steps)}
        columns |= self._optional(steps, _KEPT)
        unread = [x.name for x in table.columns if "profit" in x.words and x.words != ["profit"]]
        if unread and "profit" not in columns:
            notes.assume(
                f"Left out {quoted(unread[0])}. For it to count as the claim, name it profit, "
                "and give each step's in the prices' currency."
            )
        claims, origin = self._claims([*taken, load], control, steps)
        if not origin.witness:
            sold_at = own_hydrogen_price(table, steps, self.decimal, notes)
            origin = replace(origin, witness=f"By its own data, {source}", hydrogen_price=sold_at)
        if origin.initial_state and (first := steps.rows[0]):
            origin = replace(origin, initial_state=of_states[0].cells[first - 1])

        if prices is None:
            assert own is not None
            priced = own_reading(table, of_prices[0], own, steps)
        else:
            priced, is_for_other_prices = given_reading(own, steps, source, notes)
            if is_for_other_prices:
                columns.pop("profit", None)
                origin = replace(origin, tariff=None)  # Those prices may include it.
        return ScheduleReading(
            pd.DataFrame(columns, index=steps.starts),
            priced,
            source,
            load.name,
            control.described,
            assumptions=tuple(map(_reworded, (*notes.assumptions, *notes.repairs))),
            cautions=tuple(map(_reworded, notes.cautions)),
            claims=pd.DataFrame(claims, index=steps.starts),
            origin=replace(origin, is_longer=len(steps.rows) < len(table)),
        )

    @property
    def _price_unit(self) -> str | None:
        currency = self.origin.currency
        return self.choices.price_unit or (
            f"{currency}/MWh" if currency not in (None, "EUR") else None
        )

    def _numbers(self, column: Column) -> Numbers:
        return read_numbers(self.table, column, self.notes, decimal=self.decimal)

    def _states(self, columns: list[Column], control: Control, steps: Steps) -> dict[str, Any]:
        table = replace(self.table, columns=tuple(columns)).take(steps.rows)
        load = control.values / load_range(self.plant, control.name)[0]
        state = read_states(table, load, self.plant, self.choices.states, self.notes)
        return {} if state is None else {"state": state}

    def _optional(self, steps: Steps, names: Iterable[str]) -> dict[str, Floats]:
        named = {"_".join(column.words): column for column in self.table.columns}
        found = {name: self._if_whole(named[name], steps) for name in named if name in names}
        return {name: numbers.values for name, numbers in found.items() if numbers}

    def _if_whole(self, column: Column, steps: Steps) -> Numbers | None:
        """The score can do without this column, so a damaged one is left out, not refused."""
        try:
            numbers = self._numbers(column)
            return replace(numbers, values=steps.values(self.table, column, numbers.values, ""))
        except InputError:
            self.notes.repair(f"Left out {quoted(column.name)}, which lacks a number in some step.")
            return None

    def _claims(
        self, taken: list[Column], control: Control, steps: Steps
    ) -> tuple[dict[str, Floats], Origin]:
        """With the origin's hydrogen and its price in kg, once the unit of hydrogen is known."""
        origin, plant, hours = self.origin, self.plant, steps.step / pd.Timedelta(hours=1)
        claims, power = {}, control.values
        if control.name == CURRENT_DENSITY:
            claims = self._optional(steps, [TOTAL_POWER])
            power = power / load_range(plant, CURRENT_DENSITY)[1] * plant.rated_power_w  # roughly
        cash, origin = origin.cash_flow, replace(origin, cash_flow=None)
        column = hydrogen_column(self.table, taken, self.choices.hydrogen_column, self.notes)
        if column is None or (numbers := self._if_whole(column, steps)) is None:
            return claims, origin
        stated, option = f"{column.name} {numbers.unit}", self.choices.hydrogen_unit
        made = -numbers.values if numbers.values.sum() < 0 else numbers.values
        if unit := unit_of_hydrogen(column, made, stated, option, power, hours, self.notes):
            claims[HYDROGEN] = made * unit.kg_per_step(hours)
            is_known = made.any() or option or hydrogen_unit_in(stated)  # Zeros suit any unit.
            if origin.price_per_hydrogen_unit is not None and is_known:
                origin = replace(origin, hydrogen_price=origin.price_per_hydrogen_unit / unit.kg)
            if cash and is_known:
                at = self.table.lines[steps.rows] - 1
                in_kg = CashFlow(cash.money[at], cash.hydrogen[at] * unit.kg)
                origin = replace(origin, cash_flow=in_kg)
        return claims, origin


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
    return _TABLE_OPTION.sub("--schedule-", text)


@contextmanager
def _in_schedule_terms() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(_reworded(str(error))) from None
