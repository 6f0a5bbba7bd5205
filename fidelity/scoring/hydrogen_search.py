"""The search for a plant whose hydrogen meets a demand or fills a store.

At each period's value of hydrogen, the grid search knows the future by node and temperature. But
its path may miss a minimum by a whole run. So many paths go forward together, the best one for each
node and amount on hand, and each is settled as the site would settle it.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from fidelity.market.offtake import Offtake
from fidelity.market.scenario import Scenario
from fidelity.market.stack_operation import StackOperation
from fidelity.plants.states import PRODUCTION, STATES
from fidelity.scoring.best_moves import END, VALUE, at_temperature
from fidelity.scoring.grid_search import Path, Task, arc_gain, best_path, moves_on, searched
from fidelity.scoring.hydrogen_values import hydrogen_values
from fidelity.simulation.gains import HYDROGEN
from fidelity.simulation.holding import Held, held_merit
from fidelity.simulation.moves import Grid
from fidelity.support.compiled import kernel_in_place
from fidelity.support.progress import track
from fidelity.support.quantities import Floats, Integers

_ROUNDS = 4  # for the values of hydrogen, where no bound depends on them
# Amounts on hand are told apart finely near the best path's, and ever more coarsely beyond.
_CLASSES_PER_FULL_STEP, _CLASSES_EITHER_WAY = 8, 36
_STEPS_REMEMBERED = 500


class _Paths(NamedTuple):
    """The last step of each."""

    parent: Integers
    node: Integers
    move: Floats  # Its value is the merit so far.
    on_hand: Floats
    outlook: Floats  # the future's merit

    def chosen(self, which: Integers | slice) -> "_Paths":
        return _Paths(self.parent[which], self.node[which], *(x[which] for x in self[2:]))


def freely_searched(
    scenario: Scenario, grid: Grid, held: Held, values: Floats | None = None
) -> StackOperation:
    """The search in which hydrogen earns what the site pays for it.

    `values` are those of `hydrogen_values`, if known.
    """
    if (offtake := scenario.offtake) is None:
        return searched(scenario, grid, held)
    if values is None:
        values = hydrogen_values(scenario, offtake, held, _ROUNDS)
    merit = held_merit(scenario, held, values[offtake.period_of_step])
    return searched(scenario, grid, held, merit, partial(_settled_path, offtake, values))


def _settled_path(offtake: Offtake, values: Floats, scenario: Scenario, task: Task) -> Path:
    future, period = best_path(scenario, task)[1], offtake.period_of_step
    full_step = scenario.plant.most_hydrogen_kg_s * scenario.step_seconds
    move = np.zeros((1, VALUE + 1))
    move[0, END], before = scenario.first_temperature, np.array([scenario.node_before])
    paths = _Paths(0 * before, before, move, np.array([offtake.on_hand]), np.zeros(1))
    history = []
    for t in track(range(scenario.steps), "Searching", scenario.steps):
        paths = _extended(paths, task, t, future, scenario.step_seconds)
        if t == offtake.periods.last[period[t]]:
            paths = _settled(paths, offtake, values, int(period[t]))
        history.append(paths := _thinned(paths, full_step))
        if t % _STEPS_REMEMBERED == 0:
            _forget_dead_ends(history)
            paths = history[-1]
    found = Path(np.zeros(scenario.steps, np.int64), np.zeros((scenario.steps, VALUE + 1)))
    at = paths.move[:, VALUE].argmax()
    for t, paths in reversed(list(enumerate(history))):
        found.state[t], found.moves[t] = task.graph.state[paths.node[at]], paths.move[at]
        at = paths.parent[at]
    return found


def _forget_dead_ends(history: list[_Paths]) -> None:
    """Keep of the last steps only those that a path still goes through."""
    for t in range(len(history) - 1, max(len(history) - 1 - 2 * _STEPS_REMEMBERED, 0), -1):
        kept, parent = np.unique(history[t].parent, return_inverse=True)
        history[t], history[t - 1] = history[t]._replace(parent=parent), history[t - 1].chosen(kept)


def _extended(paths: _Paths, task: Task, t: int, future: Floats, seconds: float) -> _Paths:
    """Every path with every state that may follow, and the best move at each current."""
    rows = task.sheets[PRODUCTION].shape[2]
    room = len(paths.node) * (rows + len(STATES))
    (parent, node), (on_hand, outlook) = np.empty((2, room), np.int64), np.empty((2, room))
    found = _Paths(parent, node, np.empty((room, VALUE + 1)), on_hand, outlook)
    order, best = paths.move[:, END].argsort(kind="stable"), np.empty(rows * (VALUE + 1))
    count = _extend(task, t, future, seconds, paths, order, np.empty(1), best, found)
    return found.chosen(slice(count))


@kernel_in_place
def _extend(
    task: Task,
    t: int,
    future: Floats,
    seconds: float,
    paths: _Paths,
    by_temperature: Integers,
    now: Floats,
    room: Floats,
    found: _Paths,
) -> int:
    """Write the extended paths into `found`, and return how many there are."""
    graph, count = task.graph, 0
    for arc in range(len(graph.source)):
        node, state = graph.target[arc], graph.state[graph.target[arc]]
        if not np.isfinite(future[t + 1, node, 0] - task.state_cost[t, state]):
            continue
        rows, now[0] = task.sheets[state].shape[2], np.nan
        best = room[: rows * (VALUE + 1)].reshape(1, rows, VALUE + 1)
        for parent in by_temperature:
            if paths.node[parent] != graph.source[arc]:
                continue
            if paths.move[parent, END] != now[0]:
                now[0] = paths.move[parent, END]
                moves_on(task, t, arc, now, future, best)
            so_far = paths.move[parent, VALUE] + arc_gain(task, t, arc)
            for row in range(rows):
                if np.isfinite(best[0, row, VALUE]):
                    outlook = at_temperature(task.grid, future[t + 1, node], best[0, row, END])
                    for field in range(VALUE + 1):
                        found.move[count, field] = best[0, row, field]
                    found.move[count, VALUE] += so_far - outlook
                    found.on_hand[count] = paths.on_hand[parent] + seconds * best[0, row, HYDROGEN]
                    found.parent[count], found.node[count] = parent, node
                    found.outlook[count], count = outlook, count + 1
    return count


def _settled(paths: _Paths, offtake: Offtake, values: Floats, period: int) -> _Paths:
    """Each path delivers the minimum, or all that it can. What it keeps gets the next value."""
    on_hand, floor = paths.on_hand, offtake.floors[period]
    least, most = (limit[period] for limit in offtake.periods[1:])
    if period == len(values) - 1:  # What the store lacks at the end should not have been delivered.
        wanted, later = np.array([[most]]), 0.0
    else:
        wanted = np.array([[least], [most]] if offtake.capacity and least < most else [[most]])
        later = values[period + 1]
    delivered = np.minimum(wanted, on_hand - floor)
    level = np.minimum(on_hand - delivered, offtake.capacity)
    delivered = np.minimum(on_hand - level, most)
    cash = offtake.revenue(delivered, np.maximum(least - delivered, 0.0))
    paths = paths.chosen(np.tile(np.arange(len(on_hand)), len(wanted)))
    paths.move[:, VALUE] += (cash + later * level - values[period] * on_hand).ravel()
    return paths._replace(on_hand=level.ravel())


def _thinned(paths: _Paths, full_step_kg: float) -> _Paths:
    promise = paths.move[:, VALUE] + paths.outlook
    apart = np.arcsinh((paths.on_hand - paths.on_hand[promise.argmax()]) / full_step_kg)
    amount = np.rint(_CLASSES_PER_FULL_STEP * apart).clip(-_CLASSES_EITHER_WAY, _CLASSES_EITHER_WAY)
    kind = (amount.astype(np.int64) + _CLASSES_EITHER_WAY) * (paths.node.max() + 1) + paths.node
    best = np.full(kind.max() + 1, -np.inf)
    np.maximum.at(best, kind, promise)
    winners = np.flatnonzero(promise == best[kind])
    return paths.chosen(winners[np.unique(kind[winners], return_index=True)[1]])
