"""The scripts in examples/ run, and do what they say."""

import runpy
from pathlib import Path

import pytest
from independent import assert_real

EXAMPLES = Path(__file__).parents[1] / "examples"


def run(name):
    return runpy.run_path(str(EXAMPLES / f"{name}.py"))


def test_a_constraint_binds_in_the_milp_and_the_minlp():
    pytest.importorskip("pyscipopt", reason="the example solves its MINLP with SCIP")
    found = run("add_constraint")
    for operation, free in (("plan", "free"), ("operation", "best")):
        ramps = found[operation].schedule["stack_power_w"].diff().abs() / 1e6
        assert ramps.max() == pytest.approx(found["RAMP_MW"], abs=0.05)
        assert found[operation].profit < found[free] - 1


def test_the_block_meets_a_demand_from_wind_and_storage():
    found = run("wind_and_storage")
    plan, realised = found["plan"], found["realised"]
    assert found["report"].optimal
    assert plan.hydrogen_kg == pytest.approx(48 * found["DEMAND_KG"])
    stored = 400 + (plan.schedule["hydrogen_kg"] - found["DEMAND_KG"]).cumsum()
    assert stored.between(-1e-3, found["STORE_KG"] + 1e-3).all()
    assert (plan.schedule["total_power_w"] / 1e6 <= found["wind_mw"] + 6 + 1e-6).all()
    assert realised.hydrogen_kg == pytest.approx(plan.hydrogen_kg)
    assert_real(realised)


def test_a_python_cell_works_throughout(tmp_path):
    result = run("python_cell")["result"]
    for operation in (*(each.realised for each in result.runs), result.optimum.operation):
        assert_real(operation)
    assert (result.table["regret"] > 0).all()
    assert (result.table["hydrogen_kg"] != result.table["realised_hydrogen_kg"]).any()
    assert result.optimum.gap < 2e-3 * result.optimum.profit
    result.save(tmp_path)
    assert (tmp_path / "report.html").is_file()
