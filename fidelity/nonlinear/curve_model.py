"""A curve plant in Pyomo, with its true curve.

`load_share` is that of each producing module. It runs from 0 at the lowest power to 1 at the
highest, and is 0 when idle.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import pyomo.environ as pyo

from fidelity.market.operation import Operation
from fidelity.market.scenario import Scenario
from fidelity.market.state_graph import Commitment
from fidelity.nonlinear.shared_blocks import (
    add_by_step,
    add_fixed_states,
    add_profit,
    add_states,
    read_commitment,
    values_of,
)
from fidelity.plants.load_curve import LoadCurve
from fidelity.plants.states import PRODUCTION
from fidelity.support.quantities import MEGA, Floats, Quantity

_Gain = Callable[[int], Quantity]
"""A step's hydrogen flow above that at the lowest power, if all modules produce."""


def curve_minlp(scenario: Scenario) -> Any:
    """Each cubic of the spline has a binary, which suits global solvers."""
    return _model(scenario, _by_pieces)


def curve_nlp(operation: Operation, *, free_load: bool) -> Any:
    """With an operation's states fixed, and its loads fixed too or as a starting point."""
    model = _model(operation.scenario, _as_one_function, operation.commitment)
    lowest, highest = operation.scenario.plant.load_curve.power_range
    shares = np.clip((operation.load - lowest) / (highest - lowest), 0, 1)
    for t, state in enumerate(operation.state):
        model.load_share[t].value = float(shares[t]) if state == PRODUCTION else 0.0
        model.load_share[t].fixed = bool(state != PRODUCTION or not free_load)
    for rule in model.component_data_objects(pyo.Constraint):
        if rule.body.is_fixed():
            rule.deactivate()
    return model


def read_curve_model(model: Any) -> Operation:
    scenario: Scenario = model.scenario
    power, hydrogen = values_of(model.grid_power_mw) * MEGA, values_of(model.hydrogen_kg)
    modules, flow = read_commitment(model), hydrogen / scenario.step_seconds
    return Operation(scenario, modules.state, power, 0 * power, flow, counts=modules)


def _model(
    scenario: Scenario, add_gain: Callable[[Any, LoadCurve], _Gain], fixed: Commitment | None = None
) -> Any:
    curve = scenario.plant.load_curve
    lowest, highest = (power / MEGA for power in curve.power_range)
    model = pyo.ConcreteModel(f"{scenario.plant.name} on its true curve")
    model.scenario = scenario
    if fixed:
        add_fixed_states(model, scenario, fixed)
    else:
        add_states(model, scenario)
    model.load_share = pyo.Var(model.steps, bounds=(0, 1), initialize=0.0)
    gain, least = add_gain(model, curve), float(curve.hydrogen[0])

    plant, size = scenario.plant, scenario.plant.operation.modules

    def running(first: float, rise: Quantity, t: int) -> Quantity:
        if size == 1:  # Then the rise is zero when idle, and needs no product.
            return first * model.production[t] + rise
        return (first + rise) * model.production[t] / size

    def load(t: int) -> Quantity:
        return running(lowest, (highest - lowest) * model.load_share[t], t)

    def waste_heat(m: Any, t: int) -> Quantity:
        heat = plant.recoverable_heat(MEGA * load(t), m.hydrogen_kg[t] / scenario.step_seconds)
        return ((heat + abs(heat)) / 2 if may_take_heat else heat) / MEGA

    standby, dense = curve.standby_power / MEGA / size, np.linspace(*curve.power_range, 1001)
    may_take_heat = plant.recoverable_heat(dense, curve.hydrogen_at(dense)).min() < 0
    add_by_step(model, "base_power_mw", lambda m, t: load(t) + standby * m.standby[t])
    add_by_step(model, "external_duty_mw", lambda *_: 0.0)
    add_by_step(
        model, "hydrogen_kg", lambda _, t: scenario.step_seconds * running(least, gain(t), t)
    )
    if scenario.surroundings.heat_sink:
        add_by_step(model, "waste_heat_mw", waste_heat)
    add_profit(model, scenario)
    model.profit = pyo.Objective(expr=sum(model.step_profit.values()), sense=pyo.maximize)
    return model


def _in_shares(curve: LoadCurve) -> tuple[Floats, Floats]:
    """The knots, and by degree and piece the factors of (load share − knot)^degree."""
    span = curve.power[-1] - curve.power[0]
    factors = curve.spline.c[::-1] * span ** np.arange(4)[:, None]
    return (curve.power - curve.power[0]) / span, factors


def _by_pieces(model: Any, curve: LoadCurve) -> _Gain:
    knots, factors = (x.tolist() for x in _in_shares(curve))
    model.pieces = pieces = pyo.RangeSet(0, len(knots) - 2)
    model.in_piece = active = pyo.Var(model.steps, pieces, domain=pyo.Binary, initialize=0)
    model.along = along = pyo.Var(
        model.steps, pieces, bounds=lambda _, t, k: (0, knots[k + 1] - knots[k]), initialize=0.0
    )
    alone = model.scenario.plant.operation.modules == 1
    model.one_piece = pyo.Constraint(
        model.steps, rule=lambda m, t: sum(active[t, :]) == (m.production[t] if alone else 1)
    )
    model.along_active_piece = pyo.Constraint(
        model.steps, pieces, rule=lambda _, t, k: along[t, k] <= along[t, k].ub * active[t, k]
    )
    model.load_is_its_pieces = pyo.Constraint(
        model.steps,
        rule=lambda m, t: (
            m.load_share[t] == sum(knots[k] * active[t, k] + along[t, k] for k in pieces)
        ),
    )
    return lambda t: sum(
        (factors[0][k] - factors[0][0]) * active[t, k]
        + sum(factors[degree][k] * along[t, k] ** degree for degree in (1, 2, 3))
        for k in pieces
    )


def _as_one_function(model: Any, curve: LoadCurve) -> _Gain:
    """For Ipopt, which takes no binaries: each knot adds powers of max(load share − knot, 0)."""
    knots, (_, linear, square, cubic) = _in_shares(curve)
    carried = np.append(0.0, (square + 3 * cubic * np.diff(knots))[:-1])
    jumps = np.column_stack([knots[:-1], square - carried, np.diff(cubic, prepend=0.0)]).tolist()

    def gain(t: int) -> Quantity:
        load = model.load_share[t]
        total = float(linear[0]) * load
        for knot, of_square, of_cube in jumps:
            beyond = (load - knot + abs(load - knot)) / 2 if knot else load
            total += (of_square + of_cube * beyond) * beyond**2
        return total

    return gain
