"""A stack plant on a site, against SciPy's integration and Bonmin's solution of the MINLP."""

import os
import re
import tomllib
from dataclasses import replace

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from cases import on_random_site, prices, random_scenario, scenario
from checks import coarse_optimum
from independent import assert_real
from programs import program
from scipy.optimize import linprog

import fidelity
import milp
from fidelity import Site
from fidelity.simulation.moves import Grid

SCENARIOS = int(os.environ.get("H2FID_RANDOM_SCENARIOS", "6"))


def windy(name, values, megawatts, *, start=None, **keys):
    site = Site(renewable_mw=prices(megawatts), **{"imports": "standby"} | keys)
    return scenario(name, values, site=site, **start or {})


def assert_real_on_site(operation):
    """SciPy confirms the flows, and the site has the electricity. test_sites has the accounts."""
    case, site, steps = operation.scenario, operation.scenario.site, operation.schedule
    assert_real(replace(operation, scenario=replace(case, site=None)), not operation.violation)
    may_import = steps["state"].isin(
        {"always": ["production", "standby"], "standby": ["standby"], "never": []}[site.imports]
    )
    limit = np.inf if site.import_limit_mw is None else site.import_limit_mw
    available = 1e6 * (site.renewable_mw + np.where(may_import, limit, 0.0))
    assert (steps["total_power_w"] - 0.45 * steps["external_heat_w"] <= available + 0.1).all()


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(SCENARIOS))
def test_on_a_random_site_every_result_is_real_and_within_the_bound(seed, monkeypatch):
    rng = np.random.default_rng(seed)
    case = on_random_site(rng, random_scenario(rng, rng.integers(2, 13)))
    if (found := coarse_optimum(case, monkeypatch)) is None:
        return
    assert_real_on_site(found.operation)
    assert not found.operation.violation
    unaware = found.operation.schedule
    if "off" in case.plant.states:
        unaware = unaware.assign(state="production", current_density_a_m2=3500.0, total_power_w=9e6)
    rivals = [fidelity.score(case, unaware, hold=hold) for hold in ("current", "power")]
    for rival in [*rivals, fidelity.redispatch(case, unaware)]:
        assert_real_on_site(rival)
        assert rival.violation or rival.profit <= found.profit + 0.01 + 1e-4 * abs(found.profit)


SHORT = {
    "wind": windy("pem", [20, 70, -30, 40], [6, 9, 3, 0.5], imports="always", import_limit_mw=2),
    "heater": windy("soe", [10, 60, 40, 30], [25, 7, 0, 5], start={"initial_temperature": 1100.0}),
    "store": windy(
        "pem",
        [20, 90, 35, 120],
        [12, 8, 20, 3],
        period="2h",
        min_kg=220,
        max_kg=260,
        shortfall_price_per_kg=6,
        store_kg=60,
        initial_kg=30,
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", SHORT)
def test_bonmin_finds_the_same_optimum(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)  # Bonmin may leave files there.
    model = fidelity.build_minlp(SHORT[name])
    result = pyo.SolverFactory("bonmin", executable=program("bonmin")).solve(model)
    assert pyo.check_optimal_termination(result)
    found = fidelity.optimum(SHORT[name])
    assert_real_on_site(found.operation)
    assert found.profit == pytest.approx(pyo.value(model.profit), abs=0.02)
    assert found.gap < (5e-3 if name == "store" else 1e-3) * found.profit


@pytest.mark.parametrize("hold", ["current", "power"])
def test_a_score_takes_what_there_is_and_says_what_was_asked(hold):
    """At 1 MW a warm stack can run, and the cold one of the first step cannot."""
    case = windy("pem", [30] * 6, [1.0, 20, 20, 5, 1.0, 0], imports="never")
    plan = fidelity.score(replace(case, site=None), steady(case, 15000.0)).schedule
    scored = fidelity.score(case, plan, hold=hold)
    assert_real_on_site(scored)
    assert scored.schedule["state"].tolist()[1:] == ["production"] * 4 + ["off"]
    assert scored.schedule["state"].iloc[0] != "production"
    assert scored.total_power[3:] == pytest.approx([5e6, 1e6, 0], abs=50)
    asked = scored.asked_power[2:] / plan["total_power_w"].iloc[2:]
    assert asked.between(0.999, 1.15).all()  # A cooler stack needs more for the same current.
    kept = {"current": "current_density_a_m2", "power": "total_power_w"}[hold]
    assert scored.schedule[kept].iloc[1:3].tolist() == pytest.approx(plan[kept].iloc[1:3].tolist())


def steady(case, current_density):
    return pd.DataFrame(
        {"state": "production", "current_density_a_m2": current_density}, case.starts
    )


def test_a_step_with_no_feasible_state_is_named():
    """0.7 MW holds the coolest stack in standby, but not the one that the run begins with."""
    case = windy("soe", [30] * 2, [0.7, 20], imports="never", start={"initial_temperature": 1270.0})
    for attempt in (fidelity.optimum, lambda _: fidelity.score(case, steady(case, 5000.0))):
        with pytest.raises(fidelity.InputError, match="no feasible state from 2024-05-13 00:00"):
            attempt(case)


@pytest.mark.parametrize("seed", range(20))
def test_the_settlements_ceiling_is_the_optimum_of_its_lp(seed):
    rng = np.random.default_rng(seed)
    case = on_random_site(rng, scenario())
    if (offtake := case.offtake) is None:
        return
    site, (_, least, most), price = case.site, offtake.periods, case.hydrogen_price
    count = len(least)
    values = rng.uniform(price * (site.max_kg is None), 15, count)
    # Bought, delivered, short and stored in each period.
    one, zero = np.eye(count), np.zeros((count, count))
    cost = np.append(values, np.repeat([-price, site.shortfall_price_per_kg, 0], count))
    best = linprog(
        cost,
        np.block([[-one, one, zero, one - np.eye(count, k=-1)], [zero, -one, -one, zero]]),
        np.append(site.initial_kg * one[0], -least),
        bounds=[(None, None)] * count
        + [(0, kg) for kg in (*most, *least, *[site.store_kg] * (count - 1))]
        + [(site.initial_kg, site.store_kg)],
    )
    assert offtake.ceiling(values) == pytest.approx(-best.fun, abs=1e-6)


def test_imports_for_standby_do_not_preheat_the_stack():
    """At a negative price and without wind, the stack would import all that its heater takes."""
    case = windy("soe", [-50, -50, 90, 90], [0, 0, 20, 20], imports="standby")
    holding = (1273 - 293) / 1.3067e-3 / 0.95
    plan = milp.dispatch(case, milp.fit(case.plant, 4))
    for operation in (plan, fidelity.score(case, plan.schedule), fidelity.optimum(case).operation):
        assert operation.schedule["import_w"].max() == pytest.approx(holding, rel=1e-4)


def test_off_is_not_offered_to_a_stack_that_would_cool_too_far():
    with pytest.raises(fidelity.InputError, match="no feasible state") as refusal:
        fidelity.optimum(windy("soe", [30] * 2, [20, 0], imports="never"))
    assert '"off"' not in str(refusal.value)


@pytest.mark.parametrize("imports", ["always", "never"])
def test_the_imports_that_a_refusal_asks_for_are_enough(imports):
    grid = {"imports": imports, "import_limit_mw": 0.1}
    with pytest.raises(fidelity.InputError, match="no feasible state") as refusal:
        fidelity.optimum(windy("soe", [30] * 3, [20, 0, 20], **grid))
    keys = re.search(r"\[grid\], with (.*), or", str(refusal.value))[1]
    grid |= tomllib.loads(keys.replace(" and ", "\n"))
    assert fidelity.optimum(windy("soe", [30] * 3, [20, 0, 20], **grid)).profit > 0


@pytest.mark.slow
def test_hydrogen_is_valued_on_enough_temperatures_to_narrow_the_gap(monkeypatch):
    values = [97, 73, 400, 52, 400, -20, 82, 108, -27, 46, 19, 37, 3000, 0, 21, 51]
    wind = [23, 2, 28, 28, 15, 15, 27, 28, 15, 27, 15, 15, 8, 23, 0, 0]
    demand = {"period": "2h", "max_kg": 167, "store_kg": 837, "import_limit_mw": 5.7}
    site = Site(renewable_mw=prices(wind, step="30min"), curtailment=False, **demand)
    plant = fidelity.preset("alkaline").with_heat("high")
    case = fidelity.Scenario(plant, prices(values, step="30min"), 5, site=site)
    gap = fidelity.optimum(case).gap
    monkeypatch.setattr("fidelity.scoring.hydrogen_values._GRID", Grid(6, 17))
    assert gap < 0.9 * fidelity.optimum(case).gap
