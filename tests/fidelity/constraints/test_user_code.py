"""Mistakes in the user's function are shown as theirs."""

import pickle
from pathlib import Path

import pytest
from cases import curve_plant, scenario

import fidelity

HEADER = "import pyomo.environ as pyo\n\ndef constrain(m):\n    "


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        ("m.c = pyo.Constraint(m.steps, rule=lambda m, t: 1 / t)", "mine.py, line 4: ZeroDivision"),
        ("m.total_power[0]", "no total_power. Did you mean total_power_mw. It has: .*step_hours"),
        ("m.end_temperature_k[0]", "line 4: this model has no end_temperature_k.*takes a stack"),
        ("m.total_power_mw[-1]", "line 4: KeyError.*model.previous"),
        ("if True", "mine.py, line 4: SyntaxError"),
        ("raise SystemExit(3)", "line 4: SystemExit: 3"),
        ("m.goal = pyo.Objective(expr=m.off[0])", "sets model.goal"),
        ("m.off = pyo.Constraint(expr=m.standby[0] == 0)", "sets model.off"),
        ("m.c = pyo.Constraint(expr=m.off[0] * float('nan') <= 1)", "c has a NaN"),
        ("pass\ndel constrain", "mine.py has no function constrain"),
        ("pass\nconstrain = lambda: None", "function of one argument"),
    ],
)
def test_a_mistake_is_named(body, expected, tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    Path("mine.py").write_text(HEADER + body)
    with pytest.raises(fidelity.InputError, match=expected):
        fidelity.optimum(scenario(curve_plant(), constrain=fidelity.load_constraints("mine.py")))
    assert capfd.readouterr().out == ""


def test_a_function_that_adds_nothing_is_noted(caplog):
    fidelity.optimum(scenario(curve_plant(), [1, 2, 3], constrain=lambda m: m.off[0] == 1))
    assert "adds no constraint" in caplog.text


def test_a_file_travels_with_its_source(tmp_path):
    (file := tmp_path / "mine.py").write_text(HEADER + "m.append(5)")
    sent = pickle.dumps(fidelity.load_constraints(file))
    file.unlink()
    pickle.loads(sent)(seen := [])
    assert seen == [5]


def test_data_that_the_function_reads_may_change_between_calls():
    most = [5.0]
    case = scenario(curve_plant(), [1], constrain=lambda m: m.total_power_mw[0].setub(most[0]))
    for most[0] in (5.0, 7.0):
        assert fidelity.optimum(case).operation.electricity_mwh == pytest.approx(most[0])
