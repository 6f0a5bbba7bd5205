"""A result that is an evaluation."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from compare.analysis.evaluation import Evaluation
from compare.analysis.figures.accounts import OptimumFigures
from compare.analysis.figures.documents import FailureFigures
from compare.analysis.figures.provenance import about_scenario
from compare.analysis.figures.run_figures import RunFigures
from compare.analysis.runs import Run
from compare.analysis.schedule_score import ScheduleRun
from compare.reading.prices import PriceReading
from compare.results.result import Result
from compare.writing.folder import keeping_inputs
from fidelity.market.scenario import Scenario
from fidelity.optimal.result import Optimum
from fidelity.plants.electrolyser import Electrolyser
from milp.rolling.settings import Settings

_NOT_IN_THE_TABLE = ["planes", "curve", "tuned_on", "footnotes"]


@dataclass(frozen=True, eq=False, repr=False)
class Evaluated(Result):
    evaluation: Evaluation

    @property
    def scenario(self) -> Scenario:
        return self.evaluation.scenario

    @property
    def optimum(self) -> Optimum | None:
        return self.evaluation.optimum

    @property
    def warnings(self) -> tuple[str, ...]:
        return self.evaluation.warnings

    @cached_property
    def figures(self) -> list[RunFigures]:
        return [RunFigures.of(run) for run in (*self.evaluation.runs, *self.evaluation.schedules)]

    @property
    def table(self) -> pd.DataFrame:
        """One row per run, with the figures of `summary`."""
        table = pd.DataFrame([run.to_json() for run in self.figures])
        return table.drop(columns=_NOT_IN_THE_TABLE, errors="ignore").set_index("name")

    @property
    def schedules(self) -> dict[str, pd.DataFrame]:
        runs: list[Run | ScheduleRun] = [*self.evaluation.runs, *self.evaluation.schedules]
        tables = {f"planned-{run.name}": run.planned_schedule for run in runs}
        tables |= {f"realised-{run.name}": run.realised.schedule for run in runs}
        return tables | ({"optimum": self.optimum.operation.schedule} if self.optimum else {})

    def save(self, folder: str | Path, prices: PriceReading | None = None) -> None:
        with keeping_inputs(x.reading and x.reading.path for x in self.evaluation.schedules):
            super().save(folder, prices)

    def _fields(
        self, command: str, prices: PriceReading | None, settings: Settings | None, **inputs: object
    ) -> dict[str, Any]:
        """Those of a `ScoredDocument`."""
        found, several = self.evaluation, len(self.figures) > 1
        forecast = found.runs[0].model.forecast if found.runs else None
        return {
            **about_scenario(
                command, self.scenario, prices, settings, found.ipopt, forecast, **inputs
            ),
            "runs": self.figures,
            "failures": [FailureFigures.of(x) for x in found.failures],
            "optimum": found.optimum and OptimumFigures.of(found.optimum),
            "regret_split": found.split,
            "assumptions": [
                f"{run.source}: {line}" if several else line
                for run in found.schedules
                for line in run.assumptions
            ],
            "warnings": list(found.warnings),
        }

    def _plant(self) -> Electrolyser:
        return self.scenario.plant
