"""A curve goes to PyPSA and oemof.solph, is solved there with HiGHS, and is scored here."""

from dataclasses import replace

import pandas as pd
import pytest
from cases import EVENTFUL, prices

import milp
from compare import score_schedule
from compare.writing.other_tools import to_pypsa, to_solph
from fidelity import CurvePlant, InputError, Scenario, preset, score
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
KG_PER_UNIT = {"MW_LHV": 30, "kg/h": 1}
cases = pytest.mark.parametrize(("scenario", "curve", "unit"), CASES.values(), ids=CASES)


def assert_scores_as_our_plan(scenario, curve, profit, result):
    plan = milp.dispatch(scenario, curve, milp.Settings(window="all"))
    assert plan.cold_starts > 0
    assert len(set(plan.total_power.round())) > 2
    assert profit == pytest.approx(plan.profit, abs=0.01)
    assert result.run.claimed_hydrogen_kg == pytest.approx(plan.hydrogen_kg)
    assert result.realised.profit == pytest.approx(score(scenario, plan.schedule).profit, abs=0.01)


@cases
def test_the_round_trip_through_pypsa(scenario, curve, unit):
    pypsa = pytest.importorskip("pypsa", reason="the round trip needs the real PyPSA")
    n = pypsa.Network(snapshots=scenario.starts.tz_convert(None))
    n.snapshot_weightings = pd.Series(scenario.step_seconds / 3600, n.snapshots)
    n.add("Bus", ["el", "h2"])
    n.add("Generator", "grid", bus="el", p_nom=99, marginal_cost=scenario.price_values)
    price = scenario.hydrogen_price * KG_PER_UNIT[unit]
    n.add("Generator", "sales", bus="h2", p_nom=999, p_min_pu=-1, p_max_pu=0, marginal_cost=price)
    n.add("Link", "ely", bus0="el", bus1="h2", **to_pypsa(scenario, curve, hydrogen_unit=unit))
    assert n.optimize(solver_name="highs", mip_rel_gap=0) == ("ok", "optimal")
    result = score_schedule(scenario, n, optimum=False)
    assert_scores_as_our_plan(scenario, curve, -n.objective, result)
    assert result.claimed_profit == pytest.approx(-n.objective, abs=1e-6)
    assert not any("objective" in line for line in result.run.assumptions)


def solved_by_solph(scenario, curve, unit):
    solph = pytest.importorskip("oemof.solph", reason="the round trip needs the real oemof.solph")
    keywords = to_solph(scenario, curve, hydrogen_unit=unit)
    el, h2 = solph.Bus("el"), solph.Bus("h2")
    load = solph.Flow(**keywords["flow"], nonconvex=solph.NonConvex(**keywords["nonconvex"]))
    converter = solph.components.experimental.PiecewiseLinearConverter(
        "electrolyser", inputs={el: load}, outputs={h2: solph.Flow()}, **keywords["converter"]
    )
    price = scenario.hydrogen_price * KG_PER_UNIT[unit]
    grid = solph.components.Source(
        "grid", outputs={el: solph.Flow(variable_costs=scenario.price_values)}
    )
    sales = solph.components.Sink("sales", inputs={h2: solph.Flow(variable_costs=-price)})
    system = solph.EnergySystem(timeindex=scenario.starts, infer_last_interval=True)
    system.add(el, h2, converter, grid, sales)
    return solph.Model(system).solve("highs", cmdline_options={"mip_rel_gap": 0})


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
    with pytest.raises(InputError, match=r"milp.fit\(plant, 4, 'curve'\)"):
        export(PEM, milp.fit(PEM, 4))
    with pytest.raises(InputError, match="not a unit of hydrogen"):
        export(PLANT, WAVY, hydrogen_unit="barrels")
    with pytest.raises(InputError, match="Give a plant"):
        export("pem", WAVY)
