"""How any plant was run, step by step, and the accounts that follow."""

from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from fidelity.market.offtake import Settlement
from fidelity.market.scenario import Scenario
from fidelity.market.state_graph import Commitment, all_modules_in
from fidelity.market.supply import Exchange
from fidelity.plants.states import PRODUCTION, STATES
from fidelity.support.display import Described
from fidelity.support.quantities import (
    J_PER_MWH,
    LOWER_HEATING_VALUE_J_KG,
    Booleans,
    Floats,
    Integers,
)


class Violation(NamedTuple):
    """The furthest that the temperature leaves its limits."""

    kelvin: float
    time: pd.Timestamp
    side: str
    steps: int

    def __str__(self) -> str:
        return (
            f"{self.kelvin:.2f} K {self.side} its limit at {self.time:%Y-%m-%d %H:%M}, "
            f"and outside its limits after {self.steps} step{'s' if self.steps > 1 else ''} in all"
        )


class Breach(NamedTuple):
    """The furthest that one of the user's constraints is missed, in its own unit."""

    constraint: str
    when: str
    amount: float
    rows: int  # that are missed

    def __str__(self) -> str:
        others = f", and {self.rows - 1} more" if self.rows > 1 else ""
        return f"breaks the constraint {self.constraint} by {self.amount:.4g} {self.when}{others}"


class Moved(NamedTuple):
    """How a score changed the current or power that it holds, to obey the user's constraints."""

    held: str
    steps: int
    most: float
    unit: str


@dataclass(frozen=True, eq=False, repr=False)
class Operation(Described):
    """A schedule with its accounts. Totals are over the horizon; `schedule` has the steps.

    On a site, `profit` is what the plant adds to the site's cash flow.
    """

    scenario: Scenario
    state: Integers  # positions in `STATES`
    base_electricity: Floats  # mean over each step in W, without a backup heater
    external_duty: Floats  # W of heat, from the source or that heater
    hydrogen_flow: Floats  # kg/s
    _: KW_ONLY
    deliveries: Floats | None = None  # kg in each step; by default the best for the hydrogen made
    asked_power: Floats | None = None  # the total power that a score was to hold, W
    chosen_backup: Floats | None = None  # W of heat from the heater; by default what is cheapest
    chosen_sale: Floats | None = None  # W of heat; by default all that the sink takes
    chosen_exchange: Exchange | None = None  # by default the cheapest
    breach: Breach | None = None
    moved: Moved | None = None
    counts: Commitment | None = None  # by default all modules are in the plant's state
    steady_waste_heat: Floats | None = None  # W along chords; by default a share of the losses

    @property
    def schedule(self) -> pd.DataFrame:
        """One row per step, indexed by its start. Powers are means over the step."""
        columns = {
            "price_per_mwh": self.scenario.price_values,
            "state": np.array(STATES)[self.state],
            **self._physical_columns(),
            "total_power_w": self.total_power,
            "external_heat_w": self.external_heat,
            "hydrogen_kg": self.made_kg,
            "profit": self.step_profit,
        }
        if self.scenario.hydrogen_price_varies:
            columns["hydrogen_price_per_kg"] = self.scenario.hydrogen_prices
        if self.scenario.plant.operation.modules > 1:
            columns |= {
                "cold_start": self.commitment.cold_starts,
                "modules_producing": self.commitment.producing,
                "modules_in_standby": self.commitment.standby,
            }
        if site := self.scenario.site:
            exchange, settlement = self.exchange, self.settlement
            columns |= {
                "renewable_w": self.scenario.supply.renewable,
                "import_w": exchange.imported,
                "export_w": exchange.exported,
                "curtailed_w": exchange.curtailed,
                "delivered_kg": settlement.delivered,
                "shortfall_kg": settlement.shortfall,
                "vented_kg": settlement.vented,
                "store_kg": settlement.level,
            }
            if site.has_heat:
                columns |= {"heat_sold_w": self.heat_sold, "backup_heat_w": self.backup_heat}
            if site.heat_source:
                columns["heat_available_w"] = self.scenario.step_prices.heat_available
        return pd.DataFrame(columns, index=self.scenario.starts)

    @property
    def profit(self) -> float:
        return float(self.step_profit.sum())

    @property
    def hydrogen_kg(self) -> float:
        return self._total(self.hydrogen_flow)

    @property
    def electricity_mwh(self) -> float:
        """Electricity drawn, from the grid or the site."""
        return self._total(self.electric_power) / J_PER_MWH

    @property
    def external_heat_mwh(self) -> float:
        return self._total(self.external_heat) / J_PER_MWH

    @property
    def backup_heat_mwh(self) -> float:
        return self._total(self.backup_heat) / J_PER_MWH

    @property
    def heat_sold_mwh(self) -> float:
        return self._total(self.heat_sold) / J_PER_MWH

    @property
    def efficiency(self) -> float | None:
        """Lower heating value over total power, as a fraction; None if nothing was drawn."""
        energy = self._total(self.total_power)
        return self.hydrogen_kg * LOWER_HEATING_VALUE_J_KG / energy if energy > 0 else None

    @property
    def production_hours(self) -> float:
        return self._total(self.state == PRODUCTION) / 3600

    @property
    def running_hours(self) -> float:
        """Production hours of the mean module."""
        return self._total(self.commitment.producing) / 3600 / self.scenario.plant.operation.modules

    @property
    def cold_starts(self) -> int:
        """Each module's start counts."""
        return int(self.commitment.cold_starts.sum())

    @property
    def hot_starts(self) -> int:
        return int(self.commitment.hot_starts.sum())

    @property
    def running_cost(self) -> float:
        """Of hot starts, hours in production and kg made."""
        return float(self.step_running_cost.sum())

    @property
    def cold_restarts(self) -> int:
        return int(self.is_cold_restart.sum())

    @property
    def is_cold_restart(self) -> Booleans:
        """From a standby that had gone cold. It takes a temperature to have any."""
        return np.zeros(len(self.state), bool)

    @property
    def is_broken(self) -> bool:
        """Whether it leaves the temperature limits or breaks a constraint."""
        return bool(self.violation or self.breach)

    @property
    def violation(self) -> Violation | None:
        return None

    @property
    def temperature_violation_k(self) -> float:
        return violation.kelvin if (violation := self.violation) else 0.0

    @property
    def total_power(self) -> Floats:
        """Electricity, plus what a turbine forgoes for the external heat."""
        return self.electric_power + self.scenario.plant.electricity_per_heat * self.external_heat

    @property
    def made_kg(self) -> Floats:
        return self.hydrogen_flow * self.scenario.step_seconds

    @cached_property
    def commitment(self) -> Commitment:
        modules = self.scenario.plant.operation.modules
        return self.counts or all_modules_in(self.state, self.scenario.state_before, modules)

    @property
    def is_cold_start(self) -> Booleans:
        return self.commitment.cold_starts > 0

    @property
    def waiting(self) -> Floats:
        """The share of the plant that is in standby."""
        return self.commitment.standby / self.scenario.plant.operation.modules

    @property
    def load(self) -> Floats:
        """On the load curve: the total power if all modules ran as those in production do."""
        plant, producing = self.scenario.plant, self.commitment.producing
        power = self.base_electricity + plant.electricity_per_heat * self.external_duty
        power -= self.waiting * plant.load_curve.standby_power
        return np.asarray(
            power * (producing > 0) * plant.operation.modules / np.maximum(producing, 1)
        )

    @cached_property
    def backup_heat(self) -> Floats:
        if self.chosen_backup is not None:
            return self.chosen_backup
        prices = self.scenario.step_prices
        return prices.cheapest_backup(self.base_electricity, self.external_duty, self.waiting)

    @cached_property
    def electric_power(self) -> Floats:
        heater: Floats = self.scenario.step_prices.heater_power(self.backup_heat)
        return self.base_electricity + heater

    @cached_property
    def external_heat(self) -> Floats:
        """What the source gives."""
        return self.external_duty - self.backup_heat

    @property
    def waste_heat(self) -> Floats:
        """What a sink could buy, in W."""
        if self.steady_waste_heat is not None:
            return self.steady_waste_heat
        plant = self.scenario.plant
        load = self.base_electricity - self.waiting * plant.standby_electricity
        heat = np.maximum(plant.recoverable_heat(load, self.hydrogen_flow), 0.0)
        return np.where(self.state == PRODUCTION, heat, 0.0)

    @property
    def heat_sold(self) -> Floats:
        if self.chosen_sale is not None:
            return self.chosen_sale
        room = self.scenario.step_prices.sink_room
        return np.minimum(self.waste_heat, room) if room.any() else room

    @property
    def exchange(self) -> Exchange:
        supply = self.scenario.supply
        return self.chosen_exchange or supply.exchange(self.electric_power, self.waiting)

    @cached_property
    def settlement(self) -> Settlement:
        return self.scenario.sales.settle(self.made_kg, self.deliveries)

    @property
    def step_start_cost(self) -> Floats:
        scenario = self.scenario
        return scenario.start_costs * self.commitment.cold_starts / scenario.plant.operation.modules

    @property
    def step_running_cost(self) -> Floats:
        modules, rules = self.commitment, self.scenario.plant.operation
        hours = modules.producing * self.scenario.step_seconds / 3600
        return np.asarray(rules.running_cost(modules.hot_starts, hours, self.made_kg))

    @property
    def step_energy_cost(self) -> Floats:
        """Of electricity and heat, less what heat earns."""
        prices = self.scenario.step_prices
        drawn = (self.electric_power, self.external_heat)
        bill = prices.bill(*drawn, self.waiting, self.chosen_exchange)
        return bill - prices.sink_price * prices.mwh_per_w * self.heat_sold

    @cached_property
    def step_profit(self) -> Floats:
        revenue: Floats = self.scenario.sales.revenue(
            self.settlement.delivered, self.settlement.shortfall
        )
        return revenue - self.step_energy_cost - self.step_start_cost - self.step_running_cost

    def part_from(self, first: int, stop: int) -> Scenario:
        """The scenario of these steps, entered as this operation enters them."""
        scenario = self.scenario
        on_hand = scenario.sales.on_hand_after(first, self.made_kg, self.settlement.delivered)
        before = self.nodes_after(first) if first else scenario.nodes_before
        return scenario.part(first, stop, self._temperature_at(first), before, on_hand)

    def nodes_after(self, steps: int) -> tuple[int, ...]:
        """Each module's node after this many steps."""
        graph, before, modules = self.scenario.graph, self.scenario.nodes_before, self.commitment
        if len(before) == 1:
            return (int(graph.nodes_along(self.state[:steps], before[0])[-1]),)
        nodes = graph.nodes_for(modules.producing[:steps], modules.standby[:steps], before)
        return tuple(nodes[-1].tolist())

    def _facts(self) -> dict[str, object]:
        return {
            "Plant": self.scenario.plant.name,
            "Steps": f"{self.scenario.steps:,} steps",
            "Profit": f"profit {self.profit:,.2f} {self.scenario.currency}",
            "Hydrogen": f"{self.hydrogen_kg:,.1f} kg",
            "Electricity": f"{self.electricity_mwh:,.1f} MWh",
            "Use": f"{self.production_hours:,g} h of production",
            "Starts": f"{self.cold_starts} cold and {self.hot_starts} hot",
            "Temperature": self.violation,
        }

    def _temperature_at(self, step: int) -> float | None:
        return None

    def _physical_columns(self) -> dict[str, Any]:
        return {"cold_start": self.is_cold_start}

    def _total(self, per_second: Floats | Integers | Booleans) -> float:
        return float(np.asarray(per_second).sum()) * self.scenario.step_seconds
