"""What a user must know before trusting a plan, a score or an optimum."""

from collections.abc import Mapping

from compare.analysis.amounts import missed_power, negligible_profit
from compare.reading.tables.text import counted
from fidelity.market.operation import Operation
from fidelity.market.stack_operation import COLD_WITHIN_K
from fidelity.optimal.result import Optimum
from milp.fits.linearisation import PricePeriod
from milp.model.plan import Plan

UNATTAINABLE = "No plant can earn its realised profit, which may even exceed the optimum."
_MATTERS = 5e-3  # of a profit


def plan_warnings(plan: Plan) -> list[str]:
    fit, plant, prices = plan.fit, plan.scenario.plant, PricePeriod.of(plan.scenario)
    warnings = [*fit.doubts(plant), *plan.warnings]
    if (tuned := fit.tuned_on) and tuned.overlaps(prices):
        where = "a period that overlaps these prices"
        if tuned.sha256 == prices.sha256:
            where = "the prices that it is run on here"
        warnings.append(
            f"The {fit.method} fit was tuned on {where}, so its errors are "
            "in-sample. Save it with `fit --out`, and test other prices with --planes."
        )
    return warnings


def score_warnings(realised: Operation, label: str = "the schedule") -> list[str]:
    warnings = []
    if violation := realised.violation:
        warnings.append(
            f"No heating and cooling keeps {label} within the limits: at best the stack is "
            f"{violation}. {UNATTAINABLE}"
        )
    if breach := realised.breach:
        warnings.append(f"With its states, {label} at best {breach}. {UNATTAINABLE}")
    if (missed := missed_power(realised)) and (steps := missed.beyond_site_steps):
        warnings.append(
            f"In {counted(steps, 'step')} {label} asks for more power than the site has. "
            "The score draws what there is."
        )
    return warnings


def gap_warnings(optimum: Optimum) -> list[str]:
    floor = negligible_profit(optimum.operation.scenario)
    if optimum.gap <= max(_MATTERS * abs(optimum.profit), floor / 10):
        return []
    return [
        f"The gap is wide: the best schedule found earns {optimum.profit:,.2f}, and the upper "
        f"bound is {optimum.upper_bound:,.2f}. The true optimum, and any regret, may be higher by "
        "the difference."
    ]


def shortfall_warnings(best: Operation) -> list[str]:
    """A penalty that no schedule avoids is in every profit, and so distorts every percentage."""
    offtake, short = best.scenario.offtake, float(best.settlement.shortfall.sum())
    if offtake is None or (cost := short * offtake.shortfall_price) <= abs(best.profit) / 2:
        return []
    return [
        f"Even the optimum leaves {100 * short / offtake.periods.least.sum():.0f}% of the demand "
        f"short, which costs {cost:,.0f}. Percentages are of a profit with that cost in it, so "
        "judge by the money, or lower min_kg to what the plant can make."
    ]


def joint_warnings(operations: Mapping[str, Operation], optimum: Optimum | None) -> list[str]:
    """Of some operations, by what to call them, and of their optimum."""
    if optimum is None:
        return restart_warnings(operations)
    restarts = restart_warnings({**operations, "the optimum": optimum.operation})
    return gap_warnings(optimum) + shortfall_warnings(optimum.operation) + restarts


def restart_warnings(operations: Mapping[str, Operation]) -> list[str]:
    """One warning, for the operation that dodges the most start costs, if those matter."""
    dodged = {
        label: float(x.scenario.start_costs[x.is_cold_restart].clip(0).sum())
        for label, x in operations.items()
        if "off" in x.scenario.plant.states
    }
    if not dodged:
        return []
    label = max(dodged, key=dodged.__getitem__)
    operation, scenario = operations[label], operations[label].scenario
    if dodged[label] <= max(_MATTERS * abs(operation.profit), negligible_profit(scenario)):
        return []
    count, (_, hottest) = operation.cold_restarts, scenario.stack.temperature_range
    warm = min(scenario.stack.ambient_temperature_k + 3 * COLD_WITHIN_K, hottest)
    remedy = (
        f"To forbid that, put min_standby_temperature_k = {warm:g} at the top of the plant file."
    )
    if (least := scenario.stack.lowest_standby_temperature) >= warm:  # Only the start can be cold.
        remedy = (
            f"The run begins in a standby colder than the plant allows. Give --initial-temperature "
            f"{least:g}, or --initial-state off."
        )
    return [
        f"In {label}, the stack waits cold in standby and restarts for free "
        f"{counted(count, 'time')}, which dodges {dodged[label]:,.0f} of start costs. {remedy}"
    ]
