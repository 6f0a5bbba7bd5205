"""Scores and optima of plants with modules and rules, against brute force."""

import os
from dataclasses import replace
from itertools import combinations_with_replacement

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from cases import curve_plant, scenario
from checks import assert_curve_bounds_hold
from modules import module_paths, random_case

import fidelity
import milp
from fidelity import OperatingRules
from fidelity.optimal.curve_optimum import curve_bound
from fidelity.plants.parts import ColdStart
from fidelity.scoring.operator import operated

CASES = int(os.environ.get("H2FID_RANDOM_WINDOWS", "30"))


def small_case(seed):
    """With a limit on the import, and perhaps a sink."""
    case, _ = random_case(seed, 4, most_modules=3)
    sink = case.site and case.site.heat_sink
    site = fidelity.Site(import_limit_mw=0.6 * case.plant.rated_power_mw, heat_sink=sink)
    return replace(case, site=site)


def earned(case, t, producing, waiting, load):
    """A step's money before starts and hours, and its MW. Shares of the plant; `load` in MW."""
    plant, sink = case.plant, case.site.heat_sink
    power = producing * load + waiting * plant.standby_power_mw
    made = producing * plant.load_curve.hydrogen_at(load * 1e6) * 3600
    money = (case.hydrogen_price - plant.operation.cost_per_kg) * made
    money -= (case.prices.iloc[t] + plant.grid_tariff_per_mwh) * power
    if sink:
        losses = producing * load - made * 141.8 / 3600
        money += sink.price_per_mwh * np.clip(0.8 * losses, 0, sink.capacity_mw)
    fits = power <= case.site.import_limit_mw * (1 + 1e-9)
    return np.where(fits, money * case.step_seconds / 3600, -np.inf), power


def all_operations(case, judge):
    """For every choice of the modules' paths: the sum of `judge` over the steps, and their cost."""
    size, known = case.plant.operation.modules, {}
    for paths in combinations_with_replacement(list(module_paths(case)), size):
        total = 0.0
        for t, states in enumerate(zip(*(path for path, _ in paths), strict=True)):
            key = (t, states.count("production") / size, states.count("standby") / size)
            total = total + (known[key] if key in known else known.setdefault(key, judge(*key)))
        yield total, sum(cost for _, cost in paths)


@pytest.mark.parametrize("seed", range(CASES))
def test_the_operator_misses_least_and_then_earns_most(seed):
    case, rng = small_case(seed), np.random.default_rng(seed)
    low, high = np.divide(case.plant.load_curve.power_range, 1e6)
    asked = high * rng.choice([0, 0, 0.02, *rng.random(5)], case.steps)

    def judge(t, producing, waiting):
        left = min(asked[t], case.site.import_limit_mw) - waiting * case.plant.standby_power_mw
        money, power = earned(
            case, t, producing, waiting, np.clip(left / (producing or 1), low, high)
        )
        return np.array([abs(asked[t] - power * (producing > 0)) / high, money])

    found = [(round(x[0], 9), cost - x[1]) for x, cost in all_operations(case, judge)]
    table = pd.DataFrame({"total_power_w": asked * 1e6})
    if not (found := [x for x in found if x[1] < np.inf]):
        with pytest.raises(fidelity.InputError):
            fidelity.score(case, table, hold="power-only")
        return
    realised = fidelity.score(case, table, hold="power-only")
    drawn = realised.total_power / 1e6 * (realised.commitment.producing > 0)
    assert (np.abs(asked - drawn).sum() / high, -realised.profit) == pytest.approx(min(found))


@pytest.mark.parametrize("seed", range(100, 100 + CASES))
def test_the_optimum_equals_brute_force_and_even_a_coarse_bound_holds(seed):
    case = small_case(seed)
    low, high = np.divide(case.plant.load_curve.power_range, 1e6)

    def judge(t, producing, waiting):
        left = case.site.import_limit_mw - waiting * case.plant.standby_power_mw
        loads = np.linspace(low, np.clip(left / (producing or 1), low, high), 20001)
        return earned(case, t, producing, waiting, loads)[0].max()

    if (most := max(x - cost for x, cost in all_operations(case, judge))) == -np.inf:
        return
    best, turnover = fidelity.optimum(case), 100 * high * case.steps
    assert best.profit == pytest.approx(most, abs=2e-5 * turnover)
    assert best.gap <= 1e-4 * turnover
    for bound in (best.upper_bound, curve_bound(case, 1), curve_bound(case, 3)):
        assert bound >= most - 1e-9 * turnover


@pytest.mark.parametrize("seed", range(200, 200 + CASES // 3))
def test_no_schedule_beats_the_bound_on_any_site(seed):
    case, fit = random_case(seed, most_modules=3)
    try:
        best = fidelity.optimum(case)
    except fidelity.InputError:
        return
    turnover = 100 * case.plant.rated_power_mw * case.steps
    assert best.gap <= 2e-4 * turnover
    assert fidelity.score(case, best.operation.schedule).profit >= best.profit - 1e-9 * turnover
    assert_curve_bounds_hold(best, fit, 2, 1e-9 * turnover)


def test_the_bound_holds_where_less_hydrogen_earns_more():
    """Beyond the cap a kg only costs, and the curve sags below its chord."""
    plant = curve_plant(
        load_percent=(10, 50, 100),
        kwh_per_kg=(50, 100, 50),
        states=("production",),
        operation=OperatingRules(cost_per_kg=1),
    )
    case = scenario(plant, [-15], site=fidelity.Site(max_kg=0))
    power = np.linspace(1, 10, 10001)
    most = (15 * power - plant.load_curve.hydrogen_at(power * 1e6) * 3600).max()
    assert curve_bound(case, 1) >= most
    assert fidelity.optimum(case).profit == pytest.approx(most, rel=1e-3)


def four(steps, **rules):
    plant = curve_plant(operation=OperatingRules(modules=4, **rules))
    return scenario(plant, [10] * steps)


def counted(producing, standby, power_mw):
    columns = {"modules_producing": producing, "modules_in_standby": standby}
    return pd.DataFrame(columns).assign(total_power_w=np.multiply(power_mw, 1e6))


def test_given_counts_are_kept_and_otherwise_the_power_is_split_best():
    case, table = four(1), counted([1], [2], 2.55)
    kept = fidelity.score(case, table)  # 0.05 MW wait, and one module is at full load.
    assert kept.hydrogen_kg == pytest.approx(2500 / 57)
    split = fidelity.score(case, counted([1], [2], 2.625)[["total_power_w"]])
    assert split.commitment.producing.tolist() == [3]  # at 35%, the most efficient load
    assert split.hydrogen_kg == pytest.approx(2625 / 51)


def test_a_split_makes_no_hydrogen_that_would_be_vented():
    """A second module adds 4.2 kg an hour for 10, which pays only in the period below the cap."""
    site = fidelity.Site(period="2h", max_kg=80)
    case = replace(four(4, cost_per_running_hour=40), site=site)
    table = pd.DataFrame({"total_power_w": [2.5e6, 2.5e6, 2.5e6, 0]})
    assert fidelity.score(case, table).commitment.producing.tolist() == [1, 1, 2, 0]


def test_a_minimum_time_that_some_modules_break_is_named():
    case = four(4, min_down_hours=3)
    assert fidelity.score(case, counted([2, 2, 2, 4], [0] * 4, 4)).cold_starts == 2
    message = r"step 3 .*for 2 of the modules, production comes 1 h too early for min_down_hours"
    with pytest.raises(fidelity.InputError, match=message):
        fidelity.score(case, counted([2, 2, 4, 4], [0] * 4, 4))


def test_modules_may_trade_places_to_keep_a_minimum_time():
    """The first module wakes as the second waits, and so is the one that may stop."""
    plant = curve_plant(operation=OperatingRules(modules=2, min_up_hours=5))
    case = scenario(plant, [10] * 5)
    table = counted([1, 0, 1, 1, 1], [0, 1, 1, 1, 0], [4, 0.05, 4, 4, 4])
    realised = fidelity.score(case, table)
    assert realised.commitment.standby.tolist() == [0, 1, 1, 1, 0]
    assert (realised.cold_starts, realised.hot_starts) == (1, 2)


@pytest.mark.parametrize(("producing", "standby"), [(2.5, 0), (-1, 0), (3, 2)])
def test_impossible_counts_are_refused(producing, standby):
    with pytest.raises(fidelity.InputError, match="4 modules in all"):
        fidelity.score(four(1), counted([producing], [standby], 4))


def test_modules_that_the_site_cannot_power_stop():
    case = replace(four(2), site=fidelity.Site(import_limit_mw=0.8))
    realised = fidelity.score(case, counted([4, 4], [0, 0], 4))
    assert realised.commitment.producing.tolist() == [2, 2]
    assert realised.total_power == pytest.approx(0.8e6)


@pytest.fixture
def modular():
    rules = OperatingRules(modules=3, cost_per_kg=0.2, recoverable_heat_percent=80)
    site = fidelity.Site(import_limit_mw=1.2, heat_sink=fidelity.HeatSink(price_per_mwh=30))
    plant = curve_plant(operation=rules, cold_start=ColdStart(fixed_cost=9))
    return scenario(plant, [40, 300, 58], site=site)


def test_ipopt_confirms_the_score_of_modules_that_sell_heat(modular):
    schedule = milp.dispatch(modular, milp.fit(modular.plant, 1)).schedule
    for use, job in (("score", fidelity.score), ("redispatch", fidelity.redispatch)):
        model = fidelity.build_model(modular, schedule, use)
        fidelity.solve_model(model)
        assert pyo.value(model.profit) == pytest.approx(job(modular, schedule).profit, abs=0.01)
        assert fidelity.read_model(model).profit == pytest.approx(pyo.value(model.profit), abs=0.01)


def test_scip_confirms_the_optimum_of_modules_that_sell_heat(modular):
    pytest.importorskip("pyscipopt")
    model = fidelity.build_minlp(modular)
    options = {"limits/gap": 1e-4, "limits/time": 60}
    pyo.assert_optimal_termination(pyo.SolverFactory("scip_direct").solve(model, options=options))
    best = fidelity.optimum(modular)
    assert fidelity.read_model(model).profit == pytest.approx(best.profit, rel=2e-4)


@pytest.mark.parametrize(("name", "idle"), [("pem", "off"), ("soe", "standby")])
def test_a_stack_is_operated_on_its_steady_curve(name, idle):
    case = scenario(name, [50] * 4, heat="high")
    lowest = case.plant.load_curve.power[0]
    asked = np.array([8e6, 0.7 * lowest, 0.2 * lowest, 0.0])
    run = operated(case, pd.DataFrame({"total_power_w": asked}))
    assert run.schedule["state"].tolist() == ["production", "production", idle, idle]
    assert run.total_power[:2] == pytest.approx([8e6, lowest])
