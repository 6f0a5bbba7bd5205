"""A stack plant's answers. Pyomo is imported only for a model."""

from collections.abc import Callable, Sequence
from typing import Any, cast

import pandas as pd

from fidelity.ipopt.solver import Ipopt, find_ipopt
from fidelity.market.operation import Operation
from fidelity.market.stack_operation import StackOperation
from fidelity.optimal.result import Optimum
from fidelity.optimal.stack_optimum import first_tasks, stack_optimum
from fidelity.plants.loads import CURRENT_DENSITY, TOTAL_POWER
from fidelity.scoring import stack_score
from fidelity.scoring.grid_search import roughly_scored
from fidelity.scoring.held_power import operators_hold, score_held_power
from fidelity.simulation.holding import Held
from fidelity.truth.interface import Truth


class StackTruth(Truth):
    @property
    def solver(self) -> Ipopt:
        return find_ipopt(self.ipopt)

    def score(self, schedule: pd.DataFrame, hold: str) -> Operation:
        if hold == "power-only":
            held = operators_hold(self.scenario, schedule)
            return stack_score.scored(self.scenario, held, self.solver, self.jobs)
        score = stack_score.score if hold == "current" else score_held_power
        return score(self.scenario, schedule, ipopt=self.ipopt, jobs=self.jobs)

    def quick_score(self, plan: Operation, hold: str) -> Operation:
        held = Held(plan.state, TOTAL_POWER, plan.total_power)
        if hold == "power-only":
            held = operators_hold(self.scenario, plan.schedule)
        elif hold == "current":  # Only a plan on planes has that hold.
            held = Held(
                plan.state, CURRENT_DENSITY, cast(StackOperation, plan).controls.current_density
            )
        return roughly_scored(self.scenario, held)

    def redispatch(self, schedule: pd.DataFrame) -> Operation:
        if CURRENT_DENSITY not in getattr(schedule, "columns", ()):
            schedule = self.score(schedule, self.hold_of(schedule, None)).schedule
        return stack_score.redispatch(self.scenario, schedule, ipopt=self.ipopt, jobs=self.jobs)

    def redispatched(self, realised: Operation) -> Operation:
        return stack_score.redispatched(cast(StackOperation, realised), self.ipopt)

    def replay(self, schedule: pd.DataFrame) -> Operation:
        return stack_score.replay(self.scenario, schedule, ipopt=self.ipopt, jobs=self.jobs)

    def optimum(self) -> Optimum:
        return stack_optimum(self.scenario, self.solver, self.jobs)

    def first_tasks(self) -> list[Callable[[], Any]]:
        return first_tasks(self.scenario, self.solver)

    def optimum_after(self, done: Sequence[Any]) -> Optimum:
        return stack_optimum(self.scenario, self.solver, self.jobs, done)

    def build_model(
        self, schedule: pd.DataFrame, use: str, collocation: tuple[int, int] | None
    ) -> Any:
        from fidelity.scoring.editable_models import build_model

        return build_model(self.scenario, schedule, use, collocation=collocation)

    def build_minlp(self, collocation: tuple[int, int] | None) -> Any:
        from fidelity.scoring.editable_models import build_minlp

        return build_minlp(self.scenario, collocation=collocation)

    def read_model(self, model: Any) -> Operation:
        from fidelity.scoring.editable_models import read_model

        return read_model(model)
