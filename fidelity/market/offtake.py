"""What hydrogen earns: sold as it is made, or delivered, stored and vented under a demand.

The accounts, the Pyomo models, the recursions and the bounds all take the store's rules from here.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from fidelity.market.site import Site
from fidelity.support.quantities import Booleans, Floats, Integers, Quantity


class Periods(NamedTuple):
    """Each period's last step, and its limits in kg."""

    last: Integers
    least: Floats
    most: Floats


class Settlement(NamedTuple):
    """kg in each step. All but `level`, the store's after the step, are zero within a period."""

    delivered: Floats
    shortfall: Floats
    vented: Floats
    level: Floats


@dataclass(frozen=True, eq=False)
class Sales:
    """Without a demand each kg is sold in the step that makes it, and a store stays as it is."""

    price: Floats | float  # per kg delivered, by step or for all
    on_hand: float  # kg before the first step: the store's level and what is not yet settled
    shortfall_price: float = field(default=0.0, kw_only=True)

    def settle(self, made: Floats, deliveries: Floats | None = None) -> Settlement:
        nothing = np.zeros(len(made))
        return Settlement(made, nothing, nothing, nothing + self.on_hand)

    def on_hand_after(self, steps: int, made: Floats, deliveries: Floats | None = None) -> float:
        return self.on_hand

    def revenue(self, delivered: Quantity, shortfall: Quantity) -> Quantity:
        return self.price * delivered - self.shortfall_price * shortfall


@dataclass(frozen=True, eq=False, kw_only=True)
class Offtake(Sales):
    """A site's demand and store over some steps, which may begin and end within a period.

    At a period's end, what is on hand is delivered, up to `most`, or stored, up to `capacity`, or
    vented. Each kg short of `least` costs the `shortfall_price`. The level keeps its `floors`.
    """

    price: float
    min_kg: float  # in a whole period
    max_kg: float  # infinite without a limit
    capacity: float
    final_level: float  # the least after the last step
    closes: Booleans  # whether a period ends with each step
    share: Floats  # of its period that has passed by the end of each step

    @cached_property
    def periods(self) -> Periods:
        """The last step settles too, with its share of both limits."""
        last = np.append(np.flatnonzero(self.closes[:-1]), len(self.closes) - 1)
        return Periods(last, self.min_kg * self.share[last], self.max_kg * self.share[last])

    @cached_property
    def openings(self) -> Integers:
        """Each period's first step."""
        return np.append(0, self.periods.last[:-1] + 1)

    @cached_property
    def period_of_step(self) -> Integers:
        return np.searchsorted(self.periods.last, np.arange(len(self.closes)))

    @cached_property
    def floors(self) -> Floats:
        """The least level after each period."""
        return np.append(np.zeros(len(self.periods.last) - 1), self.final_level)

    @property
    def links_steps(self) -> bool:
        """Whether what a kg earns depends on the other steps."""
        return self.capacity > 0 or not self.closes.all()

    @property
    def value_range(self) -> tuple[float, float]:
        """What one more kg may be worth: nothing if it is vented, most if it meets a minimum."""
        lowest = 0.0 if np.isfinite(self.max_kg) else self.price
        return lowest, self.price + (self.shortfall_price if self.min_kg else 0.0)

    def part(self, first: int, stop: int, on_hand: float | None = None) -> "Offtake":
        """Entered with so many kg; by default those at the start."""
        on_hand = self.on_hand if on_hand is None else on_hand
        return replace(
            self, closes=self.closes[first:stop], share=self.share[first:stop], on_hand=on_hand
        )

    def ceiling(self, values: Floats) -> float:
        """The most that deliveries and the store can earn, if they buy hydrogen at these values."""
        _, least, most = self.periods
        margin = self.price - values
        minima = least * np.maximum(margin, -self.shortfall_price)
        beyond = (most - least)[margin > 0] * margin[margin > 0]
        carrying = self.capacity * np.maximum(np.diff(values), 0.0)
        ends = values[0] * self.on_hand - values[-1] * self.final_level
        return float(minima.sum() + beyond.sum() + carrying.sum() + ends)

    def best_deliveries(self, made: Floats) -> Floats:
        """The deliveries in each step that earn most from `made` kg in each step.

        Every kg earns the same, and more where it meets a minimum. So each minimum is met as soon
        as it can be, and more is sold only from what no later minimum will need.
        """
        last, least, most = self.periods
        amounts = self._by_period(made).tolist()
        owed = wanted = float(self.final_level)  # after a period: for the end, and the minima
        reserves = []
        for amount, minimum in zip(amounts[::-1], least[::-1].tolist(), strict=True):
            reserves.append((owed, wanted))
            owed = max(owed - amount, 0.0)
            wanted = min(max(wanted + minimum - amount, 0.0), self.capacity)
        level, sold = self.on_hand, []
        for amount, minimum, maximum, (owed, wanted) in zip(
            amounts, least.tolist(), most.tolist(), reversed(reserves), strict=True
        ):
            level += amount
            sold.append(max(min(minimum, level - owed), min(maximum, level - wanted), 0.0))
            level = min(level - sold[-1], self.capacity)
        deliveries = np.zeros(len(made))
        deliveries[last] = sold
        return deliveries

    def settle(self, made: Floats, deliveries: Floats | None = None) -> Settlement:
        """By default with the best deliveries. The rest is stored, and vented once that is full."""
        deliveries = self.best_deliveries(made) if deliveries is None else deliveries
        last, least, _ = self.periods
        unbounded = self.on_hand + np.cumsum(self._by_period(made) - deliveries[last])
        all_vented = np.maximum.accumulate(np.maximum(unbounded - self.capacity, 0.0))
        levels = np.append(self.on_hand, np.maximum(unbounded - all_vented, 0.0))
        shortfall, vented = np.zeros((2, len(made)))
        shortfall[last] = np.maximum(least - deliveries[last], 0.0)
        vented[last] = np.diff(all_vented, prepend=0.0)
        settled = np.searchsorted(last, np.arange(len(made)), side="right")
        return Settlement(deliveries, shortfall, vented, levels[settled])

    def on_hand_after(self, steps: int, made: Floats, deliveries: Floats | None = None) -> float:
        """kg after the first `steps` steps, if the period that they end in is left open."""
        closed = np.flatnonzero(self.closes[:steps])
        if not len(closed):
            return self.on_hand + float(made[:steps].sum())
        level = self.settle(made, deliveries).level[closed[-1]]
        return float(level + made[closed[-1] + 1 : steps].sum())

    def _by_period(self, made: Floats) -> Floats:
        return np.add.reduceat(made, self.openings)


def offtake_of(site: Site, starts: pd.DatetimeIndex, step_seconds: float, price: float) -> Offtake:
    span, steps = site.span, np.arange(len(starts))
    numbers = steps if span is None else span.numbers(starts)
    seconds = step_seconds if span is None else span.seconds(starts)
    passed = steps + 1 - np.searchsorted(numbers, numbers)
    closes = np.diff(numbers, append=numbers[-1] + 1) > 0
    return Offtake(
        price=price,
        on_hand=float(site.initial_kg),
        shortfall_price=float(site.shortfall_price_per_kg or 0.0),
        min_kg=site.min_kg,
        max_kg=np.inf if site.max_kg is None else site.max_kg,
        capacity=site.store_kg,
        final_level=site.initial_kg,
        closes=closes,
        share=passed * step_seconds / seconds,
    )
