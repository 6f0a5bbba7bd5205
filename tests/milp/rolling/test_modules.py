"""Modules, minimum times, running costs and heat on a curve: the engine against other MILPs."""

import os
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pytest
from cases import curve_plant, prices, scenario
from checks import plan_that_equals_highs
from modules import by_module, random_case

import fidelity
import milp
from fidelity import OperatingRules
from fidelity.market import plant_graph
from fidelity.nonlinear.highs import InfeasibleError
from fidelity.plants.states import OFF, PRODUCTION, STANDBY
from fidelity.scoring import many_modules
from milp.rolling import curve_roller

CASES = int(os.environ.get("H2FID_RANDOM_WINDOWS", "40"))
ONE_WINDOW = milp.Settings(window="all")
NEAR = {"abs": 0.003, "rel": 1e-6}


def windy(steps=48, step="1h", **rules):
    rng = np.random.default_rng(steps)
    case = scenario(curve_plant(operation=OperatingRules(**rules)), rng.normal(50, 25, steps), step)
    wind = pd.Series(12 * rng.random(steps) ** 3, case.starts)
    return replace(case, site=fidelity.Site(renewable_mw=wind, imports="never"))


@pytest.mark.parametrize("seed", range(CASES))
def test_the_engine_equals_highs_on_counts(seed):
    plan_that_equals_highs(*random_case(seed, stacks=True), **NEAR)


@pytest.mark.parametrize("seed", range(500, 500 + CASES // 2))
def test_the_engine_equals_a_milp_with_binaries_for_each_module(seed):
    case, fit = random_case(seed, 6, most_modules=3)
    case = replace(case, site=case.site and replace(case.site, min_kg=0, max_kg=None))
    try:
        plan = milp.dispatch(case, fit, ONE_WINDOW)
    except fidelity.InputError:
        with pytest.raises(InfeasibleError):
            by_module(case, fit)
        return
    assert plan.profit == pytest.approx(by_module(case, fit), **NEAR)


@pytest.mark.parametrize("engine", ["auto", "highs"])
@pytest.mark.parametrize("seed", range(1000, 1000 + CASES // 5))
def test_minimum_times_hold_across_windows(seed, engine):
    case, fit = random_case(seed, 14)
    try:
        whole = milp.dispatch(case, fit, ONE_WINDOW)
    except fidelity.InputError:
        return
    settings = milp.Settings(window="2h", lookahead=[None, "1h"][seed % 2], engine=engine)
    plan = milp.dispatch(case, fit, settings)
    assert plan.profit <= whole.profit + 1e-2
    scored = fidelity.score(case, plan.schedule)  # It refuses a broken rule.
    assert scored.total_power == pytest.approx(plan.total_power, rel=1e-5, abs=0.1)
    assert scored.cold_starts == plan.cold_starts


@pytest.mark.parametrize("engine", ["auto", "highs"])
def test_a_minimum_time_that_began_in_one_window_binds_the_next(engine):
    plant = curve_plant(states=("production", "off"), operation=OperatingRules(min_down_hours=3))
    case = fidelity.Scenario(plant, prices([10, 900, 10, 10, 10], start="2024-05-13 22:00"))
    plan = milp.dispatch(case, milp.fit(plant, 1), milp.Settings(engine=engine))
    assert plan.state.tolist() == [PRODUCTION, OFF, OFF, OFF, PRODUCTION]


def test_on_the_grid_any_number_of_modules_earns_what_one_unit_does():
    rules = {"min_down_hours": 3, "hot_start_cost": 9, "cost_per_running_hour": 40}
    one, many = (replace(windy(modules=x, **rules), site=None) for x in (1, 1000))
    plans = [milp.dispatch(x, milp.fit(x.plant, 3)) for x in (one, many)]
    assert plans[1].profit == pytest.approx(plans[0].profit)
    assert plans[1].hot_starts == 1000 * plans[0].hot_starts > 0
    assert fidelity.score(many, plans[1].schedule).profit == pytest.approx(
        fidelity.score(one, plans[0].schedule).profit
    )


@pytest.mark.slow
@pytest.mark.parametrize("demand", [{}, {"period": "4h", "max_kg": 200, "store_kg": 50}])
def test_past_the_stated_size_highs_gives_the_same_answers_and_says_so(monkeypatch, caplog, demand):
    def answers():
        case = windy(24, modules=3, min_down_hours=2, cost_per_running_hour=20, cost_per_kg=0.3)
        case = replace(case, site=replace(case.site, **demand))
        plan = milp.dispatch(case, milp.fit(case.plant, 3))
        lp = milp.dispatch(case, plan.fit, milp.Settings(without="states"))
        split = fidelity.score(case, plan.schedule[["total_power_w", "state"]])
        operated = fidelity.score(case, lp.schedule, hold="power-only")
        return plan, split, operated, fidelity.optimum(case)

    fast = answers()
    assert (fast[0].engine, fast[0].warnings) == ("fast", ())
    assert "HiGHS" not in caplog.text
    monkeypatch.setattr(plant_graph, "MOST_NODES", 5)
    monkeypatch.setattr(many_modules, "_WINDOW", 10)
    slow = answers()
    assert slow[0].engine == "highs"
    assert "HiGHS counts the modules" in slow[0].warnings[0]
    assert "HiGHS counts the modules" in caplog.text
    assert [x.profit for x in slow] == pytest.approx([x.profit for x in fast], rel=1e-3)
    assert fast[3].profit <= slow[3].upper_bound <= 1.005 * fast[3].profit


def test_a_hundred_modules_beat_four(monkeypatch):
    four, hundred = (windy(24, modules=x, min_down_hours=2) for x in (4, 100))
    plan = milp.dispatch(hundred, milp.fit(hundred.plant, 3))
    monkeypatch.setattr(curve_roller, "_MOST_STEPS", 0)  # as for a long window
    by_counts = milp.dispatch(hundred, plan.fit)
    assert by_counts.engine == plan.engine == "highs"
    assert by_counts.profit - 0.01 <= plan.profit <= by_counts.profit + by_counts.gap + 0.01
    assert by_counts.gap <= 2e-4 * plan.profit
    realised, best = fidelity.score(hundred, plan.schedule), fidelity.optimum(hundred)
    assert fidelity.optimum(four).upper_bound < best.profit
    assert realised.profit <= best.upper_bound <= 1.001 * best.profit


@dataclass(frozen=True, kw_only=True)
class StopsThroughStandby(fidelity.CurvePlant):
    @property
    def transitions(self):
        allowed = super().transitions
        allowed[PRODUCTION, OFF], allowed[STANDBY, OFF] = False, True
        return allowed


@pytest.mark.parametrize("site", [None, fidelity.Site(max_kg=1500)])
@pytest.mark.parametrize("modules", [1, 2])
def test_a_subclass_with_its_own_transitions_is_obeyed_everywhere(site, modules):
    usual = curve_plant(operation=OperatingRules(modules=modules), standby_power_mw=0.2)
    plant = StopsThroughStandby(**{x: getattr(usual, x) for x in usual.__dataclass_fields__})
    case = scenario(plant, [10, 900, 900, 900, 10], site=site)
    fit = milp.fit(plant, 40)
    fast, highs = (milp.dispatch(case, fit, milp.Settings(engine=x)) for x in ("auto", "highs"))
    best = fidelity.optimum(case)
    for each in (fast, highs, best.operation, fidelity.score(case, fast.schedule)):
        assert each.state.tolist() == [PRODUCTION, STANDBY, OFF, OFF, PRODUCTION]
        assert each.profit == pytest.approx(best.upper_bound, rel=2e-3)


def test_a_stacks_curve_sells_its_steady_cooling_if_that_is_warm_enough():
    plant = fidelity.preset("pem")
    sink = fidelity.HeatSink(price_per_mwh=25, min_temperature_k=360)
    case = scenario(plant, [5, 5], site=fidelity.Site(heat_sink=sink))
    plan = milp.dispatch(case, milp.fit(plant, 4, "curve"))
    # At full load the stack is at 373 K and 2.331648 V, and loses 80 K / 1.067e-4 K/W.
    cooling = 1532 * (2.331648 - 1.4813) * 20000 * 0.21 - 80 / 1.067e-4
    assert plan.heat_sold == pytest.approx(cooling, rel=1e-5)
    cold = plant.load_curve.temperature < 360
    assert cold.any()
    assert not plant.steady_waste_heat(plant.load_curve.power, 0.0, 360)[cold].any()


def test_a_curve_without_the_heat_for_any_state_is_refused_with_a_remedy_that_works():
    source = fidelity.HeatSource(capacity_mw=0.01, backup=False)
    case = scenario("soe", [30] * 3, heat="high", site=fidelity.Site(heat_source=source))
    fit = milp.fit(case.plant, 2, "curve")
    for engine in ("auto", "highs"):
        with pytest.raises(fidelity.InputError, match=r"2024-05-13 00:00.*backup = true"):
            milp.dispatch(case, fit, milp.Settings(engine=engine))
    backed = replace(case, site=fidelity.Site(heat_source=replace(source, backup=True)))
    assert milp.dispatch(backed, fit).external_heat == pytest.approx(1e4)


def test_tuning_serves_modules():
    case = windy(96, modules=3, min_down_hours=2)
    even, tuned = milp.fit(case.plant, 2), milp.tune(case, 2)
    before, after = (fidelity.score(case, milp.dispatch(case, x).schedule) for x in (even, tuned))
    assert after.profit > before.profit
