"""The examples for PyPSA and oemof.solph find what our own MILP finds."""

import runpy

import pytest
from cases import ROOT

import milp


def run(name, package):
    pytest.importorskip(package, reason=f"the example needs {package}")
    found = runpy.run_path(str(ROOT / "examples" / f"{name}.py"))
    return found, milp.dispatch(found["scenario"], found["curve"], milp.Settings(window="all"))


@pytest.mark.slow
def test_pypsa_with_a_real_standby():
    found, plan = run("pypsa_standby", "pypsa")
    result = found["result"]
    assert -found["n"].objective == pytest.approx(plan.profit, abs=0.01)
    assert result.claimed_profit == pytest.approx(plan.profit, abs=0.01)
    assert list(result.realised.schedule["state"]) == list(plan.schedule["state"])
    assert set(plan.schedule["state"]) == {"production", "standby", "off"}
    assert plan.cold_starts > 0


def test_solph_with_its_converter():
    found, plan = run("solph_converter", "oemof.solph")
    assert found["claimed"] == pytest.approx(plan.profit, abs=0.01)
    assert list(found["result"].realised.total_power) == pytest.approx(list(plan.total_power))
