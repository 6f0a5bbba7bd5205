"""A curve in rolling windows."""

from dataclasses import replace
from functools import cached_property
from typing import Any, NoReturn

import numpy as np

from fidelity.market.plant_graph import too_large
from fidelity.market.scenario import Scenario
from fidelity.piecewise.chord_dispatch import ChordDispatch, Loads, as_one, best_hydrogen, graph_for
from fidelity.support.errors import SolverError
from fidelity.support.quantities import Booleans
from milp.fits.curve_fit import Curve
from milp.model.curve_plan import CurvePlan, chords_of, curve_plan_of, lp_keeps_to
from milp.rolling.roller import Roller
from milp.rolling.settings import Settings
from milp.rolling.windows import Window, windows_of

_MOST_STEPS = 100  # in a window of many modules, for HiGHS to close it with its binaries


class CurveRoller(Roller[Loads]):
    """The modules' nodes and the hydrogen on hand carry over."""

    fit: Curve

    def __init__(self, scenario: Scenario, fit: Curve, settings: Settings) -> None:
        super().__init__(scenario, fit, settings)
        self.chords, self.graph = chords_of(scenario, fit), graph_for(scenario)
        self.nodes: Any = scenario.nodes_before
        self.kept: list[list[Any]] = []

    @staticmethod
    def add_to(block: Any) -> None:
        from fidelity.nonlinear.chord_model import add_chords

        add_chords(block, block.scenario, chords_of(block.scenario, block.fit))

    @staticmethod
    def plan_in(block: Any) -> CurvePlan:
        from fidelity.nonlinear.chord_model import read_loads

        return curve_plan_of(block.scenario, block.fit, block.coefficients, read_loads(block))

    @property
    def uses_highs(self) -> bool:
        if super().uses_highs:
            return True
        if not self.graph:
            first = windows_of(self.scenario, self.settings.window, self.settings.lookahead)[:2]
            return max(x.horizon - x.first for x in first) <= _MOST_STEPS
        return not (self.scenario.has_states or lp_keeps_to(self.chords, self.scenario))

    @cached_property
    def viable(self) -> Booleans:
        return ChordDispatch(self.scenario, self.chords, as_one(self.scenario)).module_endings()

    def part(self, window: Window) -> Scenario:
        return self.scenario.part(
            window.first, window.horizon, None, self.nodes, self.store.on_hand
        )

    def solve(self, window: Window) -> Loads | None:
        if not self.graph:
            return self._by_counts(window)
        node = self.nodes if window.first else self.graph.node_of(self.nodes)
        loads = self._engine.window(window.first, window.horizon, node, self.store.of(window))
        if loads is None:
            raise self._engine.without_a_state()
        return loads

    def read(self, model: Any) -> Loads:
        from fidelity.nonlinear.chord_model import read_loads

        return read_loads(model)

    def keep(self, window: Window, decided: Loads) -> None:
        steps = window.stop - window.first
        self.store.keep(window, decided.hydrogen)
        self.kept.append([x[:steps] for x in decided if x is not None])
        self.nodes = decided.nodes[steps - 1]

    def plan(self) -> CurvePlan:
        loads = Loads(*map(np.concatenate, zip(*self.kept, strict=True)))
        plan = curve_plan_of(self.scenario, self.fit, self.chords, loads, self.store.deliveries)
        if self.graph:
            return plan
        return replace(
            plan, engine="highs", gap=self.gap, warnings=(too_large(self.scenario.plant, "plan"),)
        )

    def refuse(self, window: Window) -> NoReturn:
        raise SolverError(
            f"Window {self.scenario.describe(window.first, window.horizon)} is infeasible on the "
            f"{self.fit.segments}-segment curve. Relax the added constraints."
        )

    def _by_counts(self, window: Window) -> Loads | None:
        """HiGHS chooses the counts without the segments' binaries, and the engine the loads."""
        from fidelity.scoring.many_modules import best_counts

        part, ending = self.part(window), self.viable[window.horizon - 1]
        loads, bound = best_counts(part, self.chords, ending, self.settings.time_limit)
        if (hydrogen := best_hydrogen(part, self.chords, loads.commitment)) is None:
            return None
        loads = loads._replace(hydrogen=hydrogen, solved=None)
        self.gap += max(bound - curve_plan_of(part, self.fit, self.chords, loads).profit, 0.0)
        return loads

    @cached_property
    def _engine(self) -> ChordDispatch:
        return ChordDispatch(self.scenario, self.chords, self.graph)
