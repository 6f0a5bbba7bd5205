"""Planes with a demand and a store: priced hydrogen and a shortlist, against HiGHS alone."""

import os
from dataclasses import replace

import numpy as np
import pytest
from cases import limited_window, scenario

import fidelity
import milp
from milp.engine.planes_engine import Engine, Problem
from milp.engine.planes_options import prices_of
from milp.engine.shortlist import losses
from milp.model.coefficients import modes_of

WINDOWS = int(os.environ.get("H2FID_RANDOM_WINDOWS", "120")) // 3
MOST_STEPS = int(os.environ.get("H2FID_RANDOM_STEPS", "8"))


def with_a_store(steps, days=1, **options):
    values = 55 + 30 * np.sin(np.arange(steps) / 3.8) + np.random.default_rng(1).normal(0, 8, steps)
    demand = {"min_kg": 3000 * days, "max_kg": 3500 * days, "shortfall_price_per_kg": 10}
    site = fidelity.Site(store_kg=500, period=f"{days}d", **demand)
    return scenario("pem", values, site=site, **options)


def dispatched(case, fit, **settings):
    try:
        return milp.dispatch(case, fit, milp.Settings(window="all", **settings))
    except (fidelity.InputError, fidelity.SolverError) as error:
        if not any(x in str(error) for x in ("is infeasible", "no feasible", "never produce")):
            raise
        return None


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(WINDOWS))
def test_a_window_with_a_demand_equals_highs(seed):
    case, fit, thermal_step = limited_window(seed, MOST_STEPS, demand=True)
    fast, highs = (
        dispatched(case, fit, thermal_step=thermal_step, engine=x) for x in ("auto", "highs")
    )
    assert (fast is None) == (highs is None)
    if fast:
        assert (fast.engine, fast.warnings) == ("fast", ())
        assert fast.gap <= 1e-3
        assert fast.profit == pytest.approx(highs.profit, abs=0.01)


@pytest.mark.parametrize(("plant", "thermal_step"), [("pem", "euler"), ("soe", "exact")])
def test_the_loss_of_a_segment_is_what_highs_loses_when_made_to_use_it(plant, thermal_step):
    rules = fidelity.OperatingRules(min_down_hours=2, hot_start_cost=30)
    case = scenario(replace(fidelity.preset(plant), operation=rules), [30, 90, 250, -10])
    modes = modes_of(case, fit := milp.fit(case.plant, "2x1"), thermal_step)
    engine, anywhere = Engine(case, modes), np.ones(len(case.graph.state), bool)
    problem = Problem(prices_of(case), case.first_temperature, case.node_before, anywhere)
    lost, mode_of = losses(engine, problem), engine.options.mode[engine.moves.option]
    best = engine.profit(engine.best_path(problem))
    for step, mode in [(1, m) for m in range(len(modes.state))] + [(2, 1), (3, 2)]:
        model = milp.build_milp(case, fit, thermal_step=thermal_step)
        model.in_mode[step, mode].fix(1)
        forced = milp.solve_milp(model).objective
        assert lost[step, mode_of == mode].min() == pytest.approx(best - forced, abs=0.01)


def test_a_long_window_reports_its_gap_and_a_time_limit_closes_it():
    case = with_a_store(240)
    fit = milp.fit(case.plant, "2x1")
    quick, closed = dispatched(case, fit), dispatched(case, fit, time_limit=100)
    assert closed.gap <= 1e-3 < quick.gap < 1e-3 * 3.0 * quick.hydrogen_kg
    assert quick.profit - 1e-3 <= closed.profit <= quick.profit + quick.gap
    assert f"gap of {quick.gap:.3f}" in quick.warnings[0]
    assert closed.warnings == ()


@pytest.mark.parametrize("most", [None, 200.0])
def test_a_demand_in_every_step_without_a_store_is_a_price_like_any_other(most):
    site = fidelity.Site(period="step", min_kg=120, max_kg=most, shortfall_price_per_kg=4)
    case = scenario("pem", [20, 90, 400, 70, -10], site=site, initial_temperature=360.0)
    fit = milp.fit(case.plant, "2x1")
    fast, highs = (dispatched(case, fit, engine=x) for x in ("auto", "highs"))
    assert fast.gap == 0
    assert fast.profit == pytest.approx(highs.profit, abs=0.01)
    assert list(fast.made_kg >= 119.99) == [True, True, False, True, True]


@pytest.mark.slow
def test_trials_with_few_of_a_fine_fits_moves_leave_the_bound_valid(monkeypatch):
    case = with_a_store(240, hydrogen_price=1.0)
    fit = milp.fit(case.plant, "6x6")
    with_few = dispatched(case, fit)
    monkeypatch.setattr("milp.engine.demand._WITH_ALL_MOVES", 99)  # only the first, and the last
    with_too_few = dispatched(case, fit)
    monkeypatch.setattr("milp.engine.demand._FEW_MOVES", 0.0)
    with_all = dispatched(case, fit)
    assert with_too_few.profit + 1 < with_all.profit <= with_too_few.profit + with_too_few.gap
    assert with_all.profit <= with_few.profit + with_few.gap
    assert with_few.gap < 1e-3 * abs(with_few.profit)


@pytest.mark.slow
@pytest.mark.parametrize("days", [1, 3])
def test_a_window_of_many_years_is_solved_in_parts_with_a_bound_on_the_whole(days, monkeypatch):
    case = with_a_store(700, days)
    fit = milp.fit(case.plant, "2x1")
    at_once = dispatched(case, fit)
    monkeypatch.setattr("milp.rolling.planes_roller._DAYS_AT_A_TIME", 8)
    in_parts = dispatched(case, fit)
    assert in_parts.gap != at_once.gap
    assert at_once.profit <= in_parts.profit + in_parts.gap
    assert in_parts.profit <= at_once.profit + at_once.gap
    assert in_parts.gap < 1e-3 * 3.0 * in_parts.hydrogen_kg
