"""The best operation found that obeys the user's constraints, and a bound on any other."""

from contextlib import suppress

from fidelity.constraints.hull import mixed
from fidelity.constraints.obeying import obeying
from fidelity.constraints.rows import Rows
from fidelity.ipopt.solver import Ipopt
from fidelity.market.operation import Operation
from fidelity.optimal.result import Optimum
from fidelity.support.errors import InputError, SolverError

_WIDE = 1.5e-3  # a gap worth narrowing, as a share of the profit
_ROUNDING = 1e-5  # of the revenue


def constrained_optimum(rows: Rows, free: Optimum, ipopt: Ipopt) -> Optimum:
    scenario, mix = rows.scenario, mixed(rows)
    best = obeying(rows, mix.operation, ipopt)
    revenue = 1 + best.hydrogen_kg * scenario.mean_hydrogen_price
    wide = _WIDE * max(abs(best.profit), revenue / 20)
    bound = free.upper_bound if scenario.has_stack else min(free.upper_bound, mix.bound)
    for start in [free.operation]:
        if _fails(best) or bound - best.profit > wide:
            with suppress(SolverError):  # only another try
                best = min(best, obeying(rows, start, ipopt), key=_rank)
    if _fails(best):
        raise InputError(
            f"No schedule of {scenario.plant.name} was found that obeys the constraints. The "
            f"nearest {best.breach or f'is {best.violation}'}. Relax them."
        )
    if best.profit > bound + _ROUNDING * revenue:
        raise SolverError(
            f"A schedule earns {best.profit:.2f}, more than the upper bound of {bound:.2f}. "
            "This is a fault in h2fid; please report it with the constraints."
        )
    return Optimum(best, max(bound, best.profit))


def _fails(operation: Operation) -> bool:
    return bool(operation.breach or operation.violation)


def _rank(operation: Operation) -> tuple[bool, float]:
    return _fails(operation), 0.0 if _fails(operation) else -operation.profit
