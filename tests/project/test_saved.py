"""All that 0.2.0 saved opens whole, and a new run has its keys and columns.

`data/saved-0.2.0` is frozen. Its prices and wind are made up, each summary has its command, and the
reports and most pictures are left out for their size.
"""

import json
import shutil
import tomllib
from pathlib import Path

import pandas as pd
import pytest
from cases import DATA
from manual import keys

SAVED = DATA / "saved-0.2.0"
FOLDERS = sorted(x.name for x in SAVED.iterdir() if x.is_dir())
CURVE_PLANT = "--plant calibrate-curve/plant.toml"


@pytest.fixture(autouse=True)
def copied(tmp_path):
    shutil.copytree(SAVED, tmp_path, dirs_exist_ok=True)


def stored(folder):
    return json.loads((SAVED / folder / "summary.json").read_text("utf-8"))


@pytest.mark.parametrize("folder", FOLDERS)
def test_the_report_is_drawn_with_the_stored_figures(h2fid, words_only, folder):
    done, summary = h2fid("report", folder), stored(folder)
    assert done.status == 0, done.err
    page = Path(folder, "report.html").read_text("utf-8")
    rows = [summary, *summary.get("runs", ()), *summary.get("rows", ())]
    money = ("claimed_profit", "realised_profit", "claimed_profit_per_day")
    for value in (row[key] for row in rows for key in money if key in row):
        assert f"{value:,.0f}" in page
    assert summary["versions"]["numba"] in page
    for file in filter(Path.is_file, (SAVED / folder).rglob("[!.]*")):
        assert file.relative_to(SAVED).read_bytes() == file.read_bytes()


@pytest.mark.parametrize(
    ("schedule", "options", "run"),
    [
        ("compare-stack/planned-1.csv", "--hydrogen-price 4 --heat low", 0),
        ("compare-stack/realised-4.csv", "--hydrogen-price 4 --heat low", 1),
        ("compare-site/planned-2.csv", f"{CURVE_PLANT} --site site.toml", 0),
        ("score/realised.csv", "", None),
    ],
)
def test_a_schedule_scores_as_it_did(h2fid, schedule, options, run):
    summary = stored(Path(schedule).parent)
    then = summary if run is None else summary["runs"][run]
    now = h2fid("score", schedule, options, "--no-optimum --json").json
    assert now["realised_profit"] == pytest.approx(then["realised_profit"], rel=1e-4)


def test_the_optimum_scores_as_it_did(h2fid):
    now = h2fid("score optimum/optimum.csv --no-optimum --json").json
    assert now["realised_profit"] == pytest.approx(stored("optimum")["optimum"]["profit"], rel=1e-4)


@pytest.mark.parametrize(
    ("file", "options", "folder"),
    [
        ("fit-stack/planes.json", "", "dispatch"),
        ("fit-stack/planes.csv", "", "dispatch"),
        ("fit-curve/planes.json", f"{CURVE_PLANT} --site site.toml", "compare-site"),
        ("fit-curve/curve.csv", f"{CURVE_PLANT} --site site.toml", "compare-site"),
    ],
)
def test_a_fit_dispatches_as_it_did(h2fid, file, options, folder):
    (now,) = h2fid("dispatch prices.csv --end 2024-05-13 --json --planes", file, options).json[
        "runs"
    ]
    assert now["claimed_profit"] == pytest.approx(stored(folder)["runs"][0]["claimed_profit"])


@pytest.mark.parametrize("file", ["planes.json", "curve.csv"])
def test_a_recommended_curve_opens(h2fid, file):
    (then,) = json.loads((SAVED / "recommend/planes.json").read_text())["fits"]
    (now,) = h2fid("dispatch prices.csv --json", CURVE_PLANT, f"--planes recommend/{file}").json[
        "runs"
    ]
    assert now["curve"] == [pytest.approx(point) for point in then["curve"]]


@pytest.mark.parametrize("folder", ["calibrate-curve", "calibrate-stack"])
def test_a_calibrated_plant_keeps_every_value(h2fid, folder):
    def flat(plant):
        return pd.json_normalize(plant).iloc[0].drop("format_version", errors="ignore").to_dict()

    then = flat(tomllib.loads((SAVED / folder / "plant.toml").read_text("utf-8")))
    now = flat(h2fid("plant", f"{folder}/plant.toml", "--json").json)
    assert {key: now.get(key) for key in then} == then


@pytest.mark.slow
@pytest.mark.parametrize("folder", FOLDERS)
def test_the_same_command_saves_every_key_and_column_again(h2fid, words_only, folder):
    """Into the release's own folder, whose files it knows as ours."""
    then = stored(folder)
    done = h2fid(then["arguments"])
    assert done.status == 0, done.err
    assert list(Path(folder).glob("*.kept*")) == []
    now = json.loads(Path(folder, "summary.json").read_text("utf-8"))
    # Advice is given only where it helps, and the inputs are a record rather than an interface.
    lost = {x for x in keys(then) - keys(now) if not x.startswith(("advice.", "inputs."))}
    assert lost == set()
    for file in (SAVED / folder).glob("*.csv"):
        if file.name != "table.csv":  # It is laid out for reading.
            assert {*pd.read_csv(file)} <= {*pd.read_csv(Path(folder, file.name))}
