"""Each kind of fit has one `Roller`, which gives its Pyomo block, its engine and its plan."""

from typing import Any, TypeAlias

from fidelity.market.scenario import Scenario, checked_scenario
from fidelity.support.errors import InputError
from milp.fits.curve_fit import Curve
from milp.fits.linearisation import Linearisation
from milp.fits.planes import Fit
from milp.model.plan import Plan
from milp.rolling.curve_roller import CurveRoller
from milp.rolling.planes_roller import PlanesRoller
from milp.rolling.roller import Roller

Block: TypeAlias = Any

_FORMULATIONS: dict[type, type[Roller[Any]]] = {Fit: PlanesRoller, Curve: CurveRoller}


def formulation_of(fit: Linearisation, scenario: Scenario) -> type[Roller[Any]]:
    if isinstance(fit, Fit) and not scenario.has_states:
        raise InputError(
            "A model without states is an LP, which has no temperature and so no planes. "
            "Use --fit curve."
        )
    for kind, formulation in _FORMULATIONS.items():
        if isinstance(fit, kind):
            return formulation
    raise InputError(
        f"Expected planes or a curve, not {type(fit).__name__}. Make one with milp.fit(plant, 4)."
    )


def build_block(scenario: Scenario, fit: Linearisation, *, thermal_step: str = "euler") -> Block:
    """The plant, with its site if it has one, as a block for a larger model. It has no objective.

    Indexed by `steps` (0, 1, ...) it has the expressions `total_power_mw`, `grid_power_mw`,
    `external_heat_mw`, `hydrogen_kg`, `start_cost` and `step_profit`, and the variables
    `production`, `standby`, `off` and `cold_start`. Planes add `stack_power_mw`,
    `direct_heating_mw`, `standby_heating_mw`, `cooling_mw`, `current_density_ka_m2` and
    `temperature_k` (which has one more entry, the end).
    """
    import pyomo.environ as pyo  # It takes longer than the fast engine takes for a year.

    return _filled(pyo.Block(concrete=True), scenario, fit, thermal_step)


def build_milp(scenario: Scenario, fit: Linearisation, *, thermal_step: str = "euler") -> Block:
    """The whole scenario as one window: `build_block`'s components and the objective `profit`."""
    import pyomo.environ as pyo

    model = _filled(pyo.ConcreteModel(), scenario, fit, thermal_step)
    model.name = f"{scenario.plant.name} on {fit.noun}"
    model.profit = pyo.Objective(expr=sum(model.step_profit.values()), sense=pyo.maximize)
    return model


def read_plan(block: Block) -> Plan:
    """The schedule and accounts held by a solved `build_milp` or `build_block`."""
    if not hasattr(block, "fit"):
        raise InputError("read_plan takes what build_milp or build_block returned.")
    return formulation_of(block.fit, block.scenario).plan_in(block)


def _filled(block: Block, scenario: Scenario, fit: Linearisation, thermal_step: str) -> Block:
    formulation = formulation_of(fit, checked_scenario(scenario))
    block.scenario, block.fit, block.thermal_step = scenario, fit, thermal_step
    formulation.add_to(block)
    if scenario.constrain:
        from fidelity.constraints.rows import Rows

        Rows(scenario, block).impose(block)
    return block
