"""Cells of a user's own, some of which run away in temperature when they are not cooled."""

import os
from dataclasses import dataclass, replace

import numpy as np
import pytest
from cases import scenario
from independent import assert_real

import compare
import fidelity
import milp
from fidelity.simulation.physics_tables import curve_at, duty_to_reach, stack_of, step_from

SCENARIOS = int(os.environ.get("H2FID_RANDOM_SCENARIOS", "4"))


@dataclass(frozen=True)
class Worn:
    """A further loss, which changes with temperature as `activation_k` says."""

    new: fidelity.Cell
    volts: float
    activation_k: float = 3000.0
    exponent: float = 1.5
    at_k: float = 353.0

    def voltage(self, temperature, current_density, maths):
        warm = maths.exp(self.activation_k * (1 / self.at_k - 1 / temperature))
        loss = self.volts * (current_density / 1e4) ** self.exponent * warm
        return self.new.voltage(temperature, current_density, maths) + loss


def worn_pem(volts):
    pem = fidelity.preset("pem")
    return replace(pem, cell=Worn(pem.cell, volts))


def random_worn_plant(rng):
    plant = fidelity.preset(rng.choice(["pem", "pem", "soe"]))
    scale = plant.max_temperature_k / 373
    cell = Worn(
        plant.cell,
        rng.uniform(0.02, 0.09),
        scale * rng.choice([-2000, 2000, 3000, 4500]),
        rng.uniform(1, 2),
        353 * scale,
    )
    return replace(
        plant,
        cell=cell,
        heat_capacity_j_k=plant.heat_capacity_j_k * rng.choice([0.5, 1, 3]),
        max_cooling_w=float(rng.choice([7e6, 10e6, 30e6])),
        max_heating_w=float(rng.choice([2e6, 10e6])),
    )


def ipopt_from_the_plan(plan):
    """The score's model, started at the plan's duties and temperatures. None if it has no score."""
    try:
        model = fidelity.build_model(plan.scenario, plan.schedule, "score")
        for t, step in enumerate(plan.schedule.itertuples()):
            if step.state == "production":
                model.direct_heating_mw[t].value = step.heating_w / 1e6
                model.cooling_mw[t].value = step.cooling_w / 1e6
            for tau in list(model.tau)[1:]:
                model.temperature_k[t, tau].value = step.end_temperature_k
        fidelity.solve_model(model, ipopt="bundled")
    except fidelity.SolverError:
        return None
    return fidelity.read_model(model)


def test_the_duty_that_reaches_a_temperature_is_found_from_far_away():
    stack = stack_of(worn_pem(0.04), 3600.0)
    curve = curve_at(stack, 20_000.0)
    for start, guess in ((370.0, 0.0), (293.0, 1e7), (373.0, -1e7)):
        duty = duty_to_reach(stack, curve, start, 372.0, guess, stack.kelvin_per_watt)[0]
        assert step_from(stack, 20_000.0, start, duty)[0] == pytest.approx(372, abs=1e-6)


@pytest.mark.slow
def test_a_stack_that_would_run_away_is_cooled_no_more_than_it_needs():
    prices = compare.synthetic_week(end="2024-05-14").series
    case = fidelity.Scenario(worn_pem(0.04), prices, 4.5)
    scored = fidelity.score(case, milp.dispatch(case, milp.fit(case.plant, 1)).schedule)
    assert_real(scored)
    assert scored.profit == pytest.approx(15_724, abs=1)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(SCENARIOS))
def test_ipopt_score_optimum_and_bound_come_in_that_order(seed, monkeypatch):
    monkeypatch.setattr("fidelity.scoring.editable_models.explain", lambda *_: "")
    rng = np.random.default_rng(seed)
    values = rng.choice([-40, 0, 20, 35, 50, 70, 200], 8)
    case = scenario(random_worn_plant(rng), values, hydrogen_price=rng.uniform(3, 6))
    found = fidelity.optimum(case)
    assert_real(found.operation)
    assert found.profit <= found.upper_bound < found.profit * 1.01
    plan = milp.dispatch(case, milp.fit(case.plant, int(rng.choice([1, 4]))))
    rounding, rival = 0.01 + 1e-5 * abs(found.profit), ipopt_from_the_plan(plan)
    if rival is None or rival.violation:  # The plan's currents are too much for the cooling.
        plan, rival = found.operation, ipopt_from_the_plan(found.operation)
    scored = fidelity.score(case, plan.schedule)
    assert_real(scored)
    assert rival.profit - rounding <= scored.profit <= found.profit + rounding
