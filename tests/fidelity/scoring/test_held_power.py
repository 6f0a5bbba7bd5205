"""A score that holds the power, against SciPy and against figures from another implementation."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from cases import scenario
from independent import assert_real, stack
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

import compare
import fidelity
import milp
from fidelity.truth.score import quick_score


def powers(megawatts, state="production"):
    return pd.DataFrame({"total_power_w": np.multiply(megawatts, 1e6), "state": state})


def test_one_step_draws_its_power_at_the_current_that_scipy_finds():
    case = scenario("pem", [40], initial_temperature=300.0)
    plant = case.plant

    def drawn(current):
        def rates(_, y):
            power, hydrogen, heat = stack(plant, y[0], current)
            water = hydrogen * 18.016 / 2.016 * 4184 * 53.2 / 0.95
            warming = (heat - (y[0] - 293) / 1.067e-4) / 45.96e6
            return warming, (power + water + 2.92e6 * hydrogen) / 3600

        return solve_ivp(rates, (0, 3600), [300.0, 0], rtol=1e-10).y[1, -1]

    scored = fidelity.score(case, powers([3.0]))
    current = brentq(lambda j: drawn(j) - 3e6, 1500, 20000)
    assert scored.controls.current_density[0] == pytest.approx(current, rel=1e-5)


@pytest.mark.parametrize("fit", ["edges", "curve"])
@pytest.mark.parametrize(("name", "heat"), [("pem", "low"), ("soe", "none"), ("soe", "high")])
def test_scipy_confirms_the_score_and_the_quick_one_is_close(name, heat, fit):
    case = scenario(name, heat=heat)
    plan = milp.dispatch(case, milp.fit(case.plant, 4, fit))
    scored = fidelity.score(case, plan.schedule, hold="power")
    assert_real(scored)
    assert (scored.state == plan.state).all()
    assert (scored.asked_power == plan.total_power).all()
    within = np.isin(scored.controls.current_density, (0, *case.plant.current_density_range))
    assert scored.total_power[~within] == pytest.approx(plan.total_power[~within], rel=1e-6)
    assert quick_score(plan, "power").profit == pytest.approx(scored.profit, rel=1e-3)


def test_the_optimums_own_power_earns_the_optimum():
    found = fidelity.optimum(scenario("soe"))
    again = fidelity.score(found.operation.scenario, found.operation.schedule, hold="power")
    assert again.profit == pytest.approx(found.profit, rel=1e-5)


def test_a_power_out_of_reach_becomes_the_nearest_without_chilling_the_stack():
    case = scenario("pem", [40] * 3, initial_temperature=373.0)
    scored = fidelity.score(case, powers([17, 17, 0.2]))
    assert scored.controls.current_density.tolist() == [20000, 20000, 1500]
    assert scored.temperature[:3] == pytest.approx(373, abs=1e-3)
    paid_to_burn = fidelity.score(replace(case, prices=-case.prices), powers([17, 17, 0.2]))
    assert paid_to_burn.total_power[:2] == pytest.approx(17e6)


def test_a_power_that_would_overheat_the_stack_gives_way():
    plant = replace(fidelity.preset("pem"), max_cooling_w=1e6)
    scored = fidelity.score(scenario(plant, [40] * 2, initial_temperature=373.0), powers([15, 15]))
    assert_real(scored)
    current = brentq(lambda j: stack(plant, 373.0, j)[2] - 80 / 1.067e-4 - 1e6, 1500, 20000)
    assert scored.controls.current_density == pytest.approx(current, rel=1e-4)


@pytest.mark.parametrize("hold", ["current", "power"])
def test_a_standby_that_starts_too_cold_is_a_violation(hold):
    case = scenario("alkaline", [40] * 2)
    schedule = powers([3.7, 0.1], ["production", "standby"]).assign(current_density_a_m2=[1000, 0])
    scored = fidelity.score(case, schedule, hold=hold)
    assert_real(scored, within_limits=False)
    assert scored.controls.current_density[0] < 1100
    assert scored.temperature_violation_k == pytest.approx(323 - scored.temperature[1])
    assert scored.temperature_violation_k > 1


@pytest.mark.slow
@pytest.mark.parametrize(("segments", "realised"), [(1, 11_299), (4, 16_591)])
def test_what_ignoring_temperature_costs(shared, segments, realised):
    file = shared / "prices/entsoe-old_BE_2019.csv"
    prices = compare.read_prices(file, end="2019-02-25").series
    case = fidelity.Scenario(fidelity.preset("pem"), prices, 2.5)
    fit = milp.fit(case.plant, segments, "curve")
    plan = milp.dispatch(case, fit, milp.Settings(window="all"))
    assert fidelity.score(case, plan.schedule).profit == pytest.approx(realised, abs=1)
    assert quick_score(plan, "power").profit == pytest.approx(realised, abs=1)
