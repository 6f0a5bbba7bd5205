"""The maximum of many straight lines, looked up at many points."""

from typing import NamedTuple

import numpy as np

from fidelity.support.compiled import kernel_in_place
from fidelity.support.quantities import Floats, Integers


class Envelopes(NamedTuple):
    """For each family, the lines that are highest somewhere, from left to right."""

    first: Integers
    base: Floats
    slope: Floats
    until: Floats


def upper_envelopes(base: Floats, slope: Floats) -> Envelopes:
    """Each row is a family of lines `base` + x · `slope`.

    A base of −inf leaves a line out. At least one of each family must remain.
    """
    order = np.argsort(slope, axis=1, kind="stable")
    room = Envelopes(np.zeros(len(base) + 1, np.int64), *np.empty((3, base.size)))
    base, slope = (np.ascontiguousarray(np.take_along_axis(x, order, 1)) for x in (base, slope))
    _sweep(base, slope, room)
    return Envelopes(room.first, *(x[: room.first[-1]].copy() for x in room[1:]))


def envelopes_at(envelopes: Envelopes, x: Floats) -> Floats:
    """A row for each x and a column for each family."""
    values = np.empty((len(x), len(envelopes.first) - 1))
    _look_up(envelopes, x, np.argsort(x), values)
    return values


@kernel_in_place
def _sweep(bases: Floats, slopes: Floats, envelopes: Envelopes) -> None:
    (first, base, slope, until), top = envelopes, 0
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


@kernel_in_place
def _look_up(envelopes: Envelopes, x: Floats, rising: Integers, values: Floats) -> None:
    first, base, slope, until = envelopes
    for family in range(len(first) - 1):
        line = first[family]
        for at in rising:
            while until[line] < x[at]:
                line += 1
            values[at, family] = base[line] + slope[line] * x[at]
