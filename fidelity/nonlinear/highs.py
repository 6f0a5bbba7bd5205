"""Solving a Pyomo MILP with HiGHS."""

import math
from dataclasses import dataclass, replace
from typing import Any

import pyomo.environ as pyo
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import TerminationCondition as Ending
from pyomo.contrib.solver.common.util import IncompatibleModelError

from fidelity.nonlinear.expressions import parts_of
from fidelity.support.errors import InputError, SolverError
from fidelity.support.programs import GAP, OutOfTimeError, own_threads

_OPTIONS = {"mip_rel_gap": 0.0, "mip_abs_gap": GAP}
_WHOLE = 1e-8
_LARGEST_COEFFICIENT = 1e15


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
    if results.termination_condition == Ending.maxTimeLimit:
        return time_limit
    if results.termination_condition != Ending.convergenceCriteriaSatisfied:
        raise SolverError(f"HiGHS stopped without an answer: {results.termination_condition.name}.")
    return float(results.timing_info.highs_time)


def solve_milp(model: Any, *, time_limit: float | None = None) -> MilpReport:
    """Solve any Pyomo MILP with HiGHS and load its solution, or raise `SolverError`."""
    objectives = len(list(model.component_data_objects(pyo.Objective, active=True)))
    if objectives != 1:
        raise InputError(
            f"The model {model.name} has {objectives} active objectives. Give it one, such as "
            "pyo.Objective(expr=..., sense=pyo.maximize)."
        )
    solves = _Solves(model, time_limit)
    report = solves.load(_OPTIONS)
    try:
        if not report.optimal or _holds_when_rounded(solves, report.objective):
            return report
        # Only a last resort: this strict, HiGHS misses the optimum of about one window in 300.
        return solves.load(_OPTIONS | {"mip_feasibility_tolerance": _WHOLE})
    except OutOfTimeError:
        return replace(report, objective=solves.objective, optimal=False)


def solve_roughly(model: Any, gap: float, time_limit: float) -> MilpReport:
    """One solve, to a relative gap."""
    return _Solves(model, time_limit).load({"mip_rel_gap": gap})


@dataclass
class _Solves:
    """The solves of one model. They share its time limit."""

    model: Any
    time_limit: float | None
    seconds: float = 0.0
    objective: float = math.nan  # of the solution that is loaded

    def load(self, options: dict[str, float]) -> MilpReport:
        results, name = self._run(options), self.model.name
        ending = results.termination_condition
        if ending == Ending.infeasibleOrUnbounded:
            ending = self._infeasible_or_unbounded()
        if ending == Ending.provenInfeasible:
            raise InfeasibleError(f"HiGHS found the model of {name} infeasible.")
        if ending == Ending.unbounded:
            raise SolverError(
                f"The model of {name} is unbounded. Give the variables that you added bounds."
            )
        if ending == Ending.maxTimeLimit and results.incumbent_objective is None:
            raise OutOfTimeError.after(self.time_limit)
        if ending not in (Ending.convergenceCriteriaSatisfied, Ending.maxTimeLimit):
            raise SolverError(f"HiGHS stopped without an answer: {ending.name}.")
        results.solution_loader.load_vars()
        self.objective = float(results.incumbent_objective)
        bound = math.inf if results.objective_bound is None else results.objective_bound
        return MilpReport(self.objective, float(bound), ending != Ending.maxTimeLimit)

    def _run(self, options: dict[str, float]) -> Any:
        left = self.time_limit and max(self.time_limit - self.seconds, 0.0)
        results = _solved(self.model, time_limit=left, solver_options=options)
        self.seconds += results.timing_info.highs_time
        return results

    def _infeasible_or_unbounded(self) -> Any:
        """Without its objective a model cannot be unbounded."""
        (objective,) = self.model.component_data_objects(pyo.Objective, active=True)
        objective.deactivate()
        try:
            ending = self._run(_OPTIONS).termination_condition
        finally:
            objective.activate()
        return {
            Ending.convergenceCriteriaSatisfied: Ending.unbounded,
            Ending.infeasibleOrUnbounded: Ending.provenInfeasible,
        }.get(ending, ending)


def _holds_when_rounded(solves: _Solves, objective: float) -> bool:
    """A binary that is slightly off lets T stray across a band's edge, which can pay."""
    variables = solves.model.component_data_objects(pyo.Var)
    integers = [x for x in variables if x.is_integer() and not x.fixed and x.value is not None]
    if all(abs(x.value - round(x.value)) <= _WHOLE for x in integers):
        return True
    for integer in integers:
        integer.fix(round(integer.value))
    try:
        return abs(solves.load(_OPTIONS).objective - objective) <= GAP
    except OutOfTimeError:
        raise
    except SolverError:
        return False
    finally:
        for integer in integers:
            integer.unfix()


def _solved(model: Any, **options: Any) -> Any:
    options |= {"load_solutions": False, "raise_exception_on_nonoptimal_result": False}
    solver = SolverFactory("highs")
    with own_threads():
        try:
            results = solver.solve(model, threads=1, **options)
        except IncompatibleModelError as error:
            raise InputError(f"HiGHS takes only linear models. {error}") from None
    # HiGHS drops every row if it dislikes one, and Pyomo does not look at its answer.
    rows = list(model.component_data_objects(pyo.Constraint, active=True))
    if solver._solver_model.getNumRow() != len(rows):
        raise InputError(
            f"HiGHS refuses the constraint {max(rows, key=_largest_number).name}. Scale it, so "
            f"that its numbers are finite and below {_LARGEST_COEFFICIENT:g}."
        )
    return results


def _largest_number(constraint: Any) -> float:
    """Of its coefficients, and of those limits that are hard to meet."""
    row = parts_of(constraint.body, quadratic=False)
    numbers = [*map(abs, row.linear_coefs), constraint.lb or 0, -(constraint.ub or 0)]
    return math.inf if math.isnan(sum(numbers, row.constant)) else float(max(numbers))
