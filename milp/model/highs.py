"""Solving a Pyomo MILP with HiGHS."""

import math
from dataclasses import dataclass
from typing import Any

import pyomo.environ  # noqa: F401  (registers the solvers)
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import TerminationCondition

from fidelity.support.errors import SolverError
from fidelity.support.parallel import OUTPUT_LOCK

_OPTIONS = {
    "mip_rel_gap": 0.0,
    "mip_abs_gap": 1e-3,
    # A binary that is slightly off lets T stray, by this share of its range, across a band's edge.
    "mip_feasibility_tolerance": 1e-8,
}
_INFEASIBLE = (TerminationCondition.provenInfeasible, TerminationCondition.infeasibleOrUnbounded)


class InfeasibleError(SolverError):
    """No schedule meets the model's constraints."""


@dataclass(frozen=True)
class MilpReport:
    """How a solve ended. With `optimal` false, time ran out and the best found was loaded."""

    objective: float
    bound: float
    optimal: bool

    @property
    def gap(self) -> float:
        return abs(self.bound - self.objective)


def highs_seconds(model: Any, time_limit: float) -> float:
    """HiGHS's own time on a model, to its default gap of 0.01%, or the limit if it reaches that."""
    results = _solved(model, time_limit=time_limit)
    if results.termination_condition == TerminationCondition.maxTimeLimit:
        return time_limit
    if results.termination_condition != TerminationCondition.convergenceCriteriaSatisfied:
        raise SolverError(f"HiGHS stopped without an answer: {results.termination_condition.name}.")
    return float(results.timing_info.highs_time)


def solve_milp(model: Any, *, time_limit: float | None = None) -> MilpReport:
    """Solve any Pyomo MILP with HiGHS and load its solution, or raise `SolverError`."""
    results = _solved(model, time_limit=time_limit, solver_options=_OPTIONS)
    ending = results.termination_condition
    optimal = ending == TerminationCondition.convergenceCriteriaSatisfied
    timed_out = ending == TerminationCondition.maxTimeLimit
    if ending in _INFEASIBLE:
        raise InfeasibleError(f"HiGHS found the model of {model.name} infeasible.")
    if timed_out and results.incumbent_objective is None:
        raise SolverError(
            f"HiGHS reached the time limit of {time_limit:g} s before it found any schedule. "
            "Raise --time-limit, or use a shorter --window."
        )
    if not (optimal or timed_out):
        raise SolverError(f"HiGHS stopped without an answer: {ending.name}.")
    results.solution_loader.load_vars()
    bound = math.inf if results.objective_bound is None else results.objective_bound
    return MilpReport(float(results.incumbent_objective), float(bound), optimal)


def _solved(model: Any, **options: Any) -> Any:
    with OUTPUT_LOCK:  # Pyomo captures HiGHS's log.
        return SolverFactory("highs").solve(
            model, load_solutions=False, raise_exception_on_nonoptimal_result=False, **options
        )
