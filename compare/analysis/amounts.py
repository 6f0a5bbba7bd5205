"""When money or power is too small to count."""

from typing import NamedTuple

import numpy as np

from fidelity.market.operation import Operation
from fidelity.market.scenario import Scenario
from fidelity.optimal.result import Optimum
from fidelity.plants.states import PRODUCTION
from fidelity.support.quantities import MEGA

NO_MONEY = 0.005
MISSED = 1e-3
"""The share of the rated power by which a held power counts as missed."""

_NEAR_ZERO = 1e-3  # of what the plant's hydrogen would fetch at full load throughout


class MissedPower(NamedTuple):
    """How often and how far a held power was not drawn, and how often the site lacked it."""

    steps: int
    most_mw: float
    beyond_site_steps: int


def percent(part: float | None, whole: float, floor: float = 0.0) -> float | None:
    """None where the whole is too near zero for a percentage to mean anything."""
    return 100 * part / abs(whole) if part is not None and abs(whole) > floor else None


def negligible_profit(scenario: Scenario) -> float:
    full_load = scenario.plant.most_hydrogen_kg_s * scenario.mean_hydrogen_price
    return max(float(_NEAR_ZERO * full_load * scenario.steps * scenario.step_seconds), 0.01)


def percent_of_profit(part: float | None, whole: Operation) -> float | None:
    return percent(part, whole.profit, negligible_profit(whole.scenario))


def gap_percent(best: Optimum) -> float | None:
    return percent_of_profit(best.gap, best.operation)


def regret_range(regret: float, gap: float) -> tuple[float, float] | None:
    """Up to `gap` more, if that is over a tenth of the regret."""
    return (regret, regret + gap) if gap > max(abs(regret) / 10, NO_MONEY) else None


def missed_power(realised: Operation) -> MissedPower | None:
    """None unless the score held the total power."""
    if (asked := realised.asked_power) is None:
        return None
    scenario = realised.scenario
    tolerance = MISSED * scenario.plant.rated_power_w
    # An idle plant draws what it must, so a plan's own figure for standby is no request.
    counted = (realised.state == PRODUCTION) | (asked > scenario.plant.load_curve.standby_power)
    miss = np.abs(asked - realised.total_power) * counted
    forgone = scenario.plant.electricity_per_heat * realised.external_heat
    beyond = (miss > tolerance) & (asked - forgone > scenario.supply.most() + tolerance)
    worst = float(miss[miss > tolerance].max(initial=0.0) / MEGA)
    return MissedPower(int((miss > tolerance).sum()), worst, int(beyond.sum()))
