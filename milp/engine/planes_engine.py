"""The fast engine: the MILP on planes solved exactly by dynamic programming (docs/methods.md).

Only the temperature and the node of the state graph link one step to the next, so the best profit
from a step on is a piecewise-linear function of temperature for each node.
"""

import math
from typing import NamedTuple

import numpy as np

from fidelity.market.scenario import Scenario
from fidelity.piecewise.functions import (
    LEFT,
    RESOLUTION,
    RIGHT,
    SLOPE,
    VALUE,
    line,
    pull_back,
    tidy,
    upper,
    value_at,
)
from fidelity.support.compiled import helper, in_place, inlined, kernel
from fidelity.support.quantities import Booleans, Floats, Integers
from milp.engine.planes_options import (
    COLUMNS,
    END,
    ONE,
    PROFIT,
    START,
    Moves,
    Options,
    Prices,
    moves_of,
    options_of,
    sorted_moves,
)
from milp.engine.step_profit import (
    Rows,
    project,
    room_for,
    settle_controls,
    where_positive,
    write_sides,
)
from milp.model.coefficients import Modes
from milp.model.planes_plan import Decisions

REACH = 4 * RESOLUTION  # The forward pass is more lenient than the backward, so it never strands.
_TIE = 1e-9  # in money
_NO_DUTY_W = 1e-4
_PARALLEL, _SAME_LINE_K = 1e-11, 1e-9
_MOST_FUNCTIONS = 300_000  # that are kept at once; others are computed again


class Problem(NamedTuple):
    """One window."""

    prices: Prices
    temperature: float
    node: int
    may_end_in: Booleans  # by node


class Path(NamedTuple):
    """A move and a point of its option for each step."""

    moves: Integers
    points: Floats


class Engine:
    """Solves any window of one plant on one fit."""

    def __init__(self, scenario: Scenario, modes: Modes) -> None:
        self.options = options_of(scenario, modes)
        self.moves = moves_of(scenario.graph, self.options)
        low, high = scenario.stack.temperature_range
        self.limits = (low - RESOLUTION, high + RESOLUTION)

    def best_path(self, problem: Problem, among: Booleans | None = None) -> Path | None:
        """With all moves, or only those `among` them. None if the window is infeasible."""
        prices, temperature, node, may_end_in = problem
        moves, kept = self.moves, np.arange(len(self.moves.option))
        if among is not None:
            option, source, target, cost, _ = moves
            moves = sorted_moves(option[among], source[among], target[among], cost[among])
            kept = kept[among]
        work, steps = room_for(self.options, prices), len(prices.costs)
        stride = max(_MOST_FUNCTIONS // len(may_end_in), math.isqrt(steps))
        window = (self.limits, may_end_in, float(temperature), int(node), stride)
        chosen, points = _solve(self.options, moves, prices, work, *window)
        return Path(kept[chosen], points) if chosen[-1] >= 0 else None

    def profit(self, path: Path) -> float:
        return float((path.points[:, PROFIT] - self.moves.cost[path.moves]).sum())

    def made_kg(self, path: Path) -> Floats:
        hydrogen = self.options.flows[self.moves.option[path.moves], 1, 0]
        return np.asarray((hydrogen * path.points).sum(axis=1))

    def decisions(self, path: Path) -> Decisions:
        option, points = self.moves.option[path.moves], path.points
        controls = (self.options.controls[option] * points[:, None]).sum(axis=2)
        controls[controls < _NO_DUTY_W] = 0.0
        temperatures = np.append(points[:, START], points[-1, END])
        current_density, heating, cooling = controls.T
        return Decisions(self.options.mode[option], current_density, heating, cooling, temperatures)


@inlined
def _pieces_within(f: Floats, low: float, high: float) -> tuple[int, int]:
    first, stop = 0, len(f)
    while first < stop:
        middle = (first + stop) // 2
        first, stop = (middle + 1, stop) if f[middle, RIGHT] < low else (first, middle)
    while stop < len(f) and f[stop, LEFT] <= high:
        stop += 1
    return first, stop


@inlined
def _peak(f: Floats, i: int, rate: float) -> float:
    """Where piece i holds a local maximum of f(y) + rate · y; NaN if it holds none."""
    if f[i, SLOPE] + rate < 0:
        joined = i > 0 and f[i - 1, RIGHT] == f[i, LEFT]
        return (
            np.nan
            if joined and value_at(f, i - 1, f[i, LEFT]) >= f[i, VALUE] - _TIE
            else f[i, LEFT]
        )
    if i + 1 < len(f) and f[i + 1, LEFT] == f[i, RIGHT]:
        jump = f[i + 1, VALUE] - value_at(f, i, f[i, RIGHT])
        if jump > _TIE or (jump >= -_TIE and f[i + 1, SLOPE] + rate >= 0):
            return np.nan
    return float(f[i, RIGHT])


@inlined
def _on_face(
    work: Rows, band: tuple[float, float], shift: float, tilt: float
) -> tuple[float, float]:
    """The part of the band in which the end temperature shift + tilt · T is within the sides."""
    (left, right), sides = band, work.sides
    for i in range(work.used[0]):
        fixed, slope = sides[i, ONE] + sides[i, END] * shift, sides[i, START] + sides[i, END] * tilt
        if sides[i, END] and abs(slope) < _PARALLEL:
            fixed, slope = fixed + slope * band[0] + _SAME_LINE_K, 0.0
        left, right = where_positive(left, right, fixed, slope)
    return left, right


@helper
def best_of_option(future: Floats, work: Rows, band: tuple[float, float]) -> Floats:
    """T ↦ a projected option's profit plus the future's, at the best end temperature.

    That end is on a side of a plane's face, or on a peak of the future within one. Each is a line,
    end = shift + tilt · T.
    """
    rows, sides, count, best = work.rows, work.sides, work.used[0], future[:0]
    for plane in range(count):
        if not rows[0, plane, PROFIT]:
            continue
        write_sides(work, plane)
        rate, has_face = rows[0, plane, END], False
        for candidate in range(count + len(future)):
            if candidate < count and sides[candidate, END]:
                side = sides[candidate, END]
                shift, tilt = -side * sides[candidate, ONE], -side * sides[candidate, START]
            elif candidate >= count and has_face:
                shift, tilt = _peak(future, candidate - count, rate), 0.0
            else:
                continue
            left, right = _on_face(work, band, shift, tilt) if np.isfinite(shift) else (0.0, 0.0)
            if left >= right:
                continue
            profit, gain = rows[0, plane, ONE] + rate * shift, rows[0, plane, START] + rate * tilt
            has_face = True
            if candidate >= count:
                value = value_at(future, candidate - count, shift) + profit + gain * left
                best = upper(best, line(left, right, value, gain))
            elif sides[candidate, END] < 0 or not rows[0, candidate, PROFIT]:  # a crease only once
                best = upper(best, pull_back(future, tilt, shift, (left, right), profit, gain))
    return best


@in_place
def ceiling(future: Floats, work: Rows, band: tuple[float, float]) -> tuple[int, int, float, float]:
    """The pieces of the future that a projected option can reach, and a line above what it earns.

    Any plane gives such a line. The lowest is returned, as its value in the middle of the band
    and its slope.
    """
    rows, middle, half = work.rows, (band[0] + band[1]) / 2, (band[1] - band[0]) / 2
    low, high = -np.inf, np.inf
    for i in range(work.used[0]):
        if not rows[0, i, PROFIT]:
            most = rows[0, i, ONE] + rows[0, i, START] * middle + abs(rows[0, i, START]) * half
            low, high = where_positive(low, high, most + RESOLUTION, rows[0, i, END])
    first, stop = _pieces_within(future, low, high)
    lowest, slope = np.inf, 0.0
    for plane in range(work.used[0]):
        if rows[0, plane, PROFIT]:
            rate, most = rows[0, plane, END], -np.inf
            for i in range(first, stop):
                rises = future[i, SLOPE] + rate > 0
                y = min(future[i, RIGHT], high) if rises else max(future[i, LEFT], low)
                most = max(most, value_at(future, i, y) + rate * y)
            most += rows[0, plane, ONE] + rows[0, plane, START] * middle
            if most < lowest:
                lowest, slope = most, rows[0, plane, START]
    return first, stop, lowest if low <= high else -np.inf, slope


@in_place
def _is_above(f: Floats, band: tuple[float, float], value: float, slope: float) -> bool:
    """Whether f covers the band, and is nowhere below a line with this value in its middle."""
    middle, covered = (band[0] + band[1]) / 2, band[0]
    first, stop = _pieces_within(f, band[0], band[1])
    for i in range(first, stop):
        if f[i, LEFT] > covered:
            return False
        left, covered = covered, min(f[i, RIGHT], band[1])
        for x in (left, covered):
            if value_at(f, i, x) < value + slope * (x - middle):
                return False
    return covered >= band[1]


@helper
def _highest_first(values: Floats) -> Integers:
    """Shell's sort, which compiles in a fraction of the time of NumPy's."""
    order, gap = np.empty(len(values), np.int64), len(values)
    for i in range(len(values)):
        order[i] = i
    while gap > 1:
        gap = gap // 3 | 1
        for i in range(gap, len(values)):
            at, moved = i, order[i]
            while at >= gap and values[order[at - gap]] < values[moved]:
                order[at], at = order[at - gap], at - gap
            order[at] = moved
    return order


@helper
def step_back(
    future: list[Floats], options: Options, moves: Moves, prices: Prices, t: int, work: Rows
) -> list[Floats]:
    """From the best profit after a step to that before it, each by node and up to a constant.

    The most promising options go first, so that most others are seen to be no better.
    """
    runs, band = len(moves.first) - 1, (0.0, 0.0)
    promise, lines, reach = np.empty(runs), np.empty((runs, 3)), np.empty((runs, 2), np.int64)
    for run in range(runs):
        move, promise[run] = moves.first[run], -np.inf
        if not run or moves.option[move] != moves.option[move - 1]:
            band = project(options, moves.option[move], prices, t, work)
        if band[0] < band[1]:
            found = ceiling(future[moves.target[move]], work, band)
            reach[run, 0], reach[run, 1], promise[run], lines[run, 2] = found
            lines[run, 0], lines[run, 1] = band

    nothing = future[0][:0]
    best = [nothing for _ in range(len(future))]
    for run in _highest_first(promise):
        if promise[run] == -np.inf:
            break
        earned, is_known, band = nothing, False, (lines[run, 0], lines[run, 1])
        for move in range(moves.first[run], moves.first[run + 1]):
            node, cost = moves.source[move], moves.cost[move]
            if not _is_above(best[node], band, promise[run] - cost, lines[run, 2]):
                if not is_known:
                    project(options, moves.option[move], prices, t, work)
                    after = future[moves.target[move]][reach[run, 0] : reach[run, 1]]
                    earned, is_known = best_of_option(after, work, band), True
                net = pull_back(earned, 1.0, 0.0, band, -cost, 0.0) if cost else earned
                best[node] = upper(best[node], net)

    level = np.nan  # Only differences matter, and small numbers keep their digits.
    for node in range(len(best)):
        best[node] = f = tidy(best[node])
        for i in range(len(f)):
            level = f[i, VALUE] if np.isnan(level) else level
            f[i, VALUE] -= level
    return best


@in_place
def _best_end(future: Floats, work: Rows, start: float) -> tuple[float, float, float, float]:
    """From one T: the best value, its end in the future, the nearest on a face, and its profit.

    Of faces that earn the same, the coldest wins.
    """
    rows, sides, best = work.rows, work.sides, (-np.inf, 0.0, 0.0, 0.0)
    for plane in range(work.used[0]):
        if not rows[0, plane, PROFIT]:
            continue
        write_sides(work, plane)
        rate, low, high, lowest, highest = rows[0, plane, END], -np.inf, np.inf, -np.inf, np.inf
        for i in range(work.used[0]):
            fixed = sides[i, ONE] + sides[i, START] * start
            slack = REACH * (1 + abs(sides[i, START]))
            lowest, highest = where_positive(lowest, highest, fixed + slack, sides[i, END])
            if sides[i, END]:
                low, high = where_positive(low, high, fixed, sides[i, END])
        first, stop = _pieces_within(future, lowest, highest) if lowest <= highest else (0, 0)
        for i in range(first, stop):
            left, right = future[i, LEFT], future[i, RIGHT]
            aim = min(max(right if future[i, SLOPE] + rate >= 0 else left, low), high)
            aim = min(max(aim, lowest), highest)
            end = min(max(aim, left), right)
            profit = rows[0, plane, ONE] + rows[0, plane, START] * start + rate * aim
            value = profit + value_at(future, i, end)
            if value > best[0] + (_TIE if end >= best[1] else -_TIE):
                best = (value, end, aim, profit)
    return best


@helper
def _step_forward(
    future: list[Floats],
    options: Options,
    moves: Moves,
    prices: Prices,
    t: int,
    work: Rows,
    node: int,
    point: Floats,
) -> tuple[int, float]:
    """Complete a point that has its START. Returns its move, or −1, and the next step's start."""
    best, chosen, after, start = -np.inf, -1, 0.0, point[START]
    for move in range(len(moves.option)):
        k = moves.option[move]
        in_band = options.band[k, 0] - REACH <= start <= options.band[k, 1] + REACH
        if moves.source[move] != node or not in_band:
            continue
        left, right = project(options, k, prices, t, work)
        if left - REACH <= start <= right + REACH:
            value, end, aim, profit = _best_end(future[moves.target[move]], work, start)
            if value - moves.cost[move] > best + _TIE:
                best, chosen, after = value - moves.cost[move], move, end
                point[END], point[PROFIT] = aim, profit
                settle_controls(work, options.free[k], point)
    return chosen, after


@helper
def flat_on(nodes: Booleans, limits: tuple[float, float]) -> list[Floats]:
    """Zero within the limits, for these nodes alone."""
    return [line(limits[0], limits[1], 0.0, 0.0)[: int(nodes[i])] for i in range(len(nodes))]


@kernel
def _solve(
    options: Options,
    moves: Moves,
    prices: Prices,
    work: Rows,
    limits: tuple[float, float],
    may_end_in: Booleans,
    temperature: float,
    node: int,
    stride: int,
) -> tuple[Integers, Floats]:
    steps = len(prices.costs)
    chosen, points = np.empty(steps, np.int64), np.zeros((steps, COLUMNS))
    futures, chosen[-1] = [flat_on(may_end_in, limits)], -1  # The next step's is the last.
    for t in range(steps):
        if t % stride == 0:  # Beyond the next `stride` steps, only one in that many is kept.
            future = futures[-1]
            for later in range((min(t + stride, steps) if t else steps) - 1, t, -1):
                future = step_back(future, options, moves, prices, later, work)
                if later < t + stride or later % stride == 0:
                    futures.append(future)
        points[t, ONE], points[t, START] = 1.0, temperature
        chosen[t], temperature = _step_forward(
            futures.pop(), options, moves, prices, t, work, node, points[t]
        )
        if chosen[t] < 0:
            break
        node = moves.target[chosen[t]]
    return chosen, points
