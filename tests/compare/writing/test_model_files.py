"""Exported models, solved by other solvers with no options."""

import os
import re
import subprocess
import sys
from pathlib import Path

import highspy
import pyomo.environ as pyo
import pytest
from cases import EVENTFUL, prices, save_series
from programs import program

from compare.writing.model_files import write_model

SIGNS = {"lp": 1, "mps": -1}
CURVE_PLANT = """
name = "datasheet"
rated_power_mw = 10
standby_power_mw = 0.1
[cold_start]
fixed_cost = 30
[curve]
load_percent = [15, 30, 50, 75, 100]
kwh_per_kg = [56, 51, 51.5, 53, 55]
"""
SITE = """
[[renewable]]
profile = "synthetic-wind"
capacity_mw = 20
[grid]
import_limit_mw = 5
[demand]
period = "2h"
min_kg = 100
max_kg = 200
shortfall_price_per_kg = 6
[store]
capacity_kg = 150
initial_kg = 20
"""
HEAT = """
[heat_source]
capacity_mw = 0.05
[heat_sink]
price_per_mwh = 25
capacity_mw = 2
min_temperature_k = 343
"""


def output_of(name, *arguments):
    command = [program(name), *arguments]
    return subprocess.check_output(command, stdin=subprocess.DEVNULL, text=True, timeout=120)


def highs(path):
    solver = highspy.Highs()
    solver.setOptionValue("output_flag", False)
    solver.setOptionValue("mip_rel_gap", 0.0)
    solver.readModel(path)
    solver.run()
    assert solver.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return solver.getObjectiveValue()


def scip(path):
    solver = pytest.importorskip("pyscipopt", reason="SCIP is not installed").Model()
    solver.hideOutput()
    solver.readProblem(path)
    solver.optimize()
    assert solver.getStatus() == "optimal"
    return solver.getObjVal()


def cbc(path):
    output = output_of("cbc", path)
    assert "Optimal solution found" in output
    return float(re.search(r"Objective value: +(\S+)", output)[1])


def glpk(path):
    output_of("glpsol", *["--lp"] * path.endswith(".lp"), path, "--output", "glpk.txt")
    report = Path("glpk.txt").read_text()
    assert "INTEGER OPTIMAL" in report
    return float(re.search(r"Objective: .* = (\S+)", report)[1])


every_solver = pytest.mark.parametrize("solve", [highs, scip, cbc, glpk])


def write_inputs(values):
    Path("curve.toml").write_text(CURVE_PLANT)
    Path("site.toml").write_text(SITE)
    Path("heat.toml").write_text(SITE + HEAT)
    save_series(prices(values))


@every_solver
@pytest.mark.parametrize(
    "case",
    [
        "--plant pem --segments 4",
        "--plant soe --segments 2x1 --thermal-step exact",
        "--plant alkaline --segments 1 --initial-state off",
        "--plant pem --fit curve --segments 2",
        "--plant curve.toml --breakpoints 15,40,100 --site site.toml",
        "--plant pem --segments 1 --site site.toml",
        "--plant pem --heat low --segments 2x1 --site heat.toml",
    ],
)
def test_an_exported_milp_has_the_optimum_of_dispatch(h2fid, case, solve):
    write_inputs([30, 250, 300, 20, -15, 75])
    claimed = h2fid(f"dispatch prices.csv {case} --json").json["runs"][0]["claimed_profit"]
    for suffix, sign in SIGNS.items():
        written = h2fid(f"export prices.csv {case} --to day.{suffix} --json").json
        assert written["sign_reversed"] is (sign < 0)
        assert sign * solve(f"day.{suffix}") == pytest.approx(claimed, abs=0.01)


@every_solver
@pytest.mark.parametrize(("suffix", "sign"), SIGNS.items())
def test_constants_short_names_and_any_title_survive(tmp_path, monkeypatch, suffix, sign, solve):
    monkeypatch.chdir(tmp_path)
    model = pyo.ConcreteModel("H₂ *\\ Łódź\nEND " * 100)
    model.b, model.x, model.y = pyo.Var(domain=pyo.Binary), pyo.Var(), pyo.Var(bounds=(-9, -2))
    model.c = pyo.Constraint(expr=model.x <= 3 * model.b - 4)
    model.profit = pyo.Objective(expr=100 + model.x + model.y - model.b, sense=pyo.maximize)
    write_model(model, Path(f"tiny.{suffix}"))
    assert sign * solve(f"tiny.{suffix}") == pytest.approx(96)


def test_a_reversed_sign_is_said_in_the_output_and_the_file(h2fid):
    for name, words in (("day.mps", "reverse the sign"), ("day.lp", "maximises profit")):
        assert words in h2fid(f"export --segments 1 --to {name}").out
        assert words in re.sub(r"\n[*\\]", "", Path(name).read_text())


@pytest.mark.parametrize(
    "case", ["", "--site site.toml", "--plant curve.toml", "--plant curve.toml --site site.toml"]
)
def test_bonmin_solves_an_exported_minlp_to_our_optimum(h2fid, case):
    write_inputs(EVENTFUL[2:6])
    written = h2fid(f"export prices.csv {case} --to day.nl --json").json
    assert written["files"] == ["day.nl", "day.col", "day.row"]
    found = re.search(r"best objective (\S+),", output_of("bonmin", "day.nl"))
    best = h2fid(f"optimum prices.csv {case} --json").json["optimum"]
    assert -float(found[1]) == pytest.approx(best["profit"], abs=0.01)  # Its log minimises.


@pytest.mark.slow
def test_a_name_outside_ascii_is_exported_in_an_ascii_locale(h2fid):
    plant = re.sub(r"(?m)^name = .*", 'name = "H₂ Łódź"', h2fid("plant pem").out, count=1)
    Path("plant.toml").write_text(plant, encoding="utf-8")
    script = (
        "from compare.cli import app\n"
        "for suffix in ('lp', 'mps', 'nl'):\n"
        "    app(f'export --plant plant.toml --to day.{suffix}'.split(), standalone_mode=False)"
    )
    ascii_only = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    subprocess.run([sys.executable, "-c", script], env=os.environ | ascii_only, check=True)
    assert r"H\u2082 \u0141\xf3d\u017a" in Path("day.mps").read_text(encoding="ascii")
    assert Path("day.nl").read_bytes().isascii()


def _small_model(size):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(size), bounds=(0, 1))
    model.profit = pyo.Objective(expr=sum(model.x.values()), sense=pyo.maximize)
    return model


def test_only_our_own_unchanged_names_are_replaced_beside_an_nl_file(tmp_path):
    (tmp_path / "m.row").write_text("mine")
    for size in (1, 2):
        write_model(_small_model(size), tmp_path / "m.nl")
    (tmp_path / "m.col").write_text("edited")
    write_model(_small_model(3), tmp_path / "m.nl")
    found = {x.name: x.read_text() for x in tmp_path.iterdir() if x.suffix != ".nl"}
    assert found == {
        "m.kept.row": "mine",
        "m.kept.col": "edited",
        "m.row": "profit\n",
        "m.col": "x[0]\nx[1]\nx[2]\n",
    }


def test_an_export_writes_through_a_link_but_not_over_its_input(h2fid):
    save_series(prices(EVENTFUL[:2]))
    Path("old.lp").write_text("old")
    Path("link.lp").symlink_to("old.lp")
    assert h2fid("export prices.csv --segments 1 --to link.lp").status == 0
    assert Path("link.lp").is_symlink()
    assert "maximises profit" in Path("old.lp").read_text()

    before = Path("prices.csv").read_text()
    Path("input.lp").symlink_to("prices.csv")
    done = h2fid("export prices.csv --to input.lp")
    assert (done.status, Path("prices.csv").read_text()) == (2, before)
    assert "one of the inputs" in done.err
