"""The optimum of the MINLP: a real schedule, and a bound on what any other could earn."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from fidelity.bound import upper_bound
from fidelity.errors import InputError, SolverError
from fidelity.ipopt import Ipopt, find_ipopt
from fidelity.operation import Operation
from fidelity.parallel import jobs_for, run_all
from fidelity.reference import best_of, improve
from fidelity.scenario import Scenario
from fidelity.search import FINE, searched
from fidelity.thermal import require_standby_holds

_INTEGRATION_TOLERANCE = 1e-6  # of the revenue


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
    tasks: list[Callable[[], Any]] = [
        partial(best_operation, scenario, find_ipopt(ipopt)),
        partial(upper_bound, scenario),
    ]
    operation, bound = run_all(tasks, jobs_for(scenario.steps, jobs), "Finding the optimum")
    return certified([operation], bound)


def best_operation(scenario: Scenario, ipopt: Ipopt) -> Operation:
    """The search chooses the states; Ipopt polishes the rest."""
    start = searched(scenario, FINE)
    _require_workable(start, beyond_k=5.0)  # more than Ipopt could mend
    return improve(start, "redispatch", ipopt, jobs=1)


def certified(candidates: list[Operation], bound: float) -> Optimum:
    """The best of some real operations, checked against the bound."""
    best = best_of(*candidates)
    _require_workable(best, beyond_k=0.0)
    require_standby_holds(best)
    tolerance = _INTEGRATION_TOLERANCE * (1 + best.hydrogen_kg * best.scenario.hydrogen_price)
    if best.profit > bound + tolerance:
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
