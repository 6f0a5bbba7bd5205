"""What a kg is worth in each period of a site with a demand: Lagrange multipliers.

At any such values, the plant's best merit plus `settlement_ceiling` is at least the optimum. The
values that make this least are those at which what the plant makes and the site takes balance.
"""

import numpy as np

from fidelity.market.offtake import Offtake
from fidelity.market.scenario import Scenario
from fidelity.scoring.best_moves import VALUE
from fidelity.scoring.grid_search import best_path, task_of
from fidelity.simulation.gains import HYDROGEN
from fidelity.simulation.holding import Held, held_merit
from fidelity.simulation.moves import Grid
from fidelity.support.progress import track
from fidelity.support.quantities import Floats, Integers

_GRID = Grid(11, 17)  # What a period makes hardly depends on the temperatures.
_SAME = 1e-7  # per kg
_FIRST_TRIALS = np.array([0.0, 0.1, 0.3, 1.0])  # shares of the way from the price to either end


def hydrogen_values(scenario: Scenario, offtake: Offtake, held: Held, rounds: int) -> Floats:
    """Per kg in each period. Each search tells what every period makes at one more value."""
    price, period = float(scenario.step_prices.hydrogen[0]), periods_of(offtake)
    trials: list[Floats] = []
    made: list[Floats] = []
    ceilings = []
    total = len(_first_trials(offtake, price)) + rounds
    for _ in track(range(total), "Valuing the hydrogen", total):
        if (values := next_values(offtake, price, trials, made)) is None:
            break
        merit = held_merit(scenario, held, values[period])
        moves = best_path(scenario, task_of(scenario, _GRID, held, merit))[0].moves
        trials.append(values)
        made.append(np.bincount(period, scenario.step_seconds * moves[:, HYDROGEN]).astype(float))
        ceilings.append(moves[0, VALUE] + settlement_ceiling(offtake, price, values))
    return trials[int(np.argmin(ceilings))]


def next_values(
    offtake: Offtake, price: float, trials: list[Floats], made: list[Floats]
) -> Floats | None:
    """The values to try after these, at which each period `made` so much. None once they repeat."""
    uniform = _first_trials(offtake, price)
    if len(trials) < len(uniform):
        return np.full(len(offtake.periods.last), uniform[len(trials)])
    values = _balancing(offtake, price, np.sort(trials, axis=0), np.sort(made, axis=0))
    return None if any(np.abs(values - x).max() <= 10 * _SAME for x in trials) else values


def _first_trials(offtake: Offtake, price: float) -> list[float]:
    """The nearest to the price first."""
    ends = np.array(_value_range(offtake, price))
    return list(dict.fromkeys((price + np.outer(_FIRST_TRIALS, ends - price)).ravel().tolist()))


def periods_of(offtake: Offtake) -> Integers:
    """The period of each step."""
    return np.searchsorted(offtake.periods.last, np.arange(len(offtake.closes)))


def settlement_ceiling(offtake: Offtake, price: float, values: Floats) -> float:
    """The most that deliveries and the store can earn, if they buy hydrogen at these values."""
    site, (_, least, most) = offtake.site, offtake.periods
    margin = price - values
    minima = least * np.maximum(margin, -offtake.shortfall_price)
    beyond = (most - least)[margin > 0] * margin[margin > 0]
    carrying = site.store_kg * np.maximum(np.diff(values), 0.0)
    ends = values[0] * offtake.on_hand - values[-1] * site.initial_kg
    return float(minima.sum() + beyond.sum() + carrying.sum() + ends)


def _value_range(offtake: Offtake, price: float) -> tuple[float, float]:
    site = offtake.site
    return price * (site.max_kg is None), price + offtake.shortfall_price * (site.min_kg > 0)


def _balancing(offtake: Offtake, price: float, tried: Floats, made: Floats) -> Floats:
    """The values at which the store balances, if what is made is linear between the trials.

    The level after a period rises with the value. The value changes only where the store is empty
    or full, so it is read off backwards from the last level.
    """
    site, (_, least, most) = offtake.site, offtake.periods
    lowest, highest = _value_range(offtake, price)
    plenty = 10 * (made.max() + site.store_kg + offtake.on_hand + least.max() + 1)
    steps = np.array([0, 0, price, price, highest, highest, highest])
    steps = steps + _SAME * np.array([-1, 0, 0, 1, 1, 2, 3])
    values, level = np.zeros(1), np.full(1, offtake.on_hand)
    ranges = []
    for p, (minimum, maximum) in enumerate(zip(least, np.minimum(most, plenty), strict=True)):
        taken = [plenty, maximum, maximum, minimum, minimum, 0.0, -plenty]
        at = np.unique(np.concatenate([values, steps, tried[:, p]]))
        level = np.interp(at, values, level) + np.interp(at, tried[:, p], made[:, p])
        level -= np.interp(at, steps, taken)
        ends = (site.initial_kg,) * 2 if p == len(least) - 1 else (0.0, site.store_kg)
        empty, full = np.interp(ends, level, at)
        inside = (empty < at) & (at < full)
        values = np.concatenate([[empty], at[inside], [full]])
        level = np.concatenate([ends[:1], level[inside], ends[1:]])
        ranges.append((empty, full))
    found, value = [], price
    for empty, full in reversed(ranges):
        found.append(value := min(max(value, empty), full))
    balancing = np.clip(found[::-1], lowest, highest)
    return np.where(np.abs(balancing - price) <= 2 * _SAME, price, balancing)
