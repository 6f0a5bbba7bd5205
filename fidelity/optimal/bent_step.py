"""The vertices of a relaxed step whose profit is the least of some planes, within some walls.

These cut the simplices anew in every step, so the vertices cannot be listed beforehand. But any
weighted mean of the planes and walls lies above the profit, and is linear on each simplex. Such a
*tangent* shows that nearly all simplices stay below what is found already. Only the rest are cut.
"""

from typing import NamedTuple, TypeAlias

import numpy as np

from fidelity.optimal.cube_cuts import ALONG, FUTURE, VALUE, Found, cut_cube, drop_covered
from fidelity.optimal.relaxed_step import INFEASIBLE, NO_SCHEDULE, covering
from fidelity.support.compiled import in_place, inlined, kernel
from fidelity.support.quantities import Booleans, Floats, Integers

FACTORS = 8
"""A row has factors on 1, the start and end temperature, the current density, the hydrogen flow,
the stack power, the net duty, and the cooling that runs against the heater."""

ABSENT = 1e30  # as a row's constant

_Row: TypeAlias = tuple[float, float, float, float, float, float, float, float]
_Corners: TypeAlias = tuple[float, float, float, float]  # of a cell: by start, then by end
_Cube: TypeAlias = tuple[int, int, int]  # its first start, end and row
_FEW = 8  # cubes that are tried one by one
_STRIDE = 12  # rows of a table to one of its outline
_STEEP, _ROUNDING = 1e6, 1e-8  # in turnovers: a wall's slope across the rated power, and a tie


class Tables(NamedTuple):
    """By start and end temperature, with the current density, hydrogen, power and duty last."""

    temperature: Floats
    moves: Floats  # by row
    outline: Floats  # every `_STRIDE`th row
    deviation: Floats  # of the moves from the outline's chords
    duties: Floats  # the least and the most between this pair of temperatures and the next
    most: Floats  # of all that a row has factors on


class Regimes(NamedTuple):
    """The ways in which a step can go, such as heating, cooling, or cooling to sell the heat."""

    duties: Floats  # by regime, the least and the most net duty
    overlap: float  # the most cooling that can run against the heater
    walls: int  # the last rows, which are in W and must not be negative; the others are planes


def tables_of(temperature: Floats, *fields: Floats) -> Tables:
    """From the four fields of a move, each by row, start and end."""
    moves = np.stack(np.broadcast_arrays(*fields), axis=-1).transpose(1, 2, 0, 3)
    moves = np.ascontiguousarray(moves.repeat(2, axis=2) if moves.shape[2] == 1 else moves)
    rows, current = moves.shape[2], moves[0, 0, :, 0]
    kept = np.minimum(np.arange(0, rows + _STRIDE - 1, _STRIDE), rows - 1)
    outline, deviation = moves[:, :, kept], np.zeros(moves[:, :, 0].shape)
    for row in range(rows):
        if row not in kept:
            (a, b), at = kept[row // _STRIDE :][:2], moves[:, :, row]
            share = (current[row] - current[a]) / (current[b] - current[a])
            chord = moves[:, :, a] + share * (moves[:, :, b] - moves[:, :, a])
            deviation = np.maximum(deviation, np.abs(at - chord))
    cells = np.lib.stride_tricks.sliding_window_view
    duties = [f(cells(f(moves[..., 3], axis=2), (2, 2)), axis=(2, 3)) for f in (np.min, np.max)]
    most = np.array([1.0, 0.0, 0.0, *np.abs(outline).max(axis=(0, 1, 2)), 0.0])
    return Tables(temperature, moves, outline.copy(), deviation, np.stack(duties, axis=-1), most)


@inlined
def _mixed(a: Floats, b: Floats, share: float) -> _Row:
    rest = 1 - share
    return (
        rest * a[0] + share * b[0],
        rest * a[1] + share * b[1],
        rest * a[2] + share * b[2],
        rest * a[3] + share * b[3],
        rest * a[4] + share * b[4],
        rest * a[5] + share * b[5],
        rest * a[6] + share * b[6],
        rest * a[7] + share * b[7],
    )


@inlined
def _of_move(row: Floats | _Row, column: Floats, k: int) -> float:
    at = np.uint64(k)  # Unsigned indices skip the check for negative ones.
    first = row[3] * column[at, 0] + row[4] * column[at, 1]
    return float(first + (row[5] * column[at, 2] + row[6] * column[at, 3]))


@inlined
def _at(row: Floats, column: Floats, k: int, start: float, end: float) -> float:
    return float(row[0] + (row[1] * start + row[2] * end) + _of_move(row, column, k))


@in_place
def _tangent(rows: Floats, column: Floats, start: float, end: float) -> tuple[_Row, float]:
    """The mean of two rows that is level at the best current of a column, and the value there.

    Bisection finds it if the profit is concave in the current. If not, the tangent is only worse.
    """
    low, high, rising, falling = -1, len(column), 0, 0
    while high - low > 1:
        k, lowest, least = (low + high) // 2, 0, np.inf
        for r in range(len(rows)):
            value = _at(rows[r], column, k, start, end)
            if value < least:
                lowest, least = r, value
        a = min(k, len(column) - 2)
        if _of_move(rows[lowest], column, a + 1) > _of_move(rows[lowest], column, a):
            low, rising = k, lowest
        else:
            high, falling = k, lowest
    a, b = max(low, 0), min(high, len(column) - 1)
    weight, share, first, second = 1.0 * (high < len(column)), 1.0, rows[rising], rows[falling]
    rise = _of_move(first, column, b) - _of_move(first, column, a)
    fall = _of_move(second, column, a) - _of_move(second, column, b)
    if fall > 0:
        apart = _at(second, column, a, start, end) - _at(first, column, a, start, end)
        weight, share = rise / (rise + fall), min(max(apart / (rise + fall), 0.0), 1.0)
    best = np.inf
    for r in range(len(rows)):
        ends = _at(rows[r], column, a, start, end), _at(rows[r], column, b, start, end)
        best = min(best, ends[0] + share * (ends[1] - ends[0]))
    return _mixed(first, second, weight), best


@inlined
def _room(
    tangent: _Row, temperature: Floats, i: int, m: int, overlap: float, ceiling: float
) -> float:
    """How high the tangent's terms in the move may be, for all of it to stay below a ceiling."""
    rest = tangent[0] + (tangent[1] * temperature[i] + tangent[2] * temperature[m])
    return float(ceiling - rest - max(tangent[7], 0.0) * overlap)


@inlined
def _above(tangent: _Row, column: Floats, room: float, low: int, high: int) -> tuple[int, int]:
    """The first and last row in this range that are above `room`. They cross if there is none."""
    first, last = low, high
    while first <= high and _of_move(tangent, column, first) <= room:
        first += 1
    while last >= first and _of_move(tangent, column, last) <= room:
        last -= 1
    return (first, last) if first <= high else (high + 1, low - 1)


@inlined
def _narrowed(
    tables: Tables,
    tangent: _Row,
    i: int,
    m: int,
    overlap: float,
    ceilings: _Corners,
    low: int,
    high: int,
    cleared: int,
) -> tuple[int, int]:
    """The rows between which the tangent can be above the ceilings at a cell's four corners.

    It is known to be below them at the end temperature `cleared`.
    """
    first, last = high, low
    for corner in range(4):
        start, end = i + corner // 2, m + corner % 2
        if end == cleared:
            continue
        room = _room(tangent, tables.temperature, start, end, overlap, ceilings[corner])
        off = tables.deviation[start, end]
        loose = abs(tangent[4]) * off[1] + abs(tangent[5]) * off[2] + abs(tangent[6]) * off[3]
        ends = low // _STRIDE, (high + _STRIDE - 1) // _STRIDE
        a, b = _above(tangent, tables.outline[start, end], room - loose, ends[0], ends[1])
        if a <= b:
            a, b = max((a - 1) * _STRIDE, low), min((b + 1) * _STRIDE, high)
            a, b = _above(tangent, tables.moves[start, end], room, a, b)
            if a <= b:
                first, last = min(first, a - 1), max(last, b + 1)
    return max(first, low), min(last, high)


@in_place
def _prepared(
    given: Floats, walls: int, most: Floats, rows: Floats
) -> tuple[int, int, float, bool]:
    """Write the rows that are present, with each wall as a plane that falls steeply beyond it.

    Returns their number and that of the walls, the turnover, and whether an overlap can pay.
    """
    count, planes, turnover, burns = 0, 0, 1e-6, False
    for r in range(len(given)):
        if given[r, 0] < ABSENT / 2:
            is_plane, size = r < len(given) - walls, 0.0
            for x in range(FACTORS):
                size += abs(given[r, x]) * most[x]
                steep = rows[0, x] + _STEEP * turnover / (most[5] + most[6]) * given[r, x]
                rows[count, x] = given[r, x] if is_plane else steep
            if is_plane:
                planes, turnover, burns = planes + 1, max(turnover, size), burns or given[r, 7] > 0
            count += 1
    return count, count - planes, turnover, burns


@inlined
def _ceilings(exact: Floats, future: Floats, i: int, m: int, tie: float) -> _Corners:
    """The profit at a cell's corners up to which it stays below the chord of the best so far."""
    a, b = exact[i] + tie, exact[i + 1] + tie
    return a - future[m], a - future[m + 1], b - future[m], b - future[m + 1]


@in_place
def _fill(
    corners: Floats, tables: Tables, rows: Floats, cube: _Cube, future: Floats, overlap: float
) -> None:
    """Write a cube's corners as vertices, without an overlap and then with all of it."""
    i, m, k = cube
    for corner in range(8):
        start, end, row = i + corner // 4, m + corner // 2 % 2, k + corner % 2
        column, ends = (
            tables.moves[start, end],
            (tables.temperature[start], tables.temperature[end]),
        )
        for at in (corner, corner + 8):
            corners[at, ALONG], corners[at, FUTURE] = corner // 4, future[end]
        for r in range(len(rows)):
            corners[corner, VALUE + r] = value = _at(rows[r], column, row, ends[0], ends[1])
            corners[corner + 8, VALUE + r] = value + rows[r, 7] * overlap


@in_place
def _is_ruled_out(corners: Floats, size: int, width: int, ceilings: _Corners) -> bool:
    """Whether some mean of the first row and one other is below the ceiling at every corner."""
    for field in range(VALUE, width):
        least, most = 0.0, 1.0
        for at in range(size):
            excess = corners[at, VALUE] - ceilings[at // 2 % 4]
            drop = corners[at, VALUE] - corners[at, field]
            if excess > 0:
                least = max(least, excess / drop if drop > 0 else np.inf)
            elif drop < 0:
                most = min(most, excess / drop)
        if least <= most:
            return True
    return False


@in_place
def _cover_cells(
    tables: Tables,
    rows: Floats,
    limits: tuple[float, float, int, float, float],
    future: Floats,
    i: int,
    seed: int,
    work: tuple[Floats, Floats, Integers],
    found: Found,
) -> int:
    """Record a regime's vertices that start in cell `i`, going outwards from the end cell `seed`.

    Returns the end cell of the best one, or −1 if none is better than those before.
    """
    least, most, walls, overlap, turnover = limits
    grid, exact, cells, best = tables.temperature, found.exact, len(future) - 1, -1
    floor, tie, top = -2 * turnover, _ROUNDING * turnover, tables.moves.shape[2] - 1
    (corners, points, faces), tangent = work, _mixed(rows[0], rows[0], 0.0)
    cleared = -1
    for turn in range(cells):
        m = seed + turn if seed + turn < cells else cells - 1 - turn
        if tables.duties[i, m, 0] > most or tables.duties[i, m, 1] < least:
            continue
        if max(future[m], future[m + 1]) < NO_SCHEDULE:
            continue
        # The rows from `low` to `high` are narrowed by the last tangent, then by one at each corner
        # in turn. Many that are left are halved, and those up to `last` follow.
        low, high, last, stalled, trial, before = 0, top, top, 0, 0, exact[i + 1]
        while low < last:
            if trial or not turn:
                cleared = -1
                start, end = i + trial % 2, m + trial // 2 % 2
                column = tables.moves[start, end, low : high + 1]
                tangent, value = _tangent(rows, column, grid[start], grid[end])
                exact[start] = max(
                    exact[start], value + future[end] if value > floor else INFEASIBLE
                )
            ceilings = _ceilings(exact, future, i, m, tie)
            if min(ceilings) < floor:  # Nothing is found yet, but no feasible move is this low.
                ceilings, cleared = (floor, floor, floor, floor), -1
            a, b = _narrowed(tables, tangent, i, m, overlap, ceilings, low, high, cleared)
            cleared = -1
            if a >= b and high - low == top and ceilings[0] > floor:
                cleared = m + (m >= seed)
            stalled, trial = (stalled + 1) * (2 * (b - a) > high - low), trial + 1
            if a < b and high == last:
                last = b
            if a < b and stalled < 3 and (b - a > 1 or trial == 1):
                low, high = a, b
            elif b - a > _FEW:
                low, high, stalled = a, (a + b) // 2, 0
            else:
                for k in range(a, b):
                    _fill(corners, tables, rows, (i, m, k), future, overlap)
                    width, size = VALUE + len(rows), 16 if overlap else 8
                    if not _is_ruled_out(corners, size, width, _ceilings(exact, future, i, m, tie)):
                        cut_cube(corners, size, width, walls, 10 * tie, points, faces, i, found)
                low, high, stalled = high, last, 0
        if exact[i + 1] > before:
            best = m
    return best


@kernel
def bent_cover(
    tables: Tables, regimes: Regimes, given: Floats, future: Floats, narrow: Booleans
) -> Floats:
    """`covering` for one step, whose rows are `given` by regime."""
    size, rows, listed = len(future), np.zeros(given.shape), 50 * len(future)
    found = Found(
        np.full(size, INFEASIBLE), np.empty(listed), np.empty(listed), np.zeros(2, np.int64)
    )
    width = VALUE + given.shape[1]
    work = np.empty((16, width)), np.empty((256, width)), np.empty(256, np.int64)
    kinds = np.empty((len(given), 4))  # A comprehension can make Numba drop writes.
    for regime in range(len(given)):
        kinds[regime, 0], kinds[regime, 1], kinds[regime, 2], kinds[regime, 3] = _prepared(
            given[regime], regimes.walls, tables.most, rows[regime]
        )
    first, leader, seed, tie = np.zeros(2 * size, np.int64), 0, 0, 0.0
    for i in range(size - 1):
        begin = leader
        for turn in range(len(given)):
            regime = (begin + turn) % len(given)
            count, walls, turnover = int(kinds[regime, 0]), int(kinds[regime, 1]), kinds[regime, 2]
            if count > walls:
                least, most = regimes.duties[regime, 0], regimes.duties[regime, 1]
                limits = least, most, walls, regimes.overlap * kinds[regime, 3], turnover
                own, tie = rows[regime, :count], max(tie, _ROUNDING * turnover)
                best = _cover_cells(tables, own, limits, future, i, seed, work, found)
                if best >= 0:
                    leader, seed = regime, best
        first[2 * i + 2] = first[2 * i + 3] = drop_covered(found, i, True)
    cover = covering(found.exact, first, found.along, found.values, narrow)
    for i in range(size):
        cover[i] += tie
    return cover
