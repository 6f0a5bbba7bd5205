"""Piecewise-linear functions with jumps and gaps, and what dynamic programming does with them.

A function is an array of closed pieces, sorted and touching at most at their ends. Where two
touch, the higher counts. Outside all pieces the function is −inf.
"""

import numpy as np

from fidelity.support.compiled import helper, inlined
from fidelity.support.quantities import Floats

LEFT, RIGHT, VALUE, SLOPE = range(4)  # VALUE is at the left end

RESOLUTION = 1e-8
"""Bands are widened by this much, so that a single feasible point is a piece like any other."""

_SAME_VALUE = 1e-8
_SPIKE = 1e-6


@inlined
def value_at(f: Floats, piece: int, x: float) -> float:
    value: float = f[piece, VALUE] + f[piece, SLOPE] * (x - f[piece, LEFT])
    return value


@helper
def line(left: float, right: float, value: float, slope: float) -> Floats:
    f = np.empty((1, 4))
    f[0, LEFT], f[0, RIGHT], f[0, VALUE], f[0, SLOPE] = left, right, value, slope
    return f


@inlined
def append_piece(
    f: Floats, count: int, left: float, right: float, value: float, slope: float
) -> int:
    """Add a piece, or lengthen the last one if it is collinear. Returns the new count."""
    if right <= left:
        return count
    if count and f[count - 1, RIGHT] == left:
        step = value - value_at(f, count - 1, left)
        drift = step + (slope - f[count - 1, SLOPE]) * (right - left)
        if abs(step) <= _SAME_VALUE and abs(drift) <= _SAME_VALUE:
            f[count - 1, RIGHT] = right
            return count
    f[count, LEFT], f[count, RIGHT], f[count, VALUE], f[count, SLOPE] = left, right, value, slope
    return count + 1


@helper
def upper(f: Floats, g: Floats) -> Floats:
    """max(f, g)."""
    if len(f) == 0 or len(g) == 0:
        return g if len(f) == 0 else f
    result = np.empty((4 * (len(f) + len(g)), 4))
    count = i = k = 0
    x = -np.inf
    while i < len(f) or k < len(g):
        f_from = max(f[i, LEFT], x) if i < len(f) else np.inf
        g_from = max(g[k, LEFT], x) if k < len(g) else np.inf
        if f_from < g_from:
            x = min(f[i, RIGHT], g_from)
            count = append_piece(result, count, f_from, x, value_at(f, i, f_from), f[i, SLOPE])
        elif g_from < f_from:
            x = min(g[k, RIGHT], f_from)
            count = append_piece(result, count, g_from, x, value_at(g, k, g_from), g[k, SLOPE])
        else:
            left, x = f_from, min(f[i, RIGHT], g[k, RIGHT])
            first = (value_at(f, i, left), f[i, SLOPE])
            second = (value_at(g, k, left), g[k, SLOPE])
            lead = first[0] - second[0]
            final_lead = lead + (first[1] - second[1]) * (x - left)
            crossing = x
            if min(lead, final_lead) < -_SAME_VALUE:
                if max(lead, final_lead) > _SAME_VALUE:
                    crossing = min(left + (x - left) * lead / (lead - final_lead), x)
                if lead <= _SAME_VALUE:
                    first, second = second, first
            count = append_piece(result, count, left, crossing, first[0], first[1])
            value = second[0] + second[1] * (crossing - left)
            count = append_piece(result, count, crossing, x, value, second[1])
        if i < len(f) and f[i, RIGHT] <= x:
            i += 1
        if k < len(g) and g[k, RIGHT] <= x:
            k += 1
    return result[:count]


@helper
def pull_back(
    f: Floats,
    factor: float,
    shift: float,
    domain: tuple[float, float],
    constant: float,
    slope: float,
) -> Floats:
    """x ↦ f(factor · x + shift) + constant + slope · x, on a domain. The factor has any sign."""
    result, count = np.empty((len(f), 4)), 0
    if abs(factor) < 1e-12:
        factor = 1e-12
    for position in range(len(f)):
        i = position if factor > 0 else len(f) - 1 - position
        one, other = (f[i, LEFT] - shift) / factor, (f[i, RIGHT] - shift) / factor
        left, right = max(min(one, other), domain[0]), min(max(one, other), domain[1])
        image = min(max(factor * left + shift, f[i, LEFT]), f[i, RIGHT])
        value = value_at(f, i, image) + constant + slope * left
        count = append_piece(result, count, left, right, value, f[i, SLOPE] * factor + slope)
    return result[:count]


@helper
def tidy(f: Floats) -> Floats:
    """Close the slivers and gaps that rounding leaves; widen the real spikes, so they survive."""
    result, spikes = np.empty((len(f), 4)), f[:0]
    count, narrow = 0, RESOLUTION / 2
    for i in range(len(f)):
        left, right, value, slope = f[i, LEFT], f[i, RIGHT], f[i, VALUE], f[i, SLOPE]
        if right - left < narrow:
            continue
        if count and 0 < left - result[count - 1, RIGHT] < 2 * narrow:
            edge = result[count - 1, RIGHT]
            before = value_at(result, count - 1, edge)
            if before > value:  # The higher side is stretched over the gap.
                result[count - 1, SLOPE] *= (edge - result[count - 1, LEFT]) / (
                    left - result[count - 1, LEFT]
                )
                result[count - 1, RIGHT] = left
            else:
                slope, left = slope * (right - left) / (right - edge), edge
        count = append_piece(result, count, left, right, value, slope)

    kept = 0
    for i in range(len(f)):
        left, right = f[i, LEFT], f[i, RIGHT]
        if right - left < narrow:
            while kept < count and result[kept, RIGHT] < left:
                kept += 1
            value, around = max(f[i, VALUE], value_at(f, i, right)), -np.inf
            for k in range(kept, count):
                if result[k, LEFT] > right:
                    break
                for x in (left, right):
                    inside = min(max(x, result[k, LEFT]), result[k, RIGHT])
                    around = max(around, value_at(result, k, inside))
            if value > around + _SPIKE:
                spikes = upper(spikes, line(left - narrow, right + narrow, value, 0.0))
    return upper(result[:count], spikes)
