"""What a kind of plant must answer about its true behaviour."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pandas as pd

from fidelity.market.operation import Operation
from fidelity.market.scenario import Scenario
from fidelity.optimal.result import Optimum
from fidelity.plants.loads import CURRENT_DENSITY, TOTAL_POWER
from fidelity.support.errors import require_choice

if TYPE_CHECKING:
    from fidelity.ipopt.solver import Ipopt

HOLDS = ("current", "power", "power-only")


@dataclass(frozen=True)
class Truth(ABC):
    """A scenario's true plant, with the means to solve it. `score` and `models` say more."""

    scenario: Scenario
    ipopt: "str | Ipopt" = "auto"
    jobs: int | None = 1

    @property
    def solver(self) -> "Ipopt | None":
        """None if it takes no Ipopt."""
        return None

    def hold_of(self, schedule: pd.DataFrame, hold: str | None) -> str:
        """What a score of this schedule holds."""
        columns = getattr(schedule, "columns", ())
        has_current = CURRENT_DENSITY in self.scenario.plant.loads
        if (hold := hold or getattr(schedule, "attrs", {}).get("hold")) is None:
            by_power = TOTAL_POWER in columns and (
                self.scenario.buys_power_ahead or CURRENT_DENSITY not in columns
            )
            return "current" if has_current and not by_power else "power"
        require_choice("hold", hold, HOLDS)
        if hold == "current" and not has_current:
            raise self.scenario.plant.needs_stack("--hold current", "Use --hold power")
        return hold

    @abstractmethod
    def score(self, schedule: pd.DataFrame, hold: str) -> Operation: ...

    @abstractmethod
    def quick_score(self, plan: Operation, hold: str) -> Operation: ...

    @abstractmethod
    def redispatch(self, schedule: pd.DataFrame) -> Operation: ...

    def redispatched(self, realised: Operation) -> Operation:
        return self.redispatch(realised.schedule)

    def obeying(self, free: Operation, hold: str | None) -> Operation:
        """A score of the free plant, moved onto the user's constraints if there are any."""
        return free

    def replay(self, schedule: pd.DataFrame) -> Operation:
        raise self.scenario.plant.needs_stack("A replay", "Use score")

    @abstractmethod
    def optimum(self) -> Optimum: ...

    def first_tasks(self) -> list[Callable[[], Any]]:
        """Most of the optimum's work, if it has parts that can run side by side."""
        return []

    def optimum_after(self, done: Sequence[Any]) -> Optimum:
        """From the results of `first_tasks`."""
        return self.optimum()

    @abstractmethod
    def build_model(
        self, schedule: pd.DataFrame, use: str, collocation: tuple[int, int] | None
    ) -> Any: ...

    @abstractmethod
    def build_minlp(self, collocation: tuple[int, int] | None) -> Any: ...

    @abstractmethod
    def read_model(self, model: Any) -> Operation: ...
