"""A curve goes to PyPSA and oemof.solph, is solved there with HiGHS, and is scored here."""

from dataclasses import replace

import pandas as pd
import pytest
from cases import EVENTFUL, prices

import milp
from compare import score_schedule
from compare.writing import other_tools
from compare.writing.other_tools import to_pypsa, to_solph
from fidelity import (
    CurvePlant,
    HeatSink,
    HeatSource,
    InputError,
    OperatingRules,
    Scenario,
    Site,
    preset,
    score,
)
from fidelity.plants.parts import ColdStart

ON_OFF = ("production", "off")
PLANT = CurvePlant(
    rated_power_mw=10,
    load_percent=(15, 28, 50, 75, 100),
    kwh_per_kg=(55.6, 50.6, 52.0, 54.6, 57.0),
    states=ON_OFF,
    cold_start=ColdStart(fixed_cost=120),
)
PEM = replace(preset("pem"), states=ON_OFF)
# Part load, and an hour so dear that it is bridged at the lowest load only for the start cost.
PRICES = [*EVENTFUL, 56, 90, 52, 58, 44, 50]
WAVY = milp.Curve((2, 4, 5, 8, 9.5), (30, 60, 95, 135, 168))
CASES = {
    "concave": (Scenario(PLANT, prices(PRICES), 3), milp.fit(PLANT, 4, "curve"), "MW_LHV"),
    "not concave, with a tariff, from off": (
        Scenario(replace(PLANT, grid_tariff_per_mwh=4), prices(PRICES), 3, initial_state="off"),
        WAVY,
        "kg/h",
    ),
    "quarter-hours": (Scenario(PLANT, prices(PRICES, "15min"), 3), WAVY, "MW_LHV"),
    "a stack, whose start cost varies": (
        Scenario(PEM, prices(PRICES), 3.3),
        milp.fit(PEM, 3, "curve"),
        "MW_LHV",
    ),
}
RULES = OperatingRules(
    min_up_hours=3, min_down_hours=2.5, cost_per_running_hour=40, cost_per_kg=0.2
)
RULED = replace(PLANT, operation=RULES, grid_tariff_per_mwh=2)
# The last cheap hours are fewer than the minimum time up.
SHORT_SPELLS = [150, 20, 160, 170, 10, 5, 200, 15, 47, 45, 44, 250, 240, 230, 10, 0]
CASES["minimum times and running costs"] = (Scenario(RULED, prices(SHORT_SPELLS), 3), WAVY, "kg/h")
CASES["the same by half-hours, from off"] = (
    Scenario(RULED, prices([-90, *SHORT_SPELLS[3:], 46, 45], "30min"), 3, initial_state="off"),
    milp.fit(PLANT, 3, "curve"),
    "MW_LHV",
)
KG_PER_UNIT = {"MW_LHV": 30, "kg/h": 1}
cases = pytest.mark.parametrize(("scenario", "curve", "unit"), CASES.values(), ids=CASES)


def assert_scores_as_our_plan(scenario, curve, profit, result):
    plan = milp.dispatch(scenario, curve, milp.Settings(window="all"))
    assert plan.cold_starts > 0
    assert len(set(plan.total_power.round())) > 2
    assert profit == pytest.approx(plan.profit, abs=0.01)
    assert result.run.claimed_hydrogen_kg == pytest.approx(plan.hydrogen_kg)
    assert result.realised.profit == pytest.approx(score(scenario, plan.schedule).profit, abs=0.01)


def solved_by_pypsa(scenario, curve, unit="MW_LHV", add=None, **options):
    pypsa = pytest.importorskip("pypsa", reason="the round trip needs the real PyPSA")
    n = pypsa.Network(snapshots=scenario.starts.tz_convert(None))
    n.snapshot_weightings = pd.Series(scenario.step_seconds / 3600, n.snapshots)
    n.add("Bus", ["el", "h2"])
    n.add("Generator", "grid", bus="el", p_nom=99, marginal_cost=scenario.price_values)
    price = scenario.hydrogen_price * KG_PER_UNIT[unit]
    n.add("Generator", "sales", bus="h2", p_nom=999, p_min_pu=-1, p_max_pu=0, marginal_cost=price)
    if add:
        add(n)
    link = to_pypsa(scenario, curve, hydrogen_unit=unit, **options)
    n.add("Link", "ely", bus0="el", bus1="h2", **link)
    assert n.optimize(solver_name="highs", mip_rel_gap=0) == ("ok", "optimal")
    return n


@pytest.mark.slow
@cases
def test_the_round_trip_through_pypsa(scenario, curve, unit):
    n = solved_by_pypsa(scenario, curve, unit)
    result = score_schedule(scenario, n, optimum=False)
    assert_scores_as_our_plan(scenario, curve, -n.objective, result)
    assert result.claimed_profit == pytest.approx(-n.objective, abs=1e-6)
    assert not any("objective" in line or "lack" in line for line in result.warnings)


def solved_by_solph(scenario, curve, unit, most_mw=None):
    solph = pytest.importorskip("oemof.solph", reason="the round trip needs the real oemof.solph")
    rules = scenario.plant.operation
    if rules.min_up_hours and other_tools._is_older("oemof.solph", "0.6.5"):
        with pytest.warns(UserWarning, match="begins no minimum time"):
            to_solph(scenario, curve)
        pytest.skip("this oemof.solph has no minimum time in the first step")
    keywords = to_solph(scenario, curve, hydrogen_unit=unit, one_module=True)
    el, h2 = solph.Bus("el"), solph.Bus("h2")
    converters = [
        solph.components.experimental.PiecewiseLinearConverter(
            f"electrolyser {module}" if module else "electrolyser",
            inputs={
                el: solph.Flow(
                    **keywords["flow"], nonconvex=solph.NonConvex(**keywords["nonconvex"])
                )
            },
            outputs={h2: solph.Flow(**keywords["output"])},
            **keywords["converter"],
        )
        for module in range(rules.modules)
    ]
    price = scenario.hydrogen_price * KG_PER_UNIT[unit]
    grid = solph.components.Source(
        "grid",
        outputs={el: solph.Flow(nominal_capacity=most_mw, variable_costs=scenario.price_values)},
    )
    sales = solph.components.Sink("sales", inputs={h2: solph.Flow(variable_costs=-price)})
    system = solph.EnergySystem(timeindex=scenario.starts, infer_last_interval=True)
    system.add(el, h2, *converters, grid, sales)
    model = solph.Model(system)
    model.solve("highs", solver_io=None, cmdline_options={"mip_rel_gap": 0})
    return solph.Results(model)


@cases
def test_the_round_trip_through_solph(scenario, curve, unit, tmp_path):
    results = solved_by_solph(scenario, curve, unit)
    results["flow"].to_csv(tmp_path / "flows.csv")
    result = score_schedule(scenario, tmp_path / "flows.csv", optimum=False)
    assert_scores_as_our_plan(scenario, curve, -results["objective"], result)


def test_a_plant_that_cannot_stop_keeps_running_in_solph():
    scenario = Scenario(replace(PLANT, states=("production",)), prices([150, *PRICES]), 3)
    plan = milp.dispatch(scenario, WAVY, milp.Settings(window="all"))
    profit = -solved_by_solph(scenario, WAVY, "MW_LHV")["objective"]
    assert profit == pytest.approx(plan.profit, abs=0.01)


def on_wind(plant):
    """Weak wind, which only some of the modules can follow."""
    series = prices([20, 30, 150, 25, 10, 140, 35, 30])
    wind = prices([1.0, 3, 9, 0.2, 0.9, 6, 10, 4])
    site = Site(renewable_mw=wind, imports="never")

    def add_wind(n):
        n.generators.loc["grid", ["p_min_pu", "p_max_pu"]] = -1, 0
        n.add("Generator", "wind", bus="el", p_nom=10, p_max_pu=wind.to_numpy() / 10)

    return Scenario(plant, series, 3, site=site), add_wind


@pytest.mark.slow
def test_modules_go_to_pypsa_as_links_and_come_back_as_counts():
    rules = replace(RULES, modules=3, min_down_hours=2, min_up_hours=2)
    plant = replace(PLANT, operation=rules, cold_start=ColdStart(fixed_cost=9))
    (scenario, add_wind), curve = on_wind(plant), milp.fit(PLANT, 2, "curve")
    n = solved_by_pypsa(scenario, curve, add=add_wind)
    plan = milp.dispatch(scenario, curve, milp.Settings(window="all"))
    assert -n.objective - scenario.profit_without_plant == pytest.approx(plan.profit, abs=0.01)
    result = score_schedule(scenario, n)
    counts = list(result.realised.schedule["modules_producing"])
    assert counts == list(n.links_t.status.sum(axis=1).round())
    assert {1, 3} <= set(counts)
    assert (result.warnings, result.regret >= 0) == ((), True)

    plain, _ = on_wind(replace(plant, operation=OperatingRules()))
    result = score_schedule(plain, n)
    keys = "modules = 3; [operation] min_up_hours = 2; [operation] min_down_hours = 2"
    assert (keys in result.warnings[0], result.regret) == (True, None)


def test_modules_go_to_solph_as_converters():
    """Under a limit on imports the whole plant could not run at all."""
    plant = replace(RULED, operation=replace(RULES, modules=4), grid_tariff_per_mwh=0)
    scenario = Scenario(plant, prices(SHORT_SPELLS[:8]), 3, site=Site(import_limit_mw=1.4))
    curve = milp.fit(PLANT, 2, "curve")
    plan = milp.dispatch(scenario, curve, milp.Settings(window="all"))
    assert plan.profit > 10
    profit = -solved_by_solph(scenario, curve, "kg/h", most_mw=1.4)["objective"]
    assert profit == pytest.approx(plan.profit, abs=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("curve", [WAVY, milp.Curve((1.5, 10), (26.25, 175))], ids=["wavy", "line"])
def test_an_lp_has_no_binaries_in_pypsa(curve):
    scenario = Scenario(RULED, prices(PRICES), 3)
    n = solved_by_pypsa(scenario, curve, without=["states"])
    assert (n.model.type, len(n.model.binaries), len(n.model.integers)) == ("LP", 0, 0)
    plan = milp.dispatch(scenario, curve, milp.Settings(window="all", without=("states",)))
    assert -n.objective == pytest.approx(plan.profit, abs=0.01)
    result = score_schedule(scenario, n, hold="power-only")
    assert result.claimed_profit == pytest.approx(plan.profit, abs=0.01)
    assert result.regret > 0


@pytest.mark.slow
def test_heat_is_sold_in_pypsa():
    plant = replace(PLANT, operation=OperatingRules(recoverable_heat_percent=80))
    scenario = Scenario(
        plant, prices(PRICES[-8:]), 3, site=Site(heat_sink=HeatSink(price_per_mwh=25))
    )

    def add_town(n):
        n.add("Bus", "heat")
        n.add("Generator", "town", bus="heat", p_nom=9, p_min_pu=-1, p_max_pu=0, marginal_cost=25)

    curve = milp.fit(plant, 3, "curve")
    n = solved_by_pypsa(scenario, curve, add=add_town, heat_bus="heat")
    plan = milp.dispatch(scenario, curve, milp.Settings(window="all"))
    assert plan.heat_sold_mwh > 1
    assert -n.objective == pytest.approx(plan.profit, abs=0.01)
    assert score_schedule(scenario, n, optimum=False).claimed_profit == pytest.approx(plan.profit)


@pytest.mark.parametrize(("export", "installed"), [(to_pypsa, "1.2.4"), (to_solph, "0.6.1")])
def test_a_version_that_would_misread_the_keywords_is_refused(monkeypatch, export, installed):
    monkeypatch.setattr(other_tools, "version", lambda package: installed)
    with pytest.raises(InputError, match=f"{installed} would misread them. Run `pip install"):
        export(PLANT, WAVY)


def test_the_keywords_of_a_link():
    link = to_pypsa(PLANT, milp.Curve((2, 10), (36, 165)))
    assert link.pop("efficiency") == pytest.approx({0: 0, 0.2: 0.6, 1: 0.55})
    assert link == {
        "p_nom": 10,
        "p_min_pu": 0.2,
        "marginal_cost": 0,
        "committable": True,
        "start_up_cost": 120,
        "up_time_before": 1,
        "down_time_before": 0,
    }
    from_zero = to_pypsa(PLANT, milp.Curve((0, 10), (0, 165)), hydrogen_unit="kg/h")
    assert (from_zero["efficiency"], from_zero["p_min_pu"]) == ({0: 0, 1: 16.5}, 0)


@pytest.mark.parametrize("export", [to_pypsa, to_solph])
def test_what_cannot_be_exported_is_said(export):
    with pytest.warns(UserWarning, match="give a Scenario"):
        export(PEM, WAVY)
    with pytest.warns(UserWarning, match="cannot be off"):
        export(preset("soe"), WAVY)
    with pytest.warns(UserWarning, match="standby of .* is left out, with its hot starts"):
        export(replace(PLANT, states=("production", "standby", "off")), WAVY)
    with pytest.warns(UserWarning, match="Took steps of one hour"):
        export(RULED, WAVY)
    with pytest.warns(UserWarning, match="own constraints are left out"):
        export(Scenario(PLANT, prices(PRICES), constrain=lambda model: None), WAVY)
    site = Site(heat_source=HeatSource(capacity_mw=2), heat_sink=HeatSink(price_per_mwh=25))
    with pytest.warns(UserWarning, match=r"\[heat_source\] is left out"):
        export(Scenario(PEM.with_heat("low"), prices(PRICES), site=site), WAVY)
    with pytest.warns(UserWarning, match=r"\[heat_sink\] is left out"):
        export(Scenario(PEM.with_heat("low"), prices(PRICES), site=site), WAVY)
    with pytest.raises(InputError, match=r"milp.fit\(plant, 4, 'curve'\)"):
        export(PEM, milp.fit(PEM, 4))
    with pytest.raises(InputError, match="not a unit of hydrogen"):
        export(PLANT, WAVY, hydrogen_unit="barrels")
    with pytest.raises(InputError, match="Give a plant"):
        export("pem", WAVY)


def test_solph_says_that_it_takes_modules_as_one_unit():
    plant = replace(PLANT, operation=OperatingRules(modules=4))
    with pytest.warns(UserWarning, match="give one_module=True and add 4 converters"):
        assert to_solph(plant, WAVY)["flow"]["nominal_capacity"] == 9.5
