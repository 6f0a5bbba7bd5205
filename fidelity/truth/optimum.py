"""The optimum of any plant. Every command finds it here, so one case has one optimum."""

from typing import TYPE_CHECKING

from fidelity.market.scenario import Scenario, checked_scenario
from fidelity.market.state_path import powered_states
from fidelity.optimal.result import Optimum

if TYPE_CHECKING:
    from fidelity.ipopt.solver import Ipopt


def optimum(scenario: Scenario, *, ipopt: "str | Ipopt" = "auto", jobs: int | None = 1) -> Optimum:
    """What could have been earned, with states, loads, heating and cooling all free."""
    powered_states(checked_scenario(scenario))
    if scenario.has_stack:  # Each kind imports only its own solver.
        from fidelity.optimal.stack_optimum import stack_optimum

        return stack_optimum(scenario, ipopt=ipopt, jobs=jobs)
    from fidelity.optimal.curve_optimum import curve_optimum

    return curve_optimum(scenario)
