"""An option's best profit in one step, as a function of the temperatures before and after it.

The option's limits and the step's prices are rows, none of which may be below zero at a point.
Eliminating the free controls (Fourier-Motzkin) leaves *walls* around a polygon of temperatures, and
*planes*, of which the lowest is the profit.
"""

from typing import NamedTuple

import numpy as np

from fidelity.plants.states import STANDBY
from fidelity.support.compiled import in_place, inlined
from fidelity.support.quantities import Floats, Integers
from milp.engine.planes_options import (
    CANCELLED,
    COLUMNS,
    END,
    ONE,
    PROFIT,
    RUNNING,
    SALES,
    START,
    WAITING,
    Options,
    Prices,
)

_PARENTS = COLUMNS  # a bit for each of the two rows that a row was made of


class Rows(NamedTuple):
    """Room to work in. At level n the rows still have n free controls."""

    rows: Floats
    used: Integers  # by level
    sides: Floats  # of one plane's face


def most_rows(options: Options, prices: Prices) -> int:
    """Before any control is eliminated."""
    return int(options.wall_count.max() + prices.limits.shape[2] + prices.costs.shape[2] ** 2)


def room_for(options: Options, prices: Prices) -> Rows:
    rows = most_rows(options, prices)
    most = rows + rows ** (1 + int(options.free.max())) // 4
    return Rows(np.empty((3, most, COLUMNS + 1)), np.zeros(3, np.int64), np.empty((most, 4)))


@inlined
def _sum(a: float, b: float) -> float:
    return a + b if abs(a + b) > CANCELLED * abs(a) else 0.0


@inlined
def _span(
    spans: Floats, k: int, pair: int, fixed: float, one: float, other: float
) -> tuple[float, float]:
    """The least and the most of a linear function of two flows."""
    a, b = one * spans[k, pair, 0, 0], one * spans[k, pair, 0, 1]
    c, d = other * spans[k, pair, 1, 0], other * spans[k, pair, 1, 1]
    return fixed + min(a, b) + min(c, d), fixed + max(a, b) + max(c, d)


@inlined
def _can_be_highest(costs: Floats, t: int, table: int, i: int, spans: Floats, k: int) -> bool:
    fixed, one, other = costs[t, table, i, 0], costs[t, table, i, 1], costs[t, table, i, 2]
    for j in range(costs.shape[2]):
        rival = (
            costs[t, table, j, 0] - fixed,
            costs[t, table, j, 1] - one,
            costs[t, table, j, 2] - other,
        )
        least, most = _span(spans, k, int(table == SALES), rival[0], rival[1], rival[2])
        if least >= 0 and (most > 0 or j < i):
            return False
    return True


@in_place
def write_rows(options: Options, k: int, prices: Prices, t: int, work: Rows) -> bool:
    """An option's rows in a step, without those that cannot bind. False if it breaks a limit."""
    flows, spans, walls, rows = options.flows, options.spans, options.walls, work.rows
    costs, limits, level, n = prices.costs, prices.limits, options.free[k], options.wall_count[k]
    table, possible = WAITING if options.state[k] == STANDBY else RUNNING, True
    for i in range(n):
        for column in range(COLUMNS):
            rows[level, i, column] = walls[k, i, column]
    for i in range(limits.shape[2]):
        fixed, base, duty = limits[t, table, i, 0], limits[t, table, i, 1], limits[t, table, i, 2]
        least, most = _span(spans, k, 0, fixed, base, duty)
        possible &= least <= 0
        if most > 0:
            for column in range(COLUMNS):
                rows[level, n, column] = -base * flows[k, 0, 0, column]
                rows[level, n, column] -= duty * flows[k, 0, 1, column]
            rows[level, n, ONE] -= fixed
            n += 1
    start = options.cold_start[k] * prices.cold_start[t]
    for i in range(costs.shape[2]):
        for j in range(costs.shape[2] if _can_be_highest(costs, t, table, i, spans, k) else 0):
            if _can_be_highest(costs, t, SALES, j, spans, k):
                for column in range(COLUMNS):
                    cost = 0.0
                    for flow in range(2):
                        cost += costs[t, table, i, 1 + flow] * flows[k, 0, flow, column]
                        cost += costs[t, SALES, j, 1 + flow] * flows[k, 1, flow, column]
                    rows[level, n, column] = -cost
                rows[level, n, ONE] -= costs[t, table, i, 0] + costs[t, SALES, j, 0] + start
                rows[level, n, PROFIT] = -1.0
                n += 1
    for i in range(n):
        rows[level, i, _PARENTS] = 0.0
    work.used[level] = n
    return possible


@inlined
def _eliminate(rows: Floats, level: int, count: int) -> int:
    """Pair each row that bounds a control from below with each that bounds it from above."""
    control, n = PROFIT + level, 0
    for i in range(count):
        rise, parents = rows[level, i, control], int(rows[level, i, _PARENTS])
        if rise == 0:
            for column in range(COLUMNS + 1):
                rows[level - 1, n, column] = rows[level, i, column]
            n += 1
        for j in range(count if rise > 0 else 0):
            fall, others = -rows[level, j, control], int(rows[level, j, _PARENTS])
            # A row made of four is implied by those made of three.
            if fall > 0 and (parents & others or not parents or not others):
                for column in range(control):
                    terms = fall * rows[level, i, column], rise * rows[level, j, column]
                    rows[level - 1, n, column] = _sum(terms[0], terms[1])
                rows[level - 1, n, _PARENTS] = (1 << i) | (1 << j) if level > 1 else 0
                n += 1
    return n


@in_place
def project(options: Options, k: int, prices: Prices, t: int, work: Rows) -> tuple[float, float]:
    """Leave the planes and walls at level 0, and return the band of T. It is empty if infeasible.

    A plane has −1 for PROFIT. A wall has ±1 for END; one without END only narrows the band.
    """
    rows, count, n = work.rows, work.used, 0
    left, right = options.band[k, 0], options.band[k, 1]
    if not write_rows(options, k, prices, t, work):
        return np.inf, -np.inf
    for level in range(options.free[k], 0, -1):
        count[level - 1] = _eliminate(rows, level, count[level])
    for i in range(count[0]):
        scale = -rows[0, i, PROFIT] or abs(rows[0, i, END])
        if scale:
            for column in range(PROFIT + 1):
                rows[0, n, column] = rows[0, i, column] / scale
            n += 1
        else:
            left, right = where_positive(left, right, rows[0, i, ONE], rows[0, i, START])
    count[0] = n
    return left, right


@inlined
def where_positive(left: float, right: float, fixed: float, slope: float) -> tuple[float, float]:
    """The part of a range where fixed + slope · x is not below zero."""
    if slope > 0:
        return max(left, -fixed / slope), right
    if slope < 0:
        return left, min(right, -fixed / slope)
    return (left, right) if fixed >= 0 else (np.inf, -np.inf)


@in_place
def write_sides(work: Rows, plane: int) -> None:
    """Each row as a side of the face on which this plane is the lowest, with ±1 or 0 for END."""
    rows, sides = work.rows, work.sides
    for i in range(work.used[0]):
        for column in range(PROFIT):
            sides[i, column] = _sum(rows[0, i, column], rows[0, i, PROFIT] * rows[0, plane, column])
        scale = abs(sides[i, END])
        if scale:
            for column in range(PROFIT):
                sides[i, column] /= scale


@in_place
def settle_controls(work: Rows, free: int, point: Floats) -> None:
    """Complete a point with the controls that earn its profit, after `project`."""
    for level in range(1, free + 1):
        control, walls, planes = PROFIT + level, (0.0, 1.0), (-2e30, 1e30)
        for i in range(work.used[level]):
            rest, slope = 0.0, work.rows[level, i, control]
            for column in range(control):
                rest += work.rows[level, i, column] * point[column]
            if slope and work.rows[level, i, PROFIT]:
                planes = where_positive(planes[0], planes[1], rest, slope)
            elif slope:
                walls = where_positive(walls[0], walls[1], rest, slope)
        point[control] = min(max((planes[0] + planes[1]) / 2, walls[0]), walls[1])
