"""The command line: its documents, files, refusals and interruptions."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from cases import EVENTFUL, prices, save_series

import compare
import fidelity
from fidelity.nonlinear import highs

RUN_KEYS = {"segments", "claimed_profit", "claimed_bound", "hydrogen_kg", "production_hours"}
COLUMNS = {"start", "price_per_mwh", "state", "current_density_a_m2", "temperature_k"}


def write_prices(values=EVENTFUL * 2):
    save_series(prices(values))


@pytest.mark.slow
def test_compare_prints_a_table_that_fits(h2fid):
    done = h2fid("compare --full")
    assert done.status == 0
    assert "of synthetic prices" in " ".join(done.out.split())
    assert max(map(len, done.out.splitlines())) <= 100
    for text in (
        "9 segments",
        "Estimation error",
        "Regret",
        "upper bound",
        "Claimed profit:",
        "EUR",
    ):
        assert text in done.out
    assert "within 1%" in done.out.split("\n\n")[-1]


@pytest.mark.slow
def test_compare_saves_what_it_prints(h2fid):
    write_prices()
    document = h2fid("compare prices.csv --hydrogen-price 3 --json --out run").json
    saved = json.loads(Path("run/summary.json").read_text())
    assert saved.items() >= document.items()
    assert (saved["format_version"], saved["inputs"]["hydrogen_price"]) == (1, 3)
    assert {"h2fid", "ipopt", "highspy"} <= saved["versions"].keys()
    assert document["days"] == 1.5
    best = document["optimum"]
    assert pd.read_csv("run/optimum.csv")["profit"].sum() == pytest.approx(best["profit"])
    for run, count in zip(document["runs"], (1, 4, 9), strict=True):
        assert run.keys() >= RUN_KEYS
        assert (run["segments"], run["engine"]) == (count, "fast")
        claimed, realised = run["claimed_profit"], run["realised_profit"]
        assert run["estimation_error"] == pytest.approx(claimed - realised)
        assert run["regret"] == pytest.approx(best["profit"] - realised)
        assert 0 <= run["redispatch_gain"] <= run["regret"] + 1e-6  # equal, if it is optimal
        for kind, profit in (("planned", claimed), ("realised", realised)):
            schedule = pd.read_csv(f"run/{kind}-{count}.csv")
            assert set(schedule) >= COLUMNS | {"heating_w", "cooling_w"}
            assert schedule["start"][0] == "2024-05-13T00:00:00+02:00"
            assert schedule["profit"].sum() == pytest.approx(profit)


def test_the_linearisation_part_is_the_priced_error_of_the_planes(h2fid):
    write_prices()
    run = h2fid("compare prices.csv --segments 4 --no-optimum --json --out run").json["runs"][0]
    plan, plant = pd.read_csv("run/planned-4.csv").query("segment >= 0"), fidelity.preset("pem")
    true = plant.cells * plant.cell_power(plan["temperature_k"], plan["current_density_a_m2"])
    priced = ((true - plan["stack_power_w"]) * plan["price_per_mwh"]).sum() / 1e6
    assert run["linearisation_error"] == pytest.approx(priced)
    assert run["dynamics_error"] == pytest.approx(run["estimation_error"] - priced)
    assert run["regret"] is None
    assert not Path("run/optimum.csv").exists()


@pytest.mark.slow
@pytest.mark.parametrize(("tolerance", "fewest"), [(0.001, None), (100, 1)])
def test_the_closing_line_follows_the_tolerance(h2fid, tolerance, fewest):
    write_prices()
    document = h2fid(f"compare prices.csv --tolerance {tolerance} --json").json
    assert document["sufficient_segments"] == fewest
    assert document["verdict"].startswith("Fewest" if fewest else "None")


def test_near_zero_profit_gives_money_only(h2fid):
    write_prices([300] * 6)
    (run,) = h2fid("compare prices.csv --segments 4 --json").json["runs"]
    assert run["regret"] == pytest.approx(0, abs=0.01)
    assert run["regret_percent"] is run["estimation_error_percent"] is None
    assert "never produces" in h2fid("compare prices.csv --segments 4").out


def test_fits_stand_side_by_side(h2fid):
    write_prices()
    document = h2fid("compare prices.csv --segments 4 --fit edges,constant,tuned --json").json
    assert [(x["fit"], x["segments"]) for x in document["runs"]] == [
        ("edges", 4),
        ("constant", 1),
        ("tuned", 4),
    ]
    assert any("in-sample" in warning for warning in document["warnings"])


def test_saved_planes_dispatch_as_the_fit_did(h2fid):
    fits = h2fid("fit --plant alkaline --segments 1,3x2 --json --out planes").json["fits"]
    assert [len(each["planes"]) for each in fits] == [1, 6]
    direct = h2fid("dispatch --plant alkaline --segments 1,3x2 --json").json["runs"]
    for name in ("planes.json", "planes.csv"):
        loaded = h2fid(f"dispatch --plant alkaline --planes planes/{name} --json").json["runs"]
        profits = ([run["claimed_profit"] for run in runs] for runs in (loaded, direct))
        assert next(profits) == pytest.approx(next(profits))


def test_optimum_shows_its_gap(h2fid):
    write_prices()
    best = h2fid("optimum prices.csv --plant soe --json --out best").json["optimum"]
    assert best["profit"] <= best["upper_bound"] <= 1.001 * best["profit"]
    done = h2fid("optimum prices.csv --plant soe")
    assert "gap" in done.out
    assert "soe-si" in done.err


@pytest.mark.slow
def test_scip_solves_an_exported_minlp_to_our_optimum(h2fid):
    scip = pytest.importorskip("pyscipopt", reason="SCIP is not installed").Model()
    save_series(prices([20, 250], "15min"))
    options = "prices.csv --initial-temperature 350"
    assert h2fid(f"export {options} --to day.nl").status == 0
    scip.hideOutput()
    scip.readProblem("day.nl")
    scip.setParam("limits/gap", 1e-4)
    scip.optimize()
    best = h2fid(f"optimum {options} --json").json["optimum"]
    assert best["profit"] * (1 - 1e-4) <= scip.getObjVal() <= best["upper_bound"]


def test_solvers_are_proved(h2fid):
    works = {x["name"]: x["works"] for x in h2fid("solvers --json").json["solvers"]}
    assert works["highs"] is works["fast engine"] is works["ipopt bundled"] is True


@pytest.mark.parametrize(
    ("arguments", "remedy"),
    [
        ("--start 2024-05-14 --end 2024-05-13", "--start"),
        ("--start 2030-01-01", "2024-05-13"),
        ("--end tomorrow", "--end"),
        ("--segments 5", "5x1"),
        ("--segments 0", "from 1 to 400"),
        ("--segments 900", "from 1 to 400"),
        ("--segments ,", "1,4,9"),
        ("--initial-temperature 80", "kelvin, 293 to 373"),
        ("--initial-temperature nan", "kelvin, 293 to 373"),
        ("--hydrogen-price nan", "finite price"),
        ("--hydrogen-price -1", "from 0 to"),
        ("--hydrogen-price inf", "finite price"),
        ("--plant soe --initial-state off", "standby"),
        ("--plant pme", "pem"),
        ("--heat warm", "low"),
        ("--fit best", "least-squares"),
        ("--thermal-step rk4", "exact"),
        ("--window soon", "7d"),
        ("--window 0d", "7d"),
        ("--lookahead x", "12h"),
        ("--engine gurobi", "highs"),
        ("--time-limit 0", "positive"),
        ("--tolerance nan", "percentage"),
        ("--jobs 0", "1 or more"),
        ("--ipopt nowhere", "bundled"),
        ("--planes none.json", "none.json"),
        ("--out prices.csv/run", "not a folder"),
    ],
)
def test_a_bad_option_exits_2_with_the_remedy(h2fid, arguments, remedy):
    write_prices()
    done = h2fid(f"compare prices.csv --json --out run {arguments}")
    assert (done.status, done.out) == (2, "")
    assert remedy in done.err.partition("Error:")[2]
    assert os.listdir() == ["prices.csv"]


def test_a_time_out_names_its_window(h2fid):
    write_prices()
    done = h2fid("dispatch prices.csv --plant soe --segments 9 --engine highs --time-limit 1e-6")
    assert done.status == 1
    assert "Window 2024-05-13 00:00 to 2024-05-14 00:00" in done.err
    assert "Raise --time-limit" in done.err


def test_a_solve_that_stops_early_shows_its_gap(h2fid, monkeypatch):
    solve = highs.solve_milp

    def stopped(model, **options):
        found = solve(model).objective
        return highs.MilpReport(found, found + 25, optimal=False)

    monkeypatch.setattr(highs, "solve_milp", stopped)
    write_prices()
    arguments = "dispatch prices.csv --segments 1 --engine highs --time-limit 5"
    (run,) = h2fid(arguments, "--json").json["runs"]
    assert run["claimed_bound"] == pytest.approx(run["claimed_profit"] + 50)
    done = h2fid(arguments, "--full")
    assert "bound at the time limit" in done.out
    assert done.err.count("with a gap of 25.00") == 2


def test_a_series_keeps_the_currency_of_its_file(h2fid):
    write_prices(EVENTFUL)
    series = compare.read_prices("prices.csv", unit="GBP/MWh").series
    case = fidelity.Scenario(fidelity.preset("pem"), series.iloc[:6])
    assert compare.compare(case, [1], optimum=False).summary()["currency"] == "GBP"


@pytest.mark.slow
def test_a_schedule_that_leaves_the_limits_is_marked(h2fid):
    write_prices([90] * 12)
    Path("weak.toml").write_text('preset = "soe"\nmax_heating_w = 1e5\n')
    options = "prices.csv --plant weak.toml --heat none --hydrogen-price 2 --segments 4"
    for command in ("compare", "study --score --no-break-even"):
        done = h2fid(command, options)
        assert "No plant can earn its realised profit" in done.err
        assert "*-" in done.out
        assert "* The schedule leaves" in " ".join(done.out.split())


def test_dates_beyond_the_prices_get_a_warning(h2fid):
    write_prices()
    assert "Warning" not in h2fid("dispatch prices.csv --segments 4 --end 2024-05-13").err
    warning = "Warning: The chosen dates are only partly covered: prices.csv runs from"
    assert warning in h2fid("dispatch prices.csv --segments 4 --end 2024-05-20").err


def test_our_own_schedule_is_scored_in_its_currency_and_only_against_its_own_claim(h2fid):
    write_prices(EVENTFUL)
    h2fid("dispatch prices.csv --unit GBP --segments 4 --out run")
    same, other = (h2fid(f"score run/planned-4.csv --hydrogen-price {x} --json") for x in (3.5, 2))
    assert same.json["currency"] == "GBP"
    assert same.json["estimation_error"] is not None
    assert other.json["estimation_error"] is None


def test_an_ascii_terminal_keeps_the_meaning():
    command = [sys.executable, "-m", "compare", "fit", "--segments", "1"]
    environment = os.environ | {"PYTHONIOENCODING": "ascii"}
    out = subprocess.run(command, env=environment, capture_output=True, check=True).stdout
    assert b"A/m2" in out
    assert b"?" not in out
