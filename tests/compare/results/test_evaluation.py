"""The one evaluation: causes of regret, and outside schedules."""

import json
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pyomo.environ as pyo
import pytest
from cases import EVENTFUL, curve_plant, prices, save_series, scenario

import compare
import fidelity
import milp

PART_LOAD = [44, 46, 48, 50, 52, 54, 20, 300] * 2


def cap(model):
    model.cap = pyo.Constraint(model.steps, rule=lambda m, t: m.total_power_mw[t] <= 4)


def test_a_restriction_has_its_own_part_and_no_command_that_drops_it(tmp_path, words_only):
    case = scenario(curve_plant(), PART_LOAD)
    free = compare.compare(case, [1, 4])
    result = compare.compare(case, [1, 4], settings=milp.Settings(constrain=cap))
    lost = free.table["realised_profit"] - result.table["realised_profit"]
    assert (lost > 100).all()
    assert list(result.table["regret_from_restriction"]) == pytest.approx(list(lost))
    segments = [x.table["regret_from_segments"] for x in (result, free)]
    assert list(segments[0]) == pytest.approx(list(segments[1]))
    parts = result.table.filter(like="regret_from").astype(float).sum(axis=1)
    assert list(parts) == pytest.approx(list(result.table["regret"]))
    assert free.table["regret_from_restriction"].isna().all()
    assert result.summary()["advice"]["part"] == "restriction"
    result.save(tmp_path)
    for name in ("summary.json", "report.html"):
        assert "<span>compare</span>" not in (tmp_path / name).read_text("utf-8")
        assert "h2fid compare" not in (tmp_path / name).read_text("utf-8")


def test_advice_on_another_cause_has_no_command_under_a_restriction():
    def harmless(model):
        model.cap = pyo.Constraint(expr=model.total_power_mw[0] <= 99)

    case = scenario(curve_plant(), PART_LOAD)
    free, restricted = (
        compare.compare(case, [1], settings=milp.Settings(constrain=x), tolerance=0.1).summary()
        for x in (None, harmless)
    )
    assert free["advice"]["part"] == restricted["advice"]["part"] == "segments"
    assert free["advice"]["command"]
    assert restricted["advice"]["command"] is None


@pytest.mark.slow
def test_a_schedule_of_powers_makes_the_fits_hold_their_power_too(h2fid, words_only):
    save_series(prices(EVENTFUL))
    case = scenario()
    plan = milp.dispatch(case, milp.fit(case.plant, 4)).schedule
    plan[["state", "total_power_w", "hydrogen_kg"]].to_csv("my plan.csv")
    words = ["compare", "prices.csv", "--segments", "4", "--schedule", "my plan.csv"]
    options = f"--hydrogen-price {case.hydrogen_price} --out run"
    assert "power held" in " ".join(h2fid(words, options).out.split())
    fitted, outside = json.loads(Path("run/summary.json").read_text())["runs"]
    assert (outside["schedule"], outside["segments"]) == ("my plan.csv", None)
    assert outside["hydrogen_kg"] == pytest.approx(fitted["hydrogen_kg"])
    by_power, by_current = (fidelity.score(case, plan, hold=x).profit for x in ("power", "current"))
    assert abs(by_power - by_current) > 1
    for run in (fitted, outside):
        assert (run["hold"], run["realised_profit"]) == ("power", pytest.approx(by_power, abs=0.05))
    assert pd.read_csv("run/realised-my-plan.csv")["profit"].sum() == pytest.approx(
        by_power, abs=0.05
    )
    assert h2fid("report run").status == 0


def test_schedules_are_told_apart_and_never_named_as_enough():
    case = scenario(curve_plant(), PART_LOAD)
    best = fidelity.optimum(case).operation.schedule
    result = compare.compare(case, [1], schedules={"1": best, "a/b": best}, tolerance=0.1)
    assert list(result.table.index) == ["1", "1-2", "b"]
    assert list(result.table["schedule"])[1:] == ["1", "a/b"]
    assert list(result.table["regret"])[1:] == pytest.approx([0, 0], abs=0.01)
    assert result.summary()["sufficient_run"] is None


def test_a_schedule_of_other_days_gets_a_remedy_that_works(h2fid):
    h2fid("dispatch --segments 1 --end 2024-05-13 --out run")
    line = "compare --segments 1 --no-optimum --schedule run/planned-1.csv"
    refused = h2fid(line)
    assert refused.status == 2
    remedy = " ".join(refused.err.split()).partition("Give ")[2].partition(",")[0]
    fitted, outside = h2fid(line, remedy, "--json").json["runs"]
    assert outside["realised_profit"] == pytest.approx(fitted["realised_profit"])


def test_saving_beside_an_outside_schedule_keeps_it(tmp_path, words_only):
    case = scenario(curve_plant(), PART_LOAD)
    compare.compare(case, [2]).save(tmp_path)
    own = tmp_path / "planned-2.csv"
    before = own.read_bytes()
    compare.compare(case, [1], schedules=own).save(tmp_path)
    assert own.read_bytes() == before


def test_heat_and_modules_are_counted_and_drawn(tmp_path, words_only):
    rules = fidelity.OperatingRules(modules=3, hot_start_cost=6, recoverable_heat_percent=80)
    site = fidelity.Site(heat_sink=fidelity.HeatSink(price_per_mwh=20, capacity_mw=1))
    case = replace(scenario(curve_plant(operation=rules), PART_LOAD), site=site)
    result = compare.compare(case, [2])
    result.save(tmp_path)
    steps, best = pd.read_csv(tmp_path / "optimum.csv"), result.summary()["optimum"]
    assert best["heat_sold_mwh"] == pytest.approx(steps["heat_sold_w"].sum() / 1e6)
    assert best["running_cost"] == pytest.approx(2 * best["hot_starts"])
    assert min(best["heat_sold_mwh"], best["hot_starts"]) > 0
    assert "| Heat sold | MWh |" in (tmp_path / "table.md").read_text("utf-8")
    for name, panel, label, expected in (
        ("heat-2", 1, "Sold", -steps["heat_sold_w"] / 1e6),
        ("modules-2", 0, "Optimum", steps["modules_producing"]),
    ):
        handles, labels = result.plot(name=name).axes[panel].get_legend_handles_labels()
        assert handles[labels.index(label)].get_data().values == pytest.approx(expected.to_numpy())
