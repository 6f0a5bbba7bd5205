"""An upper bound on the profit of any schedule. docs/methods.md derives it.

In short: a step's duty, power and hydrogen are replaced by their piecewise-linear interpolants
between tabulated moves, each with an allowance for its interpolation error. That relaxed step has
its best moves at finitely many vertices, and a backward recursion keeps a piecewise-linear function
of temperature that lies above all of them.
"""

from collections.abc import Callable, Iterator
from functools import partial, reduce
from typing import NamedTuple, TypeAlias

import numpy as np

from fidelity.market.scenario import Scenario
from fidelity.optimal.relaxed_step import (
    INFEASIBLE,
    NO_SCHEDULE,
    RelaxedStep,
    covering,
    groups_of,
    interpolation_error,
)
from fidelity.optimal.site_step import cover_on_site, polytopes_of
from fidelity.piecewise.line_envelopes import envelopes_at, upper_envelopes
from fidelity.plants.states import OFF, PRODUCTION, STANDBY, STATES
from fidelity.scoring.hydrogen_values import periods_of, settlement_ceiling
from fidelity.simulation.merit import COOLING, HEATING, HYDROGEN, LIMIT, Merit, merit_of, per_flow
from fidelity.simulation.moves import Grid, Moves, moves_of
from fidelity.support.compiled import kernel
from fidelity.support.progress import track
from fidelity.support.quantities import Booleans, Floats, Integers

GRID, SITE_GRID = Grid(81, 129), Grid(61, 97)

_ROUNDING_K = 1e-6
_BLOCK = 256  # steps whose prices are looked up together

_Cover: TypeAlias = Callable[[int, Floats], Floats]
"""From a step and the next step's ceiling by temperature, to this step's."""


class _Option(NamedTuple):
    """A state, with production split by whether it is a cold start."""

    state: int
    cover: _Cover
    extra: Floats  # profit of each step: the allowance, and the cost of a start
    previous: tuple[int, ...]


def upper_bound(
    scenario: Scenario, grid: Grid | None = None, values: Floats | None = None
) -> float:
    """No schedule that keeps the plant's limits earns more. −inf means that none keeps them.

    With a demand, any `values` of hydrogen in each period give a bound; by default its price.
    """
    grid = grid or (SITE_GRID if scenario.site else GRID)
    moves = moves_of(scenario.stack, scenario.step_seconds, grid)
    settlement, by_step = 0.0, None
    if offtake := scenario.offtake:
        if values is None:
            values = np.full(len(offtake.periods.last), float(scenario.hydrogen_price))
        settlement = settlement_ceiling(offtake, scenario.hydrogen_price, values)
        by_step = values[periods_of(offtake)]
    options = list(_options(scenario, moves, merit_of(scenario, hydrogen_values=by_step)))
    ceiling = np.zeros((len(STATES), len(moves.temperature)))  # by previous state and temperature
    for t in track(reversed(range(scenario.steps)), "Bounding the optimum", scenario.steps):
        earlier = np.full_like(ceiling, INFEASIBLE)
        for option in options:
            covered = option.cover(t, ceiling[option.state]) + option.extra[t]
            for previous in option.previous:
                np.maximum(earlier[previous], covered, out=earlier[previous])
        ceiling = earlier
    start = ceiling[scenario.state_before]
    bound = float(np.interp(scenario.first_temperature, moves.temperature, start))
    return bound + settlement if bound > NO_SCHEDULE else -np.inf


def _options(scenario: Scenario, moves: Moves, merit: Merit) -> Iterator[_Option]:
    plant, production = scenario.stack, merit[:, PRODUCTION]
    duty_error = float(interpolation_error(moves, moves.duty).max())
    moves, allowance, electric_error = _optimistic(scenario, moves, production, duty_error)
    rounding = _ROUNDING_K * plant.heat_capacity_j_k / scenario.step_seconds
    merit["edges"][..., LIMIT] += rounding
    production["edges"][:, LIMIT] += electric_error
    allowed, nothing = plant.transitions, np.zeros(scenario.steps)
    for state, starting in (
        (PRODUCTION, False),
        (PRODUCTION, True),
        (STANDBY, False),
        (OFF, False),
    ):
        previous = tuple(
            before
            for before in range(len(STATES))
            if STATES[before] in plant.states
            and allowed[before, state]
            and starting == (before == OFF and state == PRODUCTION)
        )
        if previous:
            producing = state == PRODUCTION
            step = RelaxedStep(scenario, moves, state, starting, rounding + duty_error * producing)
            extra = allowance + production["cold_start"] * starting if producing else nothing
            cover = (
                _on_site(scenario, step, merit) if scenario.site else _AtOnePrice(scenario, step)
            )
            yield _Option(state, cover, extra, previous)


def _optimistic(
    scenario: Scenario, moves: Moves, terms: Merit, duty_error: float
) -> tuple[Moves, Floats, float]:
    """Moves whose power is less by its interpolation error.

    With what the errors can still take from each step's profit, and add to its electricity.
    """
    plant = scenario.stack
    electric, heat = (per_flow(plant, PRODUCTION, x) for x in ("grid_power", "external_heat"))
    # An error in the stack's power is one in its heat too, which an electric heater makes good.
    per_duty = [-electric[COOLING]] + [electric[HEATING]] * (plant.max_direct_heating_w > 0)
    errors = (interpolation_error(moves, moves.power + x * moves.duty) for x in per_duty)
    power_error = reduce(np.maximum, errors)
    hydrogen_error = float(interpolation_error(moves, moves.hydrogen).max())
    surcharge = (terms["surcharges"] * np.isfinite(terms["edges"]))[:, :LIMIT].sum(axis=1)
    allowance = (
        (np.abs(terms["rates"][:, HYDROGEN]) + surcharge * electric[HYDROGEN]) * hydrogen_error
        + np.maximum(-terms["power_price"], 0.0) * 2 * power_error.max()  # where more power pays
        + np.abs(terms["heat_price"]) * heat[HEATING] * duty_error
    )
    optimistic = moves._replace(power=moves.power - power_error)
    return optimistic, allowance, electric[HYDROGEN] * hydrogen_error


def _on_site(scenario: Scenario, step: RelaxedStep, merit: Merit) -> _Cover:
    polytopes = polytopes_of(scenario, step)
    scratch = np.empty((2, len(polytopes.points) + (LIMIT + 1) * len(polytopes.edges) + 1))
    return lambda t, future: cover_on_site(
        polytopes, merit[t, step.state], future, step.narrow, scratch
    )


class _Vertices(NamedTuple):
    """Moves off the grid, sorted by their group. Profit is `base` + price · `slope`."""

    first: Integers
    along: Floats  # share of the way to the next starting temperature
    end: Integers
    end_along: Floats
    base: Floats
    slope: Floats


class _AtOnePrice:
    """Without a site, a move's profit is a line in the price, and few are ever the highest."""

    def __init__(self, scenario: Scenario, step: RelaxedStep) -> None:
        self._prices, self._block, self._on_grid = scenario.price_values, -1, np.empty(0)
        self._narrow, lines = step.narrow, partial(_lines, scenario, step)
        points, feasible = step.duty.shape[1], step.feasible()
        on_grid = [
            (np.where(feasible, base, -np.inf), slope)
            for base, slope in lines(step.duty, step.power, step.hydrogen)
        ]
        self._envelopes = upper_envelopes(  # for each pair of temperatures, over all currents
            *(
                np.ascontiguousarray(np.concatenate(parts).reshape(-1, points**2).T)
                for parts in zip(*on_grid, strict=True)
            )
        )
        crossings = step.crossings()
        off_grid = [(*crossings[:2], *line) for line in lines(*crossings[2:])]
        start, end, base, slope = map(np.concatenate, zip(*off_grid, strict=True))
        group = groups_of(start)
        order, cell = np.argsort(group, kind="stable"), np.minimum(end.astype(np.int64), points - 2)
        self._off_grid = _Vertices(
            np.searchsorted(group[order], np.arange(2 * points)),
            *(x[order] for x in (start % 1, cell, end - cell, base, slope)),
        )

    def __call__(self, t: int, future: Floats) -> Floats:
        block, within = divmod(t, _BLOCK)
        if block != self._block:
            prices = self._prices[block * _BLOCK : (block + 1) * _BLOCK]
            self._block, self._on_grid = block, envelopes_at(self._envelopes, prices)
        return _cover(self._on_grid[within], self._off_grid, self._prices[t], future, self._narrow)


def _lines(
    scenario: Scenario, step: RelaxedStep, duty: Floats, power: Floats, hydrogen: Floats
) -> Iterator[tuple[Floats, Floats]]:
    """Profit at price zero and its slope, for each way to split the duty that can be best."""
    rates = scenario.rates_at(np.array([0.0, 1.0]))
    heating_rate = rates.standby_heating if step.state == STANDBY else rates.direct_heating
    for heating in step.heatings(duty):
        at_zero, at_one = (
            rates.hydrogen[i] * hydrogen
            + rates.stack_power[i] * power
            + heating_rate[i] * heating
            + rates.cooling[i] * (heating - duty)
            for i in (0, 1)
        )
        yield at_zero, at_one - at_zero


@kernel
def _cover(
    on_grid: Floats, off_grid: _Vertices, price: float, future: Floats, narrow: Booleans
) -> Floats:
    points = len(future)
    first, along, end, end_along, base, slope = off_grid
    values = np.empty(len(base))
    for v in range(len(base)):
        cell = np.uint64(end[v])  # Unsigned indices skip the check for negative ones.
        later = (1 - end_along[v]) * future[cell] + end_along[v] * future[cell + np.uint64(1)]
        values[v] = base[v] + price * slope[v] + later
    exact = np.empty(points)
    for i in range(points):
        best = INFEASIBLE
        for m in range(points):
            best = max(best, on_grid[i * points + m] + future[m])
        exact[i] = best
    return covering(exact, first, along, values, narrow)
