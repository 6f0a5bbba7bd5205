"""A stack with a heat source or sink, against limits whose answers are known, SciPy and Bonmin."""

import os
from dataclasses import replace

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from cases import on_random_site, prices, random_scenario, scenario
from checks import coarse_optimum
from independent import assert_heat_is_conserved, assert_real
from programs import program

import compare
import fidelity
import milp
from fidelity import HeatSink, HeatSource, Site

SCENARIOS = int(os.environ.get("H2FID_RANDOM_SCENARIOS", "4"))
PRICES = [30, 25, 250, 280, 45, -40, 10, 75]

pytestmark = pytest.mark.slow


def heated(values=PRICES, **source):
    return scenario("soe", values, heat="high", site=Site(heat_source=HeatSource(**source)))


def assert_real_with_heat(operation):
    """SciPy confirms the flows. On the grid, the heater and the sink then explain the profit."""
    case, steps = operation.scenario, operation.schedule
    plain = replace(operation, scenario=replace(case, site=None), chosen_backup=None)
    assert_real(plain, within_limits=not operation.violation)
    assert_heat_is_conserved(operation)
    assert (operation.electric_power <= case.supply.most(operation.waiting) + 0.1).all()
    if case.site.has_only_heat:
        heater = (case.prices + case.plant.grid_tariff_per_mwh) / 0.95
        dearer = heater - 0.45 * case.prices - case.plant.heat.external_price_per_mwh
        sink = case.site.heat_sink.price_per_mwh if case.site.heat_sink else 0
        cash = (sink * steps["heat_sold_w"] - dearer * steps["backup_heat_w"]).sum()
        assert operation.profit == pytest.approx(plain.profit + cash * case.step_seconds / 3.6e9)


@pytest.mark.parametrize(
    ("source", "heat"),
    [({"capacity_mw": 1e3, "backup": False}, "high"), ({"capacity_mw": 0}, "none")],
    ids=["huge", "zero"],
)
def test_a_huge_source_is_unlimited_heat_and_one_of_zero_is_none(source, heat):
    limited, known = heated(**source), scenario("soe", PRICES, heat=heat)
    plan = milp.dispatch(known, milp.fit(known.plant, 4)).schedule
    for hold in ("current", "power"):
        scored = fidelity.score(limited, plan, hold=hold)
        assert_real_with_heat(scored)
        assert scored.profit == pytest.approx(
            fidelity.score(known, plan, hold=hold).profit, abs=0.1
        )
    found, expected = fidelity.optimum(limited), fidelity.optimum(known)
    assert found.profit == pytest.approx(expected.profit, abs=0.02)
    assert found.gap < 1e-3 * found.profit


SHORT = {
    "backup": heated([30, -20, 60], capacity_mw=1.5),
    "hard": replace(
        heated([30, 20], capacity_mw=2.5, profile_mw=prices([3, 1.5]), backup=False),
        initial_temperature=1150.0,
    ),
    "sink": scenario(
        "pem",
        [62, 40, 85],
        site=Site(heat_sink=HeatSink(price_per_mwh=40, capacity_mw=2, min_temperature_k=363)),
    ),
    "all": scenario(
        "pem",
        [20, 70, 45],
        heat="low",
        site=Site(
            renewable_mw=prices([6, 12, 3]),
            import_limit_mw=4,
            heat_source=HeatSource(capacity_mw=0.05),
            heat_sink=HeatSink(price_per_mwh=25, profile_mw=prices([1, 0, 3])),
        ),
    ),
}


@pytest.mark.parametrize("name", SHORT)
def test_bonmin_finds_the_same_optimum(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)  # Bonmin may leave files there.
    model = fidelity.build_minlp(SHORT[name])
    result = pyo.SolverFactory("bonmin", executable=program("bonmin")).solve(model)
    assert pyo.check_optimal_termination(result)
    found = fidelity.optimum(SHORT[name])
    assert_real_with_heat(found.operation)
    assert found.profit == pytest.approx(pyo.value(model.profit), abs=0.05)
    assert found.gap < 2e-3 * found.profit


def test_both_ipopts_and_the_editable_model_give_one_score():
    case = SHORT["all"]
    plan = fidelity.optimum(case).operation
    for ipopt in ("bundled", program("ipopt")):
        scored = fidelity.score(case, plan.schedule, hold="current", ipopt=ipopt)
        model = fidelity.build_model(case, plan.schedule, "redispatch")
        fidelity.solve_model(model, ipopt=ipopt)
        for found in (scored, fidelity.read_model(model)):
            assert found.profit == pytest.approx(plan.profit, abs=0.02)


def test_a_held_power_takes_the_source_first_and_the_heater_to_draw_more():
    case = replace(heated([-30, -30], capacity_mw=5), initial_temperature=1273.0)
    plan = fidelity.optimum(case).operation
    assert not plan.external_heat.any()
    asked = plan.total_power * [0.5, 1]
    scored = fidelity.score(case, pd.DataFrame({"total_power_w": asked}), hold="power")
    assert_real_with_heat(scored)
    assert scored.total_power == pytest.approx(asked, rel=1e-6)
    assert scored.backup_heat[0] == 0
    assert scored.backup_heat[1] > 0


def test_too_little_heat_is_a_violation_in_a_score_and_in_a_replay():
    """The water takes all but 0.1 MW of the source, and at this current the stack needs more."""
    case = heated([30] * 3, capacity_mw=0.85, backup=False)
    case = replace(case, plant=fidelity.preset("soe-si", "high"))
    columns = {"current_density_a_m2": 2400.0, "heating_w": 2e6, "cooling_w": 0.0}
    for use in (fidelity.score, fidelity.replay):
        found = use(case, pd.DataFrame(columns, case.starts))
        assert_real_with_heat(found)
        assert found.controls.current_density.tolist() == [2400] * 3
        assert found.external_heat == pytest.approx(0.85e6)
        assert found.violation.side == "below"


def test_an_outage_without_backup_is_refused_with_a_remedy_that_works():
    outage = {"profile_mw": prices([3, 0, 3]), "backup": False}
    with pytest.raises(
        fidelity.InputError, match=r"13 01:00 to .* source has 0\. Set backup = true"
    ):
        fidelity.optimum(heated([30] * 3, **outage))
    assert fidelity.optimum(heated([30] * 3, **outage | {"backup": True})).profit > 0


@pytest.mark.parametrize("seed", range(10, 10 + SCENARIOS))
def test_with_random_heat_every_result_is_real_and_within_the_bound(seed, monkeypatch):
    rng = np.random.default_rng(seed)
    case = random_scenario(rng, 6)
    site = on_random_site(rng, case).site if seed % 2 else Site()
    plant = replace(case.plant, grid_tariff_per_mwh=abs(case.plant.grid_tariff_per_mwh))
    profiles = [pd.Series(rng.choice([0.1, 0.8, 2, 2, 9], 6), case.starts) for _ in range(2)]
    source = HeatSource(profile_mw=profiles[0], backup=bool(rng.random() < 0.6))
    warm = [None, rng.uniform(*plant.temperature_range)][rng.integers(2)]
    sink = HeatSink(
        price_per_mwh=rng.uniform(5, 60), profile_mw=profiles[1], min_temperature_k=warm
    )
    plant = replace(plant, heat=replace(plant.heat, water="external"))
    case = replace(case, plant=plant, site=replace(site, heat_source=source, heat_sink=sink))
    if (found := coarse_optimum(case, monkeypatch)) is None:
        return
    assert_real_with_heat(found.operation)
    rounding = 0.05 + 1e-4 * abs(found.profit)
    for hold in ("current", "power"):
        again = fidelity.score(case, found.operation.schedule, hold=hold)
        assert_real_with_heat(again)
        assert not again.violation
        assert again.profit <= found.upper_bound + 1e-6
        assert hold == "power" or again.profit > found.profit - rounding


@pytest.mark.parametrize("row", [2, 7])
def test_the_optima_of_another_implementation(shared, row):
    known = pd.read_csv(shared / "expected/heat_BE_2019.csv").iloc[row]
    sink = None
    if known.sink_mw > 0:
        keys = {"capacity_mw": known.sink_mw, "min_temperature_k": known.sink_min_temperature_k}
        sink = HeatSink(price_per_mwh=known.sink_price_per_mwh, **keys)
    site = Site(
        heat_source=HeatSource(capacity_mw=known.source_mw, backup=known.backup), heat_sink=sink
    )
    series = compare.read_prices(shared / "prices/entsoe-old_BE_2019.csv", end="2019-02-25").series
    plant = fidelity.preset(known.plant, known.heat)
    found = fidelity.optimum(fidelity.Scenario(plant, series, known.hydrogen_price, site=site))
    assert known.optimum_profit <= found.profit < 1.005 * known.optimum_profit
    assert found.gap < 2e-3 * found.profit
