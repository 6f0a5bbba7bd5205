"""The size of each component of the Pyomo models, for penalties and for scaling factors."""

from typing import Any

import numpy as np
import pyomo.environ as pyo

from fidelity.market.scenario import Scenario
from fidelity.nonlinear.expressions import variables_in
from fidelity.support.quantities import KILO, MEGA

MONEY = ("start_cost", "running_cost", "step_profit")


def size_of(scenario: Scenario, name: str) -> float:
    """How much a component can change."""
    plant = scenario.plant
    if name.endswith("_mw"):
        return plant.rated_power_w / MEGA
    if name.endswith("_kg"):
        return plant.most_hydrogen_kg_s * scenario.step_seconds
    if name.endswith("_k") or name == "warming":
        return float(np.ptp(scenario.stack.temperature_range))
    if name.endswith("_ka_m2"):
        return scenario.stack.max_current_density_a_m2 / KILO
    return turnover(scenario) if name in MONEY else 1.0


def turnover(scenario: Scenario) -> float:
    """The money that a step at full load can move, as the unit of penalties."""
    prices = scenario.step_prices
    per_kg = prices.hydrogen.max() + scenario.sales.shortfall_price
    per_watt = np.abs(prices.supply.import_price).max() * prices.mwh_per_w
    most = per_kg * size_of(scenario, "hydrogen_kg") + per_watt * scenario.plant.rated_power_w
    return float(most) or 1.0


def add_scaling_factors(model: Any) -> None:
    """In the suffix that IDAES and Pyomo read. A constraint has that of its largest variable."""
    model.scaling_factor = factors = pyo.Suffix(direction=pyo.Suffix.EXPORT)
    for variable in model.component_objects(pyo.Var):
        factors.set_value(variable, 1 / size_of(model.scenario, variable.local_name))
    for constraint in filter(len, model.component_objects(pyo.Constraint)):
        variables = variables_in(next(iter(constraint.values())).body)
        factors.set_value(constraint, min((factors[x] for x in variables), default=1.0))
    factors[model.profit] = 1 / turnover(model.scenario)
