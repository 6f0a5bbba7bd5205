"""The binary decisions and their rules in Pyomo, shared by the MILP and the MINLP."""

from typing import Any

import numpy as np
import pyomo.environ as pyo

from fidelity.errors import InputError
from fidelity.plant import OFF, STANDBY, STATES
from fidelity.quantities import MEGA, Integers, Quantity
from fidelity.scenario import Scenario


def add_states(block: Any, scenario: Scenario) -> None:
    """One state per step; standby and off never adjoin; cold start = off before and production."""
    block.steps = pyo.RangeSet(0, scenario.steps - 1)
    for name in STATES:
        block.add_component(name, pyo.Var(block.steps, domain=pyo.Binary, initialize=0))
        if name not in scenario.plant.states:
            block.component(name).fix(0)
    block.cold_start = pyo.Var(block.steps, bounds=(0, 1), initialize=0)

    def before(state: int, t: int) -> Quantity:
        return block.component(STATES[state])[t - 1] if t else int(scenario.state_before == state)

    rules = {
        "one_state": lambda b, t: b.production[t] + b.standby[t] + b.off[t] == 1,
        "no_standby_after_off": lambda b, t: b.standby[t] + before(OFF, t) <= 1,
        "no_off_after_standby": lambda b, t: b.off[t] + before(STANDBY, t) <= 1,
        "start_if_needed": lambda b, t: b.cold_start[t] >= before(OFF, t) - b.off[t],
        "start_only_from_off": lambda b, t: b.cold_start[t] <= before(OFF, t),
        "start_only_to_produce": lambda b, t: b.cold_start[t] <= b.production[t],
    }
    for name, rule in rules.items():
        block.add_component(name, pyo.Constraint(block.steps, rule=rule))


def add_heat_or_cool(block: Any, scenario: Scenario) -> None:
    """Never heat and cool in one step, unless the scenario is as published."""
    plant = scenario.plant
    if scenario.as_published or plant.max_direct_heating_w == 0:
        return
    block.heater_on = pyo.Var(block.steps, domain=pyo.Binary, initialize=0)
    block.heat_if_on = pyo.Constraint(
        block.steps,
        rule=lambda b, t: b.direct_heating_mw[t] <= plant.max_heating_w / MEGA * b.heater_on[t],
    )
    block.cool_if_not = pyo.Constraint(
        block.steps,
        rule=lambda b, t: (
            b.cooling_mw[t] <= plant.max_cooling_w / MEGA * (b.production[t] - b.heater_on[t])
        ),
    )


def read_states(block: Any) -> Integers:
    values = np.array([[x.value or 0 for x in block.component(name).values()] for name in STATES])
    if (unsettled := np.abs(values.max(axis=0) - 1) > 1e-4).any():
        raise InputError(
            f"Step {int(unsettled.argmax())} of the model has no definite state. "
            "Solve the model, with its binaries, and load the solution before reading it."
        )
    states: Integers = values.argmax(axis=0)
    return states
