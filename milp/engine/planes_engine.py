"""The fast engine: the MILP on planes solved exactly by dynamic programming (docs/methods.md).

Only the temperature and the previous state link one step to the next, so the best profit from a
step on is a piecewise-linear function of temperature for each previous state.
"""

import numpy as np

from fidelity.piecewise.functions import (
    LEFT,
    RESOLUTION,
    RIGHT,
    SLOPE,
    VALUE,
    line,
    pull_back,
    tidy,
    upper,
    value_at,
)
from fidelity.plants.states import PRODUCTION, STANDBY
from fidelity.support.compiled import helper, inlined, kernel
from fidelity.support.quantities import Floats, Integers
from milp.engine.planes_options import LEVERS, Options
from milp.model.planes_plan import Decisions

_REACH = 4 * RESOLUTION  # The forward pass is more lenient than the backward, so it never strands.
_TIE = 1e-9  # in money

# A ladder is an option in one step at T = 0. From its coldest end, each rung warms the end by
# moving one lever across its range, the best paid first. Row 0 is the foot, without a lever.
_END, _PROFIT, _RATE, _LEVER = range(4)  # _RATE is money per kelvin on the way up to the row


def solve_window(
    options: Options,
    limits: tuple[float, float],
    rates: Floats,
    temperature: float,
    state_before: int,
) -> Decisions | None:
    """The optimal decisions with T within `limits`, or None if the window is infeasible.

    `rates` has a row for each step and a column for each field of `Rates`.
    """
    chosen, levers, temperatures = _solve(options, limits, rates, float(temperature), state_before)
    if chosen[-1] < 0:
        return None
    low, high = options.ranges[chosen].T
    current_density, heating, cooling = low + (high - low) * levers.T
    return Decisions(options.mode[chosen], current_density, heating, cooling, temperatures)


@helper
def _build_ladder(end: Floats, flows: Floats, rates: Floats, ladder: Floats, foot: Floats) -> float:
    """Write the ladder, and the levers at its foot. Returns the profit per kelvin of T."""
    per_kelvin, rungs = 0.0, 0
    ladder[0, _END] = end[0]
    for term in range(len(end)):
        gain = 0.0
        for flow in range(len(rates)):
            gain += flows[term, flow] * rates[flow]
        if term == 0:
            ladder[0, _PROFIT] = gain
        elif term == 1:
            per_kelvin = gain
        else:
            push = end[term]
            warms = abs(push) >= RESOLUTION / 10
            foot[term - 2] = push < 0 if warms else gain > 0
            ladder[0, _END] += foot[term - 2] * push
            ladder[0, _PROFIT] += foot[term - 2] * gain
            rate = gain / push if warms else -np.inf
            at = rungs = rungs + 1
            while at > 1 and ladder[at - 1, _RATE] < rate:
                for column in range(4):
                    ladder[at, column] = ladder[at - 1, column]
                at -= 1
            ladder[at, _END], ladder[at, _RATE], ladder[at, _LEVER] = abs(push), rate, term - 2
    for at in range(1, LEVERS + 1):
        ladder[at, _PROFIT] = ladder[at - 1, _PROFIT] + ladder[at, _RATE] * ladder[at, _END]
        ladder[at, _END] += ladder[at - 1, _END]
    return per_kelvin


@inlined
def _has_row(ladder: Floats, at: int) -> bool:
    """Levers that do not move the temperature are sorted last, and make no rung."""
    return at == 0 or (at <= LEVERS and bool(ladder[at, _RATE] > -np.inf))


@inlined
def _pieces_within(f: Floats, low: float, high: float) -> tuple[int, int]:
    first, stop = 0, len(f)
    while first < stop:
        middle = (first + stop) // 2
        first, stop = (middle + 1, stop) if f[middle, RIGHT] < low else (first, middle)
    while stop < len(f) and f[stop, LEFT] <= high:
        stop += 1
    return first, stop


@inlined
def _between(
    domain: tuple[float, float], low: float, high: float, slope: float
) -> tuple[float, float]:
    """The part of a domain where low ≤ slope · T ≤ high."""
    if slope == 0:
        return domain if low <= 0 <= high else (np.inf, -np.inf)
    one, other = low / slope, high / slope
    return max(domain[0], min(one, other)), min(domain[1], max(one, other))


@inlined
def _peak(f: Floats, i: int, rate: float) -> float:
    """Where piece i holds a local maximum of f(y) + rate · y; NaN if it holds none."""
    if f[i, SLOPE] + rate < 0:
        joined = i > 0 and f[i - 1, RIGHT] == f[i, LEFT]
        return (
            np.nan
            if joined and value_at(f, i - 1, f[i, LEFT]) >= f[i, VALUE] - _TIE
            else f[i, LEFT]
        )
    if i + 1 < len(f) and f[i + 1, LEFT] == f[i, RIGHT]:
        jump = f[i + 1, VALUE] - value_at(f, i, f[i, RIGHT])
        if jump > _TIE or (jump >= -_TIE and f[i + 1, SLOPE] + rate >= 0):
            return np.nan
    return float(f[i, RIGHT])


@helper
def _best_of_option(
    future: Floats,
    ladder: Floats,
    per_kelvin: float,
    factor: float,
    band: tuple[float, float],
    corridor: Floats,
) -> Floats:
    """T ↦ the option's profit plus the future's, at the best end temperature.

    That end is on a row of the ladder, on a side of the corridor, or on a peak of the future.
    Each is a line, end = shift + tilt · T.
    """
    floor, ceiling, slope = corridor[0], corridor[1], corridor[2]
    best, at = np.empty((0, 4)), 0
    while _has_row(ladder, at):
        low, high = ladder[max(at - 1, 0), _END], ladder[at, _END]
        rate = ladder[at, _RATE] if at else 0.0
        for candidate in range(-3, len(future) if at else -2):
            if candidate < 0:
                shift, tilt = (
                    (high, factor) if candidate == -3 else (corridor[candidate + 2], slope)
                )
            else:
                shift, tilt = _peak(future, candidate, rate), 0.0
            if not np.isfinite(shift):
                continue
            domain = _between(band, low - shift, high - shift, tilt - factor)
            left, right = domain = _between(domain, floor - shift, ceiling - shift, tilt - slope)
            if left >= right:
                continue
            profit = ladder[at, _PROFIT] + rate * (shift - high)
            gain = per_kelvin + rate * (tilt - factor)
            if candidate < 0:
                best = upper(best, pull_back(future, tilt, shift, domain, profit, gain))
            else:
                value = value_at(future, candidate, shift) + profit + gain * left
                best = upper(best, line(left, right, value, gain))
        at += 1
    return best


@helper
def _ceiling(
    future: Floats, ladder: Floats, factor: float, band: tuple[float, float], corridor: Floats
) -> tuple[int, int, float, float]:
    """The pieces of the future that an option can reach, and a line above what it earns.

    Any rung, lengthened both ways, lies above the ladder. The lowest such line is returned, as
    its value in the middle of the band and its slope, without the profit per kelvin.
    """
    top, middle, half = 0, (band[0] + band[1]) / 2, (band[1] - band[0]) / 2
    while _has_row(ladder, top + 1):
        top += 1
    spread, width = abs(factor) * half + RESOLUTION, abs(corridor[2]) * half + RESOLUTION
    low = max(
        ladder[0, _END] + factor * middle - spread, corridor[0] + corridor[2] * middle - width
    )
    high = min(
        ladder[top, _END] + factor * middle + spread, corridor[1] + corridor[2] * middle + width
    )
    first, stop = _pieces_within(future, low, high)
    lowest, slope = np.inf, 0.0
    for at in range(1, top + 1):
        rate, most = ladder[at, _RATE], -np.inf
        for i in range(first, stop):
            y = (
                min(future[i, RIGHT], high)
                if future[i, SLOPE] + rate > 0
                else max(future[i, LEFT], low)
            )
            most = max(
                most, value_at(future, i, y) + rate * (y - ladder[at, _END] - factor * middle)
            )
        if most + ladder[at, _PROFIT] < lowest:
            lowest, slope = most + ladder[at, _PROFIT], -rate * factor
    return first, stop, lowest, slope


@helper
def _is_above(f: Floats, band: tuple[float, float], value: float, slope: float) -> bool:
    """Whether f covers the band, and is nowhere below a line with this value in its middle."""
    middle, covered = (band[0] + band[1]) / 2, band[0]
    first, stop = _pieces_within(f, band[0], band[1])
    for i in range(first, stop):
        if f[i, LEFT] > covered:
            return False
        left, covered = covered, min(f[i, RIGHT], band[1])
        for x in (left, covered):
            if value_at(f, i, x) < value + slope * (x - middle):
                return False
    return covered >= band[1]


@helper
def _step_back(future: list[Floats], options: Options, rates: Floats) -> list[Floats]:
    """From the best profit after a step to that before it, each by previous state.

    The most promising options go first, so that most others are seen to be no better.
    """
    _, state, follows, bands, corridor, end, flows, _ = options
    count = len(state)
    ladders, foot = np.empty((count, LEVERS + 1, 4)), np.empty(LEVERS)
    per_kelvin, promise, slope = np.empty(count), np.empty(count), np.empty(count)
    reach, order = np.empty((count, 2), np.int64), np.empty(count, np.int64)
    for k in range(count):
        band = (bands[k, 0] - RESOLUTION, bands[k, 1] + RESOLUTION)
        per_kelvin[k] = _build_ladder(end[k], flows[k], rates, ladders[k], foot)
        reach[k, 0], reach[k, 1], promise[k], slope[k] = _ceiling(
            future[state[k]], ladders[k], end[k, 1], band, corridor[k]
        )
        promise[k] += per_kelvin[k] * (band[0] + band[1]) / 2
        at = k
        while at and promise[order[at - 1]] < promise[k]:
            order[at], at = order[at - 1], at - 1
        order[at] = k

    nothing = np.empty((0, 4))
    best = [nothing, nothing, nothing]
    for at in range(count):
        k = order[at]
        band = (bands[k, 0] - RESOLUTION, bands[k, 1] + RESOLUTION)
        if not _is_above(best[follows[k]], band, promise[k], slope[k] + per_kelvin[k]):
            after = future[state[k]][reach[k, 0] : reach[k, 1]]
            found = _best_of_option(after, ladders[k], per_kelvin[k], end[k, 1], band, corridor[k])
            best[follows[k]] = upper(best[follows[k]], found)

    best[PRODUCTION] = upper(best[STANDBY], best[PRODUCTION])
    level = best[PRODUCTION][0, VALUE] if len(best[PRODUCTION]) else 0.0
    for previous in range(3):  # Only differences matter, and small numbers keep their digits.
        best[previous] = f = tidy(best[previous])
        for i in range(len(f)):
            f[i, VALUE] -= level
    return best


@helper
def _best_end(
    future: Floats, ladder: Floats, floor: float, ceiling: float, drift: float, tolerance: float
) -> tuple[float, float, float]:
    """From one T, which adds `drift` to the ladder: the best value, its end, and its height."""
    best, best_end, height, at = -np.inf, 0.0, 0.0, 1 if _has_row(ladder, 1) else 0
    while _has_row(ladder, at):
        bottom, top = ladder[max(at - 1, 0), _END] + drift, ladder[at, _END] + drift
        low, high, rate = max(bottom, floor), min(top, ceiling), ladder[at, _RATE] if at else 0.0
        if low <= high + tolerance:
            first, stop = _pieces_within(future, low - tolerance, high + tolerance)
            for i in range(first, stop):
                left, right = future[i, LEFT], future[i, RIGHT]
                aim = min(max(right if future[i, SLOPE] + rate >= 0 else left, low), high)
                end, aim = min(max(aim, left), right), max(aim, bottom)
                value = ladder[at, _PROFIT] + rate * (aim - top) + value_at(future, i, end)
                if value > best + _TIE:
                    best, best_end, height = value, end, aim - drift
        at += 1
    return best, best_end, height


@kernel
def _solve(
    options: Options, limits: tuple[float, float], rates: Floats, temperature: float, previous: int
) -> tuple[Integers, Floats, Floats]:
    _, state, follows, bands, corridor, end, flows, _ = options
    steps = len(rates)
    within_limits = line(limits[0] - RESOLUTION, limits[1] + RESOLUTION, 0.0, 0.0)
    futures = [[within_limits, within_limits, within_limits]]  # the last step's first
    for t in range(steps - 1, 0, -1):
        futures.append(_step_back(futures[-1], options, rates[t]))

    chosen, levers = np.empty(steps, np.int64), np.empty((steps, LEVERS))
    temperatures, ladder = np.empty(steps + 1), np.empty((LEVERS + 1, 4))
    temperatures[0], chosen[-1] = temperature, -1
    for t in range(steps):
        best, now, future, height = -np.inf, temperatures[t], futures.pop(), 0.0
        for k in range(len(state)):
            allowed = follows[k] == previous or (follows[k], previous) == (STANDBY, PRODUCTION)
            if allowed and bands[k, 0] - _REACH <= now <= bands[k, 1] + _REACH:
                earned = now * _build_ladder(end[k], flows[k], rates[t], ladder, levers[t])
                tilted, factor = corridor[k, 2] * now, end[k, 1]
                value, reached, up_to = _best_end(
                    future[state[k]],
                    ladder,
                    corridor[k, 0] + tilted,
                    corridor[k, 1] + tilted,
                    factor * now,
                    _REACH * (1 + abs(factor) + abs(corridor[k, 2])),
                )
                if earned + value > best + _TIE:
                    best, chosen[t], temperatures[t + 1], height = earned + value, k, reached, up_to
        if best == -np.inf:
            break
        k = chosen[t]
        _build_ladder(end[k], flows[k], rates[t], ladder, levers[t])
        for at in range(1, LEVERS + 1):
            if _has_row(ladder, at):
                bottom, top, lever = ladder[at - 1, _END], ladder[at, _END], int(ladder[at, _LEVER])
                climbed = min(max((height - bottom) / (top - bottom), 0.0), 1.0)
                levers[t, lever] = abs(levers[t, lever] - climbed)
        previous = state[k]
    return chosen, levers, temperatures
