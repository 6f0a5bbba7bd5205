"""Score, replay and re-dispatch, against SciPy and against one whole solve."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from cases import EVENTFUL, PLANTS, scenario
from independent import assert_real, integrate, start_heat

import compare
import fidelity
import milp
from fidelity.scoring import polish
from fidelity.support import parallel

WITH_HEAT = [(name, "none") for name in PLANTS] + [("pem", "low"), ("soe", "low"), ("soe", "high")]


def planned(case, segments=4):
    return milp.dispatch(case, milp.fit(case.plant, segments)).schedule


def steady(case, current_density, heating=0.0, cooling=0.0):
    columns = {"current_density_a_m2": current_density, "heating_w": heating, "cooling_w": cooling}
    return pd.DataFrame(columns, index=case.starts).assign(state="production")


def weeks(count):
    rng = np.random.default_rng(5)
    values = np.tile(compare.synthetic_week().series.to_numpy(), count)
    return values + rng.normal(0, 8, len(values))


@pytest.mark.parametrize("step", ["1h", "15min"])
@pytest.mark.parametrize(("name", "heat"), WITH_HEAT)
def test_scipy_confirms_score_and_redispatch(name, heat, step):
    case = scenario(name, step=step, heat=heat)
    schedule = planned(case)
    scored, polished = fidelity.score(case, schedule), fidelity.redispatch(case, schedule)
    assert_real(scored)
    assert_real(polished)
    kept = ["state", "current_density_a_m2"]
    pd.testing.assert_frame_equal(scored.schedule[kept], schedule[kept])
    assert polished.schedule["state"].equals(schedule["state"])
    assert polished.profit >= scored.profit


@pytest.mark.parametrize("as_published", [False, True])
@pytest.mark.parametrize("name", ["pem", "alkaline"])
def test_scipy_confirms_cold_starts_and_standby(name, as_published):
    states = [
        "off",
        "production",
        "standby",
        "standby",
        "production",
        "off",
        "off",
        "production",
        "production",
    ]
    case = scenario(name, EVENTFUL[:9], initial_state="off", as_published=as_published)
    current = [0.9 * case.plant.max_current_density_a_m2 * (x == "production") for x in states]
    scored = fidelity.score(case, pd.DataFrame({"state": states, "current_density_a_m2": current}))
    assert scored.cold_starts == 2
    assert (scored.schedule["heating_w"].iloc[2:4] > 0).all()
    assert_real(scored)


@pytest.mark.slow
@pytest.mark.parametrize("as_published", [False, True])
@pytest.mark.parametrize("name", ["pem", "soe", "alkaline"])
def test_scipy_confirms_the_day_of_minus_500(shared, name, as_published):
    file = shared / "prices/entsoe-old_BE_2019.csv"
    prices = compare.read_prices(file, start="2019-06-07", end="2019-06-09").series
    assert prices.min() == -500
    case = fidelity.Scenario(fidelity.preset(name), prices, 2.5, as_published=as_published)
    result = compare.compare(case)
    for operation in (*(run.realised for run in result.runs), result.optimum.operation):
        assert_real(operation)


@pytest.mark.parametrize("name", PLANTS)
def test_scipy_confirms_a_blind_replay(name):
    case = scenario(name)
    schedule = planned(case)
    replayed = fidelity.replay(case, schedule)
    assert_real(replayed, within_limits=False)
    assert replayed.schedule["cooling_w"].equals(schedule["cooling_w"])
    _, temperatures, _ = integrate(case, schedule)
    low, high = case.plant.temperature_range
    waiting = temperatures[:-1][schedule["state"] == "standby"].min(initial=high)
    too_cold = (323 if name == "alkaline" else low) - waiting
    beyond = max(temperatures.max() - high, low - temperatures.min(), too_cold, 0)
    assert replayed.temperature_violation_k == pytest.approx(beyond, abs=0.011)


@pytest.mark.parametrize("name", ["pem", "soe", "alkaline"])
def test_energy_is_conserved(name):
    case = scenario(name)
    plant, scored = case.plant, fidelity.score(case, planned(case))
    table = scored.schedule
    supplied = 3600 * (table["stack_power_w"] + table["heating_w"]).sum()
    warming = table["end_temperature_k"].iloc[-1] - table["temperature_k"].iloc[0]
    used = (
        scored.hydrogen_kg / 2.016e-3 * 2 * 96485.3 * plant.thermoneutral_voltage_v
        + 3600 * table["cooling_w"].sum()
        + integrate(case, table)[2]
        + scored.cold_starts * start_heat(plant)
        + plant.heat_capacity_j_k * warming
    )
    assert used == pytest.approx(supplied, rel=1e-6)


@pytest.mark.parametrize(("points", "elements"), [(1, 32), (2, 16), (3, 8)])
def test_radau_collocation_converges_at_its_order(points, elements):
    case = scenario("pem", [40], "30min", initial_temperature=310.0)
    schedule = steady(case, 15000.0, cooling=1e6)
    profit, temperatures, _ = integrate(case, schedule)
    errors = []
    for count in (elements, 2 * elements):
        model = fidelity.build_model(case, schedule, "replay", collocation=(count, points))
        fidelity.solve_model(model)
        solved = fidelity.read_model(model)
        end = solved.schedule["end_temperature_k"].iloc[0]
        errors.append([end - temperatures[1], solved.profit - profit])
    assert np.log2(np.divide(*errors)) == pytest.approx(2 * points - 1, abs=0.3)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "use"), [("pem", "score"), ("soe", "score"), ("pem", "redispatch")]
)
def test_windows_agree_with_one_whole_solve(name, use, monkeypatch):
    monkeypatch.setattr(polish, "WINDOW", 108)
    monkeypatch.setattr(polish, "WINDOWS_PER_CHUNK", 2)
    case = scenario(name, weeks(2))
    assert case.steps > (polish.WINDOWS_PER_CHUNK + 1) * polish.WINDOW
    schedule = planned(case)
    model = fidelity.build_model(case, schedule, use)
    fidelity.solve_model(model)
    in_windows = getattr(fidelity, use)(case, schedule)
    assert in_windows.profit == pytest.approx(pyo.value(model.profit), rel=1e-4)


def test_the_result_does_not_depend_on_the_number_of_jobs(monkeypatch):
    monkeypatch.setattr(parallel, "_STEPS_WORTH_A_PROCESS", 0)
    monkeypatch.setattr(polish, "WINDOW", 108)
    monkeypatch.setattr(polish, "WINDOWS_PER_CHUNK", 2)
    case = scenario("pem", weeks(2))
    alone, shared = (fidelity.score(case, planned(case), jobs=jobs) for jobs in (1, 2))
    pd.testing.assert_frame_equal(alone.schedule, shared.schedule, check_exact=True)


def test_a_negative_price_is_met_by_the_better_of_two_local_optima():
    """Wasting power pays: heating does so directly, cooling by making the cell worse."""
    case = scenario("soe", [-400, -400, 60], initial_temperature=1200.0)
    schedule = steady(case, 10000.0)
    scored = fidelity.score(case, schedule)
    levels, feasible = np.linspace(-8e6, 8e6, 7), 0
    for duty in np.array(np.meshgrid(levels, levels, [0.0])).reshape(3, -1).T:
        tried = steady(case, 10000.0, np.maximum(duty, 0), np.maximum(-duty, 0))
        profit, temperatures, _ = integrate(case, tried)
        if 1073 <= temperatures.min() <= temperatures.max() <= 1273:
            feasible += 1
            assert profit <= scored.profit
    assert feasible > 5


def test_too_little_cooling_gives_the_least_violation_and_its_time():
    plant = replace(fidelity.preset("pem"), max_cooling_w=3e6)
    case = scenario(plant, [30] * 3, initial_temperature=360.0)
    scored = fidelity.score(case, steady(case, 20000.0))
    _, flat_out, _ = integrate(case, steady(case, 20000.0, cooling=3e6))
    assert scored.temperature_violation_k == pytest.approx(flat_out.max() - 373, abs=0.01)
    assert scored.temperature_violation_k > 1
    assert (scored.violation.side, scored.violation.time) == ("above", case.end_of(2))
    assert_real(scored, within_limits=False)


def test_a_researcher_can_add_a_constraint():
    case = scenario("pem")
    model = fidelity.build_model(case, planned(case), "redispatch")
    fidelity.solve_model(model)
    free = fidelity.read_model(model)
    model.cap = pyo.Constraint(model.steps, rule=lambda m, t: m.total_power_mw[t] <= 9)
    assert fidelity.solve_model(model).solved
    capped = fidelity.read_model(model)
    assert capped.schedule["total_power_w"].max() == pytest.approx(9e6, rel=1e-6)
    assert capped.profit < free.profit - 100
    assert_real(capped)


def test_a_failed_solve_names_its_status_and_a_constraint():
    case = scenario("pem", [30, 30])
    model = fidelity.build_model(case, planned(case))
    model.impossible = pyo.Constraint(expr=model.temperature_k[1, 1] >= 500)
    with pytest.raises(
        fidelity.SolverError, match=r"(?s)Infeasible_Problem.*furthest from holding"
    ):
        fidelity.solve_model(model, ipopt="bundled")


@pytest.mark.parametrize(
    ("state", "current", "complaint"),
    [
        ("production production", [9000, 20500], "step 2 .* 500 A/m² above"),
        ("standby off", [0, 0], "step 2 .* off follows standby"),
        ("production idle", [9000, 0], "Step 2 .* 'idle'"),
        ("production production", [9000, np.nan], "Step 2 .* Give a number"),
    ],
)
def test_a_schedule_that_breaks_a_rule_is_refused(state, current, complaint):
    schedule = pd.DataFrame({"state": state.split(), "current_density_a_m2": current})
    with pytest.raises(fidelity.InputError, match=complaint):
        fidelity.score(scenario("pem", [30, 30]), schedule)


def test_a_cell_that_calls_numpy_is_told_to_use_maths():
    class NumpyCell:
        def voltage(self, temperature, current_density, maths):
            return 1.3 + 0.06 * np.log(current_density)

    case = scenario(replace(fidelity.preset("pem"), cell=NumpyCell()), [30, 30])
    with pytest.raises(fidelity.InputError, match=r"maths\.log, not numpy\.log"):
        fidelity.score(case, steady(case, 9000.0))
