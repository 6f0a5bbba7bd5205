"""The scripts in examples/ run, and do what they say."""

import runpy

import numpy as np
import pyomo.environ as pyo
import pytest
from cases import ROOT
from independent import assert_real

EXAMPLES = ROOT / "examples"


def run(name):
    return runpy.run_path(str(EXAMPLES / f"{name}.py"))


@pytest.mark.slow
def test_a_constraint_binds_in_the_milp_and_the_minlp():
    pytest.importorskip("pyscipopt", reason="the example solves its MINLP with SCIP")
    found = run("add_constraint")
    for operation, free in (("plan", "free"), ("operation", "best")):
        ramps = found[operation].schedule["stack_power_w"].diff().abs() / 1e6
        assert ramps.max() == pytest.approx(found["RAMP_MW"], abs=0.05)
        assert found[operation].profit < found[free] - 1


@pytest.mark.slow
def test_two_plants_and_a_battery_share_a_connection():
    found = run("two_plants")
    plans, realised = found["plans"].values(), found["realised"].values()
    battery = np.array([pyo.value(power) for power in found["battery_mw"]])
    assert found["report"].optimal
    assert battery.min() < -1
    claimed = sum(plan.profit for plan in plans) - battery @ found["prices"]
    assert claimed == pytest.approx(found["report"].objective)
    drawn = sum(operation.electric_power for operation in realised) / 1e6 + battery
    assert drawn.max() == pytest.approx(found["GRID_MW"], abs=0.02)
    for operation in realised:
        assert_real(operation)


@pytest.mark.slow
def test_a_python_cell_works_throughout(tmp_path):
    result = run("python_cell")["result"]
    for operation in (*(each.realised for each in result.runs), result.optimum.operation):
        assert_real(operation)
    assert (result.table["regret"] > 0).all()
    assert (result.table["hydrogen_kg"] != result.table["realised_hydrogen_kg"]).any()
    assert result.optimum.gap < 2e-3 * result.optimum.profit
    result.save(tmp_path)
    assert (tmp_path / "report.html").is_file()


def test_the_alkaline_curve_is_the_two_papers(tmp_path, monkeypatch):
    """Their repository has 17.547 kg per MWh at full load, and the best efficiency at 28.2%."""
    monkeypatch.chdir(tmp_path)
    plant = run("alkaline_curve")["plant"]
    assert 1000 / plant.kwh_per_kg[-1] == pytest.approx(17.547, abs=1e-3)
    assert plant.load_percent[plant.kwh_per_kg.index(min(plant.kwh_per_kg))] == 28


@pytest.mark.slow
def test_the_authors_settings_give_the_papers_profits(shared, monkeypatch, capsys):
    monkeypatch.setattr("sys.argv", ["", str(shared / "prices/entsoe-old_BE_2019.csv")])
    run("authors_settings")
    profits = [float(line.split()[3]) for line in capsys.readouterr().out.splitlines()[1:]]
    assert profits[::4] == pytest.approx([9053, 10597, 11158, 2040, 2077], rel=2e-3)
