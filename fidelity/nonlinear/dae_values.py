"""The numbers that go into the Pyomo.DAE model and come out of it. This needs no Pyomo."""

import numpy as np

from fidelity.ipopt.nlp import Nlp
from fidelity.market.scenario import Scenario
from fidelity.market.stack_operation import Controls, StackOperation
from fidelity.plants.states import PRODUCTION, STANDBY
from fidelity.simulation.limits import Limits
from fidelity.simulation.merit import Merit
from fidelity.simulation.physics_tables import stack_of
from fidelity.support.quantities import KILO, MEGA, Booleans, Floats, Integers

DEFINITIONS = ("continuity", "warming_disc_eq")
"""Equalities that only define the variable on their left, which a solver may substitute."""


def load(nlp: Nlp, start: StackOperation, terms: Merit, limits: Limits, *, blind: bool) -> None:
    """Set a model's states, bounds and starting point. `blind` fixes the duties, for a replay."""
    plant, controls = start.scenario.stack, start.controls
    producing, standby = controls.state == PRODUCTION, controls.state == STANDBY
    nlp.set("production", producing)
    nlp.set("standby", standby & (not blind))  # A blind replay may let T fall.
    nlp.set("cold_start", start.is_cold_start)

    # Idle steps evaluate the cell too, though they discard it, so they get a valid current.
    currents = (controls.current_density, *terms["currents"].T)
    nlp.set("current_density_ka_m2", *np.maximum(currents, plant.min_current_density_a_m2) / KILO)

    may_heat, may_cool = _directions(start, terms)
    heating, cooling = plant.duty_limits[controls.state].T
    for duty, value, most in (
        ("direct_heating_mw", controls.heating * producing, heating * may_heat),
        ("standby_heating_mw", controls.heating * standby, heating * standby),
        ("cooling_mw", controls.cooling, cooling * may_cool),
    ):
        low, high = (value, value) if blind else (0 * value, most)
        nlp.set(duty, value / MEGA, low / MEGA, high / MEGA)

    # T is monotone within a step, so limits at the ends suffice.
    path = temperature_path(start, nlp.get("share_of_step"))
    low, high = np.full_like(path, -np.inf), np.full_like(path, np.inf)
    low[:, -1], high[:, -1] = limits
    low[0, 0] = high[0, 0] = path[0, 0]
    nlp.set("temperature_k", path, low, high)


def read_flows(nlp: Nlp, scenario: Scenario, state: Integers) -> tuple[Floats, Floats]:
    """The solved flows of each step, and the temperature at its end."""
    _, current_density, heating, cooling = read_controls(nlp, state, scenario.as_published)
    path = nlp.get("temperature_k").reshape(scenario.steps, -1)
    current = KILO * nlp.get("current_density_ka_m2")[:, None]
    power, hydrogen = (
        (values * nlp.get("weight")).sum(axis=1) * (state == PRODUCTION)
        for values in scenario.stack.output(path[:, 1:], current + 0 * path[:, 1:])
    )
    heat = (MEGA * nlp.get(name) for name in ("backup_heat_mw", "heat_sold_mw"))
    return np.column_stack([current_density, hydrogen, power, heating, cooling, *heat]), path[:, -1]


def temperature_path(operation: StackOperation, tau: Floats) -> Floats:
    """A guess at the temperature within each step: a typical exponential between its ends."""
    scenario, ends = operation.scenario, operation.temperature
    rate = stack_of(scenario.stack, scenario.step_seconds).time_constants / 2
    path: Floats = ends[:-1, None] + np.outer(
        np.diff(ends), np.expm1(-rate * tau) / np.expm1(-rate)
    )
    return path


def read_controls(nlp: Nlp, state: Integers, together: bool) -> Controls:
    """The solved controls, without the traces that an interior-point method leaves."""
    heating = (nlp.get("direct_heating_mw") + nlp.get("standby_heating_mw")) * MEGA
    cooling = nlp.get("cooling_mw") * MEGA
    if not together:
        heating, cooling = np.maximum(heating - cooling, 0.0), np.maximum(cooling - heating, 0.0)
    current_density = nlp.get("current_density_ka_m2") * KILO * (state == PRODUCTION)
    return Controls(state, current_density, heating, cooling)


def _directions(start: StackOperation, terms: Merit) -> tuple[Booleans, Booleans]:
    """Where heating and cooling at once would pay, allow only the one that the search chose."""
    scenario, controls = start.scenario, start.controls
    producing = controls.state == PRODUCTION
    either = terms["burns"] & (not scenario.as_published)
    cooling = controls.cooling > controls.heating
    return producing & ~(either & cooling), producing & ~(either & ~cooling)
