"""Every figure of a study's rows, from the schedules; and curve plants, curves and sites."""

import csv
import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from cases import EVENTFUL, prices, save_series

import fidelity
import milp
from compare import load_site, study, synthetic_week
from compare.analysis import evaluation
from compare.writing.tables.study_table import study_tables
from fidelity.plants.parts import ColdStart, Investment

DAYS = 2
PRICES = prices([*EVENTFUL, 33, 41, 58, 70, 52, 28, *np.linspace(20, 140, 24)])
CURVE = fidelity.CurvePlant(
    name="mine",
    rated_power_mw=2,
    load_percent=(15, 25, 50, 75, 100),
    kwh_per_kg=(53.8, 50.6, 52.1, 54.6, 57),
    standby_power_mw=0.05,
    cold_start=ColdStart(fixed_cost=10),
)
INVESTED = replace(CURVE, investment=Investment(capex=2e6, lifetime_hours=(40e3, 60e3)))
WIND = pd.Series(1.5 + 1.4 * np.sin(np.arange(48) / 3), PRICES.index)
SITE = fidelity.Site(
    renewable_mw=WIND,
    import_limit_mw=0.1,
    period="1h",
    min_kg=15,
    max_kg=25,
    shortfall_price_per_kg=4,
    store_kg=20,
)
LABELS = {
    "prices",
    "currency",
    "plant",
    "plant_kind",
    "heat",
    "shape",
    "fit",
    "breakpoints",
    "site",
}
LABELS |= {"engine", "hold", "beyond_limits"}
QUICK = {"hydrogen_prices": 3, "break_even": False, "jobs": 1}
CURVE_FILE = (
    "rated_power_mw = 2\n[curve]\nload_percent = [15, 50, 100]\nkwh_per_kg = [54, 52, 57]\n"
)


def expected_row(scenario, fit_of, settings, binaries):
    """From the steps of the schedules, with none of the study's own arithmetic."""

    def schedules(case):
        planned = milp.dispatch(case, fit_of(case.plant), settings).schedule
        hold = settings.hold or ("power" if case.site else None)
        return planned, fidelity.score(case, planned, hold=hold).schedule

    plant, (planned, real) = scenario.plant, schedules(scenario)
    optimum = fidelity.optimum(scenario)
    best, claimed, realised = (x.profit.sum() for x in (optimum.operation.schedule, planned, real))
    state, before = planned.state, planned.state.shift(fill_value="production")
    running, rate = (state == "production"), 0.03 / 365
    was_cold = planned.get("temperature_k", np.inf) < 303
    lives = [hours / (running.sum() / DAYS) for hours in plant.investment.lifetime_hours[::-1]]
    row = {
        "days": DAYS,
        "hydrogen_price": 3,
        "segments": fit_of(plant).segments,
        "binaries_per_step": binaries,
        "production_hours": running.sum(),
        "cold_starts": (running & (before == "off")).sum(),
        "cold_restarts": (running & (before == "standby") & was_cold).sum(),
        "claimed_profit_per_day": claimed / DAYS,
        "realised_profit_per_day": realised / DAYS,
        "optimum_profit_per_day": best / DAYS,
        "upper_bound_per_day": optimum.upper_bound / DAYS,
        "gap_percent": 100 * (optimum.upper_bound - best) / abs(best),
        "regret_per_day": (best - realised) / DAYS,
        "regret_percent": 100 * (best - realised) / abs(best),
        "estimation_error_percent": 100 * (claimed - realised) / abs(realised),
        "required_profit_per_day": [
            plant.investment.capex * rate / (1 - (1 + rate) ** -days) for days in lives
        ],
        "temperature_violation_k": 0,
        "break_even_hydrogen_price": None,
        "realised_break_even_hydrogen_price": None,
    }
    cold = schedules(replace(scenario, plant=plant.with_heat("none")))
    for prefix, steps, unheated in zip(("", "realised_"), (planned, real), cold, strict=True):
        gain = 100 * (steps.profit.sum() / unheated.profit.sum() - 1)
        energy_j = 3600 * steps.total_power_w.sum()
        row[f"{prefix}heat_gain_percent"] = None if plant.heat_case == "none" else gain
        row[f"{prefix}efficiency_percent"] = 100 * 120e6 * steps.hydrogen_kg.sum() / energy_j
        row[f"{prefix}hydrogen_kg_per_day"] = steps.hydrogen_kg.sum() / DAYS
        for name in ("delivered", "shortfall", "vented") if scenario.site else ():
            row[f"{prefix}{name}_kg_per_day"] = steps[f"{name}_kg"].sum() / DAYS
        for name in ("import", "curtailed") if scenario.site else ():
            row[f"{prefix}{name}_mwh_per_day"] = steps[f"{name}_w"].sum() / 1e6 / DAYS
    if scenario.site:
        row["profit_without_plant_per_day"] = (WIND * PRICES.clip(lower=0)).sum() / DAYS
    return row


@pytest.mark.slow
@pytest.mark.parametrize(
    ("plant", "size", "segments", "method", "options", "binaries"),
    [
        (fidelity.preset("pem", "low"), 15, 4, "edges", {}, 6),
        (fidelity.preset("soe", "high"), 15, 3, "curve", {}, 4),
        (fidelity.preset("pem", rated_power_mw=5), 5, 1, "edges", {"hold": "power"}, 3),
        (INVESTED, 2, 2, "curve", {"site": SITE}, 4),
    ],
    ids=["planes", "a curve with heat", "power held", "a site"],
)
def test_every_figure_of_a_row(plant, size, segments, method, options, binaries):
    settings, site = milp.Settings(hold=options.get("hold")), options.get("site")
    lists = {"plants": plant, "heat": plant.heat_case, "segments": segments, "fits": method}
    result = study(PRICES, **lists, **QUICK, settings=settings, site=site, score=True)
    (row,) = result.summary()["rows"]
    scenario = fidelity.Scenario(plant, PRICES, 3, site=site)
    expected = expected_row(scenario, lambda x: milp.fit(x, segments, method), settings, binaries)
    assert row.pop("rated_power_mw") == pytest.approx(size, rel=1e-3)
    assert row.keys() >= LABELS - {"site"}
    for key, value in expected.items():
        assert row[key] == (value if value is None else pytest.approx(value, 1e-6, 1e-7)), key


@pytest.mark.parametrize("site", [None, SITE], ids=["alone", "on a site"])
def test_break_even_of_a_curve_plant(site):
    options = QUICK | {"break_even": True, "score": True, "segments": 1}
    (row,) = study(PRICES, plants=INVESTED, site=site, **options).summary()["rows"]

    def margin(price, life, realised):
        scenario = fidelity.Scenario(INVESTED, PRICES, price, site=site)
        run = milp.dispatch(scenario, milp.fit(INVESTED, 1))
        run = fidelity.score(scenario, run.schedule) if realised else run
        days, rate = life / (run.production_hours / DAYS), 0.03 / 365
        return run.profit / DAYS - 2e6 * rate / (1 - (1 + rate) ** -days)

    for prefix in ("", "realised_"):
        for price, life in zip(
            row[f"{prefix}break_even_hydrogen_price"], (60e3, 40e3), strict=True
        ):
            assert margin(price - 0.002, life, prefix) < 0 < margin(price + 0.002, life, prefix)


def test_a_curve_plant_beside_a_stack_has_no_heat_no_planes_and_no_break_even():
    lists = {"plants": [CURVE, "pem"], "heat": ["none", "low"], "fits": ["edges", "curve"]}
    result = study(PRICES, **lists, **QUICK | {"break_even": True})
    own = result.table[result.table.plant == "mine"]
    assert own[["heat", "fit"]].to_numpy().tolist() == [["none", "curve"]]
    assert own.filter(regex="required|break_even").isna().all(axis=None)
    assert len(result.table) == 5
    assert {x["plant"] for x in result.summary()["break_even"]} == {"pem"}
    notes = " ".join(result.summary()["notes"])
    assert "mine has no [investment]" in notes
    assert "no heat cases" in notes


@pytest.mark.parametrize(
    "options",
    ["--heat low", "--fit edges", "--hold current", "--initial-temperature 330", "--segments 2x2"],
)
def test_what_needs_a_stack_is_refused_before_any_work(h2fid, options):
    Path("mine.toml").write_text(CURVE_FILE)
    status, out, err = h2fid("study --plant mine.toml --out run", options)
    assert (status, out, Path("run").exists()) == (2, "", False)
    assert "curve" in err.partition("Error: ")[2]


def test_a_tuned_curve_is_that_of_tune():
    table = study(PRICES, plants=CURVE, segments=2, fits="tuned", **QUICK).table
    scenario = fidelity.Scenario(CURVE, PRICES, 3)
    plan = milp.dispatch(scenario, milp.tune(scenario, 2))
    assert table.fit.tolist() == ["tuned-curve"]
    assert table.claimed_profit_per_day.tolist() == pytest.approx([plan.profit / DAYS])


def test_the_command_takes_breakpoints_a_size_and_a_site_for_each_price_file(h2fid):
    Path("mine.toml").write_text(CURVE_FILE)
    Path("site.toml").write_text(
        '[[renewable]]\nprofile = "wind.csv"\ncapacity_mw = 5\n[grid]\nimports = "never"\n'
    )
    save_series(WIND / 3, "wind.csv", heading="capacity factor")
    for name, day in (("first", PRICES[:24]), ("second", PRICES[24:])):
        save_series(day, f"{name}.csv", heading="price EUR/MWh")
    options = "--plant mine.toml --rated-power-mw 4 --site site.toml --hydrogen-price 3 --score"
    options += " --full"
    fits = "--breakpoints 15,30,100 --breakpoints 15,60,100"
    status, out, err = h2fid("study first.csv second.csv --jobs 1 --out run", options, fits)
    assert status == 0, err
    rows = json.loads(Path("run/summary.json").read_text())["rows"]
    plant = fidelity.load_plant("mine.toml", rated_power_mw=4)
    for row, day in zip(rows, [PRICES[:24]] * 2 + [PRICES[24:]] * 2, strict=True):
        scenario = fidelity.Scenario(plant, day, 3, site=load_site("site.toml", day))
        curve = milp.fit(plant, breakpoints=json.loads(f"[{row['breakpoints']}]"))
        assert row["claimed_profit_per_day"] == pytest.approx(milp.dispatch(scenario, curve).profit)
    for text in ("mine, 4 MW", "15,60,100", "Binaries", "Gap", "what the plant adds"):
        assert text in " ".join(out.split())
    assert "Heat" not in out
    assert f" {rows[0]['regret_per_day']:.2f} " in out
    for text in ("mine has no [investment]", "assumed 1% of rated power"):
        assert err.count(text) == 1
    for ending in ("csv", "md", "tex"):
        assert f"{rows[0]['regret_percent']:.2f}" in Path(f"run/table.{ending}").read_text()
    assert len(list(csv.DictReader(Path("run/study.csv").read_text().splitlines()))) == 4
    page = Path("run/report.html").read_text("utf-8")
    assert h2fid("report run").status == 0
    assert Path("run/report.html").read_text("utf-8") == page


@pytest.mark.parametrize(
    ("change", "anew"),
    [({"name": "renamed"}, 0), ({"store_kg": 21}, 1), ({"renewable_mw": 0.99 * WIND}, 1)],
)
def test_a_site_is_part_of_what_a_result_depends_on(tmp_path, monkeypatch, change, anew):
    monkeypatch.setattr("compare.report.page.report_files", lambda *_: {})
    for site in (None, SITE, SITE, replace(SITE, **change)):
        study(PRICES, plants=CURVE, site=site, out=tmp_path, **QUICK)
    assert len(list((tmp_path / "cases").iterdir())) == 2 + anew


def test_what_rests_on_a_violated_limit_is_starred():
    plant = replace(fidelity.preset("pem"), max_cooling_w=0.0)
    day = synthetic_week(end="2024-05-13")
    result = study(day, plants=plant, heat="low", segments=1, score=True, **QUICK)
    assert result.table.temperature_violation_k[0] > 0
    tables = {table.name: table for table in study_tables(result.document())}

    def starred(name):
        cells = zip(tables[name].headings, tables[name].rows[0], strict=True)
        return {heading.split()[0] for heading, cell in cells if cell.startswith("*")}

    assert starred("errors") - {"from"} == {"Realised", "Estimation", "Regret"}
    assert starred("realised") == {"Realised", "Gain", "Regret"}
    assert starred("costs") >= {"Levelised", "Capital", "Electricity"}
    assert "*" not in str(tables["claimed"])
    assert any(note.startswith("*") for note in tables["errors"].notes)


def test_a_fit_or_an_optimum_that_fails_loses_no_other_row_and_is_tried_again(
    tmp_path, monkeypatch
):
    def dispatch(scenario, fit, settings):
        return milp.dispatch(scenario, fit, settings) if fit.segments > 1 else fail()

    def fail(*_, **__):
        raise fidelity.SolverError("No luck.")

    monkeypatch.setattr("compare.report.page.report_files", lambda *_: {})
    options = QUICK | {"plants": CURVE, "segments": [1, 4], "score": True, "out": tmp_path}
    with monkeypatch.context() as broken:
        broken.setattr("compare.analysis.runs.dispatch", dispatch)
        broken.setattr(evaluation, "find_optimum", fail)
        result = study(PRICES, **options)
    assert [(x["segments"], x["task"]) for x in result.failures] == [
        *[(1, "case"), (1, "optimum"), (4, "optimum")]
    ]
    assert result.table.segments.tolist() == [4]
    assert result.table.regret_per_day.isna().all()
    assert study(PRICES, **options).table.regret_per_day.notna().tolist() == [True, True]


def test_a_wide_gap_is_warned_of_and_a_schedule_above_the_bound_leaves_no_regret(monkeypatch):
    def summary(profit_share, bound_share):
        def optimum(scenario, **_):
            best = fidelity.optimum(scenario)
            operation = best.operation
            poorer = replace(operation, hydrogen_flow=profit_share * operation.hydrogen_flow)
            return replace(best, operation=poorer, upper_bound=bound_share * best.upper_bound)

        monkeypatch.setattr(evaluation, "find_optimum", optimum)
        return study(PRICES, plants=CURVE, score=True, **QUICK).summary()

    assert summary(1, 1)["warnings"] == []
    assert "The gap is wide" in summary(1, 1.1)["warnings"][0]
    beaten = summary(0.9, 0.9)
    assert "more than the upper bound" in beaten["failures"][0]["error"]
    assert beaten["rows"][0]["regret_per_day"] is None


def test_a_folder_that_cannot_be_written_does_not_cost_the_table(h2fid, monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", full)
    status, out, err = h2fid("study --plant pem --heat none --no-break-even --jobs 1 --out run")
    assert (status, "Claimed" in out) == (1, True)
    assert "Cannot write run" in err
