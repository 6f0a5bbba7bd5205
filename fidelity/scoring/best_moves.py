"""The best moves of one step from given temperatures, between the tabulated ones.

Between tabulated moves all is taken as linear. So the best lies on one of them, or where a duty
starts or ends, the temperature meets a limit, or the power meets an edge or its target.
"""

from typing import Any, NamedTuple, TypeAlias

import numpy as np

from fidelity.market.scenario import Scenario
from fidelity.simulation.merit import (
    COOLING,
    CURRENT,
    HEATING,
    HOLDS_CURRENT,
    HOLDS_NOTHING,
    HOLDS_POWER,
    HYDROGEN,
    LIMIT,
    POWER,
    weighed,
)
from fidelity.simulation.moves import IDLE_ROW, Moves
from fidelity.support.compiled import helper, inlined
from fidelity.support.quantities import Floats

DUTY, END, VALUE = range(POWER + 1, POWER + 4)  # A move begins with the first three flows.
_ROW = VALUE  # which a listed move has in place of its value
COLD_START = 3  # the sheets after those of the states

_Move: TypeAlias = tuple[float, float, float, float, float]
_NEGLIGIBLE_K, _NEGLIGIBLE_W = 1e-3, 1e-3


class Rules(NamedTuple):
    """What holds in every step."""

    corners: tuple[float, float, float, float]  # the range of temperature, and that of standby
    together: bool  # whether heating and cooling may run at once
    penalty: float  # for a step outside the range
    penalty_per_kelvin: float
    overdraw_penalty: float
    lowest_current: float  # A step this low cannot be trimmed, so it keeps a margin to the limit.
    margin_w: float


def sheets_of(scenario: Scenario, moves: Moves) -> tuple[Floats, Floats, Floats, Floats]:
    """The moves of each state and of a cold start, by starting temperature, row and column.

    The first columns have the duties at which something changes, from the least to the most, and
    may end outside the range. The others end on the grid's temperatures.
    """
    plant, grid = scenario.stack, moves.temperature
    fields = (moves.current_density[:, None, None], moves.hydrogen, moves.power, moves.duty, grid)
    table = np.stack(np.broadcast_arrays(*fields), axis=-1).swapaxes(0, 1)
    idle, running = table[:, : IDLE_ROW + 1], table[:, IDLE_ROW + 1 :]
    levels = sorted({-plant.max_cooling_w, 0.0, plant.max_direct_heating_w})
    holding = np.clip(plant.heat_loss(grid[:, None, None]), 0.0, plant.max_heating_w)
    production = starting = _with_levels(running, levels)
    if scenario.start_heat_w and "off" in plant.states:
        starting = _with_levels(running + scenario.start_heat_w * np.eye(VALUE)[DUTY], levels)
    standby, off = _with_levels(idle, [holding, plant.max_heating_w]), _with_levels(idle, [0.0])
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
    return np.ascontiguousarray(np.concatenate([*columns, table], axis=2))


class _Step(NamedTuple):
    rules: Rules
    levels: int  # the columns before those of the grid
    least: float  # of the net duty
    most: float
    overlap_rate: float  # money per W of cooling that runs against the heater


@inlined
def _read(sheet: Floats, row: int, column: int) -> _Move:
    k, m = np.uint64(row), np.uint64(column)  # Unsigned indices skip the check for negative ones.
    return sheet[k, m, 0], sheet[k, m, 1], sheet[k, m, 2], sheet[k, m, 3], sheet[k, m, 4]


@inlined
def _weigh(weights: Floats, move: _Move) -> float:
    return weighed(weights, move[CURRENT], move[HYDROGEN], move[POWER], move[DUTY])


@inlined
def _merit(step: _Step, terms: Any, move: _Move) -> float:
    value = _weigh(terms.rates, move)
    if step.overlap_rate > 0:
        duty = move[DUTY]
        value += step.overlap_rate * min(step.most - max(duty, 0.0), min(duty, 0.0) - step.least)
    if terms.bends:
        electric, miss = _weigh(terms.electric, move), _weigh(terms.gauge, move) - terms.target
        value -= miss * (terms.above if miss > 0 else -terms.below)
        for k in range(LIMIT + 1):
            value -= terms.surcharges[k] * max(electric - terms.edges[k], 0.0)
        margin = step.rules.margin_w * (0 < move[CURRENT] <= step.rules.lowest_current)
        if electric + margin > terms.edges[LIMIT] + _NEGLIGIBLE_W:
            value -= step.rules.overdraw_penalty
    return value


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
def _list(found: Floats, count: int, a: _Move, b: _Move, share: float, row: int) -> int:
    """Add the move that lies a share of the way from `a` to `b`. Returns the new count."""
    for field in range(VALUE):
        found[count, field] = a[field] + share * (b[field] - a[field])
    found[count, _ROW] = row
    return count + 1


@helper
def _list_bends(found: Floats, count: int, a: _Move, b: _Move, terms: Any, row: int) -> int:
    """Add the moves between two at which the power meets an edge or its target."""
    first, second = _weigh(terms.electric, a), _weigh(terms.electric, b)
    for k in range(LIMIT + 1):
        if (first < terms.edges[k]) != (second < terms.edges[k]):
            count = _list(found, count, a, b, (terms.edges[k] - first) / (second - first), row)
    if terms.holds == HOLDS_POWER:
        first, second = _weigh(terms.gauge, a), _weigh(terms.gauge, b)
        if (first < terms.target) != (second < terms.target):
            count = _list(found, count, a, b, (terms.target - first) / (second - first), row)
    return count


@helper
def _list_held(found: Floats, step: _Step, terms: Any, sheet: Floats) -> tuple[int, bool]:
    """In each column, the move nearest to the target within the site's limit.

    Returns the count, and whether the highest current falls short anywhere.
    """
    count, row, last, short = 0, 0, len(sheet) - 2, False
    for column in range(sheet.shape[1]):
        for _ in range(last + 1):  # the secant method, on the rows
            a, b = _read(sheet, row, column), _read(sheet, row + 1, column)
            first = _weigh(terms.gauge, a)
            share = (terms.target - first) / (_weigh(terms.gauge, b) - first)
            if terms.bends:
                first = _weigh(terms.electric, a)
                share = min(
                    share, (terms.edges[LIMIT] - first) / (_weigh(terms.electric, b) - first)
                )
            if not ((share < 0 and row > 0) or (share > 1 and row < last)):
                break
            row = int(min(max(row + share, 0.0), last))
        count = _list(found, count, a, b, min(share, 1.0) if share > 0 else 0.0, row)
        if found[count - 1, DUTY] > step.most + _NEGLIGIBLE_W:
            break
        short |= share > 1
    return count, short


@helper
def _list_heated(found: Floats, count: int, step: _Step, terms: Any, sheet: Floats) -> int:
    """Add the moves at the highest current, or in standby, whose heating meets a bend."""
    row = len(sheet) - 1
    a = _read(sheet, row, max(step.levels - 2, 0))
    for column in range(step.levels, sheet.shape[1]):
        b = _read(sheet, row, column)
        if a[DUTY] < min(b[DUTY], step.most):
            count, a = _list_bends(found, count, a, b, terms, row), b
    return count


@helper
def _sweep(
    found: Floats, count: int, step: _Step, terms: Any, sheet: Floats, future: Floats
) -> int:
    """Add each row's best move to a grid temperature, and the moves that lie off the grid."""
    for row in range(len(sheet)):
        before, best, best_column = max(row - 1, 0), -np.inf, 0
        for column in range(step.levels):
            a, b = _read(sheet, before, column), _read(sheet, row, column)
            count = _list(found, count, a, b, 1.0, row)
            for end in step.rules.corners:
                if (a[END] < end) != (b[END] < end):
                    count = _list(found, count, a, b, (end - a[END]) / (b[END] - a[END]), row)
            if terms.bends:
                count = _list_bends(found, count, a, b, terms, row)
        for column in range(step.levels, sheet.shape[1]):
            b = _read(sheet, row, column)
            if b[DUTY] > step.most:
                break
            if b[DUTY] >= step.least:
                value = _merit(step, terms, b) + future[np.uint64(column - step.levels)]
                if value > best:
                    best, best_column = value, column
                if terms.bends:
                    count = _list_bends(found, count, _read(sheet, before, column), b, terms, row)
        b = _read(sheet, row, best_column)
        count = _list(found, count, b, b, 0.0, row)
    return count


@helper
def _choose(
    found: Floats, count: int, step: _Step, terms: Any, grid: Floats, future: Floats, best: Floats
) -> bool:
    """Keep the best of the moves listed. Returns whether any of them ends within the range."""
    rules, kept = step.rules, False
    for k in range(count):
        move = found[k, 0], found[k, 1], found[k, 2], found[k, 3], found[k, 4]
        if step.least - _NEGLIGIBLE_W <= move[DUTY] <= step.most + _NEGLIGIBLE_W:
            cell, along = _cell(grid, move[END])
            outside = penalty_for(rules, max(grid[0] - move[END], move[END] - rules.corners[1]))
            value = _merit(step, terms, move) - outside
            value += future[cell] + along * (future[cell + 1] - future[cell])
            kept |= outside == 0
            slot = min(int(found[k, _ROW]), len(best) - 1)
            if value > best[slot, VALUE]:
                for field in range(VALUE):
                    best[slot, field] = move[field]
                best[slot, VALUE] = value
    return kept


@helper
def best_moves(
    rules: Rules,
    grid: Floats,
    sheets: Floats,
    terms: Any,
    temperatures: Floats,
    future: Floats,
    best: Floats,
) -> None:
    """Write into `best` each temperature's best move, and its merit plus `future` at its end.

    `best` has room for one move for each temperature, or for one in each row of the sheet.
    """
    _, rows, columns, _ = sheets.shape
    found, blend = np.empty((rows * columns * 5 + 32 * rows, _ROW + 1)), np.empty_like(sheets[0])
    levels, both = columns - len(grid), terms.rates[HEATING] + terms.rates[COOLING]
    overlap_rate = both if rules.together and terms.burns and not terms.bends else 0.0
    for at in range(len(temperatures)):
        cell, along = _cell(grid, temperatures[at])
        sheet = sheets[cell + (along == 1)]
        if 0 < along < 1:
            sheet, lower, upper = blend, sheets[cell].ravel(), sheets[cell + 1].ravel()
            flat = blend.ravel()
            for i in range(len(flat)):
                flat[i] = lower[i] + along * (upper[i] - lower[i])
        step = _Step(rules, levels, sheet[0, 0, DUTY], sheet[0, levels - 1, DUTY], overlap_rate)
        for slot in range(best.shape[1]):
            best[at, slot, VALUE] = -np.inf
        for holding in (terms.holds != HOLDS_NOTHING and rows > 1, False):
            count, short = _list_held(found, step, terms, sheet) if holding else (0, True)
            if short and terms.bends and terms.holds != HOLDS_CURRENT:
                count = _list_heated(found, count, step, terms, sheet)
            if not holding:
                count = _sweep(found, count, step, terms, sheet, future)
            if _choose(found, count, step, terms, grid, future, best[at]) or not holding:
                break
            if terms.holds == HOLDS_CURRENT:  # A power gives way to the limits; a current does not.
                break
