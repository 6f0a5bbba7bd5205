"""What a step earns before any limit: a scenario's prices, and extra ones on what the plant does.

Extra prices serve a Lagrangian bound. They are money added to the profit, by step, per unit of a
component of the Pyomo models. The current density counts as zero when the plant is idle.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple, TypeAlias

import numpy as np

from fidelity.market.scenario import Scenario
from fidelity.market.state_graph import all_modules_in
from fidelity.market.step_price import StepPrices
from fidelity.plants.stack.draw import Draw, Flows
from fidelity.plants.stack_plant import Plant
from fidelity.plants.states import PRODUCTION, STANDBY, STATES
from fidelity.support.quantities import KILO, MEGA, Floats, Integers

FLOWS = 7
CURRENT, HYDROGEN, POWER, HEATING, COOLING, BACKUP, SOLD = range(FLOWS)
"""In SI units. The last two are the heat from a backup heater, and the heat sold."""

Extra: TypeAlias = Mapping[str, Floats]

_ON_FLOWS = {  # the state, the flow, and the component's unit; hydrogen's depends on the step
    "current_density_ka_m2": (PRODUCTION, CURRENT, KILO),
    "stack_power_mw": (PRODUCTION, POWER, MEGA),
    "direct_heating_mw": (PRODUCTION, HEATING, MEGA),
    "standby_heating_mw": (STANDBY, HEATING, MEGA),
    "cooling_mw": (PRODUCTION, COOLING, MEGA),
    "heat_sold_mw": (PRODUCTION, SOLD, MEGA),
}
_ON_ENERGY = ("total_power_mw", "grid_power_mw", "import_mw", "external_heat_mw", "backup_heat_mw")
_ON_TEMPERATURE = ("start_temperature_k", "end_temperature_k")
PRICEABLE = (
    *(*_ON_FLOWS, "hydrogen_kg", *_ON_ENERGY, *_ON_TEMPERATURE),
    *(*STATES, "cold_start", "hot_start"),
)


class Gains(NamedTuple):
    """Money by step, besides the `energy` bill and the costs on the graph's arcs."""

    energy: StepPrices
    per_base: Floats  # per W of base electricity
    per_duty: Floats  # per W of external duty
    per_flow: Floats  # by step, state and flow
    in_state: Floats  # by step and state
    cold_start: Floats
    hot_start: Floats
    per_kelvin: Floats  # at the step's end


def gains_of(
    scenario: Scenario, hydrogen_values: Floats | float | None = None, extra: Extra | None = None
) -> Gains:
    """`hydrogen_values` are per kg in each step; by default all hydrogen earns its price."""
    prices, nothing = scenario.step_prices, np.zeros(scenario.steps)
    if unknown := set(extra or ()) - set(PRICEABLE):
        raise ValueError(f"There is no price on {', '.join(sorted(unknown))}.")
    price = dict.fromkeys(PRICEABLE, nothing) | dict(extra or {})

    per_flow = np.zeros((scenario.steps, len(STATES), FLOWS))
    per_kg = prices.hydrogen if hydrogen_values is None else hydrogen_values
    per_kg = per_kg - prices.cost_per_kg + price["hydrogen_kg"]
    per_flow[:, PRODUCTION, HYDROGEN] = prices.seconds * per_kg
    per_flow[:, PRODUCTION, SOLD] = prices.mwh_per_w * prices.sink_price
    for name, (state, flow, unit) in _ON_FLOWS.items():
        per_flow[:, state, flow] += price[name] / unit
    sells = (per_flow[:, PRODUCTION, SOLD] > 0) & (prices.sink_room > 0)
    per_flow[:, PRODUCTION, SOLD] *= sells

    total, grid, imported, external, backup = (price[name] / MEGA for name in _ON_ENERGY)
    per_base, from_source = total + grid, external + scenario.plant.electricity_per_heat * total
    per_duty = prices.heater_power(per_base) + backup if prices.heater_efficiency else from_source
    import_price = prices.supply.import_price - imported / prices.mwh_per_w
    energy = replace(
        prices,
        supply=replace(prices.supply, import_price=import_price),
        heat_price=prices.heat_price - (from_source - per_duty) / prices.mwh_per_w,
        sink_room=np.where(sells, prices.sink_room, 0.0),
    )

    in_state, (start, end) = (
        np.column_stack([price[state] for state in STATES]),
        (price[name] for name in _ON_TEMPERATURE),
    )
    in_state[0] += start[0] * scenario.first_temperature
    starts = price["cold_start"] - prices.cold_start, price["hot_start"] + nothing
    per_kelvin = end + np.append(start[1:], 0.0)
    return Gains(energy, per_base, per_duty, per_flow, in_state, *starts, per_kelvin)


def priced_amounts(
    scenario: Scenario, state: Integers, flows: Floats, ends: Floats, extra: Extra | None = None
) -> dict[str, Floats]:
    """Of all that is `PRICEABLE`, for these flows and end temperatures."""
    plant, prices = scenario.stack, gains_of(scenario, extra=extra).energy
    base, duty = (
        (np.array([draw_of(plant, x, name) for x in range(len(STATES))])[state] * flows).sum(axis=1)
        for name in ("grid_power", "external_heat")
    )
    grid, external = base + prices.heater_power(flows[:, BACKUP]), duty - flows[:, BACKUP]
    imported = prices.supply.exchange(grid, 1.0 * (state == STANDBY)).imported
    energy = (grid + plant.electricity_per_heat * external, grid, imported, external)
    modules = all_modules_in(state, scenario.state_before, 1)
    return {
        **{name: flows[:, k] * (state == x) / unit for name, (x, k, unit) in _ON_FLOWS.items()},
        **{name: x / MEGA for name, x in zip(_ON_ENERGY, (*energy, flows[:, BACKUP]), strict=True)},
        **{name: 1.0 * (state == x) for x, name in enumerate(STATES)},
        "hydrogen_kg": prices.seconds * flows[:, HYDROGEN],
        "start_temperature_k": np.append(scenario.first_temperature, ends[:-1]),
        "end_temperature_k": ends,
        "cold_start": modules.cold_starts.astype(float),
        "hot_start": modules.hot_starts.astype(float),
    }


def draw_of(plant: Plant, state: int, quantity: str) -> Floats:
    """A quantity of `Draw`, per unit of each flow. It knows no backup heater."""
    heating = "standby_heating" if state == STANDBY else "direct_heating"
    weights = np.zeros(FLOWS)
    for flow, name in enumerate(("hydrogen", "stack_power", heating, "cooling"), HYDROGEN):
        weights[flow] = getattr(Draw(plant, Flows(**{name: 1.0})), quantity)
    return weights
