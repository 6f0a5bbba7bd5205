"""The components that all models name alike, and their values in an operation."""

from collections.abc import Collection
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np
import pyomo.environ as pyo

from fidelity.constraints.curve import CurveKind
from fidelity.constraints.kind import Kind, Values
from fidelity.constraints.stack import StackKind
from fidelity.market.operation import Operation
from fidelity.market.scenario import Scenario
from fidelity.market.state_graph import Commitment
from fidelity.market.supply import Exchange
from fidelity.nonlinear.scaling import MONEY
from fidelity.nonlinear.shared_blocks import COUNTS
from fidelity.plants.curve_plant import CurvePlant
from fidelity.plants.stack_plant import Plant
from fidelity.support.quantities import MEGA, Floats, Quantity

Chosen = TypeVar("Chosen", bound=Operation)

BY_PERIOD = ("delivered_kg", "shortfall_kg", "vented_kg", "store_kg")
_EXCHANGE = ("import_mw", "export_mw", "curtailed_mw")
_HEAT = ("backup_heat_mw", "heat_sold_mw")
_FLOWS = ("total_power_mw", "grid_power_mw", "external_heat_mw", "hydrogen_kg")
_KINDS: dict[str, Kind] = {Plant.kind: StackKind(), CurvePlant.kind: CurveKind()}


def kind_of(scenario: Scenario) -> Kind:
    return _KINDS[scenario.plant.kind]


def names_in(scenario: Scenario) -> list[str]:
    """Those that the models of this true plant have."""
    groups = {
        (*COUNTS, "off", *_FLOWS, *MONEY, *kind_of(scenario).components): True,
        _EXCHANGE: scenario.site is not None,
        _HEAT: scenario.surroundings.has_heat,
        BY_PERIOD: scenario.offtake is not None,
    }
    return [name for names, present in groups.items() if present for name in names]


def term(model: Any, name: str, step: int) -> Quantity:
    """A nonlinear model keeps a current in idle steps, which it discards."""
    entry = model.component(name)[step]
    is_discarded = name == "current_density_ka_m2" and model.component("tau") is not None
    return model.production[step] * entry if is_discarded else entry


def values_in_model(model: Any) -> Values:
    """Those of a solved model. A component by period is zero in the other steps."""
    values = {}
    for name in filter(lambda x: model.component(x) is not None, names_in(model.scenario)):
        steps, values[name] = list(model.component(name)), np.zeros(len(model.steps))
        values[name][steps] = [pyo.value(term(model, name, t)) for t in steps]
    return values


def values_in_operation(operation: Operation) -> Values:
    scenario, counts = operation.scenario, operation.commitment
    modules = scenario.plant.operation.modules
    watts = {
        "total_power_mw": operation.total_power,
        "grid_power_mw": operation.electric_power,
        "external_heat_mw": operation.external_heat,
        "backup_heat_mw": operation.backup_heat,
        "heat_sold_mw": operation.heat_sold,
        **dict(zip(_EXCHANGE, operation.exchange, strict=True)),
    }
    values: dict[str, Any] = {
        **dict(zip((*COUNTS, *BY_PERIOD), (*counts, *operation.settlement), strict=True)),
        "off": modules - counts.producing - counts.standby,
        "hydrogen_kg": operation.made_kg,
        "start_cost": operation.step_start_cost,
        "running_cost": operation.step_running_cost,
        "step_profit": operation.step_profit,
        **kind_of(scenario).values_in(operation),
    }
    values |= {name: power / MEGA for name, power in watts.items()}
    return {name: np.array(values[name], float) for name in names_in(scenario) if name in values}


def operation_with(scenario: Scenario, values: Values) -> Operation:
    """The true plant's operation with these states and flows."""
    counts = Commitment(*(values[name].round().astype(np.int64) for name in COUNTS))
    return kind_of(scenario).operation(scenario, counts, values)


def with_choices(operation: Chosen, values: Values, used: Collection[str]) -> Chosen:
    """The accounts choose what is cheapest. A constraint on such a choice may force another."""

    def watts(name: str) -> Floats:
        return np.maximum(values[name], 0.0) * MEGA

    choices: dict[str, Any] = {}
    if "backup_heat_mw" in values:
        choices["chosen_backup"] = watts("backup_heat_mw")
    if "heat_sold_mw" in used:
        choices["chosen_sale"] = watts("heat_sold_mw")
    if any(name in used for name in _EXCHANGE):
        choices["chosen_exchange"] = Exchange(*map(watts, _EXCHANGE))
    if (offtake := operation.scenario.offtake) and any(name in used for name in BY_PERIOD):
        settled = np.append(offtake.closes[:-1], True)
        choices["deliveries"] = np.maximum(values["delivered_kg"], 0.0) * settled
    return replace(operation, **choices)
