"""What hydrogen earns on a site: it is delivered, stored or vented at the end of each period."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from fidelity.market.site import Site
from fidelity.support.quantities import Booleans, Floats, Integers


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
class Offtake:
    """A site's demand and store over some steps, which may begin and end within a period."""

    site: Site
    closes: Booleans  # whether a period ends with each step
    share: Floats  # of its period that has passed by the end of each step
    on_hand: float  # kg before the first step: the store's level and what is not yet settled

    @cached_property
    def periods(self) -> Periods:
        """The last step settles too, with its share of both limits."""
        last = np.append(np.flatnonzero(self.closes[:-1]), len(self.closes) - 1)
        most = np.inf if self.site.max_kg is None else self.site.max_kg
        return Periods(last, self.site.min_kg * self.share[last], most * self.share[last])

    @property
    def shortfall_price(self) -> float:
        return float(self.site.shortfall_price_per_kg or 0.0)

    def part(self, first: int, stop: int, on_hand: float) -> "Offtake":
        return replace(
            self, closes=self.closes[first:stop], share=self.share[first:stop], on_hand=on_hand
        )

    def best_deliveries(self, made: Floats) -> Floats:
        """The deliveries in each step that earn most from `made` kg in each step.

        Every kg earns the same, and more where it meets a minimum. So each minimum is met as soon
        as it can be, and more is sold only from what no later minimum will need.
        """
        last, least, most = self.periods
        amounts = self._by_period(made).tolist()
        owed = wanted = float(self.site.initial_kg)  # after a period: for the end, and the minima
        reserves = []
        for amount, minimum in zip(amounts[::-1], least[::-1].tolist(), strict=True):
            reserves.append((owed, wanted))
            owed = max(owed - amount, 0.0)
            wanted = min(max(wanted + minimum - amount, 0.0), self.site.store_kg)
        level, sold = self.on_hand, []
        for amount, minimum, maximum, (owed, wanted) in zip(
            amounts, least.tolist(), most.tolist(), reversed(reserves), strict=True
        ):
            level += amount
            sold.append(max(min(minimum, level - owed), min(maximum, level - wanted), 0.0))
            level = min(level - sold[-1], self.site.store_kg)
        deliveries = np.zeros(len(made))
        deliveries[last] = sold
        return deliveries

    def settle(self, made: Floats, deliveries: Floats) -> Settlement:
        """What is not delivered goes into the store, and is vented once that is full."""
        last, least, _ = self.periods
        unbounded = self.on_hand + np.cumsum(self._by_period(made) - deliveries[last])
        all_vented = np.maximum.accumulate(np.maximum(unbounded - self.site.store_kg, 0.0))
        levels = np.append(self.on_hand, np.maximum(unbounded - all_vented, 0.0))
        shortfall, vented = np.zeros((2, len(made)))
        shortfall[last] = np.maximum(least - deliveries[last], 0.0)
        vented[last] = np.diff(all_vented, prepend=0.0)
        settled = np.searchsorted(last, np.arange(len(made)), side="right")
        return Settlement(deliveries, shortfall, vented, levels[settled])

    def on_hand_after(self, steps: int, made: Floats, deliveries: Floats) -> float:
        """kg after the first `steps` steps, if the period that they end in is left open."""
        closed = np.flatnonzero(self.closes[:steps])
        if not len(closed):
            return self.on_hand + float(made[:steps].sum())
        level = self.settle(made, deliveries).level[closed[-1]]
        return float(level + made[closed[-1] + 1 : steps].sum())

    def _by_period(self, made: Floats) -> Floats:
        return np.add.reduceat(made, np.append(0, self.periods.last[:-1] + 1))


def offtake_of(site: Site, starts: pd.DatetimeIndex, step_seconds: float) -> Offtake:
    span, steps = site.span, np.arange(len(starts))
    numbers = steps if span is None else span.numbers(starts)
    seconds = step_seconds if span is None else span.seconds(starts)
    passed = steps + 1 - np.searchsorted(numbers, numbers)
    closes = np.diff(numbers, append=numbers[-1] + 1) > 0
    return Offtake(site, closes, passed * step_seconds / seconds, float(site.initial_kg))
