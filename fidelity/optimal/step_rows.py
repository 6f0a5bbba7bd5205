"""A relaxed step's profit as planes and walls, which give it the benefit of every error."""

from itertools import product
from typing import NamedTuple

import numpy as np

from fidelity.market.heat import SINK_TOLERANCE_K
from fidelity.market.scenario import Scenario
from fidelity.optimal.bent_step import ABSENT, FACTORS, Regimes
from fidelity.optimal.relaxed_step import RelaxedStep, interpolation_error
from fidelity.plants.states import PRODUCTION, STANDBY
from fidelity.simulation.gains import (
    BACKUP,
    COOLING,
    HEATING,
    HYDROGEN,
    POWER,
    SOLD,
    Extra,
    Gains,
    draw_of,
)
from fidelity.simulation.moves import Moves
from fidelity.support.quantities import Floats

_ONE, _START, _END, _, _, _, _DUTY, _OVERLAP = np.eye(FACTORS)
_FLOWS = 3  # Before a regime is chosen, a row has factors on 1, both temperatures, and the flows.
_HEATING, _COOLING = _DUTY, _OVERLAP


class Errors(NamedTuple):
    """The most by which a move's interpolated values are wrong."""

    hydrogen: float = 0.0
    power: float = 0.0
    duty: float = 0.0


def prices_duties(scenario: Scenario, extra: Extra | None) -> bool:
    """Whether heating or cooling has a price or limit besides that of its electricity."""
    plant = scenario.stack
    heating = plant.duty_limits[PRODUCTION, 0]
    temperature, current_density = plant.grid(9)
    to_hold = -plant.net_heat(temperature, *plant.output(temperature, current_density))
    is_ample = draw_of(plant, PRODUCTION, "grid_power")[HEATING] and heating > 2 * np.max(to_hold)
    return bool(extra or scenario.surroundings.heat_sink or (heating and not is_ample))


def optimistic(scenario: Scenario, moves: Moves, extra: Extra | None) -> tuple[Moves, Errors]:
    """Moves whose electricity is less by its interpolation error, and the errors that are left.

    An error in the stack's power is one in its heat too, which an electric heater makes good. So
    a move errs far less if it heats than if it cools. Shifting the duty tells the two apart, but
    doubles the duty's own error.
    """
    plant = scenario.stack
    electric = draw_of(plant, PRODUCTION, "grid_power")
    power, duty, shift = moves.power, moves.duty, np.zeros(1)
    error = interpolation_error(moves, power - electric[COOLING] * duty)
    if plant.heats_in_production:
        if_heating = interpolation_error(moves, power + electric[HEATING] * duty)
        error = np.maximum(error, if_heating)
        if not prices_duties(scenario, extra):
            shift = (error - if_heating) / (electric[HEATING] + electric[COOLING])
    left = Errors(
        float(interpolation_error(moves, moves.hydrogen).max()),
        2 * float(error.max()),
        float(interpolation_error(moves, duty).max() + shift.max()),
    )
    power = power - error + electric[COOLING] * shift
    return moves._replace(power=power, duty=duty + shift), left


class StepRows:
    """In each step of one state: the profit is the least of the `planes`, within the `walls`."""

    def __init__(self, scenario: Scenario, gains: Gains, step: RelaxedStep, errors: Errors) -> None:
        plant, state = scenario.stack, step.state
        self._step, self._errors, self._prices = step, errors, gains.energy
        self._watts_per_kelvin = plant.heat_capacity_j_k / scenario.step_seconds
        self._sold = gains.per_flow[:, state, SOLD]
        drawn = [draw_of(plant, state, name)[:BACKUP] for name in ("grid_power", "external_heat")]
        basis = np.vstack([_ONE, np.pad(drawn, ((0, 0), (_FLOWS, 0)))])
        cost = gains.energy.energy_cost(float(state == STANDBY))

        own = gains.per_flow[:, None, state, :BACKUP]
        energy = np.column_stack([0 * gains.per_base, gains.per_base, gains.per_duty])
        energy = energy[:, None] - cost.planes
        self.planes = energy @ basis
        self.planes[..., _FLOWS:] += own
        # A price on the stack's power is one on the base electricity, less its other parts.
        on_duties = np.abs(own - own[..., POWER, None] * drawn[0])[..., HEATING:].max(axis=-1)
        per_duty = np.abs(energy[..., 2]) * drawn[1][HEATING] + on_duties
        self.planes[..., 0] += (
            np.abs(self.planes[..., _FLOWS + HYDROGEN]) * errors.hydrogen
            + (energy[..., 1] + own[..., POWER]).clip(0) * errors.power
            + per_duty * errors.duty
        )
        self.planes[np.arange(cost.planes.shape[1]) >= cost.distinct[:, None], 0] = ABSENT

        self.walls = -cost.walls.clip(-ABSENT) @ basis
        self.walls[..., 0] += step.rounding_w - self.walls[..., _FLOWS + HYDROGEN] * errors.hydrogen
        if drawn[1][HEATING] * errors.duty:  # The heating's allowance must not serve the water.
            unheated = self.walls[:, -1:] * (1 - _HEATING)
            self.walls[..., 0] += cost.walls[..., 2] * drawn[1][HEATING] * errors.duty
            self.walls = np.hstack([self.walls, unheated])

        ways = product(
            (False, True)[: 1 + (step.heating > 0)], (False, True)[: 1 + self._sold.any()]
        )
        self._ways = [
            (heats, sells)
            for heats, sells in ways
            if (step.together or not (heats and sells)) and (heats or state != STANDBY)
        ] or [(False, False)]

    @property
    def is_linear(self) -> bool:
        has_walls = (self.walls[..., 0] < ABSENT / 2).any()
        return self.planes.shape[1] == 1 and not has_walls and not self._sold.any()

    @property
    def regimes(self) -> Regimes:
        step = self._step
        duties = np.array([self._duty_range(*way) for way in self._ways]) - step.start_heat_w
        overlap = min(step.heating, step.cooling) * step.together
        return Regimes(duties, float(overlap), self.walls.shape[1] + 5)

    def by_regime(self, steps: slice) -> Floats:
        """The rows that `bent_cover` takes, by step and regime."""
        return np.stack([self._rows(steps, *way) for way in self._ways], axis=1)

    def _duty_range(self, heats: bool, sells: bool) -> tuple[float, float]:
        step = self._step
        if heats:
            return -step.slack_w * (step.state == STANDBY), step.heating + step.slack_w
        return -step.cooling - step.slack_w, step.slack_w * (sells or not step.heating)

    def _rows(self, steps: slice, heats: bool, sells: bool) -> Floats:
        step, planes = self._step, self.planes[steps]
        if self._sold.any():  # The heat sold is the lesser of the cooling and the sink's room.
            rate, room = self._sold[steps, None, None], self._prices.sink_room[steps, None, None]
            cooled = planes + rate * (_COOLING + self._errors.duty * _ONE) * sells
            is_full = sells & (room < step.cooling)
            planes = np.hstack(
                [
                    cooled,
                    planes + np.where(is_full, rate * room.clip(0, step.cooling), ABSENT) * _ONE,
                ]
            )
            planes[..., 0] += ABSENT * (sells & (rate[..., 0] == 0))
        least, most = self._duty_range(heats, sells)
        kelvin, absent = self._watts_per_kelvin, ABSENT * _ONE
        to_sell = self._prices.sink_temperature - SINK_TOLERANCE_K
        walls = [
            (_HEATING - _COOLING if heats else -_COOLING) - least * _ONE,
            most * _ONE - (_HEATING if heats else _HEATING - _COOLING),
            kelvin * (_END - to_sell * _ONE) if sells else absent,
            kelvin * (_END - _START) if step.state == STANDBY else absent,
            kelvin * (_START - step.coldest * _ONE) if step.state == STANDBY else absent,
        ]
        rows = np.hstack(
            [planes, self.walls[steps], np.broadcast_to(walls, (len(planes), 5, FACTORS))]
        )
        duty, flows = _DUTY + step.start_heat_w * _ONE, np.eye(FACTORS)
        flows[-2:] = (duty + _OVERLAP, _OVERLAP) if heats else (_OVERLAP, _OVERLAP - duty)
        return rows @ flows
