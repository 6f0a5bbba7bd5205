"""The optimum of the MINLP: a real schedule, and a bound on what any other could earn."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from fidelity.ipopt.solver import Ipopt
from fidelity.market.scenario import Scenario
from fidelity.market.stack_operation import StackOperation
from fidelity.market.state_path import powered_states
from fidelity.optimal.refinement import refined_grids
from fidelity.optimal.result import Optimum, checked_optimum, revenue_of
from fidelity.optimal.upper_bound import upper_bound
from fidelity.scoring.grid_search import COARSE, FINE
from fidelity.scoring.hydrogen_search import freely_searched
from fidelity.scoring.hydrogen_values import hydrogen_values
from fidelity.scoring.stack_score import best_of, improve
from fidelity.simulation.holding import NOTHING_HELD, Held
from fidelity.simulation.moves import Grid
from fidelity.simulation.trajectory import require_feasible_states
from fidelity.support.errors import InputError, attempt
from fidelity.support.parallel import jobs_for, run_all
from fidelity.support.quantities import Floats

_ROUNDING = 1e-6  # of the revenue
_WORTH_REFINING = 1e-3  # a gap, as a share of the profit
_MOST_NODE_STEPS, _MOST_TO_REFINE = 5_000_000, 1_000_000  # Either takes about 2 GB.
_ROUNDS = 12  # for the values of hydrogen


def first_tasks(scenario: Scenario, ipopt: Ipopt) -> list[Callable[[], Any]]:
    """The search and the bound, unless they must wait for the values of a demand's hydrogen."""
    if scenario.offtake or _is_beyond(scenario, _MOST_NODE_STEPS):
        return []
    if isinstance(attempt(partial(powered_states, scenario)), InputError):
        return []  # The optimum itself says why.
    return _tasks(scenario, ipopt, None, FINE, None)


def stack_optimum(
    scenario: Scenario, solver: Ipopt, jobs: int | None, done: Sequence[Any] = ()
) -> Optimum:
    """The best operation found, checked against the bound. A wide gap is narrowed.

    `done` has the results of `first_tasks`, if they were run.
    """
    if _is_beyond(scenario, _MOST_NODE_STEPS):
        nodes = len(scenario.graph.state)
        raise InputError(
            f"With its minimum times {scenario.plant.name} has {nodes:,} states, and the optimum "
            f"can take at most {_MOST_NODE_STEPS // nodes:,} steps of those; there are "
            f"{scenario.steps:,}. Use a longer --step, or fewer dates."
        )
    offtake = scenario.offtake
    values = hydrogen_values(scenario, offtake, NOTHING_HELD, _ROUNDS) if offtake else None
    run = partial(run_all, jobs=jobs_for(scenario.steps, jobs), label="Finding the optimum")
    best, bound = done or run(_tasks(scenario, solver, values, FINE, None))
    is_wide = bound - best.profit > _wide_gap(best)
    is_small = not _is_beyond(scenario, _MOST_TO_REFINE)
    if bound > -np.inf and (best.violation or is_wide) and is_small:
        other, other_bound = run(_tasks(scenario, solver, values, *refined_grids(best)))
        best, bound = best_of(best, other), min(bound, other_bound)
        if offtake:  # With these states fixed, hydrogen has other values.
            held = Held(best.state)
            start = freely_searched(scenario, COARSE, held)
            best = best_of(best, improve(start, held, solver, jobs))
    _require_workable(best, beyond_k=0.0)
    return checked_optimum(best, bound, _ROUNDING, "Check that the cell is smooth over its range")


def _is_beyond(scenario: Scenario, node_steps: int) -> bool:
    graph = scenario.graph
    return bool(graph.pending.any()) and len(graph.state) * scenario.steps > node_steps


def _wide_gap(best: StackOperation) -> float:
    """Without a site, a gap that is small beside the revenue is left too."""
    scenario, profit = best.scenario, abs(best.profit)
    scale = max(profit, revenue_of(best) / (20 if scenario.site else 2))
    # No grid removes the part of a gap that comes from giving hydrogen one value in each period.
    return max(_WORTH_REFINING * scale * (4 if scenario.offtake else 1), 1.0)


def _tasks(
    scenario: Scenario,
    ipopt: Ipopt,
    values: Floats | None,
    search_grid: Grid,
    bound_grid: Grid | None,
) -> list[Callable[[], Any]]:
    return [
        partial(_best_operation, scenario, ipopt, search_grid, values),
        partial(upper_bound, scenario, bound_grid, values),
    ]


def _best_operation(
    scenario: Scenario, ipopt: Ipopt, grid: Grid, values: Floats | None
) -> StackOperation:
    """The search chooses the states; Ipopt polishes the rest."""
    start = freely_searched(scenario, grid, NOTHING_HELD, values)
    _require_workable(start, beyond_k=5.0)  # more than Ipopt could mend
    return improve(start, NOTHING_HELD, ipopt, jobs=1)


def _require_workable(operation: StackOperation, beyond_k: float) -> None:
    require_feasible_states(operation)
    violation, scenario = operation.violation, operation.scenario
    if violation and violation.kelvin > beyond_k:
        remedy = "Raise max_cooling_w, lower min_current_density_a_m2, or add an idle state."
        if violation.side == "below":
            remedy = "Raise max_heating_w, give it direct heat, or lower min_temperature_k."
            if np.isfinite(scenario.step_prices.most_heat).any():
                remedy = f"Set backup = true under [heat_source], or enlarge it. Or: {remedy}"
            elif np.isfinite(scenario.supply.most()).any():
                remedy += " Or give the site more power."
        raise InputError(
            f"{scenario.plant.name} cannot hold its temperature: the best schedule found is "
            f"{violation}. {remedy}"
        )
