"""The best move on a piecewise-linear function, where the move's own profit is one too."""

import numpy as np

from fidelity.piecewise.functions import LEFT, RIGHT, SLOPE, VALUE, append_piece, upper, value_at
from fidelity.support.compiled import helper, inlined, kernel
from fidelity.support.quantities import Floats

_CONTINUOUS = 1e-7
_STRAIGHT = 1e-11


@inlined
def _concave_until(f: Floats, first: int) -> int:
    """The end of the run of pieces from `first` that is continuous and bends only downwards."""
    stop = first + 1
    while (
        stop < len(f)
        and f[stop, LEFT] == f[stop - 1, RIGHT]
        and f[stop, SLOPE] <= f[stop - 1, SLOPE] + _STRAIGHT
        and abs(f[stop, VALUE] - value_at(f, stop - 1, f[stop, LEFT])) <= _CONTINUOUS
    ):
        stop += 1
    return stop


@helper
def _of_concave(f: Floats, g: Floats) -> Floats:
    """`convolve` for concave functions: their pieces, merged with the steepest first."""
    result, count = np.empty((len(f) + len(g), 4)), 0
    i, k = 0, len(g) - 1
    y, u = f[0, LEFT], g[k, RIGHT]
    while i < len(f) or k >= 0:
        left = y - u
        value = value_at(f, min(i, len(f) - 1), y) + value_at(g, max(k, 0), u)
        if k < 0 or (i < len(f) and f[i, SLOPE] >= -g[k, SLOPE]):
            y, slope = f[i, RIGHT], f[i, SLOPE]
            i += 1
        else:
            u, slope = g[k, LEFT], -g[k, SLOPE]
            k -= 1
        count = append_piece(result, count, left, y - u, value, slope)
    return result[:count]


@helper
def convolve(f: Floats, g: Floats) -> Floats:
    """x ↦ the maximum over u of f(x + u) + g(u): the envelope over all pairs of concave runs."""
    result, k = np.empty((0, 4)), 0
    while k < len(g):
        run = g[k : _concave_until(g, k)]
        envelope, count, i = np.empty((2 * (len(f) + len(run)), 4)), 0, 0
        while i < len(f):
            stop = _concave_until(f, i)
            new = _of_concave(f[i:stop], run)
            # Each run begins further right than the last, so only the envelope's tail can change.
            kept = count
            while kept and len(new) and envelope[kept - 1, RIGHT] > new[0, LEFT]:
                kept -= 1
            tail = upper(envelope[kept:count], new)
            count = kept + len(tail)
            if count > len(envelope):
                envelope = np.concatenate((envelope, np.empty((count, 4))))
            for row in range(len(tail)):
                for column in range(4):
                    envelope[kept + row, column] = tail[row, column]
            i = stop
        result = upper(result, envelope[:count])
        k += len(run)
    return result


@kernel
def best_move(f: Floats, g: Floats, x: float, slack: float) -> tuple[float, float]:
    """`convolve(f, g)` at `x`, and the least u that gives it. Pieces reach `slack` further."""
    best, chosen, first = -np.inf, 0.0, 0
    for k in range(len(g)):
        while first < len(f) and f[first, RIGHT] + slack < x + g[k, LEFT]:
            first += 1
        for i in range(first, len(f)):
            if f[i, LEFT] - slack > x + g[k, RIGHT]:
                break
            for end in (f[i, LEFT], f[i, RIGHT]):
                u = min(max(end - x, g[k, LEFT]), g[k, RIGHT])
                value = value_at(f, i, min(max(x + u, f[i, LEFT]), f[i, RIGHT])) + value_at(g, k, u)
                if value > best + 1e-10:
                    best, chosen = value, u
    return best, chosen
