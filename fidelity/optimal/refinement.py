"""Finer grids for the search and the bound, where the usual ones leave a wide gap."""

from collections.abc import Iterator
from functools import partial
from itertools import islice

import numpy as np

from fidelity.market.stack_operation import StackOperation
from fidelity.optimal.relaxed_step import interpolation_error
from fidelity.plants.stack_plant import Plant
from fidelity.plants.states import PRODUCTION
from fidelity.simulation.moves import JUMP_K, Grid, moves_of
from fidelity.simulation.physics_tables import stack_of, step_from

_EVEN, _EVEN_ON_SITE = Grid(161, 65), Grid(91, 25)  # A site takes longer for each move.
_IN_FOCUS = 48  # temperatures around those that the plant keeps to, on a site
_MOST_RESTS, _MOST_RESTS_ON_SITE = 20, 8
_SEARCH_CURRENTS = 33
_SLACK_MARGIN = 1.1  # The added temperatures change the bound's slack a little.


def refined_grids(best: StackOperation) -> tuple[Grid, Grid]:
    """For the search and for the bound, given the best operation so far."""
    scenario = best.scenario
    grid, rests = (_EVEN_ON_SITE, _MOST_RESTS_ON_SITE) if scenario.site else (_EVEN, _MOST_RESTS)
    added = _jumps(scenario.stack, scenario.step_seconds, grid, rests)
    if scenario.site:
        if not added:  # There is room for more currents instead.
            grid = grid._replace(current_densities=2 * grid.current_densities - 1)
        low, high = scenario.stack.temperature_range
        usual = np.quantile(best.temperature, (0.15, 0.85)) + (high - low) * np.array([-0.1, 0.1])
        added += np.linspace(max(usual[0], low), min(usual[1], high), _IN_FOCUS)[1:-1].tolist()
    grid = grid._replace(added=tuple(added))
    return grid._replace(current_densities=_SEARCH_CURRENTS), grid


def _jumps(plant: Plant, step_seconds: float, grid: Grid, most_rests: int) -> list[float]:
    """The temperatures at which the best profit jumps, which an even grid blurs.

    A plant that cools while it rests can rest n steps from one temperature, and only n − 1 from
    just below it. The bound allows a little more heat, so it sees the jump a little lower, and
    gets a temperature on either side of that too.
    """
    moves = moves_of(plant, step_seconds, grid)
    slack_w = _SLACK_MARGIN * interpolation_error(moves, moves.duty).max()
    rests = [(plant.min_current_density_a_m2, plant.duty_limits[PRODUCTION, 0], slack_w)]
    if "off" in plant.states:
        rests.append((0.0, 0.0, 0.0))
    found: list[float] = []
    for current_density, heating, slack in rests:
        resting = partial(_last_rests, plant, step_seconds, current_density)
        found += islice(resting(heating, 0.0), most_rests)
        for relaxed in islice(resting(heating + slack, JUMP_K), most_rests):
            found += [relaxed - JUMP_K / 2, relaxed - JUMP_K]
    return found


def _last_rests(
    plant: Plant, step_seconds: float, current_density: float, heating: float, gift_k: float
) -> Iterator[float]:
    """Where 1, 2, … such steps must start to end on the lowest temperature, given a gift each."""
    from scipy.optimize import brentq  # slow to import

    stack, (low, high) = stack_of(plant, step_seconds), plant.temperature_range
    target = low

    def spare(start: float) -> float:
        return step_from(stack, float(current_density), start, float(heating))[0] - target

    while spare(target) < -10 * JUMP_K < 0 < spare(high):
        yield (start := float(brentq(spare, target, high, xtol=1e-9)))
        target = start - gift_k
