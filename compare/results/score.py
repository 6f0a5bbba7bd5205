"""What any tool's schedule is really worth, beside its own claims and the optimum."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from compare.analysis.evaluation import evaluate
from compare.analysis.figures.documents import ScoreDocument
from compare.analysis.schedule_score import ScheduleRun, schedule_run
from compare.reading.prices import PriceReading
from compare.reading.schedules import ScheduleReading
from compare.results.evaluated import Evaluated
from fidelity.market.operation import Operation
from fidelity.market.scenario import Scenario


@dataclass(frozen=True, eq=False, repr=False)
class ScheduleScore(Evaluated):
    """What a schedule is worth on the true plant. Its `run` says how it was taken."""

    @property
    def run(self) -> ScheduleRun:
        return self.evaluation.schedules[0]

    @property
    def realised(self) -> Operation:
        return self.run.realised

    @property
    def claimed_profit(self) -> float | None:
        """None if the schedule makes no claim, or made it for another problem."""
        return self.run.claimed_profit

    @property
    def regret(self) -> float | None:
        return self.run.regret

    @property
    def schedules(self) -> dict[str, pd.DataFrame]:
        return {name.partition("-")[0]: table for name, table in super().schedules.items()}

    def document(self, prices: PriceReading | None = None) -> ScoreDocument:
        inputs: dict[str, Any] = {}
        if reading := self.run.reading:
            prices = prices or reading.price_reading
            inputs["schedule"] = {x: getattr(reading, x) for x in ("source", "column", "load")}
        return ScoreDocument(**self._fields("score", prices, None, **inputs))


def score_schedule(
    scenario: Scenario,
    schedule: ScheduleReading | pd.DataFrame | object,
    *,
    mend: bool = False,
    ipopt: str = "auto",
    jobs: int | None = 1,
    hold: str | None = None,
    optimum: bool = True,
) -> ScheduleScore:
    """What a schedule is really worth from the scenario's starting point, and its regret.

    `schedule` is a DataFrame, what `read_schedule` returns, or what it takes: a path or a solved
    PyPSA Network. `hold` is "current" or "power". A power that cannot be drawn becomes the nearest
    that can, with a warning. A current out of range is refused unless `mend` is set, and so is a
    power that is far out for a stack plant.
    """
    mend = mend or hold == "power"
    run = schedule_run(scenario, schedule, mend=mend, hold=hold, ipopt=ipopt, jobs=jobs)
    optimum = optimum and run.has_regret
    return ScheduleScore(evaluate(scenario, {}, [run], optimum=optimum, ipopt=ipopt, jobs=jobs))
