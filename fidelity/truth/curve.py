"""A curve plant's answers. Pyomo is imported only for a model."""

from typing import Any

import pandas as pd

from fidelity.market.operation import Operation
from fidelity.optimal.curve_optimum import curve_optimum
from fidelity.optimal.result import Optimum
from fidelity.scoring.curve_score import holding, redispatch_curve, score_curve
from fidelity.scoring.operator import operated
from fidelity.truth.interface import Truth


class CurveTruth(Truth):
    def score(self, schedule: pd.DataFrame, hold: str) -> Operation:
        return (operated if hold == "power-only" else score_curve)(self.scenario, schedule)

    def quick_score(self, plan: Operation, hold: str) -> Operation:
        if hold == "power" and plan.scenario.plant is self.scenario.plant:
            return holding(self.scenario, plan.commitment, plan.total_power)
        return self.score(plan.schedule, hold)

    def redispatch(self, schedule: pd.DataFrame) -> Operation:
        return redispatch_curve(self.scenario, schedule)

    def optimum(self) -> Optimum:
        return curve_optimum(self.scenario)

    def build_model(
        self, schedule: pd.DataFrame, use: str, collocation: tuple[int, int] | None
    ) -> Any:
        from fidelity.nonlinear.curve_model import curve_nlp

        return curve_nlp(self.score(schedule, "power"), free_load=use == "redispatch")

    def build_minlp(self, collocation: tuple[int, int] | None) -> Any:
        from fidelity.nonlinear.curve_model import curve_minlp

        return curve_minlp(self.scenario)

    def read_model(self, model: Any) -> Operation:
        from fidelity.nonlinear.curve_model import read_curve_model

        return read_curve_model(model)
