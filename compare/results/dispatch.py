"""The two halves of a comparison on their own: the MILP's plans, and the optimum."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

import pandas as pd

from compare.analysis.figures.accounts import OptimumFigures
from compare.analysis.figures.documents import FailureFigures, RunsDocument, TimedSample
from compare.analysis.figures.provenance import about_scenario
from compare.analysis.figures.run_figures import PlanFigures
from compare.analysis.planning import Failure
from compare.analysis.run_warnings import joint_warnings, plan_warnings
from compare.analysis.runs import Planned
from compare.reading.prices import PriceReading
from compare.results.result import Result
from fidelity.optimal.result import Optimum
from milp.rolling.timing import time_highs

AnyPlan = TypeVar("AnyPlan", bound=Planned)


@dataclass(frozen=True, eq=False, repr=False)
class Dispatched(Result):
    plans: Sequence[Planned]
    failures: Sequence[Failure]

    @property
    def schedules(self) -> dict[str, pd.DataFrame]:
        return {f"planned-{x.name}": x.planned_schedule for x in self.plans}

    def document(self, prices: PriceReading | None = None) -> RunsDocument:
        first = self.plans[0]
        return RunsDocument(
            **about_scenario(
                "dispatch",
                first.scenario,
                prices,
                first.model.settings,
                forecast=first.model.forecast,
            ),
            runs=[PlanFigures.of(plan) for plan in self.plans],
            failures=[FailureFigures.of(failure) for failure in self.failures],
            solver_time=timed_sample(self.plans),
            warnings=list(dict.fromkeys(y for x in self.plans for y in plan_warnings(x.planned))),
        )


@dataclass(frozen=True, eq=False, repr=False)
class Optimised(Result):
    optimum: Optimum
    ipopt: str

    @property
    def schedules(self) -> dict[str, pd.DataFrame]:
        return {"optimum": self.optimum.operation.schedule}

    def document(self, prices: PriceReading | None = None) -> RunsDocument:
        return RunsDocument(
            **about_scenario("optimum", self.optimum.operation.scenario, prices, None, self.ipopt),
            optimum=OptimumFigures.of(self.optimum),
            warnings=joint_warnings({}, self.optimum),
        )


def timed(plan: AnyPlan) -> AnyPlan:
    return replace(plan, solver_time=time_highs(plan.planned, plan.model.settings))


def timed_sample(plans: Sequence[Planned]) -> TimedSample | None:
    time = plans[0].solver_time
    return TimedSample(time.sampled, time.windows, time.time_limit) if time else None
