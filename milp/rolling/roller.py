"""What rolling windows need of a fit's MILP."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any, Generic, NoReturn, TypeVar

import numpy as np

from fidelity.market.offtake import Offtake
from fidelity.market.scenario import Scenario
from fidelity.market.state_path import viable_nodes
from fidelity.support.quantities import Booleans, Floats
from milp.fits.linearisation import Linearisation
from milp.model.plan import Plan
from milp.rolling.settings import Settings
from milp.rolling.windows import Window

Decided = TypeVar("Decided")


class Roller(ABC, Generic[Decided]):
    """The formulation of one kind of fit.

    An instance solves window after window, and remembers where the kept steps left the plant.
    """

    def __init__(self, scenario: Scenario, fit: Linearisation, settings: Settings) -> None:
        """A subclass refuses a fit that does not suit the plant."""
        self.scenario, self.fit, self.settings = scenario, fit, settings.on(scenario)
        self.store = RollingStore(scenario)
        self.gap = 0.0

    @staticmethod
    @abstractmethod
    def add_to(block: Any) -> None:
        """Fill a Pyomo block that has a `scenario`, a `fit` and a `thermal_step`."""

    @staticmethod
    @abstractmethod
    def plan_in(block: Any) -> Plan:
        """The plan in such a block, once it is solved."""

    @property
    def uses_highs(self) -> bool:
        return self.settings.uses_highs or self.scenario.constrain is not None

    @property
    def is_slow(self) -> bool:
        """Whether a window may take branch and bound."""
        return self.uses_highs

    @cached_property
    def viable(self) -> Booleans:
        """By step and node of the state graph, whether the site has the power for it."""
        return viable_nodes(self.scenario)

    def place(self, window: Window) -> str:
        """To begin a message."""
        when = self.scenario.describe(window.first, window.horizon)
        return f"Window {when}, {self.fit.shape} segments"

    def timed_out(self, window: Window, seconds: float | None, gap: float) -> str:
        return (
            f"{self.place(window)}: HiGHS reached the time limit of {seconds:g} s, "
            f"with a gap of {gap:.2f} in money."
        )

    @abstractmethod
    def part(self, window: Window) -> Scenario:
        """The steps that the solver sees, entered from the end of those kept so far."""

    @abstractmethod
    def solve(self, window: Window) -> Decided | None:
        """The fast engine's decisions, or None if the window is infeasible."""

    @abstractmethod
    def read(self, model: Any) -> Decided:
        """The decisions in a solved Pyomo model."""

    @abstractmethod
    def keep(self, window: Window, decided: Decided) -> None:
        """Commit to the steps before the look-ahead."""

    @abstractmethod
    def plan(self) -> Plan:
        """All kept steps."""

    @abstractmethod
    def refuse(self, window: Window) -> NoReturn:
        """Say why a window is infeasible."""


class RollingStore:
    """The hydrogen on hand from window to window, and the deliveries that each window chose."""

    def __init__(self, scenario: Scenario) -> None:
        self.offtake, self.seconds = scenario.offtake, scenario.step_seconds
        self.on_hand = scenario.sales.on_hand
        self.deliveries = np.zeros(scenario.steps) if self.offtake else None

    def of(self, window: Window) -> Offtake | None:
        return self.offtake and self.offtake.part(window.first, window.horizon, self.on_hand)

    def keep(self, window: Window, hydrogen_flow: Floats) -> None:
        """`hydrogen_flow` covers the look-ahead too. A period that the window cuts stays open."""
        if (offtake := self.of(window)) is None or self.deliveries is None:
            return
        steps, made = window.stop - window.first, hydrogen_flow * self.seconds
        chosen = offtake.best_deliveries(made)
        self.deliveries[window.first : window.stop] = (chosen * offtake.closes)[:steps]
        self.on_hand = offtake.on_hand_after(steps, made, chosen)
