"""An upper bound on the profit of any schedule. docs/methods.md derives it.

In short: a step's duty, power and hydrogen are replaced by their piecewise-linear interpolants
between tabulated moves, each with an allowance for its interpolation error. That relaxed step has
its best moves at finitely many vertices, and a backward recursion keeps a piecewise-linear function
of temperature that lies above all of them.
"""

from collections.abc import Iterator
from itertools import combinations_with_replacement, product
from typing import NamedTuple

import numpy as np

from fidelity.compiled import kernel
from fidelity.envelope import Envelopes, envelopes_at, upper_envelopes
from fidelity.moves import IDLE_ROW, Grid, Moves, moves_of
from fidelity.plant import OFF, PRODUCTION, STANDBY, STATES
from fidelity.progress import track
from fidelity.quantities import Floats, Integers
from fidelity.scenario import Scenario

GRID = Grid(81, 129)
CURVATURE_SAFETY = 1.5
"""Second differences average the curvature over two cells; this covers its peak within one."""

_ROUNDING_K = 1e-6
_INFEASIBLE = -1e18
_BLOCK = 256  # steps whose prices are looked up together


class _Vertices(NamedTuple):
    """Moves off the grid, sorted by start. Profit is `base` + price · `slope`."""

    first: Integers  # group 2i starts on temperature i, group 2i + 1 between it and the next
    along: Floats  # share of the way to the next starting temperature
    end: Integers
    end_along: Floats
    base: Floats
    slope: Floats


class _Option(NamedTuple):
    """A state, with production split by whether it is a cold start."""

    state: int
    on_grid: Envelopes
    off_grid: _Vertices
    extra: Floats  # profit of each step: the allowance, and the cost of a start
    previous: tuple[int, ...]


def upper_bound(scenario: Scenario, grid: Grid = GRID) -> float:
    """No schedule that keeps the plant's limits earns more. −inf means that none keeps them."""
    moves = moves_of(scenario.plant, scenario.step_seconds, grid)
    options = list(_options(scenario, moves))
    points, prices = len(moves.temperature), scenario.price_values
    ceiling = np.zeros((len(STATES), points))  # by previous state and temperature
    blocks = range(0, scenario.steps, _BLOCK)
    for first in track(reversed(blocks), "Bounding the optimum", len(blocks)):
        block = prices[first : first + _BLOCK]
        on_grid = [envelopes_at(option.on_grid, block) for option in options]
        for t in reversed(range(len(block))):
            earlier = np.full_like(ceiling, _INFEASIBLE)
            for option, profits in zip(options, on_grid, strict=True):
                values = _cover(profits[t], option.off_grid, block[t], ceiling[option.state])
                values += option.extra[first + t]
                for previous in option.previous:
                    np.maximum(earlier[previous], values, out=earlier[previous])
            ceiling = earlier
    start = ceiling[scenario.state_before]
    bound = float(np.interp(scenario.first_temperature, moves.temperature, start))
    return bound if bound > _INFEASIBLE / 1e6 else -np.inf


def interpolation_error(moves: Moves, table: Floats) -> float:
    """The most that a production table's interpolant errs: Σ |∂²f/∂a∂b| h_a h_b / 8."""
    axes = (moves.current_density[1:], moves.temperature, moves.temperature)
    error = 0.0
    for a, b in combinations_with_replacement(range(3), 2):
        change = np.diff(table[1:], axis=a)
        if a == b:  # The current densities are unevenly spaced.
            width = np.diff(axes[a])
            slopes = np.moveaxis(change, a, -1) / width
            widest = np.maximum(width[1:], width[:-1])
            term = np.diff(slopes) / ((width[1:] + width[:-1]) / 2) * widest**2
        else:
            term = 2 * np.diff(change, axis=b)
        error += float(np.abs(term).max()) / 8
    return CURVATURE_SAFETY * error


def _options(scenario: Scenario, moves: Moves) -> Iterator[_Option]:
    plant, rates = scenario.plant, scenario.rates
    duty_error = interpolation_error(moves, moves.duty)
    heating_rate = np.abs(rates.direct_heating) * (plant.max_direct_heating_w > 0)
    allowance = (
        np.abs(rates.hydrogen) * interpolation_error(moves, moves.hydrogen)
        + np.abs(rates.stack_power) * interpolation_error(moves, moves.power)
        + np.maximum(heating_rate, np.abs(rates.cooling)) * duty_error
    )
    rounding = _ROUNDING_K * plant.heat_capacity_j_k / scenario.step_seconds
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
            step = _RelaxedStep(scenario, moves, state, starting, rounding + duty_error * producing)
            extra = allowance + rates.cold_start * starting if producing else nothing
            yield _Option(state, step.on_grid(), step.off_grid(), extra, previous)


class _RelaxedStep:
    """The vertices of one option's relaxed moves, and their profit as lines in the price."""

    def __init__(
        self, scenario: Scenario, moves: Moves, state: int, starting: bool, slack_w: float
    ) -> None:
        plant = scenario.plant
        rows = slice(IDLE_ROW + 1, None) if state == PRODUCTION else slice(IDLE_ROW + 1)
        self.duty = moves.duty[rows] + scenario.start_heat_w * starting
        self.power, self.hydrogen = moves.power[rows], moves.hydrogen[rows]
        self.state, self.rates = state, scenario.rates_at(np.array([0.0, 1.0]))
        self.heating = (plant.max_direct_heating_w, plant.max_heating_w, 0.0)[state]
        self.cooling = plant.max_cooling_w if state == PRODUCTION else 0.0
        self.together = scenario.as_published and self.heating > 0 and self.cooling > 0
        self.least, self.most = -self.cooling - slack_w, self.heating + slack_w
        self.levels = {self.least, self.most}  # with the duties at which the cost bends
        if self.heating > 0:
            self.levels.add(0.0)
        if self.together:
            self.levels.add(self.heating - self.cooling)

    def on_grid(self) -> Envelopes:
        """For each pair of temperatures, the best profit over all rows, against the price."""
        points = self.duty.shape[1]
        start, end = np.indices((points, points))
        feasible = (self.duty >= self.least) & (self.duty <= self.most) & self._holds(start, end)
        lines = list(self._lines(self.duty, self.power, self.hydrogen))
        base, slope = (
            np.ascontiguousarray(np.concatenate(parts).reshape(-1, points**2).T)
            for parts in zip(*((np.where(feasible, b, -np.inf), s) for b, s in lines), strict=True)
        )
        return upper_envelopes(base, slope)

    def off_grid(self) -> _Vertices:
        found = [
            (start, end, base, slope)
            for start, end, *flows in self._crossings()
            for base, slope in self._lines(*flows)
        ]
        start, end, base, slope = (np.concatenate(parts) for parts in zip(*found, strict=True))
        points = self.duty.shape[1]
        group = (np.floor(start) + np.ceil(start)).astype(np.int64)
        order = np.argsort(group, kind="stable")
        end_cell = np.minimum(end.astype(np.int64), points - 2)
        return _Vertices(
            np.searchsorted(group[order], np.arange(2 * points)),
            *(x[order] for x in (start % 1, end_cell, end - end_cell, base, slope)),
        )

    def _crossings(self) -> Iterator[tuple[Floats, Floats, Floats, Floats, Floats]]:
        """Where the duty meets a level on an edge of the grid's Kuhn triangulation."""
        for direction in list(product((0, 1), repeat=3))[1:]:
            tail = tuple(slice(None, -1 if d else None) for d in direction)
            head = tuple(slice(d, None) for d in direction)
            for level in sorted(self.levels):
                at = np.nonzero((self.duty[tail] < level) != (self.duty[head] < level))
                share = (level - self.duty[tail][at]) / (self.duty[head][at] - self.duty[tail][at])
                start, end = at[1] + share * direction[1], at[2] + share * direction[2]
                power, hydrogen = (
                    (1 - share) * table[tail][at] + share * table[head][at]
                    for table in (self.power, self.hydrogen)
                )
                kept, duty = self._holds(start, end), np.full(len(share), level)
                yield start[kept], end[kept], duty[kept], power[kept], hydrogen[kept]

    def _holds(self, start: Floats | Integers, end: Floats | Integers) -> np.ndarray:
        """Standby does not let the temperature fall."""
        return (end >= start) | (self.state != STANDBY)

    def _lines(
        self, duty: Floats, power: Floats, hydrogen: Floats
    ) -> Iterator[tuple[Floats, Floats]]:
        """Profit at price zero and its slope, for each way to split the duty that can be best."""
        rates = self.rates
        heating_rate = rates.standby_heating if self.state == STANDBY else rates.direct_heating
        splits = [np.maximum(duty, 0.0) * (self.heating > 0)]
        if self.together:
            splits.append(np.minimum(self.heating, self.cooling + duty))
        for heating in splits:
            at_zero, at_one = (
                rates.hydrogen[i] * hydrogen
                + rates.stack_power[i] * power
                + heating_rate[i] * heating
                + rates.cooling[i] * (heating - duty)
                for i in (0, 1)
            )
            yield at_zero, at_one - at_zero


@kernel
def _cover(on_grid: Floats, off_grid: _Vertices, price: float, future: Floats) -> Floats:
    """Values at the grid's temperatures whose chords lie above every vertex."""
    points = len(future)
    first, along, end, end_along, base, slope = off_grid
    values = np.empty(len(base))
    for v in range(len(base)):
        cell = np.uint64(end[v])  # Unsigned indices skip the check for negative ones.
        later = (1 - end_along[v]) * future[cell] + end_along[v] * future[cell + np.uint64(1)]
        values[v] = base[v] + price * slope[v] + later

    exact = np.full(points, _INFEASIBLE)
    for i in range(points):
        best = _INFEASIBLE
        for m in range(points):
            best = max(best, on_grid[i * points + m] + future[m])
        for value in values[first[2 * i] : first[2 * i + 1]]:
            best = max(best, value)
        exact[i] = best

    cover = exact.copy()
    for i in range(points - 1):
        inside = slice(first[2 * i + 1], first[2 * i + 2])
        high, low = (i + 1, i) if exact[i + 1] >= exact[i] else (i, i + 1)
        # Lift the higher end no further than the cell's best, and pivot on it: at a jump,
        # lifting the whole chord would promise more than any move earns.
        top, foot = exact[high], exact[low]
        for value in values[inside]:
            top = max(top, value)
        for value, share in zip(values[inside], along[inside]):  # noqa: B905
            distance = 1 - share if high > i else share
            if top + distance * (foot - top) < value:
                foot = top + (value - top) / distance
        cover[high], cover[low] = max(cover[high], top), max(cover[low], foot)
    return cover
