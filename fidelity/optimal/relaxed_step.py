"""A step with its duty, power and hydrogen interpolated between the tabulated moves.

The interpolants are linear on the Kuhn triangulation of the grid. Cut where the duty meets a limit
or its price changes, the simplices become polytopes, whose vertices are listed here.
"""

from itertools import combinations_with_replacement, product
from typing import Any, NamedTuple

import numpy as np

from fidelity.market.scenario import Scenario
from fidelity.plants.states import PRODUCTION, STANDBY
from fidelity.simulation.moves import IDLE_ROW, Moves, standby_range
from fidelity.support.compiled import helper
from fidelity.support.quantities import Booleans, Floats, Integers

CURVATURE_SAFETY = 1.5
"""Second differences average the curvature over two cells; this covers its peak within one."""

INFEASIBLE = -1e18
NO_SCHEDULE = INFEASIBLE / 1e6
"""Below this, a value has a share of an infeasible one in it."""

_ROUNDING_K = 1e-6
_NARROW = 0.5  # of the widest cell
_DIRECTIONS = np.array(list(product((0, 1), repeat=3))[1:])  # of the triangulation's edges


class Points(NamedTuple):
    """Moves. Their start and end are positions on the grid of temperatures."""

    start: Floats
    end: Floats
    current_density: Floats
    hydrogen: Floats
    power: Floats
    duty: Floats


def interpolation_error(moves: Moves, table: Floats) -> Floats:
    """The most that a table's interpolant errs around each move: Σ |∂²f/∂a∂b| h_a h_b / 8.

    Idle moves are linear, so their row is zero.
    """
    axes = (moves.current_density[1:], moves.temperature, moves.temperature)
    error = np.zeros_like(table)
    changes, total = [np.diff(table[1:], axis=a) for a in range(3)], error[1:]
    for a, b in combinations_with_replacement(range(3), 2):
        if a == b:  # The grid is uneven.
            width = np.diff(axes[a])
            scale = np.maximum(width[1:], width[:-1]) ** 2 / ((width[1:] + width[:-1]) / 2)
            term = np.abs(np.diff(np.moveaxis(changes[a], a, -1) / width)) * scale
            total += _widened(_widened(np.moveaxis(term, -1, a), a), a)
        else:
            total += _widened(_widened(2 * np.abs(np.diff(changes[a], axis=b)), a), b)
    return np.multiply(error, CURVATURE_SAFETY / 8, out=error)


def _widened(table: Floats, axis: int) -> Floats:
    """One longer on this axis: each entry is the larger of the two that it lies between."""
    wider = np.empty(np.add(table.shape, np.eye(3, dtype=int)[axis]))
    old, new = np.moveaxis(table, axis, 0), np.moveaxis(wider, axis, 0)
    new[0], new[-1] = old[0], old[-1]
    np.maximum(old[:-1], old[1:], out=new[1:-1])
    return wider


class RelaxedStep:
    """One state, or a cold start, with its limits on the duty widened by that duty's error."""

    def __init__(
        self, scenario: Scenario, moves: Moves, state: int, starting: bool, error_w: float
    ) -> None:
        plant, self.state, self.temperature = scenario.stack, state, moves.temperature
        rows = slice(IDLE_ROW + 1, None) if state == PRODUCTION else slice(IDLE_ROW + 1)
        self.start_heat_w = scenario.start_heat_w * starting
        self.duty = moves.duty[rows] + self.start_heat_w
        self.power, self.hydrogen = moves.power[rows], moves.hydrogen[rows]
        self.fields = (
            moves.current_density[rows, None, None],
            self.hydrogen,
            self.power,
            moves.duty[rows],
        )
        self.heating, self.cooling = map(float, plant.duty_limits[state])
        self.rounding_w = _ROUNDING_K * plant.heat_capacity_j_k / scenario.step_seconds
        self.slack_w = error_w + self.rounding_w
        coldest = standby_range(plant)[0]
        self._first_in_standby = np.searchsorted(moves.temperature, coldest, side="right") - 1
        self.coldest = float(moves.temperature[self._first_in_standby])
        self.together = bool(scenario.as_published and self.heating and self.cooling)
        levels = {-self.cooling - self.slack_w, self.heating + self.slack_w}
        if self.heating > 0:  # with the duties at which the cost bends
            levels.add(0.0)
        if self.together:
            levels.add(self.heating - self.cooling)
        self._levels = sorted(levels)
        widths = np.diff(moves.temperature)
        self.narrow = widths < _NARROW * widths.max()

    def feasible(self) -> Booleans:
        """Of each tabulated move."""
        within = (self.duty >= self._levels[0]) & (self.duty <= self._levels[-1])
        return within & self._holds(*np.indices(self.duty.shape[1:]))

    def heatings(self, duty: Floats) -> list[Floats]:
        """The least heating that gives a net duty and, if it may cool at once, the most."""
        least = np.maximum(duty, 0.0) * (self.heating > 0)
        return [least, np.minimum(self.heating, self.cooling + duty)] if self.together else [least]

    def at(self, node: Integers) -> Points:
        """Tabulated moves, by their positions in the flattened tables."""
        row, start, end = np.unravel_index(node, self.duty.shape)
        tables = (x.ravel()[node] for x in (self.hydrogen, self.power, self.duty))
        return Points(start.astype(float), end.astype(float), self.fields[0].ravel()[row], *tables)

    def crossings(self) -> Points:
        """The other vertices: where the duty meets a level on an edge."""
        found = []
        for level, direction in product(self._levels, _DIRECTIONS):
            tail, head = self._cut(level, direction)
            found.append(self._at_duty(tail, head, level))
        points = Points(*map(np.concatenate, zip(*found, strict=True)))
        kept = self._holds(points.start, points.end)
        return Points(*(x[kept] for x in points))

    def _cut(self, level: float, direction: Integers) -> tuple[Integers, Integers]:
        tail, head = _ends(self.duty < level, direction)
        first, points = (
            np.flatnonzero(np.pad(tail != head, [(0, d) for d in direction])),
            len(self.temperature),
        )
        return first, first + direction @ (points**2, points, 1)

    def _at_duty(self, tail: Integers, head: Integers, duty: Floats | float) -> Points:
        a, b = self.at(tail), self.at(head)
        share = (duty - a.duty) / (b.duty - a.duty)
        points = Points(*(x + share * (y - x) for x, y in zip(a, b, strict=True)))
        return points._replace(duty=duty + 0 * share)

    def _holds(self, start: Any, end: Any) -> Booleans:
        """Standby starts warm enough, and does not let the temperature fall."""
        held: Booleans = (end >= start) & (start >= self._first_in_standby)
        return held | (self.state != STANDBY)


def _ends(table: Any, direction: Integers) -> tuple[Any, Any]:
    """The table at the tails and at the heads of the edges in one direction."""
    tail = tuple(slice(None, -1 if d else None) for d in direction)
    return table[tail], table[tuple(slice(d, None) for d in direction)]


@helper
def covering(
    exact: Floats, first: Integers, along: Floats, values: Floats, narrow: Booleans
) -> Floats:
    """Values at the grid's temperatures, at least `exact`, whose chords lie above some vertices.

    Those of group g begin at `first[g]`, and lie `along` the way from one temperature to the next.
    A `narrow` cell was put around a jump.
    """
    for i in range(len(exact)):
        for v in range(first[2 * i], first[2 * i + 1]):
            exact[i] = max(exact[i], values[v])
    cover = exact.copy()
    for i in range(len(exact) - 1):
        high, low = (i + 1, i) if exact[i + 1] >= exact[i] else (i, i + 1)
        top, foot, lift = exact[high], exact[low], 0.0
        inside = range(first[2 * i + 1], first[2 * i + 2])
        for v in inside:
            lift = max(lift, values[v] - exact[i] - along[v] * (exact[i + 1] - exact[i]))
        before, after = exact[max(i - 1, 0)], exact[min(i + 2, len(exact) - 1)]
        beside = max(abs(exact[i] - before), abs(after - exact[i + 1]))
        is_kink = 2 * lift <= min(top - foot, beside) and not narrow[i]
        if is_kink and min(foot, before, after) > NO_SCHEDULE:
            top, foot = top + lift, foot + lift  # This lifts either end the least.
        else:
            # Lift the higher end no further than the cell's best, and pivot on it: at a jump,
            # lifting the whole chord would promise more than any move earns.
            for v in inside:
                top = max(top, values[v])
            for v in inside:
                distance = 1 - along[v] if high > i else along[v]
                if top + distance * (foot - top) < values[v]:
                    foot = top + (values[v] - top) / distance
        cover[high], cover[low] = max(cover[high], top), max(cover[low], foot)
    return cover
