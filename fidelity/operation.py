"""How a plant was run, step by step, and the accounts that follow."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from fidelity.economics import Demand, Flows
from fidelity.plant import OFF, PRODUCTION, STANDBY, STATES
from fidelity.quantities import J_PER_MWH, LOWER_HEATING_VALUE_J_KG, Booleans, Floats, Integers
from fidelity.scenario import Scenario

TEMPERATURE_TOLERANCE_K = 0.01
"""A limit crossed by less than this is integration error, not a violation."""


class Controls(NamedTuple):
    """The decisions of each step, in SI units. States are positions in `STATES`."""

    state: Integers
    current_density: Floats
    heating: Floats
    cooling: Floats

    def part(self, first: int, stop: int) -> "Controls":
        return Controls(self.state[first:stop].copy(), *(x[first:stop].copy() for x in self[1:]))

    def cold_starts(self, state_before: int) -> Booleans:
        previous = np.concatenate(([state_before], self.state[:-1]))
        starts: Booleans = (previous == OFF) & (self.state == PRODUCTION)
        return starts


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
    """A schedule with its accounts. Totals are over the horizon.

    The arrays with an underscore serve h2fid's three packages; `schedule` is their public form.
    """

    scenario: Scenario
    _controls: Controls
    _temperature: Floats  # at each step's start, and after the last
    _stack_power: Floats  # mean over each step, W
    _hydrogen_flow: Floats  # mean over each step, kg/s

    @property
    def schedule(self) -> pd.DataFrame:
        """One row per step, indexed by its start. Powers are means over the step."""
        controls, demand = self._controls, self._demand
        columns = {
            "price_per_mwh": self.scenario.price_values,
            "state": np.array(STATES)[controls.state],
            "current_density_a_m2": controls.current_density,
            "temperature_k": self._temperature[:-1],
            "heating_w": controls.heating,
            "cooling_w": controls.cooling,
            "end_temperature_k": self._temperature[1:],
            "cold_start": self._cold_starts,
            "stack_power_w": self._stack_power,
            "total_power_w": demand.total_power,
            "external_heat_w": demand.external_heat,
            "hydrogen_kg": self._hydrogen_flow * self.scenario.step_seconds,
            "profit": self._step_profit,
        }
        return pd.DataFrame(columns, index=self.scenario.starts)

    @property
    def profit(self) -> float:
        return float(self._step_profit.sum())

    @property
    def hydrogen_kg(self) -> float:
        return self._total(self._hydrogen_flow)

    @property
    def electricity_mwh(self) -> float:
        """Electricity drawn from the grid."""
        return self._total(self._demand.grid_power) / J_PER_MWH

    @property
    def external_heat_mwh(self) -> float:
        return self._total(self._demand.external_heat) / J_PER_MWH

    @property
    def efficiency(self) -> float | None:
        """Lower heating value over total power, as a fraction; None if nothing was drawn."""
        energy = self._total(self._demand.total_power)
        return self.hydrogen_kg * LOWER_HEATING_VALUE_J_KG / energy if energy > 0 else None

    @property
    def production_hours(self) -> float:
        return self._total(self._controls.state == PRODUCTION) / 3600

    @property
    def cold_starts(self) -> int:
        return int(self._cold_starts.sum())

    @property
    def violation(self) -> Violation | None:
        low, high = self.scenario.plant.temperature_range
        ends = self._temperature[1:]
        excess = np.maximum(low - ends, ends - high)
        worst = int(excess.argmax())
        if excess[worst] <= TEMPERATURE_TOLERANCE_K:
            return None
        side = "above" if ends[worst] > high else "below"
        count = int((excess > TEMPERATURE_TOLERANCE_K).sum())
        return Violation(float(excess[worst]), self.scenario.end_of(worst), side, count)

    @property
    def temperature_violation_k(self) -> float:
        return violation.kelvin if (violation := self.violation) else 0.0

    def __repr__(self) -> str:
        return (
            f"<{type(self).__name__} of {self.scenario.plant.name}: {self.scenario.steps} steps, "
            f"profit {self.profit:.2f}, {self.hydrogen_kg:.1f} kg>"
        )

    @cached_property
    def _cold_starts(self) -> Booleans:
        return self._controls.cold_starts(self.scenario.state_before)

    @property
    def _demand(self) -> Demand:
        state, _, heating, cooling = self._controls
        direct, standby = heating * (state == PRODUCTION), heating * (state == STANDBY)
        flows = Flows(self._hydrogen_flow, self._stack_power, direct, standby, cooling)
        return Demand(self.scenario.plant, flows)

    @cached_property
    def _step_profit(self) -> Floats:
        scenario = self.scenario
        rate = self._demand.profit_rate(scenario.price_values, scenario.hydrogen_price)
        profit: Floats = (
            rate * scenario.step_seconds + scenario.rates.cold_start * self._cold_starts
        )
        return profit

    def _total(self, per_second: Floats | Booleans) -> float:
        return float(np.asarray(per_second).sum()) * self.scenario.step_seconds
