"""The nonlinear plant as a Pyomo.DAE model, in K, MW and kA/m².

Each step has its own copy of the time axis τ in 0..1, linked to the next. One long axis would
discretise in quadratic time, and the controls are constant within a step anyway.
"""

import math
from typing import Any, TypeAlias

import numpy as np
import pyomo.environ as pyo
from pyomo.common.errors import PyomoException
from pyomo.dae import ContinuousSet, DerivativeVar

from fidelity.market.scenario import Scenario
from fidelity.market.stack_operation import StackOperation
from fidelity.nonlinear.dae_values import temperature_path
from fidelity.nonlinear.shared_blocks import COUNTS, add_accounts, add_by_step, add_steps
from fidelity.plants.states import PRODUCTION
from fidelity.simulation.physics_tables import stack_of
from fidelity.support.errors import InputError
from fidelity.support.quantities import KILO, MEGA, Floats, Maths, Quantity
from fidelity.support.worker import OUTPUT_LOCK

Model: TypeAlias = Any

PYOMO = Maths(pyo.exp, pyo.log, pyo.sqrt)

# Radau points, and the time constants that one element of them follows to about 0.001 K.
_POINTS_FOR = ((3, 0.9), (4, 2.2), (5, 4.5), (7, 8.7))
_ROOM = 0.25  # of the range of temperature


def collocation_for(scenario: Scenario) -> tuple[int, int]:
    """Elements per step and points per element."""
    length = stack_of(scenario.stack, scenario.step_seconds).time_constants
    elements = math.ceil(length / _POINTS_FOR[-1][1])
    return elements, next(points for points, most in _POINTS_FOR if length <= most * elements)


def new_model(scenario: Scenario, collocation: tuple[int, int] | None = None) -> Model:
    """The physics alone, with its states as parameters. `dae_values.load` gives it a schedule."""
    model = pyo.ConcreteModel(f"{scenario.stack.name} on the nonlinear physics")
    add_steps(model, scenario)
    for name in COUNTS:
        model.add_component(name, pyo.Param(model.steps, initialize=0.0, mutable=True))
    add_by_step(model, "off", lambda m, t: 1 - m.production[t] - m.standby[t])
    add_plant(model, scenario, collocation)
    return model


def model_at(start: StackOperation) -> Model:
    """With an operation's states, and the rest as a start. The temperature has no limits yet."""
    scenario, plant = start.scenario, start.scenario.stack
    add_objective(model := new_model(scenario), scenario)
    for name, counts in zip(COUNTS, start.commitment, strict=True):
        model.component(name).store_values(dict(enumerate(counts.tolist())))
    for t, state in enumerate(start.state.tolist()):
        current_density = model.current_density_ka_m2[t]
        current_density.bounds = [limit / KILO for limit in plant.current_density_range]
        current_density.value = np.clip(start.controls[1][t] / KILO, *current_density.bounds)
        current_density.fixed = state != PRODUCTION
        for duty, most, in_state in duties_of(model):
            duty[t].bounds = (0, most / MEGA * pyo.value(in_state[t]))
    path = temperature_path(start, np.array(list(model.tau))).ravel().tolist()
    for ((_, tau), temperature), value in zip(model.temperature_k.items(), path, strict=True):
        temperature.value = value
        if tau:
            temperature.bounds = evaluable_range(scenario, start.temperature)
    model.temperature_k[0, 0].fix()
    _as_variables(model, {"stack_power_mw": start.stack_power / MEGA, "hydrogen_kg": start.made_kg})
    return model


def _as_variables(model: Model, starts: dict[str, Floats]) -> None:
    """So that no further row repeats the cell's equations. Idle steps need none."""
    model.output = pyo.Var(list(starts), model.steps)
    model.defines_output = pyo.Constraint(list(starts), model.steps)
    for (name, t), variable in model.output.items():
        mean, variable.value = model.component(name)[t], float(starts[name][t])
        if model.production[t].value:
            model.defines_output[name, t] = variable == mean.expr
            mean.expr = variable
            continue
        mean.expr = 0.0
        for tau in model.points:
            model.point_power_w[t, tau] = model.point_hydrogen_kg_s[t, tau] = 0.0


def duties_of(model: Model) -> list[tuple[Any, float, Any]]:
    """Each duty, its limit in W, and the state that it belongs to."""
    (direct, cooling), (standby, _), _ = model.scenario.stack.duty_limits.tolist()
    return [
        (model.direct_heating_mw, direct, model.production),
        (model.standby_heating_mw, standby, model.standby),
        (model.cooling_mw, cooling, model.production),
    ]


def evaluable_range(scenario: Scenario, reached: Floats) -> tuple[float, float]:
    """Bounds that never bind, and keep a solver from where the cell has no value."""
    low, high = scenario.stack.temperature_range
    room = _ROOM * (high - low)
    return min(low, float(reached.min())) - room, max(high, float(reached.max())) + room


def add_plant(model: Model, scenario: Scenario, collocation: tuple[int, int] | None) -> None:
    """Add the physics to a model with `steps`, `production`, `standby` and `cold_start`."""
    model.scenario = scenario
    for name in ("current_density_ka_m2", "direct_heating_mw", "standby_heating_mw", "cooling_mw"):
        model.add_component(name, pyo.Var(model.steps))
    _add_temperature(model, *(collocation or collocation_for(scenario)))
    add_by_step(model, "start_temperature_k", lambda m, t: m.temperature_k[t, 0])
    add_by_step(model, "end_temperature_k", lambda m, t: m.temperature_k[t, 1])
    _add_output(model, scenario)
    _add_heat_balance(model, scenario)


def add_objective(model: Model, scenario: Scenario) -> None:
    """The accounts, with the profit as the objective."""
    add_accounts(model, scenario)
    model.profit = pyo.Objective(expr=sum(model.step_profit.values()), sense=pyo.maximize)


def _add_temperature(model: Model, elements: int, points: int) -> None:
    """T[t, 0] = T[t − 1, 1], and Radau collocation within each step."""
    model.tau = ContinuousSet(bounds=(0, 1))
    model.temperature_k = pyo.Var(model.steps, model.tau)
    model.warming = DerivativeVar(model.temperature_k, wrt=model.tau)
    with OUTPUT_LOCK:  # Pyomo swaps its log handlers meanwhile, for every thread.
        pyo.TransformationFactory("dae.collocation").apply_to(
            model, nfe=elements, ncp=points, scheme="LAGRANGE-RADAU"
        )
    model.share_of_step = pyo.Param(model.tau, initialize=lambda _, tau: tau, mutable=True)
    model.points = pyo.Set(initialize=list(model.tau)[1:])
    weights = dict(zip(model.points, _weights(elements, points), strict=True))
    model.weight = pyo.Param(model.points, initialize=weights, mutable=True)  # so `Nlp` has them
    model.continuity = pyo.Constraint(
        model.steps,
        rule=lambda m, t: (
            m.temperature_k[t, 0] == m.temperature_k[t - 1, 1] if t else pyo.Constraint.Skip
        ),
    )


def _weights(elements: int, points: int) -> list[float]:
    """Radau quadrature; Pyomo's own Integral is a trapezoid rule."""
    legendre = np.polynomial.Legendre
    polynomial = legendre.basis(points, (0, 1)) - legendre.basis(points - 1, (0, 1))
    moments = 1 / np.arange(1, points + 1)
    nodes = np.asarray(polynomial.roots(), dtype=np.float64)
    weights = np.linalg.solve(np.vander(nodes, increasing=True).T, moments)
    return [float(weight) / elements for weight in weights] * elements


def _add_output(model: Model, scenario: Scenario) -> None:
    """Stack power and hydrogen flow at each collocation point, and their means over a step."""
    model.point_power_w = pyo.Expression(model.steps, model.points)
    model.point_hydrogen_kg_s = pyo.Expression(model.steps, model.points)
    for t, tau in model.point_power_w.index_set():
        point = (model.temperature_k[t, tau], KILO * model.current_density_ka_m2[t])
        try:
            power, hydrogen = scenario.stack.output(*point, PYOMO)
        except (TypeError, AttributeError, PyomoException) as error:
            raise InputError(
                f"The cell cannot be evaluated on Pyomo's variables ({error}). Use only arithmetic "
                "and the functions of maths: maths.log, not numpy.log, and no comparisons."
            ) from error
        model.point_power_w[t, tau] = model.production[t] * power
        model.point_hydrogen_kg_s[t, tau] = model.production[t] * hydrogen

    def mean(values: Any, scale: float) -> Any:
        return pyo.Expression(
            model.steps, rule=lambda m, t: scale * sum(m.weight[p] * values[t, p] for p in m.points)
        )

    model.stack_power_mw = mean(model.point_power_w, 1 / MEGA)
    model.hydrogen_kg = mean(model.point_hydrogen_kg_s, scenario.step_seconds)


def _add_heat_balance(model: Model, scenario: Scenario) -> None:
    """C dT/dt = net heat + heating − cooling − start heat; in standby, heating ≥ loss."""
    plant = scenario.stack

    def balance(m: Model, t: int, tau: float) -> Quantity:
        net = plant.net_heat(
            m.temperature_k[t, tau], m.point_power_w[t, tau], m.point_hydrogen_kg_s[t, tau]
        )
        duty = MEGA * (m.direct_heating_mw[t] + m.standby_heating_mw[t] - m.cooling_mw[t])
        heat = net + duty - scenario.start_heat_w * m.cold_start[t]
        return m.warming[t, tau] == scenario.step_seconds / plant.heat_capacity_j_k * heat

    def holding(m: Model, t: int) -> Quantity:
        # Outside standby the right side is −1, not 0, which leaves Ipopt an interior.
        loss = plant.heat_loss(m.temperature_k[t, 0]) / MEGA
        return m.standby_heating_mw[t] >= m.standby[t] * (loss + 1) - 1

    model.heat_balance = pyo.Constraint(model.steps, model.points, rule=balance)
    model.standby_holds = pyo.Constraint(model.steps, rule=holding)
