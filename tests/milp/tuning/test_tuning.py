"""Tuned planes and the two baselines, on made-up prices."""

import numpy as np
import pytest
from cases import prices, scenario

import compare
import fidelity
import milp
from milp.tuning.stretches import sample_of, whole_days
from milp.tuning.tuning import tune_each

EXACT = milp.Settings(thermal_step="exact")


def week(name, hydrogen_price=3.0):
    prices = compare.synthetic_week().series
    return fidelity.Scenario(fidelity.preset(name), prices, hydrogen_price)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "share"), [("pem", 0.5), ("alkaline", 1.0), ("soe", 1.0)])
def test_tuned_planes_lose_less_than_the_papers(name, share):
    case = week(name)
    plan = milp.dispatch(case, milp.tune(case, 4, EXACT), EXACT)
    plans = (plan, milp.dispatch(case, milp.fit(case.plant, 4)))
    realised, papers = (fidelity.score(case, x.schedule).profit for x in plans)
    best = fidelity.optimum(case).profit
    assert best - realised <= share * (best - papers)
    assert plan.profit == pytest.approx(realised, rel=5e-3)


def test_tuning_is_deterministic_and_takes_any_count():
    first, second = (milp.tune(scenario("pem"), 5) for _ in range(2))
    assert first == second
    assert first.segments == 5
    assert milp.tune(scenario("pem"), "2x3").shape == "2x3"


def test_a_plant_that_never_runs_still_gets_planes():
    case = scenario("pem", [200] * 6, hydrogen_price=0.5)
    assert milp.dispatch(case, milp.tune(case, 4)).profit == pytest.approx(0, abs=0.01)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "hold"), [("pem", None), ("soe", None), ("alkaline", "power")])
def test_more_segments_never_realise_less(name, hold):
    case, settings = scenario(name), milp.Settings(hold=hold)
    fits = tune_each(case, [1, 2, 3, 4, 7, 9], settings, "tuned")
    plans = [milp.dispatch(case, fit, settings) for fit in fits]
    realised = [fidelity.score(case, plan.schedule, hold=hold).profit for plan in plans]
    assert [fit.segments for fit in fits] == [1, 2, 3, 4, 7, 9]
    assert np.diff(realised).min() > -1e-5 * realised[0]
    assert fits[3] == milp.tune(case, 4, settings)


@pytest.mark.slow
def test_curves_of_many_segments_never_realise_less_than_those_of_fewer():
    case = fidelity.Scenario(fidelity.preset("pem"), compare.synthetic_week().series[:48], 3.5)
    counts = [16, 21, 25, 26]
    fits = tune_each(case, counts, milp.Settings(), "tuned-curve")
    plans = [milp.dispatch(case, fit) for fit in fits]
    realised = [fidelity.score(case, plan.schedule, hold="power").profit for plan in plans]
    assert [fit.segments for fit in fits] == counts
    assert np.diff(realised).min() > -1e-5 * realised[0]


def test_a_count_between_the_tuned_ones_is_the_same_milp_as_the_one_below():
    case = scenario("pem", [30, 42, 47, 38])
    fits = tune_each(case, [16, 18], EXACT, "tuned")
    below, between = (milp.dispatch(case, fit, EXACT) for fit in fits)
    assert between.fit.segments == 18
    assert between.profit == pytest.approx(below.profit)


def test_two_planes_tuned_on_a_site_estimate_better_than_the_papers_four():
    site = fidelity.Site(renewable_mw=prices([3, 7, 11, 5, 9, 2]), imports="standby")
    case = scenario("pem", [10] * 6, site=site)
    plans = (
        milp.dispatch(case, x, EXACT) for x in (milp.tune(case, 2, EXACT), milp.fit(case.plant))
    )
    tuned, papers = (abs(x.profit - fidelity.score(case, x.schedule).profit) for x in plans)
    assert tuned < papers / 2


def test_a_sample_joins_whole_local_days_with_their_wind_and_heat():
    hours = prices(np.arange(24 * 300), start="2024-01-01 05:00")
    site = fidelity.Site(
        renewable_mw=hours / 1000,
        heat_source=fidelity.HeatSource(profile_mw=hours / 2000),
        heat_sink=fidelity.HeatSink(price_per_mwh=20, profile_mw=hours / 4000),
    )
    case = fidelity.Scenario(fidelity.preset("pem", "low"), hours, site=site)
    sample = sample_of(case, 2000)
    taken = case.starts[sample.price_values.astype(int)]
    assert 1800 < sample.steps <= 2000
    assert list(sample.starts.hour) == list(taken.hour)
    assert set(taken.month) == set(case.starts.month)
    assert sample.supply.renewable == pytest.approx(sample.price_values * 1e3)
    assert sample.step_prices.heat_available == pytest.approx(sample.price_values * 500)
    assert sample.step_prices.sink_room == pytest.approx(sample.price_values * 250)
    assert len(whole_days(case)) == 301 - 2 - 1  # not the first and last, nor a change of clocks
    assert sample_of(case, 9000) is case


def test_only_the_prices_that_tuned_a_fit_make_it_in_sample():
    case = scenario("pem")
    fit = milp.tune(case, 2)
    later = fidelity.Scenario(case.plant, case.prices.shift(100, "D") + 1)
    warnings = [compare.compare(x, [fit], optimum=False).warnings for x in (case, later)]
    assert ["in-sample" in " ".join(texts) for texts in warnings] == [True, False]


@pytest.mark.parametrize("name", ["pem", "soe", "alkaline"])
def test_the_constant_fit_has_the_efficiency_of_rated_power(name):
    case = scenario(name)
    plant, plan = case.plant, milp.dispatch(case, milp.fit(case.plant, 9, "constant"))
    power, hydrogen = plant.output(plant.max_temperature_k, plant.max_current_density_a_m2)
    running = plan.schedule.query("state == 'production'")
    per_joule = running["hydrogen_kg"] / running["stack_power_w"] / 3600
    assert plan.fit.segments == 1
    assert per_joule.to_numpy() == pytest.approx(hydrogen / power)


def test_least_squares_leaves_residuals_that_sum_to_nothing():
    plant = fidelity.preset("pem")
    grid = plant.grid(161)
    residual = milp.fit(plant, 1, "least-squares").power(*grid) - plant.cell_power(*grid)
    for weight in (1, *grid):
        assert np.mean(residual * weight) == pytest.approx(0, abs=1e-4)


def test_planes_tuned_on_two_hours_draw_power_everywhere():
    case = scenario("pem", [20, 45])
    assert milp.tune(case, 4).power(*case.plant.grid(33)).min() > 0
