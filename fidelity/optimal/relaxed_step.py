"""A step with its duty, power and hydrogen interpolated between the tabulated moves.

The interpolants are linear on the Kuhn triangulation of the grid. Cut where the duty meets a limit
or its price changes, the simplices become polytopes, whose vertices and edges are listed here.
"""

from collections.abc import Iterator
from itertools import combinations_with_replacement, pairwise, product
from typing import Any, NamedTuple

import numpy as np

from fidelity.market.scenario import Scenario
from fidelity.plants.states import PRODUCTION, STANDBY
from fidelity.simulation.moves import IDLE_ROW, Moves, standby_range
from fidelity.support.compiled import kernel
from fidelity.support.quantities import Booleans, Floats, Integers

CURVATURE_SAFETY = 1.5
"""Second differences average the curvature over two cells; this covers its peak within one."""

INFEASIBLE = -1e18
NO_SCHEDULE = INFEASIBLE / 1e6
"""Below this, a value has a share of an infeasible one in it."""

_NARROW = 0.5  # of the widest cell
_DIRECTIONS = np.array(list(product((0, 1), repeat=3))[1:])  # of the triangulation's edges


class Points(NamedTuple):
    """Moves. Their start and end are positions on the grid of temperatures."""

    start: Floats
    end: Floats
    duty: Floats
    power: Floats
    hydrogen: Floats


def joined(parts: Any) -> Points:
    return Points(*map(np.concatenate, zip(*parts, strict=True)))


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
    """One state, or a cold start, with its limits on the duty widened by `slack_w`."""

    def __init__(
        self, scenario: Scenario, moves: Moves, state: int, starting: bool, slack_w: float
    ) -> None:
        plant = scenario.stack
        rows = slice(IDLE_ROW + 1, None) if state == PRODUCTION else slice(IDLE_ROW + 1)
        self.state, self.duty = state, moves.duty[rows] + scenario.start_heat_w * starting
        self.power, self.hydrogen = moves.power[rows], moves.hydrogen[rows]
        self._heating = (plant.max_direct_heating_w, plant.max_heating_w, 0.0)[state]
        self._cooling = plant.max_cooling_w if state == PRODUCTION else 0.0
        coldest = standby_range(plant)[0]
        self._first_in_standby = np.searchsorted(moves.temperature, coldest, side="right") - 1
        self._together = scenario.as_published and self._heating > 0 and self._cooling > 0
        levels = {-self._cooling - slack_w, self._heating + slack_w}
        if self._heating > 0:  # with the duties at which the cost bends
            levels.add(0.0)
        if self._together:
            levels.add(self._heating - self._cooling)
        self._levels = sorted(levels)
        widths = np.diff(moves.temperature)
        self.narrow = widths < _NARROW * widths.max()

    def feasible(self) -> Booleans:
        """Of each tabulated move."""
        within = (self.duty >= self._levels[0]) & (self.duty <= self._levels[-1])
        return within & self._holds(*np.indices(self.duty.shape[1:]))

    def heatings(self, duty: Floats) -> list[Floats]:
        """The least heating that gives a net duty and, if it may cool at once, the most."""
        least = np.maximum(duty, 0.0) * (self._heating > 0)
        return (
            [least, np.minimum(self._heating, self._cooling + duty)] if self._together else [least]
        )

    def at(self, node: Integers) -> Points:
        """Tabulated moves, by their positions in the flattened tables."""
        start, end = np.unravel_index(node, self.duty.shape)[1:]
        tables = (self.duty, self.power, self.hydrogen)
        return Points(start.astype(float), end.astype(float), *(x.ravel()[node] for x in tables))

    def crossings(self) -> Points:
        """The other vertices: where the duty meets a level on an edge."""
        found = []
        for level, direction in product(self._levels, _DIRECTIONS):
            tail, head = self._cut(level, direction)
            found.append(self._at_duty(tail, head, level))
        points = joined(found)
        kept = self._holds(points.start, points.end)
        return Points(*(x[kept] for x in points))

    def whole_edges(self) -> Iterator[tuple[Integers, Integers]]:
        """The tabulated moves at the ends of the edges that no level cuts."""
        slab = np.where(self.feasible(), np.digitize(self.duty, self._levels), np.nan)
        for direction in _DIRECTIONS:
            tail, head = _ends(slab, direction)
            yield self._nodes(tail == head, direction)

    def other_edges(self) -> tuple[Points, Points]:
        """The ends of the pieces of cut edges, and of the lines in which levels cut triangles."""
        found, duty = [], self.duty.ravel()
        for level, direction in product(self._levels, _DIRECTIONS):
            tail, head = self._cut(level, direction)
            for node, (low, high) in product((tail, head), pairwise(self._levels)):
                if level in (low, high):
                    reached = np.clip(duty[node], low, high)
                    found.append([self._at_duty(tail, head, x) for x in (level, reached)])
        for level, first, second in product(self._levels, _DIRECTIONS, _DIRECTIONS):
            if not (first & second).any():
                found += self._lines_in_triangles(level, first, second)
        a, b = map(joined, zip(*found, strict=True))
        kept = self._holds(a.start, a.end) & self._holds(b.start, b.end)
        return Points(*(x[kept] for x in a)), Points(*(x[kept] for x in b))

    def _lines_in_triangles(
        self, level: float, first: Integers, second: Integers
    ) -> Iterator[list[Points]]:
        below, both = self.duty < level, first + second
        tail, head = _ends(below, both)
        middle = below[tuple(slice(a, a + n) for a, n in zip(first, tail.shape, strict=True))]
        lowest, highest = self._nodes((tail != middle) | (tail != head), both)
        corners = [lowest, lowest + self._offset(first), highest]
        for _ in range(
            3
        ):  # The line joins the two edges from the corner that is alone on its side.
            corners = [*corners[1:], corners[0]]
            own, one, other = (below.ravel()[corner] for corner in corners)
            alone, *rest = (corner[(own != one) & (own != other)] for corner in corners)
            yield [self._at_duty(alone, corner, level) for corner in rest]

    def _cut(self, level: float, direction: Integers) -> tuple[Integers, Integers]:
        tail, head = _ends(self.duty < level, direction)
        return self._nodes(tail != head, direction)

    def _nodes(self, chosen: Booleans, direction: Integers) -> tuple[Integers, Integers]:
        tail = np.ravel_multi_index(np.nonzero(chosen), self.duty.shape)
        return tail, tail + self._offset(direction)

    def _offset(self, direction: Integers) -> int:
        points = self.duty.shape[1]
        return int(direction @ (points**2, points, 1))

    def _at_duty(self, tail: Integers, head: Integers, duty: Floats | float) -> Points:
        a, b = self.at(tail), self.at(head)
        share = (duty - a.duty) / (b.duty - a.duty)
        points = Points(*(x + share * (y - x) for x, y in zip(a, b, strict=True)))
        return points._replace(duty=duty + 0 * share)

    def _holds(self, start: Any, end: Any) -> Booleans:
        """Standby starts warm enough, and does not let the temperature fall."""
        held: Booleans = (end >= start) & (start >= self._first_in_standby)
        return held | (self.state != STANDBY)


def groups_of(*starts: Floats) -> Integers:
    """2i for moves that all start on temperature i, and 2i + 1 for those before the next."""
    groups = np.floor(np.min(starts, axis=0)) + np.ceil(np.max(starts, axis=0))
    return np.asarray(groups, dtype=np.int64)


def _ends(table: Any, direction: Integers) -> tuple[Any, Any]:
    """The table at the tails and at the heads of the edges in one direction."""
    tail = tuple(slice(None, -1 if d else None) for d in direction)
    return table[tail], table[tuple(slice(d, None) for d in direction)]


@kernel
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
