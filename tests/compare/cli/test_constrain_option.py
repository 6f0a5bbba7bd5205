"""`--constrain` in each command, and what a wide gap allows them to conclude."""

import hashlib
import json
import shlex
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pyomo.environ as pyo
import pytest
from cases import EVENTFUL, ROOT, curve_plant, prices, save_series, scenario

import compare
import fidelity
import milp
from compare.analysis.recommendation.held_out import halves_of
from fidelity.constraints.rows import rows_of
from fidelity.plants.files import plant_to_toml
from fidelity.support.parallel import WorkerPool

EXAMPLES = ROOT / "examples" / "constraints"
CASE = "prices.csv --plant plant.toml --constrain ramp.py"


@pytest.fixture
def files(h2fid, words_only):
    save_series(prices([20] * 24 + [150] * 6 + EVENTFUL))
    Path("plant.toml").write_text(plant_to_toml(curve_plant(rated_power_mw=20)), "utf-8")
    shutil.copy(EXAMPLES / "power_ramp.py", "ramp.py")


def steepest_mw(path):
    return pd.read_csv(path)["total_power_w"].diff().abs().max() / 1e6


@pytest.mark.slow
def test_regret_falls_with_segments_once_the_advised_command_removes_the_windows(h2fid, files):
    save_series(compare.synthetic_week(end="2024-05-15").series)
    daily = h2fid(f"compare {CASE} --segments 1,4,16 --jobs 1 --json").json
    assert daily["advice"]["part"] == "windows"
    advised = shlex.split(daily["advice"]["command"])[1:]
    regrets = [x["regret_percent"] for x in h2fid(advised, "--json --out run").json["runs"]]
    assert regrets[0] > regrets[1] > regrets[2] > -1e-4
    assert regrets[2] < 0.3
    for name in ("planned-4", "realised-4", "optimum"):
        assert steepest_mw(f"run/{name}.csv") == pytest.approx(5, abs=1e-4)
    digest = hashlib.sha256(Path("ramp.py").read_bytes()).hexdigest()
    recorded = json.loads(Path("run/summary.json").read_text("utf-8"))["inputs"]["constrain"]
    assert recorded == {"name": "ramp.py", "sha256": digest}


def test_a_saved_folder_never_runs_the_file(h2fid, files):
    assert h2fid(f"dispatch {CASE} --segments 1 --out run").status == 0
    Path("ramp.py").write_text("open('ran', 'w').close()")
    assert h2fid("report run").status == 0
    scored = h2fid("score run/planned-1.csv --plant plant.toml --json")
    assert "--constrain ramp.py" in " ".join(scored.json["warnings"])
    assert scored.json["regret"] is None
    assert not Path("ran").exists()


def test_an_outside_schedule_is_moved_or_marked(h2fid, files):
    def scored(megawatts, *options):
        table = pd.DataFrame({"price": prices([20] * 3), "power_mw": megawatts})
        table.rename_axis("time").to_csv("own.csv")
        return h2fid("score own.csv --plant plant.toml --constrain ramp.py", *options)

    moved = scored([4, 12, 12], "--json").json
    assert (moved["moved_steps"], moved["power_missed_steps"]) == (1, 0)
    assert moved["moved_power_max_mw"] == pytest.approx(3)
    Path("ramp.py").write_text("def constrain(m):\n    m.production[1].fix(0)")
    marked = scored([4, 12, 12])
    assert "production_bounds[1] by 1 in the step at 2024-05-13 01:00" in marked.err
    assert "breaks a constraint" in marked.out


def test_export_and_errors(h2fid, files):
    for name in ("day.lp", "day.nl"):
        assert h2fid(f"export {CASE} --to {name} --json").json["steps"] == 24
    assert "ramp(23)" in Path("day.lp").read_text("utf-8")
    assert "ramp[23]" in Path("day.row").read_text("utf-8")
    Path("ramp.py").write_text("def constrain(m):\n    print('hello')\n    m.power[0]")
    status, out, err = h2fid(f"optimum {CASE} --json")
    assert (status, "hello" in out, "Traceback" in err) == (2, False, False)
    assert "ramp.py, line 3: this model has no power" in err


@pytest.mark.slow
def test_study_and_recommend_agree_with_compare(h2fid, files):
    found = h2fid(f"recommend {CASE} --fit curve --window all --jobs 1 --json").json
    confirmed = h2fid(shlex.split(found["confirming_command"])[1:], "--json").json
    (run,) = confirmed["runs"]
    assert run["regret"] == pytest.approx(found["confirmed"]["regret"], abs=0.01)
    options = f"{CASE} --hydrogen-price 3.5 --segments 2 --jobs 1 --json"
    (run,) = h2fid(f"compare {options}").json["runs"]
    (row,) = h2fid(f"study {options} --no-break-even --score").json["rows"]
    assert row["optimum_profit_per_day"] * 2 == pytest.approx(confirmed["optimum"]["profit"])
    assert row["realised_profit_per_day"] * 2 == pytest.approx(run["realised_profit"])


def test_held_out_days_keep_their_true_times():
    limits = fidelity.load_constraints(EXAMPLES / "maintenance.py")
    case = scenario(curve_plant(), range(24 * 32), constrain=limits)  # A price names its step.
    halves = halves_of(case)
    due = [x.price_values[rows_of(x).step] for x in (halves.tuning, halves.held_out)]
    assert sorted([*due[0], *due[1]]) == rows_of(case).step.tolist()


@pytest.mark.slow
def test_another_process_runs_the_same_code(tmp_path):
    file = shutil.copy(EXAMPLES / "power_ramp.py", tmp_path)
    case = scenario(curve_plant(), constrain=fidelity.load_constraints(file))
    Path(file).unlink()
    with WorkerPool(2, isolated=True) as pool:
        pool.add(lambda: fidelity.optimum(case).profit)
        assert pool.results("") == [pytest.approx(fidelity.optimum(case).profit)]


def test_a_wide_gap_gives_a_range_and_no_verdict(monkeypatch):
    def cap(model):
        model.cap = pyo.Constraint(model.steps, rule=lambda m, t: m.total_power_mw[t] <= 8)

    case = scenario(curve_plant(), constrain=cap)
    best = fidelity.optimum(case)

    def document(gap):
        loose = replace(best, upper_bound=best.profit * (1 + gap))
        monkeypatch.setattr("compare.analysis.evaluation.find_optimum", lambda *_, **__: loose)
        return compare.compare(case, segments=[8], settings=milp.Settings()).summary()

    assert document(0.0)["runs"][0]["regret_range"] is None
    assert document(0.005)["sufficient_segments"] == 8
    wide = document(0.02)
    low, high = wide["runs"][0]["regret_percent_range"]
    assert (low, high) == pytest.approx((wide["runs"][0]["regret_percent"], low + 2))
    assert wide["sufficient_segments"] is None
    assert "is open" in wide["verdict"]
    assert f"{low:.2f} to {high:.2f}%" in wide["verdict"]


def test_a_schedule_that_beats_the_guess_becomes_the_optimum(monkeypatch):
    case = scenario(curve_plant(), constrain=fidelity.load_constraints(EXAMPLES / "power_ramp.py"))
    idle = fidelity.score(case, pd.DataFrame({"total_power_w": [0.0] * case.steps}))
    poor = replace(fidelity.optimum(case), operation=idle)
    monkeypatch.setattr("compare.analysis.evaluation.find_optimum", lambda *_, **__: poor)
    assert 0 <= compare.compare(case, segments=[2]).runs[0].regret < 20


@pytest.mark.slow
def test_a_file_that_the_users_code_leaves_open_is_written_out(files):
    Path("own.py").write_text("log = open('log', 'w')\ndef constrain(model):\n    log.write('x')\n")
    words = "-m compare dispatch prices.csv --plant plant.toml --segments 1 --constrain own.py"
    subprocess.run([sys.executable, *words.split()], check=True, capture_output=True)
    assert Path("log").read_text().startswith("x")
