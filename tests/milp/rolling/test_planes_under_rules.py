"""Planes under a plant's own state rules, across windows."""

import itertools
from dataclasses import dataclass, fields, replace

import numpy as np
import pytest
from cases import prices, scenario

import fidelity
import milp
from fidelity.plants.states import OFF, PRODUCTION, STANDBY
from milp.engine import planes_engine

SPIKY = [20, 300, 25, 310, 320, 15, 280, 290, 30, 300, 10, 20]
RULES = fidelity.OperatingRules(min_up_hours=3, min_down_hours=2, hot_start_cost=150)


def on_both_engines(case, **settings):
    fit = milp.fit(case.plant, "2x1")
    fast, highs = (
        milp.dispatch(case, fit, milp.Settings(engine=engine, thermal_step="exact", **settings))
        for engine in ("auto", "highs")
    )
    assert (fast.engine, highs.engine) == ("fast", "highs")
    assert fast.profit == pytest.approx(highs.profit, abs=0.02)
    return fast, highs


@dataclass(frozen=True, kw_only=True)
class ShutsDownByWayOfStandby(fidelity.Plant):
    @property
    def transitions(self):
        allowed = super().transitions
        allowed[PRODUCTION, OFF], allowed[STANDBY, OFF] = False, True
        return allowed


@pytest.mark.parametrize("window", ["all", "5h"])
def test_a_subclass_with_its_own_transitions_gets_the_same_from_both_engines(window):
    pem = replace(fidelity.preset("pem"), min_standby_temperature_k=330.0)
    plant = ShutsDownByWayOfStandby(**{x.name: getattr(pem, x.name) for x in fields(pem)})
    values = [20, 20, 300, 300, 300, 300, 300, 20, 20]
    plain, _ = on_both_engines(scenario(pem, values), window=window)
    assert (PRODUCTION, OFF) in itertools.pairwise(plain.state)
    for plan in on_both_engines(scenario(plant, values), window=window):
        assert (PRODUCTION, OFF) not in itertools.pairwise(plan.state)
        assert (STANDBY, OFF) in itertools.pairwise(plan.state)


@pytest.mark.parametrize(("step", "lookahead"), [("1h", None), ("1h", "2h"), ("30min", None)])
def test_minimum_times_hold_across_windows(step, lookahead):
    pem = replace(fidelity.preset("pem"), min_standby_temperature_k=330.0)
    per_hour = 2 if step == "30min" else 1

    def shortest_spells(plan):
        spells = [(off, len(list(x))) for off, x in itertools.groupby(plan.state == OFF)][1:-1]
        lengths = ([n / per_hour for off, n in spells if off == x] for x in (False, True))
        return [min(hours, default=np.inf) for hours in lengths]

    free = scenario(pem, np.repeat(SPIKY, per_hour), step)
    settings = {"window": "2h", "lookahead": lookahead}
    assert shortest_spells(on_both_engines(free, **settings)[0])[0] < 3
    for plan in on_both_engines(replace(free, plant=replace(pem, operation=RULES)), **settings):
        up, down = shortest_spells(plan)
        assert up >= 3
        assert 2 <= down < np.inf


def test_a_window_starts_no_plant_that_the_wind_cannot_keep_up():
    plant = replace(fidelity.preset("pem"), operation=RULES, min_standby_temperature_k=330.0)
    site = fidelity.Site(renewable_mw=prices([0, 20, 0, 20, 20, 20]), imports="never")
    case = scenario(plant, [5] * 6, site=site, initial_state="off")
    for plan in on_both_engines(case, window="2h"):
        assert list(plan.state) == [OFF] * 3 + [PRODUCTION] * 3


def test_functions_that_are_computed_again_give_the_same_plan(monkeypatch):
    case = scenario(replace(fidelity.preset("pem"), operation=RULES), SPIKY * 3)
    fit, whole = milp.fit(case.plant), milp.Settings(window="all")
    kept = milp.dispatch(case, fit, whole)
    monkeypatch.setattr(planes_engine, "_MOST_FUNCTIONS", 1)
    assert milp.dispatch(case, fit, whole).schedule.equals(kept.schedule)
