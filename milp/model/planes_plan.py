"""The decisions of a MILP on planes, and the plan that they make."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fidelity.market.scenario import Scenario
from fidelity.market.stack_operation import Controls, StackOperation
from fidelity.support.quantities import Floats, Integers
from milp.fits.planes import Fit
from milp.model.coefficients import Modes
from milp.model.plan import Plan


class Decisions(NamedTuple):
    """A solver's answer, in SI units. `temperature` has one more entry, for the end."""

    mode: Integers
    current_density: Floats
    heating: Floats
    cooling: Floats
    temperature: Floats
    backup: Floats | None = None  # by default what is cheapest

    def head(self, steps: int) -> "Decisions":
        current_density, heating, cooling = (x[:steps] for x in self[1:4])
        backup = None if self.backup is None else self.backup[:steps]
        temperature = self.temperature[: steps + 1]
        return Decisions(self.mode[:steps], current_density, heating, cooling, temperature, backup)


def joined(windows: Sequence[Decisions]) -> Decisions:
    later = [window._replace(temperature=window.temperature[1:]) for window in windows[1:]]
    fields = zip(windows[0], *later, strict=True)
    return Decisions(*(np.concatenate(parts) for parts in fields if parts[0] is not None))


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PlanesPlan(StackOperation, Plan):
    """A plan with currents, duties and temperatures."""

    fit: Fit
    priced_temperature: Floats

    def on_true_surface(self) -> StackOperation:
        """The same controls and temperatures, with the cell's true power and hydrogen."""
        plant, running = self.scenario.stack, self.segment >= 0
        power, hydrogen = np.zeros((2, len(running)))
        temperature = np.clip(self.priced_temperature[running], *plant.temperature_range)
        power[running], hydrogen[running] = plant.output(
            temperature, self.controls.current_density[running]
        )
        return StackOperation(self.scenario, hydrogen, self.controls, self.temperature, power)


def plan_of(
    scenario: Scenario,
    fit: Fit,
    thermal_step: str,
    modes: Modes,
    decisions: Decisions,
) -> PlanesPlan:
    """Price the decisions on the planes. Values within a solver's tolerance go on their bounds."""
    mode = decisions.mode
    current_density = np.clip(decisions.current_density, *modes.current_band[mode].T)
    heating = np.clip(decisions.heating, 0.0, modes.most_heating[mode])
    cooling = np.clip(decisions.cooling, 0.0, modes.most_cooling[mode])
    temperature = np.clip(decisions.temperature, *scenario.stack.temperature_range)
    controls = Controls(modes.state[mode], current_density, heating, cooling)
    duty = heating - cooling - scenario.start_heat_w * controls.cold_starts(scenario.state_before)
    point = np.column_stack([np.ones(len(mode)), temperature[:-1], current_density, duty])
    power, hydrogen, priced = (
        (point * linear[mode]).sum(axis=1)
        for linear in (modes.stack_power, modes.hydrogen, modes.priced_temperature)
    )
    return PlanesPlan(
        scenario,
        hydrogen,
        controls,
        temperature,
        power,
        chosen_backup=decisions.backup,
        fit=fit,
        segment=modes.segment[mode],
        thermal_step=thermal_step,
        priced_temperature=priced,
    )
