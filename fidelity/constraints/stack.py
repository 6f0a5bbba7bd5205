"""A stack plant under constraints."""

from collections.abc import Iterator
from itertools import product
from typing import Any, cast

import numpy as np
import pyomo.environ as pyo

from fidelity.constraints.kind import Kind, Points, Values
from fidelity.ipopt.nlp import Nlp
from fidelity.market.heat import SINK_TOLERANCE_K
from fidelity.market.operation import Operation
from fidelity.market.scenario import Scenario
from fidelity.market.stack_operation import Controls, StackOperation
from fidelity.market.state_graph import Commitment
from fidelity.nonlinear import dae
from fidelity.nonlinear.scaling import size_of
from fidelity.nonlinear.shared_blocks import add_accounts
from fidelity.plants.states import OFF, PRODUCTION, STANDBY, STATES
from fidelity.simulation.moves import IDLE_ROW, Grid, moves_of, standby_range
from fidelity.simulation.physics_tables import stack_of, step_from
from fidelity.support.quantities import KILO, MEGA

_GRID = Grid(4, 8)


class StackKind(Kind):
    components = (
        "stack_power_mw",
        "current_density_ka_m2",
        "direct_heating_mw",
        "standby_heating_mw",
        "cooling_mw",
        "start_temperature_k",
        "end_temperature_k",
    )
    points_bound, gap, longest = False, 5e-4, 1_700

    def values_in(self, operation: Operation) -> Values:
        if not isinstance(operation, StackOperation):  # a plan on the steady curve
            return {}
        _, power, *duties = (flow / MEGA for flow in operation.flows)
        current_density, ends = operation.controls.current_density / KILO, operation.temperature
        values = (power, current_density, *duties, ends[:-1], ends[1:])
        return dict(zip(self.components, values, strict=True))

    def operation(self, scenario: Scenario, counts: Commitment, values: Values) -> Operation:
        power, current_density, direct, standby, cooling, _, end = (
            values[name] for name in self.components
        )
        producing = counts.producing > 0
        hydrogen = values["hydrogen_kg"] * producing / scenario.step_seconds
        both = 0.0 if scenario.as_published else np.minimum(direct, cooling)
        heating = (direct - both) * producing + standby * (counts.standby > 0)
        duties = (heating * MEGA, (cooling - both) * producing * MEGA)
        controls = Controls(counts.state, current_density * producing * KILO, *duties)
        temperature = np.append(scenario.first_temperature, end)
        return StackOperation(scenario, hydrogen, controls, temperature, power * producing * MEGA)

    def points(self, scenario: Scenario) -> Points:
        """From each temperature and current: no duty, and those toward the ends of the range."""
        plant, seconds = scenario.stack, scenario.step_seconds
        stack, moves = stack_of(plant, seconds), moves_of(plant, seconds, _GRID)
        (low, high), (coldest, hottest) = plant.temperature_range, standby_range(plant)
        most_heating, most_cooling = plant.duty_limits[PRODUCTION]
        found: dict[int, list[list[float]]] = {state: [] for state in range(len(STATES))}

        def add(state: int, current_density: float, start: float, duty: float) -> None:
            end, power, hydrogen = step_from(stack, *map(float, (current_density, start, duty)))
            heating = [max(duty, 0.0) / MEGA * (state == each) for each in (PRODUCTION, STANDBY)]
            flows = [power / MEGA, current_density / KILO, *heating, max(-duty, 0.0) / MEGA]
            if state == OFF or low - 1e-3 < end < high + 1e-3:
                end = min(end if state == OFF else max(end, low), high)
                found[state].append([*flows, start, end, hydrogen * seconds])

        for (i, start), k in product(enumerate(moves.temperature), range(len(moves.duty))):
            duties = [0.0, *moves.duty[k, i, [0, -1]]]
            if k != IDLE_ROW:
                for duty in np.clip(duties, -most_cooling, most_heating):
                    add(PRODUCTION, moves.current_density[k], start, duty)
                continue
            add(OFF, 0.0, start, 0.0)
            if coldest <= start <= hottest:
                for duty in np.clip(duties, plant.heat_loss(start), plant.duty_limits[STANDBY, 0]):
                    add(STANDBY, 0.0, start, duty)
        groups = [(state, np.unique(np.round(x, 7), axis=0)) for state, x in found.items() if x]
        return Points((*self.components, "hydrogen_kg"), groups)

    def complete(self, model: Any, scenario: Scenario) -> None:
        model.end_temperature_k.setlb(scenario.stack.min_temperature_k)
        model.continuity = pyo.Constraint(
            model.steps,
            rule=lambda m, t: (
                m.start_temperature_k[t]
                == (m.end_temperature_k[t - 1] if t else scenario.first_temperature)
            ),
        )
        add_accounts(model, scenario)

    def model_at(self, start: Operation) -> Any:
        return dae.model_at(cast(StackOperation, start))

    def temperature_limits(self, start: Operation) -> Iterator[tuple[float, float]]:
        """The plant's, or what `start` reaches beyond them."""
        plant, ends = start.scenario.stack, cast(StackOperation, start).temperature[1:]
        waits_next = np.append(start.state[1:] == STANDBY, False)
        low = np.where(waits_next, plant.lowest_standby_temperature, plant.min_temperature_k)
        lowest, highest = np.minimum(low, ends), np.maximum(plant.max_temperature_k, ends)
        return zip(lowest.tolist(), highest.tolist(), strict=True)

    def settle(self, nlp: Nlp, scenario: Scenario) -> bool:
        """To heat or to cool, and to sell heat."""
        before = nlp.upper.copy()
        heating, cooling = nlp.get("direct_heating_mw"), nlp.get("cooling_mw")
        both = np.minimum(heating, cooling) > 1e-7 * size_of(scenario, "cooling_mw")
        if both.any() and not scenario.as_published:
            # Left open, other steps would take over the waste, and each would cost a solve.
            nlp.fix("direct_heating_mw", heating < cooling, 0.0)
            nlp.fix("cooling_mw", heating >= cooling, 0.0)
        if "sells_heat" in nlp:
            ends = nlp.get("temperature_k").reshape(scenario.steps, -1)[:, -1]
            is_warm = ends >= scenario.step_prices.sink_temperature - SINK_TOLERANCE_K
            nlp.fix("sells_heat", ~is_warm, 0.0)
            nlp.fix("sells_heat", is_warm, 1.0)
        return bool((nlp.upper != before).any())
