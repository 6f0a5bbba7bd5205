"""Score, re-dispatch and replay, for any plant. Only a stack needs Ipopt, and imports it."""

from typing import TYPE_CHECKING

import pandas as pd

from fidelity.market.operation import Operation
from fidelity.market.scenario import Scenario, checked_scenario
from fidelity.market.stack_operation import StackOperation
from fidelity.scoring.curve_score import drawing, redispatch_curve, score_curve
from fidelity.support.errors import require_choice

if TYPE_CHECKING:
    from fidelity.ipopt.solver import Ipopt

HOLDS = ("current", "power")


def score(
    scenario: Scenario,
    schedule: pd.DataFrame,
    *,
    ipopt: "str | Ipopt" = "auto",
    jobs: int | None = 1,
    hold: str | None = None,
) -> Operation:
    """What a schedule is really worth: its states and loads, with the best heating and cooling.

    `schedule` has a row per step, optionally `state`, and what is to be held: `hold` "current"
    keeps `current_density_a_m2`, and "power" keeps `total_power_w` or the nearest that can be
    drawn. Power is the default on a site and for a schedule without currents.
    If no heating and cooling keeps the limits, the result's `violation` is the least possible.
    `jobs` is the number of processes, or None for all cores.
    """
    hold = hold_of(checked_scenario(scenario), schedule, hold)
    if not scenario.has_stack:
        return score_curve(scenario, schedule)
    from fidelity.scoring import held_power, stack_score

    if hold == "power":
        return held_power.score_held_power(scenario, schedule, ipopt=ipopt, jobs=jobs)
    return stack_score.score(scenario, schedule, ipopt=ipopt, jobs=jobs)


def redispatch(
    scenario: Scenario,
    schedule: pd.DataFrame,
    *,
    ipopt: "str | Ipopt" = "auto",
    jobs: int | None = 1,
) -> Operation:
    """The best operation with a schedule's states: loads, heating and cooling are free."""
    if not checked_scenario(scenario).has_stack:
        return redispatch_curve(scenario, schedule)
    from fidelity.scoring import stack_score

    if "current_density_a_m2" not in getattr(schedule, "columns", ()):
        schedule = score(scenario, schedule, ipopt=ipopt, jobs=jobs).schedule
    return stack_score.redispatch(scenario, schedule, ipopt=ipopt, jobs=jobs)


def redispatched(realised: Operation, ipopt: "str | Ipopt") -> Operation:
    """`redispatch` of an operation that is scored already, which saves scoring it again."""
    if not isinstance(realised, StackOperation):
        return redispatch_curve(realised.scenario, realised.schedule)
    from fidelity.scoring import stack_score

    return stack_score.redispatched(realised, ipopt)


def replay(
    scenario: Scenario,
    schedule: pd.DataFrame,
    *,
    ipopt: "str | Ipopt" = "auto",
    jobs: int | None = 1,
) -> Operation:
    """A schedule followed blindly, `heating_w` and `cooling_w` included, whatever the limits."""
    checked_scenario(scenario).stack_for("A replay", "Use score")
    from fidelity.scoring import stack_score

    return stack_score.replay(scenario, schedule, ipopt=ipopt, jobs=jobs)


def quick_score(plan: Operation, hold: str) -> Operation:
    """A score without Ipopt, for searches: exact for a curve plant, and close for a stack."""
    if not plan.scenario.has_stack:
        return drawing(plan.scenario, plan.state, plan.total_power)
    from fidelity.scoring.grid_search import roughly_scored

    return roughly_scored(plan, hold)


def hold_of(scenario: Scenario, schedule: pd.DataFrame, hold: str | None) -> str:
    """What a score of this schedule holds."""
    columns = getattr(schedule, "columns", ())
    if hold is None:
        by_power = "total_power_w" in columns and (
            scenario.buys_power_ahead or "current_density_a_m2" not in columns
        )
        return "power" if by_power or not scenario.has_stack else "current"
    require_choice("hold", hold, HOLDS)
    if hold == "current":
        scenario.stack_for("--hold current", "Use --hold power")
    return hold


def ipopt_for(scenario: Scenario, choice: "str | Ipopt") -> "Ipopt | None":
    """The Ipopt that scores this scenario; None for a curve plant."""
    if not scenario.has_stack:
        return None
    from fidelity.ipopt.solver import find_ipopt

    return find_ipopt(choice)
