"""The relaxed step on a site, where the merit also bends with the electricity drawn.

Each bend cuts the polytopes again, at another power in every step. The new vertices lie on their
edges, which are kept in the order of their power so that the cut ones are quickly found.
"""

from typing import Any, NamedTuple

import numpy as np

from fidelity.market.scenario import Scenario
from fidelity.optimal.relaxed_step import (
    INFEASIBLE,
    Points,
    RelaxedStep,
    covering,
    groups_of,
    joined,
)
from fidelity.simulation.merit import COOLING, HEATING, HYDROGEN, LIMIT, POWER, per_flow
from fidelity.support.compiled import kernel
from fidelity.support.quantities import Booleans, Floats, Integers

_START, _END, _HYDROGEN, _ELECTRIC, _HEAT = range(5)


class Polytopes(NamedTuple):
    """Vertices and edges are sorted by group (`groups_of`), then by their least electricity."""

    points: Floats  # the vertices, then the other ends of edges
    first_vertex: Integers  # of each group
    edges: Integers  # the rows in `points` of the end with less electricity, and of the other
    first_edge: Integers
    reach: Floats  # the most electricity of an edge and those before it in its group


def polytopes_of(scenario: Scenario, step: RelaxedStep) -> Polytopes:
    nodes, crossings, (one, other) = (
        np.flatnonzero(step.feasible()),
        step.crossings(),
        step.other_edges(),
    )
    moves = joined([step.at(nodes), crossings, one, other])
    count, vertices = len(moves.start), len(nodes) + len(crossings.start)
    row_of = np.zeros(step.duty.size, np.int32)
    row_of[nodes] = np.arange(len(nodes))
    edges = [row_of[np.column_stack(ends)] for ends in step.whole_edges()]
    edges.append(np.arange(vertices, count, dtype=np.int32).reshape(2, -1).T)
    sheets = [_drawn(scenario, step.state, moves, heating) for heating in step.heatings(moves.duty)]
    if len(sheets) > 1:  # Heating and cooling at once fill the space between two sheets.
        edges += [each + count for each in edges]
        edges.append(np.add.outer(np.arange(vertices), (0, count)).astype(np.int32))
    points, groups = np.concatenate(sheets), 2 * step.duty.shape[1]
    is_vertex = np.arange(len(points)) % count < vertices
    group = np.where(is_vertex, groups_of(points[:, _START]), groups)
    order = np.lexsort((points[:, _ELECTRIC], group))
    points, first_vertex = points[order], np.searchsorted(group[order], np.arange(groups))
    ends = np.argsort(order).astype(np.int32)[np.concatenate(edges)]
    return Polytopes(points, first_vertex, *_sorted_edges(points, ends, groups))


def _drawn(scenario: Scenario, state: int, moves: Points, heating: Floats) -> Floats:
    flows = {HYDROGEN: moves.hydrogen, POWER: moves.power, HEATING: heating}
    flows[COOLING] = heating - moves.duty
    drawn = [
        sum(per_flow(scenario.stack, state, name)[k] * flow for k, flow in flows.items())
        for name in ("grid_power", "external_heat")
    ]
    return np.column_stack([moves.start, moves.end, moves.hydrogen, *drawn])


def _sorted_edges(points: Floats, ends: Any, groups: int) -> tuple[Integers, Integers, Floats]:
    electric, start = points[:, _ELECTRIC].copy(), points[:, _START].copy()
    falling = electric[ends[:, 0]] > electric[ends[:, 1]]
    ends[falling] = ends[falling, ::-1]
    group = groups_of(start[ends[:, 0]], start[ends[:, 1]]).astype(np.int16)
    order = np.argsort(group, kind="stable")
    ends, first = ends[order], np.searchsorted(group[order], np.arange(groups))
    reach = np.empty(len(ends))
    for own in map(slice, first[:-1], first[1:]):
        ends[own] = ends[own][np.argsort(electric[ends[own, 0]])]
        reach[own] = np.maximum.accumulate(electric[ends[own, 1]])
    return ends, first, reach


@kernel
def _value(
    terms: Any, future: Floats, end: float, hydrogen: float, power: float, heat: float
) -> float:
    cell = min(np.uint64(end), np.uint64(len(future) - 2))
    along = end - cell
    value = (1 - along) * future[cell] + along * future[cell + np.uint64(1)]
    value += terms.hydrogen_value * hydrogen - terms.power_price * power - terms.heat_price * heat
    for k in range(LIMIT):
        value -= terms.surcharges[k] * max(power - terms.edges[k], 0.0)
    return float(value)


@kernel
def cover_on_site(
    polytopes: Polytopes, terms: Any, future: Floats, narrow: Booleans, scratch: Floats
) -> Floats:
    """`covering` for one step's terms. `scratch` has two rows, with room for all that it lists."""
    points, first_vertex, edges, first_edge, reach = polytopes
    exact, first = np.full(len(future), INFEASIBLE), np.zeros(len(first_vertex), np.int64)
    count = 0
    for group in range(len(first) - 1):
        cell, between, best = group // 2, group % 2, INFEASIBLE
        for v in range(first_vertex[group], first_vertex[group + 1]):
            at = np.uint64(v)  # Unsigned indices skip the check for negative ones.
            if points[at, _ELECTRIC] > terms.edges[LIMIT]:
                break
            value = _value(
                terms, future, points[at, 1], points[at, 2], points[at, 3], points[at, 4]
            )
            scratch[0, count], scratch[1, count] = points[at, _START] - cell, value
            count, best = count + between, max(best, value)
        low, high = first_edge[group], first_edge[group + 1]
        for k in range(LIMIT + 1):
            power = terms.edges[k]
            for edge in range(low + np.searchsorted(reach[low:high], power), high):
                a, b = points[edges[edge, 0]], points[edges[edge, 1]]
                if a[_ELECTRIC] >= power:
                    break
                if b[_ELECTRIC] > power:
                    share = (power - a[_ELECTRIC]) / (b[_ELECTRIC] - a[_ELECTRIC])
                    end, heat = a[1] + share * (b[1] - a[1]), a[4] + share * (b[4] - a[4])
                    value = _value(terms, future, end, a[2] + share * (b[2] - a[2]), power, heat)
                    scratch[0, count], scratch[1, count] = (
                        a[0] + share * (b[0] - a[0]) - cell,
                        value,
                    )
                    count, best = count + between, max(best, value)
        if not between:
            exact[cell] = best
        first[group + 1] = count
    return covering(exact, first, scratch[0], scratch[1], narrow)
