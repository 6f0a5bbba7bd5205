"""Stretches of a scenario's days, joined into a shorter scenario."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from fidelity.market.calendar import DAY
from fidelity.market.scenario import Scenario
from fidelity.support.quantities import MEGA, Floats, Integers

_STRETCHES, _SHORTEST_DAYS = 26, 2


def whole_days(scenario: Scenario) -> Integers:
    """A row of steps for each local day of 24 hours; for each step, if steps do not fill a day."""
    if DAY % scenario.step:
        return np.arange(scenario.steps)[:, None]
    dates, per_day = scenario.starts.tz_localize(None).normalize(), DAY // scenario.step
    _, firsts, lengths = np.unique(dates, return_index=True, return_counts=True)
    days: Integers = firsts[lengths == per_day, None] + np.arange(per_day)
    return days


def joined(scenario: Scenario, days: Integers) -> Scenario:
    """These rows of `whole_days`, one after another, on a clock that never changes."""
    steps, site, given = days.ravel(), scenario.surroundings, scenario.step_prices
    first = scenario.starts[steps[0]].tz_localize(None)
    starts = pd.date_range(first, periods=len(steps), freq=scenario.step)

    def megawatts(watts: Floats) -> "pd.Series[float]":
        return pd.Series(watts[steps] / MEGA, starts)

    profiles: dict[str, Any] = {}
    if site.renewable_mw is not None:
        profiles["renewable_mw"] = megawatts(given.supply.renewable)
    if (source := site.heat_source) and source.profile_mw is not None:
        profiles["heat_source"] = replace(source, profile_mw=megawatts(given.heat_available))
    if (sink := site.heat_sink) and sink.profile_mw is not None:
        profiles["heat_sink"] = replace(sink, profile_mw=megawatts(given.sink_room))
    moved = replace(site, **profiles) if profiles else scenario.site
    prices = scenario.prices.iloc[steps].set_axis(starts)
    times = pd.Series(scenario.starts[steps], starts)
    hydrogen = scenario.hydrogen_price
    if scenario.hydrogen_price_varies:
        hydrogen = pd.Series(given.hydrogen[steps], starts)
    return replace(
        scenario, prices=prices, hydrogen_price=hydrogen, site=moved, carried=None, true_times=times
    )


def sample_of(scenario: Scenario, most_steps: int) -> Scenario:
    """The scenario, or if it has more steps than this, stretches spread evenly over it."""
    days = whole_days(scenario)
    wanted = max(most_steps // days.shape[1], _SHORTEST_DAYS)
    if len(days) <= wanted:
        return scenario
    length = max(wanted // _STRETCHES, _SHORTEST_DAYS)
    shares = np.array_split(np.arange(len(days)), wanted // length)
    middles = [share[(len(share) - length) // 2 :][:length] for share in shares]
    return joined(scenario, days[np.concatenate(middles)])
