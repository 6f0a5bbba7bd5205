"""A plant in a market: everything that every model of one run has in common."""

import math
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property
from numbers import Real

import numpy as np
import pandas as pd

from fidelity.economics import Rates, step_rates
from fidelity.errors import InputError, require_choice
from fidelity.plant import STATES, Plant
from fidelity.quantities import Floats

MAX_STEPS = 2_000_000
MAX_PRICE_PER_MWH = 1e9
_DAY = pd.Timedelta(days=1)


@dataclass(frozen=True, eq=False)
class Scenario:
    """A plant, its prices and its starting point.

    `prices` are per MWh, indexed by the evenly spaced starts of the steps; the index's time zone
    sets the local days. `hydrogen_price` is per kg in the same currency. The initial temperature
    in K defaults to the plant's lowest, and `initial_state` is the state before the first step.
    `as_published` allows paid cold starts, and heating and cooling at once.
    """

    plant: Plant
    prices: "pd.Series[float]"
    hydrogen_price: float = 3.5
    _: KW_ONLY
    initial_temperature: float | None = None
    initial_state: str = "production"
    as_published: bool = False

    def __post_init__(self) -> None:
        if not isinstance(self.plant, Plant):
            raise InputError("The plant must be a Plant, such as fidelity.preset('pem').")
        object.__setattr__(self, "prices", _checked_prices(self.prices))
        if not (isinstance(self.hydrogen_price, Real) and 0 <= self.hydrogen_price < math.inf):
            raise InputError(
                f"The hydrogen price is {self.hydrogen_price}. "
                "Give --hydrogen-price a finite price per kg, zero or more."
            )
        require_choice("initial state", self.initial_state, STATES)
        if self.initial_state not in self.plant.states:
            raise InputError(
                f"{self.plant.name} has no {self.initial_state} state. "
                f"Give --initial-state one of: {', '.join(self.plant.states)}."
            )
        low, high = self.plant.temperature_range
        if not low <= self.first_temperature <= high:
            raise InputError(
                f"The initial temperature {self.first_temperature:g} K is outside the range of "
                f"{self.plant.name}. Give --initial-temperature in kelvin, {low:g} to {high:g}."
            )

    @property
    def steps(self) -> int:
        return len(self.prices)

    @property
    def starts(self) -> pd.DatetimeIndex:
        return pd.DatetimeIndex(self.prices.index)

    @cached_property
    def step(self) -> pd.Timedelta:
        return step_of(self.starts)

    @cached_property
    def step_seconds(self) -> float:
        return self.step.total_seconds()

    @property
    def days(self) -> float:
        """Length of the horizon. Whole local days count as such, with 23 or 25 hours too."""
        first, end = self.starts[0], self.starts[-1] + self.step
        on_the_clock = (end.tz_localize(None) - first.tz_localize(None)) / _DAY
        return on_the_clock if on_the_clock and on_the_clock.is_integer() else (end - first) / _DAY

    @property
    def first_temperature(self) -> float:
        given = self.initial_temperature
        return float(self.plant.min_temperature_k if given is None else given)

    @property
    def state_before(self) -> int:
        """Position of the initial state in `STATES`."""
        return list[str](STATES).index(self.initial_state)

    @cached_property
    def price_values(self) -> Floats:
        return np.array(self.prices, dtype=np.float64)

    @cached_property
    def rates(self) -> Rates:
        return self.rates_at(self.price_values)

    @cached_property
    def start_heat_w(self) -> float:
        """The heat that a cold start withdraws, spread over its step."""
        return self.plant.start_heat_j / self.step_seconds

    def rates_at(self, prices: Floats) -> Rates:
        return step_rates(
            self.plant, prices, self.hydrogen_price, self.step_seconds, self.as_published
        )

    def part(self, first: int, stop: int, temperature: float, state_before: int) -> "Scenario":
        """The steps from `first` up to `stop`, entered at this temperature from this state."""
        return replace(
            self,
            prices=self.prices.iloc[first:stop],
            initial_temperature=float(np.clip(temperature, *self.plant.temperature_range)),
            initial_state=STATES[state_before],
        )

    def describe(self, first: int, stop: int) -> str:
        """The steps from `first` up to `stop`, as local times."""
        return f"{self.starts[first]:%Y-%m-%d %H:%M} to {self.end_of(stop - 1):%Y-%m-%d %H:%M}"

    def end_of(self, step: int) -> pd.Timestamp:
        return self.starts[step] + self.step


def step_of(starts: pd.DatetimeIndex) -> pd.Timedelta:
    if len(starts) > 1:
        return starts[1] - starts[0]
    if starts.freq is None:
        raise InputError("A single price has no step length. Set the index's freq, such as 'h'.")
    return starts[0] + starts.freq - starts[0]


def _checked_prices(prices: "pd.Series[float]") -> "pd.Series[float]":
    """A float copy whose index knows its step, so that any slice of it does too."""
    if not isinstance(prices, pd.Series) or not isinstance(prices.index, pd.DatetimeIndex):
        raise InputError("Prices must be a pandas Series with a DatetimeIndex of step starts.")
    if not 0 < len(prices) <= MAX_STEPS:
        raise InputError(f"There are {len(prices):,} prices. Give 1 to {MAX_STEPS:,} steps.")
    starts = prices.index
    values = pd.to_numeric(prices, errors="coerce").to_numpy(dtype=float, na_value=np.nan)
    unusable = ~(np.abs(values) <= MAX_PRICE_PER_MWH)
    if unusable.any():
        at = int(unusable.argmax())
        raise InputError(
            f"The price at {starts[at]} is {prices.iloc[at]}, the first of {unusable.sum()} "
            "that are missing or not usable numbers. Fill them, or choose a range without them."
        )
    step = step_of(starts)
    spacing = starts[1:] - starts[:-1]
    uneven = (spacing != step) | (spacing <= pd.Timedelta(0))
    if uneven.any():
        at = int(uneven.argmax())
        raise InputError(
            f"Prices must run forward in even steps, but {starts[at + 1]} follows {starts[at]}. "
            "Sort them, fill any gaps, and give the index its time zone if it has clock changes."
        )
    index = pd.date_range(starts[0], periods=len(starts), freq=f"{step.value}ns", name="start")
    checked = pd.Series(values.copy(), index=index, name="price_per_mwh")
    checked.attrs.update(prices.attrs)
    return checked
