"""A site in Pyomo: its power balance, its heat, and the settlement of its hydrogen."""

import math
from typing import Any

import pyomo.environ as pyo

from fidelity.market.offtake import Offtake
from fidelity.market.scenario import Scenario
from fidelity.market.site import Site
from fidelity.plants.states import PRODUCTION
from fidelity.support.quantities import J_PER_MWH, MEGA, Quantity


def add_power_cost(block: Any, scenario: Scenario) -> None:
    """Of `grid_power_mw`. The open grid has nothing to balance, and so no variables."""
    if scenario.site:
        _add_power(block, scenario, scenario.site)
        return
    prices = scenario.step_prices
    price = (prices.mwh_per_w * MEGA * prices.supply.import_price).tolist()
    block.power_cost = pyo.Expression(block.steps, rule=lambda b, t: price[t] * b.grid_power_mw[t])


def add_hydrogen_revenue(block: Any, scenario: Scenario) -> None:
    """Of `hydrogen_kg`. Without a demand there is nothing to settle."""
    if scenario.offtake:
        _add_settlement(block, scenario.offtake)
        return
    price = scenario.hydrogen_prices.tolist()
    block.hydrogen_revenue = pyo.Expression(
        block.steps, rule=lambda b, t: price[t] * b.hydrogen_kg[t]
    )


def add_heat(block: Any, scenario: Scenario) -> None:
    """backup ≤ duty ≤ backup + available, and sold ≤ waste heat within the sink's room."""
    prices = scenario.step_prices
    available, room = ((x / MEGA).tolist() for x in (prices.heat_available, prices.sink_room))
    most_backup = None if prices.heater_efficiency else 0.0
    block.backup_heat_mw = pyo.Var(block.steps, bounds=(0, most_backup), initialize=0.0)
    block.heat_sold_mw = pyo.Var(block.steps, bounds=lambda _, t: (0, room[t]), initialize=0.0)
    if available[0] < math.inf:
        block.source_gives_the_rest = pyo.Constraint(
            block.steps,
            rule=lambda b, t: (0, b.external_duty_mw[t] - b.backup_heat_mw[t], available[t]),
        )
    if any(room):
        block.only_waste_heat_is_sold = pyo.Constraint(
            block.steps, rule=lambda b, t: b.heat_sold_mw[t] <= b.waste_heat_mw[t]
        )


def add_sink_temperature(block: Any, scenario: Scenario) -> None:
    """Heat is sold only in a step that ends at the sink's temperature or above."""
    plant, prices = scenario.stack, scenario.step_prices
    low, rise = plant.min_temperature_k, prices.sink_temperature - plant.min_temperature_k
    most = (prices.sink_room.clip(max=plant.duty_limits[PRODUCTION, 1]) / MEGA).tolist()
    block.sells_heat = pyo.Var(block.steps, domain=pyo.Binary, initialize=0)
    block.sold_if_selling = pyo.Constraint(
        block.steps, rule=lambda b, t: b.heat_sold_mw[t] <= most[t] * b.sells_heat[t]
    )
    block.warm_if_selling = pyo.Constraint(
        block.steps, rule=lambda b, t: b.end_temperature_k[t] >= low + rise * b.sells_heat[t]
    )


def _add_power(block: Any, scenario: Scenario, site: Site) -> None:
    """R − curtailed + import − export = P, with curtailed + export ≤ R."""
    supply, seconds = scenario.supply, scenario.step_seconds
    renewable = (supply.renewable / MEGA).tolist()
    most_imported = supply.import_limit / MEGA
    block.renewable_mw = pyo.Param(block.steps, initialize=dict(enumerate(renewable)))
    most_exported = math.inf if site.export_limit_mw is None else site.export_limit_mw
    least = None if site.has_only_heat else 0  # as on the grid, where a plane may dip below zero
    block.import_mw = pyo.Var(block.steps, bounds=(least, most_imported), initialize=0.0)
    block.export_mw = pyo.Var(
        block.steps, bounds=lambda _, t: (0, min(renewable[t], most_exported)), initialize=0.0
    )
    block.curtailed_mw = pyo.Var(
        block.steps, bounds=lambda _, t: (0, renewable[t] * site.curtailment), initialize=0.0
    )

    def own_power(b: Any, t: int) -> Quantity:
        return renewable[t] - b.curtailed_mw[t] - b.export_mw[t]

    def power_cost(b: Any, t: int) -> Quantity:
        bought = float(supply.import_price[t]) * b.import_mw[t]
        net = (bought - float(supply.export_price[t]) * b.export_mw[t]) * MEGA / J_PER_MWH
        return seconds * (net + without_plant[t])

    without_plant = supply.revenue_rate_without_plant.tolist()
    block.power_balance = pyo.Constraint(
        block.steps, rule=lambda b, t: own_power(b, t) + b.import_mw[t] == b.grid_power_mw[t]
    )
    block.only_own_power_leaves = pyo.Constraint(
        block.steps, rule=lambda b, t: own_power(b, t) >= 0
    )
    if supply.standby_imports is not None:
        each = supply.standby_imports / MEGA / scenario.plant.operation.modules
        block.imports_for_standby = pyo.Constraint(
            block.steps, rule=lambda b, t: b.import_mw[t] <= each * b.standby[t]
        )
    block.power_cost = pyo.Expression(block.steps, rule=power_cost)


def _add_settlement(block: Any, offtake: Offtake) -> None:
    """level after = level before + made − delivered − vented; delivered + shortfall ≥ minimum."""
    last = offtake.periods.last.tolist()
    least, most, floor, opening = (
        dict(zip(last, x.tolist(), strict=True))
        for x in (*offtake.periods[1:], offtake.floors, offtake.openings)
    )
    block.period_ends = ends = pyo.Set(initialize=last)
    block.delivered_kg = pyo.Var(ends, bounds=lambda _, t: (0, most[t]), initialize=0.0)
    block.shortfall_kg = pyo.Var(ends, bounds=lambda _, t: (0, least[t]), initialize=0.0)
    block.vented_kg = pyo.Var(ends, bounds=(0, None), initialize=0.0)
    block.store_kg = pyo.Var(
        ends, bounds=lambda _, t: (floor[t], offtake.capacity), initialize=offtake.final_level
    )

    def balance(b: Any, t: int) -> Quantity:
        level = b.store_kg[opening[t] - 1] if opening[t] else offtake.on_hand
        made = sum(b.hydrogen_kg[step] for step in range(opening[t], t + 1))
        return b.store_kg[t] == level + made - b.delivered_kg[t] - b.vented_kg[t]

    def revenue(b: Any, t: int) -> Quantity:
        return offtake.revenue(b.delivered_kg[t], b.shortfall_kg[t]) if t in ends else 0.0

    block.hydrogen_balance = pyo.Constraint(ends, rule=balance)
    block.minimum_delivery = pyo.Constraint(
        ends, rule=lambda b, t: b.delivered_kg[t] + b.shortfall_kg[t] >= least[t]
    )
    block.hydrogen_revenue = pyo.Expression(block.steps, rule=revenue)
