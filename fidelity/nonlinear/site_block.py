"""A site in Pyomo: its power balance, and the settlement of its hydrogen."""

import math
from typing import Any

import pyomo.environ as pyo

from fidelity.market.offtake import Offtake
from fidelity.market.scenario import Scenario
from fidelity.market.site import Site
from fidelity.support.quantities import J_PER_MWH, MEGA, Quantity


def add_site(block: Any, scenario: Scenario, site: Site) -> None:
    """Adds `power_cost` against the site without the plant; with a demand, `hydrogen_revenue`."""
    _add_power(block, scenario, site)
    if scenario.offtake:
        _add_settlement(block, scenario.offtake, float(scenario.hydrogen_price))


def _add_power(block: Any, scenario: Scenario, site: Site) -> None:
    """R − curtailed + import − export = P, with curtailed + export ≤ R."""
    supply, seconds = scenario.supply, scenario.step_seconds
    renewable = (supply.renewable / MEGA).tolist()
    most_imported = float(supply.import_limit.max()) / MEGA
    most_exported = math.inf if site.export_limit_mw is None else site.export_limit_mw
    block.import_mw = pyo.Var(block.steps, bounds=(0, most_imported), initialize=0.0)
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
    if site.imports == "standby":
        block.imports_for_standby = pyo.Constraint(
            block.steps, rule=lambda b, t: b.import_mw[t] <= b.standby_grid_power_mw[t]
        )
    block.power_cost = pyo.Expression(block.steps, rule=power_cost)


def _add_settlement(block: Any, offtake: Offtake, price: float) -> None:
    """level after = level before + made − delivered − vented; delivered + shortfall ≥ minimum."""
    last = offtake.periods.last.tolist()
    least, most = (dict(zip(last, x.tolist(), strict=True)) for x in offtake.periods[1:])
    before = dict(zip(last, [-1, *last], strict=False))
    block.period_ends = ends = pyo.Set(initialize=last)
    block.delivered_kg = pyo.Var(ends, bounds=lambda _, t: (0, most[t]), initialize=0.0)
    block.shortfall_kg = pyo.Var(ends, bounds=lambda _, t: (0, least[t]), initialize=0.0)
    block.vented_kg = pyo.Var(ends, bounds=(0, None), initialize=0.0)
    block.store_kg = pyo.Var(
        ends, bounds=(0, offtake.site.store_kg), initialize=offtake.site.initial_kg
    )
    block.store_kg[last[-1]].setlb(offtake.site.initial_kg)

    def balance(b: Any, t: int) -> Quantity:
        level = b.store_kg[before[t]] if before[t] >= 0 else offtake.on_hand
        made = sum(b.hydrogen_kg[step] for step in range(before[t] + 1, t + 1))
        return b.store_kg[t] == level + made - b.delivered_kg[t] - b.vented_kg[t]

    def revenue(b: Any, t: int) -> Quantity:
        if t not in before:
            return 0.0
        return price * b.delivered_kg[t] - offtake.shortfall_price * b.shortfall_kg[t]

    block.hydrogen_balance = pyo.Constraint(ends, rule=balance)
    block.minimum_delivery = pyo.Constraint(
        ends, rule=lambda b, t: b.delivered_kg[t] + b.shortfall_kg[t] >= least[t]
    )
    block.hydrogen_revenue = pyo.Expression(block.steps, rule=revenue)
