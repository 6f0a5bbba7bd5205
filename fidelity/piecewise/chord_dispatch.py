"""The best operation along chords, exactly: the curve MILP's engine, and a curve's optimum."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from fidelity.market.offtake import Offtake
from fidelity.market.plant_graph import MOST_NODES_WITH_A_DEMAND, PlantGraph, plant_graph
from fidelity.market.scenario import Scenario
from fidelity.market.state_graph import Commitment, StateGraph
from fidelity.market.state_path import best_arcs, viable_nodes
from fidelity.piecewise.chords import Chords, best_loads, step_profits
from fidelity.piecewise.store_recursion import Paths, StoreRecursion
from fidelity.support.errors import InputError
from fidelity.support.quantities import MEGA, Booleans, Floats, Integers


class Loads(NamedTuple):
    """A row for each step."""

    counts: Integers  # the fields of a `Commitment`
    hydrogen: Floats  # kg/s
    nodes: Integers  # the engine's in the plant's graph; from HiGHS, each module's in its own
    solved: Floats | None = None  # a solver's own `Flows`, and then its backup heat

    @property
    def commitment(self) -> Commitment:
        return Commitment(*self.counts.T)


class ChordDispatch:
    """Solves any window of one scenario, by default on its `graph_for`, which must exist."""

    def __init__(self, scenario: Scenario, chords: Chords, plant: PlantGraph | None = None) -> None:
        plant = plant or graph_for(scenario)
        assert plant is not None
        self.scenario, self.chords, self.plant = scenario, chords, plant
        counts = plant.counts.reshape(-1, *plant.counts.shape[-2:])
        self.profits = profits = step_profits(scenario, chords, counts)
        prices = scenario.step_prices
        self._graph = plant.graph._replace(cost=plant.graph.cost / profits.money)
        self._cold_start = prices.cold_start / profits.money
        self._by_column, made = best_loads(profits, prices.hydrogen * profits.kg / profits.money)
        self._flow = made * profits.kg / scenario.step_seconds

    @cached_property
    def viable(self) -> Booleans:
        """By step and node, whether some path leads from there to the end."""
        viable = np.ones((len(self._flow), len(self.plant.column)), bool)
        best_arcs(self._graph, self._by_column, self.plant.column, self._cold_start, 0, viable)
        return viable

    def window(self, first: int, stop: int, node: int, offtake: Offtake | None) -> Loads | None:
        """None if no states are feasible. `offtake` is that of these steps."""
        plant = self.plant
        if offtake is None:
            arcs = self._best_arcs(first, stop, node)
            flow = self._flow[np.arange(first, stop), plant.column[plant.graph.target[arcs]]]
        else:
            arcs, made = self._recursion(first, stop, offtake).decisions(node)
            flow = made / self.scenario.step_seconds
        if arcs[-1] < 0:
            return None
        return Loads(plant.counted[arcs], flow, plant.graph.target[arcs])

    def whole(self) -> Loads:
        scenario = self.scenario
        loads = self.window(
            0, scenario.steps, self.plant.node_of(scenario.nodes_before), scenario.offtake
        )
        if loads is None:
            raise self.without_a_state()
        return loads

    def best_profit(self) -> float:
        """The objective of `whole`, without the memory that its decisions take."""
        scenario, graph, steps = self.scenario, self._graph, self.scenario.steps
        node = self.plant.node_of(scenario.nodes_before)
        if scenario.offtake:
            return self._recursion(0, steps, scenario.offtake).profit(node)
        arcs = self._best_arcs(0, steps, node)
        earned = self._by_column[np.arange(steps), self.plant.column[graph.target[arcs]]]
        earned -= graph.cost[arcs] + graph.cold_share[arcs] * self._cold_start
        return float(earned.sum() * self.profits.money) if arcs[0] >= 0 else -np.inf

    def module_endings(self) -> Booleans:
        """By step and node of one module, where any mix of modules may end a window.

        On the graph `as_one`: those nodes from which the whole plant could go on.
        """
        scenario, graph, own = self.scenario, self._graph, self.plant.members[:, 0]
        onward = np.zeros((scenario.steps + 1, len(own)), bool)
        np.logical_or.at(onward[:-1].T, graph.source, self.viable.T[graph.target])
        if not onward[0, np.isin(own, scenario.nodes_before)].any():
            raise self.without_a_state()
        onward[-1] = True
        endings = np.zeros((scenario.steps, len(scenario.graph.state)), bool)
        endings[:, own] = onward[1:]
        return endings

    def without_a_state(self) -> InputError:
        """Why no path is feasible: for lack of power, or else of heat."""
        scenario, (points, standby) = self.scenario, self.chords
        viable_nodes(scenario, (points.electricity[0], standby.electricity))
        at = int(np.isinf(self._by_column[:, self.plant.counts.any(axis=1)]).all(axis=1).argmax())
        return InputError(
            f"On its steady curve {scenario.plant.name} has no feasible state from "
            f"{scenario.describe(at, at + 1)}: production needs at least "
            f"{points.external_heat.min() / MEGA:.4g} MW of external heat and standby "
            f"{standby.external_heat / MEGA:.4g}, but the source has "
            f"{scenario.step_prices.heat_available[at] / MEGA:.4g}. Under [heat_source], raise "
            "capacity_mw, or set backup = true and allow the imports for it."
        )

    def _ending(self, stop: int) -> Booleans:
        """A window must not end where a later one would be left without a state."""
        if stop == len(self._flow):
            return np.ones(len(self.plant.column), bool)
        return np.asarray(self.viable[stop - 1])

    def _best_arcs(self, first: int, stop: int, node: int) -> Integers:
        profit, cold_start = self._by_column[first:stop], self._cold_start[first:stop]
        viable = self._ending(stop)[None].repeat(stop - first, axis=0)
        return best_arcs(self._graph, profit, self.plant.column, cold_start, node, viable)

    def _recursion(self, first: int, stop: int, offtake: Offtake) -> StoreRecursion:
        paths = Paths(self._graph, self.plant.column, self._cold_start)
        return StoreRecursion(self.profits, paths, first, offtake, self._ending(stop))


def graph_for(scenario: Scenario) -> PlantGraph | None:
    """None if it is too large. Without a site, modules that begin alike do best to stay so."""
    alike = scenario.site is None and len(set(scenario.nodes_before)) == 1
    if alike or scenario.plant.operation.modules == 1:
        return as_one(scenario)
    plant = scenario.plant_graph
    too_many = plant and scenario.offtake and len(plant.members) > MOST_NODES_WITH_A_DEMAND
    return None if too_many else plant


def as_one(scenario: Scenario) -> PlantGraph:
    """The graph of a plant whose modules all do the same."""
    return plant_graph(scenario.graph, scenario.plant.operation.modules, 1)


def best_hydrogen(scenario: Scenario, chords: Chords, modules: Commitment) -> Floats | None:
    """kg/s in each step, with the counts of modules fixed. None if the site cannot power them."""
    zero, nothing = np.zeros(1, np.int64), np.zeros(1)
    loop = StateGraph(zero, zero, np.arange(2), zero, zero, zero, zero, nothing, nothing)
    counts = np.column_stack([modules.producing, modules.standby])[:, None]
    one_node = PlantGraph(loop, zero[None], zero, counts, np.zeros((1, 4), np.int64))
    loads = ChordDispatch(scenario, chords, one_node).window(0, scenario.steps, 0, scenario.offtake)
    return loads and loads.hydrogen
