"""The states and counts of modules that follow a planned power best, on the plant's load curve."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from fidelity.market.offtake import Offtake
from fidelity.market.operation import Operation
from fidelity.market.scenario import Scenario
from fidelity.market.schedule_rules import (
    ROUNDING,
    Wanted,
    numbers_of,
    require_row_per_step,
    states_of,
)
from fidelity.market.state_graph import Commitment
from fidelity.market.state_path import best_arcs, has_power_for, viable_nodes
from fidelity.plants.states import PRODUCTION
from fidelity.support.errors import SolverError
from fidelity.support.quantities import Floats

_DEPARTURE = 1e3  # A module in another state than wanted is as bad as this many missed steps.
_TRIALS = 14


def operated(scenario: Scenario, schedule: pd.DataFrame) -> Operation:
    """Of all that the plant can do, what misses the planned power least, and then earns most.

    A step with no module in production counts as zero power, in plan and plant alike.
    """
    require_row_per_step(scenario, schedule)
    asked = numbers_of(schedule, "total_power_w")
    if "state" in schedule:
        asked *= states_of(schedule) == PRODUCTION
    return following(scenario, asked, Wanted(), counts_standby=False)


def on_curve(scenario: Scenario, modules: Commitment, asked: Floats) -> Operation:
    """The producing modules share what the waiting ones leave of the asked power, if they can."""
    plant, size = scenario.plant, scenario.plant.operation.modules
    curve, forgone = plant.load_curve, plant.electricity_per_heat
    producing, waiting = modules.producing / size, modules.standby / size
    standby, share = waiting * curve.standby_power, np.where(producing > 0, producing, 1.0)
    standby_heat = waiting * curve.standby_external_heat
    spare = (scenario.supply.most(waiting) - standby + forgone * standby_heat) / share
    most = np.interp(spare, curve.power - forgone * curve.external_heat, curve.power)
    load = np.clip((asked - standby) / share, curve.power[0], most)
    heat = producing * curve.external_heat_at(load) + standby_heat
    electricity = producing * load + standby - forgone * heat
    hydrogen = producing * curve.hydrogen_at(load)
    return Operation(
        scenario, modules.state, electricity, heat, hydrogen, asked_power=asked, counts=modules
    )


def following(
    scenario: Scenario, asked: Floats, wanted: Wanted, *, counts_standby: bool = True
) -> Operation:
    """What departs least from `wanted`, then misses the asked power least, then earns most.

    Unless it `counts_standby`, a step without production draws nothing towards the asked power.
    """
    if (plant := scenario.plant_graph) is None:
        from fidelity.scoring.many_modules import nearest_counts

        return on_curve(scenario, nearest_counts(scenario, asked, wanted, counts_standby), asked)

    prices, rated = scenario.step_prices, scenario.plant.rated_power_w
    fault, cost, made = np.empty((3, scenario.steps, len(plant.counts)))
    for column, counts in enumerate(plant.counts):
        modules = Commitment(*np.append(counts, [0, 0])[:, None].repeat(scenario.steps, axis=1))
        run = on_curve(scenario, modules, asked)
        drawn = run.base_electricity + scenario.plant.electricity_per_heat * run.external_duty
        miss = np.abs(asked - drawn * (counts_standby or counts[0] > 0)) / rated
        fault[:, column] = miss + _DEPARTURE * wanted.departure(modules)
        fault[~has_power_for(scenario, modules), column] = np.inf
        cost[:, column], made[:, column] = run.step_energy_cost, run.made_kg
    fault -= np.nan_to_num(fault.min(axis=1, keepdims=True), posinf=0.0)
    # A miss that is more than rounding outweighs a step's money, and a start.
    money = np.abs(cost).max(axis=1).mean() + made.max() * prices.hydrogen.max()
    money += np.abs(prices.cold_start).max() + plant.graph.cost.max() + 1e-9
    graph = plant.graph._replace(cost=plant.graph.cost / money)
    node = plant.node_of(scenario.nodes_before)

    def best_at(value: Floats) -> Operation:
        merit = ((value - prices.cost_per_kg)[:, None] * made - cost) / money - fault / ROUNDING
        viable = np.ones((scenario.steps, len(plant.column)), bool)
        arcs = best_arcs(graph, merit, plant.column, prices.cold_start / money, node, viable)
        if arcs[0] < 0:
            viable_nodes(scenario)
            raise SolverError(f"No schedule of {scenario.plant.name} fits the site's power.")
        return on_curve(scenario, plant.commitment(arcs), asked)

    choices = scenario.plant.operation.modules > 1 or scenario.graph.pending.any()
    if scenario.offtake is None or not choices:  # Then the power alone settles what is made.
        return best_at(prices.hydrogen)
    return _best_for(scenario.offtake, best_at)


def _best_for(offtake: Offtake, best_at: Callable[[Floats], Operation]) -> Operation:
    """With a demand, a kg's value is sought for each period. An exact search is a subset sum."""
    from fidelity.scoring.hydrogen_values import next_values

    trials: list[Floats] = []
    runs: list[Operation] = []
    period = offtake.period_of_step
    for _ in range(_TRIALS):
        made = [np.bincount(period, run.made_kg).astype(float) for run in runs]
        if (values := next_values(offtake, trials, made)) is None:
            break
        trials.append(values)
        runs.append(best_at(values[period]))
    best_trial = np.argmax([np.bincount(period, run.step_profit) for run in runs], axis=0)
    runs.append(best_at(np.array(trials)[best_trial[period], period]))
    return max(runs, key=lambda run: run.profit)
