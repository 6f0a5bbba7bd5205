"""The user's constraints as limits of the true plant, against answers known another way."""

import os
import re
import subprocess
from dataclasses import replace

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from cases import (
    EVENTFUL,
    ROOT,
    curve_plant,
    on_random_site,
    prices,
    random_curve_case,
    random_scenario,
    scenario,
)
from independent import assert_real
from programs import program
from scipy import sparse

import fidelity
import milp
from compare.writing.model_files import write_model
from fidelity.constraints import long_programs
from fidelity.constraints.curve import CurveKind
from fidelity.support.programs import Program

WHOLE = milp.Settings(window="all")


def example(name):
    return fidelity.load_constraints(ROOT / "examples" / "constraints" / f"{name}.py")


def cap(name, most):
    def constrain(model):
        model.cap = pyo.Constraint(model.steps, rule=lambda m, t: m.component(name)[t] <= most)

    return constrain


def ramp(most):
    def constrain(model):
        power, later = model.total_power_mw, list(model.steps)[1:]
        model.ramp = pyo.Constraint(later, rule=lambda _, t: (-most, power[t] - power[t - 1], most))

    return constrain


def steepest_mw(operation):
    return np.abs(np.diff(operation.total_power)).max(initial=0) / 1e6


def plan_score_and_optimum(case, segments=2, settings=None):
    plan = milp.dispatch(case, milp.fit(case.plant, segments), settings)
    realised, best = fidelity.score(case, plan.schedule), fidelity.optimum(case)
    assert (plan.warnings, realised.breach) == ((), None)
    assert realised.profit <= best.profit + 1e-3
    assert best.gap < 3e-3 * best.profit
    return plan, realised, best.operation


@pytest.mark.slow
@pytest.mark.parametrize("plant", ["pem", curve_plant(rated_power_mw=15)], ids=["stack", "curve"])
def test_a_cap_on_grid_power_is_a_sites_import_limit(plant):
    case = scenario(plant, constrain=cap("grid_power_mw", 8))
    site = fidelity.optimum(replace(case, constrain=None, site=fidelity.Site(import_limit_mw=8)))
    best = fidelity.optimum(case)
    assert best.operation.electric_power.max() == pytest.approx(8e6, abs=1)
    assert best.profit == pytest.approx(site.profit, rel=5e-4)
    assert site.profit <= best.upper_bound < best.profit * 1.003


def test_a_ramp_on_a_curve_earns_what_a_plain_milp_with_many_segments_does():
    case = scenario(curve_plant(), constrain=ramp(2))
    plain = milp.build_milp(replace(case, constrain=None), milp.fit(case.plant, 40))
    ramp(2)(plain)
    expected, best = milp.solve_milp(plain).objective, fidelity.optimum(case)
    assert best.profit == pytest.approx(expected, rel=2e-4)
    assert expected <= best.upper_bound < expected * 1.002
    assert best.profit < 0.9 * fidelity.optimum(replace(case, constrain=None)).profit


@pytest.mark.slow
def test_a_day_under_a_ramp_earns_what_bonmin_finds(tmp_path):
    day = [*[10] * 9, 20, 45, 90, 55, *[25] * 11]
    case = scenario("pem", day, constrain=example("power_ramp"))
    write_model(fidelity.build_minlp(case), tmp_path / "day.nl")
    log = subprocess.check_output([program("bonmin"), "day.nl"], cwd=tmp_path, text=True)
    expected, best = -float(re.search(r"best objective (\S+),", log)[1]), fidelity.optimum(case)
    assert best.profit == pytest.approx(expected, rel=1e-4)
    assert expected <= best.upper_bound < expected * 1.003
    assert_real(best.operation)


@pytest.mark.slow
def test_a_ramp_on_power_holds_across_midnight():
    case = scenario("pem", [10] * 24 + [300] * 4, constrain=example("power_ramp"))
    for operation in plan_score_and_optimum(case, 1):
        assert steepest_mw(operation) == pytest.approx(5, abs=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["pem", "soe"])
def test_a_ramp_on_temperature(name):
    case = scenario(name, EVENTFUL[:4] * 2, constrain=example("temperature_ramp"))
    plan, *real = plan_score_and_optimum(case, 1)
    for operation in (plan, *real):
        assert np.diff(operation.temperature).max() == pytest.approx(10, abs=1e-3)
    for operation in real:
        assert_real(operation)


@pytest.mark.slow
@pytest.mark.parametrize("modules", [1, 2])
def test_starts_per_day(modules):
    plant = curve_plant(operation=fidelity.OperatingRules(modules=modules))
    case = scenario(plant, [20, 20, 90] * 10, constrain=example("starts_per_day"))
    for operation in plan_score_and_optimum(case):
        starts = operation.commitment.cold_starts + operation.commitment.hot_starts
        assert (starts[:24].sum(), starts[24:].sum()) == (1, 1)


@pytest.mark.slow
def test_hours_of_maintenance():
    case = scenario("pem", [10] * 40, constrain=example("maintenance"))
    for operation in plan_score_and_optimum(case, 1):
        assert np.flatnonzero(operation.hydrogen_flow == 0).tolist() == [34, 35, 36, 37]


def test_monthly_matching():
    series = prices(EVENTFUL, start="2024-05-31 14:00")
    site = fidelity.Site(renewable_mw=pd.Series([4.0] * 10 + [2.0] * 8, series.index))
    case = fidelity.Scenario(
        curve_plant(), series, site=site, constrain=example("monthly_matching")
    )
    for operation in plan_score_and_optimum(case, settings=WHOLE):
        used = operation.electric_power / 1e6
        assert (used[:10].sum(), used[10:].sum()) == pytest.approx((40, 16), abs=1e-4)


def test_a_score_moves_least_and_then_earns_most():
    """Either step of the jump could give way by 3 MW: the first if power is cheap."""
    schedule = pd.DataFrame({"total_power_w": [4e6, 9e6]})
    for price, expected in ((20, [7e6, 9e6]), (90, [4e6, 6e6])):
        realised = fidelity.score(scenario(curve_plant(), [price] * 2, constrain=ramp(2)), schedule)
        assert realised.total_power == pytest.approx(expected, abs=10)
        assert realised.moved[:3] == ("power", 1, pytest.approx(3, abs=1e-5))


def test_a_score_whose_states_cannot_obey_names_the_constraint_the_step_and_the_amount():
    case = scenario(curve_plant(), [20] * 3, constrain=cap("total_power_mw", 1.0))
    schedule = pd.DataFrame({"total_power_w": [1e5, 8e6, 1e5]})
    breach = fidelity.score(case, schedule).breach
    assert str(breach) == "breaks the constraint cap[1] by 0.5 in the step at 2024-05-13 01:00"
    operated = fidelity.score(case, schedule, hold="power-only")
    assert (operated.breach, operated.hydrogen_kg) == (None, 0)


def test_a_sum_that_windows_cannot_keep_is_reported_and_then_obeyed_in_the_score():
    def budget(model):
        model.budget = pyo.Constraint(expr=sum(model.total_power_mw.values()) <= 200)

    case = scenario(curve_plant(), [10] * 48, constrain=budget)
    plan = milp.dispatch(case, fit := milp.fit(case.plant, 2))
    assert "budget by 200 from 2024-05-13 00:00 to 2024-05-15 00:00" in plan.warnings[0]
    assert fidelity.score(case, plan.schedule).electricity_mwh == pytest.approx(200)
    assert milp.dispatch(case, fit, WHOLE).warnings == ()


def test_an_infeasible_limit_names_the_constraint_and_the_step():
    def too_much(model):
        due = [t for t in model.steps if model.time[t].hour == 5]
        model.order = pyo.Constraint(due, rule=lambda m, t: m.total_power_mw[t] >= 12)

    case, expected = scenario(curve_plant(), constrain=too_much), r"order\[5\] by 2 .*05-13 05:00"
    with pytest.raises(fidelity.InputError, match=expected):
        milp.dispatch(case, milp.fit(case.plant, 2))
    with pytest.raises(fidelity.InputError, match=expected):
        fidelity.optimum(case)


def test_the_users_own_binaries_choose_the_cheapest_hours_for_a_service():
    def service(model):
        model.begins = begins = pyo.Var(model.steps, domain=pyo.Binary)
        model.once = pyo.Constraint(expr=sum(begins[t] for t in range(5)) == 1)
        model.rests = pyo.Constraint(
            model.steps, rule=lambda m, t: m.production[t] + begins[t] + begins[max(t - 1, 0)] <= 1
        )

    case = scenario(curve_plant(), [10, 20, 10, 35, 30, 10], constrain=service)
    for operation in plan_score_and_optimum(case):
        assert np.flatnonzero(operation.hydrogen_flow == 0).tolist() == [3, 4]


def test_a_limit_on_imports_makes_the_site_use_its_own_power():
    site = fidelity.Site(renewable_mw=prices([6.0, 6.0]))
    case = scenario(curve_plant(), [-20, -20], site=site, constrain=cap("import_mw", 4))
    for operation in plan_score_and_optimum(case):
        assert operation.schedule["import_w"].tolist() == pytest.approx([4e6, 4e6], abs=1)
        assert operation.profit == pytest.approx(3 * operation.hydrogen_kg + 20 * 8)


def test_fixing_or_bounding_a_component_is_a_constraint_in_every_model():
    def limits(model):
        model.production[1].fix(0)
        model.current_density_ka_m2[2].setub(9)

    case = scenario("pem", [10] * 4, constrain=limits)
    plan, *real = plan_score_and_optimum(case, 1)
    fidelity.solve_model(model := fidelity.build_model(case, plan.schedule, "redispatch"))
    for operation in (plan, *real, fidelity.read_model(model)):
        assert operation.controls.current_density[1:3] == pytest.approx([0, 9000], abs=0.1)


def test_a_nonlinear_limit_binds_the_optimum_and_is_refused_by_the_milp():
    def circle(model):
        model.circle = pyo.Constraint(model.steps, rule=lambda m, t: m.total_power_mw[t] ** 2 <= 36)

    case = scenario(curve_plant(), [10, 20], constrain=circle)
    assert fidelity.optimum(case).operation.total_power == pytest.approx(6e6, abs=1)
    with pytest.raises(fidelity.InputError, match=r"circle\[0\] is not linear"):
        milp.dispatch(case, milp.fit(case.plant, 2))


@pytest.mark.slow
@pytest.mark.parametrize("demand", [{}, {"min_kg": 900, "store_kg": 300, "period": "12h"}])
def test_windows_find_what_one_solve_does(monkeypatch, demand):
    def limits(model):
        ramp(3)(model)
        model.budget = pyo.Constraint(expr=sum(model.total_power_mw.values()) <= 270)

    site = fidelity.Site(shortfall_price_per_kg=4, **demand) if demand else None
    case = scenario(curve_plant(), EVENTFUL * 4, site=site, constrain=limits)
    whole = fidelity.optimum(case)
    monkeypatch.setattr(long_programs, "WINDOW", 16)
    monkeypatch.setattr(long_programs, "OVERLAP", 8)
    monkeypatch.setattr(CurveKind, "longest", 36)
    cut = fidelity.optimum(case)
    assert steepest_mw(cut.operation) < 3 + 1e-4
    assert cut.operation.electricity_mwh < 270 + 1e-4
    assert cut.profit == pytest.approx(whole.profit, rel=2e-3)
    assert whole.profit <= cut.upper_bound < 1.02 * whole.profit


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(int(os.environ.get("H2FID_RANDOM_SCENARIOS", 4))))
def test_no_obeying_schedule_beats_the_bound(seed):
    rng = np.random.default_rng(seed)
    case = random_curve_case(seed, stacks=False)[0] if seed % 2 else random_scenario(rng, 8)
    case = on_random_site(rng, case) if seed % 6 == 4 else case
    most = case.plant.rated_power_w / 1e6 * rng.uniform(0.3, 0.6)
    try:
        free = fidelity.optimum(case)
        plan = milp.dispatch(
            limited := replace(case, constrain=ramp(most)), milp.fit(case.plant, 4)
        )
    except (fidelity.InputError, fidelity.SolverError) as error:
        pytest.skip(str(error))
    best = fidelity.optimum(limited)
    assert steepest_mw(best.operation) <= most * (1 + 1e-4)
    if case.has_stack and not case.site:
        assert_real(best.operation)
    for schedule in (plan.schedule, free.operation.schedule):
        other = fidelity.redispatch(limited, schedule)
        if not (other.breach or other.violation):
            assert steepest_mw(other) <= most * (1 + 1e-4)
            assert other.profit <= best.upper_bound + 1e-5 * abs(other.profit) + 1e-3


def test_a_window_may_round_what_the_relaxation_shares_with_a_later_one(monkeypatch):
    """2 a + 2 b + miss = 3. Without integers a is a half, which the first window cannot be."""
    monkeypatch.setattr(long_programs, "WINDOW", 2)
    monkeypatch.setattr(long_programs, "OVERLAP", 0)
    matrix = sparse.csr_array([[2.0, 0, 0, 2, 1]])
    ones, step = np.ones(5), np.array([0, 1, 2, 3, 3])
    profit, whole = np.array([1.0, 0, 0, 2, -100]), np.arange(5) < 4
    given = Program(profit, matrix, 3 * ones[:1], 3 * ones[:1], 0 * ones, ones, whole)
    found = long_programs.solve_in_windows(given, step, whole[:1], 0, bounded=True, whole=True)
    assert found.x[[0, 3, 4]].tolist() == [0, 1, 1]
    assert found.bound >= 2 - 100
