"""Score, re-dispatch and replay, for any plant."""

from dataclasses import replace
from typing import TYPE_CHECKING

import pandas as pd

from fidelity.market.operation import Operation
from fidelity.market.scenario import Scenario
from fidelity.truth.kinds import truth_of

if TYPE_CHECKING:
    from fidelity.ipopt.solver import Ipopt


def score(
    scenario: Scenario,
    schedule: pd.DataFrame,
    *,
    ipopt: "str | Ipopt" = "auto",
    jobs: int | None = 1,
    hold: str | None = None,
) -> Operation:
    """What a schedule is really worth: its states and loads, with the best heating and cooling.

    `schedule` has a row per step, optionally `state`, and what is to be held: `hold` "current"
    keeps `current_density_a_m2`, and "power" keeps `total_power_w` or the nearest that can be
    drawn. Power is the default on a site and for a schedule without currents. "power-only"
    keeps no states either: the plant takes those that follow the power best.
    If no heating and cooling keeps the limits, the result's `violation` is the least possible.
    `jobs` is the number of processes, or None for all cores.
    """
    truth = truth_of(scenario, ipopt, jobs)
    return truth.score(schedule, truth.hold_of(schedule, hold))


def redispatch(
    scenario: Scenario,
    schedule: pd.DataFrame,
    *,
    ipopt: "str | Ipopt" = "auto",
    jobs: int | None = 1,
) -> Operation:
    """The best operation with a schedule's states: loads, heating and cooling are free."""
    return truth_of(scenario, ipopt, jobs).redispatch(schedule)


def redispatched(realised: Operation, ipopt: "str | Ipopt") -> Operation:
    """`redispatch` of an operation that is scored already, which saves scoring it again."""
    return truth_of(realised.scenario, ipopt).redispatched(realised)


def obeying(scenario: Scenario, free: Operation, hold: str, ipopt: "str | Ipopt") -> Operation:
    """A score that ignored the scenario's constraints, moved onto them."""
    return truth_of(scenario, ipopt).obeying(replace(free, scenario=scenario), hold)


def replay(
    scenario: Scenario,
    schedule: pd.DataFrame,
    *,
    ipopt: "str | Ipopt" = "auto",
    jobs: int | None = 1,
) -> Operation:
    """A schedule followed blindly, `heating_w` and `cooling_w` included, whatever the limits."""
    return truth_of(scenario, ipopt, jobs).replay(schedule)


def quick_score(plan: Operation, hold: str, scenario: Scenario | None = None) -> Operation:
    """A score without Ipopt, for searches: exact for a curve plant, and close for a stack.

    `scenario` is the true one, if the plan believed in another.
    """
    return truth_of(scenario or plan.scenario).quick_score(plan, hold)


def hold_of(scenario: Scenario, schedule: pd.DataFrame, hold: str | None) -> str:
    """What a score of this schedule holds."""
    return truth_of(scenario).hold_of(schedule, hold)


def ipopt_for(scenario: Scenario, choice: "str | Ipopt") -> "Ipopt | None":
    """The Ipopt that scores this scenario; None for a curve plant."""
    return truth_of(scenario, choice).solver
