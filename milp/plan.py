"""What the MILP decided, and what it believes that this earns."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from fidelity.operation import Controls, Operation
from fidelity.quantities import Floats, Integers
from fidelity.scenario import Scenario
from milp.modes import Modes
from milp.planes import Fit


class Decisions(NamedTuple):
    """A solver's answer, in SI units. `temperature` has one more entry, for the end."""

    mode: Integers
    current_density: Floats
    heating: Floats
    cooling: Floats
    temperature: Floats

    def head(self, steps: int) -> "Decisions":
        current_density, heating, cooling = (x[:steps] for x in self[1:4])
        return Decisions(
            self.mode[:steps], current_density, heating, cooling, self.temperature[: steps + 1]
        )


def joined(windows: Sequence[Decisions]) -> Decisions:
    later = [window._replace(temperature=window.temperature[1:]) for window in windows[1:]]
    return Decisions(*map(np.concatenate, zip(windows[0], *later, strict=True)))


@dataclass(frozen=True, eq=False, repr=False)
class Plan(Operation):
    """An operation on the planes: its `profit` is the claimed one.

    `engine` is "fast" or "highs". `gap` is the money by which the solved windows may fall short of
    their optima, and `warnings` names each window that ran out of time.
    """

    fit: Fit
    thermal_step: str
    engine: str
    gap: float
    warnings: tuple[str, ...]
    _segment: Integers
    _priced_temperature: Floats

    @property
    def schedule(self) -> pd.DataFrame:
        """As for any operation, with each step's position in the fit (−1 when idle)."""
        return super().schedule.assign(segment=self._segment)

    def on_true_surface(self) -> Operation:
        """The same controls and temperatures, with the cell's true power and hydrogen."""
        plant, running = self.scenario.plant, self._segment >= 0
        power, hydrogen = np.zeros((2, len(running)))
        temperature = np.clip(self._priced_temperature[running], *plant.temperature_range)
        power[running], hydrogen[running] = plant.output(
            temperature, self._controls.current_density[running]
        )
        return Operation(self.scenario, self._controls, self._temperature, power, hydrogen)


def plan_of(
    scenario: Scenario,
    fit: Fit,
    thermal_step: str,
    modes: Modes,
    decisions: Decisions,
    engine: str,
    gap: float = 0.0,
    warnings: Sequence[str] = (),
) -> Plan:
    """Price the decisions on the planes. Values within a solver's tolerance go on their bounds."""
    mode = decisions.mode
    current_density = np.clip(decisions.current_density, *modes.current_band[mode].T)
    heating = np.clip(decisions.heating, 0.0, modes.most_heating[mode])
    cooling = np.clip(decisions.cooling, 0.0, modes.most_cooling[mode])
    temperature = np.clip(decisions.temperature, *scenario.plant.temperature_range)
    controls = Controls(modes.state[mode], current_density, heating, cooling)
    duty = heating - cooling - scenario.start_heat_w * controls.cold_starts(scenario.state_before)
    point = np.column_stack([np.ones(len(mode)), temperature[:-1], current_density, duty])
    power, hydrogen, priced = (
        (point * linear[mode]).sum(axis=1)
        for linear in (modes.stack_power, modes.hydrogen, modes.priced_temperature)
    )
    return Plan(
        scenario,
        controls,
        temperature,
        power,
        hydrogen,
        fit,
        thermal_step,
        engine,
        gap,
        tuple(warnings),
        modes.segment[mode],
        priced,
    )
