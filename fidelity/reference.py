"""What a schedule does on the nonlinear physics: score, replay and re-dispatch."""

import numpy as np
import pandas as pd

from fidelity.errors import SolverError
from fidelity.ipopt import Ipopt, find_ipopt
from fidelity.operation import Controls, Operation
from fidelity.polish import polish
from fidelity.rules import controls_of
from fidelity.scenario import Scenario
from fidelity.search import COARSE, FINE, searched
from fidelity.stack import stack_of
from fidelity.thermal import (
    Limits,
    attainable_limits,
    no_limits,
    plant_limits,
    require_standby_holds,
    simulate,
    simulate_within_limits,
)

_AGREEMENT_K = 0.05  # between collocation and Runge-Kutta


class BeyondModelError(SolverError):
    """The temperature goes where the cell model cannot be evaluated."""


def score(
    scenario: Scenario, schedule: pd.DataFrame, *, ipopt: str | Ipopt = "auto", jobs: int | None = 1
) -> Operation:
    """What a schedule is really worth: its states and currents, with the best heating and cooling.

    `schedule` has a row per step and the columns `current_density_a_m2` and, optionally, `state`.
    If no heating and cooling keeps the limits, the result's `violation` is the least possible.
    `jobs` is the number of processes, or None for all cores.
    """
    return improve(starting_point(scenario, schedule, "score"), "score", find_ipopt(ipopt), jobs)


def redispatch(
    scenario: Scenario, schedule: pd.DataFrame, *, ipopt: str | Ipopt = "auto", jobs: int | None = 1
) -> Operation:
    """The best operation with a schedule's states: currents, heating and cooling are free."""
    start = starting_point(scenario, schedule, "redispatch")
    return improve(start, "redispatch", find_ipopt(ipopt), jobs)


def replay(
    scenario: Scenario, schedule: pd.DataFrame, *, ipopt: str | Ipopt = "auto", jobs: int | None = 1
) -> Operation:
    """A schedule followed blindly, `heating_w` and `cooling_w` included, whatever the limits."""
    start = starting_point(scenario, schedule, "replay")
    _, ends = polish(start, "replay", limits_for(start, "replay"), find_ipopt(ipopt), jobs)
    disagreement = np.abs(ends - start._temperature[1:])
    if disagreement.max() > _AGREEMENT_K:
        at = int(disagreement.argmax())
        raise SolverError(
            f"In the replay of {scenario.describe(at, at + 1)}, collocation and Runge-Kutta differ "
            f"by {disagreement[at]:.2f} K, at {ends[at]:.0f} K. Use a shorter step."
        )
    return start


def starting_point(scenario: Scenario, schedule: pd.DataFrame, use: str) -> Operation:
    """A real operation next to the best one for this use."""
    controls = controls_of(scenario, schedule, duties=use == "replay")
    if use == "replay":
        start = simulate(scenario, controls)
    else:
        start = searched(scenario, FINE, controls.state, controls.current_density)
        if use == "redispatch":
            start = best_of(start, searched(scenario, COARSE, controls.state))
        require_standby_holds(start)
    if not stack_of(scenario.plant, scenario.step_seconds).covers(start._temperature):
        raise BeyondModelError(
            f"In the {use} the stack would be about {start.violation}. That is too far out for "
            "the cell model to be evaluated. Check the plant's heating and cooling limits."
        )
    return start


def limits_for(start: Operation, use: str, room_k: float = 0.0) -> Limits:
    """The plant's limits, widened only where they cannot be kept."""
    if use == "replay":
        return no_limits(start.scenario.steps)
    scenario, controls = start.scenario, start._controls
    limits, first = plant_limits(scenario, controls.state), scenario.first_temperature
    return attainable_limits(
        scenario, controls, limits, first, any_current=use == "redispatch", room_k=room_k
    )


def improve(start: Operation, use: str, ipopt: Ipopt, jobs: int | None) -> Operation:
    """Polish with Ipopt, then integrate its controls across all windows in one run."""
    controls, _ = polish(start, use, limits_for(start, use), ipopt, jobs)
    polished = simulate_within_limits(start.scenario, _tidied(start.scenario, controls))
    return best_of(polished, start)


def best_of(*operations: Operation) -> Operation:
    """The least violation, and then the most profit."""
    return min(operations, key=lambda each: (round(each.temperature_violation_k, 2), -each.profit))


def _tidied(scenario: Scenario, controls: Controls) -> Controls:
    """Put on their bounds the values that an interior-point method leaves next to them."""
    plant, current_density = scenario.plant, controls.current_density
    for limit in plant.current_density_range:
        current_density = np.where(
            np.abs(current_density - limit) < 1e-6 * limit, limit, current_density
        )
    trace = 1e-7 * plant.rated_power_w
    heating, cooling = (np.where(duty < trace, 0.0, duty) for duty in controls[2:])
    return Controls(controls.state, current_density, heating, cooling)
