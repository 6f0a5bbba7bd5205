"""Linear programs as arrays, with or without integers, solved by HiGHS without Pyomo."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import highspy
import numpy as np

from fidelity.support.errors import SolverError
from fidelity.support.interrupts import interruptible
from fidelity.support.quantities import Booleans, Floats
from fidelity.support.worker import OUTPUT_LOCK

GAP = 1e-3
"""In money. A MILP this near to its bound is solved."""

_Status = highspy.HighsModelStatus
_LIMITS = (_Status.kSolutionLimit, _Status.kTimeLimit)


class Program(NamedTuple):
    """Maximise profit · x, with row_lower ≤ matrix · x ≤ row_upper and lower ≤ x ≤ upper."""

    profit: Floats
    matrix: Any  # sparse, by rows
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats
    integer: Booleans


class Solution(NamedTuple):
    x: Floats
    bound: float
    duals: Floats  # of the rows, without integers: positive at the upper limit


class OutOfTimeError(SolverError):
    """A limit on time or nodes was reached before any solution was found."""

    @classmethod
    def after(cls, seconds: float | None) -> "OutOfTimeError":
        return cls(
            f"HiGHS reached the time limit of {seconds:g} s before it found any schedule. "
            "Raise --time-limit, or use a shorter --window."
        )


def solve(program: Program, **options: float | str) -> Solution | None:
    """None if it is infeasible. `options` are HiGHS's; at a limit, the best so far is returned."""
    highs, matrix = highspy.Highs(), program.matrix
    for name, value in ({"output_flag": False, "threads": 1, "mip_rel_gap": 0.0} | options).items():
        highs.setOptionValue(name, value)
    highs.cbMipInterrupt.subscribe(lambda _: None)  # Python sees Ctrl-C only when it runs.
    form = (highspy.MatrixFormat.kRowwise, highspy.ObjSense.kMinimize, 0.0)
    limits = (program.lower, program.upper, program.row_lower, program.row_upper)
    entries = (matrix.indptr, matrix.indices, matrix.data, program.integer.astype(np.int32))
    with own_threads(), interruptible():
        highs.passModel(*matrix.shape[::-1], matrix.nnz, *form, -program.profit, *limits, *entries)
        highs.run()
    status, info, found = highs.getModelStatus(), highs.getInfo(), highs.getSolution()
    if status == _Status.kInfeasible:
        return None
    has_integers = program.integer.any()
    has_some = status in _LIMITS and has_integers and found.value_valid
    if status != _Status.kOptimal and not has_some:
        raise (OutOfTimeError if status in _LIMITS else SolverError)(
            f"HiGHS stopped without an answer: {highs.modelStatusToString(status)}."
        )
    x = np.where(program.integer, np.round(found.col_value), found.col_value)
    bound = info.mip_dual_bound if has_integers else info.objective_function_value
    return Solution(x, -float(bound), -np.array(found.row_dual))


@contextmanager
def own_threads() -> Iterator[None]:
    """HiGHS keeps the threads of its first solve, and fails if a later one asks for others."""
    with OUTPUT_LOCK:  # Pyomo captures its log.
        highspy.Highs.resetGlobalScheduler(True)
        try:
            yield
        finally:
            highspy.Highs.resetGlobalScheduler(True)
