"""Every figure of a comparison, worked out again from the schedules that it saves."""

import itertools
import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from cases import EVENTFUL, curve_plant, prices, scenario
from independent import curve_plant_profit, integrate, stack, step_profit

import compare
import fidelity
import milp
from compare.analysis import runs
from compare.analysis.amounts import missed_power
from fidelity.plants.parts import ColdStart
from fidelity.support.errors import SolverError

TWO_DAYS = [*EVENTFUL, *[70] * 3, *[140] * 5, *[30] * 6, 58, 62, *[400] * 8, 44, 52]


def windy(plant):
    series = prices(TWO_DAYS)
    wind = pd.Series(np.random.default_rng(3).uniform(-3, 16, len(series)).clip(0), series.index)
    site = fidelity.Site(
        renewable_mw=wind,
        import_limit_mw=1,
        export_limit_mw=4,
        period="6h",
        min_kg=520,
        max_kg=560,
        shortfall_price_per_kg=4,
        store_kg=100,
    )
    return fidelity.Scenario(plant, series, 3.0, site=site)


CASES = {
    "pem with heat": lambda: (scenario("pem", TWO_DAYS, "30min", "low"), [1, 4]),
    "alkaline": lambda: (scenario("alkaline", TWO_DAYS), [4]),
    "curve plant on a site": lambda: (windy(curve_plant(grid_tariff_per_mwh=9)), [1, 3]),
}


@pytest.fixture(scope="module", params=CASES)
def saved(request, tmp_path_factory):
    case, segments = CASES[request.param]()
    folder = tmp_path_factory.mktemp("run")
    result = compare.compare(case, segments)
    for name, schedule in result.schedules.items():
        schedule.to_csv(folder / f"{name}.csv")
    tables = {path.stem: pd.read_csv(path) for path in folder.glob("*.csv")}
    return case, json.loads(json.dumps(result.summary())), tables


def totals(case, steps):
    hours, states = case.step_seconds / 3600, [case.initial_state, *steps["state"]]
    total, heat = (steps[x].sum() * hours / 1e6 for x in ("total_power_w", "external_heat_w"))
    figures = {
        "hydrogen_kg": steps["hydrogen_kg"].sum(),
        "electricity_mwh": total - 0.45 * heat,
        "external_heat_mwh": heat,
        "efficiency_percent": 100 * steps["hydrogen_kg"].sum() * 120 / 3600 / total,
        "production_hours": states[1:].count("production") * hours,
        "cold_starts": list(itertools.pairwise(states)).count(("off", "production")),
        "cold_restarts": sum(
            pair == ("standby", "production") and temperature <= 303
            for pair, temperature in zip(
                itertools.pairwise(states), steps.get("temperature_k", []), strict=False
            )
        ),
    }
    if case.site:
        without = np.minimum(case.site.renewable_mw, 4) @ case.prices.clip(0) * hours
        figures |= {f"{x}_kg": steps[f"{x}_kg"].sum() for x in ("delivered", "shortfall", "vented")}
        figures |= {
            f"{x}_mwh": steps[f"{x}_w"].sum() * hours / 1e6
            for x in ("import", "export", "curtailed")
        }
        figures["site_cash_flow"] = without + steps["profit"].sum()
    return figures


def true_profit(case, steps):
    return integrate(case, steps)[0] if case.has_stack else curve_plant_profit(case, steps)


def assert_figures(reported, expected):
    assert {key: reported[key] for key in expected} == pytest.approx(expected, rel=1e-9, abs=1e-7)


@pytest.mark.slow
def test_totals(saved):
    case, summary, tables = saved
    assert_figures(summary["optimum"], totals(case, tables["optimum"]))
    assert summary["rated_power_mw"] == pytest.approx(case.plant.rated_power_w / 1e6)
    for run in summary["runs"]:
        assert_figures(run, totals(case, tables[f"planned-{run['name']}"]))
        realised = totals(case, tables[f"realised-{run['name']}"])
        assert_figures(run, {f"realised_{key}": value for key, value in realised.items()})
        idle = len(case.plant.states) - 1
        assert run["binaries_per_step"] == run["segments"] + idle
    if case.site:
        assert summary["site"]["renewable_mwh"] == pytest.approx(case.site.renewable_mw.sum())
        assert summary["runs"][0]["realised_shortfall_kg"] > 0


def test_profits_and_errors(saved):
    case, summary, tables = saved
    best, found = tables["optimum"], summary["optimum"]
    optimum, made = best["profit"].sum(), best["hydrogen_kg"].sum()
    assert optimum == pytest.approx(true_profit(case, best), rel=1e-4)
    gap = found["upper_bound"] - optimum
    assert_figures(found, {"profit": optimum, "gap": gap, "gap_percent": 100 * gap / abs(optimum)})
    for run in summary["runs"]:
        plan, real = (tables[f"{x}-{run['name']}"] for x in ("planned", "realised"))
        claimed, realised = plan["profit"].sum(), real["profit"].sum()
        assert realised == pytest.approx(true_profit(case, real), rel=1e-4)
        surplus = real["hydrogen_kg"].sum() - made
        expected = {
            "claimed_profit": claimed,
            "realised_profit": realised,
            "estimation_error": claimed - realised,
            "estimation_error_percent": 100 * (claimed - realised) / abs(realised),
            "dynamics_error": claimed - realised - run["linearisation_error"],
            "regret": optimum - realised,
            "regret_percent": 100 * (optimum - realised) / abs(optimum),
            "hydrogen_error_kg": surplus,
            "hydrogen_error_percent": 100 * surplus / made,
        }
        assert_figures(run, expected)
        parts = [run[f"regret_from_{x}"] for x in ("windows", "segments", "dynamics")]
        assert sum(parts) == pytest.approx(run["regret"], abs=1e-9)
        assert 0 < run["redispatch_gain"] <= run["regret"] + 0.01
        again = fidelity.redispatch(case, real).profit
        assert run["redispatch_gain"] == pytest.approx(again - realised, abs=0.05)


def test_errors_at_the_planned_points(saved):
    case, summary, tables = saved
    for run in summary["runs"]:
        plan, real = (tables[f"{x}-{run['name']}"] for x in ("planned", "realised"))
        running = (plan["state"] == "production").to_numpy()
        if not case.has_stack:
            misfit = 100 * abs(plan["hydrogen_kg"] / real["hydrogen_kg"] - 1)[running]
            assert run["mean_temperature_error_k"] is None
            expected = {"dynamics_error": 0}
        else:
            points = zip(plan["temperature_k"], plan["current_density_a_m2"], strict=True)
            power, hydrogen, _ = np.array([stack(case.plant, *point) for point in points]).T
            misfit = 100 * abs(plan["stack_power_w"][running] / power[running] - 1)
            on_surface = sum(
                step_profit(
                    case, x.price_per_mwh, x.state, *made, x.heating_w, x.cooling_w, x.cold_start
                )
                for x, *made in zip(
                    plan.itertuples(),
                    power * case.step_seconds,
                    hydrogen * case.step_seconds,
                    strict=True,
                )
            )
            drift = abs(plan["end_temperature_k"] - real["end_temperature_k"])
            replayed = integrate(case, plan)[1]
            low, high = case.plant.temperature_range
            beyond = max(low - replayed.min(), replayed.max() - high, 0)
            assert run["replay_violation_k"] >= beyond - 0.02
            expected = {
                "linearisation_error": plan["profit"].sum() - on_surface,
                "mean_temperature_error_k": drift.mean(),
                "max_temperature_error_k": drift.max(),
                "p95_temperature_error_k": drift[running].quantile(0.95),
            }
        expected |= {"mean_visited_error_percent": misfit.mean()}
        assert_figures(run, expected | {"max_visited_error_percent": misfit.max()})


@pytest.mark.slow
@pytest.mark.parametrize("fit", ["edges", "curve"])
def test_regret_splits_as_separate_real_scores_do(fit):
    plant = replace(fidelity.preset("pem"), cold_start=ColdStart(fixed_cost=750))
    case = scenario(replace(plant, min_standby_temperature_k=323), TWO_DAYS)
    result = compare.compare(case, [1], fits=[fit])

    def in_one_window(segments):
        plan = milp.dispatch(case, milp.fit(plant, segments, fit), milp.Settings(window="all"))
        return fidelity.score(case, plan.schedule).profit

    row, a, b = result.table.iloc[0], in_one_window(1), in_one_window(144)
    expected = [a - row["realised_profit"], b - a, result.optimum.profit - b]
    tolerance = 2e-3 * result.optimum.profit
    assert min(expected[:2]) > 2 * tolerance
    parts = [row[f"regret_from_{x}"] for x in ("windows", "segments", "dynamics")]
    assert parts == pytest.approx(expected, abs=tolerance)
    assert result.evaluation.split.accuracy < 3e-3 * result.optimum.profit


def test_without_the_optimum_there_is_no_regret_to_split():
    summary = compare.compare(windy(curve_plant()), [1], optimum=False).summary()
    assert summary["regret_split"] is summary["runs"][0]["regret_from_windows"] is None


@pytest.mark.slow
def test_a_cold_standby_is_counted_and_the_offered_key_stops_it(tmp_path):
    text = 'preset = "pem"\n[cold_start]\nlost_hydrogen_kg_s = 0.5\n'
    values = [20] * 3 + [300] * 14 + [20] * 6

    def compared(text):
        (tmp_path / "p.toml").write_text(text)
        return compare.compare(scenario(fidelity.load_plant(tmp_path / "p.toml"), values), [4])

    dodging = compared(text)
    (warning,) = [x for x in dodging.warnings if "min_standby_temperature_k" in x]
    assert dodging.optimum.operation.cold_restarts == 1
    mended = compared(warning.split("put ")[1].split(" at the top")[0] + "\n" + text)
    assert not [x for x in mended.warnings if "min_standby" in x]
    assert mended.optimum.operation.cold_restarts == mended.runs[0].planned.cold_restarts == 0
    assert mended.optimum.upper_bound < dodging.optimum.profit - 100


def test_a_failed_cross_check_costs_only_its_own_figure(monkeypatch):
    def failing(*_, **__):
        raise SolverError("Ipopt did not solve it.")

    for name in ("replay", "redispatched"):
        monkeypatch.setattr(runs, name, failing)
    result = compare.compare(scenario(), [4], optimum=False)
    assert result.runs[0].replayed is None
    assert result.table["realised_profit"].iloc[0] > 0
    assert sum("Ipopt did not solve it." in x for x in result.warnings) == 2


def test_a_power_that_cannot_be_drawn_is_counted():
    case = fidelity.Scenario(curve_plant(), prices([10, 10, 300]))
    result = compare.compare(case, [milp.Curve((1.5, 12), (27, 210))])
    row = result.table.iloc[0]
    assert (row["power_missed_steps"], row["power_missed_max_mw"]) == (2, pytest.approx(2))
    assert "nearest that it can" in result.warnings[0]


def test_highs_is_timed_on_a_stated_sample():
    summary = compare.compare(windy(curve_plant()), [2], solver_time=True).summary()
    assert summary["solver_time"] == {"windows": 1, "of": 1, "time_limit": 30}
    assert 0 < summary["runs"][0]["highs_seconds_per_window"] <= 30


@pytest.mark.slow
@pytest.mark.parametrize(("above_ambient", "restarts"), [(9.5, 1), (10.5, 0)])
def test_a_restart_is_cold_within_ten_kelvin_of_ambient(above_ambient, restarts):
    case = scenario("pem", [30], initial_state="standby", initial_temperature=293 + above_ambient)
    assert milp.dispatch(case, milp.fit(case.plant, 4)).cold_restarts == restarts


def test_power_that_the_site_lacks_is_told_from_power_that_the_plant_cannot_draw():
    series = prices([30] * 4)
    site = fidelity.Site(renewable_mw=pd.Series([20, 6, 20, 3], series.index), imports="never")
    asked = pd.DataFrame({"total_power_w": [8e6, 8e6, 11e6, 8e6]}, series.index)
    realised = fidelity.score(fidelity.Scenario(curve_plant(), series, site=site), asked)
    assert missed_power(realised) == pytest.approx((3, 5, 2))


def test_a_column_of_counts_is_not_taken_for_breakpoints():
    counts, fits = pd.Series([20, 100]), pd.Series(["curve"])
    result = compare.compare(scenario(curve_plant()), counts, fits=fits, optimum=False)
    assert [run.model.fit.segments for run in result.runs] == [20, 100]
