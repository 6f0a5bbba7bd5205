"""Reads a schedule: its load, its states, its times, its prices and what it claims."""

import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

import pandas as pd

from compare.reading.prices import PriceReading
from compare.reading.prices.units import Priced, is_price, per_mwh
from compare.reading.schedules.hydrogen_column import own_hydrogen
from compare.reading.schedules.load_column import QUANTITIES, interpret, load_column
from compare.reading.schedules.origin import Origin, origin_beside
from compare.reading.schedules.pypsa.network import network_of, with_snapshots
from compare.reading.schedules.pypsa.table import link_table
from compare.reading.schedules.states import read_states, state_columns
from compare.reading.schedules.timing import MODULES, Request, place
from compare.reading.series.period import Period
from compare.reading.series.reader import SeriesReader
from compare.reading.tables import BLANKS, Column, Notes, Options, Table, read_table
from compare.reading.tables.long_form import select_rows, with_unit_in_name
from compare.reading.tables.table import warn_in_python
from compare.reading.tables.text import counted, offers, quoted
from compare.reading.times.roles import find_roles
from fidelity.plants.electrolyser import Electrolyser
from fidelity.plants.loads import CURRENT_DENSITY, TOTAL_POWER
from fidelity.support.display import Described
from fidelity.support.errors import InputError, require_choice

_KEPT = ("heating_w", "cooling_w", "temperature_k", "cold_start", "profit", *MODULES)
_LEVELS = ("content", "level", "soc", "temperature")
_TABLE_OPTION = re.compile(r"--(?=(?:timezone|sheet|encoding|decimal|date-order|stamps|time-c))")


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
    def prices(self) -> "pd.Series[float]":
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
    if not isinstance(plant, Electrolyser):
        raise InputError("The plant must be a Plant or a CurvePlant, like fidelity.preset('pem').")
    if not isinstance(prices, PriceReading | None):
        raise InputError("prices must be what read_prices returns. Give that, or leave it out.")
    require_choice("--quantity", quantity or QUANTITIES[0], QUANTITIES)
    file = Path(path) if isinstance(path, str | Path) else None
    with _in_schedule_terms():
        request = Request.among(locals() | {"period": Period.parse(start, end, step)})
        if network := network_of(path):
            table, request, origin = link_table(network, request)
        else:
            assert file is not None
            table = _without_closing_row(read_table(file, replace(request, rows=())))
            table, origin = with_snapshots(table, file), origin_beside(file)
            request = replace(request, timezone=timezone or origin.timezone)
        table = with_unit_in_name(select_rows(replace(table, options=request)))
        reading = _read(table, request, origin)
    warn_in_python(reading.cautions)
    return replace(reading, path=file)


def column_names(path: Path, options: Options) -> list[str]:
    """The columns by which rows of this schedule can be chosen."""
    with _in_schedule_terms():
        if network := network_of(path):
            return [str(name) for name in network.snapshots]
        return read_table(path, options).names


class _File(SeriesReader):
    noun = "load"

    def take_columns(self, request: Request, origin: Origin) -> tuple[list[Column], ...]:
        """Those of the load, the prices and the states. The rest stay in `figures`."""
        table, name, price_name = self.table, request.load_column, request.price_column
        if origin.plant and "forecast_per_mwh" in table.names:  # Our own plan has both.
            price_name = price_name or "price_per_mwh"
        if origin.plant == request.plant and not (name or request.quantity):
            name = next((x for x in (CURRENT_DENSITY, TOTAL_POWER) if x in table.names), None)
        named = [table.column(name, "--load-column", self.figures)] if name else []
        taken = [c for c in table.columns if c in self.roles.columns + named or c.name in MODULES]
        prices = [c for c in self.figures if c not in taken and is_price(c, among_sums=True)]
        prices = [table.column(price_name, among=prices)] if price_name else prices
        states = state_columns(table, taken + prices, request.state_column)
        free = [column for column in self.figures if column not in taken + prices + states]
        load = named or [load_column(table, free, request)]
        self.figures = [column for column in free if column not in load]
        return load, prices, states

    def own_prices(self, columns: list[Column], request: Request, origin: Origin) -> Priced:
        is_settled = self.beside or origin.plant  # A saved run's summary has the currency.
        table = replace(self.table, notes=Notes()) if is_settled else self.table
        if len(columns) != 1 or (origin.is_pypsa and not request.price_column):
            cause = "it is not clear which column holds" if columns else "no column is named like"
            names = (c.name for c in columns or self.figures if c.name != request.hydrogen_column)
            remedy = " or ".join(filter(None, ["--prices FILE", offers("--column", names)]))
            raise table.error(f"{cause} the price of electricity. Give {remedy}.")
        usual = None if origin.currency in (None, "EUR") else f"{origin.currency}/MWh"
        numbers = self.numbers(columns[0], "--column")
        return per_mwh(table, columns[0], numbers, request.price_unit or usual, None)


def _read(table: Table, request: Request, origin: Origin) -> ScheduleReading:
    file = _File(table, request.period, request.prices.timed.steps if request.prices else None)
    file.require_one_series([])
    (load,), of_prices, of_states = file.take_columns(request, origin)
    numbers, own = file.numbers(load, "--load-column"), None
    # Beside given prices the file's own only serve as a check, so their faults do not count.
    with suppress(InputError) if request.prices else nullcontext():
        own = file.own_prices(of_prices, request, origin)
    placed = place(file, load, numbers, own.per_mwh if own else None, request)
    table, notes, steps, rows = placed.table, placed.notes, placed.steps, placed.rows

    (held, values, described), plant = interpret(placed, load, numbers), request.plant
    schedule, (lowest, highest) = pd.DataFrame({held: values}, steps.starts), plant.load_range(held)
    if of_states:
        states = replace(table, columns=tuple(of_states)).take(rows)
        schedule["state"] = read_states(states, values / lowest, plant, request.states)
    elif request.states:
        raise table.error("--states needs a column. Give --state-column.")
    if origin.initial_state and rows[0]:
        origin = replace(origin, initial_state=of_states[0].cells[rows[0] - 1])
    schedule = schedule.assign(**placed.optional(_KEPT))
    if "profit" not in schedule and (unread := [c for c in file.figures if c.says(["profit"])]):
        remedy = "To count as the claim it must be called profit, and hold each step's"
        notes.assume(f"Left out {quoted(unread[0].name)}. {remedy}.")

    power = values / highest * plant.rated_power_w if held == CURRENT_DENSITY else values  # roughly
    claims, origin = own_hydrogen(placed, file.figures, power, origin)
    claims = placed.optional({TOTAL_POWER} if held == CURRENT_DENSITY else ()) | claims
    if (prices := placed.prices) is None:
        assert own is not None
        values = placed.values(of_prices[0], own.per_mwh, "Fill it, or give --prices")
        series = pd.Series(values, index=steps.starts, name="price_per_mwh")
        about = own.currency, table.source, of_prices[0].name
        prices = PriceReading(series, steps.step, *about, currency_assumed=own.currency_assumed)
    elif own and len(other := steps.starts[placed.other_prices(own.per_mwh)]):
        where = f"in {counted(len(other), 'step')}, first at {other[0]:%Y-%m-%d %H:%M}"
        cause = f"The schedule's own prices differ from those of {prices.source} {where}"
        notes.assume(f"{cause}; used the latter.", caution=True)
        schedule = schedule.drop(columns="profit", errors="ignore")
        origin = replace(origin, tariff=None, cash_flow=None)  # Both rest on those prices.
    witness = origin.witness or f"By its own data, {table.source}"
    return ScheduleReading(
        schedule,
        prices,
        table.source,
        load.name,
        described,
        assumptions=tuple(map(_reworded, (*notes.assumptions, *notes.repairs))),
        cautions=tuple(map(_reworded, notes.cautions)),
        claims=pd.DataFrame(claims, index=steps.starts),
        origin=replace(origin, witness=witness, is_longer=len(rows) < len(table)),
    )


def _without_closing_row(table: Table) -> Table:
    """oemof ends on a row for the end of the last step, empty but for the levels of stores."""
    flows = [c for c in find_roles(table).others if not c.says(_LEVELS)]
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
