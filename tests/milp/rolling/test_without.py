"""Models that leave details out, down to the LP."""

import os
from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest
from cases import curve_plant, scenario
from modules import random_case

import fidelity
import milp
from fidelity import OperatingRules
from fidelity.market.details import DETAILS, details_of, without_details
from milp.fits.curve_fit import envelope

CASES = int(os.environ.get("H2FID_RANDOM_WINDOWS", "40"))
LP = milp.Settings(window="all", without=("states",))


@pytest.mark.parametrize("seed", range(2000, 2000 + CASES))
def test_the_lp_has_no_whole_numbers_and_dispatch_solves_it(seed):
    case, fit = random_case(seed, stacks=True)
    believed = without_details(case, "states")
    model = milp.build_milp(believed, fit)
    assert not any(x.is_integer() for x in model.component_data_objects(pyo.Var))
    assert fit.binaries_per_step(believed) == 0
    objective = milp.solve_milp(model).objective
    assert milp.dispatch(case, fit, LP).profit == pytest.approx(objective, abs=0.003, rel=1e-6)


def test_the_envelope_starts_at_the_origin_and_skips_what_lies_below():
    found = envelope(milp.Curve((1, 2, 3, 4, 5), (10, 40, 45, 70, 75)))
    assert (found.power_mw, found.hydrogen_kg_h) == ((0, 2, 4, 5), (0, 40, 70, 75))


def test_constant_efficiency_runs_at_full_load_whenever_that_pays():
    plant = curve_plant(operation=OperatingRules(min_down_hours=9, cost_per_kg=0.15))
    case, fit = scenario(plant, [40, 51, 49, 60]), milp.fit(plant, 7, "constant")
    assert fit.power_mw == (1.5, 10)
    assert fit.hydrogen_kg_h == pytest.approx((1500 / 57, 10000 / 57))
    plan = milp.dispatch(case, fit, LP)  # A MWh makes 1000 / 57 kg, which earn 50.
    assert plan.schedule["state"].tolist() == ["production", "off", "production", "off"]
    assert plan.profit == pytest.approx(10 * (10 + 1))
    assert LP.hold_for(case, fit) == "power-only"


def test_each_detail_is_found_and_left_out_alone():
    rules = OperatingRules(
        modules=2, min_up_hours=2, hot_start_cost=1, cost_per_kg=0.1, recoverable_heat_percent=50
    )
    site = fidelity.Site(heat_sink=fidelity.HeatSink(price_per_mwh=20))
    case = scenario(curve_plant(operation=rules), site=site, initial_state="standby")
    assert details_of(case) == DETAILS
    for name in DETAILS[:-1]:
        assert set(details_of(without_details(case, [name]))) == set(DETAILS) - {name}
    assert details_of(without_details(case, ["states"])) == ("running-cost", "heat-market")
    assert details_of(scenario("soe")) == ("standby", "states")
    with pytest.raises(fidelity.InputError, match="min-times"):
        milp.Settings(without=("min_times",))


@pytest.mark.parametrize("name", ["pem", "soe"])
def test_a_stacks_lp_is_on_its_steady_curve(name):
    case, planes = scenario(name), milp.fit(fidelity.preset(name), 4)
    with pytest.raises(fidelity.InputError, match="--fit curve"):
        milp.dispatch(case, planes, LP)
    fit = planes.for_an_lp(case.plant)
    by_point = 3 * np.array([0, *fit.hydrogen_kg_h]) - np.outer(case.prices, [0, *fit.power_mw])
    plan = milp.dispatch(case, fit, LP)
    assert plan.engine == "fast"
    assert plan.profit == pytest.approx(by_point.max(axis=1).sum())
    assert plan.on_true_surface().profit == pytest.approx(plan.profit)


def test_tuning_plans_without_the_detail_and_scores_with_it():
    values = np.random.default_rng(0).normal(55, 10, 96)
    case = scenario(curve_plant(operation=OperatingRules(cost_per_running_hour=30)), values)
    settings = replace(LP, window="1d")
    even, tuned = (
        fidelity.score(case, milp.dispatch(case, x, settings).schedule, hold="power-only").profit
        for x in (milp.fit(case.plant, 2), milp.tune(case, 2, settings))
    )
    assert tuned > even
