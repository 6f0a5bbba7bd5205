"""`score` of a saved schedule takes the settings of its run."""

import json
import shutil
from pathlib import Path

import pytest
from cases import DATA, EVENTFUL, prices, save_series

SITE = """[[renewable]]
profile = "synthetic-wind"
capacity_mw = 3
[grid]
import_limit_mw = 0.5
[heat_sink]
price_per_mwh = 20
"""
STACK = "--heat low --rated-power-mw 7 --initial-temperature 350 --initial-state standby"


@pytest.fixture
def saved(h2fid, words_only):
    save_series(prices(EVENTFUL))
    rules = "\n[operation]\nrecoverable_heat_percent = 70\n"
    Path("curve.toml").write_text((DATA / "curve-plant.toml").read_text() + rules)
    Path("site.toml").write_text(SITE)

    def run(options):
        line = "compare prices.csv --hydrogen-price 2.9 --segments 4 --json --out run"
        return h2fid(line, options).json["runs"][0]

    return run


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "again"),
    [(f"{STACK} --as-published", "--plant pem"), ("--plant curve.toml --site site.toml", "")],
)
def test_the_regret_is_that_of_the_run(h2fid, saved, options, again):
    run = saved(options)
    for name in ("curve.toml", "site.toml"):
        Path(name).unlink()
    score = h2fid("score run/planned-4.csv --json", again).json
    for key in ("claimed_profit", "realised_profit", "regret"):
        assert score[key] == pytest.approx(run[key], abs=1e-3)
    assert score["warnings"] == []


def test_a_plan_on_a_forecast_is_scored_on_the_real_prices(h2fid, saved):
    save_series(prices(EVENTFUL[::-1]), "forecast.csv")
    run, score = (
        saved("--plant curve.toml --forecast forecast.csv"),
        h2fid("score run/planned-4.csv --json").json,
    )
    assert run["regret_from_forecast"] > 1
    for key in ("claimed_profit", "regret"):
        assert score[key] == pytest.approx(run[key], abs=1e-3)


def test_an_option_overrides_its_setting_alone(h2fid, saved):
    run = saved("--plant curve.toml")
    score = h2fid("score run/planned-4.csv --hydrogen-price 3.9 --json").json
    assert score["realised_profit"] == pytest.approx(
        run["realised_profit"] + run["realised_hydrogen_kg"]
    )


def test_a_summary_speaks_only_for_the_schedules_that_it_lists(h2fid, saved):
    saved("--plant curve.toml")
    shutil.copy("run/planned-4.csv", "run/planned-2.csv")
    assert h2fid("score run/planned-2.csv --no-optimum --mend --json").json["plant"] == "pem"


def test_what_the_folder_lacks_is_asked_for(h2fid, saved):
    saved("--no-optimum")
    summary = json.loads(Path("run/summary.json").read_text())
    summary["inputs"]["plant"]["cell"] = {"type": "python"}
    Path("run/summary.json").write_text(json.dumps(summary))
    refused = h2fid("score run/planned-4.csv")
    assert (refused.status, "Give --plant" in refused.err) == (2, True)
    assert h2fid("score run/planned-4.csv --plant pem --no-optimum").status == 0
