"""Checks that tests of several kinds of case repeat."""

import numpy as np
import pytest

import fidelity
import milp
from fidelity.nonlinear.highs import InfeasibleError
from fidelity.optimal.curve_optimum import curve_bound
from fidelity.optimal.upper_bound import upper_bound
from fidelity.simulation.moves import Grid


def plan_that_equals_highs(case, fit, **near):
    """The engine's in one window. None if it and HiGHS both find that there is none."""
    model = milp.build_milp(case, fit)
    try:
        plan = milp.dispatch(case, fit, milp.Settings(window="all"))
    except fidelity.InputError:
        with pytest.raises(InfeasibleError):
            milp.solve_milp(model)
        return None
    objective = milp.solve_milp(model).objective
    assert plan.profit == pytest.approx(objective, **near)
    assert milp.read_plan(model).profit == pytest.approx(objective, **near)
    return plan


def assert_curve_bounds_hold(best, fit, chords, rounding):
    """A bound on so few chords is above the optimum, and a plan's re-dispatch below the bound."""
    case = best.operation.scenario
    assert curve_bound(case, chords) >= best.profit - rounding
    schedule = milp.dispatch(case, fit).schedule
    scored, again = fidelity.score(case, schedule), fidelity.redispatch(case, schedule)
    assert scored.profit <= again.profit <= best.upper_bound + rounding


def coarse_optimum(case, monkeypatch):
    """A stack's. Any grid must give a bound, and a coarse one is quick. None if infeasible."""
    monkeypatch.setattr("fidelity.optimal.upper_bound._usual_grid", lambda *_: Grid(21, 33))
    monkeypatch.setattr("fidelity.optimal.stack_optimum._WORTH_REFINING", np.inf)
    try:
        return fidelity.optimum(case)
    except fidelity.InputError:
        assert upper_bound(case, Grid(21, 17)) == -np.inf  # No schedule keeps the limits.
        return None
