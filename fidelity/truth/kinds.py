"""The one place that tells the kinds of plant apart."""

from typing import TYPE_CHECKING

from fidelity.market.scenario import Scenario, checked_scenario
from fidelity.truth.interface import Truth

if TYPE_CHECKING:
    from fidelity.ipopt.solver import Ipopt


def truth_of(scenario: Scenario, ipopt: "str | Ipopt" = "auto", jobs: int | None = 1) -> Truth:
    """Each kind imports only its own solvers."""
    free = _free_truth_of(checked_scenario(scenario), ipopt, jobs)
    if scenario.constrain is None:
        return free
    from fidelity.truth.constrained import ConstrainedTruth

    return ConstrainedTruth(scenario, ipopt, jobs, free=free)


def _free_truth_of(scenario: Scenario, ipopt: "str | Ipopt", jobs: int | None) -> Truth:
    if scenario.has_stack:
        from fidelity.truth.stack import StackTruth

        return StackTruth(scenario, ipopt, jobs)
    from fidelity.truth.curve import CurveTruth

    return CurveTruth(scenario, ipopt, jobs)
