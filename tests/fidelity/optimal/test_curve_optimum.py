"""A curve plant's optimum and bound, against brute force and its own Pyomo models."""

import itertools

import numpy as np
import pyomo.environ as pyo
import pytest
from cases import curve_plant, prices, random_curve_case, random_curve_plant
from checks import assert_curve_bounds_hold
from independent import curve_plant_profit

import fidelity
import milp
from fidelity.optimal.curve_optimum import heights_above


@pytest.mark.parametrize("seed", range(20))
def test_lifted_chords_lie_above_the_curve_and_close_to_it(seed):
    rng = np.random.default_rng(seed)
    curve = random_curve_plant(rng).load_curve
    power = np.linspace(*curve.power_range, rng.integers(2, 12))
    dense = np.linspace(*curve.power_range, 20001)
    true = curve.hydrogen_at(dense)
    room = np.interp(dense, power, heights_above(curve, power)) - true
    sag = (true - np.interp(dense, power, curve.hydrogen_at(power))).max()
    assert room.min() >= -1e-12 * true.max()
    assert (heights_above(curve, power) - curve.hydrogen_at(power)).max() <= 1.2 * sag + 1e-9


def test_the_optimum_equals_brute_force():
    case = fidelity.Scenario(curve_plant(), prices([55, 95, 64, 400, 400, -20, 61]), 3.5)
    power = np.linspace(1.5, 10, 100001)
    made = case.plant.load_curve.hydrogen_at(power * 1e6) * 3600
    by_state = [
        {"production": (3.5 * made - price * power).max(), "standby": -0.1 * price, "off": 0.0}
        for price in case.prices
    ]
    profits = []
    for states in itertools.product(case.plant.states, repeat=case.steps):
        pairs = list(itertools.pairwise(["production", *states]))
        if {"standby", "off"} not in map(set, pairs):
            earned = sum(step[state] for step, state in zip(by_state, states, strict=True))
            profits.append(earned - 120 * pairs.count(("off", "production")))
    best = fidelity.optimum(case)
    assert best.profit == pytest.approx(max(profits), rel=1e-6)
    assert max(profits) <= best.upper_bound <= best.profit * (1 + 1e-5)


@pytest.mark.parametrize("seed", range(3000, 3040))
def test_no_schedule_beats_the_optimum_or_even_a_coarse_bound(seed):
    case, fit = random_curve_case(seed, stacks=False)
    try:
        best = fidelity.optimum(case)
    except fidelity.InputError:
        return
    revenue = 1 + case.plant.most_hydrogen_kg_s * case.step_seconds * case.steps * 10
    assert best.profit == pytest.approx(curve_plant_profit(case, best.operation.schedule), abs=1e-2)
    assert best.gap <= max(2e-4 * abs(best.profit), 1e-6 * revenue)
    assert_curve_bounds_hold(best, fit, 3, 1e-9 * revenue)


@pytest.fixture
def limited():
    site = fidelity.Site(import_limit_mw=8, max_kg=3000)
    return fidelity.Scenario(curve_plant(), prices([40, 62, 300, 58]), 3.5, site=site)


def test_ipopt_confirms_score_and_redispatch_on_the_pyomo_model(limited):
    schedule = milp.dispatch(limited, milp.fit(limited.plant, 1)).schedule
    for use, job in (("score", fidelity.score), ("redispatch", fidelity.redispatch)):
        model = fidelity.build_model(limited, schedule, use)
        fidelity.solve_model(model)
        assert pyo.value(model.profit) == pytest.approx(job(limited, schedule).profit, abs=0.05)
        assert fidelity.read_model(model).profit == pytest.approx(pyo.value(model.profit), abs=0.05)


def test_scip_confirms_the_optimum_on_the_minlp(limited):
    pytest.importorskip("pyscipopt")
    model = fidelity.build_minlp(limited)
    options = {"limits/gap": 1e-4, "limits/time": 60}
    pyo.assert_optimal_termination(pyo.SolverFactory("scip_direct").solve(model, options=options))
    assert fidelity.read_model(model).profit == pytest.approx(
        fidelity.optimum(limited).profit, rel=2e-4
    )
