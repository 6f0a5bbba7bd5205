"""How any plant was run, step by step, and the accounts that follow."""

from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from fidelity.market.offtake import Settlement
from fidelity.market.scenario import Scenario
from fidelity.market.supply import Exchange
from fidelity.plants.states import PRODUCTION, STATES, cold_starts_of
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
            f"and outside its limits after {self.steps} step{'s' * (self.steps > 1)} in all"
        )


@dataclass(frozen=True, eq=False, repr=False)
class Operation:
    """A schedule with its accounts. Totals are over the horizon; `schedule` has the steps.

    On a site, `profit` is what the plant adds to the site's cash flow.
    """

    scenario: Scenario
    state: Integers  # positions in `STATES`
    electric_power: Floats  # mean over each step, W
    external_heat: Floats  # W
    hydrogen_flow: Floats  # kg/s
    _: KW_ONLY
    deliveries: Floats | None = None  # kg in each step; by default the best for the hydrogen made
    asked_power: Floats | None = None  # the total power that a score was to hold, W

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
        if self.scenario.site:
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
    def efficiency(self) -> float | None:
        """Lower heating value over total power, as a fraction; None if nothing was drawn."""
        energy = self._total(self.total_power)
        return self.hydrogen_kg * LOWER_HEATING_VALUE_J_KG / energy if energy > 0 else None

    @property
    def production_hours(self) -> float:
        return self._total(self.state == PRODUCTION) / 3600

    @property
    def cold_starts(self) -> int:
        return int(self.is_cold_start.sum())

    @property
    def cold_restarts(self) -> int:
        """Starts from a standby that had gone cold. It takes a temperature to have any."""
        return 0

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
    def is_cold_start(self) -> Booleans:
        return cold_starts_of(self.state, self.scenario.state_before)

    @property
    def exchange(self) -> Exchange:
        return self.scenario.supply.exchange(self.electric_power, self.state)

    @cached_property
    def settlement(self) -> Settlement:
        made, offtake, site = self.made_kg, self.scenario.offtake, self.scenario.site
        if offtake is None:
            nothing = np.zeros(len(made))
            return Settlement(made, nothing, nothing, nothing + (site.initial_kg if site else 0))
        given = self.deliveries
        return offtake.settle(made, offtake.best_deliveries(made) if given is None else given)

    @cached_property
    def step_profit(self) -> Floats:
        scenario, settlement = self.scenario, self.settlement
        penalty = scenario.offtake.shortfall_price if scenario.offtake else 0.0
        return (
            scenario.hydrogen_price * settlement.delivered
            - penalty * settlement.shortfall
            - scenario.energy_cost(self.electric_power, self.external_heat, self.state)
            - scenario.start_costs * self.is_cold_start
        )

    def part_from(self, first: int, stop: int) -> Scenario:
        """The scenario of these steps, entered as this operation enters them."""
        scenario, on_hand = self.scenario, None
        if offtake := scenario.offtake:
            on_hand = offtake.on_hand_after(first, self.made_kg, self.settlement.delivered)
        before = int(self.state[first - 1]) if first else scenario.state_before
        return scenario.part(first, stop, self._temperature_at(first), before, on_hand)

    def __repr__(self) -> str:
        return (
            f"<{type(self).__name__} of {self.scenario.plant.name}: {self.scenario.steps} steps, "
            f"profit {self.profit:.2f}, {self.hydrogen_kg:.1f} kg>"
        )

    def _temperature_at(self, step: int) -> float | None:
        return None

    def _physical_columns(self) -> dict[str, Any]:
        return {"cold_start": self.is_cold_start}

    def _total(self, per_second: Floats | Booleans) -> float:
        return float(np.asarray(per_second).sum()) * self.scenario.step_seconds
