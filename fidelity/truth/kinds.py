"""The one place that tells the kinds of plant apart."""

from typing import TYPE_CHECKING

from fidelity.market.scenario import Scenario, checked_scenario
from fidelity.truth.interface import Truth

if TYPE_CHECKING:
    from fidelity.ipopt.solver import Ipopt


def truth_of(scenario: Scenario, ipopt: "str | Ipopt" = "auto", jobs: int | None = 1) -> Truth:
    """Each kind imports only its own solvers."""
    if checked_scenario(scenario).has_stack:
        from fidelity.truth.stack import StackTruth

        return StackTruth(scenario, ipopt, jobs)
    from fidelity.truth.curve import CurveTruth

    return CurveTruth(scenario, ipopt, jobs)
