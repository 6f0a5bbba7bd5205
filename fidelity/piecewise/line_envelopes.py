"""The maximum of many straight lines, looked up at many points."""

from typing import NamedTuple

import numpy as np

from fidelity.support.compiled import kernel
from fidelity.support.quantities import Floats, Integers


class Envelopes(NamedTuple):
    """For each family, the lines that are highest somewhere, from left to right."""

    first: Integers
    base: Floats
    slope: Floats
    until: Floats


def upper_envelopes(base: Floats, slope: Floats) -> Envelopes:
    """Each row is a family of lines `base` + x · `slope`; a base of −inf leaves a line out."""
    order = np.argsort(slope, axis=1, kind="stable")
    return _sweep(np.take_along_axis(base, order, 1), np.take_along_axis(slope, order, 1))


def envelopes_at(envelopes: Envelopes, x: Floats) -> Floats:
    """A row for each x and a column for each family; −inf for an empty family."""
    values = np.empty((len(x), len(envelopes.first) - 1))
    _look_up(envelopes, x, np.argsort(x), values)
    return values


@kernel
def _sweep(bases: Floats, slopes: Floats) -> Envelopes:
    first = np.zeros(len(bases) + 1, np.int64)
    base, slope, until = np.empty(bases.size), np.empty(bases.size), np.empty(bases.size)
    top = 0
    for family in range(len(bases)):
        bottom = top
        for line in range(bases.shape[1]):
            new_base, new_slope = bases[family, line], slopes[family, line]
            parallel = top > bottom and new_slope == slope[top - 1]
            if new_base == -np.inf or (parallel and new_base <= base[top - 1]):
                continue
            if parallel:
                top -= 1
            while top > bottom:
                until[top - 1] = (base[top - 1] - new_base) / (new_slope - slope[top - 1])
                if top - 1 == bottom or until[top - 1] > until[top - 2]:
                    break
                top -= 1
            base[top], slope[top], until[top] = new_base, new_slope, np.inf
            top += 1
        first[family + 1] = top
    return Envelopes(first, base[:top].copy(), slope[:top].copy(), until[:top].copy())


@kernel
def _look_up(envelopes: Envelopes, x: Floats, rising: Integers, values: Floats) -> None:
    first, base, slope, until = envelopes
    for family in range(len(first) - 1):
        line = first[family]
        if line == first[family + 1]:
            for at in rising:
                values[at, family] = -np.inf
            continue
        for at in rising:
            while until[line] < x[at]:
                line += 1
            values[at, family] = base[line] + slope[line] * x[at]
