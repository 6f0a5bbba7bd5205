"""Scoring a schedule of electric power: the most hydrogen that the plant can make of it."""

import numpy as np
import pandas as pd

from fidelity.ipopt.solver import Ipopt, find_ipopt
from fidelity.market.scenario import Scenario
from fidelity.market.schedule_rules import (
    controls_of,
    infer_idle_state,
    numbers_of,
    require_row_per_step,
    states_for_power,
    states_of,
)
from fidelity.market.stack_operation import StackOperation
from fidelity.plants.loads import CURRENT_DENSITY, STACK_POWER, TOTAL_POWER
from fidelity.plants.states import PRODUCTION, STATES
from fidelity.scoring.operator import operated
from fidelity.scoring.stack_score import scored
from fidelity.simulation.holding import Held
from fidelity.support.errors import InputError
from fidelity.support.quantities import Integers

_AT_ANY_COST = 500.0


def score_held_power(
    scenario: Scenario, schedule: pd.DataFrame, *, ipopt: str | Ipopt = "auto", jobs: int | None = 1
) -> StackOperation:
    """The score that draws a schedule's `total_power_w`, or the nearest power that it can."""
    total = schedule.drop(columns=STACK_POWER, errors="ignore")
    return nearest_score(scenario, total, ipopt=ipopt, jobs=jobs)


def nearest_score(
    scenario: Scenario,
    schedule: pd.DataFrame,
    *,
    insist: bool = False,
    ipopt: str | Ipopt = "auto",
    jobs: int | None = 1,
) -> StackOperation:
    """The score that comes nearest to a schedule's power: `stack_power_w`, or else the total.

    With `insist`, almost any hydrogen is given up to avoid a miss.
    """
    require_row_per_step(scenario, schedule)
    column = next((name for name in (STACK_POWER, TOTAL_POWER) if name in schedule), None)
    if column is None:
        raise InputError(f"The schedule has no column {STACK_POWER} or {TOTAL_POWER}. Add one.")
    power = numbers_of(schedule, column)
    state = states_for(scenario, schedule, column)
    lowest = scenario.stack.min_current_density_a_m2 * (state == PRODUCTION)
    table = pd.DataFrame({"state": np.array(STATES)[state], CURRENT_DENSITY: lowest})
    controls_of(scenario, table)  # refuses states that break the rules
    held = Held(state, column, power, _AT_ANY_COST) if insist else Held(state, column, power)
    return scored(scenario, held, find_ipopt(ipopt), jobs)


def operators_hold(scenario: Scenario, schedule: pd.DataFrame) -> Held:
    """A plan's power alone. The steady curve says when to produce, and the search how to wait."""
    steady = operated(scenario, schedule)
    return Held(steady.state, TOTAL_POWER, steady.asked_power, any_idle_state=True)


def states_for(scenario: Scenario, schedule: pd.DataFrame, column: str) -> Integers:
    """The schedule's own states, or else those whose load is nearest."""
    load, stack = numbers_of(schedule, column), scenario.stack
    if "state" in schedule:
        return states_of(schedule)
    if column == TOTAL_POWER:
        return states_for_power(scenario, schedule, load)
    lowest = stack.load_range(column)[0]
    return np.where(load > lowest / 2, PRODUCTION, infer_idle_state(scenario))
