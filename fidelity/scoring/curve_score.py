"""A curve plant's score and re-dispatch. Its truth is explicit, so neither needs Ipopt."""

import numpy as np
import pandas as pd

from fidelity.market.details import without_details
from fidelity.market.operation import Operation
from fidelity.market.scenario import Scenario
from fidelity.market.schedule_rules import (
    MODULE_COLUMNS,
    Wanted,
    numbers_of,
    refuse_states,
    require_row_per_step,
    states_for_power,
    wanted_in,
)
from fidelity.market.state_graph import Commitment, all_modules_in
from fidelity.market.state_path import has_power_for, nearest_states, powered_states
from fidelity.piecewise.chord_dispatch import best_hydrogen
from fidelity.piecewise.chords import Chords, true_chords
from fidelity.plants.states import STATES
from fidelity.scoring.operator import following, on_curve
from fidelity.support.errors import SolverError
from fidelity.support.quantities import Floats

_FINE, _FINE_WITH_A_DEMAND = 1024, 128  # chords; with a demand each costs far more


def score_curve(scenario: Scenario, schedule: pd.DataFrame) -> Operation:
    """Each step draws the planned total power, or the nearest that plant and site allow."""
    require_row_per_step(scenario, schedule)
    power = numbers_of(schedule, "total_power_w")
    if scenario.plant.operation.modules == 1:
        state = states_for_power(scenario, schedule, power)
        return holding(scenario, all_modules_in(state, scenario.state_before, 1), power)
    wanted = wanted_in(scenario, schedule)
    modules, broken = wanted.simplest(scenario)
    if wanted.is_complete and not broken:
        return holding(scenario, modules, power)
    # Modules that trade places may keep the rules where the simplest reading does not.
    found = following(scenario, power, wanted)
    refuse_states(scenario, broken if wanted.departure(found.commitment).any() else [])
    return found


def with_minimum_times(
    scenario: Scenario, schedule: pd.DataFrame
) -> tuple[pd.DataFrame, list[tuple[int, str]]]:
    """The schedule with the nearest states that keep them, and where it broke them.

    One that breaks other rules too is left as it is.
    """
    modular = scenario.plant.operation.modules > 1
    wanted = wanted_in(scenario, schedule if modular else schedule.filter(["state"]))
    modules, broken = wanted.simplest(scenario)
    if not broken or wanted.simplest(without_details(scenario, ["min-times"]))[1]:
        return schedule, []
    if not modular:
        state = nearest_states(scenario, modules.state, np.ones((scenario.steps, 3), bool))
        return schedule.assign(state=np.array(STATES)[state]), broken
    found = following(scenario, numbers_of(schedule, "total_power_w"), wanted)
    columns = {name: found.schedule[name].to_numpy() for name in ("state", *MODULE_COLUMNS)}
    return schedule.assign(**columns), broken if wanted.departure(found.commitment).any() else []


def holding(scenario: Scenario, modules: Commitment, asked: Floats) -> Operation:
    """With these counts, which keep the plant's rules, or the nearest that the site can power."""
    if has_power_for(scenario, modules).all():
        return on_curve(scenario, modules, asked)
    if scenario.plant.operation.modules > 1:
        return following(scenario, asked, Wanted(modules.producing, modules.standby))
    state = nearest_states(scenario, modules.state, powered_states(scenario))
    return on_curve(scenario, all_modules_in(state, scenario.state_before, 1), asked)


def redispatch_curve(scenario: Scenario, schedule: pd.DataFrame) -> Operation:
    scored = score_curve(scenario, schedule)
    found = best_with(scenario, scored.commitment, fine_count(scenario) // 4)
    return max(scored, found, key=lambda each: each.profit)


def fine_count(scenario: Scenario) -> int:
    return _FINE_WITH_A_DEMAND if scenario.offtake else _FINE


def best_with(scenario: Scenario, modules: Commitment, count: int) -> Operation:
    """The score of the best loads for these counts, on this many chords."""
    chords = true_chords(scenario, count)
    if (hydrogen := best_hydrogen(scenario, chords, modules)) is None:
        raise SolverError(f"No schedule of {scenario.plant.name} fits the site's power.")
    return scored_on(scenario, chords, modules, hydrogen)


def scored_on(
    scenario: Scenario, chords: Chords, modules: Commitment, hydrogen: Floats
) -> Operation:
    """The score of a plan on chords."""
    producing, waiting = np.divide(modules[:2], scenario.plant.operation.modules)
    return on_curve(scenario, modules, chords.flows(producing, waiting, hydrogen).electricity)
