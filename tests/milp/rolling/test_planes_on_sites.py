"""Planes on a site, in windows, with the hydrogen on hand carried over."""

from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest
from cases import prices, scenario

import compare
import fidelity
import milp
from fidelity.nonlinear import highs
from milp.rolling.dispatch import roller_of

PRICES = [20, 90, 140, 15, 30, 200, 160, -10, 120]
WIND_MW = [14, 3, 0, 9, 20, 6, 0, 2, 5]
DEMAND = {"period": "2h", "min_kg": 200, "max_kg": 350, "shortfall_price_per_kg": 9}
STORE = {"store_kg": 260, "initial_kg": 40}


def on_site(values=PRICES, step="1h", plant="pem", **keys):
    wind = prices(np.resize(WIND_MW, len(values)), step)
    return scenario(plant, values, step, site=fidelity.Site(renewable_mw=wind, **keys))


@pytest.mark.parametrize("thermal_step", ["euler", "exact"])
def test_a_site_that_limits_nothing_earns_what_the_fast_engine_finds(thermal_step):
    case, settings = on_site(curtailment=False), milp.Settings(thermal_step=thermal_step)
    plans = [
        milp.dispatch(x, milp.fit(x.plant), settings) for x in (case, replace(case, site=None))
    ]
    assert [plan.engine for plan in plans] == ["fast", "fast"]
    assert plans[0].profit == pytest.approx(plans[1].profit, abs=0.01)


@pytest.mark.parametrize("plant", ["pem", "soe"])
def test_one_window_claims_the_optimum_of_the_model_without_its_cuts(plant):
    case = on_site(plant=plant, import_limit_mw=4, **DEMAND, **STORE)
    model = milp.build_milp(case, fit := milp.fit(case.plant))
    model.site_cuts.deactivate()
    plan = milp.dispatch(case, fit)
    assert plan.profit == pytest.approx(milp.solve_milp(model).objective, abs=0.01)
    assert (plan.schedule["total_power_w"] / 1e6 - WIND_MW).max() == pytest.approx(4)


def test_the_store_and_an_open_period_carry_over():
    case = on_site(import_limit_mw=4, **DEMAND, **STORE)
    myopic, seeing, whole = (
        milp.dispatch(case, milp.fit(case.plant, "2x1"), milp.Settings(window=w, lookahead=ahead))
        for w, ahead in (("3h", None), ("3h", "9h"), ("all", None))
    )
    assert seeing.profit == pytest.approx(whole.profit, abs=0.02)
    assert myopic.profit < whole.profit - 1
    for schedule in (myopic.schedule, seeing.schedule):
        kept = schedule["hydrogen_kg"] - schedule["delivered_kg"] - schedule["vented_kg"]
        ends = [1, 3, 5, 7, 8]
        assert list(40 + kept.cumsum().iloc[ends]) == pytest.approx(
            list(schedule["store_kg"].iloc[ends]), abs=1e-4
        )
    assert seeing.schedule["store_kg"].max() > 100


def test_a_store_gives_daily_windows_with_a_warning_unless_a_window_is_chosen():
    case = on_site([40, 60] * 6, "6h", **DEMAND | {"period": "1d"}, **STORE)
    fit, exact = milp.fit(case.plant, 1), milp.Settings(thermal_step="exact")
    used = roller_of(case, fit, exact).settings
    assert (used.window, used.lookahead) == ("1d", "1d")
    assert "a day at a time" in milp.dispatch(case, fit, exact).warnings[0]
    chosen = replace(exact, window="all", time_limit=30)
    assert roller_of(case, fit, chosen).settings == chosen
    assert milp.dispatch(case, fit, chosen).warnings == ()


def test_a_window_that_the_site_makes_infeasible_says_so():
    """It could make up for the loss at its lowest temperature, but it starts at its highest."""
    case = on_site([30] * 3, plant="soe", import_limit_mw=0.65)
    calm = replace(case.site, renewable_mw=case.site.renewable_mw * 0)
    case = replace(case, site=calm, initial_temperature=1273.0)
    with pytest.raises(fidelity.SolverError, match=r"without the site\. Allow more imports"):
        milp.dispatch(case, milp.fit(case.plant, 1))


@pytest.mark.parametrize("engine", ["auto", "highs"])
def test_a_plane_that_dips_below_zero_exports_nothing_but_heat_alone_changes_no_plan(engine):
    plant = replace(fidelity.preset("pem", "low"), states=("production",))
    free = scenario(plant, [90, 20], initial_temperature=373.0, step="15min")
    fit, settings = milp.fit(free.plant, 1), milp.Settings(engine=engine)
    plenty = fidelity.HeatSource(capacity_mw=1000)
    on_grid, heated, limited = (
        milp.dispatch(replace(free, site=site), fit, settings)
        for site in (
            None,
            fidelity.Site(heat_source=plenty),
            fidelity.Site(heat_source=plenty, import_limit_mw=100),
        )
    )
    assert on_grid.electric_power.min() < -1e4
    assert heated.profit == pytest.approx(on_grid.profit, abs=0.01)
    assert limited.base_electricity.min() == pytest.approx(0, abs=1)


def test_a_source_of_zero_with_a_backup_is_no_external_heat():
    site = fidelity.Site(heat_source=fidelity.HeatSource(capacity_mw=0))
    cases = scenario("soe", heat="high", site=site), scenario("soe")
    backed, electric = (milp.dispatch(case, milp.fit(case.plant)) for case in cases)
    assert backed.profit == pytest.approx(electric.profit, abs=0.01)
    assert backed.backup_heat_mwh > 1
    assert backed.external_heat_mwh == 0


@pytest.mark.parametrize("engine", ["auto", "highs"])
def test_an_outage_without_a_backup_is_named_and_its_remedy_works(engine):
    source = fidelity.HeatSource(profile_mw=prices([3, 3, 0.1, 3]), backup=False)
    case = scenario("soe", [30] * 4, heat="high", site=fidelity.Site(heat_source=source))
    fit, settings = milp.fit(case.plant, 1), milp.Settings(engine=engine)
    message = r"only 0.1 MW from 2024-05-13 02:00 .* cannot stay hot.* backup = true"
    with pytest.raises(fidelity.InputError, match=message):
        milp.dispatch(case, fit, settings)
    backed = replace(case, site=fidelity.Site(heat_source=replace(source, backup=True)))
    assert milp.dispatch(backed, fit, settings).backup_heat[2] > 0


def test_a_restriction_of_the_backup_heater_shows_in_the_plan():
    def no_backup(model):
        model.backup_heat_mw.fix(0)

    site = fidelity.Site(heat_source=fidelity.HeatSource(capacity_mw=20))
    case = scenario("soe", [-40, -40], heat="high", site=site)
    free, restricted = (
        milp.dispatch(case, milp.fit(case.plant, 1), milp.Settings(constrain=x))
        for x in (None, no_backup)
    )
    assert free.backup_heat_mwh > 1
    assert restricted.backup_heat_mwh == 0


@pytest.mark.parametrize(
    ("day", "kelvin", "segments", "profit"),
    [("2019-06-04", 293.31050209, 1, 1246.96), ("2019-01-25", 293.3105, 4, 224.70)],
)
def test_windows_that_a_strict_tolerance_gets_wrong(
    shared, tmp_path, day, kelvin, segments, profit
):
    """With a tolerance of 1e-8, HiGHS calls the first infeasible and stops the second at 218.41."""
    profile = (shared / "sites/ninja_wind.csv").as_posix()
    text = f'[[renewable]]\nprofile = "{profile}"\ncapacity_mw = 20\n[grid]\nimports = "never"'
    (tmp_path / "site.toml").write_text(text)
    read = compare.read_prices(shared / "prices/entsoe-old_BE_2019.csv", start=day, end=day)
    start = {"initial_state": "off", "initial_temperature": kelvin}
    site = compare.load_site(tmp_path / "site.toml", read)
    case = fidelity.Scenario(fidelity.preset("pem"), read.series, 3.5, site=site, **start)
    for engine in ("auto", "highs"):
        plan = milp.dispatch(case, milp.fit(case.plant, segments), milp.Settings(engine=engine))
        assert plan.profit == pytest.approx(profit, abs=0.01)


@pytest.mark.parametrize(("need", "holds"), [(1e-4, False), (0.0, True)])
def test_a_profit_that_rests_on_a_binary_slightly_off_does_not_hold(need, holds):
    model = pyo.ConcreteModel()
    model.switch = pyo.Var(within=pyo.Binary, initialize=0)
    model.bonus = pyo.Var(within=pyo.Binary, initialize=1)
    model.flow = pyo.Var(bounds=(0, 1000))
    model.gate = pyo.Constraint(expr=model.flow <= 1000 * model.switch)
    model.earned = pyo.Constraint(expr=model.flow >= need * model.bonus)
    model.profit = pyo.Objective(expr=5 * model.bonus - 9 * model.switch, sense=pyo.maximize)
    model.switch.set_value(1e-7, skip_validation=True)
    assert highs._holds_when_rounded(highs._Solves(model, None), 5.0) == holds
    assert not model.switch.fixed


@pytest.mark.slow
def test_regret_has_its_parts_with_a_store_and_says_what_gap_they_carry():
    values = 55 + 30 * np.sin(np.arange(216) / 3.8) + np.random.default_rng(1).normal(0, 8, 216)
    demand = {"min_kg": 3000, "max_kg": 3500, "shortfall_price_per_kg": 10, "store_kg": 3000}
    case = scenario("pem", values, site=fidelity.Site(**demand))
    summary = compare.compare(case, ["2x1"]).summary()
    whole = milp.dispatch(case, milp.fit(case.plant, "2x1"), milp.Settings(window="all"))
    (run,), realised = summary["runs"], fidelity.score(case, whole.schedule).profit
    parts = [run[f"regret_from_{cause}"] for cause in ("windows", "segments", "dynamics")]
    assert sum(parts) == pytest.approx(run["regret"])
    assert parts[0] == pytest.approx(realised - run["realised_profit"], abs=1e-3 * realised)
    assert summary["regret_split"]["gap"] >= whole.gap > 0.01
