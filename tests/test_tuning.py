"""Tuned planes and the two baselines, on made-up prices."""

import numpy as np
import pytest
from cases import scenario

import compare
import fidelity
import milp
from milp import tuning

EXACT = milp.Settings(thermal_step="exact")


def week(name, hydrogen_price=3.0):
    prices = compare.synthetic_week().series
    return fidelity.Scenario(fidelity.preset(name), prices, hydrogen_price)


@pytest.mark.parametrize(("name", "share"), [("pem", 0.5), ("alkaline", 1.0), ("soe", 1.0)])
def test_tuned_planes_lose_less_than_the_papers(name, share):
    case = week(name)
    papers = compare.compare(case, [4])
    plan = milp.dispatch(case, milp.tune(case, 4, EXACT), EXACT)
    realised = fidelity.score(case, plan.schedule).profit
    assert papers.optimum.profit - realised <= share * papers.table.loc["4", "regret"]
    assert plan.profit == pytest.approx(realised, rel=5e-3)


def test_tuning_is_deterministic_and_takes_any_count():
    first, second = (milp.tune(scenario("pem"), 5) for _ in range(2))
    assert first == second
    assert first.segments == 5
    assert milp.tune(scenario("pem"), "2x3").shape == "2x3"


def test_a_plant_that_never_runs_still_gets_planes():
    case = scenario("pem", [200] * 6, hydrogen_price=0.5)
    assert milp.dispatch(case, milp.tune(case, 4)).profit == pytest.approx(0, abs=0.01)


def test_a_long_horizon_is_judged_on_stretches_that_begin_at_midnight():
    case = scenario("pem", np.tile(compare.synthetic_week().series.to_numpy(), 60))
    parts = tuning._sample(case)
    assert sum(part.steps for part in parts) <= 9000 < case.steps
    assert {part.starts[0].hour for part in parts} == {0}
    assert parts[-1].starts[-1] > case.starts[-48]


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
