"""Pyomo's constraints as a program of arrays, and a long one solved in windows."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import pyomo.environ as pyo
from scipy import sparse

from fidelity.nonlinear.expressions import parts_of, variables_in
from fidelity.support.programs import Program, Solution, solve
from fidelity.support.progress import track
from fidelity.support.quantities import Booleans, Floats, Integers

NO_STEP = -1
WINDOW, OVERLAP = 168, 24  # steps

_NODES = 200  # A limit on nodes, unlike one on time, gives the same answer on every machine.


def program_of(
    constraints: Sequence[Any], profit: Any = 0.0
) -> tuple[Program, list[Any], dict[int, Any]]:
    """With Pyomo's variable for each column and, by row, what is nonlinear.

    The matrix has a zero for each variable of that.
    """
    variables, found = list[Any](), dict[int, int]()
    entries, limits, nonlinear = [], [], {}

    def column(variable: Any) -> int:
        if found.setdefault(id(variable), len(variables)) == len(variables):
            variables.append(variable)
        return found[id(variable)]

    for row, constraint in enumerate(constraints):
        low, body, high = constraint.to_bounded_expression()
        parts = parts_of(body, quadratic=False)
        factors = zip(parts.linear_vars, parts.linear_coefs, strict=True)
        entries += [(row, column(variable), factor) for variable, factor in factors]
        if parts.nonlinear_expr is not None:
            nonlinear[row] = parts.nonlinear_expr
            entries += [(row, column(x), 0.0) for x in variables_in(nonlinear[row], False)]
        sides = (-np.inf if low is None else low, np.inf if high is None else high)
        limits.append([pyo.value(side) - parts.constant for side in sides])
    parts = parts_of(profit)
    paid = np.array([column(variable) for variable in parts.linear_vars], int)
    rows, columns, data = np.array(entries, float).reshape(-1, 3).T
    shape = (len(constraints), len(variables))
    lower, upper = np.array([x.bounds for x in variables], float).reshape(-1, 2).T
    row_lower, row_upper = np.array(limits, float).reshape(-1, 2).T
    program = Program(
        np.bincount(paid, parts.linear_coefs, len(variables)).astype(float),
        sparse.csr_array((data, (rows.astype(int), columns.astype(int))), shape),
        row_lower,
        row_upper,
        np.where(np.isnan(lower), -np.inf, lower),
        np.where(np.isnan(upper), np.inf, upper),
        np.array([x.is_integer() for x in variables], bool),
    )
    return program, variables, nonlinear


def _part(program: Program, rows: Booleans, columns: Booleans, x: Floats, duals: Floats) -> Program:
    """The other columns stay at x, and the other rows are priced by their duals."""
    profit, matrix = program.profit - (duals * ~rows) @ program.matrix, program.matrix[rows]
    given = matrix @ (x * ~columns)
    limits = (program.row_lower[rows] - given, program.row_upper[rows] - given)
    bounds = (program.lower[columns], program.upper[columns])
    return Program(profit[columns], matrix[:, columns], *limits, *bounds, program.integer[columns])


def usable(duals: Floats, lower: Floats, upper: Floats) -> Floats:
    """A side without a limit has no price."""
    return np.where(np.isfinite(np.where(duals > 0, upper, lower)), duals, 0.0)


def worth(prices: Floats, lower: Floats, upper: Floats) -> float:
    """The most that anything within these limits earns at these prices."""
    return float(prices @ np.select([prices > 0, prices < 0], [upper, lower]))


def extents(matrix: Any, step: Integers) -> tuple[Integers, Integers]:
    """Each row's first and last step, given that of each column."""
    entries = matrix.tocoo()
    placed = step[entries.col] != NO_STEP
    rows, steps = entries.row[placed], step[entries.col[placed]]
    np.maximum.at(last := np.full(matrix.shape[0], NO_STEP), rows, steps)
    np.minimum.at(first := last.copy(), rows, steps)
    return first, last


def stretched_windows(first: Integers, last: Integers, steps: int, longest: int) -> list[range]:
    """They overlap, and reach to the last step of each row that begins in them, if they may."""
    windows, begin = list[range](), 0
    while True:
        stop = begin + 2 * WINDOW
        stop = min(max(stop, int(last[first < stop].max(initial=0)) + 1), begin + longest)
        if stop + WINDOW > steps:
            return [*windows, range(begin, steps)]
        windows.append(range(begin, stop))
        begin = stop - OVERLAP


def _relaxed(program: Program, step: Integers, windows: list[range]) -> Solution | None:
    """Without integers. Of several windows each is blind to the next, so there is no bound."""
    program = program._replace(integer=program.integer & False)
    x, duals = np.zeros(len(step)), np.zeros(len(program.row_lower))
    _, last = extents(program.matrix, step)
    for window in track(windows, "Pricing the states", len(windows)):
        columns = ((step >= window.start) & (step < window.stop)) | (step == NO_STEP)
        rows = ((last >= window.start) & (last < window.stop)) | (last == NO_STEP)
        if (found := solve(_part(program, rows, columns, x, 0 * duals))) is None:
            return None
        x[columns], bound, duals[rows] = found
    duals = usable(duals, program.row_lower, program.row_upper)
    return Solution(x, bound if len(windows) == 1 else np.inf, duals)


def solve_in_windows(
    program: Program, step: Integers, soft: Booleans, gap: float, *, bounded: bool, whole: bool
) -> Solution | None:
    """`gap` is a share of the profit. Unless `bounded`, the bound may be infinite.

    Each window follows the ones before. The solution without integers stands in for the future:
    `soft` rows take its values there, and its duals price the other rows. It is found as a `whole`
    if something links all steps, which takes more memory.
    """
    steps, (first_of, last_of) = int(step.max()) + 1, extents(program.matrix, step)
    parts = stretched_windows(first_of, last_of, steps, steps)
    relaxed = None if whole or (step == NO_STEP).any() else _relaxed(program, step, parts)
    if (relaxed := relaxed or _relaxed(program, step, [range(steps)])) is None:
        return None
    x, duals = relaxed.x, relaxed.duals
    stops = [*range(WINDOW, steps - WINDOW // 2, WINDOW), steps]
    windows = list(zip([0, *stops], stops, strict=False))
    money = gap * max(abs(float(program.profit @ x)), 1.0) / len(windows)
    solved = partial(solve, mip_abs_gap=money, mip_max_nodes=_NODES)
    uses = abs(program.matrix)
    softens = (~soft @ uses == 0) & (program.profit < 0)  # by which a soft row may be missed
    for first, stop in track(windows, "Choosing states", len(windows)):
        for begin in range(first, -1, -WINDOW):  # The past may have left no way on.
            columns = ((step >= begin) & (step < stop + OVERLAP)) | (step == NO_STEP)
            rows = (uses @ columns > 0) & (soft | (last_of < stop + OVERLAP))
            columns |= softens & (rows @ uses > 0)
            if found := solved(_part(program, rows, columns, x, duals)):
                x[columns], bound = found.x, found.bound
                break
        else:
            return None
    if len(windows) == 1 or not bounded:
        return Solution(x, bound if len(windows) == 1 else relaxed.bound, duals)

    # Priced, the rows that link windows leave a relaxation in which each stands alone.
    window_of = np.searchsorted(stops, step, side="right")
    first_of, last_of = extents(program.matrix, window_of)
    linking = duals * (first_of != last_of)
    bound = worth(linking, program.row_lower, program.row_upper)
    for at in track(range(len(windows)), "Bounding the optimum", len(windows)):
        rows = (first_of == at) & (last_of == at)
        alone = solved(_part(program, rows, window_of == at, x, linking))
        bound += alone.bound if alone else np.inf
    return Solution(x, min(bound, relaxed.bound), duals)
