"""The few moves that can be part of a better plan, and the MILP that has only those."""

from typing import NamedTuple, TypeAlias

import numpy as np
from scipy import sparse

from fidelity.market.offtake import Offtake
from fidelity.piecewise.functions import LEFT, RIGHT, value_at
from fidelity.support.compiled import in_place, kernel
from fidelity.support.programs import Program
from fidelity.support.quantities import Booleans, Floats, Integers
from milp.engine.planes_engine import (
    REACH,
    Engine,
    Path,
    Problem,
    best_of_option,
    ceiling,
    flat_on,
    step_back,
)
from milp.engine.planes_options import (
    COLUMNS,
    END,
    FIRST,
    ONE,
    PROFIT,
    START,
    Moves,
    Options,
    Prices,
    product,
    sorted_moves,
)
from milp.engine.step_profit import Rows, most_rows, project, room_for, write_rows

_Entries: TypeAlias = tuple[Floats, Integers, Integers]  # of a matrix, with their rows and columns


def losses(engine: Engine, problem: Problem) -> Floats:
    """By step and move, how much less than the best path the best one with that move earns."""
    options, moves = engine.options, engine.moves
    backwards = _backwards(options, engine.limits)
    returns = sorted_moves(moves.option, moves.target, moves.source, moves.cost)
    starts_in = np.arange(len(problem.may_end_in)) == problem.node
    best = _best_with_each(
        (options, backwards),
        (moves, returns),
        problem.prices,
        room_for(backwards, problem.prices),
        (problem.may_end_in, starts_in),
        (engine.limits, (problem.temperature - REACH, problem.temperature + REACH)),
    )
    return np.asarray(best.max(axis=1, keepdims=True) - best)


def _backwards(options: Options, limits: tuple[float, float]) -> Options:
    """With time reversed, the recursion gives the best profit up to a step."""
    swapped = np.array([ONE, END, START, *range(PROFIT, COLUMNS)])
    walls = np.concatenate([_band_walls(options.band, START), options.walls], axis=1)
    return options._replace(
        band=np.tile(limits, (len(walls), 1)),
        wall_count=options.wall_count + 2,
        walls=np.ascontiguousarray(walls[..., swapped]),
        flows=np.ascontiguousarray(options.flows[..., swapped]),
    )


def _band_walls(bands: Floats, column: int) -> Floats:
    walls = np.zeros((len(bands), 2, COLUMNS))
    walls[..., ONE], walls[..., column] = bands * (-1, 1), (1, -1)
    return walls


@in_place
def _highest_sum(f: Floats, g: Floats) -> float:
    best, first = -np.inf, 0
    for i in range(len(f)):
        while first < len(g) and g[first, RIGHT] + REACH < f[i, LEFT]:
            first += 1
        for k in range(first, len(g)):
            if g[k, LEFT] - REACH > f[i, RIGHT]:
                break
            for x in (f[i, LEFT], f[i, RIGHT]):
                on_g = min(max(x, g[k, LEFT]), g[k, RIGHT])
                on_f = min(max(on_g, f[i, LEFT]), f[i, RIGHT])
                best = max(best, value_at(f, i, on_f) + value_at(g, k, on_g))
    return best


@kernel
def _best_with_each(
    options: tuple[Options, Options],
    moves: tuple[Moves, Moves],
    prices: Prices,
    work: Rows,
    nodes: tuple[Booleans, Booleans],
    limits: tuple[tuple[float, float], tuple[float, float]],
) -> Floats:
    """Each pair has what belongs to the future, and then to the past."""
    steps, (option, source, target, cost, first) = len(prices.costs), moves[0]
    best = np.empty((steps, len(option)))
    futures, past = [flat_on(nodes[0], limits[0])], flat_on(nodes[1], limits[1])
    for t in range(steps - 1, 0, -1):
        futures.append(step_back(futures[-1], options[0], moves[0], prices, t, work))
    for t in range(steps):
        future = futures.pop()
        for run in range(len(first) - 1):
            band = project(options[0], option[first[run]], prices, t, work)
            earned = future[target[first[run]]]
            begin, stop = ceiling(earned, work, band)[:2] if band[0] < band[1] else (0, 0)
            earned = best_of_option(earned[begin:stop], work, band) if stop else earned[:0]
            for move in range(first[run], first[run + 1]):
                best[t, move] = _highest_sum(past[source[move]], earned) - cost[move]
        past = step_back(past, options[1], moves[1], prices, t, work)
    return best


class Shortlist(NamedTuple):
    """Moves, sorted by their steps."""

    step: Integers
    move: Integers


def program_of(engine: Engine, problem: Problem, offtake: Offtake, shortlist: Shortlist) -> Program:
    """In convex-hull form: each move has its own point, with its binary in the place of ONE.

    Temperatures count from the lowest. After the points come three amounts for each period: what
    meets its minimum, what is sold beyond that, and the level. The rest is vented. The profit
    lacks a constant, the shortfall price of all minima.
    """
    (step, move), moves, unit = shortlist, engine.moves, np.eye(COLUMNS)
    each, nodes = np.arange(len(step)), len(problem.may_end_in)
    price, (_, least, most) = offtake.price, offtake.periods
    periods, places = len(least), nodes * len(problem.prices.costs)

    def placed(factors: Floats, row: Integers, point: Integers) -> _Entries:
        """Each row of factors, on the columns of its point."""
        values = np.broadcast_to(factors, (len(row), COLUMNS))
        at, column = np.nonzero(values)
        return values[at, column], row[at], COLUMNS * point[at] + column

    made = _from_coldest(engine, engine.options.flows[moves.option[move], 1, 0])
    period, amounts = np.arange(periods), COLUMNS * len(each) + np.arange(3 * periods)
    entries = [
        placed(made, offtake.period_of_step[step], each),
        (-np.ones(3 * periods), np.tile(period, 3), amounts),
        (np.ones(periods - 1), period[1:], amounts[2 * periods : -1]),  # the level before
    ]

    # A node is left as often as it is reached, and at the temperature at which it is reached.
    leaves, arrives = step * nodes + moves.source[move], (step + 1) * nodes + moves.target[move]
    inner = each[arrives < places]
    for first, out, into in ((periods, ONE, ONE), (periods + places, START, END)):
        entries.append(placed(unit[out], first + leaves, each))
        entries.append(placed(-unit[into], first + arrives[inner], inner))
    entry = np.zeros((2, places))
    entry[:, problem.node] = 1.0, problem.temperature - engine.limits[0]

    (rows, owner), first = _rows_of(engine, problem.prices, shortlist), periods + 2 * places
    entries.append(placed(rows, first + np.arange(len(rows)), owner))
    values, row, column = map(np.concatenate, zip(*entries, strict=True))

    lower, upper = np.zeros((len(each), COLUMNS)), np.ones((len(each), COLUMNS))
    lower[:, PROFIT], upper[:, START:FIRST] = -np.inf, np.inf
    profit = unit[PROFIT] - np.outer(moves.cost[move], unit[ONE])
    return Program(
        np.append(profit, np.repeat([price + offtake.shortfall_price, price, 0.0], periods)),
        sparse.csr_array((values, (row, column)), (first + len(rows), amounts[-1] + 1)),
        np.concatenate([-offtake.on_hand * (period == 0), *entry, np.zeros(len(rows))]),
        np.concatenate([np.full(periods, np.inf), *entry, np.full(len(rows), np.inf)]),
        np.append(lower, [0 * least, 0 * least, offtake.floors]),
        np.append(upper, [least, most - least, np.full(periods, offtake.capacity)]),
        np.append(np.tile(unit[ONE] > 0, len(each)), np.zeros(3 * periods, bool)),
    )


def path_in(engine: Engine, shortlist: Shortlist, x: Floats) -> Path:
    points, (low, high) = x[: COLUMNS * len(shortlist.step)].reshape(-1, COLUMNS), engine.limits
    chosen = points[:, ONE] > 0.5
    points = points[chosen]
    points[:, [START, END]] = (low + points[:, [START, END]]).clip(low, high)
    return Path(shortlist.move[chosen], points)


def _rows_of(engine: Engine, prices: Prices, shortlist: Shortlist) -> tuple[Floats, Integers]:
    """The limits and prices of each move, none below zero, with the move that each belongs to."""
    options, option = engine.options, engine.moves.option[shortlist.move]
    rows = np.zeros((len(option), most_rows(options, prices), COLUMNS))
    _write_all_rows(options, option, prices, shortlist.step, room_for(options, prices), rows)
    starts = _band_walls(options.band[option], START)
    ends = _band_walls(np.tile(engine.limits, (len(option), 1)), END)
    rows = _from_coldest(engine, np.concatenate([starts, ends, rows], axis=1))
    owner, at = np.nonzero((rows < 0).any(axis=2))  # Any other holds by the columns' bounds.
    rows = rows[owner, at]
    return rows / np.where(rows[:, PROFIT], 1.0, np.abs(rows).max(axis=1))[:, None], owner


def _from_coldest(engine: Engine, rows: Floats) -> Floats:
    shift = np.eye(COLUMNS)
    shift[[START, END], ONE] = engine.limits[0]
    return product(rows, shift)


@kernel
def _write_all_rows(
    options: Options, option: Integers, prices: Prices, step: Integers, work: Rows, rows: Floats
) -> None:
    for at in range(len(step)):
        write_rows(options, option[at], prices, step[at], work)
        level = options.free[option[at]]
        for row in range(work.used[level]):
            for column in range(COLUMNS):
                rows[at, row, column] = work.rows[level, row, column]
