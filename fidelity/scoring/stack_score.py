"""What a schedule does on the nonlinear physics: score, replay and re-dispatch."""

from dataclasses import replace

import numpy as np
import pandas as pd

from fidelity.ipopt.solver import Ipopt, find_ipopt
from fidelity.market.scenario import Scenario
from fidelity.market.schedule_rules import controls_of
from fidelity.market.stack_operation import StackOperation
from fidelity.nonlinear.window_values import store_of
from fidelity.plants.loads import CURRENT_DENSITY
from fidelity.plants.states import STANDBY
from fidelity.scoring.grid_search import COARSE, FINE, searched
from fidelity.scoring.hydrogen_search import freely_searched
from fidelity.scoring.polish import ROOM_K, WINDOW, Problem, polish
from fidelity.simulation.holding import Held, held_merit, with_request
from fidelity.simulation.limits import no_limits, plant_limits
from fidelity.simulation.merit import cost_of_misses, in_states
from fidelity.simulation.physics_tables import stack_of
from fidelity.simulation.trajectory import follow, require_feasible_states, simulate, unpowered
from fidelity.support.errors import SolverError

_AGREEMENT_K = 0.05  # between collocation and Runge-Kutta
_WELL_ABOVE_K, _ON_LIMIT_K = 2.0, 1e-6


class BeyondModelError(SolverError):
    """The temperature goes where the cell model cannot be evaluated."""


def score(
    scenario: Scenario, schedule: pd.DataFrame, *, ipopt: str | Ipopt = "auto", jobs: int | None = 1
) -> StackOperation:
    """What a schedule is really worth: its states and currents, with the best heating and cooling.

    On a site the current gives way where there is too little power, and so does a state.
    """
    controls = controls_of(scenario, schedule)
    held = Held(controls.state, CURRENT_DENSITY, controls.current_density)
    return scored(scenario, held, find_ipopt(ipopt), jobs)


def scored(scenario: Scenario, held: Held, ipopt: Ipopt, jobs: int | None) -> StackOperation:
    """The best operation that keeps a schedule's states and one of its columns."""
    search = freely_searched if _weighs_hydrogen(scenario, held) else searched
    start = _checked(search(scenario, FINE, held), "score")
    return with_request(improve(start, held, ipopt, jobs), held)


def redispatch(
    scenario: Scenario, schedule: pd.DataFrame, *, ipopt: str | Ipopt = "auto", jobs: int | None = 1
) -> StackOperation:
    """The best operation with a schedule's states: currents, heating and cooling are free."""
    start, held = starting_point(scenario, schedule, "redispatch")
    return improve(start, held, find_ipopt(ipopt), jobs)


def redispatched(start: StackOperation, ipopt: str | Ipopt = "auto") -> StackOperation:
    held = Held(start.state)
    start = best_of(start, freely_searched(start.scenario, COARSE, held))
    return replace(improve(start, held, find_ipopt(ipopt), jobs=1), asked_power=None)


def replay(
    scenario: Scenario, schedule: pd.DataFrame, *, ipopt: str | Ipopt = "auto", jobs: int | None = 1
) -> StackOperation:
    """A schedule followed blindly, `heating_w` and `cooling_w` included, whatever the limits."""
    start, held = starting_point(scenario, schedule, "replay")
    problem, solver = problem_of(start, held, "replay"), find_ipopt(ipopt)
    for first, stop in _hardest_windows(start):
        _, ends = polish(problem.part(first, stop), solver, jobs)
        disagreement = np.abs(ends - start.temperature[first + 1 : stop + 1])
        if disagreement[at := int(disagreement.argmax())] > _AGREEMENT_K:
            raise SolverError(
                f"In the replay of {scenario.describe(first + at, first + at + 1)}, collocation "
                f"and Runge-Kutta differ by {disagreement[at]:.2f} K, at {ends[at]:.0f} K. "
                "Use a shorter step."
            )
    return start


def _hardest_windows(operation: StackOperation) -> list[tuple[int, int]]:
    """Where the temperature rises and falls fastest, and is highest and lowest.

    Ipopt only cross-checks a replay's integration, so these stand for the whole.
    """
    steps, change = operation.scenario.steps, np.diff(operation.temperature)
    size, ends = min(WINDOW, steps), operation.temperature[1:]
    hardest = (int(x.argmax()) for x in (change, -change, ends, -ends))
    firsts = {min(at - at % size, steps - size) for at in hardest}
    return [(first, first + size) for first in sorted(firsts)]


def starting_point(
    scenario: Scenario, schedule: pd.DataFrame, use: str
) -> tuple[StackOperation, Held]:
    """A real operation next to the best one for this use, and what the use keeps."""
    controls = controls_of(scenario, schedule, duties=use == "replay")
    held = Held(controls.state, CURRENT_DENSITY, controls.current_density)
    start = simulate(scenario, controls) if use == "replay" else searched(scenario, FINE, held)
    if use == "redispatch":
        held = Held(start.state)
        start = best_of(start, freely_searched(scenario, COARSE, held))
    return _checked(start, use), held


def problem_of(start: StackOperation, held: Held, use: str) -> Problem:
    """The plant's limits are widened only where they cannot be kept."""
    scenario, state = start.scenario, start.state
    offtake = scenario.offtake if use != "replay" and _weighs_hydrogen(scenario, held) else None
    terms = in_states(held_merit(scenario, held, 0.0 if offtake else None), state)
    if use == "replay":
        terms["edges"], terms["currents"] = np.inf, start.controls.current_density[:, None]
        terms["heat_limit"], terms["sink_room"] = np.inf, 0.0
        return Problem(start, use, terms, no_limits(scenario.steps))
    # Ipopt cannot choose whether a step ends warm enough to sell its heat.
    selling, to_sell = start.heat_sold > 0, scenario.step_prices.sink_temperature
    selling |= (
        start.temperature[1:]
        > to_sell + _WELL_ABOVE_K * (to_sell > scenario.stack.min_temperature_k) - ROOM_K
    )
    terms["sink_room"] *= selling
    limits = plant_limits(scenario, state, terms["sink_room"] > 0)
    if held.column not in (None, CURRENT_DENSITY):
        # A held power gives way to the stack's range, but not to warm it for standby.
        reached = np.maximum(start.temperature[1:], scenario.stack.min_temperature_k)
        too_cold = np.append(state[1:] == STANDBY, False) & (reached < limits.low - ROOM_K)
        limits.low[too_cold] = reached[too_cold] - ROOM_K
    store = store_of(start, offtake) if offtake else None
    problem, ends = Problem(start, use, terms, limits, store), start.temperature[1:]
    keeps = (np.abs(np.clip(ends, *limits) - ends) < _ON_LIMIT_K).all()
    return problem if keeps else problem.with_room(0.0)


def improve(start: StackOperation, held: Held, ipopt: Ipopt, jobs: int | None) -> StackOperation:
    """Polish with Ipopt, then integrate its controls across all windows in one run."""
    problem = problem_of(start, held, "redispatch" if held.column is None else "score")
    flows, ends = polish(problem, ipopt, jobs)
    polished = follow(start.scenario, start.state, flows, problem.terms, ends)
    return min(polished, start, key=lambda each: _rank(each, cost_of_misses(problem.terms, each)))


def _weighs_hydrogen(scenario: Scenario, held: Held) -> bool:
    """Whether it matters what a demand pays for the last kg.

    A held power just makes the most, unless it can trade hydrogen for heat, bought or sold.
    """
    has_heat = scenario.stack.heat_case != "none" or scenario.surroundings.has_heat
    return has_heat or held.column in (None, CURRENT_DENSITY)


def best_of(*operations: StackOperation) -> StackOperation:
    """Within the site's power, then the least violation, and then the most profit."""
    return min(operations, key=_rank)


def _rank(operation: StackOperation, cost: float = 0.0) -> tuple[bool, float, float]:
    violation = round(operation.temperature_violation_k, 2)
    return bool(unpowered(operation).any()), violation, cost - operation.profit


def _checked(start: StackOperation, use: str) -> StackOperation:
    if use != "replay":
        require_feasible_states(start)
    if not stack_of(start.scenario.stack, start.scenario.step_seconds).covers(start.temperature):
        raise BeyondModelError(
            f"In the {use} the stack would be about {start.violation}. That is too far out for "
            "the cell model to be evaluated. Check the plant's heating and cooling limits."
        )
    return start
