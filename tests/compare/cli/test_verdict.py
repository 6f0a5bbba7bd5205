"""The table and the verdict on the terminal, and the command that the verdict advises."""

import json
import re
import shlex
from pathlib import Path

import pandas as pd
import pytest
from cases import DATA, EVENTFUL, prices, save_series

from compare.analysis.figures.verdict import verdict
from compare.cli import terminal
from compare.report import load_run
from compare.writing.advice import with_advice
from compare.writing.command_line import command_of

CURVE_PLANT = (DATA / "curve-plant.toml").read_text()
# The plant stops before midnight, and only a look at the next day shows that it should stay warm.
ACROSS_MIDNIGHT = [20] * 18 + [300] * 8 + [20] * 6
# Near the price at which hydrogen just pays, the best load lies between the breakpoints.
PART_LOAD = [44, 46, 48, 50, 52, 54] * 2


def write_inputs(values, plant='preset = "pem"\n'):
    save_series(prices(values), "my prices.csv")
    Path("plant.toml").write_text(plant)
    return ["compare", "my prices.csv", "--plant", "plant.toml", "--hydrogen-price=3", "--full"]


def rows_of(text):
    """The cells of a printed table, by the label of their row."""
    rows = [re.split(r" {2,}", line.strip()) for line in text.splitlines()]
    return {label: cells for label, *cells in rows if cells}


@pytest.fixture
def columns(monkeypatch):
    def set_width(width):
        monkeypatch.setenv("COLUMNS", str(width))
        terminal._console.cache_clear()

    yield set_width
    terminal._console.cache_clear()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("values", "plant", "options", "part"),
    [
        (
            ACROSS_MIDNIGHT,
            'preset = "pem"\n[cold_start]\nfixed_cost = 750',
            "--segments 9",
            "windows",
        ),
        (PART_LOAD, 'preset = "pem"', "--segments 1 --initial-temperature 373", "segments"),
        (PART_LOAD, CURVE_PLANT, "--breakpoints 15,100", "segments"),
        (EVENTFUL, 'preset = "pem"', "--segments 36", "dynamics"),
        (EVENTFUL, 'preset = "pem"', "--segments 16 --fit curve", "dynamics"),
    ],
    ids=["windows", "planes", "chords", "Euler step", "no temperature"],
)
def test_the_advised_command_removes_the_largest_part(h2fid, values, plant, options, part):
    before = h2fid(write_inputs(values, plant), options, "--tolerance 0.01 --json").json
    [run], given = before["runs"], before["advice"]
    parts = {x: run[f"regret_from_{x}"] for x in ("windows", "segments", "dynamics")}
    assert given["part"] == part == max(parts, key=parts.get)
    assert before["verdict"].endswith(given["command"])
    sends_to_segments = (
        "closest" in before["verdict"] or "More segments do not" not in given["remedy"]
    )
    assert sends_to_segments == (part == "segments")

    [after] = h2fid(shlex.split(given["command"])[1:], "--json").json["runs"]
    assert after[f"regret_from_{part}"] < 0.35 * parts[part]
    assert after["regret"] < run["regret"] - 0.5 * parts[part]


@pytest.mark.parametrize("site", ["[grid]\nimport_limit_mw = 30", "[demand]\nmax_kg = 9000"])
@pytest.mark.slow
def test_on_a_site_a_curve_is_sent_to_planes(h2fid, site):
    Path("site.toml").write_text(site)
    options = "--site site.toml --fit curve --segments 16 --window all --tolerance 0.01 --json"
    before = h2fid(write_inputs(EVENTFUL), options).json
    assert before["advice"]["part"] == "dynamics"
    assert "--fit tuned " in before["advice"]["command"]
    after = h2fid(shlex.split(before["advice"]["command"])[1:], "--json").json
    assert after["runs"][0]["regret"] < before["runs"][0]["regret"]


def test_a_store_that_short_windows_must_refill_is_not_blamed_on_the_segments(h2fid):
    """Each window of the dear day pays for its shortfall. The score serves it from the store."""
    site = "[demand]\nmin_kg = 400\nshortfall_price_per_kg = 5\n"
    Path("site.toml").write_text(site + "[store]\ncapacity_kg = 900\ninitial_kg = 500\n")
    words = write_inputs([900] * 24 + [10] * 24, CURVE_PLANT)
    options = "--site site.toml --segments 9 --window 1d --no-optimum"
    before = h2fid(words, options, "--json").json
    [run] = before["runs"]
    assert (run["shortfall_kg"], run["realised_shortfall_kg"]) == pytest.approx((400, 0))
    assert (run["delivery_error"], run["linearisation_error"]) == pytest.approx((-2000, 0), abs=1)
    assert rows_of(h2fid(words, options).out)["as planned"] == ["kg", "400"]
    assert before["advice"]["part"] == "windows"
    [after] = h2fid(shlex.split(before["advice"]["command"])[1:], "--json").json["runs"]
    assert abs(after["estimation_error"]) < 20


def test_a_penalty_that_swamps_the_percentages_is_pointed_out(h2fid):
    words = [*write_inputs(EVENTFUL, CURVE_PLANT), "--segments", "2", "--site", "site.toml"]
    for least, is_swamped in ((1e5, True), (500, False)):
        Path("site.toml").write_text(f"[demand]\nmin_kg = {least}\nshortfall_price_per_kg = 10\n")
        assert ("of the demand short" in " ".join(h2fid(words).err.split())) == is_swamped


@pytest.mark.parametrize("option", ["--thermal-step exact", "--as-published"])
def test_what_a_curve_plant_would_ignore_is_refused(h2fid, option):
    done = h2fid(write_inputs(EVENTFUL, CURVE_PLANT), option)
    assert done.status == 2
    assert f"{option} needs a plant with a stack" in " ".join(done.err.split())


def test_a_wrong_claim_gets_its_own_advice(h2fid):
    words = write_inputs(PART_LOAD)
    before = h2fid(words, "--segments 1 --initial-temperature 373 --no-optimum --json").json
    assert "the MILP claims" in before["advice"]["cause"]
    after = h2fid(shlex.split(before["advice"]["command"])[1:], "--json").json
    errors = [abs(x["runs"][0]["estimation_error"]) for x in (before, after)]
    assert errors[1] < 0.2 * errors[0]


def test_a_pass_that_the_gap_could_undo_says_so():
    document = load_run(DATA / "run-v1" / "compare").document
    for tolerance, doubtful in ((4.45, True), (4.47, False)):  # Regret is 4.44%, the gap 0.021%.
        judged = document.model_copy(update={"tolerance_percent": tolerance})
        cause = with_advice(judged, verdict(judged.runs, tolerance).run).advice.cause
        assert cause.startswith("With 4 segments regret is 4.44%.")
        assert ("may be beyond the tolerance" in cause) == doubtful


def test_changed_options_replace_every_spelling_of_the_old():
    words = ["compare", "a b.csv", "--out=run", "--json", "--breakpoints", "1,2", "--breakpoints=3"]
    changes = {"--out": None, "--json": None, "--breakpoints": None, "--window": "all"}
    assert shlex.split(command_of(words, changes)) == ["h2fid", *words[:2], "--window", "all"]


def test_the_table_prints_the_documents_figures(h2fid):
    words = [*write_inputs(EVENTFUL), "--segments", "1,4"]
    document, done = h2fid(words, "--json").json, h2fid(words)
    rows = rows_of(done.out)
    for label, key in {
        "Regret": "regret",
        "of the optimum": "regret_percent",
        "from windows": "regret_from_windows",
        "from segments": "regret_from_segments",
        "Binaries per step": "binaries_per_step",
        "Hydrogen": "realised_hydrogen_kg",
        "Cold restarts": "realised_cold_restarts",
        "Temperature error, worst 5%": "p95_temperature_error_k",
    }.items():
        numbers = [x for x in rows[label] if re.search(r"\d", x)]
        for text, run in zip(numbers, document["runs"], strict=False):
            assert text == f"{run[key]:,.{len(text.partition('.')[2])}f}"
    assert "plant (15 MW)" in done.out
    assert "1 segment (a)" in done.out
    assert "(a) The 1x1 edges planes give -0.26 V" in done.out
    assert "-0.26 V" not in done.err


@pytest.mark.parametrize("width", [44, 60, 80, 100])
def test_in_any_width_every_regret_stands_beside_the_gap(h2fid, columns, width):
    columns(width)
    words = [*write_inputs(PART_LOAD, CURVE_PLANT), "--segments", "1,2,3,4,5,6,7"]
    out = h2fid(words, "--rated-power-mw 2000").out
    assert max(len(x) for x in out.splitlines() if "h2fid compare" not in x) <= width
    tables = [x for x in out.split("\n\n") if "─" in x]
    assert all("Regret" in x and "gap" in x and "optimum" in x for x in tables)
    claimed = [x for table in tables for x in rows_of(table)["Claimed profit"][1:]]
    runs = h2fid(words, "--rated-power-mw 2000 --json").json["runs"]
    assert claimed == [f"{run['claimed_profit']:,.0f}" for run in runs]


def test_a_curve_plant_has_no_rows_of_temperature(h2fid):
    out = h2fid(write_inputs(EVENTFUL, CURVE_PLANT)).out
    assert "Binaries per step" in out
    assert not re.search(r"temperature|heat\b|restart|dynamics", out, re.IGNORECASE)


def test_a_site_shows_the_rows_that_apply(h2fid):
    words = [*write_inputs(EVENTFUL, CURVE_PLANT), "--segments", "2", "--site", "site.toml"]
    Path("site.toml").write_text("[grid]\nimport_limit_mw = 1\n")
    assert {x for x in rows_of(h2fid(words).out) if re.match("Im|Ex|Cur|Hydrogen [dsv]", x)} == {
        "Imported"
    }
    Path("site.toml").write_text("[demand]\nmin_kg = 2000\nshortfall_price_per_kg = 1\n")
    short = h2fid(words, "--json").json["runs"][0]["realised_shortfall_kg"]
    assert short > 100
    assert rows_of(h2fid(words).out)["Hydrogen short"][1] == f"{short:,.0f}"


def test_whatever_rests_on_a_violated_limit_is_starred(h2fid):
    words = write_inputs([20] * 6, 'preset = "pem"\nmax_cooling_w = 0\n')
    out = h2fid(words, "--segments 1").out
    first = {label: cells[1] for label, cells in rows_of(out).items() if len(cells) > 1}
    for label in ("Realised profit", "Regret", "Re-dispatch recovers", "of realised", "Hydrogen"):
        assert first[label].startswith("*"), label
    assert not first["Claimed profit"].startswith("*")
    assert "* The schedule leaves the temperature limits" in out


def test_a_failed_fit_is_shown_as_failed_beside_the_others(h2fid):
    words = write_inputs([40] * 4, 'preset = "pem"\nstates = ["production"]\nmax_cooling_w = 3e6')
    document = h2fid("fit --segments 1,4 --json").json
    document["fits"][0]["planes"][0] |= {"a": 0, "b": 0, "c": 9800}  # too much heat to shed
    Path("planes.json").write_text(json.dumps(document))
    for command in ("compare", "dispatch"):
        done = h2fid([command, *words[1:]], "--planes planes.json")
        claimed = rows_of(done.out)["Claimed profit"]
        assert (done.status, claimed[1]) == (0, "failed")
        assert float(claimed[2].replace(",", "")) > 0
        assert "Failed, 1 segment:" in done.out


def test_solver_time_states_its_sample(h2fid):
    words = ["dispatch", *write_inputs(EVENTFUL * 2, CURVE_PLANT)[1:], "--segments", "2"]
    out = h2fid(words, "--solver-time").out
    assert float(rows_of(out)["HiGHS time per window"][1]) < 30
    assert "over 2 of 2 windows" in out
    assert "HiGHS time" not in h2fid(words).out


def test_saved_curves_dispatch_as_the_fit_did(h2fid):
    [fit] = h2fid("fit --fit curve --segments 3 --json --out fits").json["fits"]
    points = pd.read_csv("fits/curve.csv")
    assert list(points) == ["power_mw", "hydrogen_kg_h"]
    assert list(points.power_mw) == pytest.approx([x["power_mw"] for x in fit["curve"]])
    profits = [
        h2fid("dispatch --json", options).json["runs"][0]["claimed_profit"]
        for options in (
            "--fit curve --segments 3",
            "--planes fits/curve.csv",
            "--planes fits/planes.json",
        )
    ]
    assert profits == pytest.approx(profits[:1] * 3)


@pytest.mark.slow
def test_where_the_quick_score_is_far_off_ipopt_splits_the_regret(h2fid, shared):
    plant = 'preset = "soe"\nstates = ["production", "standby", "off"]\ngrid_tariff_per_mwh = 30\n'
    Path("plant.toml").write_text(
        f"{plant}min_standby_temperature_k = 1150\n[cold_start]\nfixed_cost = 50\n"
    )
    case = ["compare", shared / "prices/entsoe-py_NL_2023.csv", "--plant", "plant.toml"]
    options = "--start 2023-06-30 --end 2023-07-05 --hydrogen-price 4 --jobs 1 --json"
    daily = h2fid(case, options, "--segments 4").json
    shapes = f"--segments 4,{daily['regret_split']['fine_fit'].split()[0]}"
    whole = h2fid(case, options, shapes, "--window all --no-optimum").json
    (run,), (same, fine) = daily["runs"], (x["realised_profit"] for x in whole["runs"])
    parts = [run[f"regret_from_{x}"] for x in ("windows", "segments", "dynamics")]
    expected = [same - run["realised_profit"], fine - same, daily["optimum"]["profit"] - fine]
    assert parts == pytest.approx(expected, abs=0.05)


@pytest.mark.slow
def test_a_claim_that_the_windows_spoil_gets_a_remedy_that_works(h2fid, shared):
    options = "--start 2023-03-26 --end 2023-03-29 --hydrogen-price 4 --plant soe-si --heat high"
    file = [shared / "prices/entsoe-py_NL_2023.csv"]
    first = h2fid("compare", file, options, "--segments 4 --thermal-step exact --json").json
    assert first["sufficient_segments"] is None
    again = h2fid(shlex.split(first["advice"]["command"])[1:], "--json").json
    assert again["sufficient_segments"] == 4


def test_a_start_in_a_cold_standby_is_not_blamed_on_the_plant_file(h2fid):
    case = write_inputs([30, 31], 'preset = "alkaline"\n')
    options = "--segments 4 --initial-state standby --json"
    (warning,) = (x for x in h2fid(case, options).json["warnings"] if "for free" in x)
    remedy = re.search(r"--initial-temperature \d+", warning)[0]
    assert not any("for free" in x for x in h2fid(case, options, remedy).json["warnings"])


@pytest.mark.slow
@pytest.mark.parametrize(
    "line",
    [
        "compare --segments 1,2,3,4,5,6,7,8 --fit curve --tolerance 0.001",
        "compare --fit edges,curve",
        "dispatch",
        "optimum",
        "fit",
        "fit --segments 9",
        "recommend --fit curve --tolerance 0.5",
    ],
)
def test_the_answer_fits_one_screen(h2fid, line, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    done = h2fid(line, "--end 2024-05-14 --jobs 1")
    assert done.status == 0
    assert len(done.out.splitlines()) <= 22
    assert done.out.count("gap") <= (3 if "recommend" in line else 1)


def test_the_short_table_has_the_errors_and_their_largest_causes(h2fid):
    words = [x for x in write_inputs(EVENTFUL) if x != "--full"]
    rows, document = rows_of(h2fid(words).out), h2fid(words, "--json").json
    run, optimum = document["runs"][1], document["optimum"]["profit"]
    claimed, realised, error, regret, *causes = rows["4 segments"]
    assert [claimed, realised] == [f"{run[x + '_profit']:,.0f}" for x in ("claimed", "realised")]
    assert (error, regret) == (
        f"{run['estimation_error_percent']:+.2f}",
        f"{run['regret_percent']:.2f}",
    )
    assert causes == [
        f"{100 * run[f'regret_from_{x}'] / optimum:.2f}" for x in ("dynamics", "segments")
    ]


def test_one_model_is_not_spoken_of_as_several_and_a_small_loss_gets_no_advice(h2fid):
    words = write_inputs(PART_LOAD, CURVE_PLANT)
    good = h2fid(words, "--segments 12 --tolerance 2 --json").json
    assert 0.005 < good["runs"][0]["regret_percent"] < 0.2
    assert (good["advice"]["remedy"], good["advice"]["command"]) == (None, None)
    poor = h2fid(words, "--segments 1 --tolerance 0.01 --json").json
    assert poor["verdict"].startswith("The model of 1 segment does not keep")
