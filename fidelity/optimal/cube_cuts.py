"""The vertices of one cube of moves, cut by planes and walls. A wall is a plane that falls steeply.

A cube is six simplices. Each row in turn adds a vertex on every edge that it cuts.
"""

from typing import NamedTuple

from fidelity.support.compiled import in_place
from fidelity.support.quantities import Floats, Integers

_SIMPLICES = tuple((0, a, a + b, 7) for a in (1, 2, 4) for b in (1, 2, 4) if a != b)
ALONG, FUTURE, VALUE, _ROWS = range(4)  # of a vertex, whose last fields are those of the rows
_FACES = 6  # bits that say which faces of its simplex a vertex lies on; those of the rows follow


class Found(NamedTuple):
    """The best value at each temperature, and the vertices between two that are above the chord."""

    exact: Floats
    along: Floats
    values: Floats
    counts: Integers  # of all, and of those in earlier cells


@in_place
def _cut(
    points: Floats, faces: Integers, count: int, field: int, width: int, shared: int, tie: float
) -> int:
    """Add the vertices at which the row in `field` meets the value. Returns the new count.

    Two vertices span an edge if they lie on `shared` faces and rows together.
    """
    total = count
    for a in range(count):
        above = points[a, VALUE] - points[a, field]
        for b in range(count if above > tie else 0):
            below, common, bits = points[b, field] - points[b, VALUE], faces[a] & faces[b], 0
            while common and below > tie:
                common, bits = common & (common - 1), bits + 1
            if bits >= shared and total < len(points):
                share = above / (above + below)
                for x in range(width):
                    points[total, x] = points[a, x] + share * (points[b, x] - points[a, x])
                faces[total], total = faces[a] & faces[b], total + 1
    return total


@in_place
def _cut_simplex(
    points: Floats, faces: Integers, count: int, planes: int, width: int, tie: float
) -> int:
    """Lower the value to the other planes, and drop what is beyond the walls."""
    shared = 3 + count // 8
    for field in range(_ROWS, width):
        total, bit, kept = _cut(points, faces, count, field, width, shared, tie), _FACES + field, 0
        if total == len(points):  # Leaving out a row keeps the bound valid.
            continue
        for at in range(total):
            above, on = points[at, VALUE] - points[at, field], faces[at]
            if at < count and above > tie:
                if field >= _ROWS + planes:
                    continue
                points[at, VALUE], on = points[at, field], on & (2**_FACES - 1)
            for x in range(width):
                points[kept, x] = points[at, x]
            faces[kept], kept = on | (at >= count or above >= -tie) << bit, kept + 1
        count = kept
    return count


@in_place
def drop_covered(found: Found, i: int, is_done: bool) -> int:
    """Keep of the vertices in cell `i` only their upper hull. Returns the new count."""
    exact, along, values, count = found
    x, y, listed = 0.0, exact[i], count[0]
    for kept in range(count[1], listed + 1):
        best, steepest, count[0] = -1, (exact[i + 1] - y) / (1 - x), kept
        for at in range(kept, listed):
            slope = (values[at] - y) / (along[at] - x)  # infinite for one straight above
            if along[at] >= x and slope > steepest:
                best, steepest = at, slope
        if best < 0:
            break
        x, y = along[best], values[best]
        along[best], values[best], along[kept], values[kept] = along[kept], values[kept], x, y
    count[1] = count[0] if is_done else count[1]
    return int(count[0])


@in_place
def cut_cube(
    corners: Floats,
    size: int,
    fields: int,
    walls: int,
    tie: float,
    points: Floats,
    faces: Integers,
    i: int,
    found: Found,
) -> None:
    """Record the vertices in a cube's simplices."""
    width, planes = _ROWS, 0
    for field in range(_ROWS, fields):  # Keep the rows that matter here.
        matters = False
        for corner in range(size):
            matters |= corners[corner, field] < corners[corner, VALUE] - tie
            corners[corner, width] = corners[corner, field]
        width, planes = width + matters, planes + (matters and field < fields - walls)
    exact, along, values, count = found
    for number in range(len(_SIMPLICES)):
        simplex = _SIMPLICES[number]
        for at in range(size // 2):
            for x in range(width):
                points[at, x] = corners[simplex[at % 4] + 8 * (at // 4), x]
            faces[at] = 15 - (1 << at % 4) + size // 16 * (16 << at // 4) + (1 << _FACES)
        for at in range(_cut_simplex(points, faces, size // 2, planes, width, tie)):
            share, value = points[at, ALONG], points[at, VALUE] + points[at, FUTURE]
            if value <= (1 - share) * exact[i] + share * exact[i + 1]:
                continue
            if count[0] == len(along):
                drop_covered(found, i, False)
            if 0 < share < 1 and count[0] < len(along):
                along[count[0]], values[count[0]] = share, value
                count[0] += 1
            else:  # at either temperature, or without room to list it
                exact[i] = max(exact[i], value) if share < 1 else exact[i]
                exact[i + 1] = max(exact[i + 1], value) if share > 0 else exact[i + 1]
