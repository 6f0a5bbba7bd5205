"""The best operation along chords, exactly: the curve MILP's engine, and a curve's optimum."""

from typing import NamedTuple

import numpy as np

from fidelity.market.offtake import Offtake
from fidelity.market.scenario import Scenario
from fidelity.market.state_graph import all_modules_in
from fidelity.market.state_path import best_arcs
from fidelity.piecewise.chords import Chords, best_loads, step_profits
from fidelity.piecewise.store_recursion import StoreRecursion
from fidelity.plants.states import PRODUCTION
from fidelity.support.quantities import Floats, Integers


class Loads(NamedTuple):
    """Each step's state, and its hydrogen in kg/s."""

    state: Integers
    hydrogen: Floats


class ChordDispatch:
    """Solves any window of one scenario. With `state`, the states are fixed."""

    def __init__(self, scenario: Scenario, chords: Chords, state: Integers | None = None) -> None:
        self.scenario, self.profits = scenario, step_profits(scenario, chords, state)
        if scenario.offtake is None:  # Only the states link the steps.
            price = scenario.hydrogen_price * self.profits.kg / self.profits.money
            self._by_state, made = best_loads(self.profits, price)
            self._flow = made * self.profits.kg / scenario.step_seconds

    def window(
        self, first: int, stop: int, state_before: int, offtake: Offtake | None
    ) -> Loads | None:
        """None if no states are feasible. `offtake` is that of these steps."""
        profits, scenario = self.profits, self.scenario
        if offtake is None:
            by_state, costs = self._by_state[first:stop], profits.start_costs[first:stop]
            graph = scenario.graph._replace(cost=scenario.graph.cost / profits.money)
            arcs, _ = best_arcs(graph, by_state, graph.state, costs, state_before)
            state = np.where(arcs < 0, -1, graph.state[graph.target[arcs]])
            flow = self._flow[first:stop] * (state == PRODUCTION)
        else:
            recursion = StoreRecursion(profits, first, offtake, scenario.hydrogen_price)
            state, made = recursion.decisions(state_before)
            flow = made / scenario.step_seconds
        return Loads(state, flow) if state[-1] >= 0 else None

    def whole(self) -> Loads | None:
        scenario = self.scenario
        return self.window(0, scenario.steps, scenario.state_before, scenario.offtake)

    def best_profit(self) -> float:
        """The objective of `whole`, without the memory that its decisions take."""
        scenario, profits = self.scenario, self.profits
        if scenario.offtake:
            recursion = StoreRecursion(profits, 0, scenario.offtake, scenario.hydrogen_price)
            return recursion.profit(scenario.state_before)
        if (loads := self.whole()) is None:
            return -np.inf
        earned = self._by_state[np.arange(scenario.steps), loads.state].sum() * profits.money
        return float(
            earned
            - scenario.start_costs
            @ all_modules_in(loads.state, scenario.state_before, 1).cold_starts
        )
