"""How a stack plant was run: its controls and temperatures, besides the accounts."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from fidelity.market.heat import SINK_TOLERANCE_K
from fidelity.market.operation import Operation, Violation
from fidelity.market.state_graph import all_modules_in
from fidelity.plants.stack.draw import Draw, Flows
from fidelity.plants.states import PRODUCTION, STANDBY
from fidelity.support.quantities import Booleans, Floats, Integers

TEMPERATURE_TOLERANCE_K = 0.01
"""A limit crossed by less than this is integration error, not a violation."""

COLD_WITHIN_K = 10.0
"""Going from standby to production this near to ambient is a cold restart."""


class Controls(NamedTuple):
    """The decisions of each step, in SI units. States are positions in `STATES`."""

    state: Integers
    current_density: Floats
    heating: Floats
    cooling: Floats

    def part(self, first: int, stop: int) -> "Controls":
        return Controls(self.state[first:stop].copy(), *(x[first:stop].copy() for x in self[1:]))

    def cold_starts(self, state_before: int) -> Booleans:
        return all_modules_in(self.state, state_before, 1).cold_starts > 0


@dataclass(frozen=True, eq=False, repr=False)
class StackOperation(Operation):
    """Made from a scenario, the hydrogen flow, the controls, temperatures and stack power."""

    state: Integers = field(init=False)
    base_electricity: Floats = field(init=False)
    external_duty: Floats = field(init=False)
    controls: Controls
    temperature: Floats  # at each step's start, and after the last
    stack_power: Floats  # mean over each step, W

    def __post_init__(self) -> None:
        draw, state = Draw(self.scenario.stack, self.flows), self.controls.state
        object.__setattr__(self, "state", state)
        object.__setattr__(self, "base_electricity", draw.grid_power)
        object.__setattr__(self, "external_duty", draw.external_heat + np.zeros(len(state)))

    @property
    def flows(self) -> Flows:
        state, _, heating, cooling = self.controls
        direct, standby = heating * (state == PRODUCTION), heating * (state == STANDBY)
        return Flows(self.hydrogen_flow, self.stack_power, direct, standby, cooling)

    @property
    def is_warm_enough_to_sell(self) -> Booleans:
        return self.temperature[1:] >= self.scenario.step_prices.sink_temperature - SINK_TOLERANCE_K

    @property
    def waste_heat(self) -> Floats:
        return self.controls.cooling * self.is_warm_enough_to_sell

    @property
    def is_cold_restart(self) -> Booleans:
        cold = self.temperature[:-1] <= self.scenario.stack.ambient_temperature_k + COLD_WITHIN_K
        restarts: Booleans = cold & (self.commitment.hot_starts > 0)
        return restarts

    @property
    def violation(self) -> Violation | None:
        """A step in standby that starts too cold counts as one that ends too cold."""
        plant, ends = self.scenario.stack, self.temperature[1:]
        low, high = plant.temperature_range
        too_cold = (plant.lowest_standby_temperature - self.temperature[:-1]) * (
            (self.state == STANDBY) & (plant.lowest_standby_temperature > low)
        )
        excess = np.max([low - ends, ends - high, too_cold], axis=0)
        worst = int(excess.argmax())
        if excess[worst] <= TEMPERATURE_TOLERANCE_K:
            return None
        side = "above" if ends[worst] > high else "below"
        count = int((excess > TEMPERATURE_TOLERANCE_K).sum())
        return Violation(float(excess[worst]), self.scenario.end_of(worst), side, count)

    def _temperature_at(self, step: int) -> float:
        return float(self.temperature[step])

    def _physical_columns(self) -> dict[str, Any]:
        return {
            "current_density_a_m2": self.controls.current_density,
            "temperature_k": self.temperature[:-1],
            "heating_w": self.controls.heating,
            "cooling_w": self.controls.cooling,
            "end_temperature_k": self.temperature[1:],
            "cold_start": self.is_cold_start,
            "stack_power_w": self.stack_power,
        }
