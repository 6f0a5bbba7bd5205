"""The report's words and figures, and drawing it again from a saved folder.

`data/run-v1` was saved by the first release, from two days of made-up prices; the second day has
25 hours. Never make it anew: every later release must open it as it is.
"""

import html
import json
import re
import shutil
import subprocess
import sys
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from cases import DATA, EVENTFUL, prices, scenario
from matplotlib.figure import Figure

import compare
import fidelity
import milp
from compare import report
from compare.cli import main
from compare.report.plots.steps import varying_quantities
from compare.writing.rebuilt_command import rebuilt_words
from fidelity import InputError
from milp.fits.linearisation import PricePeriod

FROZEN = DATA / "run-v1"


def text_of(folder):
    page = (folder / "report.html").read_text("utf-8").partition("<body>")[2]
    return " ".join(html.unescape(re.sub("<[^>]*>", " ", page)).split())


def files_of(folder):
    return {x.relative_to(folder): x.read_bytes() for x in folder.rglob("*") if x.is_file()}


def edit(folder, change):
    summary = json.loads((folder / "summary.json").read_text())
    change(summary)
    (folder / "summary.json").write_text(json.dumps(summary))


def drawn(plot, *arguments, projection=None, **options):
    ax = Figure().add_subplot(projection=projection)
    plot(ax, *arguments, **options)
    return ax


def series(ax):
    return dict(zip(*reversed(ax.get_legend_handles_labels()), strict=True))


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(FROZEN / "compare", tmp_path / "compare")


@pytest.fixture
def study_folder(tmp_path):
    return shutil.copytree(FROZEN / "study", tmp_path / "study")


@pytest.fixture(scope="module")
def saved():
    return report.load_run(FROZEN / "compare")


@pytest.fixture(scope="module")
def study():
    return report.load_run(FROZEN / "study")


# What it says


def test_a_first_release_comparison_opens_with_its_findings(folder, words_only):
    report.redraw_report(folder)
    text = text_of(folder)
    in_order = [
        "pem (15 MW), no external heat",
        "totals over 2 days of prices from made-up.csv (2024-10-26 to 2024-10-27)",
        "the closest is 4 segments, at 4.44%.",
        "No schedule beats the optimum by more than 1.08 EUR",
        "optimum (gap 0.021%) 5,250",
        "1 segment. The MILP claims 7.53% (372 EUR) less than its schedule really earns.",
        "The schedule earns 5.85% (307 EUR) less than the optimum.",
        "4 segments. The MILP claims 0.26% (",
        "more than its schedule really earns. The schedule earns 4.44% (233 EUR) less",
        "1 segment (a) 4 segments optimum Claimed profit EUR 4,571 5,030",
        "Realised profit EUR 4,943 5,017 5,250",
        "(a) The 1x1 edges planes give -0.26 V",
        "h2fid compare made-up.csv --plant pem --start 2024-10-26 --end 2024-10-27",
        "Time zone Europe/Brussels",
        "h2fid 0.1.0",
        "cells 1532",
    ]
    assert "Warnings" not in text
    places = [text.index(words) for words in in_order]
    assert places == sorted(places)
    expected = {"estimation-error", "regret", "profit", "regret-by-time", "regret-by-price"}
    expected |= {f"{kind}-{run}" for kind in ("surface", "fit-error", "day") for run in (1, 4)}
    expected |= {"polarisation-lowest", "polarisation-highest", "regret-parts"}
    assert {x.stem for x in folder.glob("figures/*.svg")} == expected
    assert set(re.findall(r"figures/(\S+)\.svg", text)) == expected


def test_a_first_release_study_opens_with_its_findings(study_folder, words_only):
    report.redraw_report(study_folder)
    text = text_of(study_folder)
    for words in (
        "In the worst case, regret is 4.44% with 4 segments.",
        "low 2.5 2,551 +1.4 32 52.8 3,293 to 4,899",
        "none 4.5 10,704 10,878 -1.60 1.35 0.009",
        "low 3.00 to 3.60 2.99 to 3.60",
        "not representative of a year",
    ):
        assert words in text
    assert {x.stem for x in study_folder.glob("figures/*")} == {
        "regret-parts",
        "break-even-1",
        "heat-gain-1",
    }


def test_an_unscored_study_says_that_it_holds_only_claims(tmp_path, words_only):
    compare.study(prices(EVENTFUL), plants="soe", hydrogen_prices=3, jobs=1, out=tmp_path)
    text = text_of(tmp_path)
    assert "These are the MILP's claims." in text
    assert "soe-si" in text
    assert "Realised" not in text


def test_a_study_in_which_nothing_finished_lists_its_failures(study_folder):
    def fail(summary):
        summary["failures"] = [x | {"task": "case", "error": "It broke."} for x in summary["rows"]]
        summary["rows"] = summary["break_even"] = []

    edit(study_folder, fail)
    report.redraw_report(study_folder)
    assert "The study is incomplete: 4 failures." in text_of(study_folder)
    assert "pem, heat low, 4.5 EUR/kg, 4 segments (2x2 edges) (case): It broke." in text_of(
        study_folder
    )


def test_claimed_hydrogen_is_set_against_realised_where_they_differ(tmp_path, words_only):
    result = compare.compare(scenario("alkaline"), [1], optimum=False)
    result.save(tmp_path)
    claimed, made = (x.hydrogen_kg for x in (result.runs[0].planned, result.runs[0].realised))
    assert f"It makes {made:,.0f} kg of hydrogen, against {claimed:,.0f} kg" in text_of(tmp_path)


@pytest.mark.parametrize(
    ("start", "shift", "flagged"),
    [("2024-05-13", 0, True), ("2024-05-13 12:00", 1, True), ("2024-05-13 18:00", 1, False)],
    ids=["same prices", "overlapping period", "next period"],
)
def test_planes_tuned_on_the_scored_period_are_flagged(tmp_path, words_only, start, shift, flagged):
    case = scenario()
    training = replace(case, prices=prices(np.add(EVENTFUL, shift), start=start))
    fit = replace(milp.fit(case.plant, 4), method="tuned", tuned_on=PricePeriod.of(training))
    result = compare.compare(case, [fit], optimum=False, tolerance=50)
    result.save(tmp_path)
    assert ("That result is in-sample." in text_of(tmp_path)) == flagged
    assert ("These errors are in-sample" in text_of(tmp_path)) == flagged
    legend = series(drawn(report.plot_estimation_error, result))
    assert ("tuned fit, in-sample" in legend) == flagged


def test_a_plant_that_never_runs_has_no_percentages_and_no_verdict(tmp_path, words_only):
    result = compare.compare(scenario(values=[50, 60, 70], hydrogen_price=0.0), [1])
    result.save(tmp_path)
    assert "The plant never produces, so this run cannot tell" in text_of(tmp_path)
    assert not [x for x in tmp_path.glob("figures/*") if x.stem.startswith(("day", "regret"))]
    assert drawn(report.plot_regret, result).get_ylabel() == "Regret (EUR)"


def test_a_schedule_that_leaves_the_limits_is_marked(folder, words_only):
    edit(folder, lambda summary: summary["runs"][1].update(temperature_violation_k=2.5))
    report.redraw_report(folder)
    assert "It leaves the temperature limits by 2.50 K" in text_of(folder)
    for plot in (report.plot_estimation_error, report.plot_regret, report.plot_profit):
        marks = series(drawn(plot, report.load_run(folder)))["Breaks a limit"]
        assert list(marks.get_xdata()) == [4]


def test_the_ticks_of_regrets_parts_stay_those_that_the_layout_made_room_for(saved):
    ax = drawn(report.plot_regret_parts, saved)
    ticks = list(ax.get_xticks())
    ax.figure.set_figwidth(2)
    assert list(ax.get_xticks()) == ticks


class OhmicCell:
    def voltage(self, temperature, current_density, maths):
        return 1.7 + 3e-5 * current_density - 1e-3 * (temperature - 293)


def test_a_python_cell_is_drawn_when_saved_and_explained_when_redrawn(tmp_path, words_only):
    plant = replace(fidelity.preset("pem"), cell=OhmicCell())
    result = compare.compare(scenario(plant), [4], optimum=False)
    result.save(tmp_path)
    assert list(series(drawn(report.plot_polarisation, result))) == [
        "Cell voltage",
        "Thermoneutral",
    ]
    assert "This cell gives no terms." in text_of(tmp_path)
    assert "The optimum was skipped" in text_of(tmp_path)
    figures = {x.stem for x in tmp_path.glob("figures/*")}
    assert figures >= {"surface-4", "fit-error-4", "estimation-error-by-price"}

    report.redraw_report(tmp_path)
    assert "The cell was written in Python" in text_of(tmp_path)
    with pytest.raises(InputError, match="from the result of compare"):
        drawn(report.plot_polarisation, report.load_run(tmp_path))
    with pytest.raises(InputError, match="without --no-optimum"):
        drawn(report.plot_regret, report.load_run(tmp_path))


# What it draws


def test_figures_against_segments_hold_the_summarys_numbers(saved):
    runs, optimum = saved.summary["runs"], saved.summary["optimum"]
    for plot, key in (
        (report.plot_estimation_error, "estimation_error_percent"),
        (report.plot_regret, "regret_percent"),
    ):
        points = series(drawn(plot, saved))["edges fit"].get_xydata()
        assert points.tolist() == [[run["segments"], run[key]] for run in runs]

    whiskers = series(drawn(report.plot_regret, saved))["Bound (gap 0.021%)"].lines[2][0]
    worst = [(optimum["upper_bound"] - x["realised_profit"]) / optimum["profit"] for x in runs]
    assert [ends[1, 1] / 100 for ends in whiskers.get_segments()] == pytest.approx(worst)

    ax = drawn(report.plot_profit, saved)
    for line, key in zip(ax.lines, ("claimed_profit", "realised_profit"), strict=False):
        assert list(line.get_ydata()) == [run[key] for run in runs]
    assert series(ax)["Optimum"].get_ydata()[0] == optimum["profit"]


@pytest.mark.parametrize("error", ["regret", "estimation_error"])
def test_errors_by_time_and_by_price_add_up_to_the_totals(saved, error):
    totals = pytest.approx([run[error] for run in saved.summary["runs"]])
    lines = series(drawn(report.plot_error_by_time, saved, error)).values()
    assert [line.get_ydata()[-1] for line in lines] == totals
    bars = series(drawn(report.plot_error_by_price, saved, error)).values()
    assert [sum(each.datavalues) for each in bars] == totals


def test_each_bar_holds_the_steps_between_its_labelled_prices(saved):
    best, realised = (
        pd.read_csv(FROZEN / "compare" / f"{x}.csv") for x in ("optimum", "realised-4")
    )
    ax = drawn(report.plot_error_by_price, saved)
    cuts = [float(x.get_text().replace("−", "-").replace("∞", "inf")) for x in ax.get_xticklabels()]
    ranges = pd.cut(best.price_per_mwh, cuts, right=False)
    expected = (best.profit - realised.profit).groupby(ranges, observed=False).sum()
    assert series(ax)["4 segments"].datavalues == pytest.approx(expected.to_numpy())


@pytest.mark.parametrize("run", [1, 4])
def test_the_day_shown_is_that_of_the_largest_error(saved, run):
    planned, realised = (
        pd.read_csv(FROZEN / "compare" / f"{x}-{run}.csv") for x in ("planned", "realised")
    )
    days = planned.start.str[:10]
    day = (planned.profit - realised.profit).groupby(days).sum().abs().idxmax()
    ax = drawn(report.plot_day, saved, run)
    assert ax.get_xlabel() == f"{day}, Europe/Brussels"
    for label, table in (("Planned", planned), ("Realised", realised)):
        assert list(series(ax)[label].get_ydata()[:-1]) == list(table.temperature_k[days == day])


def test_a_day_of_25_hours_is_labelled_by_the_local_clock(saved):
    ax = drawn(report.plot_day, saved, 4, "power", day="2024-10-27")
    ticks = dict(zip(ax.get_xticks(), (x.get_text() for x in ax.get_xticklabels()), strict=True))
    assert ticks == {0: "00:00", 7: "06:00", 13: "12:00", 19: "18:00", 25: "00:00"}
    watts = pd.read_csv(FROZEN / "compare" / "optimum.csv").stack_power_w[24:]
    assert series(ax)["Optimum"].get_data().values == pytest.approx(watts.to_numpy() / 1e6)


def test_the_error_map_is_the_right_way_up_and_has_the_papers_mean(saved):
    ax = drawn(report.plot_fit_error, saved, 1)
    [image] = ax.images
    error = image.get_array()
    assert (image.origin, list(image.get_extent())) == ("lower", [1.5, 20, 293, 373])
    assert np.abs(error).mean() == pytest.approx(
        13.44, abs=0.15
    )  # on a finer grid than the paper's
    # The largest error, 114%, understates the power at the highest T and lowest j.
    assert error[-1, 0] == pytest.approx(-114.31, abs=2.5)


def test_the_polarisation_terms_stack_up_to_the_known_voltage(saved):
    parts = series(drawn(report.plot_polarisation, saved))
    assert list(parts)[:4] == ["Reversible", "Activation", "Ohmic", "Concentration"]
    assert parts["Cell voltage"].get_xydata()[-1] == pytest.approx([20, 2.331648])
    assert parts["Concentration"].get_paths()[0].vertices[:, 1].max() == pytest.approx(2.331648)


def test_study_figures_hold_the_rows_numbers(study):
    rows = [row for row in study.summary["rows"] if row["heat"] == "low"]
    for plot, key in (
        (report.plot_break_even, "claimed_profit_per_day"),
        (report.plot_heat_gain, "heat_gain_percent"),
    ):
        points = series(drawn(plot, study))["Low-T heat"].get_xydata()
        assert points.tolist() == [[row["hydrogen_price"], row[key]] for row in rows]
    lines = drawn(report.plot_break_even, study, heat="low").lines
    upright = [x[0] for line in lines if len(x := line.get_xdata()) and x[0] == x[-1]]
    assert upright == rows[0]["break_even_hydrogen_price"]


def test_a_figure_refuses_what_it_cannot_draw(saved, study):
    for plot, arguments, message in (
        (report.plot_regret, [study], "needs a comparison"),
        (report.plot_break_even, [saved], "needs a study"),
        (report.plot_fit_error, [saved, 9], "run"),
        (report.plot_power_surface, [saved, 4], 'projection="3d"'),
        (report.plot_polarisation, [saved, 80], "Give kelvin, 293 to 373"),
        (report.plot_day, [saved, 4, "power", "2024-01-01"], "from 2024-10-26 to 2024-10-27"),
    ):
        with pytest.raises(InputError, match=message):
            drawn(plot, *arguments)


def test_dollars_and_underscores_in_labels_stay_text(folder):
    def rename(summary):
        summary["currency"] = r"$\nonsense$"
        for run in summary["runs"]:
            run["fit"] = "_$x^$"

    edit(folder, rename)
    ax = drawn(report.plot_error_by_time, report.load_run(folder))
    ax.figure.draw_without_rendering()  # Either name would be refused as a formula.
    assert r"_\$x^\$ fit" in "".join(series(drawn(report.plot_regret, report.load_run(folder))))


@pytest.mark.slow
def test_each_bar_of_regret_has_its_parts_end_to_end(folders):
    result = report.load_run(folders["stack"])
    ax, runs = drawn(report.plot_regret_parts, result), result.summary["runs"]
    bars, scale = series(ax), 100 / result.summary["optimum"]["profit"]
    assert list(bars.pop("Regret").get_xdata()) == pytest.approx(
        [x["regret_percent"] for x in runs]
    )
    for at, run in enumerate(runs):
        parts = [scale * run[f"regret_from_{name.lower()}"] for name in bars]
        assert [each[at].get_width() for each in bars.values()] == pytest.approx(parts)
        ends = [each[at].get_x() + each[at].get_width() for each in bars.values()]
        assert max(ends) == pytest.approx(sum(x for x in parts if x > 0))
        assert min(0, *ends) == pytest.approx(sum(x for x in parts if x < 0))
    assert "gap" in ax.get_xlabel()


def test_a_curve_is_drawn_through_the_datasheet_with_its_chords_and_hours(folders):
    result = report.load_run(folders["site"])
    lines = series(drawn(report.plot_curve, result, 1, "consumption"))
    for line in lines.values():  # 15% and 100% of 2 MW
        assert line.get_xydata()[[0, -1]] == pytest.approx(np.array([[0.3, 56], [2, 57]]))
    halfway = {name: np.interp(1.0, *line.get_data()) for name, line in lines.items()}
    chord = np.interp(1000, [300, 2000], [300 / 56, 2000 / 57])
    assert halfway == pytest.approx({"True curve": 52, "Segments": 1000 / chord}, rel=1e-3)

    realised = pd.read_csv(folders["site"] / "realised-1.csv").query("state == 'production'")
    bars = series(drawn(report.plot_load_hours, result, 1))
    assert sum(bars["Realised"].datavalues) == len(realised) / 2  # steps of 30 minutes
    assert bars["Realised"].datavalues[-1] == (realised.total_power_w >= 1.915e6).sum() / 2
    assert sum(bars["Optimum"].datavalues) == result.summary["optimum"]["production_hours"]


def test_a_scores_own_hydrogen_is_drawn_against_its_power(folders):
    plan = pd.read_csv(folders["stack"] / "planned-4.csv").query("state == 'production'")
    result = report.load_run(folders["score"])
    points = series(drawn(report.plot_curve, result, "planned-4.csv"))["Claimed"].get_xydata()
    assert points.max(axis=0) == pytest.approx(
        [plan.total_power_w.max() / 1e6, plan.hydrogen_kg.max()], rel=5e-3
    )


def test_a_sites_week_stacks_the_plants_power_below_the_surplus(folders):
    result, best = report.load_run(folders["site"]), pd.read_csv(folders["site"] / "optimum.csv")
    areas = series(drawn(report.plot_site_power, result, 1, "optimum"))
    assert areas["Imported"].get_data().values == pytest.approx(best.total_power_w / 1e6, abs=1e-9)
    top = list(areas.values())[-1].get_data().values
    assert top == pytest.approx((best.renewable_w + best.import_w) / 1e6)
    assert list(series(drawn(report.plot_store, result, 1))["Optimum"].get_ydata()) == list(
        best.store_kg
    )


def test_a_report_has_only_the_figures_that_fit_its_case(folders):
    figures = {kind: {x.stem for x in folders[kind].glob("figures/*")} for kind in folders}
    assert figures["site"] == {"week-1", "curve-1", "day-1", "regret-by-time"}
    assert figures["score"] == {"curve-run1", "day-run1", "regret-by-time", "regret-by-price"}
    assert "temperature" not in text_of(folders["site"]).partition("To repeat")[0].lower()


def test_a_day_has_no_panel_that_is_one_flat_line():
    day = pd.DataFrame({"price_per_mwh": [5, 9], "state": "production", "stack_power_w": 4e6})
    assert varying_quantities({"Planned": day, "Realised": day}) == ["price"]
    other = day.assign(stack_power_w=5e6, end_temperature_k=[373, 372.9999])
    assert varying_quantities({"Planned": day, "Realised": other}) == ["price", "power"]


def test_the_command_in_a_report_repeats_the_run(folders, h2fid):
    """As it was typed, or for the first release's folder, put together from its inputs."""
    command = text_of(folders["stack"]).partition("To repeat this run ")[2].partition(" summary")[0]
    assert command == "h2fid compare prices.csv --hydrogen-price 3 --segments 1,4 --out stack"

    old = report.load_run(FROZEN / "compare")
    old.schedules["optimum"].price_per_mwh.to_csv("made-up.csv")
    words = rebuilt_words(old.document)
    runs = h2fid(words, "--no-optimum --timezone Europe/Brussels --json").json["runs"]
    claims = ([run["claimed_profit"] for run in each] for each in (runs, old.summary["runs"]))
    assert next(claims) == pytest.approx(next(claims))


def test_the_trade_off_shows_every_candidate_and_rings_the_chosen(folders):
    result = report.load_run(folders["recommendation"])
    lines = series(drawn(report.plot_trade_off, result))

    def point(x):
        worst = max(abs(x["regret_percent"]), abs(x["estimation_error_percent"]), 1e-3)
        return [x["binaries_per_step"], worst]

    assert lines.pop("Recommended").get_xydata().tolist() == [point(result.summary["recommended"])]
    points = [
        x
        for name, line in lines.items()
        if "Within" not in name
        for x in line.get_xydata().tolist()
    ]
    assert sorted(points) == sorted(map(point, result.summary["candidates"]))


# Drawing it again


@pytest.mark.parametrize("kind", ["stack", "score", "recommendation"])
def test_a_redrawn_report_says_the_same(tmp_path, folders, words_only, kind):
    copy = shutil.copytree(folders[kind], tmp_path / kind)
    assert report.redraw_report(copy) == copy / "report.html"
    assert text_of(copy) == text_of(folders[kind])
    assert files_of(copy).keys() == files_of(folders[kind]).keys()


@pytest.mark.parametrize(
    ("command", "words", "figure"),
    [
        ("dispatch --segments 4", "What the MILP claims", "fit-error-4"),
        ("fit --segments 1 --fit edges,curve", "How well the fits", "curve-1-2"),
        (["calibrate", DATA / "polarisation.csv"], "mV rms error", None),
        ("optimum --end 2024-05-13", "No schedule earns more", None),
    ],
)
def test_a_folder_saved_without_a_report_can_get_one(h2fid, command, words, figure):
    h2fid(command, "--out run")
    assert h2fid("report run").status == 0
    assert words in text_of(Path("run"))
    assert not figure or Path(f"run/figures/{figure}.svg").exists()


@pytest.mark.slow
def test_a_redrawn_report_is_the_original_and_loads_no_solver(tmp_path, folders):
    tmp_path = shutil.copytree(folders["site"], tmp_path / "site")
    original = files_of(tmp_path)
    shutil.rmtree(tmp_path / "figures")
    (tmp_path / "report.html").unlink()
    code = (
        "import sys, matplotlib; sys.modules.update(casadi=None, highspy=None, pyomo=None);"
        "matplotlib.rcParams['font.size'] = 30; from compare.cli import main; main()"
    )
    subprocess.run([sys.executable, "-c", code, "report", tmp_path], check=True)
    assert files_of(tmp_path) == original


def rewrite(name, change):
    return lambda folder: (folder / name).write_text(change((folder / name).read_text()))


def edited(change):
    return lambda folder: edit(folder, change)


AGAIN = "again with --out"
DAMAGE = {
    "no folder": (shutil.rmtree, "is not a folder", "Give the folder"),
    "no summary": (lambda x: (x / "summary.json").unlink(), "no summary.json", "Give the folder"),
    "cut summary": (rewrite("summary.json", lambda x: x[:500]), "is damaged", AGAIN),
    "empty summary": (rewrite("summary.json", lambda _: ""), "is damaged", AGAIN),
    "other JSON": (rewrite("summary.json", lambda _: "[]"), "not a summary", AGAIN),
    "newer": (edited(lambda x: x.update(format_version=99)), "version 99", "Upgrade h2fid"),
    "other command": (
        edited(lambda x: x.update(command="other")),
        "unknown command",
        AGAIN,
    ),
    "missing key": (edited(lambda x: x["runs"][1].pop("engine")), "runs[1].dispatch.engine", AGAIN),
    "no regret": (edited(lambda x: x["runs"][1].pop("regret")), "without an optimum", AGAIN),
    "NaN": (edited(lambda x: x["optimum"].update(gap=np.nan)), "nan", AGAIN),
    "bad time": (edited(lambda x: x["inputs"]["prices"].update(end_local="")), "end_local", AGAIN),
    "bad planes": (edited(lambda x: x["runs"][0]["planes"][0].pop("a")), "is damaged", AGAIN),
    "too few planes": (edited(lambda x: x["runs"][1]["planes"].pop()), "3 planes", AGAIN),
    "no schedule": (lambda x: (x / "optimum.csv").unlink(), "optimum.csv is missing", AGAIN),
    "empty schedule": (rewrite("planned-4.csv", lambda _: ""), "planned-4.csv", AGAIN),
    "cut schedule": (
        rewrite("planned-4.csv", lambda x: "".join(x.splitlines(True)[:11])),
        "10 rows for 49 steps",
        AGAIN,
    ),
    "other dates": (rewrite("optimum.csv", lambda x: x.replace("2024-", "2023-")), "times", AGAIN),
    "other run": (
        lambda x: shutil.copy(x / "realised-1.csv", x / "realised-4.csv"),
        "from another run",
        AGAIN,
    ),
}


@pytest.mark.parametrize(("damage", "cause", "remedy"), DAMAGE.values(), ids=DAMAGE)
def test_a_damaged_folder_exits_2_with_the_remedy(
    folder, capsys, monkeypatch, damage, cause, remedy
):
    damage(folder)
    monkeypatch.setattr(sys, "argv", ["h2fid", "report", str(folder)])
    monkeypatch.setattr("signal.signal", lambda *_: None)  # pytest keeps its Ctrl-C
    with pytest.raises(SystemExit) as stop:
        main()
    message = " ".join(capsys.readouterr().err.split())
    assert stop.value.code == 2
    assert cause in message
    assert remedy in message
    assert not (folder / "report.html").exists()


def places(node, path=()):
    """The path to every value, following only the first item of a list."""
    keys = node if isinstance(node, dict) else range(min(len(node), 1))
    for key in keys:
        yield (*path, key)
        if isinstance(node[key], dict | list) and key not in ("plant", "plants"):
            yield from places(node[key], (*path, key))


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["compare", "study"])
def test_no_missing_or_null_value_in_a_summary_gives_a_traceback(
    tmp_path, monkeypatch, words_only, kind
):
    folder = shutil.copytree(FROZEN / kind, tmp_path / kind)
    whole, refused = (folder / "summary.json").read_text(), 0
    # The schedules stay the same, so they are parsed once.
    tables = {path: pd.read_csv(path) for path in folder.glob("*.csv")}
    monkeypatch.setattr(pd, "read_csv", lambda path, **_: tables[path])
    for (*path, last), remove in product(places(json.loads(whole)), (True, False)):
        node = summary = json.loads(whole)
        for key in path:
            node = node[key]
        node[last] = None
        if remove:
            del node[last]
        (folder / "summary.json").write_text(json.dumps(summary))
        try:
            report.redraw_report(folder)
        except InputError:
            refused += 1
    assert refused
