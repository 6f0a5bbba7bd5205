"""Dynamic programming over the hydrogen on hand, for chords on a site with a demand.

The horizon is a run of stages: each step, and a settlement after each period. The best profit
from a stage on is a piecewise-linear function of the hydrogen on hand, for each previous state.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fidelity.market.offtake import Offtake
from fidelity.market.state_graph import PREFERRED
from fidelity.piecewise.chords import SCALE, StepProfits, production_profit
from fidelity.piecewise.convolution import best_move, convolve
from fidelity.piecewise.functions import VALUE, append_piece, line, pull_back, upper
from fidelity.plants.states import OFF, PRODUCTION, STANDBY
from fidelity.support.compiled import helper, kernel
from fidelity.support.progress import track
from fidelity.support.quantities import Floats, Integers

_BLOCK = 128  # stages
_KEPT_BYTES = 250e6  # Blocks beyond this are worked out again on the way forward.
_SETTLING = -1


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
    """Function 3 i + s, for previous state s, holds before stage i of a block."""

    pieces: Floats
    first: Integers
    level: float  # taken off the first three, beyond what was taken off the last


class StoreRecursion:
    """One window, which begins at step `first` of `profits`."""

    def __init__(
        self, profits: StepProfits, first: int, offtake: Offtake, hydrogen_price: float
    ) -> None:
        self.profits, self.on_hand = profits, offtake.on_hand / profits.kg
        self.stages = stages = _stages_of(profits, first, offtake, hydrogen_price)
        owed = offtake.site.initial_kg / profits.kg
        end = line(owed - stages.slack, stages.capacity + stages.slack, 0.0, 0.0)
        self.end = _Functions(np.tile(end, (3, 1)), np.arange(4), 0.0)
        self.blocks = range(0, len(stages.step), _BLOCK)

    def profit(self, state_before: int) -> float:
        """The best, in money."""
        block, level = self.end, 0.0
        for block in self._backwards():
            level += block.level
        before = _function(block, state_before)
        value = best_move(before, line(0.0, 0.0, 0.0, 0.0), self.on_hand, self.stages.slack)[0]
        return (value + level) * self.profits.money

    def decisions(self, state_before: int) -> tuple[Integers, Floats]:
        """Each step's state, and its kg of hydrogen. The states are −1 if none is feasible."""
        blocks, size = [self.end], 0
        for block in self._backwards():
            size += block.pieces.nbytes
            blocks.append(block if size <= _KEPT_BYTES else _head(block))
        state, made = np.full(len(self.stages.step), -1), np.zeros(len(self.stages.step))
        on_hand = self.on_hand
        for first in self.blocks:
            block = blocks.pop()
            if len(block.first) == len(self.end.first):
                block = self._block(first, blocks[-1])
            on_hand, state_before = _forwards(
                self.profits, self.stages, first, block, on_hand, state_before, state, made
            )
            if state_before < 0:
                break
        steps = self.stages.step != _SETTLING
        return state[steps], made[steps] * self.profits.kg

    def _backwards(self) -> Iterator[_Functions]:
        block, firsts = self.end, reversed(self.blocks)
        many = len(self.blocks) > 8
        for first in track(firsts, "Planning the store", len(self.blocks)) if many else firsts:
            yield (block := self._block(first, block))

    def _block(self, first: int, after: _Functions) -> _Functions:
        stop = min(first + _BLOCK, len(self.stages.step))
        return _backwards(self.profits, self.stages, first, stop, after)


def _head(block: _Functions) -> _Functions:
    return _Functions(block.pieces[: block.first[3]].copy(), block.first[:4].copy(), block.level)


def _stages_of(profits: StepProfits, first: int, offtake: Offtake, price: float) -> _Stages:
    last, least, most = offtake.periods
    steps = np.arange(len(offtake.closes))
    capacity, on_hand = offtake.site.store_kg / profits.kg, offtake.on_hand / profits.kg
    opening = np.append(0, last[:-1] + 1)
    stored = np.append(on_hand, np.minimum(on_hand + SCALE * opening[1:], capacity))
    reach = (stored - SCALE * opening)[np.searchsorted(last, steps)] + SCALE * steps

    def with_settlements(of_steps: np.ndarray, of_periods: Floats | int) -> np.ndarray:
        return np.insert(of_steps, last + 1, of_periods)

    return _Stages(
        with_settlements(first + steps, _SETTLING),
        with_settlements(0.0 * steps, least / profits.kg),
        with_settlements(0.0 * steps, most / profits.kg),
        with_settlements(reach, reach[last] + SCALE),
        capacity,
        price * profits.kg / profits.money,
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
    if gain == -np.inf:
        return np.empty((0, 4))
    return pull_back(f, 1.0, 0.0, (-slack, most + slack), gain, 0.0)


@kernel
def _backwards(
    profits: StepProfits, stages: _Stages, first: int, stop: int, after: _Functions
) -> _Functions:
    found = [_function(after, state) for state in (OFF, STANDBY, PRODUCTION)]  # the last first
    slack, levels = stages.slack, 0.0
    for at in range(stop - 1, first - 1, -1):
        t, reach = stages.step[at], stages.reach[at]
        future, level = [found[-1], found[-2], found[-3]], -np.inf
        for f in future:  # Only differences matter, and small numbers keep their digits.
            level = max(level, f[-1, VALUE] if len(f) else -np.inf)
        level = 0.0 if level == -np.inf else level
        levels += level
        if t == _SETTLING:
            profit = _settlement_profit(stages, at)
            for state in (OFF, STANDBY, PRODUCTION):
                stored = _within(future[state], stages.capacity, slack, -level)
                found.append(_within(convolve(stored, profit), reach, slack, 0.0))
            continue
        producing = convolve(future[PRODUCTION], production_profit(profits, t))
        standby = _within(future[STANDBY], reach, slack, profits.idle[t, STANDBY] - level)
        off = _within(future[OFF], reach, slack, profits.idle[t, OFF] - level)
        running = upper(_within(producing, reach, slack, -level), standby)
        if profits.transitions[OFF, OFF]:
            started = _within(producing, reach, slack, -level - profits.start_costs[t])
            found.append(upper(started, off))
        else:
            found.append(off)
        found.append(running)
        found.append(upper(running, off))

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
    stages: _Stages,
    first: int,
    block: _Functions,
    on_hand: float,
    previous: int,
    states: Integers,
    made: Floats,
) -> tuple[float, int]:
    """Write a block's decisions, and return the hydrogen on hand and the state after it."""
    slack = 4 * stages.slack  # more lenient than the way back, so that it never strands
    for at in range(first, first + (len(block.first) - 1) // 3 - 1):
        t, after = stages.step[at], 3 * (at - first + 1)
        if t == _SETTLING:
            stored = _within(_function(block, after + previous), stages.capacity, stages.slack, 0.0)
            on_hand += best_move(stored, _settlement_profit(stages, at), on_hand, slack)[1]
            continue
        best = -np.inf
        for state in PREFERRED:
            if profits.transitions[previous, state] and profits.idle[t, state] > -np.inf:
                profit = line(0.0, 0.0, profits.idle[t, state], 0.0)
                if state == PRODUCTION:
                    profit = production_profit(profits, t)
                value, amount = best_move(_function(block, after + state), profit, on_hand, slack)
                if previous == OFF and state == PRODUCTION:
                    value -= profits.start_costs[t]
                if value > best + 1e-9:
                    best, states[at], made[at] = value, state, amount
        on_hand, previous = on_hand + made[at], states[at]
        if previous < 0:
            break
    return on_hand, previous
