"""What `solve_milp` makes of each way in which HiGHS can end."""

import highspy
import pyomo.environ as pyo
import pytest

from fidelity import InputError, SolverError
from fidelity.nonlinear import highs
from milp import solve_milp


def knapsack():
    """The best is 17, from the first two."""
    model = pyo.ConcreteModel()
    model.x = x = pyo.Var(range(3), domain=pyo.Binary)
    model.weight = pyo.Constraint(expr=5 * x[0] + 4 * x[1] + 6 * x[2] <= 9)
    model.worth = pyo.Objective(expr=9 * x[0] + 8 * x[1] + 11 * x[2], sense=pyo.maximize)
    return model


def test_unbounded_is_told_from_infeasible():
    model = knapsack()
    model.free = pyo.Var()
    model.worth.expr += model.free
    with pytest.raises(SolverError, match="unbounded"):
        solve_milp(model)
    model.odd = pyo.Constraint(expr=3 * model.x[0] + 5 * model.x[1] + 7 * model.x[2] == 6)
    with pytest.raises(highs.InfeasibleError):
        solve_milp(model)
    assert model.worth.active


def test_a_model_needs_an_objective_and_linear_constraints():
    model = knapsack()
    model.worth.deactivate()
    with pytest.raises(InputError, match="0 active objectives"):
        solve_milp(model)
    model.worth.activate()
    model.product = pyo.Constraint(expr=model.x[0] * model.x[1] <= 0)
    with pytest.raises(InputError, match="only linear"):
        solve_milp(model)


@pytest.mark.parametrize("coefficient", [1e16, float("inf")])
def test_a_huge_coefficient_drops_no_constraint(coefficient):
    model = knapsack()
    model.huge = pyo.Constraint(expr=coefficient * model.x[2] <= 1)
    with pytest.raises(InputError, match="the constraint huge"):
        solve_milp(model)


def test_all_solves_share_the_time_limit_and_use_one_thread(monkeypatch):
    """The first takes 7 of 10 s and leaves a binary slightly off. The check of that takes 3."""
    model, solved, calls = knapsack(), highs._solved, []

    def slow(model, **options):
        results = solved(model, **options)
        calls.append((options["time_limit"], results.solver_config.threads))
        results.timing_info.highs_time = 7 if len(calls) == 1 else 3
        if len(calls) == 1:
            results.incumbent_objective += 1
        return results

    monkeypatch.setattr(highs, "_solved", slow)
    monkeypatch.setattr(highs, "_WHOLE", -1)
    report = solve_milp(model, time_limit=10)
    assert calls == [(10, 1), (3, 1), (0, 1)]
    assert (report.objective, report.optimal) == (17, False)


def test_the_users_own_solves_may_have_other_threads():
    def solve_with_two_threads():
        own = highspy.Highs()
        own.silent()
        own.setOptionValue("threads", 2)
        own.maximize(own.addVariable(ub=3))
        return own.getObjectiveValue()

    highspy.Highs.resetGlobalScheduler(True)
    assert solve_with_two_threads() == 3
    assert solve_milp(knapsack()).objective == 17
    assert solve_with_two_threads() == 3
    highspy.Highs.resetGlobalScheduler(True)
