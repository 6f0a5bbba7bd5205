"""Solving a Pyomo MILP with HiGHS."""

import math
from dataclasses import dataclass
from typing import Any

from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import TerminationCondition
from pyomo.environ import Var  # This also registers the solvers.

from fidelity.support.errors import SolverError
from fidelity.support.worker import OUTPUT_LOCK

_GAP = 1e-3  # in money
_OPTIONS = {"mip_rel_gap": 0.0, "mip_abs_gap": _GAP}
_WHOLE = 1e-8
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
    report = _loaded(model, time_limit, _OPTIONS)
    if not report.optimal or _holds_when_rounded(model, report.objective, time_limit):
        return report
    # Only a last resort: this strict, HiGHS misses the optimum of about one window in 300.
    return _loaded(model, time_limit, _OPTIONS | {"mip_feasibility_tolerance": _WHOLE})


def _holds_when_rounded(model: Any, objective: float, time_limit: float | None) -> bool:
    """A binary that is slightly off lets T stray across a band's edge, which can pay."""
    free = (x for x in model.component_data_objects(Var) if not x.fixed and x.value is not None)
    integers = [x for x in free if x.is_integer()]
    if all(abs(x.value - round(x.value)) <= _WHOLE for x in integers):
        return True
    for integer in integers:
        integer.fix(round(integer.value))
    try:
        return abs(_loaded(model, time_limit, _OPTIONS).objective - objective) <= _GAP
    except SolverError:
        return False
    finally:
        for integer in integers:
            integer.unfix()


def _loaded(model: Any, time_limit: float | None, options: dict[str, float]) -> MilpReport:
    results = _solved(model, time_limit=time_limit, solver_options=options)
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
