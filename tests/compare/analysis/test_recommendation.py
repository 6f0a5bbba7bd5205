"""`recommend`: what it chooses, on which prices it judges, and what it says is in the way."""

import json
import shlex
from dataclasses import replace

import numpy as np
import pytest
from cases import curve_plant, prices, scenario

import compare
import fidelity
import milp
from compare import recommend
from compare.analysis.recommendation.held_out import halves_of
from compare.writing.tables.summary_tables import tables_of

DAYS = compare.synthetic_week().series.iloc[:96]
FOUR_DAYS = "--end 2024-05-16 --jobs 1"


def four_days(plant="pem", hydrogen_price=3.5, **options):
    plant = fidelity.preset(plant) if isinstance(plant, str) else plant
    return fidelity.Scenario(plant, DAYS, hydrogen_price, **options)


def worst(row):
    return max(abs(row["regret_percent"]), abs(row["estimation_error_percent"]))


def test_the_halves_share_no_day_and_both_see_every_season():
    hours = prices(np.arange(8760), start="2023-01-01")
    tuning, held_out, _ = halves_of(fidelity.Scenario(curve_plant(), hours))
    one, other = (hours.index[half.price_values.astype(int)] for half in (tuning, held_out))
    assert not set(one.date) & set(other.date)
    assert len(one) + len(other) == 24 * (365 - 2)  # without the two changes of clocks
    assert set(one.month) == set(other.month) == set(range(1, 13))


@pytest.mark.slow
def test_the_choice_has_the_fewest_binaries_and_its_errors_are_out_of_sample():
    case = four_days()
    result = recommend(case, 0.5)
    document = result.summary()
    chosen, rows = document["recommended"], document["candidates"]
    passing = [row["binaries_per_step"] for row in rows if worst(row) <= 0.5]
    idle_states = 1 if "standby" in chosen["without"] else 2
    assert chosen["binaries_per_step"] == min(passing) == result.fit.segments + idle_states
    assert {row["fit"] for row in rows} == {"constant", "edges", "tuned", "curve", "tuned-curve"}
    assert {row["thermal_step"] for row in rows} == {"euler", "exact", None}

    first, last = (replace(case, prices=x) for x in (DAYS.iloc[:48], DAYS.iloc[48:]))
    tuned_with = replace(
        result.closest.model.settings, thermal_step="exact", lookahead=rows[0]["lookahead"]
    )
    assert milp.tune(first, result.fit.segments, tuned_with).planes == result.fit.planes
    plan, best = milp.dispatch(last, result.fit, result.settings), fidelity.optimum(last).profit
    realised = fidelity.score(last, plan.schedule).profit
    assert chosen["regret_percent"] == pytest.approx(100 * (1 - realised / best), abs=0.005)
    error = 100 * (plan.profit / realised - 1)
    assert chosen["estimation_error_percent"] == pytest.approx(error, abs=0.005)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "name"), [("--fit tuned", "planes.json"), ("--fit curve,tuned-curve", "curve.csv")]
)
def test_the_printed_command_confirms_the_saved_model(h2fid, tmp_path, options, name):
    found = h2fid("recommend --tolerance 4", FOUR_DAYS, options, "--out", ["my run"])
    assert found.status == 0, found.err
    command = shlex.split(found.out.splitlines()[-1])
    assert command[:2] == ["h2fid", "compare"]
    assert f"my run/{name}" in command
    saved = json.loads((tmp_path / "my run" / "summary.json").read_text())
    again = h2fid(command[1:], "--json").json
    (run,) = again["runs"]
    assert again["sufficient_segments"] == saved["recommended"]["segments"]
    for key in ("regret_percent", "estimation_error_percent"):
        assert run[key] == pytest.approx(saved["confirmed"][key], abs=1e-4)
    assert (tmp_path / "my run" / "report.html").is_file()


def test_a_curve_plant_on_a_site_gets_the_same_curve_every_time():
    wind = DAYS * 0 + np.abs(np.sin(np.arange(96) / 7)) * curve_plant().rated_power_w / 1e6
    site = fidelity.Site(renewable_mw=wind, imports="standby")
    one, other = (recommend(four_days(curve_plant(), site=site), 0.2) for _ in range(2))
    assert one.summary() == other.summary()
    assert isinstance(one.fit, milp.Curve)
    assert one.fit.segments > 1
    assert worst(one.summary()["confirmed"]) <= 0.2


def test_a_fixed_window_is_named_if_it_is_in_the_way():
    """Each day ends dear, and stopping then costs a start that the day does not see."""
    day = [20] * 22 + [75] * 2
    plant = curve_plant(standby_power_mw=curve_plant().rated_power_w / 2e7)
    plant = replace(
        plant, cold_start=replace(plant.cold_start, fixed_cost=plant.rated_power_w / 1e4)
    )
    case = fidelity.Scenario(plant, prices(day * 4), 3.0)
    fixed = recommend(case, 0.5, settings=milp.Settings(window="1d")).summary()
    assert (fixed["recommended"], fixed["obstacle"]) == (None, "windows")
    assert {(row["window"], row["lookahead"]) for row in fixed["candidates"]} == {("1d", None)}
    assert "--lookahead 12h" in fixed["verdict"]
    assert recommend(case, 0.5).settings.lookahead == "12h"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("case", "narrowed", "obstacle", "remedy"),
    [
        (four_days(), {"fits": ["tuned-curve"]}, "dynamics", "--fit tuned"),
        (
            four_days(),
            {"fits": ["tuned"], "settings": milp.Settings(thermal_step="euler")},
            "dynamics",
            "--thermal-step exact",
        ),
        (four_days(curve_plant(), 0.0), {}, "profit", "--hydrogen-price"),
    ],
)
def test_what_is_in_the_way(case, narrowed, obstacle, remedy):
    result = recommend(replace(case, prices=DAYS.clip(lower=1)), 0.05, **narrowed)
    document = result.summary()
    assert (result.fit, document["recommended"], document["confirming_command"]) == (None,) * 3
    assert document["obstacle"] == obstacle
    assert remedy in document["verdict"]


@pytest.mark.slow
def test_a_model_that_loses_little_but_claims_too_much_does_not_pass():
    document = recommend(four_days(), 1.5, fits=["curve"]).summary()
    hopeful = [x for x in document["candidates"] if x["regret_percent"] < 1.5 < worst(x)]
    assert hopeful
    assert not any(row["passes"] for row in hopeful)
    assert (document["recommended"], document["obstacle"]) == (None, "estimation")
    assert "Add tuned-curve" in document["verdict"]
    assert recommend(four_days(), 1.5, fits=["curve", "tuned-curve"]).fit


def test_a_model_that_passes_on_the_held_out_days_only_is_not_recommended():
    """Full load pays on the last two days, and one segment is right there."""
    case = fidelity.Scenario(curve_plant(), prices([*np.linspace(35, 60, 48), *[5] * 48]), 3.0)
    document = (result := recommend(case, 0.1, settings=milp.Settings(hold="power"))).summary()
    assert 1 in [row["segments"] for row in document["unconfirmed"]]
    assert document["recommended"]["segments"] > 1
    assert "passed on the held-out days only" in document["verdict"]
    [table] = tables_of(result.document())
    assert [row[-1] for row in table.rows if row[0].startswith("1 ×")] == ["held-out only"]


def test_a_curve_plant_has_no_dynamics_to_be_in_the_way():
    case = fidelity.Scenario(curve_plant(), prices(np.linspace(40, 58, 96)), 3.0)
    settings = milp.Settings(window="all")
    assert recommend(case, 1e-7, fits=["curve"], settings=settings).obstacle.name != "dynamics"


@pytest.mark.parametrize(
    ("options", "text"),
    [
        ("--end 2024-05-13", "two whole days"),
        ("--tolerance 0", "above zero"),
        ("--fit spline", "spline"),
        ("--fit curve --hold current", "no currents"),
        ("--window soon", "--window"),
    ],
)
def test_bad_input_is_refused(h2fid, options, text):
    refused = h2fid("recommend", options)
    assert refused.status == 2
    assert text in " ".join(refused.err.split())


@pytest.mark.slow
def test_even_curves_are_tried_at_every_count_beside_tuned_ones():
    rows = recommend(four_days(), 0.01, fits=["curve", "tuned-curve"]).summary()["candidates"]
    assert {row["segments"] for row in rows if row["fit"] == "curve"} >= {1, 2, 3, 4, 5, 6}


def test_a_curve_plant_may_be_searched_by_its_constant_fit_alone():
    case = scenario(curve_plant(), DAYS)
    assert set(recommend(case, 1e-6, fits=iter(["constant"])).table["fit"]) == {"constant"}
