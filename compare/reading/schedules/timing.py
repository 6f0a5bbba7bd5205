"""When a schedule's steps start, and what its columns and the prices hold in each."""

from collections.abc import Callable, Collection
from copy import deepcopy
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from compare.reading.prices import PriceReading
from compare.reading.series.grid import MINUTE, Steps, resample, whole_step
from compare.reading.series.period import Period
from compare.reading.series.reader import SeriesReader
from compare.reading.tables import BLANKS, Column, Options, Table, read_numbers
from compare.reading.tables.text import counted, quoted
from fidelity.plants.electrolyser import Electrolyser
from fidelity.support.errors import InputError, attempt
from fidelity.support.quantities import Booleans, Floats

MODULES = ("modules_producing", "modules_in_standby")
_CLOSER = 0.02  # in correlation, by which a load must follow the prices better on one clock


@dataclass(frozen=True, kw_only=True)
class Request(Options):
    """All that `read_schedule` is given beside the file. None leaves a choice to the reader."""

    plant: Electrolyser
    period: Period
    prices: PriceReading | None
    prices_around: Callable[[], PriceReading] | None
    load_column: str | None
    load_unit: str | None
    quantity: str | None
    state_column: str | None
    states: str | None
    price_column: str | None
    price_unit: str | None
    hydrogen_column: str | None
    hydrogen_unit: str | None

    def prices_for_all(self, own: Steps) -> PriceReading | None:
        """Dates that are the schedule's own cut nothing off it, whatever the prices' clock."""
        days, (start, end) = own.starts[[0, -1]].date, (self.period.start, self.period.end)
        are_own = (start or end) and start in (None, days[0]) and end in (None, days[1])
        if not (are_own and self.prices) or self.prices.timed.steps.covers(own):
            return self.prices if are_own else None
        wider = attempt(self.prices_around) if self.prices_around else None
        return wider if isinstance(wider, PriceReading) and wider.timed.steps.covers(own) else None


class Placed(SeriesReader):
    """A schedule's `steps`, the table's row for each, and any `prices` from elsewhere, on them."""

    def __init__(self, table: Table, column: Column, request: Request) -> None:
        self.request, period, prices = request, request.period, request.prices
        super().__init__(table, period, prices.timed.steps if prices else None)
        # Rows count as copies of each other only if all their cells agree.
        cells = zip(*(each.cells for each in table.columns), strict=True)
        identity = pd.factorize(pd.Series(list(map("\0".join, cells))))[0].astype(float)
        identity[[cell in BLANKS for cell in column.cells]] = np.nan
        axis = self.axis(column, identity)
        step = whole_step(table, int(np.quantile(axis.lengths, 0.5, method="lower")))
        if prices is None and period.step not in (None, step):
            cause = f"it has steps of {step / MINUTE:g} min, and is scored at its own step"
            raise table.error(f"{cause}. Leave out --step.")
        starts = axis.starts.tz_convert(prices.timed.steps.zone) if prices else axis.starts
        whole = request.prices_for_all(Steps(axis.starts, step))
        chosen = slice(None) if whole else period.days_among(table, Steps(starts, step))
        starts, self.rows = starts[chosen], axis.rows[chosen]
        for at in (np.flatnonzero(starts[1:] - starts[:-1] != step) + 1).tolist():
            raise table.error(
                f"{starts[at]:%Y-%m-%d %H:%M} follows {starts[at - 1]:%Y-%m-%d %H:%M}, but the "
                f"steps last {step / MINUTE:g} min. Give a row for every step, avoid the gap with "
                "--start and --end, or check --timezone.",
                self.rows[at],
            )
        self.steps, self.prices = Steps.even(table, starts[0], len(starts), step), None
        if prices := whole or prices:
            prices.timed.steps.require_cover(table, self.steps, f"the prices in {prices.source}")
            values = resample(prices.timed, self.steps, table.notes, "price")
            series = pd.Series(values, self.steps.starts, name="price_per_mwh")
            self.prices = replace(prices, series=series, step=step)

    def values(self, column: Column, numbers: Floats, remedy: str) -> Floats:
        """A column's number in each step. An empty cell is refused."""
        if len(empty := self.rows[np.isnan(numbers[self.rows])]):
            cause = f"column {quoted(column.name)} has no value ({counted(len(empty), 'step')})"
            raise self.table.error(f"{cause}. {remedy}.", empty[0])
        return numbers[self.rows]

    def if_whole(self, column: Column) -> Floats | None:
        """The score can do without most columns, so a damaged one is left out, not refused."""
        try:
            return self.values(column, read_numbers(self.table, column), "Give every count")
        except InputError:
            if column.name in MODULES:
                raise
            self.notes.repair(f"Left out {quoted(column.name)}, which lacks a number in some step.")
            return None

    def optional(self, names: Collection[str]) -> dict[str, Floats]:
        named = {"_".join(column.words): column for column in self.table.columns}
        found = {name: self.if_whole(named[name]) for name in named if name in names}
        return {name: values for name, values in found.items() if values is not None}

    def other_prices(self, own: Floats) -> Booleans:
        """The steps in which the schedule's own prices differ by more than rounding."""
        given = self.prices.timed.values if self.prices else own[self.rows]
        return ~np.isclose(own[self.rows], given, rtol=1e-4, atol=0.051)

    def avoidance(self, load: Floats) -> float:
        """Minus the load's correlation with the prices, or 0 if that is chance."""
        assert self.prices is not None
        load, prices = np.abs(np.nan_to_num(load[self.rows])), self.prices.timed.values
        found = -float(np.corrcoef(load, prices)[0, 1]) if np.ptp(load) and np.ptp(prices) else 0.0
        return found if found > 2 / np.sqrt(len(prices)) else 0.0


def place(
    file: SeriesReader, column: Column, load: Floats, own: Floats | None, request: Request
) -> Placed:
    """Times without a zone are on the prices' clock or in UTC. `own` prices may tell which."""
    table, local = file.table, str(file.zone)
    if table.options.timezone or local == "UTC" or not (file.beside and file.roles.has_times):
        return Placed(table, column, request)
    trials = {}
    for zone in ("UTC", local) if "snapshot" in str(table.names) else (local, "UTC"):
        options, notes = replace(table.options, timezone=zone), deepcopy(table.notes)
        trial = replace(table, options=options, notes=notes)
        trials[zone] = attempt(partial(Placed, trial, column, request))
    if not (fitting := {zone: x for zone, x in trials.items() if isinstance(x, Placed)}):
        raise InputError(str(trials[local]))
    same = {z: x for z, x in fitting.items() if own is None or not x.other_prices(own).any()}
    (zone, usual), *others = (same or fitting).items()
    for other_zone, other in others:
        if usual.steps.starts.equals(other.steps.starts) and (usual.rows == other.rows).all():
            return usual  # The file states its zone.
        lead = usual.avoidance(load) - other.avoidance(load)
        # A schedule that begins or ends with the prices was made on their times.
        shares_an_end = (usual.steps.starts[[0, -1]] == file.beside.starts[[0, -1]]).any()
        if lead < -_CLOSER or not (lead > _CLOSER or shares_an_end):
            cause = f"the times name no zone. {zone} is usual, but {other_zone} fits as well"
            raise table.ask(f"{cause} or better", "--timezone", (local, "UTC"))
    usual.notes.assume(f"Took the times as {zone}, which fits the prices. --timezone overrides it.")
    return usual
