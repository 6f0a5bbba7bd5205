"""The optimum of the MINLP: a real schedule, and a bound on what any other could earn."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from fidelity.bound import upper_bound
from fidelity.errors import InputError, SolverError
from fidelity.ipopt import Ipopt, find_ipopt
from fidelity.moves import Grid
from fidelity.operation import Operation
from fidelity.parallel import jobs_for, run_all
from fidelity.reference import best_of, improve
from fidelity.scenario import Scenario
from fidelity.search import FINE, searched
from fidelity.thermal import require_standby_holds

_ROUNDING = 1e-6  # of the revenue
_WORTH_REFINING = 1e-3  # a gap, as a share of the profit and of half the revenue
_REFINED = Grid(201, 49)


@dataclass(frozen=True)
class Optimum:
    """The best operation found, and the most that any could earn."""

    operation: Operation
    upper_bound: float

    @property
    def profit(self) -> float:
        return self.operation.profit

    @property
    def gap(self) -> float:
        """Money between the profit and its bound."""
        return self.upper_bound - self.profit


def optimum(scenario: Scenario, *, ipopt: str = "auto", jobs: int | None = 1) -> Optimum:
    """What could have been earned, with states, currents, heating and cooling all free."""
    solver = find_ipopt(ipopt)
    tasks: list[Callable[[], Any]] = [
        partial(best_operation, scenario, solver),
        partial(upper_bound, scenario),
    ]
    operation, bound = run_all(tasks, jobs_for(scenario.steps, jobs), "Finding the optimum")
    return certified([operation], bound, solver)


def best_operation(scenario: Scenario, ipopt: Ipopt, grid: Grid = FINE) -> Operation:
    """The search chooses the states; Ipopt polishes the rest."""
    start = searched(scenario, grid)
    _require_workable(start, beyond_k=5.0)  # more than Ipopt could mend
    return improve(start, "redispatch", ipopt, jobs=1)


def certified(candidates: list[Operation], bound: float, ipopt: Ipopt) -> Optimum:
    """The best of some real operations, checked against the bound. A wide gap is narrowed."""
    best = best_of(*candidates)
    _require_workable(best, beyond_k=0.0)
    scenario = best.scenario
    revenue = 1 + best.hydrogen_kg * scenario.hydrogen_price
    if bound - best.profit > max(_WORTH_REFINING * max(abs(best.profit), revenue / 2), 1.0):
        # A plant that must plan for its temperature limits needs more temperatures on both sides.
        best = best_of(best, best_operation(scenario, ipopt, _REFINED))
        bound = min(bound, upper_bound(scenario, _REFINED))
    require_standby_holds(best)
    if best.profit > bound + _ROUNDING * revenue:
        raise SolverError(
            f"A schedule earns {best.profit:.2f}, more than the upper bound of {bound:.2f}, so the "
            "bound does not hold for this plant. Check that the cell is smooth over its range."
        )
    return Optimum(best, max(bound, best.profit))


def _require_workable(operation: Operation, beyond_k: float) -> None:
    violation, plant = operation.violation, operation.scenario.plant
    if violation and violation.kelvin > beyond_k:
        remedy = {
            "above": "Raise max_cooling_w, lower min_current_density_a_m2, or add an idle state.",
            "below": "Raise max_heating_w, give it direct heat, or lower min_temperature_k.",
        }
        raise InputError(
            f"{plant.name} cannot hold its temperature: the best schedule found is {violation}. "
            + remedy[violation.side]
        )
