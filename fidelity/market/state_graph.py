"""Which states may follow which, and what that costs: the graph that every model is built from.

A node is a state with the number of further steps for which a module must stay up or down. An arc
is one step, spent in the node that it leads to. The first nodes are `STATES`, with nothing pending.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple, cast

import numpy as np

from fidelity.plants.electrolyser import Electrolyser
from fidelity.plants.states import OFF, PRODUCTION, STANDBY, STATES
from fidelity.support.errors import InputError
from fidelity.support.quantities import Floats, Integers

PREFERRED = (STANDBY, OFF, PRODUCTION)
"""Among states that earn the same. The arcs of a node are in this order."""

MAX_PENDING_STEPS = 1000
_LINE = np.array([STANDBY, PRODUCTION, OFF])  # Modules pass between neighbours.


class StateGraph(NamedTuple):
    """Arrays alone, so that kernels can take it."""

    state: Integers  # by node
    pending: Integers
    first_arc: Integers  # by node, and one more: a node's arcs run up to the next node's first
    source: Integers  # by arc
    target: Integers
    cold_starts: Integers
    hot_starts: Integers
    cost: Floats  # of the hot starts and the running hours
    cold_share: Floats  # of the whole plant's cost of a cold start, which may differ by step

    @property
    def arc_to(self) -> Integers:
        """By node and next state, the arc of one module; −1 where that state may not follow."""
        arcs = np.full((len(self.state), len(STATES)), -1)
        arcs[self.source, self.state[self.target]] = np.arange(len(self.source))
        return arcs

    def nodes_along(self, state: Integers, node: int) -> Integers:
        """The nodes of one module that is in `node` before these states.

        After a step that breaks a rule, the module goes on as if nothing had been pending.
        """
        if len(self.state) == len(STATES):
            return state
        after = self._node_after.tolist()
        return np.array([node := after[node][now] for now in state.tolist()], dtype=np.int64)

    def nodes_for(self, producing: Integers, standby: Integers, nodes: Sequence[int]) -> Integers:
        """By step and module, nodes with these counts, after `nodes`; as `nodes_along`.

        As few modules as possible change state. Those with the least pending stop or start first.
        """
        in_line = np.choose(self.state, [-self.pending, -self.pending, self.pending])
        in_line += 3 * MAX_PENDING_STEPS * np.argsort(_LINE)[self.state]
        found, after, now = np.empty((len(standby), len(nodes)), np.int16), self._node_after, nodes
        for t, counts in enumerate(
            np.column_stack([standby, producing, len(nodes) - standby - producing])
        ):
            order = np.argsort(in_line[now,], kind="stable")
            found[t, order] = after[np.take(now, order), _LINE.repeat(counts)]
            now = found[t]
        return cast(Integers, found)  # Two bytes each, since there may be many.

    @property
    def _node_after(self) -> Integers:
        arcs = self.arc_to
        arcs = np.where(arcs >= 0, arcs, arcs[self.state])
        return np.where(arcs >= 0, self.target[arcs], np.arange(len(STATES)))


class Commitment(NamedTuple):
    """Modules in each step."""

    producing: Integers
    standby: Integers
    cold_starts: Integers
    hot_starts: Integers

    @property
    def state(self) -> Integers:
        """Production if any module produces, else standby if any waits."""
        return np.select([self.producing > 0, self.standby > 0], [PRODUCTION, STANDBY], OFF)


def starts_between(before: Integers, state: Integers) -> tuple[Integers, Integers]:
    """One module's cold and hot starts."""
    starting = state == PRODUCTION
    return (starting & (before == OFF)) * 1, (starting & (before == STANDBY)) * 1


def all_modules_in(state: Integers, state_before: int, modules: int) -> Commitment:
    starts = starts_between(np.append(state_before, state[:-1]), state)
    return Commitment(*(modules * x for x in (state == PRODUCTION, state == STANDBY, *starts)))


def module_graph(plant: Electrolyser, step_seconds: float) -> StateGraph:
    """One module's graph, which is the plant's if it has no modules."""
    rules, allowed = plant.operation, plant.transitions
    up, down = (_steps(plant, key, step_seconds) for key in ("min_up_hours", "min_down_hours"))
    nodes = [(state, 0) for state in range(len(STATES))]
    numbers, arcs = {node: number for number, node in enumerate(nodes)}, []
    for source, (before, pending) in enumerate(nodes):  # The list grows as nodes are reached.
        for state in PREFERRED if STATES[before] in plant.states else ():
            switches = (before == OFF) != (state == OFF)
            if not allowed[before, state] or (switches and pending):
                continue
            left = (down if state == OFF else up) if switches else pending
            node = (state, max(left - 1, 0))
            if node not in numbers:
                numbers[node] = len(nodes)
                nodes.append(node)
            arcs.append((source, numbers[node]))
    states, pendings = np.array(nodes, dtype=np.int64).T.copy()
    sources, targets = np.array(arcs, dtype=np.int64).T.copy()
    cold, hot = starts_between(states[sources], states[targets])
    hours = (states[targets] == PRODUCTION) * step_seconds / 3600
    return StateGraph(
        states,
        pendings,
        np.searchsorted(sources, np.arange(len(nodes) + 1)),
        sources,
        targets,
        cold,
        hot,
        rules.running_cost(hot, hours, 0.0),
        cold / rules.modules,
    )


def _steps(plant: Electrolyser, key: str, step_seconds: float) -> int:
    hours = getattr(plant.operation, key)
    steps: int = math.ceil(hours * 3600 / step_seconds - 1e-9)
    if steps > MAX_PENDING_STEPS:
        raise InputError(
            f"[operation] {key} is {hours:g}, which is {steps:,} steps; at most "
            f"{MAX_PENDING_STEPS:,} are possible. Give it in hours, or use a longer --step."
        )
    return steps
