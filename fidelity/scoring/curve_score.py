"""A curve plant's score and re-dispatch. Its truth is explicit, so neither needs a solver."""

import numpy as np
import pandas as pd

from fidelity.market.operation import Operation
from fidelity.market.scenario import Scenario
from fidelity.market.schedule_rules import numbers_of, require_row_per_step, states_for_power
from fidelity.market.state_path import nearest_states, powered_states
from fidelity.piecewise.chord_dispatch import ChordDispatch
from fidelity.piecewise.chords import chords_through
from fidelity.plants.load_curve import LoadCurve
from fidelity.plants.states import PRODUCTION, STANDBY
from fidelity.support.errors import SolverError
from fidelity.support.quantities import Floats, Integers

_FINE, _FINE_WITH_A_DEMAND = 1024, 128  # chords; with a demand each costs far more


def score_curve(scenario: Scenario, schedule: pd.DataFrame) -> Operation:
    """Each step draws the planned total power, or the nearest that plant and site allow."""
    require_row_per_step(scenario, schedule)
    power = numbers_of(schedule, "total_power_w")
    return drawing(scenario, states_for_power(scenario, schedule, power), power)


def redispatch_curve(scenario: Scenario, schedule: pd.DataFrame) -> Operation:
    scored = score_curve(scenario, schedule)
    found = best_on_chords(scenario, fine_count(scenario) // 4, scored.state)
    return max(scored, found, key=lambda each: each.profit)


def drawing(scenario: Scenario, state: Integers, asked: Floats) -> Operation:
    curve = scenario.plant.load_curve
    state = nearest_states(scenario, state, powered_states(scenario))
    lowest, highest = curve.power_range
    load = np.clip(np.minimum(asked, scenario.supply.most()), lowest, highest)
    producing = state == PRODUCTION
    power = producing * load + (state == STANDBY) * curve.standby_power
    hydrogen = producing * curve.hydrogen_at(load)
    return Operation(scenario, state, power, np.zeros(len(state)), hydrogen, asked_power=asked)


def fine_count(scenario: Scenario) -> int:
    return _FINE_WITH_A_DEMAND if scenario.offtake else _FINE


def best_on_chords(scenario: Scenario, count: int, state: Integers | None = None) -> Operation:
    """The score of the best plan on this many chords."""
    curve = scenario.plant.load_curve
    power = breakpoints_by_bend(curve, count)
    chords = chords_through(scenario, power, curve.hydrogen_at(power))
    if (loads := ChordDispatch(scenario, chords, state).whole()) is None:
        raise SolverError(f"No schedule of {scenario.plant.name} fits the site's power.")
    return drawing(scenario, loads.state, chords.flows(*loads)[0])


def breakpoints_by_bend(curve: LoadCurve, count: int) -> Floats:
    """Closer where the curve bends more, so that every chord errs about equally."""
    power = np.linspace(*curve.power_range, 2049)
    bend = np.abs(curve.spline((power[1:] + power[:-1]) / 2, 2))
    along = np.append(0.0, np.cumsum(np.sqrt(bend + bend.mean() / 20 + 1e-300)))
    points: Floats = np.interp(np.linspace(0, along[-1], count + 1), along, power)
    return points
