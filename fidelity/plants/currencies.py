"""The currency of a plant's sums. Nothing is converted, so it must be that of the prices.

A preset's sum is recognised by its value, so that it stays in EUR in a printed or resized copy.
"""

import math
from collections.abc import Callable
from functools import cache

from fidelity.plants.electrolyser import Electrolyser
from fidelity.plants.presets import PRESETS, preset
from fidelity.support.errors import InputError

_OF_PRESETS = "EUR"


def foreign_capex(plant: Electrolyser, currency: str) -> str | None:
    """Why the capex cannot be set against money in this currency, with the remedy, if so."""
    stated = plant.investment.currency if plant.investment else None
    own = _other_currency(plant, _capex, stated, currency)
    return own and _mismatch(plant, "capex", "investment", own, currency)


def require_start_cost_in(plant: Electrolyser, currency: str) -> None:
    own = _other_currency(plant, _start_cost, plant.cold_start.currency, currency)
    if own and "off" in plant.states:
        raise InputError(_mismatch(plant, "fixed_cost", "cold_start", own, currency))


def _capex(plant: Electrolyser) -> float:
    return plant.investment.capex if plant.investment else 0.0


def _start_cost(plant: Electrolyser) -> float:
    return plant.cold_start.fixed_cost or 0.0


def _other_currency(
    plant: Electrolyser, sum_of: Callable[[Electrolyser], float], stated: str | None, currency: str
) -> str | None:
    own = (stated or _OF_PRESETS).strip().upper()
    if not sum_of(plant) or own == currency.upper():
        return None
    is_a_presets = any(
        math.isclose(sum_of(plant), sum_of(each) * scale, rel_tol=1e-6)
        for each in _presets()
        if isinstance(plant, type(each))  # No curve plant began as a preset.
        for scale in (1, plant.rated_power_w / each.rated_power_w)
    )
    return own if stated or is_a_presets else None


@cache
def _presets() -> list[Electrolyser]:
    return [preset(name) for name in PRESETS]


def _mismatch(plant: Electrolyser, key: str, section: str, own: str, currency: str) -> str:
    return (
        f"The prices are in {currency}, but the {key} of {plant.name} is in {own}, and nothing is "
        f'converted. In a plant file, give {key} in {currency} and currency = "{currency}" under '
        f"[{section}]; `h2fid plant` prints one to edit."
    )
