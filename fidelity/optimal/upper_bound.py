"""An upper bound on the profit of any schedule. docs/methods.md derives it.

In short: a step's duty, power and hydrogen are replaced by their piecewise-linear interpolants
between tabulated moves, each with an allowance for its interpolation error. That relaxed step has
its best moves at finitely many vertices, and a backward recursion keeps a piecewise-linear function
of temperature that lies above all of them.
"""

from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import NamedTuple, TypeAlias

import numpy as np

from fidelity.market.scenario import Scenario
from fidelity.optimal.bent_step import Tables, bent_cover, tables_of
from fidelity.optimal.relaxed_step import INFEASIBLE, NO_SCHEDULE, RelaxedStep, covering
from fidelity.optimal.step_rows import Errors, StepRows, optimistic, prices_duties
from fidelity.piecewise.line_envelopes import envelopes_at, upper_envelopes
from fidelity.plants.states import OFF, PRODUCTION
from fidelity.simulation.gains import Extra, Gains, gains_of
from fidelity.simulation.moves import IDLE_ROW, Grid, Moves, moves_of
from fidelity.support.compiled import kernel
from fidelity.support.progress import track
from fidelity.support.quantities import Booleans, Floats, Integers

GRID, SITE_GRID = Grid(81, 129), Grid(61, 97)
# In a long run in which only electricity has a price, these do about as well in half the time. With
# a heater each current costs time and gains little; without one it is the other way round.
_WITH_HEATER, _WITHOUT_HEATER = Grid(45, 41), Grid(45, 145)
_LONG_STEPS = 1000

_BLOCK = 256  # steps whose prices are looked up together

_Cover: TypeAlias = Callable[[int, Floats], Floats]
"""From a step and the next step's ceiling by temperature, to this step's."""


class _Arrival(NamedTuple):
    """The arcs into one node that share their moves."""

    node: int
    cover: _Cover
    arcs: list[tuple[int, float, Floats]]  # each one's source, its cost, and its gain by step


def upper_bound(
    scenario: Scenario,
    grid: Grid | None = None,
    values: Floats | None = None,
    extra: Extra | None = None,
    rise: tuple[float, float] | None = None,
) -> float:
    """No schedule that keeps the plant's limits earns more. −inf means that none keeps them.

    With a demand, any `values` of hydrogen in each period give a bound; by default its price.
    With `extra` prices (simulation/gains.py) it bounds the profit together with what they add.
    `rise` is the least and most by which any step may change the temperature.
    """
    moves = moves_of(scenario.stack, scenario.step_seconds, grid or _usual_grid(scenario, extra))
    moves, errors = optimistic(scenario, moves, extra)
    if rise:
        moves = _within(moves, *rise)
    settlement, by_step = 0.0, None
    if offtake := scenario.offtake:
        if values is None:
            values = np.full(len(offtake.periods.last), offtake.price)
        settlement, by_step = offtake.ceiling(values), values[offtake.period_of_step]
    gains = gains_of(scenario, by_step, extra)
    arrivals = list(_arrivals(scenario, moves, errors, gains))
    ceiling = np.zeros((len(scenario.graph.state), len(moves.temperature)))
    for t in track(reversed(range(scenario.steps)), "Bounding the optimum", scenario.steps):
        if gains.per_kelvin[t]:
            ceiling += gains.per_kelvin[t] * moves.temperature
        earlier = np.full_like(ceiling, INFEASIBLE)
        for node, cover, arcs in arrivals:
            covered = cover(t, ceiling[node])
            for source, cost, gain in arcs:
                np.maximum(earlier[source], covered + (gain[t] - cost), out=earlier[source])
        ceiling = earlier
    start = ceiling[scenario.node_before]
    bound = float(np.interp(scenario.first_temperature, moves.temperature, start))
    return bound + settlement if bound > NO_SCHEDULE else -np.inf


def _usual_grid(scenario: Scenario, extra: Extra | None) -> Grid:
    if not (scenario.site or extra):
        return GRID
    if scenario.steps < _LONG_STEPS or prices_duties(scenario, extra):
        return SITE_GRID
    return _WITH_HEATER if scenario.stack.heats_in_production else _WITHOUT_HEATER


def _arrivals(scenario: Scenario, moves: Moves, errors: Errors, gains: Gains) -> Iterator[_Arrival]:
    graph = scenario.graph
    tables: dict[int, Tables] = {}

    @cache
    def cover_of(state: int, starting: bool) -> _Cover:
        own = errors if state == PRODUCTION else Errors()
        step = RelaxedStep(scenario, moves, state, starting, own.duty)
        rows = StepRows(scenario, gains, step, own)
        if (line := _line_through(rows, state)) is not None:
            return _AtOnePrice(step, line)
        if state not in tables:
            tables[state] = tables_of(step.temperature, *step.fields)
        return _Bent(step, rows, tables[state])

    @cache
    def gain_of(state: int, cold: int, hot: int) -> Floats:
        return gains.in_state[:, state] + cold * gains.cold_start + hot * gains.hot_start

    withdraws = graph.cold_starts * scenario.start_heat_w != 0
    for node, starting in sorted(set(zip(graph.target.tolist(), withdraws.tolist(), strict=True))):
        state, arcs = (
            graph.state[node],
            np.flatnonzero((graph.target == node) & (withdraws == starting)),
        )
        ways = [
            (
                graph.source[x],
                graph.cost[x],
                gain_of(state, graph.cold_starts[x], graph.hot_starts[x]),
            )
            for x in arcs
        ]
        yield _Arrival(node, cover_of(state, starting), ways)


def _within(moves: Moves, least: float, most: float) -> Moves:
    """Spoil each move that is no corner of a simplex within the rise. True steps keep theirs."""
    from scipy.ndimage import binary_dilation

    rise, edges = moves.temperature - moves.temperature[:, None], [[1, 1, 0], [1, 1, 1], [0, 1, 1]]
    below, above = (binary_dilation(x, edges) for x in (rise < most - 1e-9, rise > least + 1e-9))
    duty, hydrogen, beyond = moves.duty.copy(), moves.hydrogen.copy(), ~(below & above)
    duty[IDLE_ROW, beyond] = 100 * np.abs(duty).max()
    hydrogen[IDLE_ROW + 1 :, beyond] = -100 * hydrogen.max()
    return moves._replace(duty=duty, hydrogen=hydrogen)


class _Bent:
    def __init__(self, step: RelaxedStep, rows: StepRows, tables: Tables) -> None:
        self._cover, self._narrow = partial(bent_cover, tables, rows.regimes), step.narrow
        self._rows, self._block, self._given = rows, -1, np.empty(0)

    def __call__(self, t: int, future: Floats) -> Floats:
        block, within = divmod(t, _BLOCK)
        if block != self._block:
            steps = slice(block * _BLOCK, (block + 1) * _BLOCK)
            self._block, self._given = block, self._rows.by_regime(steps)
        return self._cover(self._given[within], future, self._narrow)


class _Line(NamedTuple):
    """Each step's profit is its constant, and (`base` + its price · `slope`) on the flows."""

    constants: Floats
    prices: Floats
    base: Floats
    slope: Floats


def _line_through(rows: StepRows, state: int) -> _Line | None:
    """None unless one price sets all others, as that of electricity does without a site."""
    constants, rates = rows.planes[:, 0, 0], rows.planes[:, 0, -5:]
    if state == OFF:
        return _Line(0 * constants, 0 * constants, *np.zeros((2, 5)))
    spread = np.ptp(rates, axis=0)
    prices = rates[:, spread.argmax()].copy()
    low, high = prices.argmin(), prices.argmax()
    slope = (rates[high] - rates[low]) / (spread.max() or 1.0)
    base = rates[low] - prices[low] * slope
    error = np.abs(base + np.outer(prices, slope) - rates)
    fits = (error <= 1e-12 * np.abs(rates).max(axis=0)).all()
    return _Line(constants, prices, base, slope) if fits and rows.is_linear else None


class _Vertices(NamedTuple):
    """Moves off the grid, sorted by their group. Profit is `base` + price · `slope`."""

    first: Integers
    along: Floats  # share of the way to the next starting temperature
    end: Integers
    end_along: Floats
    base: Floats
    slope: Floats


class _AtOnePrice:
    """A move's profit is a line in the price, and few are ever the highest."""

    def __init__(self, step: RelaxedStep, line: _Line) -> None:
        self._line, self._block, self._on_grid = line, -1, np.empty(0)
        self._narrow, lines = step.narrow, partial(_lines, step, line)
        points, feasible = step.duty.shape[1], step.feasible()
        on_grid = [
            (np.where(feasible, base, -np.inf), slope)
            for base, slope in lines(step.fields[0], step.hydrogen, step.power, step.duty)
        ]
        self._pairs = starts, ends = np.argwhere(feasible.any(axis=0)).T.copy()
        self._envelopes = upper_envelopes(  # for each pair of temperatures, over all currents
            *(np.concatenate(parts)[:, starts, ends].T for parts in zip(*on_grid, strict=True))
        )
        crossings = step.crossings()
        off_grid = [(*crossings[:2], *line) for line in lines(*crossings[2:])]
        start, end, base, slope = map(np.concatenate, zip(*off_grid, strict=True))
        group = np.floor(start) + np.ceil(start)  # 2i on temperature i, 2i + 1 before the next
        order, cell = np.argsort(group, kind="stable"), np.minimum(end.astype(np.int64), points - 2)
        self._off_grid = _Vertices(
            np.searchsorted(group[order], np.arange(2 * points)),
            *(x[order] for x in (start % 1, cell, end - cell, base, slope)),
        )

    def __call__(self, t: int, future: Floats) -> Floats:
        block, within = divmod(t, _BLOCK)
        if block != self._block:
            prices = self._line.prices[block * _BLOCK : (block + 1) * _BLOCK]
            self._block, self._on_grid = block, envelopes_at(self._envelopes, prices)
        price, future = self._line.prices[t], future + self._line.constants[t]
        on_grid = self._on_grid[within]
        return _cover(self._pairs, on_grid, self._off_grid, price, future, self._narrow)


def _lines(
    step: RelaxedStep, line: _Line, current: Floats, hydrogen: Floats, power: Floats, duty: Floats
) -> Iterator[list[Floats]]:
    """Profit at price zero and its slope, for each way to split the duty that can be best."""
    for heating in step.heatings(duty):
        yield [
            x[0] * current
            + x[1] * hydrogen
            + x[2] * power
            + x[3] * heating
            + x[4] * (heating - duty)
            for x in (line.base, line.slope)
        ]


@kernel
def _cover(
    pairs: Integers,
    on_grid: Floats,
    off_grid: _Vertices,
    price: float,
    future: Floats,
    narrow: Booleans,
) -> Floats:
    """`on_grid` has the best profit of each of the `pairs` of a start and an end."""
    first, along, end, end_along, base, slope = off_grid
    values = np.empty(len(base))
    for v in range(len(base)):
        cell = np.uint64(end[v])  # Unsigned indices skip the check for negative ones.
        later = (1 - end_along[v]) * future[cell] + end_along[v] * future[cell + np.uint64(1)]
        values[v] = base[v] + price * slope[v] + later
    exact, pair = np.empty(len(future)), 0
    for i in range(len(future)):
        best = INFEASIBLE
        while pair < len(on_grid) and pairs[0, pair] == i:
            best, pair = max(best, on_grid[pair] + future[np.uint64(pairs[1, pair])]), pair + 1
        exact[i] = best
    return covering(exact, first, along, values, narrow)
