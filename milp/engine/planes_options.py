"""What a step may do on planes, laid out for the fast engine.

An option is a mode with its logic settled: whether it starts the plant, and whether it heats or
cools. What remains is a linear programme in the temperature and three levers.
"""

from typing import NamedTuple

import numpy as np

from fidelity.market.scenario import Scenario
from fidelity.market.step_price import Rates
from fidelity.plants.states import OFF, PRODUCTION, STANDBY
from fidelity.support.quantities import Floats, Integers
from milp.model.coefficients import CONSTANT, CURRENT, DUTY, TEMPERATURE, Modes

LEVERS = 3
"""The current density, the heating and the cooling, each from 0 to 1 across its range."""


class Options(NamedTuple):
    """A row for each option. `end` and `flows` are linear in (1, T, the levers)."""

    mode: Integers
    state: Integers
    follows: Integers  # the previous state; what may follow standby may follow production too
    band: Floats  # of T
    corridor: Floats  # floor, ceiling and slope: floor ≤ end − slope · T ≤ ceiling
    end: Floats  # the temperature after the step
    flows: Floats  # a column for each field of `Rates`
    ranges: Floats  # of the levers, in SI units


def options_of(scenario: Scenario, modes: Modes) -> Options:
    rows = []
    for mode, state in enumerate(modes.state):
        heating, cooling = modes.most_heating[mode], modes.most_cooling[mode]
        exclusive = heating > 0 and cooling > 0 and not scenario.as_published
        duties = [(heating, 0.0), (0.0, cooling)] if exclusive else [(heating, cooling)]
        follows = [PRODUCTION if state == OFF else STANDBY]
        if state != STANDBY and OFF in modes.state:
            follows.append(OFF)
        rows += [_option(scenario, modes, mode, x, *duty) for x in follows for duty in duties]
    return Options(*map(np.array, zip(*rows, strict=True)))


def _option(
    scenario: Scenario, modes: Modes, mode: int, follows: int, heating: float, cooling: float
) -> tuple[object, ...]:
    state, (low, high) = modes.state[mode], modes.current_band[mode]
    one, temperature, *levers = np.eye(2 + LEVERS)
    starts = one * (follows == OFF and state == PRODUCTION)
    heat, cool = heating * levers[1], cooling * levers[2]
    point = np.empty((4, 2 + LEVERS))
    point[CONSTANT], point[TEMPERATURE] = one, temperature
    point[CURRENT] = low * one + (high - low) * levers[0]
    point[DUTY] = heat - cool - scenario.start_heat_w * starts
    flows = Rates(
        hydrogen=modes.hydrogen[mode] @ point,
        stack_power=modes.stack_power[mode] @ point,
        direct_heating=heat * (state == PRODUCTION),
        standby_heating=heat * (state == STANDBY),
        cooling=cool,
        cold_start=starts,
    )
    return (
        mode,
        state,
        follows,
        modes.temperature_band[mode],
        _corridor(modes, mode),
        modes.end_temperature[mode] @ point,
        np.column_stack(flows),
        [(low, high), (0.0, heating), (0.0, cooling)],
    )


def _corridor(modes: Modes, mode: int) -> tuple[float, float, float]:
    if modes.state[mode] == STANDBY:  # Heating makes up for the loss, so T does not fall.
        return 0.0, np.inf, 1.0
    (cold, hot), share = modes.mean_band[mode], modes.share_to_mean[mode]
    return (cold / share, hot / share, 1 - 1 / share) if share else (-np.inf, np.inf, 0.0)
