"""Planes in rolling windows."""

from dataclasses import replace
from functools import cached_property
from typing import Any, NoReturn

import numpy as np

from fidelity.market.calendar import DAY
from fidelity.market.scenario import Scenario
from fidelity.plants.states import OFF, STANDBY
from fidelity.support.errors import SolverError
from fidelity.support.quantities import Integers
from milp.engine.planes_engine import Engine, Path, Problem
from milp.engine.planes_options import Prices, needs_hydrogen_values, prices_of
from milp.fits.planes import Fit, stack_for_planes
from milp.model.coefficients import modes_of
from milp.model.planes_plan import Decisions, PlanesPlan, joined, plan_of
from milp.rolling.infeasibility import explain_infeasible, require_production
from milp.rolling.roller import Roller
from milp.rolling.settings import AUTO, Settings
from milp.rolling.windows import Window

_TIME_LIMIT_S = 60.0  # for each window on a site
_DAYS_IN_REACH, _DAYS_AT_A_TIME = 2, 366


class PlanesRoller(Roller[Decisions]):
    """The temperature, the node of the state graph and the hydrogen on hand carry over."""

    fit: Fit

    def __init__(self, scenario: Scenario, fit: Fit, settings: Settings) -> None:
        stack_for_planes(scenario.plant)
        super().__init__(scenario, fit, settings)
        self.warnings, self._left_open = list[str](), 0
        if needs_hydrogen_values(scenario) or (scenario.site and self.uses_highs):
            self._choose_windows(settings.window)
        self.modes = modes_of(scenario, fit, self.settings.thermal_step)
        self.temperature, self.node = scenario.first_temperature, scenario.node_before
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
    def is_slow(self) -> bool:
        return self.uses_highs or needs_hydrogen_values(self.scenario)

    def part(self, window: Window) -> Scenario:
        entry = (self.temperature, self.node, self.store.on_hand)
        return self.scenario.part(window.first, window.horizon, *entry)

    def solve(self, window: Window) -> Decisions | None:
        prices, viable = self._prices.part(window.first, window.horizon), self.viable
        problem = Problem(prices, self.temperature, self.node, viable[window.horizon - 1])
        if needs_hydrogen_values(self.scenario):
            path = self._with_demand(window, problem)
        else:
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
        warnings = tuple(self.warnings)
        if self._left_open:
            windows = "its window" if len(self.kept) == 1 else f"{self._left_open} of its windows"
            warnings += (
                f"The MILP on the {fit.shape} planes stopped short in {windows}, with a gap of "
                f"{self.gap:.3f} in money. With a --time-limit it searches on.",
            )
        return replace(plan, deliveries=self.store.deliveries, gap=self.gap, warnings=warnings)

    def refuse(self, window: Window) -> NoReturn:
        viable = self.viable[window.horizon - 1]
        explain_infeasible(self.part(window), self.fit, self.settings, viable)

    @cached_property
    def _engine(self) -> Engine:
        return Engine(self.scenario, self.modes)

    @cached_property
    def _prices(self) -> Prices:
        return prices_of(self.scenario)

    def _choose_windows(self, given: str) -> None:
        """Windows whose gap can be closed, unless the user chose others."""
        settings = self.settings
        if self.uses_highs:
            self.settings = replace(settings, time_limit=settings.time_limit or _TIME_LIMIT_S)
        if given != AUTO or settings.window != "all":
            return
        if self.scenario.days > _DAYS_IN_REACH:
            ahead = settings.lookahead or "1d"
            self.settings = replace(self.settings, window="1d", lookahead=ahead)
            self.warnings.append(
                f"Planes with a store or a long period are dispatched a day at a time, with "
                f"--lookahead {ahead}, so that each window is solved exactly. They make less use "
                "of it than the optimum, and regret includes that. --window all makes full use of "
                "it, but may leave a small gap."
            )

    def _with_demand(self, window: Window, problem: Problem) -> Path | None:
        from milp.engine.demand import DemandWindow  # It imports SciPy and HiGHS.

        scenario, offtake, limit = self.scenario, self.store.of(window), self.settings.time_limit
        assert offtake is not None
        if (window.horizon - window.first) * scenario.step < (_DAYS_IN_REACH + 0.5) * DAY:
            limit = limit or _TIME_LIMIT_S
        search = DemandWindow(self._engine, problem, offtake, limit)
        year = int(_DAYS_AT_A_TIME * DAY / scenario.step)
        in_parts = limit is None and search.steps > 1.5 * year
        try:
            path = search.best_path_in_parts(year) if in_parts else search.best_path()
        except SolverError as error:
            raise SolverError(f"{self.place(window)}: {error}") from None
        self.gap += search.gap if path else 0.0
        if path and not search.is_closed and search.has_timed_out:
            self.warnings.append(self.timed_out(window, limit, search.gap))
        elif path and not search.is_closed:
            self._left_open += 1
        return path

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
