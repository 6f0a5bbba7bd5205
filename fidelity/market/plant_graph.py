"""A whole plant's state graph, built from one module's. A node is a multiset of its nodes."""

import math
from itertools import chain, combinations_with_replacement
from typing import NamedTuple

import numpy as np

from fidelity.market.state_graph import Commitment, StateGraph
from fidelity.plants.electrolyser import Electrolyser
from fidelity.plants.states import PRODUCTION, STANDBY
from fidelity.support.quantities import Integers

MOST_MOVES = 250_000
"""Ways in which the modules can spread over a module's arcs in one step."""

MOST_NODES, MOST_NODES_WITH_A_DEMAND = 1500, 100


class PlantGraph(NamedTuple):
    """Modules move in equal groups. Nodes with the same counts of modules share a column."""

    graph: StateGraph
    members: Integers  # by node, each group's node in the module's graph, rising
    column: Integers  # by node
    counts: Integers  # by column, the modules in production and in standby
    counted: Integers  # by arc, the fields of a `Commitment`

    def node_of(self, nodes: tuple[int, ...]) -> int:
        """From the node of each module."""
        groups = np.sort(nodes)[:: len(nodes) // self.members.shape[1]]
        return int((self.members == groups).all(axis=1).argmax())

    def commitment(self, arcs: Integers) -> Commitment:
        return Commitment(*self.counted[arcs].T)


def is_small(module: StateGraph, modules: int) -> bool:
    """Whether a recursion over the plant's graph is quicker than branch and bound."""
    moves, nodes = (
        math.comb(modules + count - 1, modules)
        for count in (len(module.source), len(set(module.source.tolist())))
    )
    return modules == 1 or (moves <= MOST_MOVES and nodes <= MOST_NODES)


def too_large(plant: Electrolyser, job: str) -> str:
    """What to tell the user of a graph that is not small."""
    return (
        f"The {plant.operation.modules} modules of {plant.name} have too many states for the fast "
        f"engine, which takes {MOST_NODES:,} ({MOST_NODES_WITH_A_DEMAND} with a demand) and "
        f"{MOST_MOVES:,} moves between them. HiGHS counts the modules for the {job}."
    )


def plant_graph(module: StateGraph, modules: int, groups: int) -> PlantGraph:
    """With one group, all modules do the same."""
    each = modules // groups
    spreads = combinations_with_replacement(range(len(module.source)), groups)
    moves = np.fromiter(chain.from_iterable(spreads), np.int16).reshape(-1, groups)
    ends = np.vstack([x.astype(np.int16)[moves] for x in (module.source, module.target)])
    ends.sort(axis=1)
    _, first, node = np.unique(_numbers(ends), return_index=True, return_inverse=True)
    members, (source, target) = ends[first], node.reshape(2, -1)

    cold, hot = (_sums(x, moves) for x in (module.cold_starts, module.hot_starts))
    kept = _undominated(source * len(members) + target, cold, hot)
    kept = kept[np.argsort(source[kept], kind="stable")]
    source, target, moves = source[kept], target[kept], moves[kept]
    in_state = np.column_stack([_sums(module.state == x, members) for x in (PRODUCTION, STANDBY)])
    counts, column = np.unique(each * in_state, axis=0, return_inverse=True)
    counted = each * np.column_stack([in_state[target], cold[kept], hot[kept]])
    graph = StateGraph(
        module.state[members].min(axis=1),
        module.pending[members].max(axis=1),
        np.searchsorted(source, np.arange(len(members) + 1)),
        source,
        target,
        each * cold[kept],
        each * hot[kept],
        each * _sums(module.cost, moves),
        each * _sums(module.cold_share, moves),
    )
    return PlantGraph(graph, members.astype(np.int64), column.ravel(), counts, counted)


def _sums(values: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """A column at a time, since the rows are many."""
    return np.asarray(sum(values[column] for column in rows.T))


def _numbers(multisets: np.ndarray) -> Integers:
    """Each rising row's place in the combinatorial number system."""
    nodes = range(int(multisets.max()) + 1)
    return np.asarray(
        sum(
            np.array([math.comb(node + at, at + 1) for node in nodes])[column]
            for at, column in enumerate(multisets.T)
        )
    )


def _undominated(pair: Integers, cold: Integers, hot: Integers) -> Integers:
    """The moves, in their order, that none between the same nodes beats in both kinds of start."""
    order = np.lexsort((hot, cold, pair))
    falling = hot[order] - pair[order] * (hot.max() + 1)  # Each pair lies below all before it.
    return np.sort(order[np.diff(np.minimum.accumulate(falling), prepend=falling[0] + 1) < 0])
