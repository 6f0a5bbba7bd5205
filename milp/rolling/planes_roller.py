"""Planes in rolling windows."""

from dataclasses import replace
from functools import cached_property
from typing import Any, NoReturn

import numpy as np

from fidelity.market.scenario import Scenario
from fidelity.plants.states import OFF, STANDBY
from fidelity.support.quantities import Integers
from milp.engine.planes_engine import Engine, Problem
from milp.engine.planes_options import Prices, prices_of
from milp.fits.planes import Fit, stack_for_planes
from milp.model.coefficients import modes_of
from milp.model.planes_plan import Decisions, PlanesPlan, joined, plan_of
from milp.rolling.infeasibility import explain_infeasible, require_production
from milp.rolling.roller import Roller, RollingStore
from milp.rolling.settings import Settings
from milp.rolling.windows import Window

_SITE_TIME_LIMIT_S = 60.0  # for each window
_DAYS_IN_REACH = 2


class PlanesRoller(Roller[Decisions]):
    """The temperature, the node of the state graph and the hydrogen on hand carry over."""

    def __init__(self, scenario: Scenario, fit: Fit, settings: Settings) -> None:
        stack_for_planes(scenario.plant)
        self.scenario, self.fit = scenario, fit
        self.settings, self.warnings = _within_reach(scenario, settings)
        self.modes = modes_of(scenario, fit, settings.thermal_step)
        self.temperature, self.node = scenario.first_temperature, scenario.node_before
        self.store = RollingStore(scenario)
        self.kept: list[Decisions] = []

    @staticmethod
    def add_to(block: Any) -> None:
        from milp.model.planes_milp import add_planes

        add_planes(block, block.scenario, block.fit, block.thermal_step)

    @staticmethod
    def plan_in(block: Any) -> PlanesPlan:
        from milp.model.planes_milp import read_planes_plan

        return read_planes_plan(block)

    @property
    def uses_highs(self) -> bool:
        return super().uses_highs or self.scenario.offtake is not None

    def part(self, window: Window) -> Scenario:
        entry = (self.temperature, self.node, self.store.on_hand)
        return self.scenario.part(window.first, window.horizon, *entry)

    def solve(self, window: Window) -> Decisions | None:
        prices, viable = self._prices.part(window.first, window.horizon), self.viable
        problem = Problem(prices, self.temperature, self.node, viable[window.horizon - 1])
        path = self._engine.best_path(problem)
        return path and self._engine.decisions(path)

    def read(self, model: Any) -> Decisions:
        from milp.model.planes_milp import read_decisions

        return read_decisions(model)

    def keep(self, window: Window, decided: Decisions) -> None:
        if self.scenario.offtake:
            seen = plan_of(
                self.part(window), self.fit, self.settings.thermal_step, self.modes, decided
            )
            self.store.keep(window, seen.hydrogen_flow)
        if not (self.settings.constrain or self.scenario.constrain):
            decided = self._break_tie(window, decided)
        self.kept.append(head := decided.head(window.stop - window.first))
        self.temperature, self.node = head.temperature[-1], self._node_after(head.mode)

    def plan(self) -> PlanesPlan:
        scenario, fit, modes = self.scenario, self.fit, self.modes
        plan = plan_of(scenario, fit, self.settings.thermal_step, modes, joined(self.kept))
        if plan.production_hours == 0:
            require_production(scenario, fit, modes)
        return replace(plan, deliveries=self.store.deliveries, warnings=self.warnings)

    def refuse(self, window: Window) -> NoReturn:
        viable = self.viable[window.horizon - 1]
        explain_infeasible(self.part(window), self.fit, self.settings, viable)

    @cached_property
    def _engine(self) -> Engine:
        return Engine(self.scenario, self.modes)

    @cached_property
    def _prices(self) -> Prices:
        return prices_of(self.scenario)

    def _node_after(self, mode: Integers) -> int:
        return int(self.scenario.graph.nodes_along(self.modes.state[mode], self.node)[-1])

    def _break_tie(self, window: Window, decided: Decisions) -> Decisions:
        """Ending a window idle at ambient is free in either state. Both engines choose standby."""
        plant, graph, modes = self.scenario.stack, self.scenario.graph, self.modes
        ambient = plant.ambient_temperature_k
        if modes.state[decided.mode[-1]] != OFF or plant.lowest_standby_temperature > ambient:
            return decided
        states = np.append(graph.state[self.node], modes.state[decided.mode])
        first_off = max(np.flatnonzero(states != OFF), default=0)
        may_wait = plant.transitions[[states[first_off], STANDBY], STANDBY].all()
        if not may_wait or np.abs(decided.temperature[first_off:] - ambient).max() > 1e-6:
            return decided
        mode = decided.mode.copy()
        mode[first_off:] = np.flatnonzero(modes.state == STANDBY)[0]
        is_viable = self.viable[window.horizon - 1, self._node_after(mode)]
        return decided._replace(mode=mode) if is_viable else decided


def _within_reach(scenario: Scenario, settings: Settings) -> tuple[Settings, tuple[str, ...]]:
    """On a site, windows that HiGHS can close unless the user chose others, and a time limit."""
    if scenario.offtake is None:
        return settings, ()
    settings = replace(settings, time_limit=settings.time_limit or _SITE_TIME_LIMIT_S)
    if settings.window_is_chosen or settings.window != "all" or scenario.days <= _DAYS_IN_REACH:
        return settings, ()
    ahead = settings.lookahead or "1d"
    warning = (
        f"Planes on a site are dispatched a day at a time, with --lookahead {ahead}, as HiGHS "
        "cannot close a long window. They make less use of the store or period than the optimum, "
        "and regret includes that. Choose a longer --window or --lookahead, or use --fit curve."
    )
    return replace(settings, window="1d", lookahead=ahead), (warning,)
