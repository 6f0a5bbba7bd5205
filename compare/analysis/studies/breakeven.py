"""What a plant must earn, and the hydrogen price at which it does."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache

from fidelity.market.operation import Operation
from fidelity.market.scenario import Scenario
from fidelity.plants.parts import Investment
from fidelity.support.errors import SolverError
from fidelity.support.quantities import J_PER_MWH

DAYS_PER_YEAR = 365
_TOLERANCE = 1e-4  # of the price at which a search starts
_LOWEST_START = 0.01  # per kg
_MOST_STEPS = 40


def required_profit_per_day(investment: Investment, hours_per_year: float) -> list[float]:
    """The annuity that repays the capex within its life, plus the fixed cost, as a range."""
    fixed = investment.capex * investment.fixed_cost_percent / 100 / DAYS_PER_YEAR
    shortest, longest = life_years(investment, hours_per_year)
    return [annuity_per_day(investment, years) + fixed for years in (longest, shortest)]


def life_years(investment: Investment, hours_per_year: float) -> list[float]:
    """Until the stack's hours are used up, but a plant also ages when it is idle."""
    if investment.lifetime_hours is None or hours_per_year == 0:
        return [investment.lifetime_years] * 2
    return [min(x / hours_per_year, investment.lifetime_years) for x in investment.lifetime_hours]


def annuity_per_day(investment: Investment, years: float) -> float:
    rate, days = investment.interest_rate / DAYS_PER_YEAR, DAYS_PER_YEAR * years
    if rate == 0:
        return investment.capex / days
    return investment.capex * rate / -math.expm1(-days * math.log1p(rate))


def hours_per_year(operation: Operation) -> float:
    return operation.production_hours * DAYS_PER_YEAR / operation.scenario.days


def break_even_prices(
    scenario: Scenario,
    investment: Investment,
    operate: Callable[[Scenario], Operation],
    near: Sequence[float] | None = None,
) -> list[float]:
    """The hydrogen prices at which `operate` earns the lowest and the highest required profit.

    The plant is run anew at each price tried, since its hours, and so its life, depend on it.
    `near` holds a guess at each price. The scenario's own hydrogen price plays no part.
    """

    @cache
    def outcome(price: float) -> tuple[list[float], float]:
        operation = operate(replace(scenario, hydrogen_price=price))
        required = required_profit_per_day(investment, hours_per_year(operation))
        margins = [operation.profit - each * scenario.days for each in required]
        return margins, float(operation.settlement.delivered.sum())

    def root(end: int, start: float) -> float:
        return _root(lambda price: (outcome(price)[0][end], outcome(price)[1]), start)

    high = root(1, near[1] if near else _price_of_full_load(scenario, investment))
    if len(set(investment.lifetime_hours or ())) < 2:
        return [high, high]
    return [root(0, near[0] if near else high), high]


def _price_of_full_load(scenario: Scenario, investment: Investment) -> float:
    """A little above the price at which running flat out throughout, on bought power, would pay."""
    plant, curve = scenario.plant, scenario.plant.load_curve
    price = plant.grid_price(scenario.price_values).clip(min=0).mean() / J_PER_MWH
    required = required_profit_per_day(investment, 24 * DAYS_PER_YEAR)[1] / (24 * 3600)
    return float(1.1 * (price * curve.power[-1] + required) / curve.hydrogen[-1])


def _root(evaluate: Callable[[float], tuple[float, float]], start: float) -> float:
    """Where a margin turns positive; zero if it is positive there already.

    `evaluate` gives the margin and the hydrogen sold, which is the slope of profit. Profit is
    convex in the price, and a lower price means fewer hours and so a lower required profit. Newton
    steps from above therefore approach the highest root. A growing least step carries them across
    it, and Brent's method finishes.
    """
    from scipy.optimize import brentq

    price = max(start, _LOWEST_START)
    tolerance = _TOLERANCE * price
    margin, slope = evaluate(price)
    for count in range(_MOST_STEPS):
        pays = margin > 0
        if pays and price == 0:
            return 0.0
        newton = abs(margin) / slope if slope else math.inf
        step = min(max(newton, 0.9 * tolerance * 2**count), max(price, _LOWEST_START))
        last, price = price, max(price - step, 0.0) if pays else price + step
        margin, slope = evaluate(price)
        if (margin > 0) != pays:
            # An idle plant that needs nothing has a margin of zero, over a whole range of prices.
            return float(brentq(lambda x: evaluate(x)[0] or -1e-9, last, price, xtol=tolerance))
    raise SolverError(
        f"No hydrogen price up to {price:.3g} per kg earns the required profit. "
        "Check the plant's capex and lifetime_hours."
    )
