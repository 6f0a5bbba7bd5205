"""How to dispatch."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from fidelity.market.details import checked_details
from fidelity.market.scenario import Scenario
from fidelity.support.errors import InputError, require_choice
from fidelity.truth.interface import HOLDS
from milp.fits.linearisation import Linearisation

AUTO = "auto"
ENGINES = (AUTO, "highs")


@dataclass(frozen=True, kw_only=True)
class Settings:
    """How to dispatch.

    `window` is local days ("1d", "7d"), a duration ("12h") or "all"; `lookahead` is a duration.
    "auto" is a day, or all on a site with a store or a period longer than a day.
    `thermal_step` is "euler" or "exact"; "auto" is Euler's, unless `recommend` finds the other
    better. `engine` "auto" is the fast exact engine, and "highs" is branch and bound on the Pyomo
    model. `time_limit` is in seconds per window, for HiGHS.
    `constrain(model)` may add to each window's Pyomo model, which HiGHS then solves;
    `model.previous` holds the values of the step before the window by name, and is empty at first.
    `hold` is what a score keeps of the plan: "current" or "power", the default for a curve and on
    a site, or "power-only", the default for a model `without` some details of the plant or site.
    """

    window: str = AUTO
    lookahead: str | None = None
    thermal_step: str = AUTO
    engine: str = AUTO
    time_limit: float | None = None
    constrain: Callable[[Any], None] | None = None
    hold: str | None = None
    without: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "without", checked_details(self.without))
        require_choice("engine", self.engine, ENGINES)
        require_choice("thermal step", self.thermal_step, (AUTO, "euler", "exact"))
        if self.hold is not None:
            require_choice("hold", self.hold, HOLDS)
        if self.time_limit is not None and not 0 < self.time_limit < math.inf:
            raise InputError(
                f"--time-limit is {self.time_limit}. Give a positive number of seconds."
            )

    def on(self, scenario: Scenario) -> "Settings":
        """With the window and the thermal step that "auto" stands for on this scenario."""
        usual = "all" if scenario.surroundings.links_days else "1d"
        window = usual if self.window == AUTO else self.window
        step = "euler" if self.thermal_step == AUTO else self.thermal_step
        return replace(self, window=window, thermal_step=step)

    def hold_for(self, scenario: Scenario, fit: Linearisation) -> str:
        if self.hold not in (None, *fit.holds):
            scenario.stack_for("--hold current", "Use --hold power")
            raise InputError("A curve plans no currents to hold. Use --hold power, or planes.")
        if self.hold is None and (self.without or scenario.without):
            return "power-only"
        return self.hold or ("power" if scenario.buys_power_ahead else fit.holds[0])

    @property
    def uses_highs(self) -> bool:
        return self.engine == "highs" or self.constrain is not None
