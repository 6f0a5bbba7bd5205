"""What a study says of sizes, costs per kg, heat sources and periods, against closed forms."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from cases import EVENTFUL, prices, save_series
from matplotlib.figure import Figure

import fidelity
import milp
from compare import report, study
from fidelity.plants.parts import ColdStart, Investment, OperatingRules

QUICK = {"hydrogen_prices": 3, "break_even": False, "jobs": 1}
FLAT = prices([30.0] * 48)
WAVY = prices([*EVENTFUL, 33, 41, 58, 70, 52, 28, *np.linspace(20, 140, 24)])
# 100 a day for each MW. It makes 20 kg/MWh at half load, and 18 at full load.
PLANT = fidelity.CurvePlant(
    name="mine",
    rated_power_mw=1,
    load_percent=(10, 50, 100),
    kwh_per_kg=(55, 50, 1000 / 18),
    standby_power_mw=0.01,
    cold_start=ColdStart(fixed_cost=5),
    investment=Investment(capex=365e3, lifetime_years=10, interest_rate=0),
)
WIND = fidelity.Site(renewable_mw=pd.Series(2.0, FLAT.index), imports="never")


def test_levelised_cost_of_a_plant_that_always_runs():
    investment = Investment(capex=1e6, lifetime_hours=(43800, 87600), fixed_cost_percent=2)
    plant = replace(PLANT, investment=investment, operation=OperatingRules(cost_per_kg=0.1))
    (row,) = study(FLAT, plants=plant, score=True, **QUICK | {"hydrogen_prices": 9}).summary()[
        "rows"
    ]
    kg, rate = 24 * 18, 0.03 / 365
    capital = [1e6 * rate / (1 - (1 + rate) ** (-365 * years)) / kg for years in (10, 5)]
    fixed, power = 2e4 / 365 / kg, 30 / 18
    cost = [each + fixed + power + 0.1 for each in capital]
    expected = {
        "life_years": [5, 10],
        "capital_cost_per_kg": capital,
        "fixed_cost_per_kg": fixed,
        "electricity_cost_per_kg": power,
        "other_cost_per_kg": 0.1,
        "levelised_cost_per_kg": cost,
        "net_value_per_day": [kg * (9 - each) for each in cost[::-1]],
    }
    for key, value in expected.items():
        assert row[key] == pytest.approx(value), key
        assert row[f"realised_{key}"] == pytest.approx(value), key


@pytest.mark.parametrize(
    ("plant", "site"),
    [
        (replace(PLANT, operation=OperatingRules(modules=3, cost_per_running_hour=2)), WIND),
        (PLANT, fidelity.Site(period="1h", min_kg=8, max_kg=12, shortfall_price_per_kg=1)),
        (
            fidelity.preset("soe", "high"),
            fidelity.Site(heat_source=fidelity.HeatSource(capacity_mw=1)),
        ),
        (fidelity.preset("alkaline"), fidelity.Site(heat_sink=fidelity.HeatSink(price_per_mwh=20))),
    ],
    ids=["modules on wind", "a demand", "a source", "a sink"],
)
def test_selling_at_the_levelised_cost_gives_no_net_value(plant, site):
    (row,) = study(WAVY, plants=plant, heat=plant.heat_case, site=site, **QUICK).summary()["rows"]
    scenario = fidelity.Scenario(plant, WAVY, 3, site=site)
    plan = milp.dispatch(scenario, milp.fit(plant, 4))
    plan = replace(plan, deliveries=plan.settlement.delivered)
    for cost, required in zip(
        row["levelised_cost_per_kg"], row["required_profit_per_day"], strict=True
    ):
        sold = replace(plan, scenario=replace(scenario, hydrogen_price=cost))
        assert sold.profit / 2 == pytest.approx(required)


def test_modules_wear_by_their_own_hours():
    investment = replace(PLANT.investment, lifetime_hours=(8760, 8760))
    plant = replace(
        PLANT, rated_power_mw=2, operation=OperatingRules(modules=2), investment=investment
    )
    breeze = replace(WIND, renewable_mw=WIND.renewable_mw * 0.075)  # enough for one module
    (row,) = study(FLAT, plants=plant, site=breeze, **QUICK).summary()["rows"]
    assert (row["production_hours"], row["life_years"]) == (48, [2, 2])


def test_an_idle_plant_has_no_cost_per_kg():
    (row,) = study(FLAT + 500, plants=PLANT, **QUICK).summary()["rows"]
    assert row["levelised_cost_per_kg"] is None
    assert row["net_value_per_day"] == pytest.approx([row["claimed_profit_per_day"] - 100] * 2)


def sized(sizes, **changes):
    lists = {"plants": PLANT, "site": WIND, "rated_power_mw": sizes, "segments": [1, 20]}
    return study(FLAT, **lists | QUICK | {"score": True} | changes)


def test_a_straight_line_misses_what_part_load_gains_and_builds_too_small():
    """Of 2 MW of wind, a 4 MW plant makes 40 kg/h, a 2 MW one 36; the line believes 36 for both."""
    result = sized([4, 1, 2, 8], hydrogen_prices=6)
    line, fine = result.summary()["sizing"]
    values = {2: 24 * (6 * 36 - 60) - 200, 4: 24 * (6 * 40 - 60) - 400}
    assert (line["segments"], line["picked_mw"], line["best_mw"]) == (1, 2, 4)
    assert line["best_net_value_per_day"] == pytest.approx(values[4])
    assert line["regret_per_day"] == pytest.approx(values[4] - values[2])
    assert (fine["picked_mw"], fine["regret_per_day"]) == (4, 0)
    assert result.summary()["verdict"] == (
        "The best size is 4 MW, with a net value of 3,920 EUR a day at a cost of 1.92 EUR/kg; the "
        "model of 1 segment picks 2 MW, which loses 376 EUR a day."
    )
    ax = Figure().subplots()
    report.plot_net_value(ax, result)
    optimum = next(line for line in ax.lines if line.get_label() == "Optimum")
    assert list(optimum.get_xdata()) == [1, 2, 4, 8]
    assert optimum.get_ydata()[1:3] == pytest.approx(list(values.values()))


def test_the_verdict_names_an_end_of_the_list_and_a_loss():
    assert "end of the list, the largest" in sized([0.5, 1]).summary()["verdict"]
    verdict = sized([1, 2], hydrogen_prices=1.7).summary()["verdict"]
    assert verdict.startswith("No size pays")
    assert "the smallest" in verdict
    assert "in 1 case no size pays" in sized([1, 2], hydrogen_prices=[1.7, 3]).summary()["verdict"]
    claimed = sized([1, 2, 8], score=False, segments=1).summary()
    assert claimed["verdict"].startswith("By the model's claim, the best size is 2 MW")
    assert "sizing" not in claimed


def test_a_stack_on_the_grid_scales_with_its_size():
    result = study(WAVY, plants="pem", heat="none", rated_power_mw=[10, 30], **QUICK)
    small, large = result.table.net_value_per_day_high / result.table.rated_power_mw
    assert large == pytest.approx(small)
    assert "the best size is 30 MW" in result.summary()["verdict"]


def test_a_mw_of_heat_is_worth_the_heaters_power_less_the_turbines():
    """Until the plant needs no more. Without any heat it runs as it does with a source of zero."""
    lists = {"plants": "soe", "heat": ["none", "high"], "heat_source_mw": [1, 0, 0.5, 20, 30]}
    result = study(FLAT, **lists, **QUICK)
    none, *heated = result.summary()["rows"]
    assert "heat_source_mw" not in none
    assert [row["heat_source_mw"] for row in heated] == [0, 0.5, 1, 20, 30]
    assert heated[0]["claimed_profit_per_day"] == pytest.approx(none["claimed_profit_per_day"])
    worths = [row.get("heat_worth_per_mw_day") for row in heated]
    assert worths[:3] == [None, *[pytest.approx(24 * 30 * (1 / 0.95 - 0.45), rel=1e-3)] * 2]
    assert worths[-1] == pytest.approx(0, abs=1e-6)
    assert "Beyond 20 MW, more heat adds under 1%" in result.summary()["verdict"]
    ax = Figure().subplots()
    report.plot_heat_worth(ax, result)
    assert ax.lines[0].get_xydata()[:2] == pytest.approx(np.array([[0, 0.5], [worths[1]] * 2]).T)


def test_a_source_with_a_profile_scales_along():
    outage = pd.Series([1.0] * 24 + [0.0] * 24, FLAT.index)
    site = fidelity.Site(heat_source=fidelity.HeatSource(profile_mw=outage))
    table = study(
        FLAT, plants="soe", heat="high", site=site, heat_source_mw=[0, 0.5], **QUICK
    ).table
    assert table.external_heat_mwh_per_day.tolist() == pytest.approx([0, 6], abs=1e-6)


@pytest.mark.slow
def test_a_validation_study_is_one_screen_one_table_and_one_figure(h2fid):
    for name, start in (("may.csv", "2024-05-13"), ("june.csv", "2024-06-01")):
        series = pd.Series(
            np.resize(WAVY, 96), pd.date_range(start, periods=96, freq="h", tz="UTC")
        )
        save_series(series.drop(series.index[60:70]), name, heading="price EUR/MWh")
    periods = "--period 2024-05-13/2024-05-13 --period 2024-06-02/2024-06-02"
    lists = "--plant pem,soe --heat none --hydrogen-price 3 --segments 1,4,9"
    status, out, err = h2fid(
        "study may.csv june.csv --score --no-break-even", periods, lists, "--jobs 1 --out run"
    )
    assert status == 0, err
    assert len(out.splitlines()) <= 22
    assert len(re.findall(r"(?m)^2024-0", out)) == 12
    assert [path.name for path in Path("run/figures").iterdir()] == ["regret-parts.svg"]

    saved = report.load_run("run")
    rows = pd.read_csv("run/study.csv")
    assert rows.groupby(["prices", "period"]).size().to_dict() == {
        ("may.csv", "2024-05-13/2024-05-13"): 6,
        ("june.csv", "2024-06-02/2024-06-02"): 6,
    }
    alone = h2fid("dispatch june.csv --start 2024-06-02 --end 2024-06-02 --hydrogen-price 3 --json")
    claims = [run["claimed_profit"] for run in alone.json["runs"]]
    assert rows.claimed_profit_per_day[6:9].tolist() == pytest.approx(claims)
    assert rows.filter(like="regret_from").sum(axis=1).tolist() == pytest.approx(
        rows.regret_per_day
    )
    table = pd.read_csv("run/table.csv")[:12]
    assert table.filter(like="from ").sum(axis=1).tolist() == pytest.approx(
        rows.regret_percent, abs=0.02
    )
    ax = Figure().subplots()
    report.plot_regret_parts(ax, saved)
    assert ax.lines[0].get_xdata() == pytest.approx(rows.regret_percent)


def test_a_period_cuts_a_series_at_its_local_days():
    table = study(
        WAVY, plants=PLANT, periods=f"{WAVY.index[24].date()}/{WAVY.index[47].date()}", **QUICK
    ).table
    assert (
        table.claimed_profit_per_day[0]
        == study(WAVY[24:], plants=PLANT, **QUICK).table.claimed_profit_per_day[0]
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    "options", ["", "--segments 1,4,9", "--hydrogen-price 3 --rated-power-mw 1,2,3,4,5"]
)
def test_many_cases_fit_one_screen(h2fid, options):
    status, out, _ = h2fid("study --end 2024-05-13 --no-break-even --jobs 1", options)
    assert status == 0
    assert len(out.splitlines()) <= 22
    assert out.splitlines()[-1].endswith("--score")


def test_a_model_without_states_on_a_forecast_has_those_parts_of_regret():
    settings, forecast = milp.Settings(without=("states",)), WAVY[::-1].set_axis(WAVY.index)
    result = study(WAVY, plants=PLANT, settings=settings, forecast=forecast, score=True, **QUICK)
    (row,) = result.summary()["rows"]
    assert (row["binaries_per_step"], row["hold"]) == (0, "power-only")
    assert row["regret_from_forecast_per_day"] > row["regret_from_details_per_day"] > 0
    assert result.table.filter(like="regret_from").sum(axis=1)[0] == pytest.approx(
        row["regret_per_day"]
    )


def test_the_cost_per_kg_of_the_same_schedule_is_the_same_at_a_varying_hydrogen_price():
    varying = pd.Series([8.0, 10.0] * 24, FLAT.index)
    table = study(FLAT, plants=PLANT, **QUICK | {"hydrogen_prices": [9, varying]}).table
    assert table.hydrogen_price.tolist() == [9, 9]
    assert table.levelised_cost_per_kg_low.tolist() == pytest.approx([100 / 432 + 30 / 18] * 2)
