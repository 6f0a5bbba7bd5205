"""What a step may do on planes, and at what prices, laid out for the fast engine.

An option is a mode with its logic settled: whether it starts the plant, whether it heats or cools,
and whether it sells heat. What remains is a linear programme in the temperature and the controls.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fidelity.market.scenario import Scenario
from fidelity.market.state_graph import StateGraph
from fidelity.piecewise.functions import RESOLUTION
from fidelity.plants.stack.draw import Draw, Flows
from fidelity.plants.states import PRODUCTION, STANDBY
from fidelity.support.quantities import Floats, Integers
from milp.model.coefficients import Modes

ONE, START, END, PROFIT, FIRST, SECOND = range(6)
"""A point of an option: the temperatures before and after the step, its profit, and up to two free
controls, each from 0 to 1 across its range. The end temperature stands in for one more control."""

COLUMNS = 6
RUNNING, WAITING, SALES = range(3)  # tables of `Prices.costs`

CANCELLED = 1e-12
"""A sum that is this small a share of its terms is zero."""

_MOST_WALLS = 10
_NO_EFFECT_K = 1e-7


class Options(NamedTuple):
    """A row for each option. `walls`, `flows` and `controls` are linear in a point."""

    mode: Integers
    state: Integers
    cold_start: Integers
    free: Integers  # how many of FIRST and SECOND it has
    band: Floats  # of the temperature at the start
    wall_count: Integers
    walls: Floats  # none may be below zero
    flows: Floats  # (base electricity, external duty) and (kg made, heat on offer)
    spans: Floats  # the least and the most of each flow
    controls: Floats  # current density, heating and cooling, in SI units


class Moves(NamedTuple):
    """Each option on each arc of the state graph that it fits, sorted by option and target."""

    option: Integers
    source: Integers
    target: Integers
    cost: Floats
    first: Integers  # of each run with one option and target, and one more for the end


class Prices(NamedTuple):
    """By step, rows of factors on 1 and on two of an option's flows."""

    costs: Floats  # A step pays the highest of its RUNNING or WAITING rows, and that of its SALES.
    limits: Floats  # RUNNING or WAITING; none may be above zero
    cold_start: Floats

    def part(self, first: int, stop: int) -> "Prices":
        return Prices(*(x[first:stop] for x in self))


def needs_hydrogen_values(scenario: Scenario) -> bool:
    """Whether a demand links the steps, so that what a kg earns depends on the others."""
    return scenario.offtake is not None and scenario.offtake.links_steps


def _revenue(scenario: Scenario) -> list[tuple[Floats, Floats]]:
    """Lines in the kg made, by step, of which the lowest is what they earn."""
    price, nothing = scenario.step_prices.hydrogen, np.zeros(scenario.steps)
    if (offtake := scenario.offtake) is None:
        return [(nothing, price)]
    if needs_hydrogen_values(scenario):
        return [(nothing, nothing)]
    (_, least, most), penalty = offtake.periods, offtake.shortfall_price
    lines = [(nothing, price), (-penalty * least, price + penalty)]
    return lines if np.isinf(offtake.max_kg) else [*lines, (price * most, nothing)]


def prices_of(scenario: Scenario) -> Prices:
    """Where it `needs_hydrogen_values`, hydrogen earns nothing yet."""
    prices, nothing = scenario.step_prices, np.zeros(scenario.steps)
    per_watt = prices.sink_price * prices.mwh_per_w
    heat = [(nothing, nothing + per_watt)]
    if per_watt and np.isfinite(prices.sink_room).all():
        heat.append((per_watt * prices.sink_room, nothing))
    sales = [
        np.column_stack([-fixed - sold, prices.cost_per_kg - per_kg, -offered])
        for fixed, per_kg in _revenue(scenario)
        for sold, offered in heat
    ]
    running, waiting = (prices.energy_cost(share) for share in (0.0, 1.0))
    tables = [running.planes, waiting.planes, np.stack(sales, axis=1)]
    rows = np.arange(max(table.shape[1] for table in tables))
    costs = np.stack([table[:, rows % table.shape[1]] for table in tables], axis=1)
    limits = np.stack([running.walls, waiting.walls], axis=1)
    return Prices(*map(np.ascontiguousarray, (costs, limits, prices.cold_start)))


def moves_of(graph: StateGraph, options: Options) -> Moves:
    same_state = options.state[:, None] == graph.state[graph.target]
    option, arc = np.nonzero(same_state & (options.cold_start[:, None] == graph.cold_starts))
    return sorted_moves(option, graph.source[arc], graph.target[arc], graph.cost[arc])


def sorted_moves(option: Integers, source: Integers, target: Integers, cost: Floats) -> Moves:
    order = np.lexsort((target, option))
    option, source, target, cost = option[order], source[order], target[order], cost[order]
    first = np.flatnonzero(np.diff(option, prepend=-1) | np.diff(target, prepend=-1))
    return Moves(option, source, target, cost, np.append(first, len(order)))


def options_of(scenario: Scenario, modes: Modes) -> Options:
    graph = scenario.graph
    rows = [
        _option(scenario, modes, mode, cold_start, *duties)
        for mode, state in enumerate(modes.state)
        for cold_start in np.unique(graph.cold_starts[graph.state[graph.target] == state])
        for duties in _duties(scenario, modes.most_heating[mode], modes.most_cooling[mode])
    ]
    return Options(*map(np.array, zip(*rows, strict=True)))


def _duties(
    scenario: Scenario, heating: float, cooling: float
) -> Iterator[tuple[float, float, bool]]:
    """The most heating and cooling, and whether the cooling is for sale."""
    prices = scenario.step_prices
    if heating and cooling and not scenario.as_published:
        yield heating, 0.0, False
        heating = 0.0
    sells = bool(cooling and prices.sink_price and prices.sink_room.any())
    if not sells or prices.sink_temperature > scenario.stack.min_temperature_k:
        yield heating, cooling, False
    if sells:
        yield heating, cooling, True


def _option(
    scenario: Scenario,
    modes: Modes,
    mode: int,
    cold_start: int,
    most_heating: float,
    most_cooling: float,
    sells: bool,
) -> tuple[object, ...]:
    """Everything is first written in 1, T and the three controls, which lie in a box."""
    state, (low, high) = modes.state[mode], modes.current_band[mode]
    one, temperature, *shares = np.eye(5)
    current = low * one + (high - low) * shares[0]
    heating, cooling = most_heating * shares[1], most_cooling * shares[2]
    duty = heating - cooling - scenario.start_heat_w * cold_start * one
    end, mean, power, hydrogen = (
        linear[mode] @ np.array([one, temperature, current, duty])
        for linear in (
            modes.end_temperature,
            modes.priced_temperature,
            modes.stack_power,
            modes.hydrogen,
        )
    )
    direct, standby = heating * (state == PRODUCTION), heating * (state == STANDBY)
    draw = Draw(scenario.stack, Flows(hydrogen, power, direct, standby, cooling))
    made = hydrogen * scenario.step_seconds
    flows = np.array([[draw.grid_power, draw.external_heat + 0 * one], [made, cooling * sells]])
    band = modes.temperature_band[mode] + [-RESOLUTION, RESOLUTION]
    corners = flows[..., None] * np.array([(1, 1), band, (0, 1), (0, 1), (0, 1)])
    spans = np.stack([corners.min(axis=3).sum(axis=2), corners.max(axis=3).sum(axis=2)], axis=2)

    used = 2 + np.flatnonzero([high - low, most_heating, most_cooling])
    walls = [wall for at in used for wall in (shares[at - 2], one - shares[at - 2])]
    for edge, sign in zip(modes.mean_band[mode], (1, -1), strict=True):
        if np.isfinite(edge):
            walls.append(sign * (mean - edge * one))
    if state == STANDBY:  # Heating makes up for the loss, so T does not fall.
        walls.append(end - temperature)
    if scenario.buys_power_ahead and spans[0, 0, 0] < 0:  # A coarse plane can dip below zero.
        walls.append(draw.grid_power)
    if sells:
        walls.append(end - scenario.step_prices.sink_temperature * one)

    in_point, free, ties = _in_a_point(end, used)
    rows = [*(product(np.reshape(walls, (-1, 5)), in_point)), *ties]
    padded = np.vstack([rows, np.zeros((_MOST_WALLS - len(rows), COLUMNS))])
    flows, controls = product(flows, in_point), np.array([current, heating, cooling]) @ in_point
    return mode, state, cold_start, free, band, len(rows), padded, flows, spans, controls


def _in_a_point(end: Floats, used: Integers) -> tuple[Floats, int, list[Floats]]:
    """1, T and the controls as linear in a point, and the number of free controls.

    The strongest control follows from the end temperature. Without any, two walls tie that end.
    """
    unit, in_point = np.eye(COLUMNS), np.zeros((5, COLUMNS))
    in_point[:2] = unit[[ONE, START]]
    free = sorted(used, key=lambda at: abs(end[at]))
    strongest = free.pop() if free and abs(end[free[-1]]) > _NO_EFFECT_K else None
    in_point[free] = unit[FIRST : FIRST + len(free)]
    lacking = unit[END] - end @ in_point
    if strongest is None:
        return in_point, len(free), [lacking, -lacking]
    in_point[strongest] = lacking / end[strongest]
    return in_point, len(free), []


def product(a: Floats, b: Floats) -> Floats:
    """a @ b, with exact zeros where terms cancel: the engine divides by whatever is not zero."""
    return np.where(np.abs(a @ b) > CANCELLED * (np.abs(a) @ np.abs(b)), a @ b, 0.0)
