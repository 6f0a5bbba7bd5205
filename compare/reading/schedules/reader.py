"""Reads a schedule: its load, its states, its times, its prices and what it claims."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd

from compare.reading.prices import PriceReading
from compare.reading.prices.units import Priced, is_price, per_kg, per_mwh, says_price
from compare.reading.schedules import hydrogen_column as hydrogen
from compare.reading.schedules.choices import Choices
from compare.reading.schedules.load_column import (
    QUANTITIES,
    Control,
    interpret,
    likely_loads,
    may_be_load,
)
from compare.reading.schedules.origin import CashFlow, Origin, origin_beside
from compare.reading.schedules.pypsa.network import network_of
from compare.reading.schedules.pypsa.snapshots import with_snapshots
from compare.reading.schedules.pypsa.table import link_table
from compare.reading.schedules.states import read_states, state_columns
from compare.reading.schedules.timing import Placed, TimedSchedule, differing
from compare.reading.series.period import Period
from compare.reading.tables import BLANKS, Column, Notes, Options, Table, read_numbers, read_table
from compare.reading.tables.long_form import select_rows
from compare.reading.tables.numbers import unit_in_cells
from compare.reading.tables.table import warn_in_python
from compare.reading.tables.text import counted, offers, quoted, vocabulary
from compare.reading.times.roles import find_roles
from fidelity.plants.electrolyser import Electrolyser
from fidelity.plants.loads import CURRENT_DENSITY, TOTAL_POWER
from fidelity.support.display import Described
from fidelity.support.errors import InputError, require_choice
from fidelity.support.quantities import Floats

_MODULES = ("modules_producing", "modules_in_standby")
_KEPT = ("heating_w", "cooling_w", "temperature_k", "cold_start", "profit", *_MODULES)
_LEVELS = vocabulary("content level soc temperature")
_TABLE_OPTION = re.compile(r"--(?=(?:timezone|sheet|encoding|decimal|date-order|stamps|time-c))")
_MOST_PER_KG = 20  # Without a unit, a higher price of hydrogen may be per MWh.


@dataclass(frozen=True, eq=False, repr=False)
class ScheduleReading(Described):
    """A schedule in SI units with its prices per MWh, both on the starts of the steps.

    `schedule` has one of `current_density_a_m2`, `stack_power_w` and `total_power_w`. If the file
    has them, it also has `state`, `heating_w`, `cooling_w`, `temperature_k`, `cold_start`,
    `profit` and counts of modules. `load` says what `column` was read as, like "total power in
    MW". `claims` has any `hydrogen_kg` that the file states, and any `total_power_w` beside a
    current. `cautions` are those of the assumptions that need a look.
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
        prices, states = self.price_reading, "with" if "state" in self.schedule else "without"
        return (
            f"{self.source}, column {quoted(self.column)} as {self.load}, {states} states: "
            f"{prices.extent}, mean price {self.prices.mean():.2f} {prices.currency}/MWh"
        )

    def _facts(self) -> dict[str, object]:
        return {"Schedule": self.one_line()}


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
    encoding: str | None = None,
    prices_around: Callable[[], PriceReading] | None = None,
) -> ScheduleReading:
    """Read any tool's schedule: a table, a PyPSA export, or a solved PyPSA Network.

    Keywords stand for the options of `h2fid score`. Without `prices`, the schedule's own are used.
    If `prices` are cut to `start` and `end`, `prices_around` can supply the hours by which a
    schedule on another clock passes them. A file that is damaged, or that could be read in more
    than one way, raises `InputError`. The plant's rules are left to the score.
    """
    keywords = dict(locals())
    if not isinstance(plant, Electrolyser):
        raise InputError("The plant must be a Plant or a CurvePlant, like fidelity.preset('pem').")
    if not isinstance(prices, PriceReading | None):
        raise InputError("prices must be what read_prices returns. Give that, or leave it out.")
    require_choice("--quantity", quantity or QUANTITIES[0], QUANTITIES)
    period = Period.parse(start, end, step)
    file = Path(path) if isinstance(path, str | Path) else None
    with _in_schedule_terms():
        choices = Choices.among(keywords)
        if network := network_of(path):
            table, choices, origin = link_table(network, plant, choices)
        else:
            assert file is not None
            table = _without_closing_row(read_table(file, replace(choices, rows=())))
            table, origin = with_snapshots(table, file.parent), origin_beside(file)
            choices = replace(choices, timezone=timezone or origin.timezone)
        table = select_rows(replace(table, options=choices))
        reading = _Reader(table, period, prices, prices_around).read(plant, choices, origin)
    warn_in_python(reading.cautions)
    return replace(reading, path=file)


def column_names(path: Path, options: Options) -> list[str]:
    """The columns by which rows of this schedule can be chosen."""
    with _in_schedule_terms():
        if network := network_of(path):
            return [str(name) for name in network.snapshots]
        return read_table(path, options).names


class _Reader(TimedSchedule):
    def is_possible(self, column: Column) -> bool:
        return may_be_load(column)

    def likely(self, columns: list[Column]) -> list[Column]:
        return likely_loads(columns, self.plant, self.choices.quantity)

    def read(self, plant: Electrolyser, choices: Choices, origin: Origin) -> ScheduleReading:
        table, notes, self.plant, self.choices = self.table, self.notes, plant, choices
        self.require_one_series([])
        name, price_name = choices.load_column, choices.price_column
        if origin.plant and "forecast_per_mwh" in table.names:  # Our own plan has both.
            price_name = price_name or "price_per_mwh"
        if origin.plant == plant and not (name or choices.quantity):
            name = next((x for x in (CURRENT_DENSITY, TOTAL_POWER) if x in table.names), None)
        taken = [c for c in table.columns if c in self.roles.columns or c.name in _MODULES]
        taken += [table.column(name, "--load-column", self.figures)] if name else []
        of_prices = [c for c in self.figures if c not in taken and is_price(c, among_sums=True)]
        of_prices = [table.column(price_name, among=of_prices)] if price_name else of_prices
        of_states = state_columns(table, taken + of_prices, choices.state_column)
        self.figures = [c for c in self.figures if c not in of_prices + of_states]
        load = taken[-1] if name else self.choose("--load-column", None)
        self.figures = [c for c in self.figures if c is not load and c not in taken]
        numbers = self.numbers(load, "--load-column")

        own = None
        # Beside given prices the file's own only serve as a check, so their faults do not count.
        with suppress(InputError) if self.prices else nullcontext():
            own = self._own_prices(of_prices, origin)
        placed = self.place(load, numbers, own.per_mwh if own else None)
        steps, values = placed.steps, placed.values(load, numbers, "Write 0 where there is no load")
        control = interpret(table, load, values, plant, steps.seconds, choices)
        schedule = pd.DataFrame({control.name: control.values}, index=steps.starts)
        states = replace(table, columns=tuple(of_states)).take(placed.rows)
        over_lowest = control.values / plant.load_range(control.name)[0]
        if (state := read_states(states, over_lowest, plant, choices.states)) is not None:
            schedule["state"] = state
        schedule = schedule.assign(**self._optional(placed, _KEPT))
        if "profit" not in schedule and (unread := [c for c in self.figures if c.says(["profit"])]):
            remedy = "To count as the claim it must be called profit, and hold each step's"
            notes.assume(f"Left out {quoted(unread[0].name)}. {remedy}.")
        claims, origin = self._claims(control, placed, origin)
        if not origin.witness:
            origin = replace(origin, witness=f"By its own data, {table.source}")
            origin = self._with_hydrogen_price(origin, placed)
        if origin.initial_state and (first := placed.rows[0]):
            origin = replace(origin, initial_state=of_states[0].cells[first - 1])

        if (priced := placed.prices) is None:
            assert own is not None
            values = placed.values(of_prices[0], own.per_mwh, "Fill it, or give --prices")
            series = pd.Series(values, index=steps.starts, name="price_per_mwh")
            about = own.currency, table.source, of_prices[0].name
            priced = PriceReading(series, steps.step, *about, currency_assumed=own.currency_assumed)
        elif own and (other := differing(own.per_mwh[placed.rows], priced.timed.values)).any():
            notes.assume(
                f"The schedule's own prices differ from those of {priced.source} in "
                f"{counted(int(other.sum()), 'step')}, first at "
                f"{steps.starts[int(other.argmax())]:%Y-%m-%d %H:%M}; used the latter.",
                caution=True,
            )
            schedule = schedule.drop(columns="profit", errors="ignore")
            origin = replace(origin, tariff=None, cash_flow=None)  # Both rest on those prices.
        return ScheduleReading(
            schedule,
            priced,
            table.source,
            load.name,
            control.described,
            assumptions=tuple(map(_reworded, (*notes.assumptions, *notes.repairs))),
            cautions=tuple(map(_reworded, notes.cautions)),
            claims=pd.DataFrame(claims, index=steps.starts),
            origin=replace(origin, is_longer=len(placed.rows) < len(table)),
        )

    def _own_prices(self, columns: list[Column], origin: Origin) -> Priced:
        is_settled = self.prices or origin.plant  # A saved run's summary has the currency.
        table = replace(self.table, notes=Notes()) if is_settled else self.table
        free = [c for c in self.figures if c.name != self.choices.hydrogen_column]
        if len(columns) != 1 or origin.price_is_open:
            cause = "it is not clear which column holds" if columns else "no column is named like"
            choices = offers("--column", (column.name for column in columns or free))
            remedy = " or ".join(filter(None, ["--prices FILE", choices]))
            raise table.error(f"{cause} the price of electricity. Give {remedy}.")
        usual = None if origin.currency in (None, "EUR") else f"{origin.currency}/MWh"
        numbers = self.numbers(columns[0], "--column")
        return per_mwh(table, columns[0], numbers, self.choices.price_unit or usual, None)

    def _with_hydrogen_price(self, origin: Origin, placed: Placed) -> Origin:
        """If one column holds it."""
        found = [c for c in self.figures if says_price(c) and c.says(("h2", "hydrogen"))]
        if len(found) != 1 or (values := self._if_whole(found[0], placed)) is None:
            return origin
        if np.ptp(values):
            return replace(origin, hydrogen_price_varies=True)
        is_bare = set(found[0].words) <= vocabulary("h2 hydrogen price preis eur")
        if "kg" in found[0].words or (is_bare and 0 < values[0] < _MOST_PER_KG):
            with suppress(InputError):
                price = float(values[0]) * per_kg(self.table, found[0])
                return replace(origin, hydrogen_price=price)
        return origin

    def _optional(self, placed: Placed, names: Iterable[str]) -> dict[str, Floats]:
        named = {"_".join(column.words): column for column in self.table.columns}
        found = {name: self._if_whole(named[name], placed) for name in named if name in names}
        return {name: values for name, values in found.items() if values is not None}

    def _if_whole(self, column: Column, placed: Placed) -> Floats | None:
        """The score can do without most columns, so a damaged one is left out, not refused."""
        try:
            return placed.values(column, read_numbers(self.table, column), "Give every count")
        except InputError:
            if column.name in _MODULES:
                raise
            self.notes.repair(f"Left out {quoted(column.name)}, which lacks a number in some step.")
            return None

    def _claims(
        self, control: Control, placed: Placed, origin: Origin
    ) -> tuple[dict[str, Floats], Origin]:
        """With the origin's hydrogen and its price in kg, once the unit of hydrogen is known."""
        table, plant, hours = self.table, self.plant, placed.steps.seconds / 3600
        claims, power, option = {}, control.values, self.choices.hydrogen_unit
        if control.name == CURRENT_DENSITY:
            claims = self._optional(placed, [TOTAL_POWER])
            power = power / plant.load_range(CURRENT_DENSITY)[1] * plant.rated_power_w  # roughly
        cash, origin = origin.cash_flow, replace(origin, cash_flow=None)
        column = hydrogen.hydrogen_column(table, self.figures, self.choices.hydrogen_column)
        if column is None or (made := self._if_whole(column, placed)) is None:
            return claims, origin
        stated = f"{column.name} {unit_in_cells(column)}".strip()
        made = -made if made.sum() < 0 else made
        unit = hydrogen.required_hydrogen_unit(option, "--hydrogen-unit") if option else None
        if unit := unit or hydrogen.unit_of_hydrogen(table, stated, made, power, hours):
            claims[hydrogen.HYDROGEN] = made * unit.kg_per_step(hours)
            is_known = made.any() or option or hydrogen.hydrogen_unit_in(stated)  # Zeros suit any.
            if origin.price_per_hydrogen_unit is not None and is_known:
                origin = replace(origin, hydrogen_price=origin.price_per_hydrogen_unit / unit.kg)
            if cash and is_known:
                at = table.lines[placed.rows] - 1
                in_kg = CashFlow(cash.money[at], cash.hydrogen[at] * unit.kg)
                origin = replace(origin, cash_flow=in_kg)
        return claims, origin


def _without_closing_row(table: Table) -> Table:
    """oemof ends on a row for the end of the last step, empty but for the levels of stores."""
    flows = [c for c in table.columns if c not in find_roles(table).columns and not c.says(_LEVELS)]
    only_there = any(BLANKS.isdisjoint(column.cells[:-1]) for column in flows)
    if len(table) < 2 or not only_there or any(c.cells[-1] not in BLANKS for c in flows):
        return table
    table.notes.repair(f"Left out {table.line(-1)}, which only ends the last step.")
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
