"""The curve MILP: its fast engine against HiGHS, and its accounts against separate LPs."""

import os
from dataclasses import replace

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from cases import curve_plant, prices, random_curve_case
from checks import plan_that_equals_highs
from independent import curve_plant_profit

import fidelity
import milp
from fidelity.piecewise import store_recursion

CASES = int(os.environ.get("H2FID_RANDOM_WINDOWS", "150"))
MOST_STEPS = int(os.environ.get("H2FID_RANDOM_STEPS", "12"))
ONE_WINDOW = milp.Settings(window="all")


@pytest.mark.parametrize("seed", range(CASES))
def test_the_engine_equals_highs(seed):
    case, fit = random_curve_case(seed, MOST_STEPS)
    near = {"abs": 0.002, "rel": 1e-7}
    plan = plan_that_equals_highs(case, fit, **near)
    if plan and not case.has_stack:
        assert plan.profit == pytest.approx(curve_plant_profit(case, plan.schedule), **near)


@pytest.mark.parametrize("seed", range(1000, 1040))
def test_short_windows_keep_the_sites_rules_and_never_beat_one_window(seed):
    case, fit = random_curve_case(seed, 30, stacks=False)
    try:
        whole = milp.dispatch(case, fit, ONE_WINDOW)
    except fidelity.InputError:
        return
    plan = milp.dispatch(case, fit, milp.Settings(window="5h", lookahead=[None, "2h"][seed % 2]))
    with_best_deliveries = curve_plant_profit(case, plan.schedule)
    assert plan.profit <= with_best_deliveries + 1e-3 <= whole.profit + 1e-2
    if site := case.site:
        steps = plan.schedule
        left = steps["hydrogen_kg"].sum() - steps["delivered_kg"].sum() - steps["vented_kg"].sum()
        assert steps["store_kg"].iloc[-1] == pytest.approx(site.initial_kg + left, abs=1e-6)
        assert left >= -1e-6
        assert steps["store_kg"].between(0, site.store_kg + 1e-6).all()


def test_blocks_that_are_worked_out_again_give_the_same_plan(monkeypatch):
    rng = np.random.default_rng(0)
    site = fidelity.Site(min_kg=1500, max_kg=2500, shortfall_price_per_kg=5, store_kg=900)
    case = fidelity.Scenario(curve_plant(), prices(rng.normal(60, 30, 400)), site=site)
    kept = milp.dispatch(case, milp.fit(case.plant, 3))
    monkeypatch.setattr(store_recursion, "_KEPT_BYTES", 0)
    assert milp.dispatch(case, kept.fit).schedule.equals(kept.schedule)
    assert kept.profit == pytest.approx(curve_plant_profit(case, kept.schedule), abs=0.01)


def test_a_store_makes_the_whole_horizon_the_default_window():
    site = fidelity.Site(min_kg=1000, max_kg=1000, shortfall_price_per_kg=20, store_kg=1000)
    case = fidelity.Scenario(curve_plant(), prices([10] * 24 + [200] * 24), site=site)
    fit = milp.fit(case.plant, 2)
    by_default, daily = (milp.dispatch(case, fit, x) for x in (None, milp.Settings(window="1d")))
    assert by_default.schedule["store_kg"].iloc[23] == pytest.approx(1000)
    assert by_default.schedule["hydrogen_kg"].iloc[24:].sum() == 0
    assert daily.schedule["hydrogen_kg"].iloc[24:].sum() == pytest.approx(1000)


@pytest.mark.parametrize("engine", ["auto", "highs"])
def test_a_window_does_not_end_in_a_standby_that_the_next_cannot_leave(engine):
    series = prices([20, -50, 20, 20], start="2024-05-13 22:00")
    wind = pd.Series([10, 0.5, 0, 10], series.index)
    site = fidelity.Site(renewable_mw=wind, imports="never", curtailment=False)
    case = fidelity.Scenario(curve_plant(), series, site=site)
    plan = milp.dispatch(case, milp.fit(case.plant, 1), milp.Settings(engine=engine))
    assert plan.schedule["state"].tolist() == ["production", "off", "off", "production"]


def test_a_plant_without_a_state_is_refused_by_the_hour_and_the_remedy_works():
    series = prices([30] * 4)
    site = fidelity.Site(renewable_mw=pd.Series([20, 20, 0, 20], series.index), imports="never")
    case = fidelity.Scenario(fidelity.preset("soe"), series, site=site)
    fit = milp.fit(case.plant, 2, "curve")
    for job in (lambda: milp.dispatch(case, fit), lambda: fidelity.optimum(case)):
        with pytest.raises(fidelity.InputError, match=r'2024-05-13 02:00 to .*imports = "standby"'):
            job()
    allowed = replace(case, site=replace(site, imports="standby"))
    assert milp.dispatch(allowed, fit).schedule["state"].iloc[2] == "standby"


def test_added_constraints_see_the_step_before_their_window():
    def ramp(model):
        power = [model.previous.get("total_power_mw", 0), *model.total_power_mw.values()]
        model.ramp = pyo.Constraint(model.steps, rule=lambda _, t: power[t + 1] <= power[t] + 2)

    case = fidelity.Scenario(curve_plant(), prices([300] * 3 + [5] * 4, start="2024-05-13 21:00"))
    plan = milp.dispatch(case, milp.fit(case.plant, 2), milp.Settings(constrain=ramp))
    assert plan.schedule["total_power_w"].iloc[3:].tolist() == pytest.approx([2e6, 4e6, 6e6, 8e6])


@pytest.mark.parametrize("engine", ["auto", "highs"])
def test_hydrogen_made_since_the_last_settlement_goes_into_the_next_window(engine):
    """The first window makes all that the second period takes, in its one cheap hour."""
    site = fidelity.Site(period="2h", max_kg=150)
    case = fidelity.Scenario(curve_plant(), prices([10, 11, 10, 11]), 3.0, site=site)
    fit = milp.fit(case.plant, 2)
    whole, cut = (
        milp.dispatch(case, fit, milp.Settings(window=window, lookahead="1h", engine=engine))
        for window in ("4h", "3h")
    )
    assert cut.hydrogen_kg == pytest.approx(300)
    assert cut.profit == pytest.approx(whole.profit)


def test_a_curves_power_includes_what_its_external_heat_forgoes():
    plant = fidelity.preset("soe", "high")
    fit = milp.fit(plant, 2, "curve")
    plan = milp.dispatch(fidelity.Scenario(plant, prices([10, 10]), 3.0), fit)
    assert plan.external_heat.min() > 1e6
    assert plan.total_power == pytest.approx(1e6 * fit.power_mw[-1])
    assert plan.profit == pytest.approx(2 * (3 * fit.hydrogen_kg_h[-1] - 10 * fit.power_mw[-1]))
