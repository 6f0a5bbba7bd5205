"""Dividing the prices into days that tune a model and days that judge it."""

from typing import NamedTuple

import numpy as np

from fidelity.market.scenario import Scenario
from fidelity.support.errors import InputError
from milp.tuning.stretches import joined, whole_days

_DAYS_PER_PAIR, _MOST_PAIRS = 14, 13


class Halves(NamedTuple):
    """Each is every other stretch of the prices, joined, so that both see every season."""

    tuning: Scenario
    held_out: Scenario
    stretches: int  # in each


def halves_of(scenario: Scenario) -> Halves:
    days = whole_days(scenario)
    if len(days) < 2:
        raise InputError(
            "A recommendation tunes on some days and judges on others, so it needs two whole "
            f"days of 24 hours or more, and these prices have {len(days)}. Give a longer period: "
            "months, if you can."
        )
    pairs = min(max(int(scenario.days) // _DAYS_PER_PAIR, 1), _MOST_PAIRS, len(days) // 2)
    stretches = np.array_split(days, 2 * pairs)
    tuning, held_out = (joined(scenario, np.concatenate(stretches[x::2])) for x in (0, 1))
    return Halves(tuning, held_out, pairs)
