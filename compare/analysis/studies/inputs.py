"""The user's lists of prices and plants, read and named."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias, TypeVar

import pandas as pd

from compare.analysis.forecasts import Forecast, forecast_for, is_naive, naive_forecast
from compare.analysis.series_reading import reading_of
from compare.analysis.wanted_fits import as_list
from compare.reading.prices import PriceReading, read_prices, synthetic_week
from compare.reading.series.period import NoSuchDaysError, Period
from compare.reading.tables.text import quoted
from compare.reading.tables.zones import wall_at
from fidelity.market.scenario import Scenario
from fidelity.plants.electrolyser import Electrolyser
from fidelity.plants.files import load_plant
from fidelity.support.errors import InputError
from fidelity.support.progress import log

Item = TypeVar("Item")
Prices: TypeAlias = "PriceReading | pd.Series[float] | str | Path | Callable[..., PriceReading]"
"""A function takes `start` and `end`, as `read_prices` does."""
PlantChoice: TypeAlias = Electrolyser | str | Path
Days: TypeAlias = str | tuple[str, str]
"""Local dates, both included: "2019-03-01/2019-03-14", or the two apart."""


class PriceSet(NamedTuple):
    name: str
    period: str | None
    reading: PriceReading
    forecast: "pd.Series[float] | None"

    def __str__(self) -> str:
        return f"{self.name}, {self.period}" if self.period else self.name


def items_of(given: Any, option: str) -> list[Any]:
    """A Series is one thing: prices, which vary in time."""
    if not (items := [given] if isinstance(given, pd.Series) else as_list(given)):
        raise InputError(f"{option} is an empty list. Give at least one, or leave it out.")
    return items


def named_plants(
    plants: PlantChoice | Iterable[PlantChoice] | Mapping[str, PlantChoice],
) -> dict[str, Electrolyser]:
    def load(given: PlantChoice) -> Electrolyser:
        return given if isinstance(given, Electrolyser) else load_plant(given)

    return _named(plants, load, lambda plant: plant.name, "--plant")


def price_sets(
    prices: "Prices | Iterable[Prices] | Mapping[str, Prices] | None",
    periods: Days | Iterable[Days] | None,
    forecast: "Forecast | Callable[[PriceReading], Forecast]",
) -> list[PriceSet]:
    """Each of the prices whole, or else in each period that it covers. A function gives
    the `forecast` for a reading.
    """
    wanted = _periods(periods)
    given = synthetic_week() if prices is None else prices
    named = _named(
        given, partial(_covered, wanted), lambda x: next(iter(x.values())).source, "PRICES"
    )
    for period in wanted.keys() - {x for found in named.values() for x in found}:
        raise InputError(
            f"No price file covers all of --period {period}. Change its dates, or add its file; "
            "`h2fid prices` shows what a file covers."
        )

    def believed(reading: PriceReading) -> "pd.Series[float] | None":
        given = forecast(reading) if callable(forecast) else forecast
        return forecast_for(reading.series, naive_forecast(reading) if is_naive(given) else given)

    return [
        PriceSet(name, period, reading, believed(reading))
        for name, found in named.items()
        for period, reading in found.items()
    ]


def _periods(given: Days | Iterable[Days] | None) -> dict[str, Period]:
    if given is None:
        return {}
    is_pair = isinstance(given, tuple) and len(given) == 2 and "/" not in str(given)
    found = {}
    for each in [given] if is_pair else items_of(given, "--period"):
        text = each if isinstance(each, str) else "/".join(map(str, each))
        first, _, last = text.partition("/")
        try:
            period = Period.parse(first, last, None)
        except InputError:
            raise InputError(
                f"Cannot read --period {quoted(text)}. Give its first and then its last day, such "
                "as 2019-03-01/2019-03-14."
            ) from None
        found[f"{period.start}/{period.end}"] = period
    return found


def _covered(periods: Mapping[str, Period], given: Prices) -> dict[str | None, PriceReading]:
    """A file is read for each period, so that a gap on other days does no harm."""
    if isinstance(given, str | Path):
        given = partial(read_prices, given)
    if not (isinstance(given, PriceReading) or callable(given)):
        given = reading_of(Scenario(load_plant("pem"), given).prices)  # A scenario checks them.
    if not periods:
        return {None: given() if callable(given) else given}
    found: dict[str | None, PriceReading] = {}
    for name, period in periods.items():
        with suppress(NoSuchDaysError):
            dates = {"start": str(period.start), "end": str(period.end)}
            reading = given(**dates) if callable(given) else given
            if part := _within(reading, period):
                found[name] = part
    if not found:
        whole = given() if callable(given) else given
        first, last = whole.series.index[[0, -1]]
        raise InputError(
            f"{whole.source} covers no --period in full: it runs from {first:%Y-%m-%d %H:%M} to "
            f"{last + whole.step:%Y-%m-%d %H:%M}. Give a period within that, or leave the file out."
        )
    return found


def _within(reading: PriceReading, period: Period) -> PriceReading | None:
    """None unless it covers the whole period."""
    starts = pd.DatetimeIndex(reading.series.index)
    beyond = pd.DatetimeIndex([starts[0] - reading.step, starts[-1] + reading.step])
    if not (chosen := period.includes(wall_at(starts))).any():
        return None
    if period.includes(wall_at(beyond)).any():
        log.warning(
            "%s is not run from %s, as it ends or begins within that period.",
            reading.source,
            period.start,
        )
        return None
    return replace(reading, series=reading.series[chosen], whole=reading.whole or reading.timed)


def _named(
    given: Any, load: Callable[[Any], Item], name_of: Callable[[Item], str], option: str
) -> dict[str, Item]:
    """By a mapping's keys, or else by the items' own names, numbered where those repeat."""
    if isinstance(given, Mapping):
        return {str(name): load(item) for name, item in items_of(given.items(), option)}
    named: dict[str, Item] = {}
    for item in map(load, items_of(given, option)):
        own = name_of(item)
        names = [own, *(f"{own} ({number + 2})" for number in range(len(named)))]
        named[next(name for name in names if name not in named)] = item
    return named
