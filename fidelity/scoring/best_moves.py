"""The best moves of one step from given temperatures, between the tabulated ones.

Between tabulated moves all is taken as linear. So the best lies on one of them, or where a duty
starts or ends, the temperature meets a limit, or the merit bends.
"""

from typing import Any, NamedTuple, TypeAlias

import numpy as np

from fidelity.market.scenario import Scenario
from fidelity.plants.states import PRODUCTION, STANDBY
from fidelity.simulation.gains import BACKUP, COOLING, CURRENT, HEATING, HYDROGEN, POWER, SOLD
from fidelity.simulation.merit import HOLDS_CURRENT, HOLDS_NOTHING, HOLDS_POWER, LIMIT, weighed
from fidelity.simulation.moves import IDLE_ROW, Moves
from fidelity.support.compiled import in_place, inlined
from fidelity.support.quantities import Floats, Integers

DUTY, END, VALUE = POWER + 1, POWER + 2, SOLD + 1
"""A move has the flows, with the net duty and the end temperature for heating and cooling."""

COLD_START = 3  # the sheets after those of the states

_Move: TypeAlias = tuple[float, float, float, float, float]  # up to `END`
_Weights: TypeAlias = tuple[float, float, float, float, float, float, float]
_ROW = END + 1  # of a listed move
_BENDS, _CORNERS = 9, 5
_NEGLIGIBLE_K, _NEGLIGIBLE_W = 1e-3, 1e-3


class Rules(NamedTuple):
    """What holds in every step."""

    corners: tuple[float, ...]  # the range of temperature, that of standby, and the sink's lowest
    together: bool  # whether heating and cooling may run at once
    penalty: float  # for a step outside the range
    penalty_per_kelvin: float
    overdraw_penalty: float
    lowest_current: float  # A step this low cannot be trimmed, so it keeps a margin to the limit.
    margin_w: float


def sheets_of(scenario: Scenario, moves: Moves) -> tuple[Floats, Floats, Floats, Floats]:
    """The moves of each state and of a cold start, by starting temperature, field, row and column.

    The first columns have the duties at which something changes, from the least to the most, and
    may end outside the range. The others end on the grid's temperatures.
    """
    plant, grid = scenario.stack, moves.temperature
    fields = (moves.current_density[:, None, None], moves.hydrogen, moves.power, moves.duty, grid)
    table = np.stack(np.broadcast_arrays(*fields), axis=-1).swapaxes(0, 1)
    idle, running = table[:, : IDLE_ROW + 1], table[:, IDLE_ROW + 1 :]
    (heating, cooling), (standby_heating, _) = plant.duty_limits[[PRODUCTION, STANDBY]]
    levels = sorted({-cooling, 0.0, heating})
    holding = np.clip(plant.heat_loss(grid[:, None, None]), 0.0, standby_heating)
    production = starting = _with_levels(running, levels)
    if scenario.start_heat_w and scenario.graph.cold_starts.any():
        starting = _with_levels(running + scenario.start_heat_w * np.eye(END + 1)[DUTY], levels)
    standby, off = _with_levels(idle, [holding, standby_heating]), _with_levels(idle, [0.0])
    return production, standby, off, starting


def _with_levels(table: Floats, levels: list[Any]) -> Floats:
    columns = []
    for level in levels:
        below = (table[..., DUTY] < level).sum(axis=-1)[..., None, None]
        cell = np.clip(below - 1, 0, table.shape[2] - 2)
        a, b = (np.take_along_axis(table, at, axis=2) for at in (cell, cell + 1))
        share = (level - a[..., DUTY]) / (b[..., DUTY] - a[..., DUTY])
        columns.append(a + share[..., None] * (b - a))
        columns[-1][..., DUTY] = level
    return np.ascontiguousarray(np.concatenate([*columns, table], axis=2).transpose(0, 3, 1, 2))


class Work(NamedTuple):
    """Room for `best_moves` to work in."""

    found: Floats  # by field, the moves that are listed
    blend: Floats
    future: Floats  # by tabulated move, if it ends on the grid
    total: Floats
    sides: Integers


def work_for(sheets: Floats) -> Work:
    _, fields, rows, columns = sheets.shape
    size, listed = rows * columns, (2 * columns + 10 * rows) * (_BENDS + 1)
    found, (future, total) = np.empty((_ROW + 1, listed)), np.empty((2, size))
    return Work(found, np.empty(fields * size), future, total, np.zeros(size, np.int64))


class _Step(NamedTuple):
    """A record of `TERMS` as plain numbers, which lets the compiler vectorise."""

    rates: _Weights
    electric: _Weights
    heat: _Weights
    held: _Weights
    edges: tuple[float, float, float]
    surcharges: tuple[float, float, float]
    heat_limit: float
    cheap: float
    sink_room: float
    target: float
    above: float
    below: float
    per_kelvin: float
    holds: int
    fills: bool
    bends: bool
    rules: Rules
    levels: int  # the columns before those of the grid
    least: float  # of the net duty
    most: float


@inlined
def _seven(x: Floats) -> _Weights:
    return x[0], x[1], x[2], x[3], x[4], x[5], x[6]


@inlined
def _step_of(terms: Any, rules: Rules, levels: int, least: float, most: float) -> _Step:
    return _Step(
        _seven(terms.rates),
        _seven(terms.electric),
        _seven(terms.heat),
        _seven(terms.held),
        (terms.edges[0], terms.edges[1], terms.edges[LIMIT]),
        (terms.surcharges[0], terms.surcharges[1], terms.surcharges[LIMIT]),
        terms.heat_limit,
        terms.cheap,
        terms.sink_room,
        terms.target,
        terms.above,
        terms.below,
        terms.per_kelvin,
        terms.holds,
        terms.fills,
        terms.bends,
        rules,
        levels,
        least,
        most,
    )


@inlined
def _read(sheet: Floats, place: int) -> _Move:
    at = np.uint64(place)  # Unsigned indices skip the check for negative ones.
    return sheet[0, at], sheet[1, at], sheet[2, at], sheet[3, at], sheet[4, at]


@inlined
def _weigh(weights: _Weights, move: _Move) -> float:
    return weighed(weights, move[CURRENT], move[HYDROGEN], move[POWER], move[DUTY])


@inlined
def _at_least(step: _Step, move: _Move) -> tuple[float, float, float, float]:
    """The external duty, and with the least backup: that, the electricity, and the miss."""
    heat = _weigh(step.heat, move)
    backup = max(heat - step.heat_limit, 0.0)
    electric = _weigh(step.electric, move) + step.electric[BACKUP] * backup
    return (
        heat,
        backup,
        electric,
        _weigh(step.held, move) + step.held[BACKUP] * backup - step.target,
    )


@inlined
def _linear_merit(step: _Step, move: _Move) -> float:
    both = step.rates[HEATING] + step.rates[COOLING]
    overlap_rate = max(both, 0.0) if step.rules.together and not step.bends else 0.0
    overlap = min(step.most - max(move[DUTY], 0.0), min(move[DUTY], 0.0) - step.least)
    return _weigh(step.rates, move) + overlap_rate * overlap + step.per_kelvin * move[END]


@inlined
def _merit(step: _Step, move: _Move) -> tuple[float, float, float, bool]:
    """With the best backup and heat sold, and whether the move needs more than the site has."""
    heat, lacking, electric, miss = _at_least(step, move)
    heater, rules = step.electric[BACKUP], step.rules
    margin = rules.margin_w if 0 < move[CURRENT] <= rules.lowest_current else 0.0
    overdrawn = electric + margin > step.edges[LIMIT] + _NEGLIGIBLE_W
    overdrawn |= (heater == 0) & (lacking > _NEGLIGIBLE_W)
    wanted = -miss * (heater / step.held[BACKUP]) if step.fills else step.cheap - electric
    wanted = min(wanted, step.edges[LIMIT] - electric)
    more = min(wanted * (1 / heater), heat - lacking) if wanted > 0 else 0.0
    electric, miss = electric + heater * more, miss + step.held[BACKUP] * more
    sold = min(max(-move[DUTY], 0.0), step.sink_room) if move[END] >= rules.corners[4] else 0.0
    value = _linear_merit(step, move) + step.rates[BACKUP] * (lacking + more)
    value += step.rates[SOLD] * sold - miss * (step.above if miss > 0 else -step.below)
    value -= step.surcharges[0] * max(electric - step.edges[0], 0.0)
    value -= step.surcharges[1] * max(electric - step.edges[1], 0.0)
    value -= step.surcharges[LIMIT] * max(electric - step.edges[LIMIT], 0.0)
    return value - (rules.overdraw_penalty if overdrawn else 0.0), lacking + more, sold, overdrawn


@inlined
def _past_bends(step: _Step, move: _Move) -> tuple[float, ...]:
    """How far a move is past each place where the merit may bend; −inf if there is none."""
    heat, lacking, least, miss = _at_least(step, move)
    most = least + step.electric[BACKUP] * (heat - lacking) if step.cheap > 0 else -np.inf
    return (
        least - step.edges[0],
        least - step.edges[1],
        least - step.edges[LIMIT],
        most - step.edges[0],
        most - step.edges[1],
        most - step.edges[LIMIT],
        heat - step.heat_limit,
        -move[DUTY] - step.sink_room if step.sink_room > 0 else -np.inf,
        miss + _NEGLIGIBLE_W if step.holds == HOLDS_POWER else -np.inf,
    )


@inlined
def _side(step: _Step, move: _Move) -> int:
    """A number that two moves share if no bend lies between them."""
    past, side = _past_bends(step, move), 0
    for k in range(_BENDS):
        side = 2 * side + (past[k] < 0)
    return side


@inlined
def _cell(grid: Floats, temperature: float) -> tuple[int, float]:
    """The grid point below, and the share of the way to the next. The grid is nearly even."""
    last = len(grid) - 2
    cell = min(max(int((temperature - grid[0]) / (grid[last + 1] - grid[0]) * (last + 1)), 0), last)
    while cell > 0 and grid[cell] > temperature:
        cell -= 1
    while cell < last and grid[cell + 1] <= temperature:
        cell += 1
    return cell, min(max((temperature - grid[cell]) / (grid[cell + 1] - grid[cell]), 0.0), 1.0)


@inlined
def penalty_for(rules: Rules, kelvin: float) -> float:
    return rules.penalty + rules.penalty_per_kelvin * kelvin if kelvin > _NEGLIGIBLE_K else 0.0


@inlined
def _beyond(rules: Rules, end: float) -> float:
    return penalty_for(rules, max(rules.corners[0] - end, end - rules.corners[1]))


@inlined
def at_temperature(grid: Floats, future: Floats, end: float) -> float:
    cell, along = _cell(grid, end)
    return float(future[cell] + along * (future[cell + 1] - future[cell]))


@inlined
def _list(found: Floats, count: int, a: _Move, b: _Move, share: float, row: int) -> int:
    """Add the move that lies a share of the way from `a` to `b`. Returns the new count."""
    for field in range(_ROW):
        found[field, count] = a[field] + share * (b[field] - a[field])
    found[_ROW, count] = row
    return count + 1


@in_place
def _list_bends(found: Floats, count: int, step: _Step, a: _Move, b: _Move, row: int) -> int:
    """Add the moves between two at which the merit may bend."""
    first, second = _past_bends(step, a), _past_bends(step, b)
    for k in range(_BENDS):
        if (first[k] < 0) != (second[k] < 0):
            count = _list(found, count, a, b, first[k] / (first[k] - second[k]), row)
    return count


@in_place
def _list_held(found: Floats, step: _Step, sheet: Floats, columns: int) -> tuple[int, bool]:
    """In each column, the move nearest to the target within the site's limits, and those between.

    Returns the count, and whether the highest current falls short anywhere.
    """
    count, row, share, last, short = 0, 0, 0.0, sheet.shape[1] // columns - 2, False
    for column in range(columns):
        for _ in range(last + 1):  # the secant method, on the rows
            a, b = _read(sheet, row * columns + column), _read(sheet, (row + 1) * columns + column)
            if column and not step.bends:  # A current lies at the same place in every column.
                break
            first, second = _at_least(step, a), _at_least(step, b)
            share = first[3] / (first[3] - second[3])
            share = min(share, (step.edges[LIMIT] - first[2]) / (second[2] - first[2]))
            if step.electric[BACKUP] == 0 and step.heat[HYDROGEN] > 0:  # The water needs its heat.
                most = step.heat_limit / step.heat[HYDROGEN]
                share = min(share, (most - a[HYDROGEN]) / (b[HYDROGEN] - a[HYDROGEN]))
            if not ((share < 0 and row > 0) or (share > 1 and row < last)):
                break
            row = int(min(max(row + share, 0.0), last))
        count = _list(found, count, a, b, min(share, 1.0) if share > 0 else 0.0, row)
        if found[DUTY, count - 1] > step.most + _NEGLIGIBLE_W:
            break
        short |= share > 1
    side = 0
    for column in range(step.levels, count if step.bends else 0):
        before = column - 1 if column > step.levels else max(step.levels - 2, 0)
        a, b = _read(found, before), _read(found, column)
        side_before, side = side if column > step.levels else _side(step, a), _side(step, b)
        if a[END] < b[END] and side != side_before:
            count = _list_bends(found, count, step, a, b, int(found[_ROW, column]))
    return count, short


@in_place
def _list_heated(found: Floats, count: int, step: _Step, sheet: Floats, columns: int) -> int:
    """Add the moves at the highest current, or in standby, whose heating meets a bend."""
    first = sheet.shape[1] - columns
    a = _read(sheet, first + max(step.levels - 2, 0))
    for column in range(step.levels, columns):
        b = _read(sheet, first + column)
        if a[DUTY] < min(b[DUTY], step.most):
            count, a = _list_bends(found, count, step, a, b, first // columns), b
    return count


@in_place
def _evaluate(step: _Step, sheet: Floats, work: Work) -> None:
    """Write each tabulated move's merit with the future, and its side of the bends."""
    total, future, sides = work.total, work.future, work.sides
    if not step.bends:
        for place in range(sheet.shape[1]):
            move, at = _read(sheet, place), np.uint64(place)
            total[at] = _linear_merit(step, move) + future[at] + _barred(step, move)
        return
    for place in range(sheet.shape[1]):
        move, at = _read(sheet, place), np.uint64(place)
        total[at] = _merit(step, move)[0] + future[at] + _barred(step, move)
        sides[at] = _side(step, move)


@inlined
def _barred(step: _Step, move: _Move) -> float:
    return 0.0 if min(move[DUTY] - step.least, step.most - move[DUTY]) >= 0 else -np.inf


@in_place
def _list_crossings(count: int, step: _Step, sheet: Floats, columns: int, work: Work) -> int:
    """Add the moves at a level of duty that end on a corner of temperature, or lie on a bend."""
    found, sides, corners = work.found, work.sides, step.rules.corners
    for level in range(step.levels):
        low, high = np.inf, -np.inf  # No corner lies between these, around the last end.
        for at in range(level, sheet.shape[1], columns):
            before, end = max(at - columns, level), sheet[END, np.uint64(at)]
            if not low <= end < high:
                a, b, low, high = _read(sheet, before), _read(sheet, at), -np.inf, np.inf
                for k in range(_CORNERS):
                    if (a[END] < corners[k]) != (end < corners[k]):
                        share = (corners[k] - a[END]) / (end - a[END])
                        count = _list(found, count, a, b, share, at // columns)
                        found[END, count - 1] = corners[k]
                    if end < corners[k]:
                        high = min(high, corners[k])
                    else:
                        low = max(low, corners[k])
            if step.bends and sides[before] != sides[at]:
                a, b = _read(sheet, before), _read(sheet, at)
                count = _list_bends(found, count, step, a, b, at // columns)
    return count


@in_place
def _sweep(
    count: int, step: _Step, sheet: Floats, grid: Floats, future: Floats, work: Work, by_row: bool
) -> int:
    """Add the best move, or each row's, and the bends beside those."""
    found, total, sides = work.found, work.total, work.sides
    size, levels = sheet.shape[1], step.levels
    columns, best, chosen, most_future = levels + len(grid), -np.inf, 0, -np.inf
    for column in range(len(grid)):
        most_future = max(most_future, future[column])
    for row in range(size // columns):
        first, on_grid = row * columns, row * columns + levels
        in_row = -np.inf if by_row or step.bends else best
        for column in range(len(grid)):
            if total[np.uint64(first + levels + column)] > in_row:
                on_grid = first + levels + column
                in_row = total[np.uint64(on_grid)]
        if by_row or in_row > best:
            best, chosen = in_row, on_grid
        for level in range(first, first + levels):
            merit, end = total[np.uint64(level)], sheet[END, np.uint64(level)]
            merit -= _beyond(step.rules, end)
            if merit + most_future >= best:
                value = merit + at_temperature(grid, future, end)
                if value >= best:
                    best, chosen = value, level
        if by_row or first + columns == size:
            b = _read(sheet, chosen)
            count = _list(found, count, b, b, 0.0, row)
        # Left of the grid lies the move without heating, which may end below the range.
        left = on_grid - 1 if on_grid > first + levels else first + max(levels - 2, 0)
        beside = left, min(on_grid + 1, first + columns - 1), on_grid - columns, on_grid + columns
        for way in range(4 if step.bends else 0):
            other = beside[way]
            if 0 <= other < size and sides[other] != sides[on_grid]:
                a, b = _read(sheet, other), _read(sheet, on_grid)
                count = _list_bends(found, count, step, a, b, max(row, other // columns))
    return count


@in_place
def _choose(
    found: Floats, count: int, step: _Step, grid: Floats, future: Floats, best: Floats
) -> bool:
    """Keep the best of the moves listed. Returns whether any of them keeps all the limits."""
    any_keeps = False
    for k in range(count):
        move = _read(found, k)
        if step.least - _NEGLIGIBLE_W <= move[DUTY] <= step.most + _NEGLIGIBLE_W:
            if step.bends:
                value, backup, sold, overdrawn = _merit(step, move)
            else:
                value, backup, sold, overdrawn = _linear_merit(step, move), 0.0, 0.0, False
            penalty = _beyond(step.rules, move[END])
            outlook = at_temperature(grid, future, move[END]) - penalty
            any_keeps |= penalty == 0 and not (overdrawn and backup > 0)
            slot = min(int(found[_ROW, k]), len(best) - 1)
            if value + outlook > best[slot, VALUE]:
                for field in range(_ROW):
                    best[slot, field] = move[field]
                best[slot, BACKUP], best[slot, SOLD] = backup, sold
                best[slot, VALUE] = value + outlook
    return any_keeps


@in_place
def best_moves(
    rules: Rules,
    grid: Floats,
    sheets: Floats,
    terms: Any,
    temperatures: Floats,
    future: Floats,
    work: Work,
    best: Floats,
) -> None:
    """Write into `best` each temperature's best move, and its merit plus `future` at its end.

    `best` has room for one move for each temperature, or for one in each row of the sheet.
    """
    _, fields, rows, columns = sheets.shape
    size, levels, found = rows * columns, columns - len(grid), work.found
    flat = sheets.reshape(len(grid), fields, size)
    blend = work.blend[: fields * size].reshape(fields, size)
    for row in range(rows):
        for column in range(columns):
            work.future[row * columns + column] = future[column - levels] if column >= levels else 0
    for at in range(len(temperatures)):
        cell, along = _cell(grid, temperatures[at])
        sheet = flat[cell + (along == 1)]
        if 0 < along < 1:
            sheet = blend
            for field in range(fields):
                lower, upper, row = flat[cell, field], flat[cell + 1, field], blend[field]
                for i in range(size):
                    row[i] = lower[i] + along * (upper[i] - lower[i])
        step = _step_of(terms, rules, levels, sheet[DUTY, 0], sheet[DUTY, levels - 1])
        for slot in range(best.shape[1]):
            best[at, slot, VALUE] = -np.inf
        for holding in (terms.holds != HOLDS_NOTHING and rows > 1, False):
            count, short = _list_held(found, step, sheet, columns) if holding else (0, rows == 1)
            if short and terms.bends and terms.holds != HOLDS_CURRENT:
                count = _list_heated(found, count, step, sheet, columns)
            if not holding:
                _evaluate(step, sheet, work)
                count = _list_crossings(count, step, sheet, columns, work)
                count = _sweep(count, step, sheet, grid, future, work, best.shape[1] > 1)
            if _choose(found, count, step, grid, future, best[at]) or not holding:
                break
            if terms.holds == HOLDS_CURRENT:  # A power gives way to the limits; a current does not.
                break
