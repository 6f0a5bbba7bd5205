"""What a kg is worth in each period of a site with a demand: Lagrange multipliers.

At any such values, the plant's best merit plus the offtake's `ceiling` is at least the optimum. The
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
from fidelity.support.quantities import Floats

_GRID = Grid(11, 17)  # What a period makes depends little on the temperatures. Fewer widen the gap.
_SAME = 1e-7  # per kg
_FIRST_TRIALS = np.array([0.0, 0.1, 0.3, 1.0])  # shares of the way from the price to either end


def hydrogen_values(scenario: Scenario, offtake: Offtake, held: Held, rounds: int) -> Floats:
    """Per kg in each period. Each search tells what every period makes at one more value."""
    period = offtake.period_of_step
    trials: list[Floats] = []
    made: list[Floats] = []
    ceilings = []
    total = len(_first_trials(offtake)) + rounds
    for _ in track(range(total), "Valuing the hydrogen", total):
        if (values := next_values(offtake, trials, made)) is None:
            break
        merit = held_merit(scenario, held, values[period])
        moves = best_path(scenario, task_of(scenario, _GRID, held, merit))[0].moves
        trials.append(values)
        made.append(np.bincount(period, scenario.step_seconds * moves[:, HYDROGEN]).astype(float))
        ceilings.append(moves[0, VALUE] + offtake.ceiling(values))
    return trials[int(np.argmin(ceilings))]


def next_values(offtake: Offtake, trials: list[Floats], made: list[Floats]) -> Floats | None:
    """The values to try after these, at which each period `made` so much. None once they repeat."""
    uniform = _first_trials(offtake)
    if len(trials) < len(uniform):
        return np.full(len(offtake.periods.last), uniform[len(trials)])
    values = _balancing(offtake, np.sort(trials, axis=0), np.sort(made, axis=0))
    return None if any(np.abs(values - x).max() <= 10 * _SAME for x in trials) else values


def _first_trials(offtake: Offtake) -> list[float]:
    """The nearest to the price first."""
    price, ends = offtake.price, np.array(offtake.value_range)
    return list(dict.fromkeys((price + np.outer(_FIRST_TRIALS, ends - price)).ravel().tolist()))


def _balancing(offtake: Offtake, tried: Floats, made: Floats) -> Floats:
    """The values at which the store balances, if what is made is linear between the trials.

    The level after a period rises with the value. The value changes only where the store is empty
    or full, so it is read off backwards from the last level.
    """
    price, (_, least, most) = offtake.price, offtake.periods
    lowest, highest = offtake.value_range
    plenty = 10 * (made.max() + offtake.capacity + offtake.on_hand + least.max() + 1)
    steps = np.array([0, 0, price, price, highest, highest, highest])
    steps = steps + _SAME * np.array([-1, 0, 0, 1, 1, 2, 3])
    values, level = np.zeros(1), np.full(1, offtake.on_hand)
    ranges = []
    for p, (minimum, maximum) in enumerate(zip(least, np.minimum(most, plenty), strict=True)):
        taken = [plenty, maximum, maximum, minimum, minimum, 0.0, -plenty]
        at = np.unique(np.concatenate([values, steps, tried[:, p]]))
        level = np.interp(at, values, level) + np.interp(at, tried[:, p], made[:, p])
        level -= np.interp(at, steps, taken)
        ends = (offtake.final_level,) * 2 if p == len(least) - 1 else (0.0, offtake.capacity)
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
