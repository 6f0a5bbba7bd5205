"""The Pyomo MILP of any fit: build it, and read its plan back."""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import pyomo.environ as pyo

from fidelity.market.scenario import Scenario, checked_scenario
from fidelity.support.errors import InputError
from milp.fits.curve_fit import Curve
from milp.fits.linearisation import Linearisation, for_kind_of
from milp.fits.planes import Fit
from milp.model.curve_milp import add_curve, read_curve_plan
from milp.model.plan import Plan
from milp.model.planes_milp import add_planes, read_planes_plan

Block: TypeAlias = Any


class _Formulation(NamedTuple):
    add: Callable[[Block, Scenario, Any, str], None]
    read: Callable[[Block], Plan]


_FORMULATIONS: dict[type, _Formulation] = {
    Fit: _Formulation(add_planes, read_planes_plan),
    Curve: _Formulation(add_curve, read_curve_plan),
}


def build_block(scenario: Scenario, fit: Linearisation, *, thermal_step: str = "euler") -> Block:
    """The plant, with its site if it has one, as a block for a larger model. It has no objective.

    Indexed by `steps` (0, 1, ...) it has the expressions `total_power_mw`, `grid_power_mw`,
    `external_heat_mw`, `hydrogen_kg`, `start_cost` and `step_profit`, and the variables
    `production`, `standby`, `off` and `cold_start`. Planes add `stack_power_mw`,
    `direct_heating_mw`, `standby_heating_mw`, `cooling_mw`, `current_density_ka_m2` and
    `temperature_k` (which has one more entry, the end).
    """
    return _filled(pyo.Block(concrete=True), scenario, fit, thermal_step)


def build_milp(scenario: Scenario, fit: Linearisation, *, thermal_step: str = "euler") -> Block:
    """The whole scenario as one window: `build_block`'s components and the objective `profit`."""
    model = _filled(pyo.ConcreteModel(), scenario, fit, thermal_step)
    model.name = f"{scenario.plant.name} on {fit.noun}"
    model.profit = pyo.Objective(expr=sum(model.step_profit.values()), sense=pyo.maximize)
    return model


def read_plan(block: Block) -> Plan:
    """The schedule and accounts held by a solved `build_milp` or `build_block`."""
    if not hasattr(block, "fit"):
        raise InputError("read_plan takes what build_milp or build_block returned.")
    return for_kind_of(block.fit, _FORMULATIONS).read(block)


def _filled(block: Block, scenario: Scenario, fit: Linearisation, thermal_step: str) -> Block:
    formulation = for_kind_of(fit, _FORMULATIONS)
    block.scenario, block.fit, block.thermal_step = checked_scenario(scenario), fit, thermal_step
    formulation.add(block, scenario, fit, thermal_step)
    return block
