"""`h2fid score`, as a script would call it."""

import json
import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from cases import DATA

FROZEN = DATA / "schedule-v1.csv"
PLAN = """start,price_per_mwh,state,current_density_a_m2
2024-05-13T00:00+02:00,35.0,production,15000
2024-05-13T01:00+02:00,20.5,production,20000
2024-05-13T02:00+02:00,210.0,standby,0
"""
# The curve in PyPSA's example files, whose hydrogen bus counts 33.33 kWh/kg.
EFFICIENCIES = (0.6, 0.659, 0.641, 0.611, 0.585)
CURVE_PLANT = f"""rated_power_mw = 10
standby_power_mw = 0.1
[curve]
load_percent = [15, 28, 50, 75, 100]
kwh_per_kg = {[33.33 / share for share in EFFICIENCIES]}
[cold_start]
fixed_cost = 500
"""
SITE = """[[renewable]]
profile = "synthetic-wind"
capacity_mw = 20
[grid]
import_limit_mw = 2
"""
DEMAND = "[demand]\nmin_kg = 1500\nmax_kg = 2500\nshortfall_price_per_kg = 9\n"


@pytest.fixture
def files(h2fid):
    """Other tools' schedules, and a curve plant, in the command's folder."""
    shutil.copytree(DATA / "schedules", ".", dirs_exist_ok=True)
    Path("curve.toml").write_text(CURVE_PLANT)


def test_format_1_of_a_schedule_keeps_scoring(h2fid):
    shutil.copy(FROZEN, "plan.csv")
    document = h2fid("score plan.csv --json --no-optimum").json
    table = pd.read_csv(FROZEN)
    by_faraday = 1532 * 2.016e-3 * 0.21 * 3600 * table["current_density_a_m2"].sum() / 2 / 96485.3
    assert document["hydrogen_kg"] == pytest.approx(by_faraday)
    assert document["claimed_profit"] == pytest.approx(table["profit"].sum())
    assert document["realised_profit"] == pytest.approx(4910.28, abs=0.1)
    assert (document["days"], document["temperature_violation_k"]) == (1, 0)
    assert (document["optimum"], document["regret"], document["warnings"]) == (None, None, [])


@pytest.mark.slow
def test_a_runs_own_files_score_back_across_a_clock_change(h2fid):
    hours = pd.date_range("2024-10-27", periods=25, freq="h", tz="Europe/Brussels")
    prices = pd.read_csv(FROZEN)["price_per_mwh"].tolist()
    pd.Series([55.0, *prices], hours, name="price").to_csv("prices.csv", index_label="time")
    same = "--heat low --hydrogen-price 4 --json"
    run = h2fid(f"compare prices.csv --segments 4 --out run {same}").json
    realised, best = run["runs"][0]["realised_profit"], run["optimum"]["profit"]
    for name, profit in (("planned-4", realised), ("realised-4", realised), ("optimum", best)):
        for option in ("", "--prices prices.csv"):
            document = h2fid(f"score run/{name}.csv --no-optimum {option} {same}").json
            assert document["realised_profit"] == pytest.approx(profit, rel=1e-6)
            assert (document["days"], document["warnings"]) == (1, [])
    document = h2fid(f"score run/planned-4.csv --out run {same}").json
    assert document["optimum"] == run["optimum"]
    for key in ("regret", "regret_percent", "estimation_error", "estimation_error_percent"):
        assert document[key] == pytest.approx(run["runs"][0][key], rel=1e-4)
    other = h2fid("score run/planned-4.csv --no-optimum --heat none --hydrogen-price 3 --json").json
    assert "was made with --heat low and --hydrogen-price 4." in other["warnings"][0]
    assert other["estimation_error"] is None


@pytest.mark.slow
@pytest.mark.parametrize(
    ("planning", "same"),
    [
        ("--fit curve", ""),
        ("--hold power", ""),
        ("", "--site wind.toml"),
        ("", "--plant curve.toml --initial-state off"),
        ("", "--plant curve.toml --rated-power-mw 12 --site demand.toml"),
    ],
)
def test_any_runs_plan_scores_back(h2fid, files, planning, same):
    Path("wind.toml").write_text(SITE)
    Path("demand.toml").write_text(SITE + DEMAND)
    same += " --json --no-optimum"
    days = "--start 2024-05-14 --end 2024-05-14"
    run = h2fid(f"compare {days} --segments 1 --out run {planning} {same}").json["runs"][0]
    document = h2fid(f"score run/planned-1.csv {same}").json
    assert document["hold"] == "power"
    assert document["power_missed_steps"] == run["power_missed_steps"] is not None
    for key in ("realised_profit", "claimed_profit"):
        assert document[key] == pytest.approx(run[key], rel=1e-6)
    assert document["claimed_hydrogen_kg"] == pytest.approx(run["hydrogen_kg"])
    assert document["hydrogen_kg"] == pytest.approx(run["realised_hydrogen_kg"], rel=1e-6)
    if "demand" in same:
        other = h2fid(f"score run/planned-1.csv {same.replace('demand', 'wind')}").json
        assert 'made with --site for the site "demand"' in other["warnings"][0]


@pytest.mark.parametrize(
    ("line", "profit"),
    [
        (
            "pypsa_folder/links-p0.csv --prices prices.csv --start 2025-06-02 --end 2025-06-02",
            5237.08,
        ),
        ("pypsa_folder --prices prices.csv", 5237.08),
        ("pypsa_with_times.csv --prices prices.csv", 5237.08),
        ("long_balance.csv --prices prices.csv --rows Component=Electrolyzer", -436.84),
        ("booting.csv --states booting=off", 490.62),
        ("h2_production.csv", 693.31),
    ],
)
def test_files_that_were_misread_or_refused(h2fid, files, line, profit):
    document = h2fid(f"score {line} --no-optimum --json").json
    assert document["realised_profit"] == pytest.approx(profit, abs=0.02)
    assert document["warnings"] == []


@pytest.mark.parametrize(
    ("line", "remedy"),
    [
        ("booting.csv", "--states booting=off"),
        ("long_balance.csv --prices prices.csv", "--rows Component=Electrolyzer"),
    ],
)
def test_an_offered_remedy_works(h2fid, files, line, remedy):
    line = f"score {line} --plant curve.toml --json"
    refused = h2fid(line)
    assert (refused.status, remedy in refused.err) == (2, True), refused.err
    assert h2fid(line, remedy).json["production_hours"] > 0


def test_rows_go_to_the_file_that_has_their_column(h2fid, files):
    prices = pd.read_csv("prices.csv").set_axis(["time", "price"], axis=1)
    both = [prices.assign(Node="N1", kind="a"), prices.assign(Node="N2", kind="b", price=7)]
    pd.concat(both).to_csv("long.csv", index=False)
    line = "score long_balance.csv --prices long.csv --plant curve.toml --json"
    line += " --rows Component=Electrolyzer"
    assert "--zone N1 or --zone N2" in h2fid(line).err
    for choice in ("--zone N2", "--rows kind=b", "--price-rows Node=N2"):
        document = h2fid(line, choice).json
        assert document["realised_profit"] == pytest.approx(3.5 * document["hydrogen_kg"] - 7 * 40)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "profit", "states"),
    [
        ("pypsa_standby", 538.62, {"production": 13, "standby": 3, "off": 8}),
        ("pypsa.nc", 400.74, {"production": 16, "off": 8}),
    ],
)
def test_pypsas_results_earn_its_own_profit_on_its_own_curve(h2fid, files, name, profit, states):
    pytest.importorskip("netCDF4")
    line = f"score {name} --plant curve.toml --json"
    document = h2fid(line, "--hydrogen-price 2.1 --out scored").json
    assert document["claimed_profit"] == pytest.approx(profit, abs=0.005)
    assert document["realised_profit"] == pytest.approx(profit, abs=0.005)
    assert document["claimed_hydrogen_kg"] == pytest.approx(document["hydrogen_kg"], rel=2e-4)
    assert (document["cold_starts"], document["warnings"]) == (1, [])
    assert pd.read_csv("scored/realised.csv")["state"].value_counts().to_dict() == states
    best = h2fid(
        "optimum scored/realised.csv --plant curve.toml --hydrogen-price 2.1",
        "--initial-state off --json",
    ).json["optimum"]["profit"]
    assert document["regret"] == pytest.approx(best - profit, abs=0.005)
    assert document["regret_percent"] == pytest.approx(100 * (1 - profit / best), abs=0.005)

    other = h2fid(line, "--initial-state production").json
    assert "with --hydrogen-price 2.1 and --initial-state off." in other["warnings"][0]
    assert (other["claimed_profit"], other["regret"], other["cold_starts"]) == (None, None, 0)


@pytest.mark.parametrize("plant", ["pem", "curve.toml"])
def test_our_own_plan_is_scored_without_assumptions(h2fid, files, plant):
    h2fid(f"dispatch --end 2024-05-13 --plant {plant} --segments 1 --out run")
    assert h2fid("score run/planned-1.csv --no-optimum --json").json["assumptions"] == []


def test_a_saved_run_with_other_settings_gets_no_regret_beside_the_fits(h2fid, files):
    day = "--end 2024-05-13 --plant curve.toml --segments 2"
    h2fid(f"dispatch {day} --hydrogen-price 2 --out run")
    line = f"compare {day} --schedule run/planned-2.csv --json"
    fit, same = h2fid(line, "--hydrogen-price 2").json["runs"]
    assert same["regret"] == pytest.approx(fit["regret"])
    assert h2fid(line).json["runs"][1]["regret"] is None


def test_a_part_of_a_plan_with_a_store_makes_no_claim(h2fid, files):
    Path("store.toml").write_text(DEMAND + "[store]\ncapacity_kg = 3000\n")
    same = "--plant curve.toml --site store.toml --json"
    h2fid(f"dispatch --end 2024-05-15 --segments 2 --out run {same}")
    whole, part = (
        h2fid(f"score run/planned-2.csv {same}", days).json for days in ("", "--start 2024-05-15")
    )
    assert (whole["regret"] is None, part["regret"]) == (False, None)
    assert (whole["warnings"], whole["claimed_profit"] is None) == ([], False)
    assert (part["warnings"][0][:27], part["claimed_profit"]) == (
        "Only a part of the schedule",
        None,
    )


def test_weightings_that_are_not_the_step_are_pointed_out(h2fid, files):
    snapshots = Path("pypsa_standby/snapshots.csv")
    snapshots.write_text(snapshots.read_text().replace(",1,1,1", ",365,1,1"))
    document = h2fid("score pypsa_standby --plant curve.toml --hydrogen-price 2.1 --json").json
    assert "weights each snapshot as 365 h, but a step lasts 1 h" in document["warnings"][0]
    assert document["claimed_profit"] is None
    assert document["realised_profit"] == pytest.approx(538.62, abs=0.005)


def test_a_schedule_for_another_plant_is_pointed_out(h2fid, files):
    line = "score own_hydrogen.csv --hydrogen-price 2.5 --no-optimum"
    refused = h2fid(line)
    assert (refused.status, "--rated-power-mw" in refused.err) == (2, True)
    _, out, err = h2fid(line, "--rated-power-mw 100 --full")
    assert re.search(r"(?s)pem \(100 MW\).*Hydrogen +kg +29,684.*as claimed +kg +33,576", out)
    assert re.search("seems made for another plant.*curve plant", err)


def test_a_coarse_curve_of_this_plant_is_not_taken_for_another(h2fid, files):
    power = np.array([3.0] * 22 + [1.5, 10])
    chord = np.interp(power, (1.5, 10), (1.5 * 0.6, 10 * 0.585)) / 0.03333
    table = pd.DataFrame({"price": 20, "P (MW)": power, "h2 (kg)": chord})
    table.to_csv("chord.csv", index=False)
    document = h2fid("score chord.csv --plant curve.toml --start 2024-01-01 --step 1h --json").json
    excess = 100 * (chord.sum() / document["hydrogen_kg"] - 1)
    assert document["claimed_hydrogen_error_percent"] == pytest.approx(excess)
    assert (excess < -5, document["warnings"]) == (True, [])


def test_a_power_that_cannot_be_drawn_becomes_the_nearest(h2fid, files):
    pd.DataFrame({"price": 20, "P (MW)": [10, 14, 1.2, 0.1, 5]}).to_csv("lp.csv", index=False)
    line = "score lp.csv --plant curve.toml --start 2024-01-01 --step 1h --json --out scored"
    document = h2fid(line).json
    drawn = pd.read_csv("scored/realised.csv")["total_power_w"] / 1e6
    assert list(drawn) == pytest.approx([10, 10, 1.5, 0.1, 5])
    assert (document["power_missed_steps"], document["power_missed_max_mw"]) == (2, 4)
    assert "2 of 5 steps" in document["warnings"][0]
    assert "by 2.15 MW on average and 4 at most" in document["warnings"][0]
    assert "--rated-power-mw" in document["warnings"][1]


def test_score_prints_and_saves(h2fid):
    Path("plan.csv").write_text(PLAN)
    out = h2fid("score plan.csv --out scored").out
    summary = json.loads(Path("scored/summary.json").read_text())
    report = Path("scored/report.html").read_text("utf-8")
    for name, profit in (
        ("realised", summary["realised_profit"]),
        ("optimum", summary["optimum"]["profit"]),
    ):
        assert pd.read_csv(f"scored/{name}.csv")["profit"].sum() == pytest.approx(profit)
        assert all(f"{profit:,.0f}" in text or f"{profit:,.2f}" in text for text in (out, report))


def test_a_violated_limit_is_starred_and_a_failed_optimum_costs_no_score(h2fid):
    Path("hot.toml").write_text(
        'preset = "pem"\nmax_cooling_w = 0\n'
        'states = ["production"]\nmin_current_density_a_m2 = 15000\n'
    )
    Path("plan.csv").write_text(PLAN.replace("standby,0", "production,15000"))
    status, out, err = h2fid("score plan.csv --plant hot.toml")
    assert status == 0, err
    assert re.search(r"plan.csv +\*", out)
    assert "The optimum was not found, so there is no regret" in err


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (PLAN.replace("20000", "21000"), "", "step 2 (2024-05-13 01:00): current density 21000"),
        (PLAN.replace("standby", "off"), "--plant soe", "has no state off"),
        (PLAN, "--prices absent.csv", "absent.csv"),
        (PLAN, "--zone BE", "Give --prices"),
        (PLAN, "--hold power", "load is not a power"),
        (PLAN, "--hold voltage", "Choose from: current, power"),
        (PLAN, "--plant curve.toml", "needs a plant with a stack"),
        ("", "", "is empty"),
    ],
)
def test_score_refuses_bad_input(h2fid, files, text, options, message):
    Path("plan.csv").write_text(text)
    status, out, err = h2fid(f"score plan.csv --json {options}")
    assert (status, out) == (2, "")
    assert message in err
