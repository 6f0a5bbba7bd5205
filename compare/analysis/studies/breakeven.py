"""The hydrogen price at which a plant earns its required profit."""

import math
from collections.abc import Callable, Sequence
from functools import cache

from compare.analysis.studies.economics import DAYS_PER_YEAR, Economics, required_profit_per_day
from fidelity.market.operation import Operation
from fidelity.market.scenario import Scenario
from fidelity.plants.parts import Investment
from fidelity.support.errors import SolverError
from fidelity.support.quantities import J_PER_MWH

_TOLERANCE = 1e-4  # of the price at which a search starts
_LOWEST_START = 0.01  # per kg
_MOST_STEPS = 40


def break_even_prices(
    scenario: Scenario,
    operate: Callable[[float], Operation],
    near: Sequence[float] | None = None,
) -> list[float]:
    """The hydrogen prices at which `operate` earns the lowest and the highest required profit.

    The plant is run anew at each price tried, since its hours, and so its life, depend on it.
    `near` holds a guess at each price.
    """
    investment = scenario.plant.investment
    assert investment is not None

    @cache
    def outcome(price: float) -> tuple[list[float], float]:
        found = Economics(operate(price), investment)
        return found.net_value_per_day[::-1].tolist(), found.sold_kg_per_day

    def root(end: int, start: float) -> float:
        return _root(lambda price: (outcome(price)[0][end], outcome(price)[1]), start)

    high = root(1, near[1] if near else _price_of_full_load(scenario, investment))
    if len(set(investment.lifetime_hours or ())) < 2:
        return [high, high]
    # Where the years end both lives, the two searches differ only by their tolerance.
    return [min(root(0, near[0] if near else high), high), high]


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
    steps from above therefore approach the highest root. Where the margin jumps, a growing least
    step carries them across it, and Brent's method finishes.
    """
    price = max(start, _LOWEST_START)
    tolerance = _TOLERANCE * price
    margin, slope = evaluate(price)
    for count in range(_MOST_STEPS):
        pays = margin > 0
        if pays and price == 0:
            return 0.0
        newton = abs(margin) / slope if slope else math.inf
        if newton < tolerance:
            return max(price - newton, 0.0) if pays else price + newton
        step = min(max(newton, 0.9 * tolerance * 2**count), max(price, _LOWEST_START))
        last, price = price, max(price - step, 0.0) if pays else price + step
        margin, slope = evaluate(price)
        if (margin > 0) != pays:
            from scipy.optimize import brentq

            # An idle plant that needs nothing has a margin of zero, over a whole range of prices.
            return float(brentq(lambda x: evaluate(x)[0] or -1e-9, last, price, xtol=tolerance))
    raise SolverError(
        f"No hydrogen price up to {price:.3g} per kg earns the required profit. "
        "Check the plant's capex and lifetime_hours."
    )
