"""A curve in rolling windows."""

from functools import cached_property
from typing import Any, NoReturn

import numpy as np

from fidelity.market.scenario import Scenario
from fidelity.market.state_path import viable_nodes
from fidelity.piecewise.chord_dispatch import ChordDispatch, Loads
from fidelity.support.errors import SolverError
from fidelity.support.quantities import Booleans
from milp.fits.curve_fit import Curve
from milp.model.curve_plan import CurvePlan, chords_of, curve_plan_of
from milp.rolling.roller import Roller, RollingStore
from milp.rolling.settings import Settings
from milp.rolling.windows import Window


class CurveRoller(Roller[Loads]):
    """The state and the hydrogen on hand carry over."""

    def __init__(self, scenario: Scenario, fit: Curve, settings: Settings) -> None:
        self.scenario, self.fit, self.settings = scenario, fit, settings
        self.chords = chords_of(scenario, fit)
        self.state, self.store = scenario.state_before, RollingStore(scenario)
        self.kept: list[Loads] = []

    @staticmethod
    def add_to(block: Any) -> None:
        from milp.model.curve_milp import add_curve

        add_curve(block, block.scenario, block.fit, block.thermal_step)

    @staticmethod
    def plan_in(block: Any) -> CurvePlan:
        from milp.model.curve_milp import read_curve_plan

        return read_curve_plan(block)

    @cached_property
    def viable(self) -> Booleans:
        least = (self.chords.electricity[0], self.chords.standby_electricity)
        return viable_nodes(self.scenario, least)

    def part(self, window: Window) -> Scenario:
        return self.scenario.part(
            window.first, window.horizon, None, self.state, self.store.on_hand
        )

    def solve(self, window: Window) -> Loads | None:
        return self._engine.window(window.first, window.horizon, self.state, self.store.of(window))

    def read(self, model: Any) -> Loads:
        from milp.model.curve_milp import read_loads

        return read_loads(model)

    def keep(self, window: Window, decided: Loads) -> None:
        steps = window.stop - window.first
        self.store.keep(window, decided.hydrogen)
        self.kept.append(Loads(decided.state[:steps], decided.hydrogen[:steps]))
        self.state = int(decided.state[steps - 1])

    def plan(self) -> CurvePlan:
        loads = Loads(*map(np.concatenate, zip(*self.kept, strict=True)))
        return curve_plan_of(self.scenario, self.fit, self.chords, loads, self.store.deliveries)

    def refuse(self, window: Window) -> NoReturn:
        raise SolverError(
            f"Window {self.scenario.describe(window.first, window.horizon)} is infeasible on the "
            f"{self.fit.segments}-segment curve. Relax the added constraints."
        )

    @cached_property
    def _engine(self) -> ChordDispatch:
        return ChordDispatch(self.scenario, self.chords)
