"""Planning on a forecast, the interval of a regret, and hydrogen prices that vary."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from cases import curve_plant, prices, save_series, scenario

import compare
import fidelity
import milp
from compare.analysis.forecasts import forecast_for
from compare.analysis.intervals import loss_interval
from fidelity import InputError, Operation
from fidelity.plants.files import plant_to_toml

RNG = np.random.default_rng(0)
VALUES = RNG.normal(52, 22, 72).round(2)
WRONG = (VALUES + RNG.normal(0, 15, 72)).round(2)


def run_of(case, forecast, segments=4):
    return compare.compare(case, [segments], forecast=forecast).summary()["runs"][0]


@pytest.mark.slow
@pytest.mark.parametrize("plant", [curve_plant(), "pem"], ids=["curve", "stack"])
def test_a_forecast_has_its_own_part_and_the_others_stay(plant):
    case = scenario(plant, VALUES)
    real, exact, wrong = (run_of(case, x) for x in (None, prices(VALUES), prices(WRONG)))
    assert real["regret_from_forecast"] is None
    assert exact["regret_from_forecast"] == pytest.approx(0, abs=1e-6)
    assert exact["forecast_error"] == pytest.approx(0, abs=1e-6)
    lost = real["realised_profit"] - wrong["realised_profit"]
    assert lost > 100
    assert wrong["regret_from_forecast"] == pytest.approx(lost)
    for part in ("windows", "segments", "dynamics"):
        assert wrong[f"regret_from_{part}"] == pytest.approx(real[f"regret_from_{part}"], abs=1e-6)
    believed = milp.dispatch(scenario(plant, WRONG), milp.fit(case.plant, 4))
    assert wrong["claimed_profit"] == pytest.approx(believed.profit)
    errors = (wrong[f"{x}_error"] for x in ("forecast", "linearisation", "dynamics"))
    assert sum(errors) == pytest.approx(wrong["estimation_error"])


def test_the_naive_forecast_looks_back_by_the_local_clock():
    real = prices(np.arange(24 * 12), start="2024-03-22")  # a Friday; the clocks change on the 31st
    naive = forecast_for(real, "naive")
    for day, source in {
        "03-22": "03-22",
        "03-23": "03-23",
        "03-26": "03-25",
        "03-29": "03-28",
        "03-30": "03-23",
        "03-31": "03-24",
        "04-01": "03-25",
        "04-02": "04-01",
    }.items():
        assert naive[f"2024-{day} 12:00"] == real[f"2024-{source} 12:00"]


@pytest.mark.parametrize("step", ["1h", "30min", "2h"])
def test_the_naive_forecast_knows_the_days_before_the_start(h2fid, step):
    real = prices(np.arange(24 * 12), start="2024-03-22")
    real.drop(real["2024-03-24 10:00":"2024-03-24 11:00"].index).to_csv("p.csv", index_label="time")
    days = f"--start 2024-03-30 --step {step} --timezone {real.index.tz}"
    done = h2fid(f"dispatch p.csv {days} --plant pem --segments 1 --forecast naive --out out")
    assert "no past" not in done.err
    naive = pd.read_csv("out/planned-1.csv", index_col="start").forecast_per_mwh
    offset = 0.5 if step == "2h" else 0  # The mean of two hours.
    assert naive["2024-03-30T12:00:00+01:00"] == real["2024-03-23 12:00"] + offset
    if step == "2h":  # After the change of the clocks, those steps start at odd hours.
        assert naive["2024-04-01T13:00:00+02:00"] == real["2024-03-25 13:00"] + offset
    else:
        assert naive["2024-04-01T12:00:00+02:00"] == real["2024-03-25 12:00"]
        assert naive["2024-03-31T10:00:00+02:00"] == real["2024-03-31 10:00"]  # Its past is a gap.
    assert json.loads(Path("out/summary.json").read_text())["inputs"]["forecast"] == "naive"


def test_a_period_of_a_study_knows_the_days_before_it():
    real = prices(np.random.default_rng(1).normal(52, 22, 72), start="2024-03-19")  # a Tuesday
    case = scenario(curve_plant(), real[48:])
    options = {"plants": case.plant, "hydrogen_prices": case.hydrogen_price, "break_even": False}
    found = compare.study(real, periods="2024-03-21/2024-03-21", forecast="naive", **options)
    believed = replace(case, prices=real[24:48])
    claim = milp.dispatch(believed, milp.fit(case.plant, 4)).profit
    assert found.table["claimed_profit_per_day"].tolist() == pytest.approx([claim])


def test_a_forecast_must_cover_the_prices_in_their_currency():
    case, other = scenario(curve_plant(), VALUES), prices(WRONG)
    with pytest.raises(InputError, match=r"forecast is nan at .*, the first of 2 steps"):
        run_of(case, other[:-2])
    other.attrs["currency"] = "DKK"
    with pytest.raises(InputError, match="DKK"):
        run_of(case, other)


def test_a_forecast_comes_from_a_file_or_a_column(h2fid):
    pd.DataFrame({"price": prices(VALUES), "guess": prices(WRONG)}).to_csv(
        "p.csv", index_label="time"
    )
    save_series(prices(WRONG), "forecast.csv")
    line = "dispatch p.csv --column price --segments 1 --json"
    claims = [
        h2fid(line, words).json["runs"][0]["claimed_profit"]
        for words in ("--forecast forecast.csv --out out", "--forecast-column guess")
    ]
    assert (
        claims
        == [h2fid("dispatch forecast.csv --segments 1 --json").json["runs"][0]["claimed_profit"]]
        * 2
    )
    saved = pd.read_csv("out/planned-1.csv")
    assert (list(saved.price_per_mwh), list(saved.forecast_per_mwh)) == (list(VALUES), list(WRONG))


def earning(case, kg):
    nothing = np.zeros(case.steps)
    return Operation(case, nothing.astype(int), nothing, nothing, kg / case.step_seconds)


def test_the_interval_covers_the_true_share_in_nine_of_ten_made_up_years():
    """Weeks differ, and the days of a week are alike: drawing days would cover far less."""
    case, rng, covered = scenario(curve_plant(), np.zeros(364), "24h"), np.random.default_rng(1), 0
    case = replace(case, prices=case.prices.tz_convert("UTC").shift(2, "h"))
    for _ in range(300):
        best = np.repeat(rng.gamma(6, 100, 52), 7)
        worse = best * (1 - np.repeat(rng.uniform(0, 0.04, 52), 7))
        low, high = loss_interval(*(earning(case, x) for x in (best, worse, best)))
        covered += low <= 2 <= high
    assert 0.85 <= covered / 300 <= 0.95


def test_the_verdict_leaves_open_what_the_interval_does():
    values = np.random.default_rng(2).normal(45, 22, 24 * 56) + np.repeat([0, 12, -9, 18] * 2, 168)
    case = scenario(curve_plant(), values)
    run = run_of(case, None, 2)
    low, high = run["regret_percent_interval"]
    assert low < run["regret_percent"] < high
    assert run_of(scenario(curve_plant(), values[:-24]), None)["regret_percent_interval"] is None
    # Raised so that its claim is true, and only regret decides.
    fit = milp.fit(case.plant, 2)
    made = run["hydrogen_kg"] * 3
    fit = milp.Curve(
        fit.power_mw, np.array(fit.hydrogen_kg_h) * (1 - run["estimation_error"] / made)
    )
    run = run_of(case, None, fit)
    high = run["regret_percent_interval"][1]
    assert abs(run["estimation_error_percent"]) < run["regret_percent"]
    unsure, sure = (
        compare.compare(case, [fit], tolerance=x).summary()
        for x in ((run["regret_percent"] + high) / 2, high * 1.01)
    )
    assert (unsure["sufficient_segments"], sure["sufficient_segments"]) == (None, 2)
    assert "is open" in unsure["verdict"]


HYDROGEN = prices(RNG.uniform(2, 4.5, 72))


@pytest.mark.slow
@pytest.mark.parametrize("plant", [curve_plant(), "pem"], ids=["curve", "stack"])
def test_the_hydrogen_price_may_be_a_series(plant):
    case = replace(scenario(plant, VALUES[:30]), hydrogen_price=HYDROGEN)
    result = compare.compare(case, [4])
    run, best = result.runs[0], result.optimum
    highs = milp.dispatch(case, run.model.fit, milp.Settings(engine="highs"))
    assert run.planned.profit == pytest.approx(highs.profit, abs=0.02)
    assert (
        run.realised.profit <= best.profit + 0.01 <= best.upper_bound + 0.02 < 1.002 * best.profit
    )
    table = best.operation.schedule
    earned = table.hydrogen_kg * HYDROGEN[:30] - table.total_power_w * VALUES[:30] / 1e6
    assert best.profit == pytest.approx((earned - table.cold_start * case.start_costs).sum())
    flat = fidelity.optimum(replace(case, hydrogen_price=HYDROGEN[:30].mean())).operation
    assert fidelity.score(case, flat.schedule).profit < 0.99 * best.profit


def test_a_hydrogen_series_is_tuned_on_and_refused_with_a_store():
    case = replace(scenario(curve_plant(), VALUES), hydrogen_price=HYDROGEN)
    assert compare.recommend(case, 2).fit
    with pytest.raises(InputError, match=r"cannot vary on a site with a \[demand\] or a \[store\]"):
        replace(case, site=fidelity.Site(store_kg=100))
    with pytest.raises(InputError, match="the first of 2 steps") as refusal:
        replace(case, hydrogen_price=HYDROGEN[2:])
    assert len(str(refusal.value)) < 200


def test_hydrogen_prices_come_from_a_file_and_a_saved_run_keeps_them(h2fid):
    save_series(prices(VALUES))
    save_series(daily := prices([2.5, 4, 3], "24h"), "h2.csv", "price EUR/kg")
    Path("plant.toml").write_text(plant_to_toml(curve_plant()))
    line = "compare prices.csv --plant plant.toml --segments 2 --json --hydrogen-price"
    (run,) = h2fid(line, "h2.csv --out out").json["runs"]
    case = replace(scenario(curve_plant(), VALUES), hydrogen_price=prices(np.repeat(daily, 24)))
    assert run["realised_profit"] == pytest.approx(run_of(case, None, 2)["realised_profit"])
    assert h2fid("score out/planned-2.csv --json").json["regret"] == pytest.approx(run["regret"])
    assert "such as 3.5" in h2fid(line, "3,5").err


def test_the_naive_forecast_of_a_series_is_on_its_own_times():
    real = prices(VALUES, start="2024-03-19").tz_localize(None)  # a Tuesday
    naive = compare.naive_forecast(real)
    assert naive.index.equals(real.index)
    assert list(naive) == [*VALUES[:24], *VALUES[:48]]
    with pytest.raises(InputError, match="must be a pandas Series"):
        compare.compare(scenario(curve_plant(), VALUES), forecast=naive.to_numpy())
