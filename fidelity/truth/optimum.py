"""The optimum of any plant. Every command finds it here, so one case has one optimum."""

from typing import TYPE_CHECKING

from fidelity.market.scenario import Scenario, checked_scenario
from fidelity.market.state_path import powered_states
from fidelity.optimal.result import Optimum
from fidelity.truth.kinds import truth_of

if TYPE_CHECKING:
    from fidelity.ipopt.solver import Ipopt


def optimum(scenario: Scenario, *, ipopt: "str | Ipopt" = "auto", jobs: int | None = 1) -> Optimum:
    """What could have been earned, with states, loads, heating and cooling all free."""
    powered_states(checked_scenario(scenario))
    return truth_of(scenario, ipopt, jobs).optimum()
