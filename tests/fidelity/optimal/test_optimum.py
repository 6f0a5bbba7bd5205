"""The optimum and its bound, against methods that share neither's search."""

import os
from contextlib import suppress
from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from cases import PLANTS, random_scenario, scenario
from independent import assert_real, integrate
from scipy.optimize import brentq

import compare
import fidelity
import milp
from compare.analysis.run_warnings import gap_warnings
from fidelity.optimal import upper_bound as bound
from fidelity.optimal.relaxed_step import interpolation_error
from fidelity.optimal.step_rows import optimistic
from fidelity.plants.states import STATES
from fidelity.simulation.moves import moves_of
from fidelity.simulation.physics_tables import stack_of, step_from

SCENARIOS = int(os.environ.get("H2FID_RANDOM_SCENARIOS", "16"))
SHORT = {
    "pem": {"values": [20, 250, -90], "initial_temperature": 350.0},
    "soe": {"values": [-200, 95, 70], "initial_temperature": 1150.0},
    "alkaline": {"values": [48, 10, 200], "initial_state": "off"},
}


def multi_start(case, starts=6):
    """The best that Ipopt finds on the public MINLP, over all states and from random points.

    SciPy prices each schedule, so that none gains from the error of collocation.
    """
    rng, best = np.random.default_rng(0), -np.inf
    model = fidelity.build_minlp(case)
    heaters = product((0, 1), repeat=case.steps) if hasattr(model, "heater_on") else [()]
    for states, heating in product(product(case.plant.states, repeat=case.steps), list(heaters)):
        pairs = list(zip((case.initial_state, *states), states, strict=False))
        if any({*pair} == {"standby", "off"} for pair in pairs) or any(
            on and state != "production" for on, state in zip(heating, states, strict=False)
        ):
            continue
        for t, pair in enumerate(pairs):
            for name in STATES:
                model.component(name)[t].fix(int(name == pair[1]))
            model.cold_start[t].fix(int(pair == ("off", "production")))
            if heating:
                model.heater_on[t].fix(heating[t])
        for _ in range(starts if "production" in states else 1):
            for variable in model.component_data_objects(pyo.Var):
                if not variable.fixed and None not in variable.bounds:
                    variable.value = rng.uniform(*variable.bounds)
            with suppress(fidelity.SolverError):
                fidelity.solve_model(model, ipopt="bundled")
                best = max(best, integrate(case, fidelity.read_model(model).schedule)[0])
    return best


@pytest.mark.slow
@pytest.mark.parametrize("name", SHORT)
def test_multi_start_lands_between_the_optimum_and_its_bound(name, monkeypatch):
    monkeypatch.setattr("fidelity.scoring.editable_models.explain", lambda *_: "")
    case = scenario(name, **SHORT[name])
    found, other = fidelity.optimum(case), multi_start(case, starts=2)
    assert found.profit - 0.01 <= other <= found.upper_bound
    assert found.profit >= other - 0.01
    assert found.gap < 1e-3 * found.profit


@pytest.mark.slow
@pytest.mark.parametrize("step", ["1h", "15min"])
@pytest.mark.parametrize("name", PLANTS)
def test_scipy_confirms_the_optimum(name, step):
    found = fidelity.optimum(scenario(name, step=step))
    assert_real(found.operation)
    assert 0 <= found.gap < 2e-3 * found.profit
    rescored = fidelity.score(found.operation.scenario, found.operation.schedule)
    assert rescored.profit == pytest.approx(found.profit, rel=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(SCENARIOS))
def test_nothing_beats_the_bound_and_regret_is_never_negative(seed):
    rng = np.random.default_rng(seed)
    case = random_scenario(rng, rng.integers(2, 25))
    ceiling = bound.upper_bound(case)
    try:
        found = fidelity.optimum(case)
    except fidelity.InputError:
        assert ceiling == -np.inf  # The relaxation agrees that no schedule keeps the limits.
        return
    assert_real(found.operation)
    rivals = []
    for segments, step in ((1, "euler"), (9, "euler"), ("12x1", "exact")):
        settings = milp.Settings(window="all", thermal_step=step)
        with suppress(fidelity.InputError, fidelity.SolverError):  # The MILP may be infeasible.
            rivals.append(milp.dispatch(case, milp.fit(case.plant, segments), settings).schedule)
    solver_tolerance = 0.01 + 1e-5 * found.operation.hydrogen_kg * case.hydrogen_price
    assert found.profit <= ceiling
    for schedule, use in product(rivals, (fidelity.score, fidelity.redispatch)):
        with suppress(fidelity.InputError):  # Standby may be beyond the heater.
            if not (rival := use(case, schedule)).violation:
                assert rival.profit <= ceiling
                assert found.profit - rival.profit >= -solver_tolerance


@pytest.mark.slow
@pytest.mark.parametrize("seconds", [900.0, 3600.0])
@pytest.mark.parametrize("name", PLANTS)
def test_the_allowance_covers_the_interpolation_error(name, seconds):
    """At random points in the tables' cells, against a step integrated for that very point."""
    plant, rng = fidelity.preset(name), np.random.default_rng(1)
    moves, stack = moves_of(plant, seconds, bound.GRID), stack_of(plant, seconds)
    relaxed, left = optimistic(scenario(name, [1], step=f"{seconds:.0f}s"), moves, None)
    errors = [interpolation_error(moves, x) for x in moves[2:]]
    tables = np.array([*moves[2:], *errors, relaxed.duty, relaxed.power])[:, 1:]
    per_duty = [-1 / 400, 1 / 0.95] if name.startswith("soe") else [-1 / 400]
    axes, checked = (moves.current_density[1:], moves.temperature, moves.temperature), 0
    for _ in range(6000):
        current, start = (np.interp(rng.beta(0.4, 0.4), [0, 1], x[[0, -1]]) for x in axes[:2])
        duty = rng.uniform(-1.2e7, 1.2e7)
        end, power, hydrogen = step_from(stack, current, start, duty)
        if not axes[2][0] < end < axes[2][-1]:
            continue
        point = zip((current, start, end), axes, strict=True)
        position = np.array([np.interp(x, axis, np.arange(len(axis))) for x, axis in point])
        corner = np.minimum(position.astype(int), np.array(tables.shape[1:]) - 2)
        share, value = position - corner, tables[:, *corner]
        for axis in np.argsort(-share):  # Kuhn's simplex: the largest share moves first.
            before = tables[:, *corner]
            corner[axis] += 1
            value = value + share[axis] * (tables[:, *corner] - before)
        assert (np.abs(value[:3] - [duty, power, hydrogen]) <= value[3:6] + 1e-12).all()
        assert abs(value[6] - duty) <= left.duty
        for x in per_duty:  # The electricity of cooling, and of heating.
            assert -1e-6 <= power + x * duty - (value[7] + x * value[6]) <= left.power
        checked += 1
    assert checked > 500


def test_one_step_against_a_scan_by_scipy():
    case = scenario("pem", [52], initial_temperature=340.0)
    found = fidelity.optimum(case)

    def uncooled(current):
        row = {"state": "production", "current_density_a_m2": current}
        schedule = pd.DataFrame([row | {"heating_w": 0.0, "cooling_w": 0.0}])
        profit, temperatures, _ = integrate(case, schedule)
        return profit, temperatures[-1]

    hottest = brentq(lambda current: uncooled(current)[1] - 373, 1500, 20000)
    best = max(uncooled(current)[0] for current in np.linspace(1500, hottest, 50))
    assert found.profit == pytest.approx(best, abs=0.005)
    assert best <= found.upper_bound


def test_a_plant_that_cannot_hold_its_temperature_gets_the_cause():
    plant = replace(fidelity.preset("soe-si"), max_heating_w=1e5, max_current_density_a_m2=5000.0)
    with pytest.raises(fidelity.InputError, match=r"cannot hold its temperature.*max_heating_w"):
        fidelity.optimum(scenario(plant))


@pytest.mark.slow
def test_a_wide_gap_is_narrowed_and_what_remains_is_pointed_out():
    """With little heating the plant must run at a loss to stay warm, which a coarse grid blurs."""
    plant = replace(fidelity.preset("soe"), max_heating_w=5e5)
    case = scenario(plant, [52] * 6 + [85] * 18, hydrogen_price=2.0)
    found = fidelity.optimum(case)
    assert_real(found.operation)
    unrefined = replace(found, upper_bound=bound.upper_bound(case))
    assert 0 < found.gap < unrefined.gap / 10
    assert gap_warnings(unrefined)
    assert not gap_warnings(found)


@pytest.mark.slow
def test_a_plant_that_rides_its_lowest_temperature(shared):
    file = shared / "prices/entsoe-old_BE_2019.csv"
    prices = compare.read_prices(file, start="2019-01-21", end="2019-01-27").series
    plant = replace(fidelity.preset("soe"), max_heating_w=5e5)
    found = fidelity.optimum(fidelity.Scenario(plant, prices, 2.5))
    assert found.profit == pytest.approx(-2114.39, abs=0.01)
    assert found.gap < 49


def test_a_warm_standby_closes_the_dodge_in_optimum_bound_and_minlp(monkeypatch):
    """From cold, with a dear first step, waiting in standby would cost nothing."""
    monkeypatch.setattr("fidelity.scoring.editable_models.explain", lambda *_: "")
    plant = fidelity.preset("alkaline")
    case = scenario(plant, [300, 10])
    dodging = fidelity.optimum(replace(case, plant=replace(plant, min_standby_temperature_k=293)))
    found = fidelity.optimum(case)
    assert (dodging.operation.cold_restarts, found.operation.cold_starts) == (1, 1)
    assert found.profit == pytest.approx(dodging.profit - 96, abs=0.01)
    assert found.gap < 1
    assert multi_start(case, starts=1) == pytest.approx(found.profit, abs=0.01)
