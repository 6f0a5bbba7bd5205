"""Scoring a schedule of electric power, by finding the currents that draw it.

Power depends on the temperature, and that on the heating and cooling which the score chooses for
given currents. So currents and score are iterated to a fixed point (docs/schedules.md).
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from fidelity.economics import Demand, Flows
from fidelity.errors import InputError
from fidelity.operation import Controls, Operation
from fidelity.plant import OFF, PRODUCTION, STANDBY, STATES, Plant
from fidelity.quantities import MEGA, Floats, Integers, Quantity
from fidelity.reference import score
from fidelity.rules import (
    ROUNDING,
    controls_of,
    infer_idle_state,
    numbers_of,
    refuse,
    require_row_per_step,
    states_of,
)
from fidelity.scenario import Scenario
from fidelity.search import FINE, searched
from fidelity.thermal import simulate_within_limits

STACK_POWER, TOTAL_POWER = "stack_power_w", "total_power_w"

POWER_TOLERANCE = 1e-3
"""The share of the rated power by which a step at a limit of current may miss its power."""

MEND_REMEDY = "Correct those steps, or give --mend to move them to the nearest allowed value."

# The most rounds of each stage, and the mean miss, as a share of rated power, that ends it early.
_SEARCHING, _SCORING, _CLOSING = (12, 1e-5), (4, 1e-5), (30, 1e-9)
_STANDBY_MARGIN = 1.05  # other tools round standby power, or model it a little differently


def score_power(
    scenario: Scenario, schedule: pd.DataFrame, *, ipopt: str = "auto", jobs: int | None = 1
) -> Operation:
    """The score of the currents that draw a schedule's mean power in each step of production.

    `schedule` has `stack_power_w`, or else `total_power_w`, and optionally `state`. Steps whose
    power cannot be drawn within the range of current are refused.
    """
    operation, missed = nearest_score(scenario, schedule, ipopt=ipopt, jobs=jobs)
    stateless = "" if "state" in schedule else " If some are in standby, add a column of states."
    refuse(scenario, missed, MEND_REMEDY + stateless)
    return operation


def nearest_score(
    scenario: Scenario,
    schedule: pd.DataFrame,
    *,
    may_stop: bool = False,
    ipopt: str = "auto",
    jobs: int | None = 1,
) -> tuple[Operation, list[tuple[int, str]]]:
    """The score that comes nearest to a schedule's power, and the steps in which it misses.

    With `may_stop`, a step without a state is idle if its power is nearer to zero than to the
    lowest load.
    """
    target = _target_of(scenario, schedule, may_stop)
    state = target.state

    def search(current_density: Floats) -> Operation:
        return searched(scenario, FINE, state, current_density)

    def scored(current_density: Floats) -> Operation:
        return score(scenario, _table(state, current_density), ipopt=ipopt, jobs=jobs)

    first_guess = target.steady_currents()
    controls_of(scenario, _table(state, first_guess))  # refuses states that break the rules
    rough = target.iterate(
        lambda last: search(target.currents(last)), search(first_guess), _SEARCHING
    )
    near = target.iterate(
        lambda last: scored(target.currents(last)), scored(target.currents(rough)), _SCORING
    )
    # The best duties can jump with the currents, so the last digits are met with the duties held.
    met = target.iterate(
        lambda last: simulate_within_limits(scenario, target.controls(last)), near, _CLOSING
    )
    return met, target.misses(met)


def steady_power(plant: Plant, column: str, temperature: Quantity, current: Quantity) -> Quantity:
    """Stack or total power in W at a temperature and current density, with no duties."""
    stack_power, hydrogen = plant.output(temperature, current)
    if column == STACK_POWER:
        return stack_power
    return Demand(plant, Flows(hydrogen, stack_power)).total_power


def power_range(plant: Plant, column: str) -> tuple[float, float]:
    """The least and the most of `steady_power` in production."""
    power = steady_power(plant, column, *plant.grid(9))
    return float(power.min()), float(power.max())


def _table(state: Integers, current_density: Floats) -> pd.DataFrame:
    return pd.DataFrame({"state": np.array(STATES)[state], "current_density_a_m2": current_density})


@dataclass(frozen=True)
class _Target:
    """The power that each step should draw, in W."""

    plant: Plant
    column: str
    power: Floats
    state: Integers

    def iterate(
        self, improve: Callable[[Operation], Operation], start: Operation, stage: tuple[int, float]
    ) -> Operation:
        """The nearest of the operations that `improve` leads to from `start`."""
        rounds, close_enough = stage
        best = last = start
        for _ in range(rounds - 1):
            before = self._distance(best)
            if before <= close_enough:
                break
            last = improve(last)
            best = min(best, last, key=self._distance)
        return best

    def steady_currents(self) -> Floats:
        currents = np.linspace(*self.plant.current_density_range, 65)
        curve = steady_power(self.plant, self.column, self.plant.max_temperature_k, currents)
        return np.where(self.state == PRODUCTION, np.interp(self.power, curve, currents), 0.0)

    def currents(self, operation: Operation) -> Floats:
        """One Newton step from the operation's current densities, within their range."""
        step = self._lack(operation) / self._slope(operation)
        moved = np.clip(operation._controls.current_density + step, *self._range)
        return np.where(self.state == PRODUCTION, moved, 0.0)

    def controls(self, operation: Operation) -> Controls:
        """The Newton step, with direct heating making up what a current at its limit cannot."""
        controls, currents = operation._controls, self.currents(operation)
        rest = self._lack(operation) - (currents - controls.current_density) * self._slope(
            operation
        )
        per_watt = Demand(self.plant, Flows(direct_heating=1.0)).total_power
        heating = controls.heating
        if self.column == TOTAL_POWER and per_watt > 0:
            wanted = np.clip(heating + rest / per_watt, 0, self.plant.max_direct_heating_w)
            # Heat that the cooler must remove again would only burn power to hide a miss.
            wanted = np.where(controls.cooling > 0, np.minimum(wanted, heating), wanted)
            heating = np.where(self.state == PRODUCTION, wanted, heating)
        return controls._replace(current_density=currents, heating=heating)

    def misses(self, operation: Operation) -> list[tuple[int, str]]:
        plant, drawn = self.plant, self._drawn(operation)
        most_idle = np.where(self.state == STANDBY, _most_in_standby(plant, self.column), 0.0)
        allowed = np.where(self.state == PRODUCTION, drawn, np.clip(self.power, 0, most_idle))
        excess = self.power - allowed
        name = self.column.removesuffix("_w").replace("_", " ")
        return [
            (
                at,
                f"{name} {self.power[at] / MEGA:.5g} MW is {abs(excess[at]) / MEGA:.3g} MW "
                f"{'above' if excess[at] > 0 else 'below'} the {allowed[at] / MEGA:.5g} MW that "
                f"can be drawn in {STATES[self.state[at]]} at {operation._temperature[at]:.0f} K",
            )
            for at in np.flatnonzero(
                np.abs(excess) > POWER_TOLERANCE * plant.rated_power_w
            ).tolist()
        ]

    @property
    def _range(self) -> tuple[float, float]:
        return self.plant.current_density_range

    def _drawn(self, operation: Operation) -> Floats:
        is_total = self.column == TOTAL_POWER
        drawn: Floats = operation._demand.total_power if is_total else operation._stack_power
        return drawn

    def _lack(self, operation: Operation) -> Floats:
        return np.where(self.state == PRODUCTION, self.power - self._drawn(operation), 0.0)

    def _slope(self, operation: Operation) -> Floats:
        """W per A/m², at each step's current density and mid temperature."""
        ends = np.clip(operation._temperature, *self.plant.temperature_range)
        current = np.clip(operation._controls.current_density, *self._range)
        here, below = (
            steady_power(self.plant, self.column, (ends[:-1] + ends[1:]) / 2, share * current)
            for share in (1, 1 - 1e-5)
        )
        slope: Floats = (here - below) / (1e-5 * current)
        return slope

    def _distance(self, operation: Operation) -> float:
        """The mean change of power that the next step would make, as a share of rated power."""
        now, then = operation._controls, self.controls(operation)
        by_current = (then.current_density - now.current_density) * self._slope(operation)
        change = np.abs(by_current) + np.abs(then.heating - now.heating)
        return float(change.mean() / self.plant.rated_power_w)


def _most_in_standby(plant: Plant, column: str) -> float:
    drawn = Demand(plant, Flows(standby_heating=plant.max_heating_w)).total_power
    return float(drawn) if column == TOTAL_POWER else 0.0


def _target_of(scenario: Scenario, schedule: pd.DataFrame, may_stop: bool) -> _Target:
    require_row_per_step(scenario, schedule)
    column = next((name for name in (STACK_POWER, TOTAL_POWER) if name in schedule), None)
    if column is None:
        raise InputError(f"The schedule has no column {STACK_POWER} or {TOTAL_POWER}. Add one.")
    plant, power = scenario.plant, numbers_of(schedule, column)
    if "state" in schedule:
        return _Target(plant, column, power, states_of(schedule))
    idle, lowest = infer_idle_state(scenario), power_range(plant, column)[0]
    most_idle = ROUNDING * plant.rated_power_w
    if idle != OFF and column == TOTAL_POWER:
        holding = Flows(standby_heating=plant.heat_loss(plant.max_temperature_k))
        most_idle += min(_STANDBY_MARGIN * Demand(plant, holding).total_power, 0.9 * lowest)
    if may_stop:
        most_idle = max(most_idle, lowest / 2)
    return _Target(plant, column, power, np.where(power > most_idle, PRODUCTION, idle))
