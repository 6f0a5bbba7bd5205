"""Figures and advice where heat, a demand, a hold and a plant's rules meet."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("words_only")]

WIND = '[[renewable]]\nprofile = "wind.csv"\ncapacity_mw = 14\n[grid]\nimport_limit_mw = 3\n'
WIND += "export_limit_mw = 6\n"
SINK = "[heat_sink]\nprice_per_mwh = 25\ncapacity_mw = 1.5\n"
DEMAND = "[demand]\nmax_kg = 2000\n"


@pytest.fixture
def on_site(h2fid):
    hours = np.arange(24)
    starts = pd.date_range("2024-06-04", periods=24, freq="h", tz="UTC", name="start")
    prices, wind = 55 + 45 * np.sin(hours / 2), 0.55 + 0.45 * np.sin(hours / 4)
    pd.DataFrame({"price_eur_per_mwh": prices}, starts).to_csv("prices.csv")
    pd.DataFrame({"capacity_factor": wind}, starts).to_csv("wind.csv")

    def run(command, site, options=""):
        Path("site.toml").write_text(site)
        return h2fid(command, "prices.csv --site site.toml --jobs 1 --json", options).json

    return run


def test_heat_alone_does_not_change_what_a_scored_file_holds(h2fid, on_site):
    on_site("optimum", SINK, "--out run")
    assert h2fid("score run/optimum.csv --no-optimum --json").json["hold"] == "current"


@pytest.mark.parametrize(("sink", "plant"), [(SINK, "pem"), ("", "soe --heat high")])
def test_a_held_power_spends_no_heat_on_hydrogen_that_nobody_buys(h2fid, on_site, sink, plant):
    best = on_site("optimum", WIND + sink + DEMAND, f"--plant {plant} --out run")["optimum"]
    scored = h2fid("score run/optimum.csv --no-optimum --hold power --json").json
    assert scored["realised_profit"] == pytest.approx(best["profit"], rel=1e-5)


@pytest.mark.parametrize("options", ["", "--no-optimum"])
def test_a_detail_that_changes_no_plan_is_not_blamed_for_the_claim(on_site, options):
    Path("plant.toml").write_text('preset = "pem"\n[operation]\ncost_per_kg = 1e-6\n')
    options += " --plant plant.toml --segments 1 --without running-cost"
    summary = on_site("compare", WIND, options)
    (run,) = summary["runs"]
    assert abs(run["details_error"]) < 0.05 * abs(run["estimation_error"])
    assert summary["advice"]["part"] == "segments"


def test_the_advice_on_a_claim_under_a_held_power_cuts_its_error(h2fid, on_site):
    before = on_site("compare", WIND, "--segments 1 --no-optimum")
    after = h2fid(before["advice"]["command"].removeprefix("h2fid"), "--json").json
    errors = [abs(x["runs"][0]["estimation_error"]) for x in (before, after)]
    assert errors[1] < errors[0] / 2


def test_the_advice_to_follow_the_temperature_leaves_the_lp(on_site):
    advice = on_site("compare", WIND, "--plant alkaline --without states --segments 4")["advice"]
    assert advice["part"] == "dynamics"
    assert "--fit tuned" in advice["command"]
    assert "--without" not in advice["command"]


def test_a_day_with_one_price_of_a_varying_series_has_its_regret(h2fid):
    starts = pd.date_range("2024-06-04", periods=48, freq="h", tz="UTC", name="start")
    pd.DataFrame({"price_eur_per_mwh": 30.0 + np.arange(48)}, starts).to_csv("prices.csv")
    pd.DataFrame({"eur_per_kg": np.repeat([3.0, 4.0], 24)}, starts).to_csv("hydrogen.csv")
    h2fid("optimum prices.csv --hydrogen-price hydrogen.csv --jobs 1 --out run")
    scored = h2fid("score run/optimum.csv --start 2024-06-05 --jobs 1 --json").json
    assert scored["regret"] == pytest.approx(0, abs=1)


def test_a_profile_above_its_capacity_gets_no_remedy_that_fails(h2fid, on_site):
    pd.read_csv("wind.csv")[["start"]].assign(heat_mw=3.0).to_csv("heat.csv", index=False)
    Path("site.toml").write_text(f'{SINK}profile = "heat.csv"\n')
    refusal = h2fid("dispatch prices.csv --site site.toml").err
    assert "keep its power, leave out capacity_mw" in " ".join(refusal.split())


def test_details_say_first_that_the_full_model_is_impossible(on_site):
    source = "[heat_source]\ncapacity_mw = 0.9\nbackup = false\n"
    summary = on_site("details", source, "--plant soe --heat high --segments 1")
    full = next(x for x in summary["models"] if not x["without"])
    assert full["temperature_violation_k"] > 1
    assert summary["verdict"].startswith("Even the full model breaks")


def test_parts_add_up_under_a_constraint_with_a_store(on_site):
    curve = "[curve]\nload_percent = [15, 30, 100]\nkwh_per_kg = [54, 50, 57]\n"
    Path("plant.toml").write_text(f"rated_power_mw = 10\n{curve}")
    ramp = Path(__file__).parents[3] / "examples" / "constraints" / "power_ramp.py"
    Path("ramp.py").write_text(ramp.read_text())
    options = "--plant plant.toml --segments 1 --constrain ramp.py --without standby"
    (run,) = on_site("compare", f"{WIND}{DEMAND}[store]\ncapacity_kg = 500\n", options)["runs"]
    parts = [run[f"regret_from_{x}"] for x in ("details", "windows", "segments", "dynamics")]
    assert run["regret"] > 1
    assert sum(parts) == pytest.approx(run["regret"])
