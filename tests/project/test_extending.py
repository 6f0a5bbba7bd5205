"""A new state rule and a new figure are each one edit, made here from outside the packages."""

from dataclasses import dataclass, fields, replace
from itertools import pairwise

import pytest
from cases import curve_plant, scenario

import compare
import fidelity
import milp
from compare.analysis.figures.accounts import Accounts
from compare.analysis.figures.declaration import figure
from fidelity.plants.states import OFF, PRODUCTION, STANDBY

STACK = replace(fidelity.preset("pem"), min_standby_temperature_k=330.0)
CURVE = curve_plant(standby_power_mw=0.2)


def stopping_through_standby(plant):
    @dataclass(frozen=True, kw_only=True)
    class Gentle(type(plant)):
        @property
        def transitions(self):
            allowed = super().transitions
            allowed[PRODUCTION, OFF], allowed[STANDBY, OFF] = False, True
            return allowed

    return Gentle(**{x.name: getattr(plant, x.name) for x in fields(plant) if x.init})


@pytest.mark.parametrize(
    ("plant", "segments", "start", "within"),
    [
        pytest.param(STACK, "4x2", {"initial_temperature": 373.0}, 1e-2, marks=pytest.mark.slow),
        (CURVE, 40, {}, 1e-4),
    ],
    ids=["stack", "curve"],
)
def test_a_new_state_rule_is_one_property(plant, segments, start, within):
    usual = scenario(plant, [10, 900, 900, 900, 10], **start)
    case = replace(usual, plant=stopping_through_standby(plant))
    free, best = fidelity.optimum(usual), fidelity.optimum(case)
    assert (PRODUCTION, OFF) in pairwise(free.operation.state)
    assert best.upper_bound < free.profit  # So the rule binds, and the bound knows it.
    assert best.gap < 1e-3 * best.profit

    fit = milp.fit(case.plant, segments)
    fast, highs = (
        milp.dispatch(case, fit, milp.Settings(engine=x, thermal_step="exact"))
        for x in ("auto", "highs")
    )
    assert (fast.engine, highs.engine) == ("fast", "highs")
    assert fast.profit == pytest.approx(highs.profit, abs=0.01)
    realised = fidelity.score(case, fast.schedule)
    for each in (fast, highs, realised, best.operation):
        assert each.state.tolist() == [PRODUCTION, STANDBY, OFF, OFF, PRODUCTION]
        assert each.profit == pytest.approx(best.profit, rel=within)
    assert fidelity.score(case, best.operation.schedule).profit == pytest.approx(best.profit)

    with pytest.raises(fidelity.InputError, match="off follows production"):
        fidelity.score(case, free.operation.schedule)
    with pytest.raises(fidelity.InputError, match="off follows standby"):
        fidelity.score(usual, best.operation.schedule)


def test_a_new_figure_is_one_declaration(tmp_path, monkeypatch, words_only):
    water = figure(
        "Water", "t", "split into hydrogen", style=",.2f", of=lambda x: 9e-3 * x.hydrogen_kg
    )
    monkeypatch.setitem(Accounts.declared, "water_t", water)
    result = compare.compare(scenario(curve_plant()), [2])
    result.save(tmp_path)
    run, summary = result.runs[0], compare.report.load_run(tmp_path).summary
    made = [9e-3 * x.hydrogen_kg for x in (run.planned, run.realised, result.optimum.operation)]
    [stored] = summary["runs"]
    assert [stored["water_t"], stored["realised_water_t"], summary["optimum"]["water_t"]] == made
    assert result.table["realised_water_t"].iloc[0] == made[1]
    assert f"| Water | t | {made[1]:.2f} | {made[2]:.2f} |" in (tmp_path / "table.md").read_text(
        "utf-8"
    )
    page = compare.report.redraw_report(tmp_path).read_text("utf-8")
    assert "<b>Water:</b> split into hydrogen." in page
