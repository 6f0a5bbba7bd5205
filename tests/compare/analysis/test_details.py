"""Models that leave details out, and the answer of `details`."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from cases import curve_plant, save_series, scenario

import compare
import milp
from compare.analysis.details import Loss
from fidelity import InputError, OperatingRules
from fidelity.market.operation import Breach
from fidelity.plants.files import plant_to_toml
from fidelity.plants.parts import ColdStart

RULES = OperatingRules(
    min_up_hours=3, min_down_hours=4, hot_start_cost=30, cost_per_running_hour=40
)
VALUES = np.random.default_rng(3).normal(52, 22, 24 * 6).round(2)
WHOLE = milp.Settings(window="all")


@pytest.fixture(scope="module")
def case():
    return scenario(curve_plant(operation=RULES, standby_power_mw=0.4), VALUES)


def models(result):
    return {(*x["without"], x["fit"]): x for x in result.summary()["models"]}


def test_each_detail_is_left_out_in_turn_and_the_models_are_ranked(case):
    found = models(compare.details(case, settings=WHOLE, tolerance=0))
    singles = {
        (x, "curve") for x in ("min-times", "start-cost", "standby", "running-cost", "states")
    }
    assert set(found) >= singles | {("curve",), ("states", "constant")}
    assert ("modules", "curve") not in found
    regrets = [round(x["regret"], 2) for x in found.values()]
    assert regrets == sorted(regrets)
    for key, run in found.items():
        parts = [x for name, x in run.items() if name.startswith("regret_from_") and x is not None]
        assert sum(parts) == pytest.approx(run["regret"], abs=1e-6)
        assert (run["regret_from_details"] is None) == (key == ("curve",))
        assert (run["binaries_per_step"] == 0) == ("states" in key)
        alone = compare.compare(
            case, [4], fits=[key[-1]], settings=milp.Settings(window="all", without=key[:-1])
        ).summary()["runs"][0]
        assert alone["realised_profit"] == pytest.approx(run["realised_profit"])
        errors = ("linearisation_error", "dynamics_error", "details_error")
        assert sum(alone.get(x, 0) for x in errors) == pytest.approx(alone["estimation_error"])


@pytest.mark.parametrize("tolerance", [0.3, 2, 6, 12, 100])
def test_what_the_verdict_spares_has_been_run_together(case, tolerance):
    result = compare.details(case, settings=WHOLE, tolerance=tolerance)
    summary, found = result.summary(), models(result)
    details = ("min-times", "start-cost", "standby", "running-cost")
    spared = [x for x in details if x not in summary["needed"]]
    lost = found[*spared, "curve"]["regret_percent"] - found["curve",]["regret_percent"]
    assert lost <= tolerance
    assert ("together" in summary["verdict"]) == (len(spared) > 1)
    assert summary["lp_is_enough"] == any(
        x["regret_percent"] - found["curve",]["regret_percent"] <= tolerance
        for key, x in found.items()
        if "states" in key
    )


@pytest.mark.parametrize("forecast", [None, "naive"])
def test_a_combination_runs_no_model_twice_and_is_split_as_in_compare(case, forecast, monkeypatch):
    dispatched = []

    def dispatch(scenario, fit, settings):
        dispatched.append((scenario.price_values.tobytes(), fit, settings))
        return milp.dispatch(scenario, fit, settings)

    monkeypatch.setattr("compare.analysis.runs.dispatch", dispatch)
    lean = compare.details(case, forecast=forecast, tolerance=100).lean
    assert len(lean.model.settings.without) == 4
    assert len(set(dispatched)) == len(dispatched)
    (alone,) = compare.compare(case, [4], settings=lean.model.settings, forecast=forecast).runs
    assert lean.parts == pytest.approx(alone.parts)
    assert lean.error_parts == pytest.approx(alone.error_parts)


def test_details_that_are_cheap_alone_but_dear_together_are_not_all_spared():
    """Either the start cost or the minimum time keeps the plant from stopping for a few hours."""
    start = ColdStart(fixed_cost=400)
    plant = curve_plant(
        operation=OperatingRules(min_down_hours=8), states=("production", "off"), cold_start=start
    )
    result = compare.details(scenario(plant, ([10] * 5 + [65] * 7) * 2 + [10] * 5), settings=WHOLE)
    assert result.losses["no-min-times"].percent == pytest.approx(0, abs=1e-6)
    assert result.losses["no-start-cost"].percent == pytest.approx(0, abs=1e-6)
    assert result.losses["no-min-times-start-cost"].percent > 1
    assert len(result.needed) == 1


def test_the_command_saves_a_report_that_opens_again(h2fid, case):
    Path("plant.toml").write_text(plant_to_toml(case.plant))
    save_series(case.prices)
    done = h2fid("details prices.csv --plant plant.toml --hydrogen-price 3 --out out")
    assert done.status == 0, done.err
    assert len(done.out.splitlines()) <= 22
    assert "LP, constant efficiency" in done.out
    first = Path("out/report.html").read_text()
    assert h2fid("report out").status == 0
    assert Path("out/report.html").read_text() == first
    assert "models" in json.loads(Path("out/summary.json").read_text())


def test_a_stack_without_states_is_an_lp_on_its_steady_curve(h2fid):
    (run,) = h2fid("dispatch --without states --segments 4 --json").json["runs"]
    assert (run["fit"], run["binaries_per_step"], run["without"]) == ("curve", 0, ["states"])
    assert h2fid("export --without states --to day.lp").status == 0
    assert not {"binary", "general"} & set(Path("day.lp").read_text().split())
    assert "true plant" in h2fid("export --without states --to day.nl").err


def test_details_chooses_what_is_left_out_itself(case):
    with pytest.raises(InputError, match="--without"):
        compare.details(case, settings=milp.Settings(without=("standby",)))


def test_recommend_prefers_an_lp_that_passes():
    free = curve_plant(standby_power_mw=0, cold_start=curve_plant().cold_start.scaled(0))
    case = scenario(free, np.tile(VALUES, 2))
    found = compare.recommend(case, 2)
    chosen = found.summary()["recommended"]
    assert (chosen["binaries_per_step"], chosen["without"]) == (0, ["states"])
    assert "--without states" in found.summary()["confirming_command"]
    (run,) = compare.compare(case, [found.fit], settings=found.settings).runs
    assert max(run.regret_percent, abs(run.estimation_error_percent)) <= 2


def test_recommend_keeps_the_details_that_matter(case):
    found = compare.recommend(case, 1, settings=WHOLE)
    assert not {"states", "running-cost"} & set(found.settings.without)
    assert any("running-cost" in x for x in found.table["without"])


@pytest.mark.slow
def test_the_expected_rows_of_a_plant_with_rules_on_wind(shared, h2fid):
    sites = shared / "sites"
    found = h2fid(
        ["details", sites / "DK2_2019.csv", "--plant", sites / "plant-rules.toml"],
        ["--site", sites / "wind-only.toml"],
        "--hydrogen-price 2.4 --window all --breakpoints 15,28.2,50,75,100 --json",
    ).json
    expected = pd.read_csv(shared / "expected/detail_DK2_2019.csv", index_col=[0, 1]).loc[
        "rules-wind"
    ]
    runs = {x["name"].replace("full", "all"): x for x in found["models"]}
    assert found["optimum"]["profit"] == pytest.approx(expected.realised_profit["optimum"], 2e-4)
    for name, (claimed, realised) in expected.drop("optimum").iterrows():
        assert runs[name]["claimed_profit"] == pytest.approx(claimed, 2e-4)
        assert runs[name]["realised_profit"] == pytest.approx(realised, 2e-3)


def test_a_model_whose_schedule_breaks_a_constraint_is_never_enough():
    (full,) = compare.compare(scenario(curve_plant(), [10, 20]), [2]).runs
    breaking = replace(full, realised=replace(full.realised, breach=Breach("cap", "", 1.0, 1)))
    assert [Loss.of(run, full).is_within(1.0) for run in (full, breaking)] == [True, False]
