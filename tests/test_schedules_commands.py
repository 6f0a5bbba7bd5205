"""`h2fid score` and `h2fid calibrate`, as a script would call them."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

from fidelity import load_plant, preset

FROZEN = Path(__file__).parent / "data" / "schedule-v1.csv"
PLAN = """start,price_per_mwh,state,current_density_a_m2
2024-05-13T00:00+02:00,35.0,production,15000
2024-05-13T01:00+02:00,20.5,production,20000
2024-05-13T02:00+02:00,210.0,standby,0
"""


def test_format_1_of_a_schedule_keeps_scoring(h2fid):
    shutil.copy(FROZEN, "plan.csv")
    document = h2fid("score plan.csv --json").json
    table = pd.read_csv(FROZEN)
    by_faraday = 1532 * 2.016e-3 * 0.21 * 3600 * table["current_density_a_m2"].sum() / 2 / 96485.3
    assert document["hydrogen_kg"] == pytest.approx(by_faraday)
    assert document["claimed_profit"] == pytest.approx(table["profit"].sum())
    assert document["realised_profit"] == pytest.approx(4910.28, abs=0.1)
    assert (document["days"], document["temperature_violation_k"]) == (1, 0)


def test_a_runs_own_files_score_back_across_a_clock_change(h2fid):
    hours = pd.date_range("2024-10-27", periods=25, freq="h", tz="Europe/Brussels")
    prices = pd.read_csv(FROZEN)["price_per_mwh"].tolist()
    pd.Series([55.0, *prices], hours, name="price").to_csv("prices.csv", index_label="time")
    same = "--heat low --hydrogen-price 4 --json"
    run = h2fid(f"compare prices.csv --segments 4 --out run {same}").json
    realised, best = run["runs"][0]["realised_profit"], run["optimum"]["profit"]
    for name, profit in (("planned-4", realised), ("realised-4", realised), ("optimum", best)):
        for option in ("", "--prices prices.csv"):
            document = h2fid(f"score run/{name}.csv {option} {same}").json
            assert document["realised_profit"] == pytest.approx(profit, rel=1e-6)
            assert (document["days"], document["warnings"]) == (1, [])
    err = h2fid("score run/planned-4.csv").err
    assert "was made with --heat low and --hydrogen-price 4." in err


def test_score_prints_and_saves(h2fid):
    Path("plan.csv").write_text(PLAN)
    out = h2fid("score plan.csv --out scored").out
    profit = json.loads(Path("scored/summary.json").read_text())["realised_profit"]
    assert f"{profit:,.2f}" in out
    assert pd.read_csv("scored/realised.csv")["profit"].sum() == pytest.approx(profit)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (PLAN.replace("20000", "21000"), "", "step 2 (2024-05-13 01:00): current density 21000"),
        (PLAN.replace("standby", "off"), "--plant soe", "has no state off"),
        (PLAN, "--prices absent.csv", "absent.csv"),
        (PLAN, "--zone BE", "Give --prices"),
        ("", "", "is empty"),
    ],
)
def test_score_refuses_bad_input(h2fid, text, options, message):
    Path("plan.csv").write_text(text)
    status, out, err = h2fid(f"score plan.csv --json {options}")
    assert (status, out) == (2, "")
    assert message in err


def test_calibrate_writes_a_plant_that_other_commands_take(h2fid):
    base = preset("alkaline")
    kelvin, current = (axis.ravel() for axis in base.grid(4))
    voltage = base.cell.voltage(kelvin, current) + 0.05
    points = {"T (°C)": kelvin - 273.15, "j (mA/cm²)": current / 10, "U (mV)": 1000 * voltage}
    pd.DataFrame(points).to_csv("lab.csv", index=False)
    document = h2fid("calibrate lab.csv --plant alkaline --out lab --json").json
    assert (document["points"], document["rms_error_v"]) == (16, pytest.approx(0, abs=1e-6))
    assert load_plant("lab/plant.toml").cell.offset_v == pytest.approx(0.05)
    assert Path("lab/calibration.png").read_bytes().startswith(b"\x89PNG")
    assert h2fid("fit --plant lab/plant.toml --segments 4 --json").json["fits"][0]["segments"] == 4

    for options, message in (
        ("--plant lab/plant.toml --out lab", "would replace the input"),
        ("--plant soe", "median temperature"),
        ("--unit bar", "not understood"),
    ):
        status, _, err = h2fid(f"calibrate lab.csv {options}")
        assert status == 2
        assert message in err
