"""The figures of a study, against the paper, closed forms and the single commands."""

import csv
import json
import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from cases import DATA, EVENTFUL, prices

import fidelity
import milp
from compare import compare, read_prices, study, synthetic_week
from compare.analysis.studies import keys, tasks
from compare.analysis.studies.economics import required_profit_per_day
from fidelity.plants.parts import Investment, OperatingRules

DAY = prices([*EVENTFUL, 33, 41, 58, 70, 52, 28])
WEEK = synthetic_week().series
ONE_CASE = {"plants": "pem", "heat": "none", "hydrogen_prices": 3.0, "break_even": False}


@pytest.fixture
def computed(monkeypatch):
    """The kinds of the tasks that run in this process."""
    kinds = []
    for kind in (tasks.Tune, tasks.Dispatch, tasks.Evaluate, tasks.BreakEven):

        def counted(task, jobs=1, run=kind.run):
            kinds.append(task.kind)
            return run(task, jobs)

        monkeypatch.setattr(kind, "run", counted)
    return kinds


@pytest.fixture
def no_report(monkeypatch):
    """Drawing takes longer than these studies."""
    monkeypatch.setattr("compare.report.page.report_files", lambda *_: {})


@pytest.fixture(scope="module")
def belgium(shared):
    return shared / "prices" / "entsoe-old_BE_2019.csv"


@pytest.fixture(scope="module")
def paper(shared):
    return pd.read_csv(shared / "expected" / "paper_BE_2019.csv")


def margin(operation, lifetime_hours):
    """Profit a day beyond the annuity, from the paper's formula."""
    days, rate = operation.scenario.days, 0.03 / 365
    life = lifetime_hours / (operation.production_hours / days) if operation.hydrogen_kg else np.inf
    capex = operation.scenario.plant.investment.capex
    return operation.profit / days - capex * rate / (1 - (1 + rate) ** -min(life, 30 * 365))


@pytest.mark.slow
def test_default_cases_match_an_independent_implementation(h2fid, belgium, paper):
    options = ["--as-published", "--segments", 4, "--no-break-even", "--jobs", 1, "--json"]
    status, out, _ = h2fid("study", belgium, *options)
    rows = pd.DataFrame(json.loads(out)["rows"])
    labels = ["plant", "heat", "hydrogen_price"]
    assert status == 0
    assert rows[labels].to_numpy().tolist() == paper[labels].to_numpy().tolist()
    np.testing.assert_allclose(rows.claimed_profit_per_day, paper.prototype_profit_per_day, 3e-3)
    np.testing.assert_allclose(rows.production_hours, paper.prototype_production_hours, 3e-3)


@pytest.mark.parametrize(
    ("name", "heat", "efficiency"),
    [("soe", "none", 77.77), ("soe", "high", 88.73), ("pem", "none", None), ("pem", "low", None)],
)
def test_the_authors_settings_give_the_papers_own_figures(belgium, paper, name, heat, efficiency):
    """The reconciliation in docs/validation.md."""
    plant = fidelity.preset(name, heat)
    compressor = 8.314 * plant.max_temperature_k / (2 * 0.4 * 0.75) * (350 ** (0.4 / 1.4) - 1)
    plant = replace(plant, compressor_j_kg=compressor)
    if name == "soe":
        steam = replace(plant.heat, steam_duty_j_kg=2147 * 40)
        plant = replace(plant, thermoneutral_voltage_v=1.2955, heat=steam)
    scenario = fidelity.Scenario(plant, read_prices(belgium).series, 2.5, as_published=True)
    steps = milp.dispatch(scenario, milp.fit(plant, 4)).schedule
    profit = (steps.profit.sum() - steps.profit["2019-06-08"].sum()) / 364
    printed = paper.set_index(["plant", "heat", "hydrogen_price"]).loc[name, heat, 2.5]
    assert profit == pytest.approx(printed.paper_profit_per_day, rel=3e-3)
    if efficiency:
        running = steps[steps.state == "production"]
        hourly = running.hydrogen_kg * 119.96e6 / 3600 / running.total_power_w
        assert 100 * hourly.mean() == pytest.approx(efficiency, abs=0.2)


@pytest.mark.parametrize(
    ("hours", "printed"), [(8473, 41479), (8616, 42155), (8600, 42079), (8742, 42750)]
)
def test_annuity_gives_the_papers_required_profit_for_soe(hours, printed):
    investment = fidelity.preset("soe").investment
    assert required_profit_per_day(investment, hours) == pytest.approx([printed] * 2, abs=1)


@pytest.mark.parametrize(
    ("hours", "printed"), [(7255, [3677, 5544]), (8578, [4243, 6455]), (8759, [4321, 6580])]
)
def test_the_papers_required_profit_for_pem_is_that_of_840_per_kw(hours, printed):
    investment = replace(fidelity.preset("pem").investment, capex=840 * 15e3)
    assert required_profit_per_day(investment, hours) == pytest.approx(printed, abs=1)


def test_life_is_the_stacks_hours_but_at_most_the_years():
    free = Investment(capex=1e6, lifetime_hours=(8760, 17520), interest_rate=0)
    assert required_profit_per_day(free, 8760) == pytest.approx([1e6 / 730, 1e6 / 365])
    assert required_profit_per_day(free, 365) == pytest.approx([1e6 / 365 / x for x in (30, 24)])
    assert required_profit_per_day(free, 0) == pytest.approx([1e6 / 365 / 30] * 2)
    by_years = replace(free, lifetime_hours=None, lifetime_years=10, fixed_cost_percent=3.65)
    assert required_profit_per_day(by_years, 8760) == pytest.approx([1e6 / 3650 + 100] * 2)


def test_a_row_holds_the_figures_of_its_own_dispatch():
    table = study(WEEK, plants="soe", heat="high", hydrogen_prices=3, break_even=False).table
    none, high = (
        milp.dispatch(fidelity.Scenario(plant, WEEK, 3), milp.fit(plant, 4))
        for plant in (fidelity.preset("soe"), fidelity.preset("soe", "high"))
    )
    (row,) = table.itertuples()
    assert row.claimed_profit_per_day == pytest.approx(high.profit / 7)
    assert row.production_hours == high.production_hours
    assert row.efficiency_percent == pytest.approx(100 * high.efficiency)
    assert row.heat_gain_percent == pytest.approx(100 * (high.profit / none.profit - 1))
    assert row.required_profit_per_day_low == pytest.approx(high.profit / 7 - margin(high, 20e3))


@pytest.mark.slow
@pytest.mark.parametrize("name", ["pem", "soe", "alkaline"])
def test_break_even_is_where_a_scan_last_turns_profitable(name):
    plant = fidelity.preset(name)
    fit, scan = milp.fit(plant, 4), np.arange(0.5, 9, 0.1)
    (found,) = study(WEEK, plants=plant, heat="none", hydrogen_prices=1).summary()["break_even"]

    def run(price):
        return milp.dispatch(fidelity.Scenario(plant, WEEK, price), fit)

    plans = [run(price) for price in scan]
    lives = plant.investment.lifetime_hours[::-1]
    for price, life in zip(found["break_even_hydrogen_price"], lives, strict=True):
        # Each added hour raises the annuity by a jump, so there can be lower roots too.
        assert max(x.scenario.hydrogen_price for x in plans if margin(x, life) < 0) <= price
        assert margin(run(price - 0.002), life) < 0 < margin(run(price + 0.002), life)


def test_break_even_is_zero_where_power_alone_pays():
    table = study(prices([-500] * 24), **ONE_CASE | {"break_even": True}).table
    assert table.break_even_hydrogen_price_high.tolist() == [0]


def test_realised_break_even_covers_the_annuity_on_the_true_physics():
    options = ONE_CASE | {"segments": 1, "break_even": True, "score": True, "jobs": 1}
    (row,) = study(DAY.abs(), **options).summary()["rows"]
    plant = fidelity.preset("pem")

    def realised(price):
        scenario = fidelity.Scenario(plant, DAY.abs(), price)
        return fidelity.score(scenario, milp.dispatch(scenario, milp.fit(plant, 1)).schedule)

    for price, life in zip(row["realised_break_even_hydrogen_price"], (80e3, 50e3), strict=True):
        assert margin(realised(price - 0.002), life) < 0 < margin(realised(price + 0.002), life)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "heat"), [("pem", "none"), ("soe", "high")])
def test_score_shares_one_optimum_and_equals_compare(computed, name, heat):
    options = ONE_CASE | {"plants": name, "heat": heat}
    table = study(DAY, **options, segments=[1, 4], score=True, jobs=1).table
    result = compare(fidelity.Scenario(fidelity.preset(name, heat), DAY, 3.0), [1, 4])
    assert computed == ["case"] * (1 if heat == "none" else 2)
    parts = [f"regret_from_{cause}" for cause in ("windows", "segments", "dynamics")]
    for figure in ("claimed_profit", "realised_profit", "regret", *parts):
        np.testing.assert_allclose(table[f"{figure}_per_day"], result.table[figure], atol=0.01)
    for figure in ("estimation_error_percent", "regret_percent", "realised_efficiency_percent"):
        np.testing.assert_allclose(table[figure], result.table[figure], atol=1e-3)
    np.testing.assert_allclose(table.upper_bound_per_day, result.optimum.upper_bound)


def test_cases_that_act_alike_share_their_work(computed):
    table = study(DAY, plants="pem", heat=["none", "low", "high"], hydrogen_prices=[3, 4]).table
    assert table.heat.tolist() == ["none", "none", "low", "low", "high", "high"]
    assert sorted(computed) == ["break-even"] * 2 + ["case"] * 4


def test_a_plants_own_mix_of_heat_sources_is_a_case():
    plant = fidelity.preset("soe")
    plant = replace(plant, heat=replace(plant.heat, water="external", standby="external"))
    table = study(DAY.abs(), plants=plant, hydrogen_prices=3, break_even=False).table
    profit = table.set_index("heat").claimed_profit_per_day
    assert profit["none"] < profit["low"] < profit["custom"] < profit["high"]


def test_tuned_planes_are_those_of_tune_and_are_flagged():
    result = study(DAY, **ONE_CASE, segments="2x1", fits="tuned", jobs=1)
    scenario = fidelity.Scenario(fidelity.preset("pem"), DAY, 3.0)
    plan = milp.dispatch(scenario, milp.tune(scenario, "2x1"))
    assert result.table.claimed_profit_per_day.tolist() == pytest.approx([plan.profit])
    assert any("in-sample" in text for text in result.summary()["warnings"])


def test_a_presets_capex_gives_no_figure_in_another_currency():
    crowns = replace(synthetic_week(), currency="DKK")
    options = ONE_CASE | {"break_even": True, "hydrogen_prices": 22}
    result = study(crowns, **options)
    assert (
        result.table.filter(regex="required|break_even|net_value|cost_per_kg").isna().all(axis=None)
    )
    assert "give capex in DKK" in " ".join(result.summary()["warnings"])

    # With all its money in crowns, break-even is that in euros, converted.
    pem = fidelity.preset("pem")
    own = replace(pem, investment=pem.investment.scaled(7.46))
    converted = study(replace(crowns, series=7.46 * WEEK), **options | {"plants": own})
    euros = study(WEEK, **options).table.break_even_hydrogen_price_high[0]
    assert converted.table.break_even_hydrogen_price_high[0] == pytest.approx(7.46 * euros, 1e-3)
    assert "not representative of a year" in " ".join(converted.summary()["warnings"])


@pytest.mark.usefixtures("no_report")
class TestReuse:
    def test_only_missing_and_damaged_results_are_computed(self, tmp_path, computed):
        options = ONE_CASE | {"hydrogen_prices": [2, 3, 4, 5], "out": tmp_path}
        first = study(DAY, **options).summary()
        gone, cut, edited, _ = (tmp_path / "cases").iterdir()
        gone.unlink()
        cut.write_text(cut.read_text()[:200])
        record = json.loads(edited.read_text())
        record["result"]["runs"][0]["claimed_profit_per_day"] += 1
        edited.write_text(json.dumps(record))
        computed.clear()
        assert study(DAY, **options).summary() == first
        assert computed == ["case"] * 3

    @pytest.mark.parametrize(
        "change",
        [
            {"prices": DAY.where(DAY != 30, 30.01)},
            {"prices": DAY.tz_convert("UTC")},
            {"plants": replace(fidelity.preset("pem"), grid_tariff_per_mwh=1.0)},
            {"plants": replace(fidelity.preset("pem"), cell=fidelity.PemCell(offset_v=1e-3))},
            {"hydrogen_prices": 3.0001},
            {"segments": "4x1"},
            {"fits": "least-squares"},
            {"settings": milp.Settings(thermal_step="exact")},
            {"settings": milp.Settings(window="12h")},
            {"as_published": True},
            {"initial_temperature": 330},
            {"initial_state": "off"},
            {"score": True},
            {"rated_power_mw": 14},
            {"settings": milp.Settings(without=("standby",))},
            {"forecast": DAY + 1},
            {"plants": replace(fidelity.preset("pem"), operation=OperatingRules(min_up_hours=2))},
            {"site": fidelity.Site(heat_sink=fidelity.HeatSink(price_per_mwh=5))},
        ],
        ids=lambda change: next(iter(change)),
    )
    def test_other_inputs_are_computed_anew(self, tmp_path, computed, change):
        options = ONE_CASE | {"prices": DAY, "out": tmp_path, "jobs": 1}
        study(**options)
        study(**options)
        assert computed.count("case") == 1
        study(**options | change)
        assert computed.count("case") == 2

    @pytest.mark.parametrize("part", ["h2fid", "code", "numba"])
    def test_other_software_computes_anew(self, tmp_path, computed, monkeypatch, part):
        study(DAY, **ONE_CASE, out=tmp_path)
        assert part in keys.software()
        other = keys.software() | {part: "other"}
        monkeypatch.setattr(keys, "software", lambda: other)
        study(DAY, **ONE_CASE, out=tmp_path)
        assert computed == ["case", "case"]

    def test_added_constraints_are_never_reused(self, tmp_path, computed):
        settings = milp.Settings(constrain=lambda model: None)
        for _ in range(2):
            study(DAY[:4], **ONE_CASE, segments=1, settings=settings, out=tmp_path)
        assert computed == ["case", "case"]

    def test_a_file_of_constraints_is_known_by_what_it_asks(self, tmp_path, computed):
        (tmp_path / "cap.py").write_text(
            "from pathlib import Path\n"
            "def constrain(model):\n"
            "    most = float(Path(__file__).with_name('cap.txt').read_text())\n"
            "    for t in model.steps:\n"
            "        model.total_power_mw[t].setub(most)\n"
        )

        def profit(most_mw):
            (tmp_path / "cap.txt").write_text(str(most_mw))
            options = {"constrain": fidelity.load_constraints(tmp_path / "cap.py"), "segments": 1}
            result = study(prices([10, 20]), **ONE_CASE, **options, out=tmp_path / "run")
            return result.table.claimed_profit_per_day[0]

        assert profit(8) == profit(8) > profit(4)
        assert computed == ["case", "case"]


@pytest.mark.slow
def test_the_table_json_and_csv_agree(h2fid, tmp_path):
    options = ["--end", "2024-05-13", "--plant", "pem", "--hydrogen-price", "3", "--score"]
    options += ["--segments", "1,4", "--fit", "edges,least-squares", "--no-break-even"]
    status, out, _ = h2fid("study", *options, "--jobs", 1, "--full", "--out", tmp_path)
    rows = json.loads((tmp_path / "summary.json").read_text())["rows"]
    lines = list(csv.DictReader((tmp_path / "study.csv").read_text().splitlines()))
    assert (status, len(rows)) == (0, 8)
    assert max(map(len, out.splitlines())) <= 100
    assert (tmp_path / "report.html").is_file()
    for row, line in zip(rows, lines, strict=True):
        for key in ("claimed_profit_per_day", "realised_profit_per_day", "regret_per_day"):
            assert float(line[key]) == pytest.approx(row[key])
            assert f"{row[key]:,.0f}" in out.split()


def test_a_failed_case_is_listed_and_loses_no_other(h2fid, tmp_path):
    plant = tmp_path / "uncooled.toml"
    plant.write_text(
        'preset = "pem"\nname = "uncooled"\nstates = ["production"]\n'
        "max_cooling_w = 1\nmin_current_density_a_m2 = 15000\n"
    )
    options = ["--heat", "none", "--hydrogen-price", "3,4", "--no-break-even", "--json"]
    status, out, err = h2fid("study", "--plant", f"{plant},pem", *options, "--out", tmp_path)
    document = json.loads(out)
    assert status == 1
    assert [row["plant"] for row in document["rows"]] == ["pem", "pem"]
    assert [each["plant"] for each in document["failures"]] == ["uncooled", "uncooled"]
    assert err.count("Failed: synthetic week, uncooled") == 2
    assert len(list((tmp_path / "cases").iterdir())) == 2


@pytest.mark.parametrize(
    ("options", "named"),
    [
        (["--hydrogen-price", "3,cheap"], "--hydrogen-price"),
        (["--hydrogen-price", "3,-1"], "--hydrogen-price"),
        (["--hydrogen-price", "nan"], "--hydrogen-price"),
        (["--hydrogen-price", ""], "--hydrogen-price"),
        (["--plant", "pem,seo"], "seo"),
        (["--plant", ""], "--plant"),
        (["--heat", "none,hot"], "hot"),
        (["--segments", "4,5"], "5"),
        (["--fit", "edgy"], "edgy"),
        (["--thermal-step", "rough"], "rough"),
        (["--window", "soon"], "soon"),
        (["--initial-state", "off"], "off"),
        (["--rated-power-mw", "5,big"], "--rated-power-mw"),
        (["--rated-power-mw", "5,0"], "rated_power_mw"),
        (["--heat-source-mw", "1,-1"], "capacity_mw"),
        (["--heat-source-mw", "1,2", "--heat", "none"], "--heat low"),
        (["--period", "2024-05-13"], "--period"),
        (["--period", "2024-05-14/2024-05-13"], "--period"),
        (["--period", "2024-05-18/2024-05-21"], "--period"),
        (["--period", "2024-05-13/2024-05-14", "--period", "2020-01-01/2020-01-02"], "2020-01-01"),
        (["--period", "2024-05-13/2024-05-14", "--end", "2024-05-14"], "only --period"),
        (["--jobs", "0"], "--jobs"),
        (["--jobs", "2", "--scheduler", "unused"], "Give one"),
        (["missing.csv"], "missing.csv"),
    ],
)
def test_bad_input_exits_2_before_any_work(h2fid, computed, tmp_path, options, named):
    status, out, err = h2fid("study", options, "--out", tmp_path / "run")
    assert (status, out, computed) == (2, "", [])
    assert named in err.partition("Error: ")[2]
    assert not (tmp_path / "run").exists()


def test_a_study_saved_in_format_1_still_opens(h2fid, tmp_path):
    folder = shutil.copytree(DATA / "study-v1", tmp_path / "run")
    assert h2fid("report", folder)[0] == 0
    page = (folder / "report.html").read_text("utf-8")
    for row in json.loads((folder / "summary.json").read_text())["rows"]:
        assert f"{row['claimed_profit_per_day']:,.0f}" in page
