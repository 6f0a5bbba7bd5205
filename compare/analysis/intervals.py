"""How much a loss in percent depends on which weeks there were."""

import numpy as np
import pandas as pd

from compare.analysis.amounts import negligible_profit
from fidelity.market.calendar import Span
from fidelity.market.operation import Operation
from fidelity.support.quantities import Floats

Interval = tuple[float, float]

FEWEST_WEEKS, _DRAWS, _PERCENTILES = 8, 2000, (5, 95)
_WEEK = Span(pd.Timedelta(days=7), by_calendar=True)


def loss_interval(better: Operation, worse: Operation, optimum: Operation) -> Interval | None:
    """Of what `worse` earns less, in percent of the optimum, by resampling whole weeks.

    None under eight weeks, and where some draws earn too little for a percentage.
    """
    scenario = optimum.scenario
    if (weeks := int(scenario.days // 7)) < FEWEST_WEEKS:
        return None
    week = _WEEK.numbers(scenario.starts).clip(max=weeks - 1)  # Days left over join the last.
    lost, best = (
        np.bincount(week, x, weeks) for x in (_earned(better) - _earned(worse), _earned(optimum))
    )
    drawn = np.random.default_rng(0).integers(weeks, size=(_DRAWS, weeks))
    whole = best[drawn].sum(axis=1) * np.sign(optimum.profit)
    if np.percentile(whole, _PERCENTILES[0]) <= negligible_profit(scenario):
        return None
    low, high = np.percentile(100 * lost[drawn].sum(axis=1) / np.abs(whole), _PERCENTILES)
    return float(low), float(high)


def _earned(operation: Operation) -> Floats:
    """Stored hydrogen counts when it is made: a sale put off for a week is no loss."""
    if (offtake := operation.scenario.offtake) is None:
        return operation.step_profit
    stored = np.diff(
        operation.settlement.level[:-1], prepend=offtake.on_hand, append=offtake.on_hand
    )
    return operation.step_profit + operation.scenario.step_prices.hydrogen * stored
