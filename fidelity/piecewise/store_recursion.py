"""Dynamic programming over the hydrogen on hand, for chords on a site with a demand.

The horizon is a run of stages: each step, and a settlement after each period. The best profit
from a stage on is a piecewise-linear function of the hydrogen on hand, for each previous node.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fidelity.market.offtake import Offtake
from fidelity.market.state_graph import StateGraph
from fidelity.piecewise.chords import SCALE, StepProfits, step_profit
from fidelity.piecewise.convolution import best_move, convolve
from fidelity.piecewise.functions import RIGHT, VALUE, append_piece, line, pull_back, upper
from fidelity.support.compiled import helper, kernel
from fidelity.support.progress import track
from fidelity.support.quantities import Booleans, Floats, Integers

_BLOCK = 128  # stages
_KEPT_BYTES = 250e6  # Blocks beyond this are worked out again on the way forward.
_SETTLING = -1


class Paths(NamedTuple):
    """The plant's graph, with money in the units of `StepProfits`."""

    graph: StateGraph
    column: Integers  # by node
    cold_start: Floats  # by step


class _Stages(NamedTuple):
    """Hydrogen and money are in the units of `StepProfits`."""

    step: Integers  # or _SETTLING
    least: Floats
    most: Floats
    reach: Floats  # the most that can be on hand before each stage
    capacity: float
    price: float
    shortfall_price: float
    slack: float  # Limits are widened by this, so that an empty store is a piece like any other.


class _Functions(NamedTuple):
    """Of n nodes, function n i + k holds after node k and before stage i of a block."""

    pieces: Floats
    first: Integers
    level: float  # taken off the first stage's, beyond what was taken off the last


class StoreRecursion:
    """One window, which begins at step `first` of `profits` and ends in one of some nodes."""

    def __init__(
        self,
        profits: StepProfits,
        paths: Paths,
        first: int,
        offtake: Offtake,
        ending: Booleans,
    ) -> None:
        self.profits, self.paths, self.on_hand = profits, paths, offtake.on_hand / profits.kg
        self.stages = stages = _stages_of(profits, first, offtake)
        owed = offtake.final_level / profits.kg
        end = line(owed - stages.slack, stages.capacity + stages.slack, 0.0, 0.0)
        self.end = _Functions(np.tile(end, (ending.sum(), 1)), np.append(0, ending.cumsum()), 0.0)
        self.blocks = range(0, len(stages.step), _BLOCK)

    def profit(self, node: int) -> float:
        """The best after this node, in money."""
        block, level = self.end, 0.0
        for block in self._backwards():
            level += block.level
        before = _function(block, node)
        value = best_move(before, line(0.0, 0.0, 0.0, 0.0), self.on_hand, self.stages.slack)[0]
        return (value + level) * self.profits.money

    def decisions(self, node: int) -> tuple[Integers, Floats]:
        """Each step's arc, and its kg of hydrogen. The arcs are −1 if none is feasible."""
        blocks, size = [self.end], 0
        for block in self._backwards():
            size += block.pieces.nbytes
            blocks.append(block if size <= _KEPT_BYTES else self._head(block))
        arcs, made = np.full(len(self.stages.step), -1), np.zeros(len(self.stages.step))
        on_hand = self.on_hand
        for first in self.blocks:
            block = blocks.pop()
            if len(block.first) == len(self.end.first):
                block = self._block(first, blocks[-1])
            on_hand, node = _forwards(
                self.profits, self.paths, self.stages, first, block, on_hand, node, arcs, made
            )
            if node < 0:
                break
        steps = self.stages.step != _SETTLING
        return arcs[steps], made[steps] * self.profits.kg

    def _backwards(self) -> Iterator[_Functions]:
        block, firsts = self.end, reversed(self.blocks)
        many = len(self.blocks) > 8
        for first in track(firsts, "Planning the store", len(self.blocks)) if many else firsts:
            yield (block := self._block(first, block))

    def _block(self, first: int, after: _Functions) -> _Functions:
        stop = min(first + _BLOCK, len(self.stages.step))
        return _backwards(self.profits, self.paths, self.stages, first, stop, after)

    def _head(self, block: _Functions) -> _Functions:
        first = block.first[: len(self.end.first)].copy()
        return _Functions(block.pieces[: first[-1]].copy(), first, block.level)


def _stages_of(profits: StepProfits, first: int, offtake: Offtake) -> _Stages:
    last, least, most = offtake.periods
    steps = np.arange(len(offtake.closes))
    capacity, on_hand = offtake.capacity / profits.kg, offtake.on_hand / profits.kg
    opening = offtake.openings
    stored = np.append(on_hand, np.minimum(on_hand + SCALE * opening[1:], capacity))
    reach = (stored - SCALE * opening)[offtake.period_of_step] + SCALE * steps

    def with_settlements(of_steps: np.ndarray, of_periods: Floats | int) -> np.ndarray:
        return np.insert(of_steps, last + 1, of_periods)

    return _Stages(
        with_settlements(first + steps, _SETTLING),
        with_settlements(0.0 * steps, least / profits.kg),
        with_settlements(0.0 * steps, most / profits.kg),
        with_settlements(reach, reach[last] + SCALE),
        capacity,
        offtake.price * profits.kg / profits.money,
        offtake.shortfall_price * profits.kg / profits.money,
        max(1e-9, 1e-13 * capacity),
    )


@helper
def _function(block: _Functions, number: int) -> Floats:
    pieces: Floats = block.pieces[block.first[number] : block.first[number + 1]]
    return pieces


@helper
def _settlement_profit(stages: _Stages, at: int) -> Floats:
    """Against the change in hydrogen on hand: venting, then sales, then the minimum."""
    everything = stages.reach[at] + 1.0
    least, most = min(stages.least[at], everything), min(stages.most[at], everything)
    price, dearer = stages.price, stages.price + stages.shortfall_price
    met = dearer * least - stages.shortfall_price * stages.least[at]
    pieces = np.empty((3, 4))
    count = append_piece(pieces, 0, -everything, -most, met + price * (most - least), 0.0)
    count = append_piece(pieces, count, -most, -least, met + price * (most - least), -price)
    return pieces[: append_piece(pieces, count, -least, 0.0, met, -dearer)]


@helper
def _within(f: Floats, most: float, slack: float, gain: float) -> Floats:
    """`f` + `gain`, from no hydrogen to `most`."""
    return pull_back(f, 1.0, 0.0, (-slack, most + slack), gain, 0.0)


@helper
def _plus(f: Floats, gain: float) -> Floats:
    if gain == 0:
        return f
    raised = f.copy()
    for piece in range(len(f)):
        raised[piece, VALUE] += gain
    return raised


@kernel
def _backwards(
    profits: StepProfits, paths: Paths, stages: _Stages, first: int, stop: int, after: _Functions
) -> _Functions:
    graph, nodes, slack, levels = paths.graph, len(paths.column), stages.slack, 0.0
    found = [_function(after, node) for node in range(nodes - 1, -1, -1)]  # the last first
    for at in range(stop - 1, first - 1, -1):
        t, reach = stages.step[at], stages.reach[at]
        future, level = found[-nodes:][::-1], -np.inf
        for f in future:  # Only differences matter, and small numbers keep their digits.
            level = max(level, f[-1, VALUE] if len(f) else -np.inf)
        level = 0.0 if level == -np.inf else level
        levels += level
        if t == _SETTLING:
            profit = _settlement_profit(stages, at)
            for node in range(nodes - 1, -1, -1):
                stored = _within(future[node], stages.capacity, slack, -level)
                found.append(_within(convolve(stored, profit), reach, slack, 0.0))
            continue
        for node in range(nodes):  # From here on, `future` includes the step itself.
            profit = step_profit(profits, t, paths.column[node])
            if len(profit) == 1 and profit[0, RIGHT] == 0:
                future[node] = _within(future[node], reach, slack, profit[0, VALUE] - level)
            else:
                future[node] = _within(convolve(future[node], profit), reach, slack, -level)
        for node in range(nodes - 1, -1, -1):
            best, raised = np.empty((0, 4)), 0.0  # It is kept higher by the last arc's cost.
            for arc in range(graph.first_arc[node], graph.first_arc[node + 1]):
                cost = graph.cost[arc] + graph.cold_share[arc] * paths.cold_start[t]
                best, raised = upper(future[graph.target[arc]], _plus(best, cost - raised)), cost
            found.append(_plus(best, -raised))

    starts = np.zeros(len(found) + 1, np.int64)
    for number in range(len(found)):
        starts[number + 1] = starts[number] + len(found[-1 - number])
    pieces = np.empty((starts[-1], 4))
    for number in range(len(found)):
        f = found[-1 - number]
        for row in range(len(f)):
            for column in range(4):
                pieces[starts[number] + row, column] = f[row, column]
    return _Functions(pieces, starts, levels)


@kernel
def _forwards(
    profits: StepProfits,
    paths: Paths,
    stages: _Stages,
    first: int,
    block: _Functions,
    on_hand: float,
    node: int,
    arcs: Integers,
    made: Floats,
) -> tuple[float, int]:
    """Write a block's decisions, and return the hydrogen on hand and the node after it."""
    graph, nodes = paths.graph, len(paths.column)
    slack = 4 * stages.slack  # more lenient than the way back, so that it never strands
    for at in range(first, first + (len(block.first) - 1) // nodes - 1):
        t, after = stages.step[at], nodes * (at - first + 1)
        if t == _SETTLING:
            stored = _within(_function(block, after + node), stages.capacity, stages.slack, 0.0)
            on_hand += best_move(stored, _settlement_profit(stages, at), on_hand, slack)[1]
            continue
        best = -np.inf
        for arc in range(graph.first_arc[node], graph.first_arc[node + 1]):
            future = _function(block, after + graph.target[arc])
            profit = step_profit(profits, t, paths.column[graph.target[arc]])
            value, amount = best_move(future, profit, on_hand, slack)
            value -= graph.cost[arc] + graph.cold_share[arc] * paths.cold_start[t]
            if value > best + 1e-9:
                best, arcs[at], made[at] = value, arc, amount
        if arcs[at] < 0:
            return on_hand, -1
        on_hand, node = on_hand + made[at], graph.target[arcs[at]]
    return on_hand, node
