"""One fit's plan on the true plant: its score, and the two cross-checks."""

from dataclasses import dataclass
from functools import partial
from typing import Any

from compare.analysis.figures import run_warnings
from compare.analysis.planning import attempt
from fidelity.market.operation import Operation
from fidelity.market.stack_operation import StackOperation
from fidelity.truth.score import redispatched, replay, score
from milp.model.plan import Plan
from milp.rolling.settings import Settings


@dataclass(frozen=True)
class Run:
    """One fit: its plan, and what the true plant makes of that plan.

    `redispatched` is `realised` if it could not be improved. `replayed` is None for a curve, and
    if a blind replay fails; `warnings` then says why.
    """

    name: str
    planned: Plan
    realised: Operation
    redispatched: Operation
    replayed: Operation | None
    warnings: tuple[str, ...] = ()


def scored_run(name: str, plan: Plan, settings: Settings, ipopt: Any) -> Run:
    """The score must succeed. The two cross-checks may fail, at the cost of their own figures."""
    scenario, schedule = plan.scenario, plan.schedule
    label = f"the {plan.fit.shape} {plan.fit.method} schedule"
    realised = score(scenario, schedule, ipopt=ipopt, hold=settings.hold_for(scenario, plan.fit))
    warnings = run_warnings.plan_warnings(plan) + run_warnings.score_warnings(realised, label)

    polished = attempt(partial(redispatched, realised, ipopt))
    if isinstance(polished, Exception):
        warnings.append(
            f"Choosing the loads of {label} again failed, so it gains nothing. {polished}"
        )
        polished = realised
    polished = min(
        polished, realised, key=lambda x: (round(x.temperature_violation_k, 2), -x.profit)
    )

    replayed = None
    if isinstance(plan, StackOperation):
        replayed = attempt(partial(replay, scenario, schedule, ipopt=ipopt))
    if isinstance(replayed, Exception):
        warnings.append(f"Following {label} with its planned duties gives no figure. {replayed}")
        replayed = None
    return Run(name, plan, realised, polished, replayed, tuple(warnings))
